"""Opening the models, recordings and classes that an operation is given."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from bci_online.decoding.markers import split_classes
from bci_online.errors import BciError
from bci_online.model.model import Model, is_model_id
from bci_online.paradigms import get_paradigm
from bci_online.signals.overrides import FileOverrides
from bci_online.signals.recording import Recording

Options = Mapping[str, Any]  # The options of one group that the user has set.


def open_model(file_or_id: str, home: Path | None) -> Model:
    """Open a model file, or the model with this id that is stored in `home`."""
    if not is_model_id(file_or_id):
        return Model.load(file_or_id)
    from bci_online.service.models.store import ModelStore
    from bci_online.service.settings import load_settings

    return ModelStore(load_settings({"home": home}).home).find(file_or_id)


def read_each(sources: Any, source: Options, keep: Sequence[str] = ()) -> Iterator[Recording]:
    """Yield the recordings of one source or of several, reading each only when it is needed.

    Raises `BciError` if there is none.
    """
    from bci_online.recordings.sources import each_recording

    found = False
    for recording in each_recording(sources, FileOverrides(**source), keep):
        found = True
        yield recording
    if not found:
        raise BciError("no_recording", "The list of recordings is empty. Give at least one.")


def read_for_training(
    sources: Any, earlier: Any, source: Options
) -> tuple[list[Recording], list[Recording]]:
    """Return the recordings to train on, without any channel that one marks bad, and the earlier ones."""
    from bci_online.recordings.sources import events_for_each, list_sources, without_bad_channels

    own, old = list_sources(sources), [] if earlier is None else list_sources(earlier)
    for_own = for_old = source
    if old and source.get("events") is not None:
        events = events_for_each(source["events"], len(own) + len(old))
        for_own, for_old = (
            {**source, "events": e} for e in (events[: len(own)], events[len(own) :])
        )
    recordings = without_bad_channels(list(read_each(own, for_own)))
    return recordings, list(read_each(old, for_old, recordings[0].channels)) if old else []


def read_one(given: Any, source: Options, keep: Sequence[str] = ()) -> Recording:
    """Return the recording of a path, an MNE object or a `Recording`."""
    from bci_online.recordings.sources import as_recording

    if isinstance(given, list | tuple):
        if len(given) != 1:
            raise BciError("bad_recording", f"Give one recording here, not a list of {len(given)}.")
        (given,) = given
    return as_recording(given, FileOverrides(**source), keep)


def class_codes(classes: object, paradigm: str) -> dict[str, str] | None:
    """Return the map from marker to class, as the paradigm checks it, or None for None.

    `classes` is a text such as `T1=left,T2=right`, a mapping, or a list of names.
    """
    if classes is None:
        return None
    if isinstance(classes, str):
        pairs = split_classes(classes)
    elif isinstance(classes, Mapping):
        if not all(isinstance(name, str) for name in classes.values()):
            raise _bad_classes(" Each class is a text; MNE's event_id is the other way round.")
        pairs = [(_marker(code), name) for code, name in classes.items()]
    elif isinstance(classes, Iterable) and not isinstance(classes, bytes):
        pairs = [(_marker(name), _marker(name)) for name in classes]
    else:
        raise _bad_classes()
    if not pairs:
        raise _bad_classes()
    return get_paradigm(paradigm).markers.check_codes(pairs)


def _marker(value: object) -> str:
    if isinstance(value, str) or (hasattr(value, "__float__") and not isinstance(value, Iterable)):
        return str(value)
    raise _bad_classes()


def _bad_classes(hint: str = "") -> BciError:
    return BciError(
        "bad_classes",
        'Give the classes as a dictionary from marker to class, such as {"T1": "left", 770: '
        '"right"}, or as a list of markers.' + hint,
    )
