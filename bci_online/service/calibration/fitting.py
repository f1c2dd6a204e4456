"""A calibration that trains a model, and looks at its trials until it knows whether that works."""

import logging
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bci_online.errors import BciError, ConflictError
from bci_online.model.model import Model
from bci_online.model.summary import ModelSummary, summarise
from bci_online.outputs.websocket import EventHub
from bci_online.plugins import plugins_among
from bci_online.service.calibration.calibration import Calibration
from bci_online.service.calibration.capture import Capture
from bci_online.service.calibration.looks import Look, closing_looks, early_looks, is_clear
from bci_online.service.calibration.trainer import Trainer
from bci_online.signals.recording import Protocol
from bci_online.training.request import TrainingRequest
from bci_online.training.suitability import Suitability, rank_paradigms

logger = logging.getLogger(__name__)


class Fitting(Calibration):
    """A calibration that records, unless its recording exists already, and then trains.

    `deliver(model, activate)` stores the trained model, and activates it if told to. The cues are
    given within the context that `while_cueing` returns.
    """

    def __init__(
        self,
        calibration_id: str,
        path: Path,
        request: TrainingRequest,
        capture: Capture | None,
        earlier: Mapping[Path, Protocol],
        hub: EventHub,
        deliver: Callable[[Model, bool], None],
        while_cueing: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        super().__init__(calibration_id, request.user, path, capture, hub)
        self._request, self._earlier = request, earlier
        self._deliver, self._while_cueing = deliver, while_cueing
        self._result: ModelSummary | None = None
        self._suggestion: Suitability | None = None
        self._activated = False
        self._stops_early = bool(capture and capture.stops_early)
        self._early = early_looks(capture.planned, capture.plan) if capture else []
        self._closing = closing_looks(capture.planned) if capture else []
        self._looking: Future[Model | None] | None = None
        self._trainer = Trainer(self._request.paradigm)

    def _forget_result(self) -> None:
        self._result = self._suggestion = self._looking = None
        self._trainer = Trainer(self._request.paradigm)

    def _interrupt(self) -> None:
        self._trainer.kill()

    def _own_fields(self) -> dict[str, Any]:
        result = self._result
        return {
            "paradigm": self._request.paradigm,
            "earlier": len(self._earlier),
            "stop_early": self._stops_early,
            "model": result.id if result else None,
            "score": result.score if result else None,
            "usable": result.usable if result else None,
            "activated": self._activated,
            "result": result,
            "suggestion": self._suggestion,
            "warnings": result.warnings if result else [],
        }

    def _verdict(self) -> str:
        fate = "stored and active" if self._activated else "stored, but not activated"
        message = f"{self._result.verdict if self._result else ''} The model is {fate}."
        if self.more:
            return f"{message} It is not clear yet, so more trials are offered."
        if (other := self._suggestion) and self._stops_early:
            return f"{message} Of the other paradigms, try {other.paradigm}. {other.reason}"
        return message

    def _work(self) -> bool:
        # One thread, so that the training process has one job at a time.
        with ThreadPoolExecutor(1, "look") as looks:
            try:
                model = self._record(self._capture, looks) if self._capture else None
                if self._cancelled.is_set():
                    return False
                self.state = "training"
                self._announce()
                model = model or looks.submit(self._train).result()
            finally:
                self._trainer.kill()
                looks.submit(self._trainer.close)
            self._conclude(model)  # It need not wait while the process's memory is freed.
        return True

    def _record(self, capture: Capture, looks: ThreadPoolExecutor) -> Model | None:
        """Cue and record one round. Return a model if an early look has found a clear one."""
        clear: Model | None = None
        uses_plugin = bool(plugins_among(self._request.names_used))
        check = looks.submit(self._trainer.check, self._request) if uses_plugin else None

        def on_tick() -> None:
            nonlocal clear
            if check and check.done():
                check.result()  # A broken plug-in ends it now, and not after all the trials.
            if not clear and self._looking is None and (look := self._due_look(capture)):
                job = (look, capture, capture.training_request(), capture.bytes_written)
                self._looking = looks.submit(self._look_early, *job)
            elif self._looking and self._looking.done():
                if clear := self._looking.result():
                    capture.stop()
                self._looking = None
            self._announce()

        with capture, self._while_cueing():
            self._ready.set()
            capture.run(self._cancelled, on_tick)
        self._request = capture.training_request()
        return clear

    def _due_look(self, capture: Capture) -> Look | None:
        """Return the latest early look that the trials have reached, and strike off those reached."""
        if self._round or not self._stops_early:
            return None
        count = min(capture.counter.trials.values())
        due = [look for look in self._early if look.count <= count]
        self._early = self._early[len(due) :]
        return due[-1] if due else None

    def _look_early(
        self, look: Look, capture: Capture, request: TrainingRequest, size: int
    ) -> Model | None:
        """Train on the recording's first `size` bytes, and return the model if it is clearly good."""
        try:
            with _start_of(self.path, size) as path:
                model = self._trainer.train(path, request, lambda done: None, self._earlier)
        except (
            BciError,
            OSError,
        ) as error:  # If more trials do not cure it, the last look says so.
            logger.info("An early look at the trials was skipped. %s", error)
            return None
        model = look.judge(model, capture.plan)
        return model if is_clear(model, capture.plan) else None

    def _train(self) -> Model:
        model = self._trainer.train(self.path, self._request, self._note_training, self._earlier)
        if not (self._capture and self._stops_early):
            return model
        look = self._closing[self._round]
        model = look.judge(model, self._capture.plan)
        if look.is_unclear(model):
            self._more = self._closing[self._round + 1].count - look.count
        return model

    def _conclude(self, model: Model) -> None:
        usable = not model.at_chance
        try:
            self._deliver(model, usable)
            self._activated = usable
        except ConflictError as error:
            # The amplifier has changed; the model is stored all the same.
            self._warnings.append(error.message)
        result = summarise(model, self._activated)
        if not (usable or result.confound):  # A confound is the cues' fault, and not the user's.
            self._suggestion = _another_paradigm(model)
        self._result = result

    def _note_training(self, done: float) -> None:
        self._training_done = done
        self._announce()


@contextmanager
def _start_of(path: Path, size: int) -> Iterator[Path]:
    """Give a copy of the first `size` bytes of a recording, whose end may be half written."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(shutil.copy(path, folder))
        os.truncate(copy, size)
        yield copy


def _another_paradigm(model: Model) -> Suitability | None:
    """Return the other paradigm that best suits the model's montage, if any can work with it."""
    ranked = rank_paradigms(model.manifest.recorded_channels, model.rate)
    others = (each for each in ranked if each.paradigm != model.paradigm)
    return next((each for each in others if each.fit != "none"), None)
