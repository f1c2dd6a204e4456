"""A call for help is heard with no browser."""

import os
import re
import subprocess

import httpx
import pytest

from tests.support.processes import COMMAND, WINDOWS, unique, wait_for


@pytest.mark.skipif(WINDOWS, reason="Windows has no pseudo-terminal of this kind")
def test_serve_rings_its_terminals_bell_during_a_call(tmp_path, stack):
    screen, terminal = (stack.enter_context(os.fdopen(end, "r+b", 0)) for end in os.openpty())
    os.set_blocking(screen.fileno(), False)
    options = ["--port", "0", "--home", tmp_path, "--stream", "absent", "--output", unique("out")]
    service = stack.enter_context(subprocess.Popen([*COMMAND, "serve", *options], stderr=terminal))
    stack.callback(service.kill)
    shown = bytearray()

    def find(pattern):
        shown.extend(screen.read(4096) or b"")
        return re.search(pattern, shown.decode())

    address = wait_for(lambda: find(r"Serving on (\S+) "))[1]
    wait_for(lambda: find("No EEG stream named"))
    assert not find("\a")
    httpx.put(f"{address}/api/speller", json={"calling": True}, trust_env=False).raise_for_status()
    wait_for(lambda: find("(?s)\a.*\a"))
