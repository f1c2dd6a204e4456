"""Errors and warnings in Python's words: a message that names a flag names its keyword instead."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

from pydantic import ValidationError

from bci_online.errors import BciError, BciWarning, describe_invalid
from bci_online.paradigms import paradigm_names

# A command in backticks is matched first, so that its own flags stay as they are. A flag may be
# followed by a word, which is its value only if `_is_value` says so.
_FLAG = re.compile(
    r"""(?P<command>`[^`]*`)
    | (?<![^\s(])--(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w/\\]|\.\w)
      (?P<rest>\ (?P<word>"[^"]*"|[^\s()`-][^\s()`]*?(?=[.,;:]?(?:[\s)]|$))))?""",
    re.VERBOSE,
)
_SWITCHES = ("lsl_network", "one_sitting", "learn_from_labels")
_PHRASES = {"Correct its flag,": "Correct its keyword,", "be true or false": "be True or False"}


def in_python_words(message: str) -> str:
    """Return a message with `trial_seconds=` for --trial-seconds, and so on."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _FLAG.sub(_keyword, message)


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


def _keyword(match: re.Match[str]) -> str:
    if match["command"]:
        return match[0]
    name, word, rest = match["name"].replace("-", "_"), match["word"], match["rest"] or ""
    if name.startswith("no_"):
        return f"`{name.removeprefix('no_')}=False`{rest}"
    if name in _SWITCHES:
        return f"`{name}=True`{rest}"
    if word and word.isalpha() and word.isupper():  # A placeholder, such as FILE.
        return f"`{name}=`"
    if word and _is_value(word):
        text = word if re.fullmatch(r'".*"|[\d.]+', word) else f'"{word}"'
        return f"`{name}={text}`"
    return f"`{name}=`{rest}"


def _is_value(word: str) -> bool:
    return not word.isalpha() or word in (*paradigm_names(), "keyboard", "pointer", "synthetic")
