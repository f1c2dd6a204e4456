"""The work that `auto` does for each flash. An epoch is (bins, lanes), in microvolts.

Between flashes the processor's caches go cold, and each call from Python then costs more than its
arithmetic. So a kernel does several things where it can.
"""

import numpy as np

from bci_online.dsp.kernel import Floats, Ints, kernel

_USUAL_SCORES = 20.0  # The expected variance of the scores counts as so many of them.
# Overlapping epochs are not independent, and EEG is not Gaussian, so the evidence is discounted.
_DISCOUNT = 0.9
# In one selection of four, the response is taken to be about half its usual size, as when the user
# is tired. Without this, a weak response would count as none.
_GAINS = np.array([0.55, 1.0, 1.0, 1.0])
# The chance that the response is nothing like the one that was learned. Without it, a response that
# was learned wrongly would make the true one seem idle for ever.
_SURPRISE, _NO_GAIN = 0.01, np.zeros(1)


@kernel
def add_products(epoch: Floats, weight: float, products: Floats) -> None:
    """Add the weighted outer product of each run of consecutive bins to `products`.

    `products` is (n, n), where n is the lanes times the bins in a run. Only its upper triangle is
    written.
    """
    values, size, lanes = epoch.ravel(), len(products), epoch.shape[1]
    for start in range(0, len(values) - size + 1, lanes):
        for i in range(size):
            factor, row, rest = weight * values[start + i], products[i, i:], values[start + i :]
            for j in range(size - i):
                row[j] += factor * rest[j]


@kernel
def add_noise(
    epoch: Floats, weight: float, products: Floats, total: Floats, counts: Floats
) -> None:
    """Add a weighted epoch to the three arrays of `NoiseSums`."""
    add_products(epoch, weight, products)
    for now in range(epoch.shape[0]):
        for lane in range(epoch.shape[1]):
            total[now, lane] += weight * epoch[now, lane]
    counts[0] += weight
    counts[1] += 1.0


@kernel
def clean(
    epoch: Floats, mean: Floats, whiten: Floats, colour: Floats, limit: float
) -> tuple[Floats, float]:
    """Return the epoch with its innovations clipped, and their mean square before that.

    An innovation is what the bins before could not predict, scaled to unit variance. Clipping it
    removes an artifact without hurting the channels' shared noise, which is later cancelled.

    Args:
        epoch: The (bins, lanes) means of the filtered EEG.
        mean: The (bins, lanes) mean epoch, about which the noise is measured.
        whiten: (lags * lanes, lags * lanes). Its p-th block of rows gives a bin's innovation from
            the p bins before it and the bin itself.
        colour: (lags, lanes, lanes), the inverses of `whiten`'s diagonal blocks.
        limit: The largest innovation that is kept.
    """
    bins, lanes = epoch.shape
    given, kept = (epoch - mean).ravel(), np.zeros(bins * lanes)
    out, fresh, power = np.empty((bins, lanes)), np.empty(lanes), 0.0
    for now in range(bins):
        order = min(now, len(colour) - 1)
        start, past = (now - order) * lanes, order * lanes
        for lane in range(lanes):
            row, innovation, predicted = whiten[past + lane], 0.0, 0.0
            for j in range(past + lanes):
                innovation += row[j] * given[start + j]
                predicted += row[j] * kept[start + j]  # This bin's own values are still zero.
            power += innovation**2
            fresh[lane] = min(max(innovation, -limit), limit) - predicted
        for lane in range(lanes):
            for j in range(lanes):
                kept[now * lanes + lane] += colour[order, lane, j] * fresh[j]
            out[now, lane] = kept[now * lanes + lane] + mean[now, lane]
    return out, power / epoch.size


@kernel
def add_epoch(
    epoch: Floats,
    lit: Ints,
    weight: float,
    sums: Floats,
    weights: Floats,
    projection: Floats,
    projected_sums: Floats,
) -> Floats:
    """Add a weighted epoch to the rows of the items that `lit`, and to the last row, of each sum.

    `sums` is (items + 1, bins * lanes) and `weights` is (items + 1,). `projection` is (components,
    bins * lanes), and `projected_sums` is (items + 1, components). Returns the projected epoch.
    """
    values, projected = epoch.ravel(), np.empty(len(projection))
    for i in range(len(projection)):
        total = 0.0
        for j in range(len(values)):
            total += projection[i, j] * values[j]
        projected[i] = total
    for number in range(len(lit) + 1):
        row = lit[number] if number < len(lit) else len(weights) - 1
        weights[row] += weight
        for j in range(len(values)):
            sums[row, j] += weight * values[j]
        for j in range(len(projected)):
            projected_sums[row, j] += weight * projected[j]
    return projected


@kernel
def along(direction: Floats, point: Floats, origin: Floats) -> float:
    """Return direction @ (point - origin), for three (n,) vectors."""
    total = 0.0
    for j in range(len(direction)):
        total += direction[j] * (point[j] - origin[j])
    return total


