"""An imagery model that needs no calibration, because its weights come from physiology.

Imagining a movement weakens the mu and beta rhythms over its own part of the motor cortex
(Pfurtscheller and Neuper 1997). A class's logit is that fall in log power, against the user's own
baseline, which the decoder learns as it runs.
"""

import re
from collections.abc import Sequence

import numpy as np

from bci_online.decoding.classifiers import Linear
from bci_online.decoding.markers import check_classes
from bci_online.dsp.kernel import Floats
from bci_online.dsp.matrices import upper_triangle
from bci_online.errors import BciError, listing
from bci_online.paradigms.imagery.movements import AREAS, MOVEMENTS, areas_of
from bci_online.paradigms.imagery.options import DEFAULT_TRIAL_SECONDS, DEFAULT_WINDOW_SECONDS
from bci_online.paradigms.imagery.params import ImageryParams
from bci_online.paradigms.imagery.pipeline.features.covariance import Tangent
from bci_online.paradigms.imagery.pipeline.pipeline import Pipeline
from bci_online.signals.channels import channel_key, is_electrode
from bci_online.signals.schedule import REST
from bci_online.training.filters import band_pass, join_filter_banks, make_filter_bank
from bci_online.training.result import TrainingResult

VERDICT = (
    "It follows the rhythms that imagined movement weakens in most people. Expect about seven "
    "trials in ten to be right with two movements, and for some people no more than guessing. "
    "It gives few self-paced commands, or none."
)

_DEFAULT_CLASSES = ("left", "right")
# Each band's edges in Hz, and its filter's order. Beta's is steeper, to keep out mains hum.
_BANDS = {(8.0, 14.0): 4, (14.0, 30.0): 6}
_MIN_RATE = 64.0
_SHRINKAGE = 0.01
_MIN_CHANNELS, _MAX_CHANNELS = 6, 21  # Channels beside the areas still help, by cancelling noise.

# The electrode over each area that the starter knows. The face's areas lie too close to the hands'
# and to the jaw's muscles to be told from them without a calibration.
_BEST_ELECTRODES = {"right hand": "C3", "left hand": "C4", "feet": "Cz"}
# Distances are in steps of 10% of the head. C1 is one step from C3, and F3 is two.
_OVER, _NEAR, _SPREAD = 1.5, 2.0, 0.7
_MU_OFFSET = np.array([0.0, -0.3])  # The mu rhythm arises just behind the central sulcus.
_ROWS = {
    "f": 2, "ffc": 1.5, "fft": 1.5, "fc": 1, "ft": 1, "fcc": 0.5, "ftt": 0.5, "c": 0, "t": 0,
    "ccp": -0.5, "ttp": -0.5, "cp": -1, "tp": -1, "cpp": -1.5, "tpp": -1.5, "p": -2, "ppo": -2.5,
    "po": -3, "poo": -3.5, "o": -4,
}  # fmt: skip


def make_starter(
    channels: Sequence[str], rate: float, classes: Sequence[str] | None, warnings: list[str]
) -> TrainingResult:
    """Return fixed weights on the channels around the motor cortex, for left and right by default."""
    names = _checked_classes(classes or _DEFAULT_CLASSES)
    if rate < _MIN_RATE:
        raise BciError(
            "bad_rate",
            f"EEG at {rate:g} Hz is too slow for the imagery starter. Raise the rate to "
            f"{_MIN_RATE:g} Hz or more.",
        )
    places = _choose_electrodes(channels)
    shares = _area_shares(names, places, channels, warnings)
    # A change of power that is the same everywhere, or in every class, says nothing of the class.
    patterns = np.array([-sum(shares[area] for area in areas_of(name)) for name in names])
    patterns -= patterns.mean(axis=1, keepdims=True)
    patterns -= patterns.mean(axis=0)
    weights = np.tile([upper_triangle(np.diag(pattern)) for pattern in patterns], len(_BANDS))
    if "feet" in shares and len(shares) > 1:
        warnings.append(
            "The feet's pattern differs more between people than the hands', so expect more "
            "mistakes until the starter has learned from labels."
        )
    params = ImageryParams(
        codes={name: name for name in names},
        pipeline=_pipeline(weights, len(places), rate),
        rest=REST,
        trial_seconds=DEFAULT_TRIAL_SECONDS,
        window_seconds=DEFAULT_WINDOW_SECONDS,
        level=None,
        trial_slope=1,
        window_slope=1,
        starter=True,
    )
    return TrainingResult(params, {}, list(places), names, None, [], [], None)


