"""Training a model from recordings, for any paradigm."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from warnings import catch_warnings, filterwarnings

from threadpoolctl import threadpool_limits

from bci_online.dialects.translator import translated
from bci_online.errors import BciError
from bci_online.model.model import Model
from bci_online.model.signature import Signature
from bci_online.paradigms import get_paradigm
from bci_online.plugins import clash_warnings
from bci_online.signals.recording import Protocol, Recording
from bci_online.signals.stray_markers import naming_stray_markers
from bci_online.threads import SpareThreads
from bci_online.training.plugins import check_plugins
from bci_online.training.repeats import count_once
from bci_online.training.request import TrainingRequest


def train(
    recordings: Sequence[Recording],
    request: TrainingRequest,
    progress: Callable[[float], None] = lambda done: None,
    earlier: Sequence[Recording] = (),
) -> Model:
    """Fit and validate a model. EEG that occurs twice counts once, and a copied file is refused.

    `earlier` are the user's older recordings: they are learnt from, but the score is today's.
    """
    check_plugins(request.names_used)
    first, given = recordings[0], [*recordings, *earlier]
    request = _with_protocol(request, first.protocol)
    recordings = _with_epochs_read(recordings, request)
    warnings = list(dict.fromkeys(text for recording in recordings for text in recording.warnings))
    recordings = [translated(today, request.codes, only_codes=True) for today in recordings]
    earlier = [_by_own_codes(old, request) for old in earlier]
    signature, repeats = Signature.of([*recordings, *earlier]), list[str]()
    counted = count_once([*recordings, *earlier], signature, repeats, len(recordings))
    recordings, earlier = counted[: len(recordings)], counted[len(recordings) :]
    warnings += repeats + clash_warnings(request.names_used)
    fit = get_paradigm(request.paradigm).training.train
    with quiet_fitting(), naming_stray_markers(warnings), SpareThreads(1) as other_core:
        fingerprints = other_core.map(Recording.fingerprint, given)
        try:
            trained = fit(recordings, request, progress, earlier, warnings)
        except BciError as error:
            if repeats and error.code == "too_few_trials":
                raise BciError(error.code, " ".join([*repeats, error.message])) from error
            raise
    return trained.to_model(
        first.rate,
        user=request.user,
        method=request.method_name,
        recorded_channels=list(first.channels),
        warnings=warnings,
        trained_on=list(dict.fromkeys(fingerprints)),
        signature=signature,
        recordings=[Path(recording.name).name for recording in recordings],
    )


def counted_once(
    recording: Recording, request: TrainingRequest, warnings: list[str]
) -> list[Recording]:
    """Return what `train` would fit to, given only this recording, whose markers are our own."""
    recordings = _with_epochs_read([recording], request)
    warnings += [text for text in recordings[0].warnings if text not in warnings]
    return count_once(recordings, Signature.of(recordings), warnings)


@contextmanager
def quiet_fitting() -> Iterator[None]:
    """Fit on one thread and with no warnings of slow convergence."""
    # The matrices are small, and the folds use the cores.
    with threadpool_limits(1), catch_warnings():
        filterwarnings("ignore", ".*[Cc]onverge")  # The validation tells if a fit is good enough.
        yield


def _with_epochs_read(recordings: Sequence[Recording], request: TrainingRequest) -> list[Recording]:
    """Return the recordings, with those that are epochs as the paradigm reads them."""
    epoched = [recording for recording in recordings if recording.epoched]
    part = get_paradigm(request.paradigm).epochs if epoched else None
    read = iter(part.for_training(epoched, request) if part else epoched)
    return [next(read) if recording.epoched else recording for recording in recordings]


def _by_own_codes(old: Recording, request: TrainingRequest) -> Recording:
    """Translate an earlier recording's markers by its own codes, or else by today's."""
    own = old.protocol if old.protocol and old.protocol.paradigm == request.paradigm else None
    codes = (own and own.codes) or request.codes
    return replace(translated(old, codes, only_codes=True), protocol=own)


def _with_protocol(request: TrainingRequest, protocol: Protocol | None) -> TrainingRequest:
    """Fill in what the user left open from what the recording says about itself."""
    if protocol is None or protocol.paradigm != request.paradigm:
        return request
    recorded: dict[str, object] = {"trial_seconds": protocol.trial_seconds}
    recorded["display_delay"] = protocol.display_delay
    if request.codes is None:
        recorded |= {"codes": protocol.codes or None, "rest": protocol.rest}
    recorded = {key: value for key, value in recorded.items() if getattr(request, key) is None}
    return request.model_copy(update=recorded)
