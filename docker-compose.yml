x-common: &common
  build:
    context: .
    dockerfile: docker/Dockerfile
  platform: linux/amd64
  # LSL finds streams by multicast and opens ports at will, which a bridge network would block.
  # So this file is for Linux hosts: Docker Desktop's host is a virtual machine.
  network_mode: host
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  service:
    <<: *common
    image: bci-online
    environment:
      BCI_ONLINE_HOST: 127.0.0.1 # With host networking, this is the host's own loopback.
      BCI_ONLINE_PORT: ${BCI_ONLINE_PORT:-8000}
      BCI_ONLINE_STREAM: ${BCI_ONLINE_STREAM:-}
      BCI_ONLINE_MARKERS: ${BCI_ONLINE_MARKERS:-}
      BCI_ONLINE_MODEL: ${BCI_ONLINE_MODEL:-}
      BCI_ONLINE_LANGUAGE_MODEL: ${BCI_ONLINE_LANGUAGE_MODEL:-}
    volumes:
      - data:/data
    healthcheck:
      test: ["CMD", "python", "/usr/local/bin/health.py"]
      interval: 10s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped

  simulator:
    <<: *common
    image: bci-online-simulator # Two builds of one tag would race.
    profiles: [simulator]
    command: ["simulate"]

volumes:
  data:
