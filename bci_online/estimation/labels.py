"""Checking a classifier's labels, which may be of any type, and naming their classes."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import column_or_1d

from bci_online.dsp.kernel import Ints
from bci_online.errors import BciError, listing
from bci_online.estimation.batch import Batch


@dataclass(frozen=True)
class Labels:
    """The distinct labels in order, each one's name, and the (epochs,) index of each epoch's."""

    classes: NDArray[Any]
    names: list[str]  # The label as text, or its event's name if the labels are the events' codes.
    indices: Ints
    # Texts by their events' codes or their own numbers, if that is not how they sort; else empty.
    other_order: list[str]

    @classmethod
    def of(cls, y: Any, batch: Batch) -> Self:
        """Check the labels of a batch. With none, MNE Epochs are labelled by their events' names."""
        events = batch.event_names or {}
        if y is None and batch.codes is not None:
            y = [events.get(code, str(code)) for code in batch.codes.tolist()]
        if y is None:
            raise _refusal("Fitting to an array requires y to be passed, but the target y is None.")
        y = column_or_1d(y, warn=True)
        if len(y) != len(batch.data):
            raise _refusal(f"X has {len(batch.data)} epochs, but y has {len(y)} labels.")
        if any(
            label is None or label != label or label in (np.inf, -np.inf) for label in y.tolist()
        ):
            raise _refusal("y contains NaN, infinity or None. Leave out the epochs with no label.")
        try:
            classes, indices = np.unique(y, return_inverse=True)
        except TypeError:  # They cannot be compared, as members of an Enum cannot.
            distinct = sorted(set(y.tolist()), key=str)
            classes = np.array(distinct, object)
            indices = np.array([distinct.index(label) for label in y])
        if len(classes) < 2:
            raise _refusal(f"y has only one class, {listing(classes)}. Two or more are needed.")
        if y.dtype.kind == "f" and len(classes) == len(y) and (y % 1).any():
            raise _refusal("Unknown label type: y is continuous, and no label occurs twice.")
        are_codes = batch.codes is not None and np.array_equal(y, batch.codes)
        names = [events.get(c, str(c)) if are_codes else str(c) for c in classes.tolist()]
        return cls(classes, names, indices, _other_order(classes.tolist(), events))


def _other_order(classes: list[Any], events: dict[int, str]) -> list[str]:
    if not all(isinstance(label, str) for label in classes):
        return []
    codes = {name: code for code, name in events.items()}
    by_code = sorted(classes, key=codes.__getitem__) if set(classes) <= set(codes) else classes
    by_number = sorted(classes, key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(20), text))
    return next((order for order in (by_number, by_code) if order != classes), [])


def _refusal(message: str) -> BciError:
    return BciError("bad_classes", message)
