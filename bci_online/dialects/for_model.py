"""A recording's markers as one model reads them."""

from collections.abc import Mapping
from dataclasses import replace

from bci_online.decoding.markers import marker_key
from bci_online.dialects.translator import translated
from bci_online.errors import BciError, listing
from bci_online.model.model import Model
from bci_online.paradigms import get_paradigm
from bci_online.signals.recording import Marker, Recording


def with_model_markers(
    model: Model,
    recording: Recording,
    codes: Mapping[str, str] | None = None,
    rest: str | None = None,
    shape: tuple[int, int] | None = None,
) -> Recording:
    """Return the recording with its markers translated into those that the model understands.

    `codes` maps markers to classes in place of the model's own mapping, `rest` is the marker of
    rest periods, and `shape` is a speller's rows and columns.
    """
    recording = translated(recording, codes or model.codes, only_codes=bool(codes), shape=shape)
    if codes:
        recording = replace(recording, markers=_relabel(model, recording, codes, rest))
    epochs = get_paradigm(model.paradigm).epochs if recording.epoched else None
    return epochs.for_model(recording, model) if epochs else recording


def _relabel(
    model: Model, recording: Recording, codes: Mapping[str, str], rest: str | None
) -> list[Marker]:
    """Return the markers with `codes` renamed to the model's classes, and no other trial cues."""
    known = {marker_key(name): name for name in model.classes}
    unknown = [name for name in codes.values() if marker_key(name) not in known]
    if unknown:
        raise BciError(
            "bad_classes",
            f"The model has no class {listing(unknown)}. Use {listing(model.classes)} in --classes.",
        )
    names = {marker_key(code): known[marker_key(name)] for code, name in codes.items()}
    if rest:
        names.setdefault(marker_key(rest), rest)
    own = set(map(marker_key, model.codes))
    # A marker that only the model takes as a trial stays, blank, because it ends a rest period.
    return [
        marker._replace(text=names.get(key, "" if key in own else marker.text))
        for marker in recording.markers
        for key in [marker_key(marker.text)]
    ]
