"""Real-time EEG decoding. The names exported here are the whole public Python API."""

from __future__ import annotations

from os import PathLike, fspath
from typing import TYPE_CHECKING

from bci_online.errors import BciError
from bci_online.version import __version__

if TYPE_CHECKING:
    from bci_online.model.model import Model

__all__ = ["BciError", "__version__", "load_model"]


def load_model(path: str | PathLike[str], home: str | PathLike[str] | None = None) -> Model:
    """Open and check a model, given its file or the id under which it is stored.

    An id is looked up in `home`, which defaults to BCI_ONLINE_HOME or else your data folder.
    Raises `BciError`, naming the cause, if the model cannot be used.
    """
    from bci_online.model.model import (
        Model,
        is_model_id,  # Late: `--help` must not load numba.
    )

    if not is_model_id(fspath(path)):
        return Model.load(path)
    from bci_online.service.models.store import ModelStore
    from bci_online.service.settings import load_settings

    return ModelStore(load_settings({"home": home}).home).find(fspath(path))
