"""The named P300 methods, which docs/speller.md describes. `--help` loads this, so keep it light."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class P300Method:
    """The settings of one P300 method.

    `spatial` keeps the channels, or fits xDAWN to the difference between the classes, xDAWN to each
    class, or CSP. The classifier "tangent" is logistic regression in the tangent space.
    "adaptive" goes on learning in use, and reads only the band and the bins from here.
    """

    band: tuple[float, float]  # The pass band, in Hz.
    seconds: float  # The length of an epoch.
    bins_a_second: float  # The rate, in Hz, to which an epoch is reduced by averaging.
    high_pass_order: int = 2  # Of the Butterworth high-pass. The low-pass has order 4.
    channels: tuple[str, ...] | None = None  # The channels to use where present; all by default.
    spatial: Literal["channels", "difference", "xdawn", "csp"] = "channels"
    # The limit of the means, in robust standard deviations. With None, nothing is clipped, channels
    # are scaled to -1..1, and epochs with artifacts are left out of the fit.
    clip: float | None = None
    segments: int | None = None  # How many segments to learn, in place of the even bins.
    variances: bool = False  # Whether each lane's relative log-variance is a feature too.
    classifier: Literal["adaptive", "toeplitz", "lda", "stepwise", "tangent", "plugin"] = "lda"
    plugin: str | None = None  # The name of the classifier, if that is a plug-in.


_LIR_CHANNELS = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "PO8")
# Amini, Abootalebi and Sadeghi 2011.
_AMINI = {
    "lir": P300Method((0.5, 35), 1.0, 50, channels=_LIR_CHANNELS, segments=10),
    "erp-csp": P300Method((0.5, 10), 1.0, 24, spatial="csp", variances=True),
    "csp-lir": P300Method((0.5, 10), 1.0, 24, spatial="csp", segments=10),
}

P300_METHODS = {
    "auto": P300Method((0.7, 12), 0.8, 25, classifier="adaptive"),
    "xdawn-toeplitz": P300Method(
        (1, 12), 0.8, 25, spatial="difference", clip=3, classifier="toeplitz"
    ),
    "toeplitz": P300Method((0.7, 16), 0.8, 32, clip=3, classifier="toeplitz"),
    "xdawn": P300Method((1, 20), 0.8, 50, spatial="xdawn", clip=6, classifier="tangent"),
    **_AMINI,
    **{f"{name}-stepwise": replace(m, classifier="stepwise") for name, m in _AMINI.items()},
}


def find_method(name: str) -> P300Method:
    """Return a named method. Any other name is a plug-in's, as `xdawn-toeplitz`'s classifier."""
    if name in P300_METHODS:
        return P300_METHODS[name]
    return replace(P300_METHODS["xdawn-toeplitz"], classifier="plugin", plugin=name)
