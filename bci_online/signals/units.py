"""Scaling EEG to microvolts, from the unit that a source declares and the size of its values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bci_online.dsp.kernel import Floats

FIRST_SECONDS = 0.2  # A live stream's unit is first judged from this much of it.

_MICROVOLTS_IN = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
_SPELLINGS = {
    "V": ("v", "volt", "volts", "0"),  # mne-lsl writes a power of ten.
    "mV": ("mv", "millivolt", "millivolts", "-3"),
    "uV": ("uv", "\N{GREEK SMALL LETTER MU}v", "microvolt", "microvolts", "muv", "-6"),
    "nV": ("nv", "nanovolt", "nanovolts", "-9"),
}
# EEG changes by some microvolts a sample. Beyond these, the declared unit cannot be right.
_MIN_CHANGE, _TYPICAL_CHANGE, _MAX_CHANGE = 0.03, 5.0, 3e4
# Changes within these limits are typical of EEG, and so count as evidence for a unit.
_MIN_TYPICAL_CHANGE, _MAX_TYPICAL_CHANGE = 0.3, 3e3
_MAINS_HERTZ = (50, 60)
_HUM_SHARE = 0.9
_BLOCK_SECONDS, _MAX_BLOCK_SAMPLES = 0.5, 256
_CONFIRMING_BLOCKS = 10  # After these, fewer blocks are looked at.
_SETTLING_BLOCKS = 40  # After these, about a minute, the declared unit is final.
_MAX_FILE_BLOCKS = 200
_MIN_SHARE_THAT_FITS = 0.1


def unit_name(text: str) -> str | None:
    """Return `V`, `mV`, `uV` or `nV` for any spelling of that unit, and None for anything else."""
    key = text.replace(" ", "").replace("_", "").strip().casefold()
    return next((name for name, spellings in _SPELLINGS.items() if key in spellings), None)


def microvolts_in(unit: str) -> float:
    """Return the number of microvolts in one `V`, `mV`, `uV` or `nV`."""
    return _MICROVOLTS_IN[unit]


def typical_change(samples: Floats) -> Floats:
    """Return each channel's median absolute change from one sample to the next.

    `samples` is (samples, channels). Offsets, drift and single bad values hardly affect the result.
    """
    if len(samples) < 2:
        return np.zeros(samples.shape[1])
    with np.errstate(invalid="ignore", over="ignore"):
        changes = np.abs(np.diff(samples, axis=0).T, order="C")
    changes[~np.isfinite(changes)] = 0
    changes.sort()  # NumPy sorts rows several times as fast as it finds their medians.
    return changes[:, (len(samples) - 2) // 2 : (len(samples) + 1) // 2].mean(axis=1)


@dataclass(frozen=True)
class Scaling:
    """The factors that bring a source's values to microvolts, and a note if they are a guess."""

    factors: Floats  # One for each channel.
    notes: tuple[str, ...] = ()


class _Evidence(NamedTuple):
    unit: str  # The declared one, unless the values rule it out.
    typical: bool  # Whether the values look like EEG in that unit.


class _Declaration:
    """The units that a source gives for its channels. Microvolts stand in where it gives none."""

    def __init__(self, declared: Sequence[str], rate: float | None) -> None:
        names = [unit_name(text) for text in declared]
        self._known = next((name for name in names if name), None)
        self._rate = rate
        self.unit = self._known or "uV"
        self.factors = np.array([microvolts_in(name or self.unit) for name in names])

    def weigh(self, block: Floats) -> _Evidence | None:
        """Return the unit that a block of (samples, channels) suggests, or None if it is flat or hum."""
        changes = typical_change(block)
        live = changes > 0
        if not live.any():
            return None
        size = float(np.median((changes * self.factors)[live]))
        if _MIN_CHANGE <= size <= _MAX_CHANGE:
            return _Evidence(self.unit, _MIN_TYPICAL_CHANGE <= size <= _MAX_TYPICAL_CHANGE)
        if size > _MAX_CHANGE and self._is_hum(block[:, live], changes[live]):
            return None  # The hum of electrodes that are off can have any size.
        wanted = np.log(_TYPICAL_CHANGE / np.median(changes[live]))
        unit = min(_MICROVOLTS_IN, key=lambda name: abs(np.log(microvolts_in(name)) - wanted))
        return _Evidence(unit, unit != self.unit)

    def scaling(self, unit: str | None) -> Scaling:
        """Return the scaling for values in `unit`. With None, return that of the declared units."""
        if unit is None or unit == self._known:
            return Scaling(self.factors)
        claim = f"The unit is given as {self._known}" if self._known else "No known unit is given"
        note = f"{claim}; from their size the values are taken as {unit}. --unit overrides this."
        return Scaling(np.full(len(self.factors), microvolts_in(unit)), (note,))

    def _is_hum(self, block: Floats, changes: Floats) -> bool:
        """Whether a three-tap notch at a mains frequency takes nearly all of the change away."""
        for hertz in _MAINS_HERTZ if self._rate and len(block) > 8 else ():
            weight = 2 * np.cos(2 * np.pi * hertz / (self._rate or 1))
            with np.errstate(invalid="ignore", over="ignore"):
                rest = typical_change(block[2:] - weight * block[1:-1] + block[:-2])
                if np.median(rest / changes) < (1 - _HUM_SHARE) * (2 - weight):
                    return True
        return False


