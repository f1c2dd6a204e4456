"""Messages for a user of the Python API, who gives keywords and not flags."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from bci_online.errors import UnknownKeywordError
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
# What a user of the commands, or of MNE, may well try.
_INSTEAD = {
    "out": "Call the model's save(path).",
    "report": "Call the model's report(path).",
    "json": "The result is Python data already.",
}
_SYNONYMS = {"sfreq": "rate", "fs": "rate", "ch_names": "channels", "picks": "channels"}


def require_keywords(function: str, given: Iterable[str], choices: Collection[str]) -> None:
    """Raise `UnknownKeywordError`, with the `choices`, if a function is `given` any other keyword."""
    if unknown := [name for name in given if name not in choices]:
        raise UnknownKeywordError(
            "bad_setting",
            f"{function}() has no keyword '{unknown[0]}'. {_hint(unknown[0], choices)}"
            f"Its keywords are {', '.join(sorted(choices))}.",
        )


def in_python_words(message: str) -> str:
    """Return a message with `trial_seconds=` for --trial-seconds, and so on."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _FLAG.sub(_keyword, message)


def _hint(name: str, choices: Collection[str]) -> str:
    if (positive := name.removeprefix("no_")) in choices:
        return f"Give {positive}=False. "
    if name in _INSTEAD:
        return f"{_INSTEAD[name]} "
    close = get_close_matches(_SYNONYMS.get(name, name), choices, 1)
    return f"Did you mean '{close[0]}'? " if close else ""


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
