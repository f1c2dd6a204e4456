"""Threads that only make work quicker, so that it can also be done without them."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class SpareThreads(Executor):
    """A pool of `count` threads. Work that it cannot take is done at once, by the caller.

    Python's pools refuse work once a script's main thread has ended, though others still run.
    """

    def __init__(self, count: int) -> None:
        self._pool: Executor | None = None
        with suppress(RuntimeError):  # By then, even the import is refused.
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(count)

    def submit(self, work: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        if self._pool:
            with suppress(RuntimeError):
                return self._pool.submit(work, *args, **kwargs)
        done: Future[_Result] = Future()
        done.set_result(work(*args, **kwargs))
        return done

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pool:
            self._pool.shutdown(wait, cancel_futures=cancel_futures)
