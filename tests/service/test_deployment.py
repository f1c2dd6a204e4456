"""Two services on one machine, and kernels that are compiled once and never in a step."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bci_online
from tests.support.lsl import Amplifier, Listener, marker_outlet
from tests.support.processes import Server, unique
from tests.support.signals import decoded, simulated_run

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_two_services_side_by_side_keep_their_streams_apart(csp, tangent, tmp_path, stack):
    sides = []
    for seed, model in ((3, csp), (4, tangent)):
        amplifier, app = stack.enter_context(Amplifier(simulated_run(seed, 2))), unique("app")
        options = ("--stream", amplifier.name, "--markers", app)
        server = stack.enter_context(Server(tmp_path / app, *options))
        server.activate(model)
        sides.append((model, amplifier, marker_outlet(app), Listener(f"{server.output}-events")))
    for _, amplifier, outlet, _ in sides:
        amplifier.play(outlet, amplifier.recording.markers[:4])
    for model, amplifier, _, events in sides:
        amplifier.send_until(15)
        offline = decoded(model, amplifier.recording, "trial")[:2]
        for live, expected in zip(events.wait_for_decisions(2), offline, strict=True):
            assert live["model"] == model.id
            assert live["scores"] == pytest.approx(expected["scores"], abs=1e-4)


DECODE_WITHOUT_COMPILING = """
import gc, sys, numba, bci_online
from pathlib import Path
from bci_online.recordings.read import read_recording

def kernels():
    return [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]

for path in sys.argv[1:]:
    model = bci_online.load_model(path)
    name = {"p300": "-live", "ssvep": "-ssvep-live"}.get(model.paradigm, "")
    run = read_recording(Path(path).with_name(f"format-1{name}.xdf"))
    decoder = model.decoder()
    warm = sum(len(k.signatures) for k in kernels())
    for marker in run.markers:
        decoder.mark(marker.text, marker.time)
    samples = run.samples.astype("f4")
    samples[2200 if model.paradigm == "ssvep" else 900 :, -1] = 0
    assert decoder.push(samples, run.times)
    assert sum(len(k.signatures) for k in kernels()) == warm, path
print("checked", len(sys.argv) - 1)
"""
COUNT_CACHE_MISSES = """
import numpy as np
from bci_online.dsp import scoring

scoring.softmax(np.zeros(2), 1.0, np.zeros(2))
print(sum(scoring.softmax.stats.cache_misses.values()), scoring.__file__)
"""


def printed_by(code, *arguments, **options):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.check_output(command, text=True, timeout=300, **options).strip()


def test_no_kernel_is_compiled_in_a_live_step():
    # Starters go first, or a trained model would compile what they need only once they have learned.
    models = sorted(FIXTURES.glob("*.bci"), key=lambda path: ("starter" not in path.name, path))
    assert models and printed_by(DECODE_WITHOUT_COMPILING, *models) == f"checked {len(models)}"


def test_kernels_are_cached_though_the_install_cannot_be_written(tmp_path):
    package = shutil.copytree(
        Path(bci_online.__file__).parent,
        tmp_path / "bci_online",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for folder in [package, *filter(Path.is_dir, list(package.rglob("*")))]:
        (folder / "__pycache__").touch()  # Unlike permissions, a file in the way also stops root.
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    printed = [printed_by(COUNT_CACHE_MISSES, cwd=tmp_path, env=environment) for _ in range(2)]
    assert printed == [f"{misses} {package / 'dsp' / 'scoring.py'}" for misses in (1, 0)]
