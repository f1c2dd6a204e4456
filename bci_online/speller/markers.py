"""The markers of a selection: `select`, `flash` and `end`."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from bci_online.decoding.markers import FLASH_CLASSES, NO_LABEL, marker_key
from bci_online.errors import BciError
from bci_online.speller.layout import MAX_ITEMS

END = "end"


@dataclass(frozen=True)
class Select:
    """A `select` marker, which starts a selection among `items` items."""

    items: int
    target: int | Literal["none"] | None  # For training and scoring only. None if not given.

    @property
    def possible(self) -> bool:
        """Whether the number of items is within the allowed range."""
        return 1 <= self.items <= MAX_ITEMS


@dataclass(frozen=True)
class Flash:
    """A `flash` marker, with the items that lit up."""

    items: tuple[int, ...]


@lru_cache(1024)
def read_selection_marker(text: str) -> Select | Flash | None:
    """Parse a `select` or `flash` marker. Return None for any other or a malformed one."""
    word, *arguments = marker_key(text).split(" ")
    try:
        if word == "flash" and arguments:
            return Flash(tuple(map(int, arguments)))
        if word == "select" and len(arguments) == 1:
            return Select(int(arguments[0]), None)
        if word == "select" and len(arguments) == 2:
            items, target = arguments
            return Select(int(items), "none" if target == NO_LABEL else int(target))
    except ValueError:
        pass
    return None


def is_speller_marker(text: str) -> bool:
    """Return whether a marker is `select`, `flash`, `end`, `target` or `nontarget`."""
    return marker_key(text) in (END, *FLASH_CLASSES) or read_selection_marker(text) is not None


def check_selection_marker(text: str) -> None:
    """Raise `BciError` for a `select` or `flash` marker that is malformed."""
    word, marker = marker_key(text).partition(" ")[0], read_selection_marker(text)
    if word == "flash" and not (isinstance(marker, Flash) and min(marker.items) >= 0):
        raise BciError(
            "bad_marker", f"'{text}' lists no items. Count from 0, as in 'flash 0 6 12'."
        )
    if word == "select" and not (
        isinstance(marker, Select)
        and marker.possible
        and (not isinstance(marker.target, int) or 0 <= marker.target < marker.items)
    ):
        raise BciError(
            "bad_marker",
            f"'{text}' needs 1 to {MAX_ITEMS} items and any target among them, counted from 0. "
            "Write 'select 36', 'select 36 7' or 'select 36 none'.",
        )
