"""Loading BrainFlow, and reading its description of a board."""

import platform
import sys
from dataclasses import dataclass
from importlib import import_module, resources
from importlib.util import find_spec
from typing import Any

from bci_online.boards.catalog import Board
from bci_online.errors import BciError

_MUSE_AUXILIARY = "Right AUX"  # As muse-lsl names it.


@dataclass(frozen=True)
class Description:
    """What a board's samples hold. BrainFlow gives them as (rows, samples), with EEG in microvolts."""

    rate: float
    rows: int
    eeg_rows: list[int]
    labels: list[str]  # Empty if the board has no names for its electrodes.
    counter_row: int


def require_brainflow() -> None:
    """Raise `BciError` unless BrainFlow is installed. Its compiled code is not loaded."""
    if find_spec("brainflow") and find_spec("serial"):
        return
    if sys.platform == "linux" and platform.machine() != "x86_64":
        raise _no_build()
    raise BciError(
        "board_not_installed",
        'Reading a headset directly needs BrainFlow. Install it with pip install "bci-online[boards]", '
        "or in a checkout with python scripts/install.py boards.",
    )


def load_brainflow() -> Any:
    """Return BrainFlow's `board_shim` module, with its compiled library loaded."""
    require_brainflow()
    shim: Any = import_module("brainflow.board_shim")
    # On Python 3.11 it fails to find its own folder, and falls back on pkg_resources, which
    # setuptools no longer has.
    shim.files = lambda _: resources.files("brainflow")
    try:
        shim.BoardShim.set_log_level(shim.LogLevels.LEVEL_ERROR.value)
    except OSError as error:
        raise _no_build(f" ({error})") from error
    return shim


def describe(shim: Any, board: Board) -> Description:
    """Return BrainFlow's description of a board. No device is needed."""
    facts = shim.BoardShim.get_board_descr(board.id)
    rows, names = list(facts["eeg_channels"]), facts.get("eeg_names", "")
    labels = names.split(",") if names.count(",") + 1 == len(rows) and names else []
    if board.auxiliary:
        rows, labels = [*rows, facts["other_channels"][0]], [*labels, _MUSE_AUXILIARY]
    rate = float(facts["sampling_rate"])
    return Description(rate, facts["num_rows"], rows, labels, facts["package_num_channel"])


def _no_build(cause: str = "") -> BciError:
    return BciError(
        "board_unsupported",
        f"BrainFlow has no build that loads on {platform.system()} for {platform.machine()}{cause}. "
        "Build it from its source and install it with pyserial, or run `bci-online board` on "
        "another machine, whose stream this one can read.",
    )
