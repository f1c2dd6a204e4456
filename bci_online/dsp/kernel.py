"""How every kernel is compiled, and the array types that they take."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bci_online.errors import BciError
from bci_online.libraries import numba_cure

try:
    import numba
except (ImportError, OSError) as error:
    raise BciError("no_numba", f"numba cannot be loaded. {numba_cure(error)}") from error

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile a function with numba: cached, without the GIL, and free to reorder arithmetic."""
    # Not the whole of fastmath: that would compile the NaN checks away.
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def ordered_kernel(function: _Function) -> _Function:
    """Compile a kernel whose arithmetic keeps its written order, so that two loops round alike."""
    return _compile(function, fastmath={"contract"})


def inlined(function: _Function) -> _Function:
    """Compile a helper into its callers, where a call would keep a loop from vectorising."""
    return numba.njit(inline="always")(function)


def _surviving_a_full_disk(dispatcher: Any) -> Any:
    """Return the dispatcher, changed so that it ignores a failure to write its cache.

    Otherwise numba raises from such a call, although the compiled code is ready.
    """
    cache = getattr(dispatcher, "_cache", None)
    if cache is not None:
        save = cache.save_overload

        def save_if_possible(signature: object, compiled: object) -> None:
            try:
                save(signature, compiled)
            except OSError:
                with suppress(OSError):  # The index may now name a file that holds older code.
                    cache.flush()

        cache.save_overload = save_if_possible
    return dispatcher


def _compile(function: _Function, fastmath: set[str]) -> _Function:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return _surviving_a_full_disk(numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return numba.njit(**options)(function)
