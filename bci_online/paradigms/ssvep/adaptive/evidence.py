"""The evidence of the method `auto`, for one selection or for self-paced control."""

import math
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from bci_online.decoding.learned import Arrays
from bci_online.dsp.kernel import Floats
from bci_online.errors import listing
from bci_online.paradigms.ssvep.adaptive import components, kernels, odds
from bci_online.paradigms.ssvep.adaptive.learning import (
    EARLIEST_SECONDS,
    STEADY_SECONDS,
    bin_at,
    measure,
)
from bci_online.paradigms.ssvep.adaptive.noise import ALPHA_HERTZ, NoiseSpectra
from bci_online.paradigms.ssvep.adaptive.response import BIN_STARTS, Response
from bci_online.paradigms.ssvep.adaptive.segments import Segments
from bci_online.paradigms.ssvep.adaptive.whitening import Whitening
from bci_online.paradigms.ssvep.detector import Evidence, normalised
from bci_online.paradigms.ssvep.flicker import Flicker, highest_frequency

_MAX_POWER = 1e3  # Beyond this, more signal-to-noise ratio says nothing more about an item.
_ALPHA_CENTRE, _ALPHA_SPREAD = 10.2, 1.1  # Of people's alpha peaks, in Hz.
_ALPHA_PEAKS = (8.8, 11.8)  # In Hz.
_ALPHA_LOG_RATIO = 4.0  # In the alpha band, a weaker response than this is learned as noise.

_TEMPLATE_SPREAD = 0.03  # The share of a template's power by which one trial differs from it.
_DOUBT = 1.5  # Responses differ between items by more than the template's prior allows.
_LATE_SHARE, _LATE_STARTS, _BLOCKS_A_LATE_START = 0.04, 5, 4  # The eyes may arrive late.

_SEGMENTS, _BLOCKS_A_SEGMENT = 12, 2
# For each segment's 0.32 s: the probability that the eyes go to an item, and that they leave one.
_ARRIVAL, _DEPARTURE = 0.03, 0.06

# Takes some work, which it may start elsewhere, and returns the call that finishes it.
Delegate = Callable[[Callable[[], None]], Callable[[], None]]


