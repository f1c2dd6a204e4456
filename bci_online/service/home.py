"""Making sure that only one service uses a home folder at a time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bci_online.errors import ConflictError
from bci_online.files import write_failure

_ABANDONED_SECONDS = 60
_PARTIAL_FILES = (".*.partial", "models/.*.partial", "learned/.*.partial", "users/*/.*.partial")


@contextmanager
def claimed(home: Path) -> Iterator[None]:
    """Lock the home folder while the context lasts, and delete abandoned partial files in it.

    Any thread may end the context. The operating system releases the lock however the process ends.
    """
    lock = FileLock(home / "service.lock", blocking=False, thread_local=False)
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)  # EEG is private.
        lock.acquire()
    except Timeout as error:
        raise ConflictError(
            "home_in_use",
            f"Another service is using {home}. Stop it, or give this one its own --home.",
        ) from error
    except OSError as error:
        raise write_failure(home, error) from error
    try:
        for partial in (path for pattern in _PARTIAL_FILES for path in home.glob(pattern)):
            with suppress(OSError):
                if time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS:
                    partial.unlink()
        yield
    finally:
        lock.release()
