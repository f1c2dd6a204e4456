"""A step of each paradigm's default, learning included, beside the usual stack at a live pace."""

import time
import warnings
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from random import Random
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from pyriemann.utils.geodesic import geodesic_riemann
from scipy import special
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from bci_online.model.model import Model
from bci_online.paradigms.p300.markers import labelled_flashes
from bci_online.paradigms.p300.simulation import spelled_run
from bci_online.paradigms.ssvep.flicker import default_flicker
from bci_online.paradigms.ssvep.simulation import flicker_run, shuffled_targets
from bci_online.signals.recording import Recording
from bci_online.speller.markers import Flash, Select, read_selection_marker
from bci_online.speller.script import FLASH_SECONDS, SelectionScript
from benchmarks import steps
from benchmarks.common import markdown_table, microseconds
from benchmarks.defaults import KEYS, LAB, calibration, default_model, simulated
from benchmarks.flash import flash_window
from benchmarks.peers import FLASH_PEERS
from benchmarks.ssvep_peers import fbcca_step
from benchmarks.steps import STEP_SECONDS, Step, on_channels

_REMEMBERED_SELECTIONS = 4


def with_markers(recording: Recording, mark: Callable[[str, float], Any], push: Step) -> Step:
    """Return a step that first passes on the recording's markers up to its last sample."""
    waiting = deque(recording.markers)

    def step(samples, times):
        while waiting and waiting[0].time <= times[-1]:
            marker = waiting.popleft()
            mark(marker.text, marker.time)
        return push(samples, times)

    return step


def ours(model: Model, recording: Recording) -> Step:
    """Return the step of a decoder that learns as it does live."""
    decoder = model.decoder()
    return with_markers(recording, decoder.mark, decoder.push)


def imagery_peer(model: Model, recording: Recording) -> Step:
    """Return the work of `auto`, done with SciPy, pyRiemann and scikit-learn.

    It filters each channel twice, as `auto` does, scores the classes and rest in the tangent space
    of those signals, and moves its reference once in a window's length.
    """
    filters = model.params.filter_bank.sections[[0, -1]]
    slides = [steps.sliding_window(recording, sections=sections) for sections in filters]
    windows = [steps.cued_windows(recording, sections=sections) for sections in filters]
    covariances, tangent = Covariances("oas"), TangentSpace()
    features = tangent.fit_transform(covariances.transform(np.hstack([w for w, _ in windows])))
    classes, rest = (LogisticRegression().fit(features, windows[0][1]) for _ in range(2))
    count, period = 0, round(steps.WINDOW_SECONDS / STEP_SECONDS)

    def step(samples, times):
        nonlocal count
        matrix = covariances.transform(np.hstack([slide(samples) for slide in slides]))
        vector, count = tangent.transform(matrix), count + 1
        if count % period == 0:
            tangent.reference_ = geodesic_riemann(tangent.reference_, matrix[0], 1 / 60)
        return classes.predict_proba(vector), rest.predict_proba(vector)

    return step


def p300_peer(fitted_on: Recording, recording: Recording, learns: bool) -> Step:
    """Return xDAWN and the tangent space, with a posterior over the keys.

    If it `learns`, it is fitted again after each selection, to the last four, by its own answers.
    """
    epochs, slide = flash_window(fitted_on)
    labels = [flash.is_target for flash in labelled_flashes(fitted_on.markers, {})]
    pipeline = FLASH_PEERS["pyRiemann xDAWN + tangent space"]().fit(epochs, labels)
    each = len(labels) // sum(marker.text == "end" for marker in fitted_on.markers)
    memory = _REMEMBERED_SELECTIONS * each
    kept, targets = deque(epochs, memory), deque(labels, memory)
    waiting, lit, evidence = deque(), [], np.zeros(KEYS)

    def mark(text, time):
        if isinstance(marker := read_selection_marker(text), Flash):
            waiting.append((time, marker.items))
        elif isinstance(marker, Select) and lit:
            targets.extend(evidence.argmax() in items for items in lit)
            lit.clear()
            evidence[:] = 0
            if learns:
                pipeline.fit(np.stack(kept), list(targets))

    def push(samples, times):
        epoch = slide(samples)
        if waiting and waiting[0][0] + 0.8 <= times[-1]:
            lit.append(waiting.popleft()[1])
            kept.append(epoch[0].copy())
            evidence[list(lit[-1])] += pipeline.decision_function(epoch)[0]
        return special.softmax(evidence)

    return with_markers(recording, mark, push)


