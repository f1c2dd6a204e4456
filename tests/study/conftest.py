import pytest

from bci_online.paradigms.p300.simulation import spelled_run
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from bci_online.speller.script import SelectionScript
from tests.study.support import STUDY, study_in_process
from tests.support.files import save
from tests.support.signals import RATE


@pytest.fixture(scope="session")
def study(tmp_path_factory, calibration, later_run):
    folder = tmp_path_factory.mktemp("study")
    (folder / "eeg").mkdir()
    save(calibration, folder / "eeg/a-train1.xdf")
    save(later_run, folder / "eeg/a-test.xdf")
    for seed, (name, targets) in enumerate({"train": [1, 5, 7, 3], "test": [2, 8]}.items()):
        markers = spelled_run(targets, SelectionScript(items=9, rounds=8), seed)
        user = SimulatedUser(cap(8), RATE, 1.0, seed)
        save(record_run(user, markers), folder / f"eeg/p-{name}.xdf")
    (folder / "mine.toml").write_text("bands = [[8, 13], [13, 30]]")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture(scope="session")
def local(study):
    """The results of an undisturbed run on this machine."""
    study_in_process(study)
    return study.parent / "study-results"
