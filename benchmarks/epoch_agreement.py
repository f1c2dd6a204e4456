"""How often the live decoder of `to_model()` gives the label of `predict`, on real EEG."""

import warnings
from dataclasses import replace

import mne
import numpy as np

import bci_online
from bci_online.decoding.settings import DecoderSettings
from bci_online.estimators import ImageryClassifier, P300Classifier, SSVEPClassifier
from bci_online.paradigms.p300.evaluation import flash_scores
from bci_online.paradigms.ssvep.epochs import flicker_of, read_item
from bci_online.signals.recording import Marker
from benchmarks.cases import data_folder
from benchmarks.common import markdown_table, publish
from benchmarks.epoch_sets import IMAGERY, KEYPAD, LEDS, PANEL

# With these, a decoder learns nothing, and gives its best item at the end of the flicker.
_AS_PREDICT = {"adapt": False, "confidence": 1, "idle_prior": 0}


def trial_labels(classifier, epochs, recording, cues):
    """Return the live decoder's label for the trial at each cue."""
    recording = replace(recording, markers=[Marker(time, "trial") for time in cues], epoched=False)
    decisions = bci_online.decode(classifier.to_model(), recording, adapt=False)
    return [decision["label"] for decision in decisions if decision["kind"] == "trial"]


def flash_labels(classifier, epochs, recording, cues):
    """Return the label of each flash's live score, by the threshold that `predict` uses."""
    found = flash_scores(classifier.to_model(), recording, cues, DecoderSettings())
    scores = np.array([found.get(time, np.nan) for time in cues])
    scores -= classifier._fit.estimator.threshold_
    return [None if np.isnan(score) else classifier.classes_[int(score > 0)] for score in scores]


def flicker_labels(classifier, epochs, recording, cues):
    """Return the live decoder's label for a selection as long as the epoch at each cue."""
    names = sorted(classifier.classes_, key=read_item)
    flicker, seconds = flicker_of(map(read_item, names)), len(epochs.times) / recording.rate
    if not recording.epoched:
        texts = ((0, f"select {len(names)}"), (0, flicker.text), (seconds, "end"))
        markers = [Marker(time + later, text) for time in cues for later, text in texts]
        recording = replace(recording, markers=markers)
    decisions = bci_online.decode(classifier.to_model(), recording, **_AS_PREDICT)
    return [None if d["item"] is None else names[d["item"]] for d in decisions if "request" in d]


ROWS = [
    (IMAGERY, ImageryClassifier, trial_labels, ["auto", "csp"]),
    (PANEL, P300Classifier, flash_labels, ["auto", "xdawn-toeplitz", "lir"]),
    (LEDS, SSVEPClassifier, flicker_labels, ["auto", "fbcca"]),
    (KEYPAD, SSVEPClassifier, flicker_labels, ["auto", "etrca"]),
]


def measure(data, epoch_set, classifier, live_labels):
    """Return (4, epochs) labels: the true ones, `predict`'s, and the live ones on epochs and runs."""
    rows = []
    for case, training, tests in epoch_set.splits(data):
        classifier.fit([epoch_set.epochs(epoch_set.raw(path, case)) for path in training])
        for path in tests:
            raw = epoch_set.raw(path, case)
            epochs = epoch_set.epochs(raw)
            labels = [raw.annotations.description.tolist(), classifier.predict(epochs).tolist()]
            for recording in map(bci_online.read_recording, (epochs, raw)):
                cues = [marker.time for marker in recording.markers]
                labels.append(live_labels(classifier, epochs, recording, cues))
            rows.append(np.array(labels, object))
    return np.hstack(rows)


def balanced_accuracy(truth, labels):
    """Return the mean of the classes' hit rates."""
    return np.mean([np.mean(labels[truth == name] == name) for name in set(truth)])


def main():
    """Measure every row, and write the table into the docs."""
    data, rows = data_folder(__doc__), []
    mne.set_log_level("error")
    warnings.simplefilter("ignore", bci_online.BciWarning)
    for epoch_set, make, live_labels, methods in ROWS:
        for method in methods:
            truth, predicted, *live = measure(data, epoch_set, make(method=method), live_labels)
            shares = [np.mean(predicted == labels) for labels in live]
            shares += [balanced_accuracy(truth, labels) for labels in (predicted, live[1])]
            rows.append([epoch_set.title, f"`{method}`", str(len(truth))])
            rows[-1] += [f"{share:.1%}" for share in shares]
            print(*rows[-1], flush=True)
    header = ["Data", "Method", "Epochs", "Agrees on the epochs", "Agrees on the recording"]
    publish("epoch-agreement", markdown_table([*header, "`predict` right", "Live right"], rows))


if __name__ == "__main__":
    main()
