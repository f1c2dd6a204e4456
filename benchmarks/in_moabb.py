"""The classifiers beside a usual pipeline each, inside MOABB's own within-session evaluation."""

import os
import tempfile
import warnings
from importlib.metadata import version

import mne
import moabb
from moabb.datasets.base import BaseDataset
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import P300, SSVEP, MotorImagery
from moabb.pipelines import SSVEP_CCA
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_online.estimators import ImageryClassifier, P300Classifier, SSVEPClassifier
from benchmarks.cases import data_folder
from benchmarks.common import markdown_table, publish
from benchmarks.epoch_sets import IMAGERY, LEDS, PANEL


class Local(BaseDataset):
    """A group of cases as a MOABB data set. Each case is a subject with one session."""

    def __init__(self, data, epoch_set, events):
        self.epoch_set, self.splits = epoch_set, epoch_set.splits(data)
        super().__init__(
            subjects=list(range(1, len(self.splits) + 1)),
            sessions_per_subject=1,
            events={name: code for code, name in enumerate(events, 1)},
            code=f"Local-{epoch_set.paradigm.capitalize()}",
            interval=[0, epoch_set.seconds],
            paradigm=epoch_set.paradigm,
        )

    def data_path(self, subject, *args, **kwargs):
        """Return a subject's files. Nothing is downloaded."""
        _, training, tests = self.splits[subject - 1]
        return sorted([*training, *tests])

    def _get_single_subject_data(self, subject):
        case = self.splits[subject - 1][0]
        raws = [self.epoch_set.raw(path, case) for path in self.data_path(subject)]
        return {"0": {str(run): raw for run, raw in enumerate(raws)}}


def tangent_space(covariances):
    """Return the usual Riemannian pipeline that begins with this step."""
    return make_pipeline(covariances, TangentSpace(), LogisticRegression(max_iter=500))


def evaluated(paradigm, dataset, pipeline, as_epochs):
    """Return MOABB's mean score over the subjects."""
    with tempfile.TemporaryDirectory() as folder:
        results = WithinSessionEvaluation(
            paradigm=paradigm,
            datasets=[dataset],
            random_state=0,
            hdf5_path=folder,
            return_epochs=as_epochs,
            mne_labels=as_epochs,
        ).process({"pipeline": pipeline})
    return f"{results['score'].mean():.3f}"


def main():
    """Evaluate each pair, and write the table into the docs."""
    data, rows = data_folder(__doc__), []
    moabb.set_log_level("error")
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    hands, lights = ["T1", "T2"], ["13", "17", "21"]
    comparisons = [
        (
            Local(data, IMAGERY, hands),
            lambda **band: MotorImagery(n_classes=2, events=hands, **band),
            ImageryClassifier,
            "Tangent space, logistic regression",
            tangent_space(Covariances("oas")),
        ),
        (
            Local(data, PANEL, ["NonTarget", "Target"]),
            P300,
            P300Classifier,
            "xDAWN covariances, tangent space, logistic regression",
            tangent_space(XdawnCovariances(estimator="oas")),
        ),
        (
            Local(data, LEDS, lights),
            lambda **band: SSVEP(n_classes=3, events=lights, **band),
            lambda *montage: SSVEPClassifier(*montage, frequencies=[13, 17, 21]),
            "MOABB's CCA",
            SSVEP_CCA(),
        ),
    ]
    for dataset, paradigm, make, title, peer in comparisons:
        raw = dataset.epoch_set.raw(dataset.data_path(1)[0], dataset.splits[0][0])
        unfiltered = paradigm(fmin=None, fmax=None)
        ours = evaluated(unfiltered, dataset, make(raw.info["sfreq"], raw.ch_names), False)
        theirs = evaluated(paradigm(), dataset, peer, isinstance(peer, SSVEP_CCA))
        measure = "AUC" if unfiltered.scoring == "roc_auc" else "Accuracy"
        rows.append([dataset.epoch_set.title, str(len(dataset.splits)), measure, ours])
        rows[-1] += [theirs, title]
        print(*rows[-1], flush=True)
    header = ["Data", "Cases", "Measure", "Ours", "Peer", "The peer"]
    publish("moabb", f"{markdown_table(header, rows)}\n\nThis is MOABB {version('moabb')}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.setdefault("MNE_DATA", home)  # Or MOABB would make a folder in the user's home.
        main()
