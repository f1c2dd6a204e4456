"""Passing errors and warnings on to a user of the Python API."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

from pydantic import ValidationError

from bci_online.errors import BciError, BciWarning, describe_invalid
from bci_online.python_words import in_python_words


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a `BciWarning`, from the line of the user's code that led to it."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "bci_online":
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(in_python_words(message), BciWarning, stacklevel=level)


@contextmanager
def python_errors() -> Iterator[None]:
    """Let a mistake in the arguments leave the context as a `BciError` in Python's words."""
    try:
        yield
    except BciError as error:
        error.message = in_python_words(error.message)
        error.args = (error.code, error.message)
        raise
    except ValidationError as error:
        reason = in_python_words(describe_invalid(error.errors()))
        raise BciError("bad_setting", f"A keyword is wrong: {reason}.") from None
