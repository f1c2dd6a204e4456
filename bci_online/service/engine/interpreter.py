"""Tuning the Python interpreter for short pauses and a small memory footprint."""

import ctypes
import gc
import sys
from contextlib import suppress

_SWITCH_SECONDS = 0.0002  # By default, a busy HTTP thread holds up a step for 5 ms at a time.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # From glibc's malloc.h.
# Both are above what a step needs, so that no step waits for fresh pages.
_LARGE_BLOCK_BYTES, _SPARE_BYTES = 1 << 20, 4 << 20


def prefer_latency() -> None:
    """Make threads take turns quickly, and keep garbage collections short."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    keep_from_collection()


def keep_from_collection() -> None:
    """Exempt all existing objects from garbage collection.

    A full collection walks every object of every library, which takes longer than a step.
    """
    gc.freeze()


def keep_heap_small() -> None:
    """Make glibc keep one heap, and return large blocks at once. Call it before any thread starts.

    By default it has up to eight heaps a core, and once a ring buffer has been freed, each may keep
    twice that size unused. Work moves from thread to thread, so the service would grow for hours.
    """
    _call_glibc("mallopt", _M_ARENA_MAX, 1)
    _call_glibc("mallopt", _M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
    _call_glibc("mallopt", _M_TRIM_THRESHOLD, _SPARE_BYTES)


def return_freed_memory() -> None:
    """Give back to the operating system what old decoders, buffers and the compiler held."""
    _call_glibc("malloc_trim", 0)


def _call_glibc(function: str, *arguments: int) -> None:
    with suppress(AttributeError, OSError, TypeError):  # Other systems have no such call.
        getattr(ctypes.CDLL(None), function)(*arguments)