def scale_to_microvolts(
    samples: Floats, declared: Sequence[str], override: str | None, rate: float | None = None
) -> Scaling:
    """Find the unit of a whole recording, shape (samples, channels).

    The declared unit holds if a tenth of the recording looks like EEG in it, since electrodes may
    be off for the rest. Otherwise the unit is what most of the recording suggests.
    """
    if override:
        return Scaling(np.full(len(declared), microvolts_in(override)))
    declaration = _Declaration(declared, rate)
    count = min(max(len(samples) // _MAX_BLOCK_SAMPLES, 1), _MAX_FILE_BLOCKS)
    starts = np.linspace(0, max(len(samples) - _MAX_BLOCK_SAMPLES, 0), count).astype(int)
    blocks = (samples[start : start + _MAX_BLOCK_SAMPLES] for start in starts)
    evidence = [found for block in blocks if (found := declaration.weigh(block))]
    if not evidence:
        return declaration.scaling(None)
    if evidence.count(_Evidence(declaration.unit, True)) >= _MIN_SHARE_THAT_FITS * len(evidence):
        return declaration.scaling(declaration.unit)
    typical = [found for found in evidence if found.typical]
    if len(typical) >= _MIN_SHARE_THAT_FITS * len(evidence):
        evidence = typical
    return declaration.scaling(Counter(found.unit for found in evidence).most_common(1)[0][0])


def declared_scaling(declared: Sequence[str], override: str | None) -> Scaling:
    """Return the scaling for a source whose declared units are beyond doubt."""
    return Scaling(_Declaration([override or unit for unit in declared], None).factors)


class UnitReview:
    """Checks a live stream's unit against its values, until they have confirmed the declared one.

    `scaling` is the present best guess, and `settled` says that it will not change again.
    """

    def __init__(self, declared: Sequence[str], override: str | None, rate: float) -> None:
        self.scaling = declared_scaling(declared, override)
        self.settled = override is not None
        self._declaration = _Declaration(declared, rate)
        self._unit: str | None = None
        self._votes = Counter[str]()
        self._rate = rate
        self._block: list[NDArray[Any]] = []
        self._held = self._to_skip = 0

    def see(self, values: NDArray[Any], columns: NDArray[Any]) -> None:
        """Take the next chunk of (samples, stream channels), and update `scaling`."""
        if self._to_skip > 0:
            self._to_skip -= len(values)
            return
        self._block.append(values)
        self._held += len(values)
        seconds = _BLOCK_SECONDS if self._unit else FIRST_SECONDS
        if self._held < min(seconds * self._rate, _MAX_BLOCK_SAMPLES):
            return
        block = np.concatenate(self._block)[-_MAX_BLOCK_SAMPLES:, columns].astype(np.float64)
        self._to_skip = round(_BLOCK_SECONDS * self._rate) - self._held if self._unit else 0
        self._block, self._held = [], 0
        if evidence := self._declaration.weigh(block):
            self._count(evidence)

    def _count(self, evidence: _Evidence) -> None:
        unit, votes, declared = evidence.unit, self._votes, self._declaration.unit
        votes[unit] += evidence.typical
        if self._unit is None or (unit == declared and evidence.typical):
            wins = True
        elif unit == declared:
            wins = microvolts_in(unit) > microvolts_in(self._unit)
        else:
            # Electrodes that are off make values too large for their unit, but never too small.
            too_large = microvolts_in(unit) < microvolts_in(self._unit)
            proven = votes[self._unit] > 0 and self._unit == declared
            needed = votes[self._unit] if too_large else min(votes[self._unit], _CONFIRMING_BLOCKS)
            wins = votes[unit] > needed and not (too_large and proven)
        if wins and unit != self._unit:
            self._unit, self.scaling = unit, self._declaration.scaling(unit)
        if self._unit and votes[self._unit] >= _CONFIRMING_BLOCKS and unit == self._unit:
            self.settled = unit == declared and votes[unit] >= _SETTLING_BLOCKS
            self._to_skip += round(2 * _BLOCK_SECONDS * self._rate)
