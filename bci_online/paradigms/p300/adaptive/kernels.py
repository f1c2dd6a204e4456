"""The work that `auto` does for each flash. An epoch is (bins, lanes), in microvolts."""

import numpy as np

from bci_online.dsp.kernel import Floats, Ints, kernel

_USUAL_SCORES = 20.0  # The expected variance of the scores counts as so many of them.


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
def clean(
    epoch: Floats, mean: Floats, whiten: Floats, colour: Floats, limit: float, out: Floats
) -> float:
    """Write the epoch with its innovations clipped, and return their mean square before that.

    An innovation is what the bins before could not predict, scaled to unit variance. Clipping it
    removes an artifact without hurting the channels' shared noise, which is later cancelled.

    Args:
        epoch: The (bins, lanes) means of the filtered EEG.
        mean: The (bins, lanes) mean epoch, about which the noise is measured.
        whiten: (lags * lanes, lags * lanes). Its p-th block of rows gives a bin's innovation from
            the p bins before it and the bin itself.
        colour: (lags, lanes, lanes), the inverses of `whiten`'s diagonal blocks.
        limit: The largest innovation that is kept.
        out: Receives the (bins, lanes) result.
    """
    bins, lanes = epoch.shape
    given, kept = (epoch - mean).ravel(), np.zeros(bins * lanes)
    fresh, power = np.empty(lanes), 0.0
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
    return power / epoch.size


@kernel
def add_to_rows(sums: Floats, rows: Ints, values: Floats, weight: float) -> None:
    """Add the weighted (n,) `values` to some rows of the (items + 1, n) `sums`, and to its last."""
    for row in rows:
        for j in range(len(values)):
            sums[row, j] += weight * values[j]
    for j in range(len(values)):
        sums[-1, j] += weight * values[j]


@kernel
def project(projection: Floats, epoch: Floats) -> Floats:
    """Return (components, n) `projection` times a flattened epoch, without waking BLAS's code."""
    projected = np.empty(len(projection))
    for i in range(len(projection)):
        total = 0.0
        for j in range(len(epoch)):
            total += projection[i, j] * epoch[j]
        projected[i] = total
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
def temper(
    ratios: Floats,
    contrasts: Floats,
    counts: Floats,
    inflation: float,
    direction: Floats,
    scores: Floats,
) -> None:
    """Shrink the (items,) log likelihood `ratios` in place, if the scores scatter too widely.

    Drowsiness, or attention that wanders between keys, can look like the response. It shows in
    the variance of the scores that the likeliest item does not explain. `scores` holds their
    number, and their weighted sums of powers 0, 1 and 2.
    """
    number, weight, total, squares = scores[0], scores[1], scores[2], scores[3]
    if not weight:
        return
    best, along = 0, 0.0
    for item in range(len(ratios)):
        best = item if ratios[item] > ratios[best] else best
    for j in range(len(direction)):
        along += inflation * contrasts[best, j] * direction[j]
    explained = along**2 / max(inflation * counts[best], 1e-9)
    left = max(squares - total**2 / weight - explained, 0.0)
    for item in range(len(ratios)):
        ratios[item] /= max((left + _USUAL_SCORES) / (number + _USUAL_SCORES), 1.0)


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
def mix_ratios(usual: Floats, unknown: Floats, surprise: float) -> Floats:
    """Return log((1 - surprise) exp(usual) + surprise exp(unknown)), for (items,) log ratios."""
    mixed = np.empty(len(usual))
    for i in range(len(usual)):
        first, second = usual[i] + np.log1p(-surprise), unknown[i] + np.log(surprise)
        mixed[i] = max(first, second) + np.log1p(np.exp(-abs(first - second)))
    return mixed


@kernel
def log_ratios(
    contrasts: Floats, counts: Floats, mean: Floats, variance: Floats, gains: Floats, trust: float
) -> Floats:
    """Return each item's (items,) log likelihood ratio against attending nothing.

    If the item is attended, its row of the (items, components) `contrasts` is its count times the
    response, plus white noise whose variance is its count. Otherwise it is only that noise. The
    response's components are independent and Gaussian, with this `variance`. Their mean is `mean`
    times one of the equally likely `gains`. Each gain's likelihood is raised to the power `trust`.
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
            by_gain[k] = trust * gains[k] * (match - gains[k] * count * size / 2)
        top, total = by_gain.max(), 0.0
        for k in range(len(gains)):
            total += np.exp(by_gain[k] - top)
        ratios[item] = trust * (rest - np.log(product)) / 2 + top + np.log(total / len(gains))
    return ratios
