"""Listing the arrays of a MATLAB file, with those inside its structs and cells.

A field is named `EEG.data`, and the second of several cells or structs `runs.2`.
"""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.errors import BciError
from bci_online.recordings.arrays.mat_check import HEADER_BYTES, check_mat
from bci_online.recordings.arrays.variables import Variable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAX_DEPTH, _MAX_NODES = 16, 200_000
_MAX_EAGER_VALUES = 4096


def mat_variables(path: Path) -> list[Variable]:
    """Return the arrays of a MAT-file of version 5 to 7.3."""
    with path.open("rb") as file:
        head = file.read(512 + len(_HDF5))
    if head.startswith(_HDF5) or head[512:] == _HDF5:
        tree = _hdf5_tree(path)
    elif head[HEADER_BYTES - 4 : HEADER_BYTES] in (b"\0\1IM", b"\1\0MI") and all(head[:4]):
        from scipy.io import loadmat

        data = path.read_bytes()
        check_mat(data)
        with warnings.catch_warnings(action="ignore"):  # They are about variables left unread.
            tree = loadmat(io.BytesIO(data), simplify_cells=True)
    else:
        raise BciError(
            "bad_recording",
            "It is not a MAT-file of version 5 to 7.3. In MATLAB or Octave, save it with -v7.",
        )
    named = ((name, value) for name, value in tree.items() if not name.startswith(("__", "#")))
    return [variable for name, value in named for variable in _flatten(name, value)]


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | int | float | np.number)


def _flatten(name: str, value: Any) -> Iterator[Variable]:
    """Yield the arrays within a value.

    Cells of single numbers or words become one array, and so does such a field of a struct array.
    """
    if hasattr(value, "_fieldnames"):  # SciPy leaves the structs in a matrix of cells as objects.
        value = {field: getattr(value, field) for field in value._fieldnames}
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel("F"))
    if isinstance(value, Variable):
        yield replace(value, name=name)
    elif isinstance(value, dict):
        for field, item in value.items():
            yield from _flatten(f"{name}.{field}", item)
    elif isinstance(value, list) and not all(map(_is_scalar, value)):
        if all(isinstance(item, dict) for item in value):
            fields = [f for f in value[0] if all(_is_scalar(item.get(f)) for item in value)]
            for field in fields:
                yield from _flatten(f"{name}.{field}", [item[field] for item in value])
        for number, item in enumerate(value, 1):
            yield from _flatten(f"{name}.{number}", item)
    elif isinstance(value, list | np.ndarray) or _is_scalar(value):
        array = np.asarray(value)
        yield Variable.of(name, array.shape, array.dtype, lambda: array)


def _hdf5_tree(path: Path) -> dict[str, Any]:
    """Return a version 7.3 file as nested dictionaries and lists. Large arrays are not loaded."""
    import h5py

    nodes = count()

    def members(group: Any) -> dict[str, Any]:
        # A link, like a virtual or an external array, could lead to any other file.
        own = (k for k in group if isinstance(group.get(k, getlink=True), h5py.HardLink))
        return {key: group[key] for key in own if not key.startswith("#")}

    def convert(node: Any, depth: int) -> Any:
        if depth > _MAX_DEPTH or next(nodes) > _MAX_NODES:
            raise BciError(
                "bad_recording",
                "It has too many structs and cells. Save the EEG in a file of its own.",
            )
        if isinstance(node, h5py.Group):
            found = members(node)
            fields = {key: convert(item, depth + 1) for key, item in found.items()}
            # In a struct array, each field is a list of references that has no class.
            if fields and all(
                isinstance(fields[key], list) and "MATLAB_class" not in item.attrs
                for key, item in found.items()
            ):
                rows = zip(*fields.values(), strict=True)
                return [dict(zip(fields, row, strict=True)) for row in rows]
            return fields
        if not isinstance(node, h5py.Dataset) or not node.size or node.is_virtual or node.external:
            return None
        if node.attrs.get("MATLAB_empty"):
            return None
        if h5py.check_dtype(ref=node.dtype) and node.size <= _MAX_NODES:
            cells = [convert(file[link], depth + 1) for link in node[()].ravel() if link]
            return cells[0] if len(cells) == 1 and "MATLAB_class" in node.attrs else cells
        if node.size > _MAX_EAGER_VALUES or node.dtype.kind not in "fiu":
            return Variable.of("", node.shape[::-1], node.dtype, partial(_load, path, node.name))
        values = np.asarray(node[()]).T  # MATLAB stores its axes in the opposite order.
        if node.attrs.get("MATLAB_class") == b"char":
            rows16 = np.atleast_2d(values).astype("<u2")
            values = np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows16])
        return values.item() if values.size == 1 else values

    with h5py.File(path, "r", locking=False) as file:
        return {key: convert(node, 0) for key, node in members(file).items()}


def _load(path: Path, name: str) -> Any:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        return file[name][()].T
