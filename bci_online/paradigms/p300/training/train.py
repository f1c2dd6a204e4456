"""Training a P300 decoder from recordings of labelled flashes."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from bci_online.decoding.markers import FLASH_CLASSES
from bci_online.paradigms.p300.markers import labelled_selections
from bci_online.paradigms.p300.options import TrainingRequest
from bci_online.paradigms.p300.params import P300Params
from bci_online.paradigms.p300.training.adaptive import AdaptiveEstimator
from bci_online.paradigms.p300.training.epochs import Binning, cut_flashes
from bci_online.paradigms.p300.training.estimator import FlashEstimator
from bci_online.paradigms.p300.training.evidence import fit_score_model, forecast
from bci_online.paradigms.p300.training.figures import choices, overview
from bci_online.paradigms.p300.training.interpolation import fit_interpolation
from bci_online.paradigms.p300.training.methods import P300Method, find_method
from bci_online.paradigms.p300.training.requirements import choose_flash_codes
from bci_online.paradigms.p300.training.validation import Estimator, fit_and_validate
from bci_online.signals.recording import Recording
from bci_online.training.result import TrainingResult

# One round of a 6x6 grid, for the forecast when the flashes name no items.
_ROWS_AND_COLUMNS = [range(row, row + 6) for row in range(0, 36, 6)] + [
    range(c, 36, 6) for c in range(6)
]


def make_estimator(binning: Binning, method: P300Method) -> Estimator:
    """Return a method's unfitted estimator."""
    if method.classifier == "adaptive":
        return AdaptiveEstimator(binning)
    return FlashEstimator(binning, method)


def train(
    recordings: Sequence[Recording],
    request: TrainingRequest,
    progress: Callable[[float], None],
    earlier: Sequence[Recording],
    warnings: list[str],
) -> TrainingResult:
    """Fit and validate a speller, adding to `warnings` what the user should know."""
    method, delay = find_method(request.method), request.display_delay or 0.0
    codes = choose_flash_codes(recordings, request.codes, warnings)
    epochs = cut_flashes(recordings, earlier, method, codes, delay, warnings)
    selections = [s for recording in recordings for s in labelled_selections(recording.markers)]
    targets = {selection.target for selection in selections} - {"none"}
    estimator, held_out, validation = fit_and_validate(
        make_estimator(epochs.binning, method), epochs, progress, one_target=len(targets) == 1
    )
    if held_out.is_target.mean() > 0.6:
        warnings.append("Most flashes are targets, but targets are rare. Are the classes swapped?")
    score_model = fit_score_model(held_out, validation.usable)
    if selections:
        longest = max(selections, key=lambda selection: len(selection.flashes))
        predicted = forecast(held_out, score_model, longest.items, longest.first_round())
    else:
        predicted = forecast(held_out, score_model, 36, _ROWS_AND_COLUMNS)
    fitted: dict[str, Any] = (
        {"adaptive": estimator.params_}
        if isinstance(estimator, AdaptiveEstimator)
        else {"scorer": estimator.scorer_, "score_model": score_model}
    )
    return TrainingResult(
        params=P300Params(display_delay=delay, codes=codes, forecast=predicted, **fitted),
        recipe={
            k: list(v) if isinstance(v, tuple) else v
            for k, v in asdict(method).items()
            if v and k != "channels"
        },
        channels=epochs.binning.channels,
        classes=FLASH_CLASSES,
        validation=validation,
        figures=overview(epochs, predicted),
        choices=choices(estimator, epochs),
        interpolation=fit_interpolation(estimator, epochs),
    )
