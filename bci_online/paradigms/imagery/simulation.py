"""The simulated user's mu and beta rhythms, which weaken where a movement is imagined."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from bci_online.decoding.markers import INTEND, marker_key
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, listing
from bci_online.paradigms.imagery.movements import AREAS, MOVEMENTS, areas_of
from bci_online.signals.recording import Marker, Protocol
from bci_online.signals.schedule import REST, cue_order
from bci_online.simulator.montage import reach
from bci_online.simulator.response import ColouredNoise, SimulatedResponse

# The last is the visual alpha under Oz, which no imagery touches.
_RHYTHM_PLACES = np.array([*AREAS.values(), (0, -4)])
_KNOWN_CUES = ", ".join(MOVEMENTS)

_MU_MICROVOLTS, _BETA_MICROVOLTS = 9.0, 4.0
_REACTION_SECONDS = 0.25
_MAX_INTENT_SECONDS = 30.0
_REST_SECONDS = 3.0
_DEFAULT_TRIALS = 20


class Rhythms(SimulatedResponse):
    """Mu and beta rhythms from six sources.

    Imagery multiplies the amplitude of the movement's own sources by 1 - `strength`.
    """

    known_cues = _KNOWN_CUES

    def __init__(
        self, electrodes: Floats, rate: float, strength: float, random: np.random.Generator
    ) -> None:
        def rhythm(band: tuple[float, float]) -> ColouredNoise:
            sections = signal.butter(2, band, "bandpass", fs=rate, output="sos")
            return ColouredNoise(sections, len(_RHYTHM_PLACES), rate, random)

        self._rate, self._strength = rate, strength
        self._reach = reach(_RHYTHM_PLACES, electrodes, 1.0)
        self._mu, self._beta = rhythm((9, 12.5)), rhythm((18, 24))
        self._gains = np.ones(len(_RHYTHM_PLACES))
        self._intents: list[tuple[float, float, list[int]]] = []  # Start, stop, weakened places.

    def cue(self, text: str, time: float, seconds: float) -> bool:
        key = marker_key(text)
        if key.startswith(f"{INTEND} "):
            key, seconds = key.partition(" ")[2], _MAX_INTENT_SECONDS
        if not areas_of(key) and key not in ("rest", "pause"):
            return False
        # Each cue ends the earlier ones, or a long `intend` would come back after a short `rest`.
        self._intents = [
            (start, min(stop, time) if start <= time else stop, sources)
            for start, stop, sources in self._intents
        ]
        self._intents.append((time, time + seconds, [*map(list(AREAS).index, areas_of(key))]))
        return True

    def at(self, times: Floats) -> Floats:
        count = len(times)
        rhythms = _MU_MICROVOLTS * self._mu.next(count) + _BETA_MICROVOLTS * self._beta.next(count)
        gains = self._rhythm_gains(times)
        self._intents = [intent for intent in self._intents if intent[1] > times[-1]]
        return (rhythms * gains) @ self._reach

    def _rhythm_gains(self, times: Floats) -> Floats:
        """Return the (samples, sources) gains, which follow the intent with a lag of 0.25 s."""
        wanted = np.ones((len(times), len(_RHYTHM_PLACES)))
        for start, stop, sources in self._intents:
            during = np.flatnonzero((times >= start) & (times < stop))
            wanted[during] = 1.0
            wanted[np.ix_(during, np.array(sources, int))] = 1 - self._strength
        keep = np.exp(-1 / (_REACTION_SECONDS * self._rate))
        gains, _ = signal.lfilter(
            [1 - keep], [1, -keep], wanted, axis=0, zi=keep * self._gains[None]
        )
        self._gains = gains[-1]
        return gains


make_response = Rhythms


def cued_run(
    classes: Sequence[str], trials_per_class: int, trial_seconds: float, seed: int | None
) -> list[Marker]:
    """Return the cues of a run in a shuffled order, each followed by a rest."""
    if unknown := [name for name in classes if not areas_of(name)]:
        raise BciError(
            "bad_classes",
            f"The simulated user cannot imagine {listing(unknown)}. Use {_KNOWN_CUES}.",
        )
    markers = []
    for number, name in enumerate(cue_order(classes, trials_per_class, seed)):
        onset = _REST_SECONDS + number * (trial_seconds + _REST_SECONDS)
        markers += [
            Marker(onset, name, trial_seconds),
            Marker(onset + trial_seconds, REST, _REST_SECONDS),
        ]
    return markers


def run_markers(
    trials: int | None, classes: Sequence[str], trial_seconds: float, seed: int | None
) -> list[Marker]:
    """Return the cues of a run with `trials` of each class."""
    return cued_run(classes, trials or _DEFAULT_TRIALS, trial_seconds, seed)


def protocol_of(markers: Sequence[Marker]) -> Protocol | None:
    """Return the protocol of a run that begins with a movement."""
    cues = [marker for marker in markers if marker.text != REST]
    if not areas_of(cues[0].text):
        return None
    codes = {name: name for name in sorted({cue.text for cue in cues})}
    return Protocol(codes, REST, cues[0].seconds, "imagery")
