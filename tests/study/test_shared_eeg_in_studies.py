"""A study's test recordings must be new EEG."""

from bci_online.study.plan import plan_study
from bci_online.study.work import do_job
from tests.support.files import save
from tests.training.test_shared_eeg import part

STUDY = 'methods = "csp"\n[[people]]\nname = "sam"\ntrain = "train.xdf"\ntest = "test.fif"\n'


def outcome_of(folder, train, test):
    save(train, folder / "train.xdf")
    save(test, folder / "test.fif")
    (folder / "study.toml").write_text(STUDY, "utf-8")
    [job] = plan_study(folder / "study.toml")
    return do_job(job)


def test_a_test_recording_that_is_a_twin_is_refused(tmp_path, calibration):
    outcome = outcome_of(tmp_path, calibration, part(calibration, 0.5))
    assert "holds the same EEG" in outcome.error
    assert outcome.figures["usable"] and "test_accuracy" not in outcome.figures


def test_only_the_new_trials_of_a_test_recording_are_scored(tmp_path, calibration):
    outcome = outcome_of(tmp_path, part(calibration, 0, 99), part(calibration, 70))
    assert (outcome.figures["trials"], outcome.figures["test_trials"]) == (14, 10)
    assert "counts once" in " ".join(outcome.warnings)
