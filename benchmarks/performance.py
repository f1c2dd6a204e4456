"""Speed, latency and memory, beside the peers: python -m benchmarks.performance [TABLE...]"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from ezmsg.sigproc.butterworthfilter import ButterworthFilterTransformer
from ezmsg.util.messages.axisarray import AxisArray
from scipy import signal
from threadpoolctl import threadpool_limits

from bci_online import electrodes
from bci_online.dsp.filtering import LaneFilter
from bci_online.paradigms.imagery.recipes.presets import METHODS
from bci_online.paradigms.p300.training.methods import P300_METHODS
from bci_online.speller.script import FLASH_SECONDS
from bci_online.training.request import TrainingRequest
from bci_online.training.train import train
from benchmarks import steps
from benchmarks.capacity import scaling_rows, service_rows
from benchmarks.common import markdown_table, microseconds, publish
from benchmarks.default_steps import defaults_table
from benchmarks.flash import flash_seconds, our_flash, peer_flash, speller_session
from benchmarks.latency import latency_table
from benchmarks.ssvep_step import step_table
from benchmarks.waits import first_run_table, growth_table, waits_table


def filter_steps(recording) -> list[steps.Step]:
    """Return three steps that apply the same 8-30 Hz filter: ours, SciPy's and ezmsg-sigproc's."""
    sections, channels = steps.band_pass(recording.rate), len(recording.channels)
    ours = LaneFilter(np.eye(channels), np.repeat(sections[None], channels, axis=0))
    faults, out, energy = np.zeros(40, np.int64), np.empty((40, channels)), np.empty(40)
    state = np.zeros((len(sections), 2, channels))
    ezmsg = ButterworthFilterTransformer(order=4, cuton=8, cutoff=30, coef_type="sos")
    axes = {"time": AxisArray.TimeAxis(recording.rate)}
    message = AxisArray(out.copy(), dims=["time", "ch"], axes=axes)

    def scipy_step(samples, times):
        filtered, state[:] = signal.sosfilt(sections, samples, axis=0, zi=state)
        return filtered

    def ezmsg_step(samples, times):
        message.data = samples
        return ezmsg(message)

    return [
        lambda samples, _: ours.run(samples, faults, out, energy, 0) or out,
        scipy_step,
        ezmsg_step,
    ]


def ratios() -> str:
    """Return the table of our time per step against the peers'.

    Both sides get the same channels. They are timed with a sleep between steps, as they would run
    live, and then back to back.
    """
    rows = []

    def add(title, peer, contenders, recording, seconds=steps.STEP_SECONDS) -> None:
        ours, theirs = steps.median_seconds(contenders(), recording, 150, seconds, pause=seconds)
        hot_ours, hot_theirs = steps.median_seconds(contenders(), recording, 300, seconds)
        rows.append(
            [
                *(title, peer),
                *(str(len(recording.channels)), microseconds(ours), microseconds(theirs)),
                *(f"**{theirs / ours:.3g}**", f"{hot_theirs / hot_ours:.3g}"),
            ]
        )

    def add_imagery(method, peer, peer_step) -> None:
        recording = steps.on_channels_read(method, steps.session())
        model = train([recording], TrainingRequest(method=method))
        add(
            f"A step of `{method}`",
            peer,
            lambda: [steps.our_step(model), peer_step(recording)],
            recording,
        )

    tangent = partial(steps.fitted_peer_step, steps.TANGENT_PEER)
    filter_bank = partial(steps.filter_bank_step, METHODS["fbcsp"]["bands"])
    add_imagery("csp", "SciPy, MNE CSP, LDA", partial(steps.fitted_peer_step, "MNE CSP + LDA"))
    add_imagery("fbcsp", "SciPy, MNE CSP in each band, LDA", filter_bank)
    add_imagery("tangent", "SciPy, pyRiemann", tangent)
    spelling = speller_session(64, 1000)
    add(
        "A flash of `xdawn`",
        "SciPy, pyRiemann",
        lambda: [our_flash("xdawn", spelling), peer_flash(spelling)],
        spelling,
        FLASH_SECONDS,
    )
    session = steps.session()
    add("The filter kernel", "SciPy's `sosfilt`", lambda: filter_steps(session)[:2], session)
    add("The filter kernel", "ezmsg-sigproc", lambda: filter_steps(session)[::2], session)
    header = ["Measure", "Beside", "Channels", "Ours", "Theirs", "Times faster", "Back to back"]
    return markdown_table(header, rows)


def placed(recording):
    """Return the recording with standard labels beyond channel 64, which the graph methods need."""
    rows = ("AFF", "FFC", "FCC", "CCP", "CPP", "PPO")
    labels = [f"{row}{n}{half}" for half in ("h", "") for row in rows for n in range(1, 7)]
    labels = [*recording.channels[:64], *filter(electrodes.has_position, labels)]
    return replace(recording, channels=tuple(labels[: len(recording.channels)]))


def every_method() -> str:
    """Return the table of every method's time per step or flash, at two sizes of EEG."""
    cells: dict[str, list[str]] = {}
    for size in ((64, 1000), (128, 2000)):
        recording, spelling = placed(steps.session(*size)), speller_session(*size)
        for method in METHODS:
            step = steps.our_step(train([recording], TrainingRequest(method=method)))
            [seconds] = steps.median_seconds([step], recording, 300)
            cells.setdefault(f"`{method}`, a step", []).append(microseconds(seconds))
        for method in (name for name in P300_METHODS if "stepwise" not in name):
            [seconds] = flash_seconds([our_flash(method, spelling)], spelling)
            cells.setdefault(f"p300 `{method}`, a flash", []).append(microseconds(seconds))
    header = ["Method", "64 channels, 1 kHz", "128 channels, 2 kHz"]
    return markdown_table(header, [[name, *times] for name, times in cells.items()])


TABLES = {
    "defaults": defaults_table,
    "ratios": ratios,
    "ssvep-step": step_table,
    "methods": every_method,
    "latency": latency_table,
    "waits": waits_table,
    "first-run": first_run_table,
    "growth": growth_table,
    "scaling": lambda: markdown_table(
        ["Method", "640 channels", "10 kHz", "A recording 10 times as long", "Its memory"],
        scaling_rows(),
    ),
    "service": lambda: markdown_table(
        [
            "Service",
            "Samples not decoded; not recorded",
            "Steps skipped",
            "Memory",
            "Share of its core",
        ],
        service_rows(),
    ),
}

if __name__ == "__main__":
    with threadpool_limits(1):  # For both sides: threads only slow matrices of this size.
        for name in sys.argv[1:] or TABLES:
            publish(name, TABLES[name](), with_machine=name == "defaults")
