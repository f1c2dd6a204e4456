"""A trained model: opened, checked, and turned into decoders."""

import hashlib
import json
import re
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from pydantic import ValidationError

from bci_online.decoding.components import StoredArrays
from bci_online.decoding.decoder import Decoder
from bci_online.decoding.history import History
from bci_online.decoding.params import ModelParams
from bci_online.decoding.settings import DecoderSettings
from bci_online.dsp.kernel import Floats
from bci_online.errors import BciError, describe_invalid
from bci_online.files import (
    MAX_NESTING,
    as_path,
    check_model_target,
    check_page_target,
    is_too_deep,
    read_bytes,
    write_atomically,
)
from bci_online.model import archive
from bci_online.model.manifest import FORMAT_VERSION, Manifest
from bci_online.paradigms import get_paradigm
from bci_online.python_words import in_python_words, require_keywords
from bci_online.speller.keyboard import Keyboard
from bci_online.speller.layout import find_layout, folders_beside
from bci_online.speller.links import linked_layouts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_MANIFEST_BYTES = 4 << 20

_Params = TypeVar("_Params", bound=ModelParams)


class Model:
    """A trained model, checked and ready to make decoders.

    `data` is a model file's content, and `name` is what to call it in an error. Raises `BciError`
    if the file is damaged or is from a newer release.
    """

    def __init__(self, data: bytes, name: str = "The model") -> None:
        if isinstance(data, str | PathLike):
            raise BciError("bad_model", "To open a model's file, call bci_online.load_model(path).")
        self.data = data
        try:
            text, arrays = archive.unpack(data)
            self.manifest = _parse(text, arrays, name)
            _check_probe(self.manifest)
            self.id = hashlib.sha256(text).hexdigest()[:12]
            self.lessons = 0  # How many it had learned from in use when it was saved.
            if self.manifest.learned:  # Only a decoder can tell whether these arrays fit.
                self.lessons = self._decoder(0, DecoderSettings(), Keyboard()).lessons
        except ValueError as error:
            cause = (
                describe_invalid(error.errors()) if isinstance(error, ValidationError) else error
            )
            raise BciError(
                "bad_model", f"{name} cannot be used: {cause}. Copy it again, or train a new model."
            ) from error

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Open a model file."""
        return cls(read_bytes(Path(path), archive.MAX_MODEL_BYTES), str(path))

    @classmethod
    def from_manifest(cls, manifest: Manifest) -> Self:
        """Return the model that a manifest describes, packed and checked as its file would be."""
        arrays: dict[str, Floats] = {}
        text = manifest.model_dump_json(context=arrays, indent=1)
        return cls(archive.pack(text.encode(), arrays))

    def __repr__(self) -> str:
        classes = f" for {'/'.join(self.classes)}" if self.classes else ""
        if self.score is None:
            standing = "a starter, not checked" if self.is_starter else "not validated"
        else:
            standing = f"score {self.score:.2f}, {'usable' if self.usable else 'not usable'}"
        return (
            f"<Model {self.id}: {self.paradigm} ({self.method}){classes}, "
            f"{len(self.channels)} channels at {self.rate:g} Hz, {standing}>"
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write its file. Raises `BciError` rather than replace a file that is not a model."""
        target = as_path(path, "path")
        check_model_target(target)
        write_atomically(target, self.data)

    def summary(self) -> dict[str, Any]:
        """Return the dictionary of `train --json`, with its `interval`, `confusion` and `verdict`."""
        from bci_online.model.summary import summarise  # It imports this module.

        return json.loads(summarise(self).model_dump_json(exclude={"active"}))

    def report(self, path: str | PathLike[str] | None = None) -> str:
        """Return its report as an HTML page, which a notebook shows, and write it to any `path`."""
        from bci_online.report.notebook import Page  # Late: only drawing needs MNE and matplotlib.
        from bci_online.report.page import render_report

        if target := None if path is None else as_path(path, "path"):
            check_page_target(target)
        page = Page(render_report(self))
        if target:
            write_atomically(target, page.encode())
        return page

    def figures(self) -> "dict[str, Figure]":
        """Return its report's plots as matplotlib figures, by title."""
        from bci_online.report.notebook import plot_figures

        return plot_figures(self)

    @property
    def score(self) -> float | None:
        """Its cross-validated balanced accuracy, or AUC for the P300. None if it has no validation."""
        return self.manifest.validation.score if self.manifest.validation else None

    @property
    def usable(self) -> bool | None:
        """Whether its score is beyond chance and drift. None if it has no validation, as a starter."""
        return self.manifest.validation.usable if self.manifest.validation else None

    @property
    def channels(self) -> list[str]:
        """The labels of the channels that its decoders take, in their order."""
        return list(self.manifest.channels)

    @property
    def classes(self) -> list[str]:
        """The names of its classes, in the order of its scores."""
        return list(self.manifest.classes)

    @property
    def codes(self) -> dict[str, str]:
        """The class of every marker that names one, including the class names themselves."""
        return {name: name for name in self.classes} | self.manifest.decoder.codes

    @property
    def rate(self) -> float:
        """The sampling rate that its decoders take, in Hz."""
        return self.manifest.rate

    @property
    def method(self) -> str:
        """The name of the method that trained it."""
        return self.manifest.method

    @property
    def paradigm(self) -> str:
        """The name of its paradigm, such as `imagery` or `p300`."""
        return self.manifest.decoder.paradigm

    @property
    def is_starter(self) -> bool:
        """Whether it was made from a montage alone, and so has never been scored on anyone."""
        return self.manifest.starter

    @property
    def at_chance(self) -> bool:
        """Whether it was validated and did not score beyond chance or drift."""
        return self.manifest.validation is not None and not self.manifest.validation.usable

    @property
    def adapts(self) -> bool:
        """Whether its decoders can follow drift."""
        return self.params.adapts

    @property
    def params(self) -> ModelParams:
        """The paradigm's part of the model file."""
        return self.manifest.decoder

    def params_as(self, kind: type[_Params]) -> _Params:
        """Return `params` as its paradigm's own class. Raises TypeError if it is another's."""
        if not isinstance(params := self.params, kind):
            raise TypeError(f"The model is for {self.paradigm}, so it holds no {kind.__name__}.")
        return params

    def decoder(self, **settings: float | bool | str | None) -> Decoder:
        """Return a new decoder. docs/decoding.md and docs/speller.md list the settings."""
        require_keywords("decoder", settings, DecoderSettings.model_fields)
        try:
            return self.decoder_at(0, DecoderSettings.model_validate(settings))
        except ValidationError as error:
            reason = in_python_words(describe_invalid(error.errors()))
            raise BciError("bad_setting", f"{reason}.") from error

    def decoder_at(
        self, position: int, settings: DecoderSettings, keyboard: Keyboard | None = None
    ) -> Decoder:
        """Return a new decoder that joins a stream at this position, with its kernels compiled."""
        self._decoder(0, settings, Keyboard()).warm_up(
            partial(probe_signal, len(self.channels), self.rate)
        )
        if keyboard is None:
            layout = find_layout(settings.layout) if settings.layout else None
            folders = folders_beside(settings.layout or "")
            linked = linked_layouts(layout, *folders) if layout else {}
            keyboard = Keyboard(layout, settings.language_prior, linked)
        return self._decoder(position, settings, keyboard)

    def _decoder(self, position: int, settings: DecoderSettings, keyboard: Keyboard) -> Decoder:
        filter_bank, interpolation = self.params.filter_bank, self.manifest.spares
        history = History(filter_bank, interpolation, self.channels, self.rate, position)
        paradigm = get_paradigm(self.paradigm)
        decoder = paradigm.decoder.make_decoder(self, history, settings, keyboard)
        if self.manifest.learned:
            decoder.begin_with(self.manifest.learned)
        return decoder


