"""The functions that do in Python what the commands of the same names do."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias, Unpack

from pydantic import BaseModel

from bci_online.decoding.decoder import Decision
from bci_online.decoding.settings import DecoderSettings
from bci_online.library.arguments import as_model, grouped, optional_path, paradigm_name
from bci_online.library.keywords import DecodeKeywords, FilePath, SourceKeywords, TrainKeywords
from bci_online.library.messages import python_errors, warn
from bci_online.model.model import Model
from bci_online.operations.decoding import Decoding
from bci_online.operations.inputs import read_one
from bci_online.operations.listener import Listener
from bci_online.operations.training import (
    new_model_warnings,
    starter_model,
    train_model,
    training_request,
)
from bci_online.paradigms import DEFAULT_PARADIGM
from bci_online.paradigms.options import UserName, flags_of
from bci_online.signals.overrides import FileOverrides
from bci_online.signals.recording import Recording
from bci_online.training.request import TrainingOptions


class MneData(Protocol):
    """An MNE Raw or Epochs. MNE ships no types, and its own classes would match any value."""

    @property
    def ch_names(self) -> Any:
        """The names of its channels."""

    def get_data(self) -> Any:
        """Return its samples."""


Source: TypeAlias = FilePath | MneData | Recording
Sources: TypeAlias = Source | Iterable[Source]
Classes: TypeAlias = str | Mapping[Any, str] | Iterable[str | int]

_LISTENER = Listener(warn)


class _OwnKeywords(BaseModel):
    """The keywords that belong to no group of options, and so would otherwise go unchecked."""

    user: UserName | None = None
    rest: str | None = None
    one_sitting: bool = False


def read_recording(recording: Source, **options: Unpack[SourceKeywords]) -> Recording:
    """Read a file, or an MNE Raw or Epochs, as EEG in microvolts with its markers.

    `channels`, `rate`, `unit` and `dialect` correct what it says about itself. `stream` and
    `markers` choose among an XDF file's streams, `variable` among a file's arrays, and `events`
    gives an event table. Whatever is guessed or left out is named in a `BciWarning`.
    """
    with python_errors():
        (source,) = grouped(read_recording, options, FileOverrides.model_fields)
        result = read_one(recording, source)
    warn(result.warnings)
    return result


def load_model(path: FilePath, home: FilePath | None = None) -> Model:
    """Open and check a model, given its file or the id under which it is stored.

    An id is looked up in `home`, which defaults to BCI_ONLINE_HOME or else your data folder.
    Raises `BciError`, naming the cause, if the model cannot be used.
    """
    with python_errors():
        return as_model(path, home)


def train(
    recordings: Sources,
    paradigm: str = DEFAULT_PARADIGM,
    *,
    method: str = "auto",
    recipe: FilePath | Mapping[str, Any] | None = None,
    classes: Classes | None = None,
    earlier: Sources | None = None,
    user: str | None = None,
    **options: Unpack[TrainKeywords],
) -> Model:
    """Train and cross-validate a model on labelled recordings, as `bci-online train` does.

    Args:
        recordings: A path, an MNE Raw or Epochs, or a `Recording`; or a list of them.
        paradigm: `imagery`, `p300` or `ssvep`.
        method: One of the paradigm's methods.
        recipe: In place of `method`, a recipe's TOML file, or the same as a dictionary.
        classes: The markers that are trials, and their classes, such as `{"T1": "left"}`.
        earlier: Older recordings, which are learned from but are not part of the score.
        user: Whose model this is.
        **options: `trial_seconds`, `window_seconds` and `rest` for imagery, `display_delay` for
            the spellers, and those of `read_recording`.

    Returns:
        The model, also if it scored at chance. Then it warns, and `usable` is false.

    Raises:
        BciError: If an argument is wrong, or the recordings cannot be trained on.
    """
    with python_errors():
        training, source = grouped(
            train, options, flags_of(TrainingOptions), FileOverrides.model_fields
        )
        stages = recipe if isinstance(recipe, Mapping) else optional_path(recipe, "recipe")
        name = paradigm_name(paradigm, "Give several recordings as one list.")
        request = training_request(name, method, stages, classes, user, training)
        model = train_model(recordings, earlier, request, source, _LISTENER)
    warn(new_model_warnings(model, "The model is returned all the same."))
    return model


def starter(
    paradigm: str = DEFAULT_PARADIGM,
    *,
    like: Source | None = None,
    classes: str | Iterable[str] | None = None,
    user: str | None = None,
    **options: Unpack[SourceKeywords],
) -> Model:
    """Make a model that needs no calibration, as `bci-online starter` does.

    It is for the channels and the rate of the recording `like`, which needs no markers, or else
    for `channels` at `rate` Hz. `classes` names imagery's movements. The other options are those
    of `read_recording`. A starter has seen nobody's EEG, so its `score` and `usable` are None.
    """
    with python_errors():
        (source,) = grouped(starter, options, FileOverrides.model_fields)
        user = _OwnKeywords(user=user).user
        name = paradigm_name(paradigm, "Give a recording as `like=`.")
        model = starter_model(name, like, classes, user, source)
    warn(model.manifest.warnings)
    return model


def decode(
    model: Model | FilePath,
    recordings: Sources,
    *,
    classes: Classes | None = None,
    save_learned: FilePath | None = None,
    home: FilePath | None = None,
    **options: Unpack[DecodeKeywords],
) -> list[Decision]:
    """Return the decisions of the live decoder on a recording, as `bci-online decode` does.

    Args:
        model: A `Model`, a model file, or the id of a model that is stored in `home`. It learns
            through the recording as it would live, unless `adapt=False`, but is never changed.
        recordings: A path, an MNE Raw or Epochs, or a `Recording`. Each of a list is decoded
            afresh, so `seq` and `time` start again.
        classes: The markers that are trials, and their classes, if not the model's own.
        save_learned: A new model file to write, with what was learned in one recording.
        home: The folder of stored models.
        **options: The decoder settings, and those of `read_recording`.
    """
    with python_errors():
        decoding = _decoding(decode, model, classes, home, options)
        if target := optional_path(save_learned, "save_learned"):
            return list(decoding.decode(recordings, target))
        return list(decoding.decode_each(recordings))


def evaluate(
    model: Model | FilePath,
    recordings: Sources,
    *,
    classes: Classes | None = None,
    rest: str | int | None = None,
    one_sitting: bool = False,
    home: FilePath | None = None,
    **options: Unpack[DecodeKeywords],
) -> dict[str, Any]:
    """Decode labelled recordings, and return the dictionary of `bci-online evaluate --json`.

    The arguments are those of `decode`. `rest` is the marker of rest periods, if not the model's.
    With `one_sitting`, what is learned in each recording is carried into the next.
    """
    with python_errors():
        marker = None if rest is None else str(rest)
        own = _OwnKeywords(rest=marker, one_sitting=one_sitting)
        decoding = _decoding(evaluate, model, classes, home, options)
        result, _ = decoding.evaluate(recordings, own.rest, own.one_sitting)
    return json.loads(json.dumps(result))  # Lists for tuples, and Python's numbers for NumPy's.


def _decoding(
    function: Any, model: object, classes: object, home: object, options: Mapping[str, Any]
) -> Decoding:
    given, source = grouped(
        function, options, flags_of(DecoderSettings), FileOverrides.model_fields
    )
    settings = DecoderSettings(**given)
    return Decoding(as_model(model, home), settings, classes, source, _LISTENER)
