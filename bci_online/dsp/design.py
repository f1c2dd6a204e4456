"""Butterworth and notch filters, as second-order sections in SciPy's layout.

They equal SciPy's to rounding. The service designs its starters' filters, and importing
`scipy.signal` for that would cost it 50 MB and most of a second.
"""

import numpy as np

from bci_online.dsp.kernel import Floats


def butterworth(order: int, low: float | None, high: float | None, rate: float) -> Floats:
    """Return the (sections, 6) filter that passes from `low` to `high`, all in Hz.

    With no `low` it is a low-pass, and with no `high` a high-pass. Raises ValueError unless the
    edges rise, and lie between 0 and half of the `rate`.
    """
    edges = [edge for edge in (low, high) if edge is not None]
    if not edges or np.diff([0, *edges, rate / 2]).min() <= 0:
        raise ValueError(f"a filter's edges must rise, between 0 and {rate / 2:g} Hz")
    warped = np.tan(np.pi * np.array(edges) / rate)
    circle = -np.exp(0.5j * np.pi * np.arange(1 - order, order, 2) / order)
    if len(edges) == 2:
        half = circle * (warped[1] - warped[0]) / 2
        spread = np.sqrt(half**2 - warped.prod())
        analog, zeros = np.concatenate((half + spread, half - spread)), [1.0, -1.0] * order
        peak = np.exp(2j * np.arctan(np.sqrt(warped.prod())))
    else:
        peak = 1.0 if low is None else -1.0
        analog, zeros = circle * warped[0], [-peak] * order
    poles = (1 + analog) / (1 - analog)  # The bilinear transform.
    sections = _paired(poles.tolist(), zeros)
    sections[0, :3] *= np.abs(peak - poles).prod() / np.abs(peak - np.array(zeros)).prod()
    return sections


def _paired(poles: list[complex], zeros: list[float]) -> Floats:
    """Return sections in which the sharpest poles come last, and get the zeros nearest to them."""
    real = [pole for pole in poles if abs(pole.imag) <= 1e-14]
    groups = [[pole, pole.conjugate()] for pole in poles if pole.imag > 1e-14]
    groups += [real[start : start + 2] for start in range(0, len(real), 2)]
    sections, zeros = np.zeros((len(groups), 6)), list(zeros)
    by_sharpness = sorted(groups, key=lambda group: -max(map(abs, group)))
    for section, group in zip(sections[::-1], by_sharpness, strict=True):
        zeros.sort(key=lambda zero: abs(zero - group[0]))
        own, zeros = zeros[: len(group)], zeros[len(group) :]
        section[: len(group) + 1], section[3 : len(group) + 4] = np.poly(own), np.poly(group).real
    return sections


def notch(hertz: float, width: float, rate: float) -> Floats:
    """Return the (6,) section that removes `hertz`, and halves the power `width` / 2 Hz from it."""
    gain, turn = 1 / (1 + np.tan(np.pi * width / rate)), -2 * np.cos(2 * np.pi * hertz / rate)
    return np.array([gain, gain * turn, gain, 1.0, gain * turn, 2 * gain - 1])
