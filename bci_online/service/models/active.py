"""Activating models, one at a time, and restoring the active one after a restart."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bci_online.errors import BciError, ConflictError, Problem, StorageError
from bci_online.model.model import Model
from bci_online.service.engine.engine import Engine
from bci_online.service.engine.interpreter import keep_from_collection, return_freed_memory
from bci_online.service.learning.owner import model_key
from bci_online.service.models.store import ModelStore
from bci_online.service.monitoring.metrics import Metrics

logger = logging.getLogger(__name__)


class ActiveModelManager:
    """Changes the engine's model, and keeps the store's record of which one is active.

    `chosen` is true once the user has chosen a model, or has chosen to have none. In a service that
    is `embedded` in another program, garbage collection is left alone.
    """

    def __init__(self, store: ModelStore, engine: Engine, metrics: Metrics, embedded: bool) -> None:
        self.store = store
        self._engine, self._metrics = engine, metrics
        self._restore_problem: Problem | None = None
        self.storage_problem: Problem | None = None
        self._must_freeze = not embedded
        self.chosen = False
        self._lock = threading.RLock()
        self._swapping = threading.Lock()  # Brief, so an automatic swap refuses no user's request.

    @property
    def active(self) -> Model | None:
        """The model that is decoding, or None."""
        live = self._engine.live
        return live.model if live else None

    @property
    def problem(self) -> Problem | None:
        """Why the active model cannot be trusted, or why the last one was not restored."""
        if (model := self.active) and model.at_chance:
            message = (
                "The model's validation could not tell it from chance, or from something other "
                "than the user's intent, such as drift. Its answers may be guesses. Calibrate again."
            )
            return Problem("model_at_chance", message)
        return self._restore_problem

    def begin_with(self, model: Model | None, paradigm: str | None, user: str | None) -> None:
        """Activate `model` at start-up, or with None the one that was last active.

        A model that does not fit the amplifier is not refused, because the right amplifier may
        connect later. The status reports it. With `paradigm`, no other paradigm's model is restored,
        and with `user`, no other user's.
        """
        if model:
            self._go_live(model, strict=False, stored=False)
            return
        try:
            model_id, automatic = self.store.last_active()
            last = self.store.get(model_id) if model_id else None
            if last is None:
                return
            own = last.manifest.user
            if paradigm not in (None, last.paradigm):
                logger.info("Model %s is for %s, so it is not restored.", last.id, last.paradigm)
            elif own != user and ((own and user) or (automatic and paradigm)):
                logger.info("Model %s is another user's, so it is not restored.", last.id)
            else:
                self._go_live(last, strict=False, automatic=automatic, restored=True)
        except BciError as error:
            message = f"The model that was active is not restored. {error.message}"
            self._restore_problem = Problem("model_not_restored", message)

    def activate(self, model_id: str) -> Model:
        """Activate a stored model and return it. Raises if it does not fit the amplifier."""
        with self._exclusive():
            model = self.store.get(model_id)
            self._go_live(model, strict=True)
            return model

    def deliver(self, model: Model, activate: bool) -> None:
        """Store a newly trained model, and activate it if `activate` is true."""
        self.store.add(model)
        if activate:
            with self._lock:  # A calibration waits its turn.
                self.activate(model.id)

    def offer(self, starter: Model | None) -> None:
        """Store and activate an automatic starter, or with None withdraw the active one.

        Nothing happens if the user has made a choice of their own.
        """
        if starter:
            self._go_live(starter, strict=False, stored=False, automatic=True)
            return
        with self._swapping:
            if not self.chosen:
                self._engine.swap(None)

    def deactivate(self) -> None:
        """Stop decoding. No model will be restored at a restart."""
        with self._exclusive(), self._swapping:
            self.chosen = True
            self._engine.swap(None)
            self._restore_problem = self.storage_problem = None
            self.store.remember_active(None)

    def delete(self, model_id: str) -> None:
        """Delete a stored model and what it has learned, unless it is the active one."""
        with self._lock:
            if model_id in [model.id for model in (self.active, self._engine.set_aside) if model]:
                raise ConflictError(
                    "model_active",
                    "That model is active. Activate another, or DELETE /api/active-model.",
                )
            key = self._own_key(model_id)
            self.store.delete(model_id)
            if key:
                keeper = self._engine.keeper
                self._engine.between_steps(lambda: keeper.delete_model(key))
                keeper.store.flush()

    def _own_key(self, model_id: str) -> str | None:
        """Return the key of a stored model's learning, or None if another starter shares it."""
        try:
            model = self.store.get(model_id)
        except BciError:
            return model_id  # A damaged model can be deleted too.
        key, alike = model_key(model), (True, model.manifest.user, model.channels)
        others = [s.id for s in self.store.summaries() if (s.starter, s.user, s.channels) == alike]
        shared = any(model_key(self.store.get(id)) == key for id in others if id != model_id)
        return None if shared else key

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        """Hold the lock, or raise if another change of model is under way.

        If swaps queued up, two clients would each be told that their model is active.
        """
        if not self._lock.acquire(blocking=False):
            raise ConflictError(
                "swap_under_way",
                "Another change of model is under way. Check GET /api/active-model, and try again.",
            )
        try:
            yield
        finally:
            self._lock.release()

    def _remember(self, model: Model, stored: bool, automatic: bool) -> None:
        """Record the active model for a restart. A full disk is reported, and stops nothing."""
        try:
            if not stored:
                self.store.add(model)
            self.store.remember_active(model.id, automatic)
            self.storage_problem = None
        except StorageError as error:
            with suppress(StorageError):  # Otherwise a restart would restore the previous model.
                self.store.remember_active(None)
            message = f"The model is active, but a restart will not restore it. {error.message}"
            self.storage_problem = Problem("model_not_remembered", message)

    def _go_live(
        self,
        model: Model,
        strict: bool,
        stored: bool = True,
        automatic: bool = False,
        restored: bool = False,
    ) -> None:
        live = self._engine.prepare(model)
        if strict and live.mismatch and live.connection and not live.connection.closed:
            raise live.mismatch
        with self._swapping:
            if automatic and self.chosen:
                return
            self._remember(model, stored, automatic)
            if self._must_freeze:  # The first model loads numba, and all of its objects.
                self._must_freeze = False
                keep_from_collection()
            if not (automatic or restored):  # Choosing a model says who wears the headset.
                self._engine.keeper.wearer = None
            self._engine.swap(live)
            self.chosen = not automatic
        self._restore_problem = None
        return_freed_memory()
        with self._metrics.health:
            self._metrics.swaps.inc()
        logger.info("Model %s is active.", model.id)
