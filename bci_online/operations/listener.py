"""How an operation tells its caller of warnings and progress."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

Progress = Callable[[float], None]  # Takes the share that is done, from 0 to 1.


def _no_progress(title: str) -> AbstractContextManager[Progress]:
    return nullcontext(lambda done: None)


class Listener(NamedTuple):
    """What an operation calls as it goes.

    `warn` takes warnings, `progress` opens a display for a long task by its title, and `typed` takes
    the text that a speller has typed in a recording.
    """

    warn: Callable[[Iterable[str]], None]
    progress: Callable[[str], AbstractContextManager[Progress]] = _no_progress
    typed: Callable[[str], None] = lambda text: None
