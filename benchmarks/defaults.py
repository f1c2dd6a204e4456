"""Each paradigm's default method, calibrated at its default length on the simulated user."""

from functools import cache
from random import Random

from bci_online.model.model import Model
from bci_online.paradigms.imagery.options import DEFAULT_TRIALS_PER_CLASS
from bci_online.paradigms.imagery.simulation import cued_run
from bci_online.paradigms.p300.options import DEFAULT_SELECTIONS
from bci_online.paradigms.p300.simulation import spelled_run
from bci_online.paradigms.ssvep.flicker import default_flicker
from bci_online.paradigms.ssvep.simulation import flicker_run, shuffled_targets
from bci_online.signals.recording import Marker, Recording
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from bci_online.speller.script import SelectionScript
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train

PARADIGMS = ("imagery", "p300", "ssvep")
KEYS = 36

Amplifier = tuple[tuple[str, ...], int]  # Its channels, and its rate in Hz.
HEADSET: Amplifier = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"), 250
LAB: Amplifier = tuple(cap(64)), 1000


def cues(paradigm: str, seed: int, times: int = 1) -> list[Marker]:
    """Return the markers of a default calibration, or of one that is so many `times` as long."""
    if paradigm == "imagery":
        return cued_run(["left", "right"], times * DEFAULT_TRIALS_PER_CLASS, 4.0, seed)
    if paradigm == "p300":
        targets = shuffled_targets(KEYS, times * DEFAULT_SELECTIONS, Random(seed))
        return spelled_run(targets, SelectionScript(KEYS), seed)
    targets = shuffled_targets(KEYS, times * 2 * KEYS, Random(seed))
    return flicker_run(targets, default_flicker(KEYS).text, 2.0)


def simulated(markers: list[Marker], amplifier: Amplifier, seed: int) -> Recording:
    """Return the simulated user's EEG for these markers."""
    return record_run(SimulatedUser(list(amplifier[0]), amplifier[1], seed=seed), markers)


@cache
def calibration(paradigm: str, amplifier: Amplifier) -> Recording:
    """Return the recording of a default calibration."""
    return simulated(cues(paradigm, 0), amplifier, 0)


@cache
def default_model(paradigm: str, amplifier: Amplifier) -> Model:
    """Return the model that a default calibration gives."""
    return train([calibration(paradigm, amplifier)], TrainingRequest(paradigm=paradigm, user="sam"))