def _checked_classes(classes: Sequence[str]) -> list[str]:
    """Return the classes' names, or raise `BciError` unless they are different, known movements."""
    names = list(check_classes([(name, name) for name in classes]))

    def known(name: str) -> bool:
        return bool(areas_of(name)) and set(areas_of(name)) <= set(_BEST_ELECTRODES)

    choices = listing([name for name in MOVEMENTS if known(name)])
    if unknown := [name for name in names if not known(name)]:
        raise BciError(
            "bad_classes",
            f"The starter does not know what {listing(unknown)} looks like in the EEG. Choose from "
            f"{choices}, or calibrate, which takes any class.",
        )
    if len(set(map(areas_of, names))) < max(len(names), 2):
        raise BciError(
            "bad_classes",
            f"The starter needs two or more different movements, each named once, and was given "
            f"{listing(names)}. Choose from {choices}.",
        )
    return names


def _place(label: str) -> Floats | None:
    """Return an electrode's steps to the right of Cz and in front of it.

    The result is None if the label has no known place, or is on the forehead or the neck.
    """
    parts = re.fullmatch(r"([a-z]+?)(?:z|(\d+)(h?))", channel_key(label))
    if not (parts and is_electrode(label) and parts[1] in _ROWS):
        return None
    number = int(parts[2] or 0)
    sideways = (number + 1) // 2 - (0.5 if parts[3] else 0.0)
    return np.array([-sideways if number % 2 else sideways, _ROWS[parts[1]]])


def _distance(place: Floats, areas: Sequence[str] = tuple(_BEST_ELECTRODES)) -> float:
    """Return the steps from a place to the nearest of these areas."""
    return min(float(np.linalg.norm(place - AREAS[area])) for area in areas)


def _choose_electrodes(channels: Sequence[str]) -> dict[str, Floats]:
    """Return the places of the channels that are nearest the motor cortex, in their own order."""
    places = {label: place for label in channels if (place := _place(label)) is not None}
    distances = sorted((_distance(place), label) for label, place in places.items())
    count = min(max(sum(steps <= _NEAR for steps, _ in distances), _MIN_CHANNELS), _MAX_CHANNELS)
    chosen = {label for _, label in distances[:count]}
    return {label: place for label, place in places.items() if label in chosen}


def _area_shares(
    classes: Sequence[str], places: dict[str, Floats], channels: Sequence[str], warnings: list[str]
) -> dict[str, Floats]:
    """Return each electrode's share of each area that the classes use. An area's shares sum to 1.

    Raises `BciError` if an area has no electrode of its own, and warns if it has none close by.
    """
    needed = [area for area in _BEST_ELECTRODES if any(area in areas_of(c) for c in classes)]
    shares, missing, distant = {}, [], []
    for area in needed:
        # An electrode that is nearer to another area would show that area's movement instead.
        own = [d for p in places.values() if (d := _distance(p, [area])) == _distance(p)]
        nearest = min(own, default=np.inf)
        if nearest > _NEAR:
            missing.append(_BEST_ELECTRODES[area])
            continue
        if nearest > _OVER:
            distant.append(_BEST_ELECTRODES[area])
        offsets = np.array(list(places.values())) - AREAS[area] - _MU_OFFSET
        nearness = np.exp(-np.square(offsets).sum(axis=1) / (2 * _SPREAD**2))
        shares[area] = nearness / nearness.sum()
    if missing:
        raise BciError("bad_channels", _describe_missing(missing, classes, channels))
    if distant:
        warnings.append(
            f"No electrode is at or beside {listing(distant)}, over the motor cortex, so the starter "
            "is unlikely to work. Move an electrode there if you can."
        )
    return shares


def _describe_missing(
    electrodes: Sequence[str], classes: Sequence[str], channels: Sequence[str]
) -> str:
    need = f"To tell {listing(classes)} apart, the starter needs electrodes at or near"
    if unnamed := [label for label in channels if not is_electrode(label)]:
        return (
            f"{need} {listing(electrodes)}, and does not know where the channels {listing(unnamed)} "
            "are. Give their 10-20 names with --channels, or calibrate, which needs no names."
        )
    return (
        f"{need} {listing(electrodes)}, over the motor cortex. There are {listing(channels)}. "
        "Move electrodes there, or use another paradigm."
    )


def _pipeline(weights: Floats, channels: int, rate: float) -> Pipeline:
    """Return each band's tangent vector, followed by these (classes, features) weights."""
    identity = np.eye(channels)
    banks = [make_filter_bank(identity, band_pass(b, rate, order)) for b, order in _BANDS.items()]
    return Pipeline(
        lanes=join_filter_banks(banks),
        features=[
            Tangent(first_lane=first, lanes=channels, shrinkage=_SHRINKAGE, whitener=identity)
            for first in range(0, channels * len(banks), channels)
        ],
        classifier=Linear(
            inputs=weights.shape[1],
            outputs=len(weights),
            weights=weights,
            bias=np.zeros(len(weights)),
        ),
    )