class _AdaptiveEvidence(Evidence):
    """Sums of the whitened EEG at each item's components, in the directions where responses lie."""

    _at_onset: ClassVar[int]  # How many of its segments, 0 or 1, begin with the flicker.
    _alpha_seconds: ClassVar[float]  # How long a burst of alpha is taken to keep its phase.

    def __init__(
        self,
        whitening: Whitening,
        spectra: NoiseSpectra,
        response: Response,
        flicker: Flicker,
        onset: float,
        segments: int,
    ) -> None:
        self._whitening, self._response, self._onset = whitening, response, onset
        self._waves = np.array([flicker.frequencies, flicker.phases or np.zeros(flicker.items)])
        hertz = components.frequencies(self._waves[0])
        self._usable = spectra.usable(hertz, highest_frequency(whitening.rate * whitening.stride))
        self._drowned = spectra.interference.near(self._waves[0])
        self._log_alpha = -0.5 * ((self._waves[0] - _ALPHA_CENTRE) / _ALPHA_SPREAD) ** 2
        self._covariances, self._least = response.covariances(self._waves[0])
        self._filters = np.zeros(self._covariances.shape, complex)  # See `_find_directions`.
        self._variances = np.zeros(self._covariances.shape[:-1])
        self._sums: kernels.Complexes = np.zeros(self._variances.shape, complex)
        self._projected = np.zeros_like(self._sums)
        self._terms = self._projected.reshape(flicker.items, -1)
        self._segments = Segments(
            self._variances.reshape(flicker.items, -1), segments, self._at_onset
        )
        self._log_weights = np.full((segments, flicker.items), -1e9)  # Each segment's prior.
        self._indices = np.full(2, -1, np.int64)  # The first sample that was added, and the next.
        self.log_odds = np.zeros(flicker.items)

    @property
    def warning(self) -> str | None:
        if not self._drowned.any():
            return None
        drowned = listing(f"{hertz:g}" for hertz in self._waves[0, self._drowned])
        return (
            f"The EEG has a steady rhythm near {drowned} Hz even with no flicker, so an item there "
            "is slow or fails. Choose another frequency."
        )

    def arrays(self) -> Arrays:
        own = {n.lstrip("_"): a for n, a in vars(self).items() if isinstance(a, np.ndarray)}
        for scratch in ("sums", "projected", "terms", "covariances", "least"):
            del own[scratch]
        return own | self._segments.arrays()

    def _find_directions(self, spectra: NoiseSpectra) -> None:
        """Fill `_filters` and `_variances`, for each component that is usable.

        In these directions the noise is white, and the response's parts are independent.
        """
        used = self._usable > 0
        noise = spectra.covariances(components.frequencies(self._waves[0])[used])
        unmix = kernels.invert_lower(np.asarray(np.linalg.cholesky(noise), np.complex128))
        variances, vectors = np.linalg.eigh(unmix @ self._covariances[used] @ _adjoint(unmix))
        self._filters[used] = _adjoint(vectors) @ unmix
        self._variances[used] = variances.clip(self._least[used][:, None], _MAX_POWER)

    def _demodulate(self, start: int, stop: int) -> tuple[int, float, float]:
        """Fill `_terms`. Return the span's first index, weighted seconds and time since the onset."""
        whitening = self._whitening
        first, last = whitening.index(start), whitening.index(stop)
        seconds, time = whitening.demodulate(first, last, self._onset, self._waves, self._sums)
        kernels.project(self._sums, self._filters, self._variances, self._projected)
        kernels.fill_ring(whitening.notes, kernels.LIT, first, last, 1.0)
        if self._indices.item(0) < 0:
            self._indices[0] = first
        self._indices[1] = last
        return first, seconds, time

    def _note_item(self, item: int, seconds: float, log_ratio: float) -> None:
        """Keep the likeliest item's harmonics in the last so many seconds from being learned as noise.

        Alpha would often be the likeliest item, and never be learned, so that band needs good odds.
        """
        whitening, (first, stop) = self._whitening, self._indices.tolist()
        first, hertz = max(first, stop - round(seconds * whitening.rate)), self._waves.item(0, item)
        doubtful = ALPHA_HERTZ[0] <= hertz <= ALPHA_HERTZ[1] and log_ratio < _ALPHA_LOG_RATIO
        kernels.fill_ring(
            whitening.notes, kernels.LOOKED_AT, first, stop, 0.0 if doubtful else hertz
        )

    def _learn(self, item: int, weight: float, first: int, locked: bool) -> None:
        """Add the response from index `first` on. If it is `locked` to the onset, add its waveform."""
        wave = self._waves[:, item : item + 1].copy()
        if found := measure(self._whitening, wave, self._onset, first, int(self._indices[1])):
            weights = weight * found.weight * self._usable[item]
            row = self._response.add(wave[0, 0], weights, found.moments)
            if locked:
                power = self._variances[item, :, -1]
                self._response.add_waveform(row, weights, found.seconds, found.sums, power)


