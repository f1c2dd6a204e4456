"""Word frequencies, from wordfreq's lists."""

import gzip
from bisect import bisect_left
from collections import defaultdict
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import msgpack
import numpy as np

_IN_WORDS = "'\N{ZERO WIDTH NON-JOINER}"
# Persian is often written with the Arabic forms of two letters.
_ONE_FORM = str.maketrans(
    {
        "\N{ARABIC LETTER YEH}": "\N{ARABIC LETTER FARSI YEH}",
        "\N{ARABIC LETTER KAF}": "\N{ARABIC LETTER KEHEH}",
    }
)


def is_letter(character: str) -> bool:
    """Return whether a character can be part of a word, as an apostrophe or a half space can."""
    return character.isalpha() or character in _IN_WORDS


def word_key(text: str) -> str:
    """Return text as the vocabulary stores it: case-folded, with Persian letter forms unified."""
    return text.casefold().translate(_ONE_FORM)


class Vocabulary:
    """Words with their frequencies. Every word and prefix must be given as a `word_key`.

    The words are sorted, so those that share a prefix form one slice.
    """

    def __init__(self, counts: dict[str, float]) -> None:
        self._words = sorted(counts)
        self._counts = np.array([counts[word] for word in self._words], np.float64)
        self._running = np.concatenate(([0.0], self._counts.cumsum()))

    def _span(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self._words, prefix), bisect_left(self._words, f"{prefix}\U0010ffff")

    def starting_with(self, prefix: str) -> float:
        """Return the total frequency of the words that start with `prefix`."""
        first, stop = self._span(prefix)
        return float(self._running[stop] - self._running[first])

    def exactly(self, word: str) -> float:
        """Return a word's frequency, or 0 if it is unknown."""
        first, stop = self._span(word)
        return float(self._counts[first]) if first < stop and self._words[first] == word else 0.0

    def commonest(self, prefix: str, count: int) -> list[str]:
        """Return up to `count` longer words that start with `prefix`, the most frequent first."""
        first, stop = self._span(prefix)
        first += self.exactly(prefix) > 0
        rarity = -self._counts[first:stop]
        best = np.argpartition(rarity, count)[:count] if len(rarity) > count else range(len(rarity))
        return [self._words[first + i] for i in sorted(best, key=lambda i: (rarity[i], i))]


@cache
def vocabulary(language: str) -> Vocabulary:
    """Return the vocabulary of a language code such as `en`. It is loaded only once."""
    return Vocabulary(word_frequencies(language))


def word_frequencies(language: str) -> dict[str, float]:
    """Return the frequency of each common word of a language, by its `word_key`.

    wordfreq's file is read directly, because importing its tokenisers would cost 7 MB for good.
    After a header, the file has one list of words for each centibel of frequency, from 1 down.
    """
    table = f"wordfreq/data/small_{language}.msgpack.gz"
    path = Path(str(distribution("wordfreq").locate_file(table)))
    counts: dict[str, float] = defaultdict(float)
    for centibels, words in enumerate(msgpack.unpackb(gzip.decompress(path.read_bytes()))[1:]):
        for word in words:
            if all(map(is_letter, word)):
                counts[word_key(word)] += 10 ** (-centibels / 100)
    return counts
