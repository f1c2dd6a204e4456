"""Training an SSVEP decoder from recordings of labelled selections."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from bci_online.paradigms.ssvep.evaluation import Outcome
from bci_online.paradigms.ssvep.markers import check_codes
from bci_online.paradigms.ssvep.options import TrainingRequest
from bci_online.paradigms.ssvep.training.adaptive import fit_adaptive
from bci_online.paradigms.ssvep.training.correlation import fit_canonical, fit_templates
from bci_online.paradigms.ssvep.training.figures import overview, target_spectra
from bci_online.paradigms.ssvep.training.selections import prepare_runs
from bci_online.paradigms.ssvep.training.validation import validate
from bci_online.signals.recording import Recording
from bci_online.threads import SpareThreads
from bci_online.training.result import TrainingResult

# Each takes the runs, the display's delay and a progress callback, and gives held-out answers too.
_FITS: dict[str, Callable[..., tuple[TrainingResult, list[Outcome]]]] = {
    "auto": fit_adaptive,
    "cca": partial(fit_canonical, bands=1, harmonics=3),
    "fbcca": partial(fit_canonical, bands=5, harmonics=5),
    "etrca": fit_templates,
}


def train(
    recordings: Sequence[Recording],
    request: TrainingRequest,
    progress: Callable[[float], None],
    earlier: Sequence[Recording],
    warnings: list[str],
) -> TrainingResult:
    """Fit and validate a decoder, adding to `warnings` what the user should know."""
    if request.codes:
        check_codes(list(request.codes.items()))
    if earlier:
        warnings.append("SSVEP does not learn from earlier recordings, so they are not used.")
    runs = prepare_runs(recordings, warnings)
    with SpareThreads(1) as other_core:
        spectra = other_core.submit(target_spectra, runs)
        result, outcomes = _FITS[request.method](runs, request.display_delay or 0.0, progress)
    classes, validation, pace = validate(outcomes)
    return replace(
        result,
        params=result.params.model_copy(update={"pace": pace}),
        classes=classes,
        validation=validation,
        figures=overview(runs[0].recording.channels, *spectra.result(), outcomes),
    )