def mean_seconds(
    contenders: list[Step], recording: Recording, seconds: float, first: int, count: int
) -> list[float]:
    """Return each step's mean time over `count` chunks of `seconds`, after the `first` untimed ones.

    Each timed call follows a sleep of `seconds`. The contenders take turns every two seconds.
    """
    edges = [round(n * seconds * recording.rate) for n in range(first + count + 1)]
    chunks = [(recording.samples[a:b], recording.times[a:b]) for a, b in pairwise(edges)]
    totals, turn = [0.0] * len(contenders), round(2 / seconds)
    for step in contenders:
        for chunk in chunks[:first]:
            step(*chunk)
    for start in range(first, len(chunks), turn):
        for number, step in enumerate(contenders):
            for samples, times in chunks[start : start + turn]:
                samples, times = samples.copy(), times.copy()
                time.sleep(seconds)
                started = time.perf_counter()
                step(samples, times)
                totals[number] += time.perf_counter() - started
    return [total / count for total in totals]


def _imagery() -> list[tuple[str, str, int, float, float]]:
    recording = steps.on_channels_read("auto", calibration("imagery", LAB))
    model = steps.trained("auto", recording)
    plain = steps.fitted_peer_step(steps.TANGENT_PEER, recording)
    # With no trials, it learns from each window once 10 s have passed.
    contenders = [model.decoder().push, imagery_peer(model, recording), plain]
    own, same, less = mean_seconds(contenders, recording, STEP_SECONDS, 300, 400)
    size = len(recording.channels)
    return [
        ("`imagery`, a step", "The same method in SciPy and pyRiemann", size, own, same),
        ("", "A plain tangent space, which learns nothing", size, own, less),
    ]


def _p300() -> list[tuple[str, str, int, float, float]]:
    model, script = default_model("p300", LAB), SelectionScript(KEYS, rounds=4)
    recording = simulated(spelled_run([3, 17, 30, 8], script, 1), LAB, 1)
    recording, fitted_on = (
        on_channels(r, model.channels) for r in (recording, calibration("p300", LAB))
    )
    peers = [p300_peer(fitted_on, recording, learns) for learns in (True, False)]
    selects = [marker.time for marker in recording.markers if marker.text.startswith("select")]
    first, last = (round(selects[n] / FLASH_SECONDS) + 1 for n in (1, 3))
    contenders = [ours(model, recording), *peers]
    own, same, less = mean_seconds(contenders, recording, FLASH_SECONDS, first, last - first)
    size = len(model.channels)
    return [
        ("`p300`, a flash", "pyRiemann's xDAWN, fitted again after each key", size, own, same),
        ("", "The same, learning nothing", size, own, less),
    ]


def _ssvep() -> list[tuple[str, str, int, float, float]]:
    model, flicker = default_model("ssvep", LAB), default_flicker(KEYS)
    markers = flicker_run(shuffled_targets(KEYS, 5, Random(1)), flicker.text, 2.0)
    recording = on_channels(simulated(markers, LAB, 1), model.channels)
    [own] = mean_seconds([ours(model, recording)], recording, STEP_SECONDS, 175, 400)
    peer = fbcca_step(flicker.frequencies, len(model.channels), recording.rate, 1.0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        peer(recording.samples[:5000], recording.times[:5000])
        [theirs] = mean_seconds([peer], recording, STEP_SECONDS, 1, 4)
    # Keys flicker for half of the time, and the peer has nothing to do in the other half.
    return [
        (
            "`ssvep`, a step",
            "FBCCA with scikit-learn, which learns nothing",
            len(model.channels),
            own,
            theirs / 2,
        )
    ]


def defaults_table() -> str:
    """Return the table of each default's mean step beside its peers'."""
    rows = [
        [title, peer, str(size), microseconds(own), microseconds(theirs), f"**{theirs / own:.3g}**"]
        for title, peer, size, own, theirs in (*_imagery(), *_p300(), *_ssvep())
    ]
    return markdown_table(["Default", "Beside", "Channels", "Ours", "Theirs", "Times faster"], rows)
