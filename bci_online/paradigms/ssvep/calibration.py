"""A live SSVEP calibration: its plan, the service's own cues, and the count of its selections."""

import math
from collections import Counter
from collections.abc import Sequence
from random import Random
from typing import Any

import numpy as np

from bci_online.decoding.markers import marker_key
from bci_online.dsp.gate import describe_fault
from bci_online.errors import BciError
from bci_online.model.model import Model
from bci_online.paradigms.options import CommonSettings
from bci_online.paradigms.ssvep.flicker import default_flicker
from bci_online.paradigms.ssvep.markers import LabelledSelection, check_codes, find_selections
from bci_online.paradigms.ssvep.montage import choose_channels
from bci_online.paradigms.ssvep.options import MIN_TRIALS, CalibrationOptions
from bci_online.paradigms.ssvep.params import SSVEPParams
from bci_online.paradigms.ssvep.timeline import is_ssvep_marker
from bci_online.service.calibration.counter import TrialCounter
from bci_online.service.calibration.plan import Lacking, Schedule
from bci_online.service.calibration.selections import SELECTIONS, SelectionPlan, SelectionSchedule
from bci_online.service.recording.recorder import Recorder
from bci_online.signals.quality import persistently_bad_channels
from bci_online.speller.markers import END

_LOOK_SECONDS = 1.0  # The time to find the target before the flicker begins.
_MIN_DEFAULT_SELECTIONS = 20
_FEWEST_TO_STOP = 12
_CHECK_SELECTIONS, _CHECK_FLICKER_SECONDS = 6, 5.0  # A flicker ends as soon as it is answered.


class SSVEPPlan(SelectionPlan):
    """A calibration in which the user looks at one given item in each selection."""

    def __init__(self, request: CalibrationOptions) -> None:
        if isinstance(request.classes, dict):
            check_codes(list(request.classes.items()))
        if request.selections and request.selections < MIN_TRIALS and not request.check:
            raise BciError(
                "too_few_trials", f"SSVEP needs at least {MIN_TRIALS} selections. Ask for more."
            )
        if request.cues == "service":
            default_flicker(request.items)
        super().__init__(request, {})
        self.pace = {"flicker_seconds": request.flicker_seconds}
        self._options = request
        self._used: list[str] = []
        if request.method != "etrca":  # That needs every planned trial of every item.
            self.fewest_to_stop = _FEWEST_TO_STOP

    def fit_to(self, channels: Sequence[str], rate: float, settings: CommonSettings) -> None:
        super().fit_to(channels, rate, settings)
        self._used = choose_channels(channels, rate, [])

    def default_count(self, last_score: float | None) -> int:
        return max(2 * min(self._options.items, 40), _MIN_DEFAULT_SELECTIONS)

    def make_counter(self, recorder: Recorder) -> "FlickerCounter":
        return FlickerCounter(recorder, self._used)

    def make_schedule(self, lacking: Lacking) -> Schedule:
        request = self._options
        flicker, random = default_flicker(min(request.items, 40)), Random(request.seed)
        targets: list[int] = []

        def next_selection() -> list[tuple[float, str]]:
            if not targets:
                targets.extend(random.sample(range(flicker.items), flicker.items))
            return [
                (0.0, f"select {flicker.items} {targets.pop()}"),
                (_LOOK_SECONDS, flicker.text),
                (_LOOK_SECONDS + request.flicker_seconds, END),
            ]

        return SelectionSchedule(next_selection, lacking, request.check)

    def check_options(self, model: Model) -> dict[str, Any]:
        pace = model.params_as(SSVEPParams).pace
        usual = {
            "selections": _CHECK_SELECTIONS,
            "flicker_seconds": _CHECK_FLICKER_SECONDS,
            "items": pace.items if pace else self._options.items,
        }
        return usual | self._options.model_dump(
            include=set(usual), exclude_unset=True, exclude_none=True
        )


make_plan = SSVEPPlan


class FlickerCounter(TrialCounter):
    """The count of selections whose target has flickered, with a sound signal on the `used` channels."""

    longest_wait = 0.0

    def __init__(self, recorder: Recorder, used: Sequence[str]) -> None:
        super().__init__([SELECTIONS], recorder)
        self._columns = [i for i, label in enumerate(recorder.channels) if label in used]
        self._open: list[LabelledSelection] = []
        # Of each ended selection's channels, by its time.
        self._faults: dict[float, np.ndarray] = {}
        self._marked = False

    @property
    def waiting(self) -> bool:
        return any(selection.end < math.inf for selection in self._open)

    @property
    def pending(self) -> Counter[str]:
        return Counter({SELECTIONS: len(self._open)})

    def is_cue(self, text: str) -> bool:
        return is_ssvep_marker(text)

    def is_label(self, text: str) -> bool:
        return is_ssvep_marker(text) and marker_key(text) != END

    def mark(self, text: str, time: float) -> None:
        super().mark(text, time)
        self._marked = True

    def update(self) -> None:
        recorder = self._recorder
        if not (self._marked or any(s.end <= recorder.newest for s in self._open)):
            return
        self._marked = False
        found = [s for s in find_selections(self._markers) if not s.left_out and s.target != "none"]
        for selection in found:
            if selection.request not in self._faults and selection.end <= recorder.newest:
                faults = recorder.faults(selection.onset, selection.end)
                self._faults[selection.request] = faults[self._columns]
        self._open = [s for s in found if s.request not in self._faults]
        ended = [s for s in found if s.request in self._faults]
        troubles = self._troubles(ended)
        judged = zip(ended, troubles, strict=True)
        self.targets = {s.request: s.target for s, trouble in judged if not trouble}
        self.trials = {SELECTIONS: troubles.count(None)}
        self._note_troubles(troubles)

    def _troubles(self, ended: Sequence[LabelledSelection]) -> list[str | None]:
        """Return what spoiled each selection. Training leaves out a channel that is always faulty."""
        if not ended:
            return []
        faults = np.array([self._faults[selection.request] for selection in ended])
        worst = faults[:, ~persistently_bad_channels(faults > 0)].max(axis=1)
        return [describe_fault(f, self._recorder.channels) if f else None for f in worst.tolist()]

    def require_enough(self, from_client: bool) -> None:
        self._marked = True
        self.update()
        count = self.trials[SELECTIONS] + (len(self._open) if self._recorder.flowing else 0)
        if count < MIN_TRIALS:
            raise BciError(
                "too_few_trials",
                f"Too few trials: {count} selections have a target and a flicker, as in "
                f"'select 3 0' and 'flicker 13 21 17', and {MIN_TRIALS} are needed. Record more.",
            )
