"""The kernels that turn the segments' log likelihood ratios into each item's odds.

`log_ratios` is (segments, items). `log_weights` holds their priors, as (segments, items) or as
(segments, 1).
"""

import math

import numpy as np

from bci_online.dsp.kernel import Floats, inlined, kernel

_YOUNG_LOG_RATIO = 0.7  # The most that a segment can give, for its number of blocks squared.
_EXACT_LOG_RATIO, _SOFTNESS = 8.0, 12.0


@inlined
def _log_add(first: float, second: float) -> float:
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


@kernel
def cap_young_segments(log_ratios: Floats, spans: Floats, first: int) -> None:
    """Limit the ratios of the segments from `first` on, by their numbers of blocks, `spans[:, 1]`."""
    for s in range(first, len(spans)):
        for k in range(log_ratios.shape[1]):
            log_ratios[s, k] = min(log_ratios[s, k], _YOUNG_LOG_RATIO * spans[s, 1] ** 2 + 0.5)


@kernel
def sum_over_segments(log_ratios: Floats, log_weights: Floats, out: Floats) -> None:
    """Write the logarithm of each item's weighted sum of ratios into `out`, (items,)."""
    for k in range(len(out)):
        column, top, total = min(k, log_weights.shape[1] - 1), -np.inf, 0.0
        for s in range(len(log_ratios)):
            top = max(top, log_ratios[s, k] + log_weights[s, column])
        for s in range(len(log_ratios)):
            total += math.exp(log_ratios[s, k] + log_weights[s, column] - top)
        out[k] = top + math.log(total)


@kernel
def log_bursts(
    log_ratios: Floats,
    fundamentals: Floats,
    spans: Floats,
    fading: float,
    log_weights: Floats,
    log_alpha: Floats,
) -> float:
    """Return the log odds of a burst of alpha, in any segment and at any item's frequency.

    Such a burst looks like a fundamental with no harmonics, but its odds fall by `fading` with each
    block. `log_alpha` is the (items,) log prior of alpha at each frequency.
    """
    top, total = -np.inf, 0.0
    for s in range(len(spans)):
        for k in range(len(log_alpha)):
            term = min(fundamentals[s, k], log_ratios[s, k] + 3) - spans[s, 1] * fading
            term += log_weights[s, min(k, log_weights.shape[1] - 1)] + log_alpha[k]
            if term > top:
                top, total = term, total * math.exp(top - term) + 1
            else:
                total += math.exp(term - top)
    return top + math.log(total)


@kernel
def finish_selection(log_odds: Floats, template: Floats, trust: float, bursts: float) -> int:
    """Complete a selection's (items,) `log_odds` in place, and return the likeliest item.

    The (items,) log ratios of the `template` get the prior `trust`, and are added, unless that is
    0. The odds are then set against both noise and `bursts` of alpha.
    """
    best = 0
    for k in range(len(log_odds)):
        if trust:
            template[k] += math.log(trust)
            log_odds[k] = _log_add(log_odds[k], template[k])
        log_odds[k] -= _log_add(bursts, 0.0)
        # Each item's noise is estimated, with an error that grows with its ratio. So large ratios
        # are drawn together, or that error alone could decide between neighbours.
        excess = max(log_odds[k] - _EXACT_LOG_RATIO, 0.0)
        log_odds[k] += _SOFTNESS * math.log1p(excess / _SOFTNESS) - excess
        best = k if log_odds[k] > log_odds[best] else best
    return best


@kernel
def finish_gaze(
    log_odds: Floats, log_nothing: float, bursts: float, states: Floats, gaze: Floats
) -> int:
    """Complete a self-paced step in place, and return the likeliest item.

    `states` is (items + 1,), comes with the items' log weights, and becomes the probabilities of
    the items and of nothing. `gaze` receives the same with `bursts` of alpha counted as nothing.
    The (items,) `log_odds` that a gaze has begun are set against those bursts too.
    """
    items, best, total = len(log_odds), 0, 0.0
    for k in range(items):
        best = k if states[k] > states[best] else best
    top, states[items] = max(states[best], log_nothing), log_nothing
    for k in range(items + 1):
        states[k] = math.exp(states[k] - top)
        total += states[k]
    left = 1.0
    for k in range(items + 1):
        states[k] /= total
    for k in range(items):
        gaze[k] = states[k] * math.exp(log_odds[k] - _log_add(log_odds[k], bursts))
        log_odds[k] -= _log_add(bursts, 0.0)
        left -= gaze[k]
    gaze[items] = max(left, 0.0)
    return best
