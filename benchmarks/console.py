"""The console in a headless Chromium.

Playwright is not used, because it queues every WebSocket frame of the page until its client next
calls it. Over a replayed day that takes gigabytes, and much of the CPU.
"""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
from websockets.sync.client import connect

from benchmarks.rig import wait_for

_FLAGS = (
    "--headless",
    "--no-sandbox",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-default-apps",
    "--disable-dev-shm-usage",
    "--disable-extensions",
    "--disable-sync",
    "--mute-audio",
    "--password-store=basic",
    "--window-size=1280,720",
    "--remote-debugging-port=0",
)
_IS_CONNECTED = "import('/console/js/core/link.js').then(({ link }) => link.up)"


class Console:
    """An open page, which is inspected through the DevTools protocol at the given port."""

    def __init__(self, port: int) -> None:
        self._targets = f"http://127.0.0.1:{port}/json/list"

    def wait_until_connected(self) -> None:
        """Wait until the page has its WebSocket open. Fail if it has crashed, or never does."""
        asked = {"expression": _IS_CONNECTED, "awaitPromise": True}
        wait_for(lambda: self._call("Runtime.evaluate", asked).get("result", {}).get("value"))

    def usage(self) -> tuple[float, int]:
        """Return the MB that the page's scripts hold after a collection, and its count of nodes."""
        self._call("HeapProfiler.collectGarbage")
        used = self._call("Runtime.getHeapUsage")["usedSize"]
        return used / 1e6, self._call("Memory.getDOMCounters")["nodes"]

    def _call(self, method: str, params: dict[str, Any] | None = None) -> dict[str, Any]:
        page = wait_for(self._page)
        with connect(page["webSocketDebuggerUrl"], proxy=None, open_timeout=60) as link:
            link.send(json.dumps({"id": 1, "method": method, "params": params or {}}))
            return json.loads(link.recv(60)).get("result", {})

    def _page(self) -> dict[str, Any] | None:
        targets = httpx.get(self._targets, timeout=60, trust_env=False).json()
        return next((target for target in targets if target["type"] == "page"), None)


@contextmanager
def open_console(address: str, page: str) -> Iterator[Console]:
    """Keep one of the console's pages open and connected, until the block ends."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    assert browser, "This benchmark needs Chromium."
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [browser, *_FLAGS, f"--user-data-dir={profile}", f"{address}/#{page}"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                ports = Path(profile, "DevToolsActivePort")
                console = Console(
                    int(wait_for(lambda: ports.exists() and ports.read_text().split())[0])
                )
                console.wait_until_connected()
                yield console
            finally:
                process.terminate()
