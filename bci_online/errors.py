"""Failures that a user can act on. Each message names the cause and the cure."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Self

# Our own words for pydantic's error types. The fields in braces come from each error's context.
_REASONS = {
    "missing": "it is missing",
    "extra_forbidden": "there is no such key",
    "greater_than": "it must be above {gt}, not {given}",
    "greater_than_equal": "it must be at least {ge}, not {given}",
    "less_than": "it must be below {lt}, not {given}",
    "less_than_equal": "it must be at most {le}, not {given}",
    "too_short": "it has {actual_length} entries, and needs at least {min_length}",
    "too_long": "it has too many entries; the most is {max_length}",
    "string_too_short": "it is too short; it needs {min_length} or more characters",
    "string_too_long": "it is too long; the most is {max_length} characters",
    "string_pattern_mismatch": "it is empty, or holds a character that is not allowed there",
    "union_tag_not_found": "it needs the key {discriminator}",
}
# The other errors are a value of the wrong type. These are the first words of their names.
_WANTED = {
    "int": "a whole number, not {given}",
    "float": "a number such as 2 or 0.5, not {given}",
    "finite": "a finite number, not {given}",
    "bool": "true or false, not {given}",
    "string": "text, in quotes",
    "path": "a path, in quotes",
    "datetime": "a date and time",
    **dict.fromkeys(("list", "tuple", "set"), "a list, in square brackets"),
    **dict.fromkeys(("dict", "model", "dataclass"), "a table of keys and values"),
}
# pydantic names each alternative of a union within an error's place.
_ALTERNATIVE = re.compile(r"body|str|int|float|bool|constrained-\w+|.*\[.*")
_MAX_QUOTED_LENGTH = 60
_MAX_LISTED_LENGTH = 200
_LONG_WORD = re.compile(r"\S{500,}")


@dataclass(frozen=True)
class Problem:
    """A lasting condition, shown in the service's status until it clears."""

    code: str
    message: str


class BciError(Exception):
    """An error from bad input or a bad state, with a stable `code` and a `message` for people."""

    def __init__(self, code: str, message: str) -> None:
        message = _without_long_words(message)
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message

    def about(self, name: str) -> Self:
        """Return the error with `name` before its message, or in place of a first word "It"."""
        rest = self.message.removeprefix("It ")
        joint = ": " if rest == self.message else " "
        return type(self)(self.code, f"{name}{joint}{rest}")

    @property
    def problem(self) -> Problem:
        """The same code and message as a `Problem`, for the service's status."""
        return Problem(self.code, self.message)


class NotFoundError(BciError):
    """The thing that was named does not exist."""


class ConflictError(BciError):
    """The request is valid, but cannot be met in the present state."""


class TooLargeError(BciError):
    """The input is past a stated limit."""


class TooManyError(BciError):
    """Requests come too often, or too many are open at once."""


class UnauthorisedError(BciError):
    """The token is missing or wrong."""


class ForbiddenError(BciError):
    """The request comes from a foreign web page."""


class StorageError(BciError):
    """The disk refused a write."""


class UnknownKeywordError(BciError, TypeError):
    """A Python function was given a keyword that it does not have."""


class BciWarning(UserWarning):
    """A warning of the Python API. It says what a command would print after `Warning:`."""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [_shortened(str(name), _MAX_LISTED_LENGTH) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def _without_long_words(message: str) -> str:
    """Shorten very long words in a message, which may quote a damaged file."""
    return _LONG_WORD.sub(lambda word: f"{word[0][:100]}...{word[0][-100:]}", message)


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[:length]}..."


def quoted(value: object) -> str:
    """Show a user's value in a message: text in quotes, and anything long cut short."""
    if isinstance(value, dict | list | tuple):
        return "a table" if isinstance(value, dict) else "a list"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    text = _shortened(text, _MAX_QUOTED_LENGTH)
    return f"'{text}'" if isinstance(value, str) else text


def describe_invalid(errors: Iterable[Mapping[str, Any]]) -> str:
    """Put pydantic's list of validation errors into one line of plain words."""
    reasons: dict[str, list[str]] = {}
    for error in errors:
        place = ""
        for part in error["loc"]:
            if isinstance(part, int):
                place += f" (entry {part + 1})"
            elif not _ALTERNATIVE.fullmatch(part):
                place += "." * bool(place) + part[:_MAX_QUOTED_LENGTH]
        reasons.setdefault(place.strip(), []).append(_reason(error))
    lines = [
        (f"{place}: " if place else "") + ", or else ".join(dict.fromkeys(alternatives))
        for place, alternatives in reasons.items()
    ]
    return "; ".join(lines[:4])


def _reason(error: Mapping[str, Any]) -> str:
    kind, context, given = error["type"], error.get("ctx", {}), error.get("input")
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        choices = re.findall("'(.*?)'", context.get("expected") or context["expected_tags"])
        given = context.get("tag", given)
        close = get_close_matches(given[:100], choices, 1) if isinstance(given, str) else []
        hint = f" (did you mean '{close[0]}'?)" if close else ""
        return f"{quoted(given)} is not known{hint}; choose from {', '.join(choices)}"
    facts = {key: f"{v:g}" if isinstance(v, float) else v for key, v in context.items()}
    facts["given"] = quoted(given)
    if kind in _REASONS:
        return _REASONS[kind].format_map(facts)
    if wanted := _WANTED.get(kind.partition("_")[0]):
        return f"it must be {wanted.format_map(facts)}"
    return str(error["msg"]).removeprefix("Value error, ")[:400]
