"""The scikit-learn classifier of SSVEP epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_online.decoding.history import History
from bci_online.decoding.markers import NO_LABEL
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, listing
from bci_online.estimation.classifier import EpochClassifier
from bci_online.estimation.labels import Labels
from bci_online.library.messages import warn
from bci_online.paradigms.ssvep.decoder import SSVEPDecoder
from bci_online.paradigms.ssvep.epochs import (
    MIN_EPOCH_SECONDS,
    Item,
    flicker_of,
    is_idle,
    read_item,
    with_tail,
)
from bci_online.paradigms.ssvep.flicker import Flicker, read_flicker
from bci_online.paradigms.ssvep.options import Settings
from bci_online.paradigms.ssvep.params import SSVEPParams
from bci_online.recordings.lead_in import lead_in_samples, with_lead_in
from bci_online.signals.recording import Recording
from bci_online.speller.keyboard import Keyboard
from bci_online.speller.markers import END
from bci_online.training.train import train

_NEAR_CHANCE = 0.2  # Of the way to a perfect score. Few trials alone do not give so low a score.

ByLabel = Mapping[Any, float | None] | Sequence[float | None] | None


class SSVEPClassifier(EpochClassifier):
    """Tells which frequency the user looked at, from epochs that begin with the flicker.

    Args:
        sfreq: The sampling rate in Hz. MNE Epochs give their own.
        ch_names: The name of each channel. MNE Epochs give their own.
        method: The name of an SSVEP method: `auto`, `cca`, `fbcca` or `etrca`.
        tmin: The time of an array's first sample, in seconds from the flicker's onset: 0 or less.
        frequencies: Each label's frequency in Hz, as a dictionary or in the order of the sorted
            labels. None stands for looking at nothing. By default the labels give them, as 13.0,
            "13", "13 Hz" and "rest" do.
        phases: Each label's phase at the onset, in cycles, as a dictionary or in the order of
            `frequencies`, which by default rise. Leave them out if the flicker does not start with
            the epoch.

    Attributes:
        classes_: The labels, in the order of the columns of `predict_proba`.
        warnings_: What fitting assumed or left out.
    """

    paradigm = "ssvep"

    def __init__(
        self,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        method: str = "auto",
        *,
        tmin: float = 0.0,
        frequencies: ByLabel = None,
        phases: ByLabel = None,
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.method = method
        self.tmin = tmin
        self.frequencies = frequencies
        self.phases = phases

    def _markers(self, labels: Labels) -> list[str]:
        named = [read_item(name) for name in labels.names]
        hertz = [item and item.hertz for item in named]
        phases = [item and item.phase for item in named]
        unnamed = [name for name in labels.names if not (read_item(name) or is_idle(name))]
        if unnamed and self.frequencies is None:
            raise BciError(
                "bad_classes",
                f"These labels name no frequency: {listing(unnamed)}. Give each label's in Hz, as in "
                "frequencies={'left': 13, 'right': 17}.",
            )
        places = _places(labels, named, self.frequencies, self.phases)
        if self.frequencies is not None:
            hertz = _by_class("frequencies", self.frequencies, labels, places)
        if self.phases is not None:
            phases = _by_class("phases", self.phases, labels, places)
            if any(abs(phase or 0) > 1 for phase in phases):
                raise BciError(
                    "bad_classes",
                    "A phase is over 1, but phases are in cycles. Divide radians by 2 pi, and "
                    "degrees by 360.",
                )
        items = [Item(f, p) for f, p in zip(hertz, phases, strict=True) if f]
        if len(items) < len(hertz) - 1:
            raise BciError("bad_classes", "Only one label can stand for looking at nothing.")
        read_flicker(Flicker(tuple(item.hertz for item in items)).text)
        return [
            NO_LABEL if not f else f"{f:.12g}" + ("" if p is None else f":{p % 1:.12g}")
            for f, p in zip(hertz, phases, strict=True)
        ]

    def _fitted(
        self,
        recording: Recording,
        request: Any,
        markers: list[str],
        warnings: list[str],
        cache: dict[str, Any],
    ) -> "_FlickerFit":
        # Every method learns from its own held-out answers, so validation costs nothing more.
        model = train([recording], request)
        cache["model"] = model.data
        warnings += model.manifest.warnings
        found = model.manifest.validation
        if found and found.score < found.chance + _NEAR_CHANCE * (1 - found.chance):
            # Nothing but the frequencies tells the classes apart, so a wrong one ruins every answer.
            warn([_not_seen(markers)])
        params, items = model.params_as(SSVEPParams), [read_item(text) for text in markers]
        flicker = flicker_of(filter(None, items), assume_phases=bool(params.known_flicker))
        columns = [flicker.frequencies.index(item.hertz) if item else -1 for item in items]
        return _FlickerFit(model.channels, MIN_EPOCH_SECONDS, model.rate, params, flicker, columns)


def _not_seen(markers: list[str]) -> str:
    hertz = [f"{item.hertz:g} Hz" if item else "none" for item in map(read_item, markers)]
    return (
        "The training epochs hardly show their frequencies. In the order of the "
        f"sorted labels, those are taken to be {listing(hertz)}. Check them and sfreq. If the labels "
        "are only codes, give `frequencies=` as a dictionary by label."
    )


def _as_list(values: Any) -> list[Any]:
    return np.ravel(values).tolist()


def _places(
    labels: Labels, named: list[Item | None], frequencies: ByLabel, phases: ByLabel
) -> list[int | None]:
    """Return each class's place in the lists of frequencies and phases, or None if it has none."""
    lists = [
        _as_list(v) for v in (frequencies, phases) if not (v is None or isinstance(v, Mapping))
    ]
    if not lists:
        return []
    if isinstance(frequencies, Mapping):
        raise BciError("bad_classes", "frequencies is a dictionary, so give phases as one too.")
    classes = labels.classes.tolist()
    listed = sorted(item.hertz for item in named if item) if frequencies is None else lists[0]
    flickering = [number for number, name in enumerate(labels.names) if not is_idle(name)]
    own = {number: item.hertz for number, item in enumerate(named) if item}
    if len(own) == len(flickering) and set(own.values()) <= set(listed):
        places = {number: listed.index(hertz) for number, hertz in own.items()}
    elif labels.other_order and len(listed) in (len(classes), len(flickering)):
        raise BciError(
            "bad_classes",
            f"The labels sort as {listing(classes)}, but by number they come as "
            f"{listing(labels.other_order)}, so a list could follow either order. Give the "
            "frequencies and any phases as dictionaries by label.",
        )
    elif len(listed) == len(classes):
        places = {number: number for number in range(len(classes))}
    elif len(listed) == len(flickering):
        places = {number: place for place, number in enumerate(flickering)}
    elif labels.classes.dtype.kind in "iu" and classes[0] == 0 and classes[-1] < len(listed):
        places = dict(enumerate(classes))
    else:
        places = {}
    if not places or any(len(values) != len(listed) for values in lists):
        raise BciError(
            "bad_classes",
            f"There are {len(classes)} labels ({listing(classes)}), but the frequencies or phases "
            f"number {listing(map(len, lists))}. Give one for each label, or a dictionary by label.",
        )
    return [places.get(number) for number in range(len(classes))]


