"""The programs in examples/ run against the real service."""

import os
import signal
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pytest

from bci_online import load_model
from bci_online.recordings.xdf.writer import save_xdf
from bci_online.simulator.montage import cap
from tests.outputs.sending.support import Wearer
from tests.support.browser import BROWSER_FLAGS, find_browser
from tests.support.lsl import Amplifier
from tests.support.processes import Background, Server, unique, wait_for
from tests.support.signals import RATE

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_game_and_the_scores_follow_the_user(tmp_path, stack, csp):
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = find_browser()
    handler = partial(SimpleHTTPRequestHandler, directory=EXAMPLES / "game")
    site = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), handler))
    threading.Thread(target=site.serve_forever, args=[0.05]).start()
    stack.callback(site.shutdown)
    allowed, other = (f"http://{host}:{site.server_port}" for host in ("localhost", "127.0.0.1"))
    wearer = stack.enter_context(Wearer(cap(8), RATE, 0.7))
    server = wearer.serve(stack, tmp_path, csp, "--allowed-origins", allowed)
    command = [sys.executable, EXAMPLES / "scores.py", server.output]
    scores = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(scores.kill)
    driver = stack.enter_context(playwright.sync_playwright())
    page = driver.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS).new_page()
    page.set_default_timeout(60_000)
    query = f"/?port={server.address.rpartition(':')[2]}"

    page.goto(other + query)
    page.get_by_text("No connection").wait_for()
    server.wait_for_log(f"restart with --allowed-origins {other}\n")

    page.goto(allowed + query)
    page.get_by_text("Go left or right.").wait_for()
    for side, lane, sign in (("right", 2, 1), ("left", 0, -1)):
        wearer.intend(side)
        page.wait_for_function(f"basket.style.getPropertyValue('--lane') === '{lane}'")
        lines = zip(range(5000), scores.stdout, strict=False)
        assert any(sign * float(line.split()[0]) > 0.8 for _, line in lines)
    page.evaluate("star.getAnimations()[0].playbackRate = 100")
    page.wait_for_function("caught.value > 0")


def test_the_speller_types_a_letter_and_its_completion(tmp_path, stack, speller):
    (tmp_path / "few.toml").write_text('language = "en"\nrows = ["Y E S", "N O word1"]')
    name = unique("amp")
    options = ("--stream", name, "--markers", "none", "--layout", tmp_path / "few.toml")
    server = stack.enter_context(Server(tmp_path, *options))
    user = ("--follow", f"{server.output}-cues", "--channels", 8, "--rate", RATE, "--strength", 1)
    simulator = stack.enter_context(Background("simulate", "--name", name, *user))
    server.activate(speller)
    server.call("PUT", "speller", {"pause_seconds": 1, "text": "SEE ", "confidence": 0.9999})
    server.wait_for_state("decoding")
    simulator.wait_for_log("is watching")
    command = [sys.executable, EXAMPLES / "speller.py", "--url", server.address, "Y", "word1"]
    shown = subprocess.check_output(command, input="\n", text=True, timeout=180)
    word = server.call("GET", "decisions")[-1]["word"]
    assert word.startswith("Y") and server.call("GET", "speller")["text"] == f"SEE {word} "
    assert shown.endswith(f"Typed: SEE {word} \n") and "\033[7m" in shown


def test_a_recording_becomes_a_live_model(tmp_path, stack, calibration, later_run):
    save_xdf(tmp_path / "calibration.xdf", calibration)
    amplifier = stack.enter_context(Amplifier(later_run))
    settings = {"HOME": str(tmp_path), "PORT": "0", "STREAM": amplifier.name, "MARKERS": "none"}
    variables = {f"BCI_ONLINE_{key}": value for key, value in settings.items()}
    variables |= {"BCI_ONLINE_OUTPUT": unique("out"), "PYTHONPATH": str(EXAMPLES.parent)}
    command = [sys.executable, EXAMPLES / "train_and_serve.py", "calibration.xdf"]
    script = subprocess.Popen(
        command, cwd=tmp_path, env=os.environ | variables, stdout=subprocess.PIPE, text=True
    )
    stack.enter_context(script)
    stack.callback(script.kill)
    verdict, console = script.stdout.readline(), script.stdout.readline()
    assert verdict == load_model(tmp_path / "model.bci").summary()["verdict"] + "\n"
    assert console.startswith("The console is at http://127.0.0.1:")
    amplifier.send_until(0.5)
    cue = next(marker for marker in later_run.markers if marker.text != "rest")
    url = console.split()[4].rstrip(".")
    marker = {"text": "trial 4", "time": amplifier.origin + cue.time}
    wait_for(lambda: httpx.get(f"{url}/api/status", trust_env=False).json()["state"] != "waiting")
    httpx.post(f"{url}/api/markers", json=marker, trust_env=False).raise_for_status()
    amplifier.send_until(cue.time + 5)
    assert next(line for line in script.stdout if "trial" in line) == f"trial {cue.text}\n"
    if sys.platform != "win32":  # There, Ctrl-C cannot be sent to one process alone.
        script.send_signal(signal.SIGINT)
        assert script.communicate(timeout=60)[0].endswith("Stopped.\n") and script.returncode == 0