@kernel
def contrasts_of(sums: Floats, weights: Floats, inflation: float) -> tuple[Floats, Floats]:
    """Return the items' (items, n) contrasts and (items,) counts, both divided by `inflation`.

    `sums` is (items + 1, n): the weighted sum of the epochs in which each item lit, and then of
    all epochs. `weights` is (items + 1,), and sums their weights alike.
    """
    items = len(weights) - 1
    contrasts, counts = np.empty((items, sums.shape[1])), np.empty(items)
    for item in range(items):
        share = weights[item] / max(weights[items], 1e-300)
        counts[item] = weights[item] * max(1 - share, 0.0) / inflation
        for j in range(sums.shape[1]):
            contrasts[item, j] = (sums[item, j] - share * sums[items, j]) / inflation
    return contrasts, counts


@kernel
def tempered_log_ratios(
    sums: Floats,
    weights: Floats,
    inflation: float,
    mean: Floats,
    variance: Floats,
    prior: Floats,
    direction: Floats,
    scores: Floats,
) -> Floats:
    """Return the (items,) `log_ratios` of `contrasts_of`, shrunk if the scores scatter too widely.

    Drowsiness, or attention that wanders between keys, can look like the response. It shows in
    the variance of the scores that the likeliest item does not explain. `scores` holds their
    number, and their weighted sums of powers 0, 1 and 2.
    """
    contrasts, counts = contrasts_of(sums, weights, inflation)
    ratios = log_ratios(contrasts, counts, mean, variance, prior)
    number, weight, total, squares = scores[0], scores[1], scores[2], scores[3]
    if not weight:
        return ratios
    best, along = 0, 0.0
    for item in range(len(ratios)):
        best = item if ratios[item] > ratios[best] else best
    for j in range(len(direction)):
        along += inflation * contrasts[best, j] * direction[j]
    explained = along**2 / max(inflation * counts[best], 1e-9)
    left = max(squares - total**2 / weight - explained, 0.0)
    for item in range(len(ratios)):
        ratios[item] /= max((left + _USUAL_SCORES) / (number + _USUAL_SCORES), 1.0)
    return ratios


@kernel
def write_posterior(log_prior: Floats, earlier: Floats, ratios: Floats, out: Floats) -> None:
    """Write the (items + 1,) probabilities into `out`.

    The last is that of attending nothing, for which the (items,) `ratios` have no entry.
    """
    top, total = -np.inf, 0.0
    for i in range(len(out)):
        out[i] = log_prior[i] + earlier[i] + (ratios[i] if i < len(ratios) else 0.0)
        top = max(top, out[i])
    for i in range(len(out)):
        out[i] = np.exp(out[i] - top)
        total += out[i]
    for i in range(len(out)):
        out[i] /= total


@kernel
def has_room(probabilities: Floats, weights: Floats, least_odds: float, most_lit: float) -> bool:
    """Return whether any item has `least_odds` against nothing, and all lit under `most_lit` times.

    The second is a mean over the items. Both arrays are (items + 1,).
    """
    items, best, lit = len(weights) - 1, 0.0, 0.0
    for item in range(items):
        best, lit = max(best, probabilities[item]), lit + weights[item]
    return lit < most_lit * items and not best < least_odds * probabilities[items]


@kernel
def log_ratios(
    contrasts: Floats, counts: Floats, mean: Floats, variance: Floats, prior: Floats
) -> Floats:
    """Return the (items,) log likelihood ratios of projected (items, components) contrasts.

    The response has the learned `mean` and `variance`, or now and then only its `prior` variance.
    """
    ratios = _gaussian_log_ratios(contrasts, counts, mean, variance, _GAINS)
    unknown = _gaussian_log_ratios(contrasts, counts, mean, prior, _NO_GAIN)
    for i in range(len(ratios)):
        first, second = ratios[i] + np.log1p(-_SURPRISE), unknown[i] + np.log(_SURPRISE)
        ratios[i] = max(first, second) + np.log1p(np.exp(-abs(first - second)))
    return ratios


@kernel
def _gaussian_log_ratios(
    contrasts: Floats, counts: Floats, mean: Floats, variance: Floats, gains: Floats
) -> Floats:
    """Return each item's (items,) log likelihood ratio against attending nothing.

    If the item is attended, its row of the (items, components) `contrasts` is its count times the
    response, plus white noise whose variance is its count. Otherwise it is only that noise. The
    response's components are independent and Gaussian, with this `variance`. Their mean is `mean`
    times one of the equally likely `gains`.
    """
    ratios, by_gain = np.zeros(len(counts)), np.empty(len(gains))
    for item in range(len(counts)):
        count, rest, match, size, product = counts[item], 0.0, 0.0, 0.0, 1.0
        for j in range(len(mean)):
            value, spread = contrasts[item, j], 1 + count * variance[j]
            share = 1 / spread
            rest += value * value * variance[j] * share
            match += value * mean[j] * share
            size += mean[j] * mean[j] * share
            product *= spread
            if product > 1e100:  # Logarithms are slow, so few are taken.
                rest, product = rest - np.log(product), 1.0
        for k in range(len(gains)):
            by_gain[k] = _DISCOUNT * gains[k] * (match - gains[k] * count * size / 2)
        top, total = by_gain.max(), 0.0
        for k in range(len(gains)):
            total += np.exp(by_gain[k] - top)
        ratios[item] = _DISCOUNT * (rest - np.log(product)) / 2 + top + np.log(total / len(gains))
    return ratios
