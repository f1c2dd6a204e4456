import gc
import os
import signal
import subprocess
import sys
import tempfile
import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from bci_online.cli.platforms import allow_enough_open_files
from bci_online.streams.setup import LOOPBACK_SETTINGS
from tests.support.processes import Server
from tests.support.signals import simulated_run, spelled, trained
from tests.support.sitting import sitting_at

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Before liblsl loads: keep LSL on this machine, and apart from any other streams on it."""
    allow_enough_open_files()
    # A shell makes its background jobs ignore Ctrl-C, and the programs that tests start would too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(folder.cleanup)
    path = Path(folder.name, "lsl.cfg")
    own_session = f"[lab]\nSessionID = {uuid.uuid4().hex}"
    # Each worker has its own range of ports, which the workers' outlets would otherwise use up.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    own_ports = f"[ports]\nBasePort = {16700 + 100 * worker}"
    text = LOOPBACK_SETTINGS.read_text().replace("[lab]", own_session)
    path.write_text(text.replace("[ports]", own_ports))
    os.environ["LSLAPICFG"] = str(path)
    for name in [name for name in os.environ if name.startswith("BCI_ONLINE_")]:
        if name != "BCI_ONLINE_TEST_DATA":
            del os.environ[name]
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE"):  # No test may type on this one.
        os.environ.pop(name, None)
    # For the workers and the commands that tests start. Idle BLAS threads spin, and slow the others.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ["BCI_ONLINE_HOME"] = str(Path(folder.name, "home"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session):
    """Compile the decoders' kernels once, while the workers collect their tests.

    In a fresh clone, each worker and service would otherwise compile them, some against a deadline.
    """
    if session.config.pluginmanager.has_plugin("dsession"):  # This process directs xdist's workers.
        code = "import sys, bci_online\nfor path in sys.argv[1:]: bci_online.load_model(path).decoder()"
        models = sorted(Path(__file__).with_name("fixtures").glob("*.bci"))
        subprocess.run([sys.executable, "-c", code, *models], check=False)  # Tests name any fault.


@pytest.fixture(scope="module", autouse=True)
def interpreter_as_found():
    """Undo what a service in this process does to the interpreter, before another file runs."""
    interval = sys.getswitchinterval()
    yield
    sys.setswitchinterval(interval)
    gc.unfreeze()


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("BCI_ONLINE_TEST_DATA")
    if not folder:
        pytest.skip("BCI_ONLINE_TEST_DATA does not name the folder of real EEG")
    return Path(folder)


@pytest.fixture(scope="session")
def calibration():
    return simulated_run(seed=1, trials=12)


@pytest.fixture(scope="session")
def later_run():
    return simulated_run(seed=2, trials=6)


@pytest.fixture(scope="session")
def csp(calibration):
    return trained(calibration, "csp")


@pytest.fixture(scope="session")
def tangent(calibration):
    return trained(calibration, "tangent")


@pytest.fixture(scope="session")
def auto(calibration):
    return trained(calibration, "auto")


@pytest.fixture(params=["csp", "tangent", "auto"], scope="session")
def model(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def copy_spelling():
    return spelled(1, [3, 17, 30, 8, 21, 35, 12, 0])


@pytest.fixture(scope="session")
def speller(copy_spelling):
    return trained(copy_spelling, "auto", paradigm="p300")


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    """A service that a file's tests share. It starts with no amplifier and no markers."""
    with Server(tmp_path_factory.mktemp("home"), "--stream", "Nowhere", "--markers", "none") as one:
        yield one


@pytest.fixture(scope="module")
def shared_sitting(tmp_path_factory):
    with sitting_at(tmp_path_factory.mktemp("home")) as sitting:
        yield sitting


@pytest.fixture
def sitting(shared_sitting):
    shared_sitting.server.reset()
    return shared_sitting
