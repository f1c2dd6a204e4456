"""The report's figures of an SSVEP calibration: spectra, and which frequencies suit the user."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import signal

from bci_online.dsp.kernel import Floats
from bci_online.errors import listing
from bci_online.model.figures import ReportFigure
from bci_online.paradigms.ssvep.evaluation import Outcome
from bci_online.paradigms.ssvep.flicker import highest_frequency
from bci_online.paradigms.ssvep.training.selections import Run
from bci_online.paradigms.ssvep.training.validation import class_name
from bci_online.training.spectra import power_density

_RESOLUTION_HERTZ, _TOP_HERTZ = 0.05, 48.0
_SHOWN_SPECTRA = 3
_MIN_GOOD_DECIBELS = 3.0


def overview(
    channels: Sequence[str],
    hertz: Floats,
    spectra: dict[float, Floats],
    outcomes: Sequence[Outcome],
) -> list[ReportFigure]:
    """Return the response and the speed at each frequency, some spectra, and a scalp map.

    `hertz` and `spectra` are what `target_spectra` gives.
    """
    targets = sorted(spectra)
    ratios = np.array([_signal_to_noise(hertz, spectra[target], target) for target in targets])
    best = int(ratios.mean(axis=0).argmax())
    decibels, names = 10 * np.log10(ratios[:, best]), list(map(class_name, targets))
    seconds = [
        np.mean([o.seconds for o in outcomes if o.selection.frequency == target] or [0.0])
        for target in targets
    ]
    shown = targets[:: -(-len(targets) // _SHOWN_SPECTRA)]
    axis = (hertz >= 3) & (np.arange(len(hertz)) % 2 == 0)
    return [
        ReportFigure(
            kind="bars",
            title="Which frequencies suit this user",
            text=f"The power at the target's frequency over that beside it, at "
            f"{channels[best].rstrip('.')}. {_suitability(names, decibels)}",
            labels=names,
            values=decibels,
            units=("", "dB"),
        ),
        ReportFigure(
            kind="bars",
            title="Seconds until an answer",
            text="The mean for each target. A selection with no early answer counts in full.",
            labels=names,
            values=np.array(seconds),
            units=("", "s"),
        ),
        ReportFigure(
            kind="lines",
            title=f"Spectra at {channels[best].rstrip('.')}",
            text="While the user looked at each target. A response is a narrow peak at the "
            "target's frequency and its multiples; a broad peak near 10 Hz is the user's own alpha.",
            labels=list(map(class_name, shown)),
            values=np.array([10 * np.log10(spectra[target][axis, best]) for target in shown]),
            axis=hertz[axis].round(2).tolist(),
            units=("Hz", "dB of µV²/Hz"),
        ),
        ReportFigure(
            kind="map",
            title="Where the response is clearest",
            text="The power at the targets' frequencies over that beside them.",
            labels=list(channels),
            values=10 * np.log10(ratios.mean(axis=0)),
            units=("", "dB"),
        ),
    ]


def target_spectra(runs: Sequence[Run]) -> tuple[Floats, dict[float, Floats]]:
    """Return the frequencies, and each target's mean (frequencies, channels) power density."""
    rate = runs[0].recording.rate
    length, sums = round(rate / _RESOLUTION_HERTZ), dict[float, Floats]()
    hertz = np.fft.rfftfreq(length, 1 / rate).astype(np.float64)
    targets = [s.frequency or 0.0 for run in runs for s in run.selections]
    top = max(min(_TOP_HERTZ, highest_frequency(rate)), max(targets) + 3)
    kept, counts = slice(hertz.searchsorted(top, "right")), Counter(targets)
    for run in runs:
        for selection in run.selections:
            if target := selection.frequency:
                samples = run.recording.samples[run.span(selection)][:length]
                window = signal.get_window(("tukey", 0.5), len(samples))
                power = power_density(samples.T, window, rate, length, kept).T + 1e-12
                sums[target] = sums.get(target, 0) + power
    return hertz[kept], {target: total / counts[target] for target, total in sums.items()}


def _signal_to_noise(hertz: Floats, spectrum: Floats, target: float) -> Floats:
    """Return each channel's power at a frequency, over its mean power 1 to 2.5 Hz to either side."""
    apart = np.abs(hertz - target)
    return spectrum[apart.argmin()] / spectrum[(apart >= 1) & (apart <= 2.5)].mean(axis=0)


def _suitability(names: Sequence[str], decibels: Floats) -> str:
    order = np.argsort(-decibels).tolist()
    good = [names[i] for i in order if decibels[i] >= _MIN_GOOD_DECIBELS]
    weak = [names[i] for i in reversed(order) if decibels[i] < _MIN_GOOD_DECIBELS]
    if not good:
        return "None stands out clearly."
    return f"Clearest: {listing(good[:3])}." + (f" Weak: {listing(weak)}." if weak else "")
