"""The kernels of the method `auto`, which do all of the work that each new sample costs.

Only every `stride`th sample is used. Its *index* is (position + origin) / stride, and a ring holds
index i in row i % len(ring). The lanes' ring is addressed by position in the same way.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bci_online.dsp.kernel import Floats, Ints, inlined, kernel

Complexes = NDArray[np.complex128]

# The columns of the ring `notes`, which has one row for each whitened sample. LIT is 1 during a
# flicker. LOOKED_AT is the likeliest item's frequency, or 0 if that may be alpha.
WEIGHT, CLOCK_OFFSET, POWER, LIT, LOOKED_AT = range(5)

_MAX_PRODUCT = 1e200  # Logarithms are slow, so they are taken of products, before those overflow.
_MIN_VARIANCE, _EMPTY_VARIANCE = 0.3, 0.05
_VARIANCE_BLOCKS = 6.0  # The expected noise variance counts as this many blocks of the trial's own.


@kernel
def whiten(
    lanes: Floats,
    times: Floats,
    first: int,
    stop: int,
    origin: int,
    stride: int,
    rate: float,
    whitener: Floats,
    low_pass: Floats,
    delays: Floats,
    lagged: Floats,
    white: Floats,
    notes: Floats,
) -> float:
    """Whiten the indices from `first` to `stop` into the ring `white`; return their mean power.

    `whitener` is (lanes, lags x lanes), and `lagged` receives each sample's (lags x lanes) inputs.
    Power is measured after the two sections of `low_pass`, whose state is `delays`, (2, 2, lanes).
    """
    count, total = lanes.shape[1], 0.0
    for index in range(first, stop):
        position, inputs = index * stride - origin, lagged[index - first]
        for lag in range(len(inputs) // count):
            inputs[lag * count : (lag + 1) * count] = lanes[(position - lag * stride) % len(lanes)]
        row, power = index % len(white), 0.0
        for c in range(count):
            value = 0.0
            for j in range(len(inputs)):
                value += whitener[c, j] * inputs[j]
            white[row, c] = value
            for s in range(2):
                out = low_pass[s, 0] * value + delays[s, 0, c]
                delays[s, 0, c] = low_pass[s, 1] * value - low_pass[s, 4] * out + delays[s, 1, c]
                delays[s, 1, c] = low_pass[s, 2] * value - low_pass[s, 5] * out
                value = out
            power += value * value / count
        # Phases are read from a clock that follows the stamps within a second, without their jitter.
        step = times[position % len(times)] - times[(position - stride) % len(times)]
        offset = (notes[(index - 1) % len(notes), CLOCK_OFFSET] + 1 / rate - step) * (1 - 1 / rate)
        notes[row, CLOCK_OFFSET] = offset if abs(offset) < 0.1 else 0.0
        notes[row, POWER], notes[row, LIT], notes[row, LOOKED_AT] = power, 0.0, 0.0
        total += power
    return total / max(stop - first, 1)


@kernel
def add_products(lagged: Floats, count: int, weight: float, products: Floats) -> None:
    """Add the weighted outer products of the first `count` rows of `lagged` to a lower triangle."""
    for n in range(count):
        inputs = lagged[n]
        for i in range(len(inputs)):
            scaled, row = weight * inputs[i], products[i]
            for j in range(i + 1):
                row[j] += scaled * inputs[j]


@kernel
def add_spectrum(spectrum: Complexes, kept: Floats, sums: Complexes) -> None:
    """Keep a (bins,) share of the (bins, lanes, lanes) cross-spectra, and add a spectrum's."""
    for f in range(len(sums)):
        for i in range(sums.shape[1]):
            for j in range(sums.shape[2]):
                new = spectrum[f, i] * spectrum[f, j].conjugate()
                sums[f, i, j] = kept[f] * sums[f, i, j] + new


@kernel
def fill_ring(notes: Floats, column: int, first: int, stop: int, value: float) -> None:
    """Set one column of a ring to `value`, from index `first` to `stop`."""
    for index in range(first, stop):
        notes[index % len(notes), column] = value


@inlined
def _turn(cycles: float) -> complex:
    return complex(math.cos(2 * math.pi * cycles), -math.sin(2 * math.pi * cycles))