class SelectionEvidence(_AdaptiveEvidence):
    """The likelihood of each item in one selection, as an average over three explanations.

    The response may follow the template that has been learned, or begin at the onset with an
    unknown phase, or begin later.
    """

    _at_onset, _alpha_seconds = 1, 0.4

    def __init__(
        self,
        whitening: Whitening,
        spectra: NoiseSpectra,
        response: Response,
        flicker: Flicker,
        onset: float,
        delegate: Delegate,
    ) -> None:
        super().__init__(whitening, spectra, response, flicker, onset, 1 + _LATE_STARTS)
        finish_directions = delegate(partial(self._find_directions, spectra))
        self._locked = flicker.phases is not None
        shape = self._terms.shape
        self._template = np.zeros((len(BIN_STARTS) * self._locked, *shape), complex)
        self._spreads, self._matches = np.zeros(shape), np.zeros(shape)
        self._residuals = np.zeros(shape, complex)
        self._template_ratios = np.zeros(flicker.items)
        self._scalars = np.zeros(2)  # The template's prior probability, and the steady seconds.
        predicted = self._predict() if self._locked and response.seconds.any() else {}
        finish_directions()
        if predicted:
            self._project(predicted)
            self._scalars[0] = (response.locking[1] + 1) / (response.locking[:2].sum() + 2)

    def _predict(self) -> dict[int, tuple[kernels.Complexes, Floats]]:
        """Return `Response.template` for each component that any item uses."""
        return {
            h: self._response.template(self._waves[0], h, self._covariances[:, h].mean(axis=0))
            for h in np.flatnonzero(self._usable.any(axis=0)).tolist()
        }

    def _project(self, predicted: dict[int, tuple[kernels.Complexes, Floats]]) -> None:
        items, count, lanes = self._sums.shape
        template = self._template.reshape(-1, items, count, lanes)
        spreads = self._spreads.reshape(items, count, lanes)
        for h, (means, unknown) in predicted.items():
            template[:, :, h] = (means @ self._filters[:, h].swapaxes(1, 2)).swapaxes(0, 1)
            spread = np.maximum(_DOUBT * unknown + _TEMPLATE_SPREAD, self._response.misfit)
            spreads[:, h] = self._variances[:, h] * spread[:, None]

    def add(self, start: int, stop: int) -> None:
        first, seconds, time = self._demodulate(start, stop)
        if not seconds or time < EARLIEST_SECONDS:
            return
        segments, steady = self._segments, time >= STEADY_SECONDS
        trust, so_far = self._scalars.tolist()
        if trust:
            template = self._template[bin_at(time)]
            kernels.match_template(
                self._terms, seconds, template, steady, self._matches, self._residuals
            )
        if not steady:
            return
        if not so_far:
            segments.begin(0, int(self._indices[0]))
            self._log_weights[0] = math.log((1 - trust) * (1 - _LATE_SHARE * _LATE_STARTS))
        late, between = divmod(segments.end_block(), _BLOCKS_A_LATE_START)
        if late and not between:
            segments.begin(1 + late % _LATE_STARTS, first)
            self._log_weights[1 + late % _LATE_STARTS] = math.log(_LATE_SHARE * (1 - trust / 2))
        self._scalars[1] += seconds
        segments.add(self._terms, seconds, (self._indices.item(1) - first) / self._whitening.rate)
        odds.sum_over_segments(segments.log_ratios, self._log_weights, self.log_odds)
        if trust:
            kernels.weigh_template(
                self._matches, self._residuals, so_far + seconds, self._spreads, segments.noise,
                self._template_ratios,
            )  # fmt: skip
        bursts = segments.log_bursts(self._alpha_seconds, self._log_weights, self._log_alpha)
        item = odds.finish_selection(
            self.log_odds,
            self._template_ratios,
            trust * (1 - _LATE_SHARE * _LATE_STARTS / 2),
            bursts - math.log(len(self.log_odds)),
        )
        self._note_item(item, 2.0, self.log_odds.item(item))

    def teach(self, item: int, weight: float) -> None:
        if not self._scalars[1]:
            return
        weights = self._segments.log_ratios[:, item] + self._log_weights[:, item]
        if self._scalars[0]:
            seconds, power = self._scalars[1], self._variances[item].ravel()
            errors = np.square(np.abs(self._residuals[item] / seconds)) - 1 / seconds
            misfit = power @ errors / max(power @ power, 1e-9)
            locked = normalised(np.array([self._template_ratios[item], weights[0]]))[0]
            self._response.note_fit(locked, misfit)
            weights[0] = np.logaddexp(weights[0], self._template_ratios[item])
        # A response that builds up slowly also looks late, so the onset has the benefit of doubt.
        segment = int(weights.argmax()) if weights.max() > weights[0] + 3 else 0
        self._learn(item, weight, int(self._segments.starts[segment]), self._locked)


