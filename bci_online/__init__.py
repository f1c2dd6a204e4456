"""Real-time EEG decoding. docs/python.md describes the API, which is these names and `estimators`.

Each name is loaded when it is first used, so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bci_online.errors import BciError, BciWarning
from bci_online.version import __version__

__all__ = [
    "BciError",
    "BciWarning",
    "Decision",
    "Model",
    "Recording",
    "RunningService",
    "__version__",
    "decode",
    "evaluate",
    "load_model",
    "read_recording",
    "register",
    "serve",
    "starter",
    "train",
]

if TYPE_CHECKING:
    from bci_online.decoding.decoder import Decision
    from bci_online.library.embedding import RunningService, serve
    from bci_online.library.functions import (
        decode,
        evaluate,
        load_model,
        read_recording,
        starter,
        train,
    )
    from bci_online.model.model import Model
    from bci_online.signals.recording import Recording
    from bci_online.training.plugins import register
else:  # A type checker must not see `__getattr__`, or it would accept any name.
    _MODULES = {
        "Decision": "decoding.decoder",
        "Model": "model.model",
        "Recording": "signals.recording",
        "register": "training.plugins",
        **dict.fromkeys(("RunningService", "serve"), "library.embedding"),
        **dict.fromkeys(
            ("decode", "evaluate", "load_model", "read_recording", "starter", "train"),
            "library.functions",
        ),
    }

    def __getattr__(name):
        if name == "estimators":
            return import_module(f"{__name__}.estimators")
        if name not in _MODULES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__():
        return [*__all__, *(name for name in globals().keys() - __all__ if name.startswith("__"))]