def _by_class(
    what: str, given: ByLabel, labels: Labels, places: list[int | None]
) -> list[float | None]:
    """Return each class's value from a dictionary or a list. Looking at nothing has None."""
    if isinstance(given, Mapping):
        pairs = list(zip(labels.classes.tolist(), labels.names, strict=True))
        if missing := [n for c, n in pairs if not (c in given or n in given or is_idle(n))]:
            raise BciError("bad_classes", f"{what} has no entry for {listing(missing)}.")
        values = [given.get(label, given.get(name)) for label, name in pairs]
    else:
        listed = _as_list(given)
        values = [None if place is None else listed[place] for place in places]
    try:
        return [None if value is None else float(value) for value in values]
    except (TypeError, ValueError) as error:
        raise BciError("bad_classes", f"{what} must be numbers, not {listing(values)}.") from error


@dataclass
class _FlickerFit:
    channels: Sequence[str]
    seconds: float
    rate: float
    params: SSVEPParams
    flicker: Flicker
    columns: list[int]  # Each class's item, or -1 for looking at nothing.

    def logits(self, epochs: Floats, cue: int) -> Floats:
        return np.array([self._log_ratios(epoch, cue)[self.columns] for epoch in epochs])

    def _log_ratios(self, epoch: Floats, cue: int) -> Floats:
        """Return a new live decoder's (items + 1,) log ratios at the epoch's end. The last is 0."""
        rate, lead = self.rate, lead_in_samples(self.rate)
        history = History(self.params.filter_bank, None, self.channels, rate, 0)
        decoder = SSVEPDecoder(self.params, "", history, Settings(confidence=1), Keyboard())
        ratios = np.full(self.flicker.items + 1, np.nan)
        decoder.on_ended = lambda _, evidence: np.copyto(ratios, np.append(evidence.log_odds, 0.0))
        decoder.mark(f"select {self.flicker.items}", (lead + cue) / rate)
        decoder.mark(self.flicker.text, (lead + cue) / rate)
        decoder.mark(END, (lead + len(epoch)) / rate)
        samples = with_tail(with_lead_in(epoch, rate), rate)
        decoder.push(samples, np.arange(len(samples)) / rate)
        return ratios
