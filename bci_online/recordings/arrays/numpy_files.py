"""Listing the arrays of `.npy` and `.npz` files. Nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy

from bci_online.errors import BciError
from bci_online.recordings.arrays.variables import Variable

_MAX_HEADER_BYTES = 1 << 16


def npy_variables(path: Path) -> list[Variable]:
    """Return the one array of a `.npy` file."""
    return [_variable("The array", lambda: path.open("rb"), path.stat().st_size)]


def npz_variables(path: Path) -> list[Variable]:
    """Return the arrays of a `.npz` file."""

    @contextmanager
    def member(name: str) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            yield file

    with zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
    return [_variable(e.filename[:-4], partial(member, e.filename), e.file_size) for e in entries]


def _variable(
    name: str, opened: Callable[[], AbstractContextManager[IO[bytes]]], size: int
) -> Variable:
    def read() -> Any:
        with opened() as file, warnings.catch_warnings(action="ignore"):
            return npy.read_array(file, allow_pickle=False)

    # NumPy warns of a header that Python 2 wrote.
    with opened() as file, warnings.catch_warnings(action="ignore"):
        head = io.BytesIO(file.read(_MAX_HEADER_BYTES))  # A damaged one may claim any length.
        first = npy.read_magic(head) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(head)
    needed = head.tell() + math.prod(shape) * max(dtype.itemsize, 1)
    if min(shape, default=0) < 0 or (needed > size and not dtype.hasobject):
        raise BciError("bad_recording", "It is cut short or damaged. Copy or save it again.")
    return Variable.of(name, shape, dtype, read)