@kernel
def demodulate(
    white: Floats,
    notes: Floats,
    times: Floats,
    first: int,
    stop: int,
    origin: int,
    stride: int,
    rate: float,
    onset: float,
    frequencies: Floats,
    phases: Floats,
    harmonics: int,
    frame_hertz: float,
    sums: Complexes,
) -> tuple[float, float]:
    """Sum the weighted, whitened samples times each component's exp(-2 pi i cycles).

    With t counted from `onset`, harmonic h has h (f t + phase) cycles, and image h has
    frame_hertz t less that. `sums` is (items, components, lanes), with the `harmonics` first, and is
    scaled so that noise has a variance of 1 a second.
    Returns the weighted seconds that were summed, and the mean of t.
    """
    sums[:] = 0
    seconds, middle = 0.0, 0.0
    for index in range(first, stop):
        row = index % len(white)
        time = times[(index * stride - origin) % len(times)] - onset + notes[row, CLOCK_OFFSET]
        seconds += notes[row, WEIGHT] / rate
        middle += time / (stop - first)
        frame = _turn(frame_hertz * time)
        for k in range(len(frequencies)):
            turn = _turn(frequencies[k] * time + phases[k])
            wave = complex(notes[row, WEIGHT] / math.sqrt(rate))
            for h in range(sums.shape[1]):
                if h == harmonics:
                    wave, turn = frame * (notes[row, WEIGHT] / math.sqrt(rate)), turn.conjugate()
                wave *= turn
                for c in range(sums.shape[2]):
                    value = white[row, c]
                    sums[k, h, c] += complex(wave.real * value, wave.imag * value)
    return seconds, middle


@kernel
def invert_lower(matrices: Complexes) -> Complexes:
    """Return the inverses of (count, n, n) Cholesky factors. NumPy's `inv` would factor them again."""
    inverses = np.zeros(matrices.shape, np.complex128)
    for m in range(len(matrices)):
        for i in range(matrices.shape[1]):
            scale = 1 / matrices[m, i, i].real
            for j in range(i):
                total = 0j
                for k in range(j, i):
                    total += matrices[m, i, k] * inverses[m, k, j]
                inverses[m, i, j] = -scale * total
            inverses[m, i, i] = scale
    return inverses


@kernel
def project(sums: Complexes, filters: Complexes, variances: Floats, out: Complexes) -> None:
    """Apply each component's (directions, lanes) `filters`. Unused ones have no `variances`."""
    for k in range(sums.shape[0]):
        for h in range(sums.shape[1]):
            if variances[k, h, -1] > 0:
                for d in range(sums.shape[2]):
                    value = 0j
                    for c in range(sums.shape[2]):
                        value += filters[k, h, d, c] * sums[k, h, c]
                    out[k, h, d] = value


@kernel
def close_block(
    block: Complexes,
    seconds: float,
    share: float,
    totals: Complexes,
    energies: Floats,
    spans: Floats,
) -> None:
    """Move a block of (items, terms) sums into every open segment, and empty it.

    Each row of `spans` is a segment's weighted seconds and its number of blocks, or -1 if closed.
    This block counts as a `share` of one.
    """
    for s in range(len(spans)):
        if spans[s, 1] >= 0 and seconds > 0:
            spans[s, 0] += seconds
            spans[s, 1] += share
            for k in range(block.shape[0]):
                for j in range(block.shape[1]):
                    value = block[k, j]
                    totals[s, k, j] += value
                    energies[s, k, j] += (value.real**2 + value.imag**2) / seconds
    block[:] = 0


@kernel
def weigh_segments(
    block: Complexes,
    block_seconds: float,
    totals: Complexes,
    energies: Floats,
    spans: Floats,
    variances: Floats,
    scales: Floats,
    lanes: int,
    noise: Floats,
    log_ratios: Floats,
    fundamentals: Floats,
) -> None:
    """Write each open segment's (items,) log likelihood ratios against noise alone.

    A term is one component in one spatial direction. With u its sum over T seconds, v its noise
    variance and p the prior variance of its amplitude, it adds
    p |u|^2 / (v (v + p T)) - log(1 + p T / v). The ratios are averaged over `scales` of p.
    `fundamentals` receives the ratios of the first `lanes` terms alone.

    v is 1, unless the segment's blocks scatter more than that about their mean, or clearly less.
    Alpha and artifacts scatter, and a steady response does not. `noise` receives the first segment's v.
    """
    terms = block.shape[1]
    priors, powers, found = np.empty(terms), np.empty(terms), np.empty(terms)
    gains, products = np.empty(len(scales)), np.empty(len(scales))
    for s in range(len(spans)):
        if spans[s, 1] < 0:
            continue
        seconds, blocks = spans[s, 0] + block_seconds, _VARIANCE_BLOCKS + spans[s, 1]
        # The scatter times this is seldom below the true variance.
        upper = (1 + 2 / math.sqrt(spans[s, 1] + 1e-9)) / (spans[s, 1] + 1)
        empty = _EMPTY_VARIANCE * spans[s, 1]  # As between bridged electrodes.
        per_second, per_block, per_new = 1 / seconds, 1 / blocks, 1 / block_seconds
        for k in range(block.shape[0]):
            for j in range(terms):  # It has no branch, so that it vectorises.
                new, total = block[k, j], block[k, j] + totals[s, k, j]
                power = total.real * total.real + total.imag * total.imag
                energy = energies[s, k, j] + (new.real * new.real + new.imag * new.imag) * per_new
                scatter = energy - power * per_second
                v = max(
                    (_VARIANCE_BLOCKS + scatter) * per_block,
                    min((1 + scatter) * upper, 1.0),
                    _MIN_VARIANCE,
                )
                inverse = (1.0 if energy >= empty else 0.0) / v
                priors[j], powers[j], found[j] = variances[k, j] * inverse, power * inverse, v
            for j in range(terms if s == 0 else 0):
                if priors[j] > 0:
                    noise[k, j] = found[j]
            fundamentals[s, k] = _log_ratio(priors, powers, lanes, seconds, scales, gains, products)
            log_ratios[s, k] = _log_ratio(priors, powers, terms, seconds, scales, gains, products)


