"""Keeps a service busy as a user would: the console's Signal page open, and a calibration training."""

import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

import httpx

from bci_online.recordings.xdf.writer import save_xdf
from benchmarks.console import open_console
from benchmarks.steps import session

address, home = sys.argv[1:]
signal.signal(signal.SIGTERM, lambda *_: sys.exit())
# Labels that tell nothing, so that the result is never swapped in.
recording = session(trials=20)
markers = [m._replace(text=("left", "right")[i // 2 % 2]) for i, m in enumerate(recording.markers)]
save_xdf(Path(home, "recordings", "load.xdf"), replace(recording, markers=markers[::2]))
with open_console(address, "signal"), httpx.Client(base_url=address, trust_env=False) as http:
    while True:
        view = http.post("/api/recordings/load/train", json={"method": "pso-csp"}).json()
        print("training", flush=True)
        while view["state"] == "training":
            time.sleep(0.25)
            view = http.get(f"/api/calibrations/{view['id']}").json()
        assert view["state"] == "done", view["message"]
