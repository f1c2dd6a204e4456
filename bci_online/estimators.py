"""scikit-learn classifiers for MNE's epochs, which can be turned into live models."""

from bci_online.paradigms.imagery.classifier import ImageryClassifier
from bci_online.paradigms.p300.classifier import P300Classifier
from bci_online.paradigms.ssvep.classifier import SSVEPClassifier

__all__ = ["ImageryClassifier", "P300Classifier", "SSVEPClassifier"]
