"""Calibrating the method `auto`: the live decoder answers each selection, and is then told its label."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from bci_online.decoding.settings import DecoderSettings
from bci_online.model.playback import Playback
from bci_online.paradigms.ssvep.adaptive.detector import AdaptiveDetector
from bci_online.paradigms.ssvep.decoder import SSVEPDecoder
from bci_online.paradigms.ssvep.detector import Evidence
from bci_online.paradigms.ssvep.evaluation import Outcome, match_answers
from bci_online.paradigms.ssvep.params import SSVEPParams
from bci_online.paradigms.ssvep.starter import make_starter
from bci_online.paradigms.ssvep.training.selections import Run
from bci_online.threads import SpareThreads
from bci_online.training.result import TrainingResult

# An item leads only if the EEG favours it over nothing. The mere best of the items would not do,
# because what has been learned of the labels' order could bias it.
_LEADING_LOG_RATIO = 0.5


def fit_adaptive(
    runs: Sequence[Run], display_delay: float, progress: Callable[[float], None]
) -> tuple[TrainingResult, list[Outcome]]:
    """Return the starter once it has learned every run, and its answers on the way there.

    Each answer rests only on the labels before it, so the score understates the finished model.
    """
    first = runs[0].recording
    result, outcomes = make_starter(first.channels, first.rate, None, []), list[Outcome]()
    params = result.params.model_copy(update={"display_delay": display_delay})
    assert isinstance(params, SSVEPParams)
    for number, run in enumerate(runs):
        model = replace(result, params=params).to_model(
            first.rate,
            user=None,
            method="auto",
            recorded_channels=list(first.channels),
            warnings=[],
            trained_on=[],
        )
        playback = Playback(model, run.recording, DecoderSettings(adapt=False))
        decoder, teacher = playback.decoder, _Teacher(run)
        assert isinstance(decoder, SSVEPDecoder) and isinstance(decoder.detector, AdaptiveDetector)
        decoder.on_ended = teacher.teach
        with SpareThreads(1) as other_core:
            decoder.detector.delegate = partial(_start_on, other_core)
            decisions = list(playback.decisions(partial(_report, progress, number, len(runs))))
        outcomes += map(teacher.completed, match_answers(run.selections, decisions))
        params = params.model_copy(update={"method": decoder.detector.export()})
    return replace(result, params=params), outcomes


def _start_on(executor: Executor, work: Callable[[], None]) -> Callable[[], None]:
    return executor.submit(work).result


def _report(progress: Callable[[float], None], number: int, runs: int, done: float) -> None:
    progress((number + done) / runs)


class _Teacher:
    """Gives the decoder each label once its selection has ended."""

    def __init__(self, run: Run) -> None:
        self._targets = {selection.request: selection.target for selection in run.selections}
        self._leading: dict[float, int] = {}

    def teach(self, request: float, evidence: Evidence) -> None:
        """Note which item was leading without the label, and then teach the label."""
        if evidence.log_odds.max() > _LEADING_LOG_RATIO:
            self._leading[request] = int(evidence.log_odds.argmax())
        if isinstance(target := self._targets.get(request), int):
            evidence.teach(target, 1.0)

    def completed(self, outcome: Outcome) -> Outcome:
        """Return an outcome with its leading item, if the flicker ended before the decoder was sure.

        In use, the flicker would have gone on. A calibration with short trials is no worse for that.
        """
        if outcome.item is not None or outcome.selection.target == "none":
            return outcome
        return replace(outcome, item=self._leading.get(outcome.selection.request))
