"""The service as a whole: its parts put together, started and stopped."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from threadpoolctl import threadpool_limits

from bci_online.errors import BciError, ConflictError, Problem
from bci_online.model.model import Model
from bci_online.outputs.base import Output
from bci_online.outputs.queued import QueuedOutput
from bci_online.outputs.replies import Replies
from bci_online.python_words import in_python_words
from bci_online.service import holds
from bci_online.service.calibration.app_training import AppTraining
from bci_online.service.calibration.calibrations import Calibrations
from bci_online.service.calibration.last_checks import LastChecks
from bci_online.service.engine.adaptation import Adaptation
from bci_online.service.engine.engine import Engine
from bci_online.service.engine.interpreter import prefer_latency
from bci_online.service.engine.publisher import Publisher
from bci_online.service.engine.speller import Speller
from bci_online.service.inputs.amplifier import Amplifier
from bci_online.service.inputs.board import BoardInput
from bci_online.service.inputs.marker_router import MarkerRouter
from bci_online.service.language.language import Language
from bci_online.service.learning.folder import LearnedFolder
from bci_online.service.learning.keeper import Keeper
from bci_online.service.learning.store import LearnedStore
from bci_online.service.models.active import ActiveModelManager
from bci_online.service.models.reports import Reports
from bci_online.service.models.starters import AutomaticStarter, flat_channels
from bci_online.service.models.store import ModelStore
from bci_online.service.monitoring import status
from bci_online.service.monitoring.compiling import CompileProgress
from bci_online.service.outputs import make_outputs
from bci_online.service.recording.recordings import Recordings
from bci_online.service.sending import Sending, TargetView
from bci_online.service.settings import Settings, configured_job
from bci_online.speller.keyboard import Keyboard
from bci_online.streams.connection import Connection
from bci_online.streams.marker_receiver import MarkerReceiver
from bci_online.training.starter import make_starter, require_starter

logger = logging.getLogger(__name__)


class Service:
    """All the parts of the service, connected. Nothing runs until `running` is entered.

    `model` takes the place of the one that the settings name, and `outputs` are added to the usual
    ones. If the service is `embedded` in another program, it does not tune the interpreter, and
    its log names keywords in place of flags.
    """

    def __init__(
        self,
        settings: Settings,
        model: Model | None = None,
        outputs: Sequence[Output] = (),
        embedded: bool = False,
    ) -> None:
        self.settings, self._embedded = settings, embedded
        self.store = ModelStore(settings.home)
        self._first = self._first_model(model)
        self._learned = LearnedStore(LearnedFolder(settings.home))
        self.reports = Reports()
        replies = Replies(settings.output, settings.emit)
        self.sending = Sending(
            settings,
            self._why_held,
            lambda t: holds.is_stale(self.engine, t),
            self._announce_targets,
        )
        own = map(QueuedOutput, [*make_outputs(settings), *outputs])
        self.publisher = Publisher([*own, *replies.queues, *self.sending.queues])
        try:
            self._connect_parts(replies)
        except BaseException:
            self.discard()
            raise

    def discard(self) -> None:
        """Close the streams of a service that will never run."""
        self.publisher.start()  # Each output closes on its own thread.
        self.publisher.stop()

    def _connect_parts(self, replies: Replies) -> None:
        settings, publisher = self.settings, self.publisher
        publisher.on_decision = self.sending.take
        self.engine: Engine = Engine(
            lambda: self.amplifier.receiver.connection,
            settings.decoder_settings,
            Keyboard(None, settings.language_prior),
            publisher,
            Keeper(self._learned, settings.user),
            self._announce_changes,
        )
        engine = self.engine
        self.models = ActiveModelManager(self.store, engine, publisher.metrics, self._embedded)
        self._starter = (
            AutomaticStarter(settings.paradigm, settings.user, engine, self.models)
            if settings.paradigm
            else None
        )
        self.speller = Speller(engine, publisher, settings)
        self.language = Language(engine, self.speller, settings)
        self.adaptation = Adaptation(engine)
        self.recordings = Recordings(settings.home, engine)
        checks = LastChecks(settings.home, engine.keeper.amplifier_digest)
        self.calibrations = Calibrations(
            engine, publisher, self.models, self.recordings, self.signal, checks
        )
        self._app_training = AppTraining(engine, self.recordings, self.calibrations, self.signal)
        self.marker_router = MarkerRouter(
            engine, self.calibrations, self.recordings, replies, self._app_training
        )
        self.marker_router.set_dialect(settings.dialect)
        job = configured_job(settings)
        # A board's driver applies the channel names, so that other recorders get them too.
        from_board = {"stream": job.source_id, "channels": None} if job else {}
        self.amplifier: Amplifier = Amplifier(
            settings.model_copy(update=from_board),
            engine,
            self.recordings,
            self.calibrations,
            self._app_training,
        )
        self.board = BoardInput(job, self.amplifier, self.calibrations)
        self.markers = self._marker_receiver(settings.markers)
        self._compiling = CompileProgress()
        self._announced: tuple[object, ...] = ()
        self._logged: list[Problem] = self._problems()
        self._markers_lock, self._starter_lock = threading.Lock(), threading.Lock()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Start the service's threads and its first model, and stop them when the context ends."""
        for part in (
            self.publisher,
            self.sending,
            self._learned,
            self.language,
            self.speller,
            self.engine,
            self.amplifier.receiver,
            self.markers,
            self.board,
        ):
            part.start()
        try:
            # BLAS threads only add jitter to matrices this small.
            one_thread = nullcontext() if self._embedded else threadpool_limits(1)
            with one_thread, self._compiling.watching():
                self.models.begin_with(self._first, self.settings.paradigm, self.settings.user)
                if self._starter:
                    self._starter.start()
                if not self._embedded:
                    prefer_latency()
                yield
        finally:
            self.sending.halt()
            if self._starter:
                self._starter.stop()
            self.amplifier.receiver.stop()
            self.markers.stop()
            with self.calibrations.lock:
                self._app_training.abandon("the service stopped")
            if calibration := self.calibrations.under_way:
                calibration.cancel()
            self.recordings.finish_all()
            self.engine.stop()
            self.speller.stop()
            self.language.stop()
            self._learned.stop()
            self.amplifier.receiver.join()
            self.markers.join()
            self.sending.stop()
            self.publisher.stop()
            self.board.stop()

    def _first_model(self, given: Model | None) -> Model | None:
        wanted, paradigm = given.id if given else self.settings.model, self.settings.paradigm
        model = given or (self.store.find(wanted) if wanted else None)
        if model and paradigm not in (None, model.paradigm):
            raise BciError(
                "bad_setting",
                f"The model {wanted} is for {model.paradigm}, but --paradigm is {paradigm}. "
                "Leave one of the two out.",
            )
        user, own = self.settings.user, model.manifest.user if model else None
        if user and own and user != own:
            raise BciError(
                "bad_setting",
                f"The model {wanted} belongs to {own}, but --user is {user}. "
                "Leave one of the two out.",
            )
        return model

    def signal(self) -> Connection:
        """Return the amplifier's connection, or raise `ConflictError` if no EEG is arriving."""
        connection = self.engine.connection
        if connection is None or connection.silent or connection.rate_problem:
            raise self._no_signal("Recording needs EEG.")
        return connection

    def _no_signal(self, need: str) -> ConflictError:
        causes = [self.amplifier.receiver.problem, *status.signal_problems(self.engine)]
        causes = self.board.explain(causes)
        cause = next((p.message for p in causes if p), "It is still connecting; try again.")
        return ConflictError("no_signal", f"{need} {cause}")

    def store_starter(self, paradigm: str, user: str | None) -> Model:
        """Make a starter for the connected amplifier, and store it unless an equal one is there."""
        require_starter(paradigm)
        connection = self.engine.connection
        if connection is None or connection.closed:
            raise self._no_signal("A starter is made for the amplifier, so one must be connected.")
        flat, user = flat_channels(connection), user or self.settings.user
        model = make_starter(paradigm, connection.channels, connection.rate, user=user, faulty=flat)
        with self._starter_lock:
            self.store.add(model := self.store.same_as(model))
        return model

    def choose_markers(self, name: str | None) -> None:
        """Take markers from the stream called `name`, or with None from the only one."""
        with self._markers_lock:
            if name == self.markers.wanted and not self.markers.claim.refusing:
                return
            self.markers.stop()
            self.markers.join()
            self.markers = self._marker_receiver(name)
            self.amplifier.marker_stream = name
            self.markers.start()

    def _marker_receiver(self, name: str | None) -> MarkerReceiver:
        receiver = MarkerReceiver(
            name, self.marker_router.take_from_stream, self.marker_router.on_stream_start
        )
        receiver.on_end = self.marker_router.on_stream_end
        return receiver

    def status(self) -> status.Status:
        """Return the service's present state and problems."""
        engine, model = self.engine, self.models.active
        connection, calibration = engine.connection, self.calibrations.under_way
        recordings = self.recordings.under_way
        capturing = [calibration.path.stem] if calibration and calibration.capture else []
        return status.Status(
            state=status.state_of(engine),
            model=model.id if model else None,
            user=model.manifest.user if model else None,
            paradigm=model.paradigm if model else None,
            starter=bool(model and model.is_starter),
            lessons=engine.keeper.lessons,
            problems=self._problems(),
            compiling=self._compiling.under_way,
            calling=self.speller.calling,
            check=self.calibrations.checks.status(model),
            source=status.describe_source(connection, engine.live) if connection else None,
            board=self.board.status,
            markers=self.markers.connected,
            quality=status.recent_quality(connection) if connection else [],
            latency=status.describe_latency(self.publisher.metrics, engine.skipped_steps),
            calibration=calibration.id if calibration else None,
            recording=recordings[0] if recordings else None,
            recordings=recordings + capturing,
        )

    def _problems(self) -> list[Problem]:
        problems = [
            *self.speller.problems,
            *self.amplifier.problems,
            self.markers.problem,
            self.markers.claim.problem,
            status.second_marker_stream(self.markers),
            self.marker_router.problem,
            self.marker_router.timing.problem,
            self.models.problem,
            self.calibrations.checks.problem(self.models.active),
            self._starter.problem if self._starter else None,
            self.models.storage_problem,
            *self.engine.keeper.problems,
            *self.language.problems,
            *self.recordings.problems,
            self.engine.failure,
            *self.publisher.problems,
            *status.signal_problems(self.engine),
        ]
        return [problem for problem in dict.fromkeys(self.board.explain(problems)) if problem]

    def _why_held(self) -> str | None:
        calibrating = self.calibrations.capture is not None or self._app_training.is_recording
        return holds.why_held(self.engine, calibrating)

    def _announce_targets(self, targets: list[TargetView]) -> None:
        self.publisher.hub.publish("outputs", {"targets": [t.model_dump() for t in targets]})

    def _announce_changes(self) -> None:
        """Log new problems, and publish the status if it has changed. For the decoding thread."""
        calibration = self.calibrations.under_way
        self.speller.sync(paused=self.calibrations.capture is not None)
        self.sending.sync_text(lambda: self.engine.keyboard.text)
        self.language.keep()
        if calibration and calibration.capture:
            self.engine.note_wearer(calibration.user)
        problems = self._problems()
        now = (
            status.state_of(self.engine),
            self.models.active,
            self._compiling.under_way,
            self.calibrations.checks.is_due(self.models.active),
            self.markers.connected,
            calibration,
            self.recordings.under_way,
            problems,
        )
        if now == self._announced:
            return
        for problem in problems:
            if problem not in self._logged:
                message = problem.message
                logger.warning("%s", in_python_words(message) if self._embedded else message)
        self._announced, self._logged = now, problems
        self.publisher.hub.publish_lazily("status", lambda: self.status().model_dump(mode="json"))