class GazeEvidence(_AdaptiveEvidence):
    """Where the eyes are when they may move at any time, by online change-point detection.

    Each segment stands for the eyes having been on one item since it began (Adams and MacKay 2007).
    """

    _at_onset, _alpha_seconds = 0, 0.9  # Hours of rest hold many more bursts than a selection.

    def __init__(
        self,
        whitening: Whitening,
        spectra: NoiseSpectra,
        response: Response,
        flicker: Flicker,
        onset: float,
        gaze: Floats,
    ) -> None:
        super().__init__(whitening, spectra, response, flicker, onset, _SEGMENTS)
        self._find_directions(spectra)
        self._gaze = gaze.copy()
        self._states = gaze.copy()  # As `_gaze`, but with bursts of alpha counted as their item.
        self._log_nothing = np.zeros(1)
        self._arrivals = np.full((_SEGMENTS, 1), -1e9)

    def gaze(self) -> Floats:
        return self._gaze

    def add(self, start: int, stop: int) -> None:
        first, seconds, _ = self._demodulate(start, stop)
        if not seconds:
            return
        segments = self._segments
        number, between = divmod(segments.end_block(), _BLOCKS_A_SEGMENT)
        if self._arrivals.item(0) < -1e8:
            self._begin(0, first, self._gaze[:-1], self._gaze[-1])
        elif number and not between:
            self._let_the_eyes_move(number % _SEGMENTS, first)
        segments.add(self._terms, seconds, (self._indices.item(1) - first) / self._whitening.rate)
        odds.sum_over_segments(segments.log_ratios, self._log_weights, self._states[:-1])
        odds.sum_over_segments(segments.log_ratios, self._arrivals, self.log_odds)
        bursts = segments.log_bursts(self._alpha_seconds, self._arrivals, self._log_alpha)
        nothing = self._log_nothing.item()
        item = odds.finish_gaze(self.log_odds, nothing, bursts, self._states, self._gaze)
        ratio = self.log_odds.item(item) - math.log(_ARRIVAL) if self.can_teach(item) else 0.0
        self._note_item(item, 1.5, ratio)

    def can_teach(self, item: int) -> bool:
        # Over minutes, alpha or mu sometimes passes for a response, harmonics and all. Learning from
        # that would make it happen more often, so at their usual peaks everything counts as noise.
        return not _ALPHA_PEAKS[0] < self._waves.item(0, item) < _ALPHA_PEAKS[1]

    def _let_the_eyes_move(self, oldest: int, index: int) -> None:
        joint = self._segments.log_ratios + self._log_weights
        total = np.logaddexp(np.logaddexp.reduce(joint, axis=None), self._log_nothing[0])
        items, nothing = self._states[:-1], self._states[-1]
        # Eyes that leave an item go to nothing or to another, or return with a new phase.
        left, count = _DEPARTURE * items, len(items)
        arriving = (_ARRIVAL * nothing + 0.2 * left.sum()) / count + 0.4 * left
        arriving += (1 - _DEPARTURE) * np.exp(joint[oldest] - total)
        self._log_weights += math.log(1 - _DEPARTURE) - total
        self._begin(oldest, index, arriving, (1 - _ARRIVAL) * nothing + 0.4 * left.sum())

    def _begin(self, segment: int, index: int, items: Floats, nothing: float) -> None:
        self._segments.begin(segment, index)
        self._log_weights[segment] = np.log(items + 1e-12)
        self._log_nothing[0] = math.log(nothing + 1e-12)
        self._arrivals[segment] = math.log(_ARRIVAL / len(items))

    def teach(self, item: int, weight: float) -> None:
        segment = (self._segments.log_ratios[:, item] + self._arrivals[:, 0]).argmax()
        self._learn(item, weight, int(self._segments.starts[segment]), False)


def _adjoint(matrices: kernels.Complexes) -> kernels.Complexes:
    return matrices.conj().swapaxes(-1, -2)