def is_model_id(text: str) -> bool:
    """Return whether a text is a stored model's id, and not a path. An existing file takes priority."""
    return re.fullmatch("[0-9a-fA-F]{12}", text) is not None and not Path(text).exists()


def probe_signal(channels: int, rate: float, seconds: float) -> Floats:
    """Return a (samples, channels) test signal in microvolts, with another chirp on each channel.

    It is part of the file format, so it must never change.
    """
    time = np.arange(round(seconds * rate))[:, None] / rate
    spread = (np.arange(1, channels + 1) * 0.6180339887498949) % 1
    return 20 * np.sin(2 * np.pi * ((5 + 12 * spread) * time + (7 - 3 * spread) * time**2))


def probe_logits(params: ModelParams, rate: float) -> list[float]:
    """Return a decoder's output for 2 s of the probe signal."""
    signal = probe_signal(params.filter_bank.spatial.shape[1], rate, 2.0)
    return params.probe(params.filter_bank.filter().run_whole(signal)).tolist()


def _parse(text: bytes, arrays: dict[str, Floats], name: str) -> Manifest:
    if len(text) > _MAX_MANIFEST_BYTES or is_too_deep(text.decode(errors="replace")):
        raise ValueError(
            f"its manifest is over {_MAX_MANIFEST_BYTES >> 20} MB, or nested over {MAX_NESTING} deep"
        )
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError("its manifest is not JSON") from error
    version = fields.get("format_version") if isinstance(fields, dict) else None
    if not isinstance(version, int) or version < 1:
        raise ValueError("its manifest gives no format version")
    if version > FORMAT_VERSION:
        raise BciError(
            "newer_model",
            f"{name} has format version {version}, newer than {FORMAT_VERSION}, which this release "
            "reads. Upgrade bci-online.",
        )
    return Manifest.model_validate(fields, context=StoredArrays(arrays, archive.MAX_MODEL_BYTES))


def _check_probe(manifest: Manifest) -> None:
    with np.errstate(all="ignore"):
        logits = probe_logits(manifest.decoder, manifest.rate)
    stored = manifest.probe_logits
    if len(logits) != len(stored) or not np.allclose(logits, stored, rtol=1e-4, atol=1e-4):
        raise ValueError("it no longer gives the result that it gave when it was trained")