@inlined
def _log_ratio(
    priors: Floats,
    powers: Floats,
    terms: int,
    seconds: float,
    scales: Floats,
    gains: Floats,
    products: Floats,
) -> float:
    """Return the log ratio of the first `terms`, from each one's p / v and |u|^2 / v.

    `gains` and `products` are room for a number for each scale.
    """
    best, mean = 0.0, 0.0
    for m in range(len(scales)):
        scale, gain, product = scales[m], 0.0, 1.0
        for j in range(terms):
            factor = 1 + scale * seconds * priors[j]
            gain += scale * priors[j] * powers[j] / factor
            product *= factor
        if product > _MAX_PRODUCT:  # It may have overflowed.
            product = 1.0
            for j in range(terms):
                gain -= math.log(1 + scale * seconds * priors[j])
        gains[m], products[m], best = gain, product, max(best, gain) if m else gain
    for m in range(len(scales)):
        mean += math.exp(gains[m] - best) / products[m]
    return best + math.log(mean / len(scales))


@kernel
def tap_products(by_distance: Complexes, taps: Ints, shapes: Floats) -> Complexes:
    """Return the (weights, weights) inner products of what each weight of a template gives.

    A weight has one of the evenly spaced `taps`, and a column of the (bins, weights) `shapes`. So the
    sum over frequencies depends only on how far apart two taps are: `by_distance` is (distances, bins).
    """
    products = np.empty((len(taps), len(taps)), np.complex128)
    for j in range(len(taps)):
        for k in range(j + 1):
            distance, real, imaginary = abs(taps[j] - taps[k]), 0.0, 0.0
            for b in range(len(shapes)):
                real += shapes[b, j] * shapes[b, k] * by_distance[distance, b].real
                imaginary += shapes[b, j] * shapes[b, k] * by_distance[distance, b].imag
            products[j, k] = complex(real, imaginary if taps[j] >= taps[k] else -imaginary)
            products[k, j] = products[j, k].conjugate()
    return products


@kernel
def match_template(
    new: Complexes,
    seconds: float,
    template: Complexes,
    steady: bool,
    matches: Floats,
    residuals: Complexes,
) -> None:
    """Add what subtracting an (items, terms) `template` takes from the new sums' squared error.

    Once the response is `steady`, what is left of the sums is added to `residuals`.
    """
    for k in range(new.shape[0]):
        for j in range(new.shape[1]):
            mean, value = template[k, j], new[k, j]
            overlap = mean.real * value.real + mean.imag * value.imag
            matches[k, j] += 2 * overlap - seconds * (mean.real**2 + mean.imag**2)
            if steady:
                residuals[k, j] += value - seconds * mean


@kernel
def weigh_template(
    matches: Floats,
    residuals: Complexes,
    seconds: float,
    variances: Floats,
    noise: Floats,
    log_ratios: Floats,
) -> None:
    """Write the (items,) log likelihood ratios of a template plus a deviation with `variances`."""
    for k in range(matches.shape[0]):
        gain, product = 0.0, 1.0
        for j in range(matches.shape[1]):
            v, left = noise[k, j], residuals[k, j]
            prior = variances[k, j] / v
            power = left.real**2 + left.imag**2
            gain += (matches[k, j] + prior * power / (1 + prior * seconds)) / v
            product *= 1 + prior * seconds
            if product > _MAX_PRODUCT:
                gain, product = gain - math.log(product), 1.0
        log_ratios[k] = gain - math.log(product)
