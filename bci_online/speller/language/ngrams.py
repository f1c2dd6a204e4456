"""A language's words, and how likely each is after the two words before it."""

from bisect import bisect_left
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bci_online.dsp.kernel import Floats
from bci_online.speller.language.guess import END_OF_WORD, Guess
from bci_online.speller.language.text import Context, is_word
from bci_online.speller.language.vocabulary import word_frequencies

STEPS_PER_NAT = 12  # A table holds each probability in one byte, as its negative logarithm.

_TABLES = Path(__file__).with_name("data")
_MIN_BACKOFF = 0.05  # Left for the words that a table does not list after a context.
_RARE = 1e-7  # The frequency of a word that only the table knows.
_CANDIDATES = 40
_LAST = "\U0010ffff"


class _Ngrams(NamedTuple):
    contexts: NDArray[np.uint32]  # Sorted, each once.
    bounds: NDArray[np.uint32]  # (contexts + 1,): where each one's entries begin in the next two.
    words: NDArray[np.integer]
    rarities: NDArray[np.uint8]


class NgramModel:
    """A back-off model of words. With no `table` of pairs and triples, it has only frequencies.

    `words` is sorted, so those that share a prefix form one slice. Every array of probabilities has
    the shape (words,). scripts/build_ngrams.py makes a table.
    """

    def __init__(self, frequencies: dict[str, float], table: Path | None = None) -> None:
        arrays = {}
        if table:
            with np.load(table) as stored:
                arrays = dict(stored)
        listed = arrays["words"].tobytes().decode().split() if arrays else []
        self.words = sorted({*filter(is_word, listed), *frequencies})
        self.frequencies = np.array([frequencies.get(word, _RARE) for word in self.words])
        self.frequencies /= self.frequencies.sum()
        self._listed = listed  # Sorted. A word's place in it is its number in the table.
        places = np.array([bisect_left(self.words, word) for word in listed], np.int64)
        places = places.astype(np.min_scalar_type(len(self.words)))
        self._ngrams: dict[int, _Ngrams] = {}  # By the length of the context.
        for n in (2, 3) if arrays else ():
            *before, last = arrays[f"steps{n}"].cumsum(axis=1, dtype=np.uint16).astype(np.uint32)
            contexts = before[0] if n == 2 else before[0] << 16 | before[1]
            starts = np.flatnonzero(np.append(True, contexts[1:] != contexts[:-1]))
            bounds = np.append(starts, len(contexts)).astype(np.uint32)
            self._ngrams[n - 1] = _Ngrams(
                contexts[starts], bounds, places[last], arrays[f"rarity{n}"]
            )

    def after(self, before: Context) -> Floats:
        """Return each word's probability after `before`, which is from `words_before`."""
        probabilities, key = self.frequencies.copy(), 0
        for length, word in enumerate(reversed(before), 1):
            number = bisect_left(self._listed, word)
            if self._listed[number : number + 1] != [word]:
                break
            contexts, bounds, words, rarities = self._ngrams[length]
            key |= number << 16 * (length - 1)
            span = slice(*bounds[contexts.searchsorted(np.array([key, key + 1], np.uint32))])
            listed = np.exp(rarities[span] / -STEPS_PER_NAT)
            probabilities[words[span]] = 0
            probabilities *= max(1 - listed.sum(), _MIN_BACKOFF) / probabilities.sum()
            probabilities[words[span]] = listed
        return probabilities / probabilities.sum()

    def guess(self, probabilities: Floats, prefix: str) -> Guess:
        """Return what these probabilities say of the words that start with `prefix`."""
        words = self.words
        first, stop = bisect_left(words, prefix), bisect_left(words, prefix + _LAST)
        best = np.arange(first, stop)
        if len(best) > _CANDIDATES:
            best = first + np.argpartition(-probabilities[first:stop], _CANDIDATES)[:_CANDIDATES]
        letters = {}
        while first < stop:
            letter = words[first][len(prefix) : len(prefix) + 1]
            end = (
                first + 1 if letter == END_OF_WORD else bisect_left(words, prefix + letter + _LAST)
            )
            letters[letter], first = float(probabilities[first:end].sum()), end
        return Guess({words[place]: probabilities.item(place) for place in best}, letters)


@cache
def ngram_model(language: str) -> NgramModel:
    """Return the model of a language code such as `en`. It is loaded only once."""
    table = _TABLES / f"{language}.npz"
    return NgramModel(word_frequencies(language), table if table.exists() else None)
