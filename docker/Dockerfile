# pylsl's Linux wheels carry liblsl only for x86-64 with glibc 2.35 or later.
FROM python:3.12-slim-bookworm

COPY pyproject.toml README.md LICENSE CREDITS.md /src/
COPY bci_online /src/bci_online
RUN pip install --no-cache-dir "/src[language]" && rm -r /src

RUN useradd --create-home --uid 10001 bci && install -d -o bci -g bci /data
# A new volume starts as a copy of /data, so the simulator's ready models are in its store.
COPY --chown=bci:bci models/*.bci /data/models/
USER bci
ENV BCI_ONLINE_HOME=/data NUMBA_CACHE_DIR=/data/kernels HF_HOME=/data/huggingface
VOLUME /data

COPY docker/health.py /usr/local/bin/health.py
ENTRYPOINT ["bci-online"]
CMD ["serve"]
