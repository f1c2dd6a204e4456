"""The time of one live step, beside the usual Python stack in the same run."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import signal

from bci_online.model.model import Model
from bci_online.paradigms.imagery.simulation import cued_run
from bci_online.signals.recording import Recording
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train
from benchmarks.peers import PEERS

WINDOW_SECONDS, STEP_SECONDS = 2, 0.04
WARM_UP_STEPS, STEPS_A_ROUND = 100, 50
TANGENT_PEER = "pyRiemann tangent + logistic regression"

Step = Callable[[Any, Any], Any]


@cache
def session(channels: int = 64, rate: int = 1000, trials: int = 6) -> Recording:
    """Return a simulated recording of left and right imagery, with `trials` of each."""
    user = SimulatedUser(cap(channels), rate, seed=0)
    return record_run(user, cued_run(["left", "right"], trials, 4.0, 0))


@cache
def imagery_model(method: str, channels: int = 64, rate: int = 1000) -> Model:
    """Return a model that is trained on the simulated session."""
    return trained(method, session(channels, rate))


def trained(method: str, recording: Recording) -> Model:
    """Return an imagery model that is trained on a recording."""
    return train([recording], TrainingRequest(method=method))


def on_channels(recording: Recording, labels: list[str]) -> Recording:
    """Return the recording with only these channels."""
    columns = [recording.channels.index(label) for label in labels]
    return replace(recording, channels=tuple(labels), samples=recording.samples.take(columns, 1))


def on_channels_read(method: str, recording: Recording) -> Recording:
    """Return the recording with only the channels that an imagery method reads of it."""
    model = trained(method, recording)
    return on_channels(
        recording, [model.channels[i] for i in model.params.filter_bank.used_channels]
    )


def our_step(model: Model) -> Step:
    """Return a step that pushes samples to the model's decoder and returns its scores."""
    decoder = model.decoder()

    def step(samples: Any, times: Any) -> Any:
        decoder.push(samples, times)
        return decoder.scores

    return step


def band_pass(rate: float, band: Any = (8, 30)) -> Any:
    """Return the second-order sections of a Butterworth band-pass of order 4."""
    return signal.butter(4, band, "bandpass", fs=rate, output="sos")


def cued_windows(recording: Recording, sections: Any = None) -> tuple[Any, list[str]]:
    """Return each trial's first filtered window, as (trials, channels, samples), and the labels."""
    sections = band_pass(recording.rate) if sections is None else sections
    filtered = signal.sosfilt(sections, recording.samples.T)
    trials = [marker for marker in recording.markers if marker.text != "rest"]
    starts = [round((marker.time + 0.5) * recording.rate) for marker in trials]
    length = round(WINDOW_SECONDS * recording.rate)
    return np.stack([filtered[:, s : s + length] for s in starts]), [m.text for m in trials]


def sliding_window(recording: Recording, sections: Any = None) -> Callable[[Any], Any]:
    """Return a function that filters new samples with `sosfilt` and shifts them into a window.

    The function returns the window as (1, channels, samples).
    """
    sections = band_pass(recording.rate) if sections is None else sections
    state = np.zeros((len(sections), len(recording.channels), 2))
    window = signal.sosfilt(sections, recording.samples[: round(WINDOW_SECONDS * recording.rate)].T)

    def slide(samples: Any) -> Any:
        new, state[:] = signal.sosfilt(sections, samples.T, zi=state)
        window[:, : -len(samples)] = window[:, len(samples) :]
        window[:, -len(samples) :] = new
        return window[None]

    return slide


def peer_step(pipeline: Any, recording: Recording) -> Step:
    """Return a step that slides an 8-30 Hz window and calls a fitted pipeline's `predict`."""
    slide = sliding_window(recording)
    return lambda samples, times: pipeline.predict(slide(samples))


def fitted_peer_step(peer: str, recording: Recording) -> Step:
    """Fit the named peer to the recording, and return its step."""
    return peer_step(PEERS[peer]().fit(*cued_windows(recording)), recording)


def filter_bank_step(bands: Any, recording: Recording) -> Step:
    """Fit MNE's CSP in each band and one LDA, and return their step."""
    parts, features = [], []
    for sections in (band_pass(recording.rate, band) for band in bands):
        windows, labels = cued_windows(recording, sections)
        csp, lda = PEERS["MNE CSP + LDA"]()
        features.append(csp.fit_transform(windows, labels))
        parts.append((csp, sliding_window(recording, sections)))
    lda.fit(np.hstack(features), labels)
    return lambda samples, times: lda.predict(
        np.hstack([csp.transform(slide(samples)) for csp, slide in parts])
    )


def median_seconds(
    steps: list[Step],
    recording: Recording,
    count: int = 1000,
    seconds: float = STEP_SECONDS,
    pause: float = 0.0,
) -> list[float]:
    """Return each step's median run time in seconds, over `count` chunks of `seconds` each.

    The steps take turns, so that a change in the machine's load affects them all. Each call follows
    a sleep of `pause` seconds, which is not timed.
    """
    edges = [int(n * seconds * recording.rate + 1e-6) for n in range(WARM_UP_STEPS + count + 1)]
    spans = list(enumerate(slice(*pair) for pair in pairwise(edges)))
    taken: list[list[float]] = [[] for _ in steps]
    for first in range(0, len(spans), STEPS_A_ROUND):
        for step, durations in zip(steps, taken, strict=True):
            for number, span in spans[first : first + STEPS_A_ROUND]:
                samples, times = recording.samples[span].copy(), recording.times[span].copy()
                if pause:
                    time.sleep(pause)
                started = time.perf_counter()
                scores = step(samples, times)
                if number >= WARM_UP_STEPS:
                    durations.append(time.perf_counter() - started)
                    assert scores is not None, "a step that gives no scores must not be timed"
    return [float(np.median(durations)) for durations in taken]
