"""The simulated user's responses to flashes: a small one to each, and a P300 to the attended item."""

from collections.abc import Sequence
from random import Random

import numpy as np

from bci_online.decoding.markers import FLASH_CLASSES, marker_key
from bci_online.dsp.kernel import Floats
from bci_online.paradigms.p300.options import DEFAULT_SELECTIONS
from bci_online.signals.recording import Marker, Protocol
from bci_online.simulator.montage import reach
from bci_online.simulator.response import SimulatedResponse
from bci_online.speller.markers import END, Flash, Select, read_selection_marker
from bci_online.speller.script import SelectionScript

_RESPONSE_SECONDS = 1.0
# The visual response, the N200 and the P300. Each has a place and a reach on the cap, a latency and
# a width in seconds, and an amplitude in microvolts.
_WAVES = (
    ((0, -4), 1.8, 0.12, 0.025, 2.0),
    ((0, -3.5), 2.2, 0.22, 0.03, -7.0),
    ((0, -1), 2.0, 0.36, 0.07, 13.0),
)


_LEAD_IN_SECONDS, _AFTER_END_SECONDS = 3.0, 1.5


class EvokedResponses(SimulatedResponse):
    """Three Gaussian waves after each flash. `strength` scales the two that need attention."""

    known_cues = "a speller's markers"

    def __init__(
        self, electrodes: Floats, rate: float, strength: float, random: np.random.Generator
    ) -> None:
        self._reach = np.vstack([reach(np.array([w[0]]), electrodes, w[1]) for w in _WAVES])
        self._latencies, self._widths, self._sizes = np.array([wave[2:] for wave in _WAVES]).T
        self._strength = strength
        self._attended: object = None
        self._flashes: list[tuple[float, bool]] = []

    def cue(self, text: str, time: float, seconds: float) -> bool:
        marker, key = read_selection_marker(text), marker_key(text)
        if isinstance(marker, Select):
            self._attended = marker.target
        elif isinstance(marker, Flash):
            self._flashes.append((time, self._attended in marker.items))
        elif key in ("target", "nontarget"):
            self._flashes.append((time, key == "target"))
        return marker is not None or key in (END, "target", "nontarget")

    def at(self, times: Floats) -> Floats:
        waves = np.zeros((len(times), len(_WAVES)))
        # A simulator that has fallen behind holds many later flashes, and must still catch up.
        last = float(times[-1])
        for onset, attended in (flash for flash in self._flashes if flash[0] <= last):
            span = slice(*np.searchsorted(times, (onset, onset + _RESPONSE_SECONDS)))
            lags, gain = times[span, None] - onset - self._latencies, self._strength * attended
            waves[span] += np.exp(-0.5 * (lags / self._widths) ** 2) * self._sizes * (1, gain, gain)
        self._flashes = [f for f in self._flashes if f[0] + _RESPONSE_SECONDS > last]
        return waves @ self._reach


make_response = EvokedResponses


def spelled_run(
    targets: Sequence[int | str], script: SelectionScript, seed: int | None
) -> list[Marker]:
    """Return the markers of one selection for each target. The target `none` makes an idle one."""
    shuffler, markers, start = Random(seed), [], _LEAD_IN_SECONDS
    for target in targets:
        markers += [Marker(start + at, text) for at, text in script.markers(target, shuffler)]
        markers[-1] = markers[-1]._replace(seconds=_AFTER_END_SECONDS)
        start = markers[-1].time + _AFTER_END_SECONDS
    return markers


def run_markers(
    trials: int | None, classes: Sequence[str], trial_seconds: float, seed: int | None
) -> list[Marker]:
    """Return the markers of `trials` selections, with random targets on the default grid."""
    script = SelectionScript()
    targets = Random(seed).choices(range(script.items), k=trials or DEFAULT_SELECTIONS)
    return spelled_run(targets, script, seed)


def protocol_of(markers: Sequence[Marker]) -> Protocol | None:
    """Return the protocol of a run that has flashes."""
    flashed = any(marker_key(m.text).startswith(("flash ", *FLASH_CLASSES)) for m in markers)
    return Protocol({}, None, None, "p300") if flashed else None
