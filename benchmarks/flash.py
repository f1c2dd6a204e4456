"""The time to score one flash, for our P300 methods and for SciPy with pyRiemann."""

import numpy as np
from scipy import signal

from bci_online.paradigms.p300.markers import labelled_flashes
from bci_online.paradigms.p300.simulation import spelled_run
from bci_online.paradigms.p300.training.methods import P300_METHODS
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from bci_online.speller.script import FLASH_SECONDS, SelectionScript
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train
from benchmarks.peers import FLASH_PEERS
from benchmarks.steps import Step, median_seconds


def speller_session(channels: int, rate: int):
    """Return a simulated recording of four selections, of five rounds each."""
    user = SimulatedUser(cap(channels), rate, seed=0)
    return record_run(user, spelled_run(range(4), SelectionScript(rounds=5), 0))


def our_flash(method: str, recording) -> Step:
    """Train a method, and return a step that takes one flash and updates 36 items' posterior."""
    model = train([recording], TrainingRequest(paradigm="p300", method=method))
    decoder, scores = model.decoder(confidence=1), []
    decoder.on_flash = lambda time, score, newest: scores.append(score)
    decoder.mark("select 36", 0)
    keys = [f"flash {' '.join(map(str, range(first, 36, 6)))}" for first in range(6)]
    columns = [recording.channels.index(label) for label in model.channels]
    everything = len(columns) == len(recording.channels)

    def step(samples, times):
        before = len(scores)
        decoder.mark(keys[before % 6], times[0])
        decoder.push(samples if everything else samples[:, columns], times)
        return scores[-1] if len(scores) > before else None

    return step


def flash_window(recording):
    """Return a recording's (flashes, channels, bins) epochs, and a function that slides a live one.

    The function takes new samples, and returns the newest epoch as (1, channels, bins). The band,
    the length and the rate are those of `xdawn`.
    """
    method, rate = P300_METHODS["xdawn"], recording.rate
    sections = np.vstack(
        [
            signal.butter(
                method.high_pass_order, method.band[0], "highpass", fs=rate, output="sos"
            ),
            signal.butter(4, method.band[1], fs=rate, output="sos"),
        ]
    )
    length, stride = round(method.seconds * rate), round(rate / method.bins_a_second)
    filtered = signal.sosfilt(sections, (recording.samples - recording.samples[0]).T)
    flashes = labelled_flashes(recording.markers, {})
    epochs = np.stack([filtered[:, round(f.time * rate) :][:, :length:stride] for f in flashes])
    state, window = np.zeros((len(sections), len(filtered), 2)), filtered[:, :length].copy()

    def slide(samples):
        new, state[:] = signal.sosfilt(sections, samples.T, zi=state)
        window[:, : -len(samples)] = window[:, len(samples) :]
        window[:, -len(samples) :] = new
        return window[None, :, ::stride]

    return epochs, slide


def peer_flash(recording) -> Step:
    """Return a step that scores one flash with SciPy and pyRiemann, and keeps no posterior."""
    epochs, slide = flash_window(recording)
    labels = [flash.is_target for flash in labelled_flashes(recording.markers, {})]
    peer = FLASH_PEERS["pyRiemann xDAWN + tangent space"]().fit(epochs, labels)
    return lambda samples, times: peer.decision_function(slide(samples))


def flash_seconds(steps: list[Step], recording) -> list[float]:
    """Return each step's median seconds per flash, over 300 flashes."""
    return median_seconds(steps, recording, 300, FLASH_SECONDS)
