"""The report's figures that do not depend on the method: class spectra and scalp maps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from bci_online.dsp.kernel import Floats
from bci_online.model.figures import ReportFigure
from bci_online.paradigms.imagery.recipes.recipe import MU_AND_BETA, SWARM_RANGE
from bci_online.paradigms.imagery.training.epochs import Epochs
from bci_online.paradigms.imagery.training.selectors.fitness import relevance
from bci_online.signals.channels import channel_key
from bci_online.training.spectra import power_density

_DEFAULT_CHANNELS = ("c3", "cz", "c4")


def overview(epochs: Epochs) -> list[ReportFigure]:
    """Return each class's spectrum at three channels, and maps of the 8-30 Hz power contrasts.

    The channels are C3, Cz and C4 where present, and otherwise those that separate the classes
    best.
    """
    today, channels = epochs.runs >= 0, list(epochs.info.channels)
    hertz, decibels = _spectra(epochs.today, epochs.info.lead, epochs.info.rate)
    labels = epochs.labels[today]
    by_class = np.stack([decibels[labels == c].mean(axis=0) for c in range(len(epochs.classes))])
    in_band = (hertz >= MU_AND_BETA[0]) & (hertz <= MU_AND_BETA[1])

    keys = [channel_key(label) for label in channels]
    usual = [keys.index(key) for key in _DEFAULT_CHANNELS if key in keys]
    clearest = np.argsort(-relevance(decibels[:, in_band].mean(axis=1), labels)).tolist()
    figures = [
        ReportFigure(
            kind="lines",
            units=("Hz", "dB"),
            title=f"Spectrum at {channels[i].rstrip('.')}",
            labels=epochs.classes,
            values=by_class[:, :, i],
            axis=hertz.tolist(),
        )
        for i in list(dict.fromkeys(usual + clearest))[:3]
    ]
    power = by_class[:, in_band].mean(axis=1)
    for c, name in enumerate(epochs.classes[: 1 if len(power) == 2 else None]):
        others = epochs.classes[1] if len(power) == 2 else "the others"
        figures.append(
            ReportFigure(
                kind="map",
                title=f"{name} against {others}",
                text="8-30 Hz power in dB. Imagery lowers it over the cortex that it uses.",
                labels=channels,
                units=("", "dB"),
                values=power[c] - np.delete(power, c, axis=0).mean(axis=0),
            )
        )
    return figures


def _spectra(trials: Floats, lead: int, rate: float) -> tuple[Floats, Floats]:
    """Return the frequencies in Hz, and (trials, frequencies, channels) Welch spectra in dB."""
    length, spectra = min(round(rate), trials.shape[1] - lead), []
    hertz, window = np.fft.rfftfreq(length, 1 / rate), signal.get_window("hann", length)
    shown = slice(hertz.searchsorted(SWARM_RANGE[0]), hertz.searchsorted(SWARM_RANGE[1], "right"))
    for trial in trials[:, lead:]:
        if trial.shape[1] >= 8:  # The average reference makes a local change stand out.
            trial = trial - trial.mean(axis=1, keepdims=True)
        pieces = sliding_window_view(trial.T.copy(), length, axis=1)[:, :: length - length // 2]
        density = power_density(pieces, window, rate, length, shown).mean(axis=1)
        spectra.append(10 * np.log10(density.T + 1e-20))
    return hertz[shown].astype(np.float64), np.stack(spectra)
