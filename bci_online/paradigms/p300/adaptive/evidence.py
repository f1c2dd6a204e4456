"""One selection's evidence under the method `auto`."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bci_online.decoding.learned import Arrays
from bci_online.dsp.kernel import Floats, Ints
from bci_online.paradigms.p300.adaptive import kernels
from bci_online.paradigms.p300.adaptive.knowledge import CANDIDATES, Lesson
from bci_online.paradigms.p300.adaptive.noise import (
    NoiseSums,
    Whitener,
    evidence_weight,
    noise_weight,
)
from bci_online.paradigms.p300.adaptive.order import FlashOrder
from bci_online.paradigms.p300.adaptive.response import Basis, Belief, softmax
from bci_online.paradigms.p300.detector import Evidence

if TYPE_CHECKING:
    from bci_online.paradigms.p300.adaptive.detector import AdaptiveDetector

_REFIT_FLASHES = (12, 24, 48, 72, 96, 144)  # When a selection may estimate the noise for itself.
_MATURE_EPOCHS = 150.0
_CHANGED_POWER = 2.5  # If the epochs' power differs by this factor, the noise has changed.
_QUIET_POWER = 1 / 6
_CHANGED_EPOCHS = 24.0  # The authority that the old noise then keeps.
_MEAN_EPOCHS = 2.0  # The known mean epoch counts as so many flashes that lit no item.
# The sums start again when every item is this unlikely, or when the items have lit so often. A user
# who starts attending late is then still heard.
_MIN_LOG_RATIO, _MAX_LIT = -14.0, 30.0
_LABEL_ODDS = 100.0  # A user does not always attend the key that was asked for.
_NO_PROJECTION = np.zeros((0, 0))


class AdaptiveEvidence(Evidence):
    """The sums of the epochs in which each item lit, and the items' probabilities from those.

    It uses the detector's noise while that fits. If that is new or has changed, it estimates the
    noise from its own epochs too.
    """

    def __init__(self, detector: "AdaptiveDetector", prior: Floats) -> None:
        bins, lanes = detector.params.shape
        self.probabilities = prior.copy()
        self._detector = detector
        self._log_prior = np.log(np.maximum(prior, 1e-300))
        self._earlier = np.zeros(len(prior))  # The log ratios from before the sums started again.
        self._sums, self._weights = np.zeros((len(prior), bins * lanes)), np.zeros(len(prior))
        self._noise = NoiseSums.empty(bins, lanes)  # Of its own epochs.
        self._fitted_noise = NoiseSums.empty(bins, lanes)  # Empty while the detector's is used.
        # The epochs that were compared with the detector's noise, and the sum of their log powers.
        self._levels = np.zeros(2)
        # The number of scores, and their weighted sums of powers 0, 1 and 2.
        self._scores = np.zeros(4)
        self._order = FlashOrder(len(prior) - 1)
        self._version = -1  # Of the detector's knowledge, from which the rest is derived.
        self._fit: tuple[Basis, Belief] | None = None
        self._projected = np.zeros((len(prior), 0))

    def add(self, lit: Sequence[int], wait: float, features: Floats, power: float) -> float | None:
        if self._version != self._detector.version:
            self.resume()
        if not self.wants_more:
            self._start_again()
        rows, fit = np.array(sorted(set(lit)), np.int64), self._fit
        self._order.add(rows, wait)
        cleaned, power = fit[0].noise.clean(features) if fit else (features, 1.0)
        self._noise.add(features, noise_weight(power))
        if fit and not self._fitted_noise.epochs:
            self._levels[0] += 1.0
            self._levels[1] += math.log(power + 1e-12)
        if fit and not self._weights.item(-1) and self._detector.knowledge.noise.epochs:
            self._add(rows[:0], fit[0].noise.mean, _MEAN_EPOCHS)
        projected = self._add(rows, cleaned, weight := evidence_weight(power))
        if self._noise.epochs in _REFIT_FLASHES and self._known_noise().epochs < _MATURE_EPOCHS:
            self._detector.work.append(self._refit())
        if fit is None:
            return None
        if (score := fit[0].score(projected, fit[1])) is not None:
            for index, term in enumerate((1.0, weight, weight * score, weight * score**2)):
                self._scores[index] += term
        ratios = self._log_ratios(fit[1])
        kernels.write_posterior(self._log_prior, self._earlier, ratios, self.probabilities)
        return score

    @property
    def wants_more(self) -> bool:
        least_odds = math.exp(_MIN_LOG_RATIO)
        return kernels.has_room(self.probabilities, self._weights, least_odds, _MAX_LIT)

    def arrays(self) -> Arrays:
        noises = {"noise": self._noise, "fitted_noise": self._fitted_noise}
        return {
            "probabilities": self.probabilities,
            "log_prior": self._log_prior,
            "earlier": self._earlier,
            "sums": self._sums,
            "weights": self._weights,
            "levels": self._levels,
            "scores": self._scores,
            **self._order.arrays(),
            **{f"{n}_{part}": a for n, sums in noises.items() for part, a in vars(sums).items()},
        }

    def resume(self) -> None:
        detector = self._detector
        self._version = detector.version
        if self._fitted_noise.epochs:
            knowledge = detector.knowledge.scaled(self.gain)
            basis = knowledge.basis(detector.params, Whitener(self._fitted_noise))
            self._fit = basis, knowledge.belief(basis)
        else:
            self._fit = detector.fit
        if self._fit:
            self._projected = self._sums @ self._fit[0].projection.T

    @property
    def gain(self) -> float:
        """The factor on the known response: 1, unless the EEG has become far quieter.

        The amplifier's gain may then have fallen. If only the noise has, a response that is larger
        than expected is still found, whereas a far smaller one would count as none.
        """
        return float(np.exp(self._level / 2)) if self._level < np.log(_QUIET_POWER) else 1.0

    @property
    def _level(self) -> float:
        """The logarithm of this selection's power, relative to the detector's noise."""
        return self._levels.item(1) / max(self._levels.item(0), 1.0)

    def noise(self) -> NoiseSums:
        """Return the detector's noise together with that of this selection."""
        return self._known_noise() + self._noise

    def lesson(self, target: int | None, typed: int | None) -> Lesson:
        """Return what is worth remembering. The arguments are those of `Detector.learn`."""
        log_prior, probabilities = self._log_prior + self._earlier, self.probabilities
        ratios = self._log_ratios(self._fit[1]) if self._fit else np.zeros(len(log_prior) - 1)
        attending = np.logaddexp.reduce(self._log_prior[:-1])
        support = np.logaddexp.reduce(log_prior[:-1] + ratios) - attending
        if not self._detector.knowledge.confirmed:
            # A user whose response is not yet known seems idle, which must not keep it unknown.
            log_prior[-1] = min(log_prior[-1], attending)
            probabilities = softmax(log_prior + np.append(ratios, 0.0))
        if target is not None:
            log_prior = np.zeros(len(log_prior))
            log_prior[target] = np.log(_LABEL_ODDS * len(log_prior))
            probabilities = softmax(np.log(probabilities + 1e-4) + log_prior)
            support = max(support, np.log(_LABEL_ODDS)) if target < len(ratios) else support
        ranked = np.argsort(-probabilities[:-1], kind="stable").tolist()
        items = list(dict.fromkeys([*([] if typed is None else [typed]), *ranked]))[:CANDIDATES]
        rows, inflation = [*items, -1], self._order.inflation
        contrasts, counts = kernels.contrasts_of(self._sums[rows], self._weights[rows], inflation)
        lacking = (0, CANDIDATES - len(items))
        return Lesson(
            np.pad(contrasts, (lacking, (0, 0))),
            np.pad(counts, lacking),
            np.append(np.pad(log_prior[items], lacking, constant_values=-1e3), log_prior[-1]),
            np.append(np.pad(probabilities[items], lacking), max(probabilities[-1], 1e-300)),
            typed is not None,
            float(support),
        )

    def _add(self, rows: Ints, epoch: Floats, weight: float) -> Floats:
        """Add an epoch in which these items lit. Return it in the basis, or empty if there is none."""
        projection = self._fit[0].projection if self._fit else _NO_PROJECTION
        return kernels.add_epoch(
            epoch, rows, weight, self._sums, self._weights, projection, self._projected
        )

    def _log_ratios(self, belief: Belief) -> Floats:
        """Return the (items,) log likelihood ratios, tempered if the scores scatter too widely."""
        response = belief.mean, belief.spread, belief.prior, belief.direction
        return kernels.tempered_log_ratios(
            self._projected, self._weights, self._order.inflation, *response, self._scores
        )

    def _known_noise(self) -> NoiseSums:
        """Return the detector's noise, which counts for little if this selection's differs."""
        known, level = self._detector.knowledge.noise, self._level
        if abs(level) < np.log(_CHANGED_POWER):
            return known
        return known.at_most(_CHANGED_EPOCHS).louder(np.exp(level))

    def _refit(self) -> Iterator[None]:
        self._fitted_noise = self.noise()
        self.resume()
        yield

    def _start_again(self) -> None:
        if self._fit:
            ratios = self._log_ratios(self._fit[1])
            self._earlier[:-1] = np.maximum(self._earlier[:-1] + ratios, _MIN_LOG_RATIO / 2)
        self._sums[:], self._weights[:], self._projected[:], self._scores[:] = 0.0, 0.0, 0.0, 0.0
