"""A user's script for `mypy --strict`, which checks it with the package. It is never run.

An ignore that is not needed is an error too, so each one proves that a mistake is caught.
"""

from pathlib import Path
from typing import Any, assert_type

import numpy as np
from matplotlib.figure import Figure

import bci_online
from bci_online import Decision, Model, Recording


def right() -> None:
    array = Recording.from_array(np.zeros((500, 2)), 250, ["C3", "C4"], [(1.0, "left")])
    read = assert_type(bci_online.read_recording(Path("a.xdf"), unit="V"), Recording)
    model = bci_online.train([array, read], classes={"T1": "left", 7: "right"}, trial_seconds=4)
    assert_type(model, Model)
    assert_type(model.score, float | None)
    assert_type(model.usable, bool | None)
    assert_type(model.figures(), dict[str, Figure])
    assert_type(bci_online.starter("p300", channels=["Cz", "Pz"], rate=250), Model)
    assert_type(bci_online.decode("sam.bci", "a.xdf", adapt=False), list[Decision])
    assert_type(bci_online.evaluate(model, Path().glob("*.edf")), dict[str, Any])
    with bci_online.serve(model=model, port=0, keys={"left": "a"}) as service:
        assert_type(service.url, str)
        assert_type(service.mark("trial 4"), float)
        for decision in service.decisions(timeout=5):
            assert_type(decision["label"], str | None)


def wrong(model: Model) -> None:
    bci_online.trian("a.xdf")  # type: ignore[attr-defined]
    bci_online.train(42)  # type: ignore[arg-type]
    bci_online.train("a.xdf", trial_second=4)  # type: ignore[call-arg]
    bci_online.train("a.xdf", trial_seconds="4")  # type: ignore[arg-type]
    bci_online.decode("a.xdf", model)  # type: ignore[arg-type]
    bci_online.serve(model, port="80")  # type: ignore[arg-type]
    bci_online.decode(model, "a.xdf")[0]["lable"]  # type: ignore[typeddict-item]
