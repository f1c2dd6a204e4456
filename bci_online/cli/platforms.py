"""Making up for what the terminals of Windows and macOS do not do for a command."""

import glob
import os
import sys
from collections.abc import Iterable
from contextlib import suppress

_MIN_OPEN_FILES = 1024  # Linux's default.


def expand_as_a_shell(arguments: Iterable[str]) -> list[str]:
    """Return a command's arguments with `*`, `?` and a leading `~/` expanded, as Windows does not.

    Typer's own expansion would also turn a token's `$$` into `$`, and `run[1].edf` into `run1.edf`.
    """
    expanded = []
    for argument in arguments:
        in_home = argument.startswith(("~/", "~\\"))
        text = os.path.expanduser(argument) if in_home else argument  # noqa: PTH111 - keeps the rest
        is_pattern = "*" in text or "?" in text
        found = glob.glob(text.replace("[", "[[]"), recursive=True) if is_pattern else []  # noqa: PTH207
        expanded += sorted(found) or [text]
    return expanded


def allow_enough_open_files() -> None:
    """Raise macOS's limit of 256 open files, which LSL's and the API's sockets could use up."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _MIN_OPEN_FILES:
            with suppress(ValueError, OSError):  # The hard limit is lower still.
                resource.setrlimit(resource.RLIMIT_NOFILE, (_MIN_OPEN_FILES, hard))
