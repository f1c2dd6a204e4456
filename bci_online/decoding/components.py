"""The base of everything that a model file holds: checked data, with arrays stored by name."""

import hashlib
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationInfo,
)

from bci_online.dsp.kernel import Floats, Ints

_MAX_MAGNITUDE = 1e100  # The product of two or three such values is still finite.


class StoredArrays:
    """A model file's arrays by name, with a limit on the bytes that may be taken from them in all.

    The limit is needed because a small manifest could name one large array many times.
    """

    def __init__(self, arrays: Mapping[str, Floats], max_bytes: int) -> None:
        self._arrays, self._bytes_left = arrays, max_bytes

    def take(self, name: str) -> Floats:
        """Return an array. Raises ValueError if it is missing, or would exceed the limit."""
        if name not in self._arrays:
            raise ValueError("its array is missing")
        self._bytes_left -= 8 * self._arrays[name].size
        if self._bytes_left < 0:
            raise ValueError("its arrays are too large together")
        return self._arrays[name]


def _load_array(value: Any, info: ValidationInfo) -> Floats:
    if isinstance(value, str):
        if not isinstance(info.context, StoredArrays):
            raise ValueError("its array is missing")
        value = info.context.take(value)
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiub":
        raise ValueError("it is not an array of real numbers")
    if not np.isfinite(value).all():
        raise ValueError("it holds values that are not finite")
    if value.size and float(np.abs(value).max()) > _MAX_MAGNITUDE:
        raise ValueError("it holds values that are too large to compute with")
    return np.array(value, np.float64, order="C")


def _load_indices(value: Any, info: ValidationInfo) -> Ints:
    numbers = _load_array(value, info)
    if ((numbers < 0) | (numbers >= 1 << 31) | (numbers % 1 != 0)).any():
        raise ValueError("it holds values that are not indices")
    return numbers.astype(np.int64)


def _store_array(value: Floats | Ints, info: SerializationInfo) -> str:
    value = value.astype(np.float64)
    # Named by content, so that the manifest's hash, the model's id, covers the arrays too.
    digest = hashlib.sha256(repr(value.shape).encode() + value.tobytes()).hexdigest()
    name = f"arrays/{digest[:20]}.npy"
    if info.context is not None:
        info.context[name] = value
    return name


Array = Annotated[Floats, PlainValidator(_load_array), PlainSerializer(_store_array)]
Indices = Annotated[Ints, PlainValidator(_load_indices), PlainSerializer(_store_array)]


class ModelComponent(BaseModel):
    """An immutable part of a model file.

    Kernels do not check bounds, so every component checks its arrays' shapes when it is made.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def require_indices(name: str, indices: Ints, size: int) -> None:
    """Raise ValueError unless all `indices` are below `size`. `name` is used in the message."""
    if indices.max() >= size:
        raise ValueError(f"{name} points past {size}")


def require_shape(name: str, array: Floats | Ints, *shape: int | None) -> None:
    """Raise ValueError unless the array has this shape, where None means any length but zero."""
    fits = array.ndim == len(shape) and all(
        actual > 0 and wanted in (None, actual)
        for wanted, actual in zip(shape, array.shape, strict=True)
    )
    if not fits:
        wanted_text = ", ".join("n" if length is None else str(length) for length in shape)
        raise ValueError(f"{name} has shape {array.shape}, not ({wanted_text})")


def equal_to_rounding(first: Any, second: Any) -> bool:
    """Return whether two components, or lists or dictionaries of them, differ only by rounding."""
    if type(first) is not type(second):
        return False
    if isinstance(first, BaseModel):
        return equal_to_rounding(dict(first), dict(second))
    if isinstance(first, dict):
        return list(first) == list(second) and equal_to_rounding(
            list(first.values()), list(second.values())
        )
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(equal_to_rounding, first, second))
    if isinstance(first, np.ndarray | float):
        return np.shape(first) == np.shape(second) and np.allclose(first, second, 1e-7, 1e-9)
    return bool(first == second)
