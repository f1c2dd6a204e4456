"""A named array in a file, which is loaded only when it is needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bci_online.errors import BciError
from bci_online.recordings.size_limit import max_bytes, too_large

Kind = Literal["numbers", "text", "other"]


@dataclass(frozen=True)
class Variable:
    """An array's name, such as `data.2.X`, and its shape without the axes of length 1."""

    name: str
    shape: tuple[int, ...]
    kind: Kind
    read: Callable[[], NDArray[Any]]
    item_bytes: int = 8

    @classmethod
    def of(
        cls, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], read: Callable[[], Any]
    ) -> "Variable":
        """Describe an array by its shape and type, as the file stores it."""
        kind: Kind = (
            "numbers" if dtype.kind in "fiub" else "text" if dtype.kind in "US" else "other"
        )
        return cls(name, tuple(n for n in shape if n != 1), kind, read, max(dtype.itemsize, 2))

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    def load(self) -> NDArray[Any]:
        """Return the values. Raise a BciError if they are too many, or are not numbers or text."""
        if self.kind == "other":
            raise BciError(
                "bad_array",
                f"{self.name} holds Python objects, records or complex numbers, which are never "
                "loaded. Save it as an array of real numbers or of text.",
            )
        if self.size * self.item_bytes > max_bytes():
            raise too_large("unpacks to")
        values = np.asarray(self.read()).reshape(self.shape)
        return np.char.decode(values, errors="replace") if values.dtype.kind == "S" else values

    def __str__(self) -> str:
        return f"{self.name} ({' x '.join(map(str, self.shape)) or 1})"
