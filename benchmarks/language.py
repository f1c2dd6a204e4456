"""The selections that a character takes with each way of predicting words, for a faultless typist.

    python -m benchmarks.language [NEURAL_MODEL]

The first half of benchmarks/text/everyday.txt served for development, and is the user's earlier
text. Only the second half is reported.
"""

import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from time import process_time
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bci_online.dsp.kernel import Floats
from bci_online.speller.keyboard import Keyboard
from bci_online.speller.language.first_release import FirstPredictor
from bci_online.speller.language.neural.loading import load_neural_words
from bci_online.speller.language.own_words import OwnWords
from bci_online.speller.language.predictor import Predictor
from bci_online.speller.language.text import Context
from bci_online.speller.layout import SPACE, named_layout
from benchmarks.common import markdown_table, publish

TEXT = Path(__file__).with_name("text") / "everyday.txt"
NEURAL_MODEL = "distilbert/distilgpt2"


class Cost(NamedTuple):
    """What typing some sentences took."""

    selections: np.ndarray  # For each sentence.
    characters: int
    bits: float  # The sum of -log2 of the prior of each key that was selected.
    seconds: list[float]  # The processor time of each prediction.


class NeverLate:
    """A neural source that predicts when it is asked, and remembers the result."""

    def __init__(self, name: str) -> None:
        self._words = load_neural_words(name)
        self._known: dict[Context, Floats] = {}
        self.seconds: list[float] = []

    def ready(self, context: Context) -> Floats:
        """Return each word's probability after a context."""
        if context not in self._known:
            started = process_time()
            self._known[context] = self._words.after(context).astype(np.float32)
            self.seconds.append(process_time() - started)
        return self._known[context]

    def prepare(self, contexts: Sequence[Context]) -> None:
        """Prepare nothing."""


def halves() -> tuple[list[str], list[str]]:
    """Return the sentences for development, and those to report."""
    lines = TEXT.read_text("utf-8").splitlines()
    return lines[: len(lines) // 2], lines[len(lines) // 2 :]


def typable(sentence: str, symbols: list[str]) -> str:
    """Return a sentence in a layout's symbols, with a space in place of any other character."""
    text = sentence.upper().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return " ".join("".join(c if c in symbols else " " for c in text).split()) + " "


def type_out(
    predictor: Predictor, sentences: list[str], learning: bool = True, layout: str = "english"
) -> Cost:
    """Type each sentence into an empty text, taking each word as soon as it is offered.

    A completion ends in a space, which a closing mark replaces.
    """
    keyboard = Keyboard(named_layout(layout))
    keyboard.predictor, symbols = predictor, keyboard.layout.symbols
    keyboard.completions()  # The vocabulary is loaded before anything is timed.
    predictor.use_words(predictor.own_words)
    counts, bits, seconds = [], [], []

    def select(character: str, word: str = "") -> bool:
        """Select the word's key if it has one, or else the character's. Return which it was."""
        started = process_time()
        offers = {offered: key for key, offered in keyboard.completions().items()}
        prior = keyboard.prior(len(symbols))
        seconds.append(process_time() - started)
        key = offers.get(word) or (SPACE if character == " " else character)
        bits.append(-math.log2(prior[symbols.index(key)]))
        keyboard.press(key)
        return word in offers

    texts = [typable(sentence, symbols) for sentence in sentences]
    for text in texts:
        keyboard.retype("")
        if not learning:
            predictor.use_words(OwnWords())
        before = len(bits)
        for token in re.findall(r"[\w']+|.", text):
            if token != " " or not keyboard.text.endswith(" "):
                any(select(character, token) for character in token)
        counts.append(len(bits) - before)
    return Cost(np.array(counts), sum(map(len, texts)), sum(bits), seconds)


def make_predictor(earlier: list[str], neural: NeverLate | None = None) -> Predictor:
    """Return the predictor of a user who has typed the `earlier` sentences."""
    predictor = Predictor()
    for sentence in earlier:
        predictor.own_words.note_edit("", typable(sentence, named_layout("english").symbols))
    predictor.neural = neural
    return predictor


def row(name: str, cost: Cost, release: Cost) -> list[str]:
    """Return a row of the table. The interval comes from resampling the sentences."""
    draws = np.random.default_rng(0).integers(
        len(cost.selections), size=(2000, len(cost.selections))
    )
    saved = 1 - cost.selections[draws].sum(axis=1) / release.selections[draws].sum(axis=1)
    low, high = np.percentile(saved, [2.5, 97.5])
    fewer = f"{1 - cost.selections.sum() / release.selections.sum():.1%} ({low:.0%} to {high:.0%})"
    return [
        name,
        f"{cost.selections.sum() / cost.characters:.3f}",
        "" if cost is release else fewer,
        f"{cost.bits / cost.characters:.2f}",
        "{:.1f}, {:.1f}".format(*np.percentile(cost.seconds, [50, 99]) * 1000),
    ]


def main(neural_model: str = NEURAL_MODEL) -> None:
    """Measure each method, and publish the table."""
    earlier, sentences = halves()
    release = type_out(FirstPredictor(), sentences)
    neural = NeverLate(neural_model)
    # The first pass fills the cache, since the service too has these ready before they are needed.
    type_out(make_predictor([], neural), sentences, learning=False)
    costs = {
        "Frequencies alone, as in version 0.1": release,
        "The default, for a new user": type_out(make_predictor([]), sentences, learning=False),
        "The default, with the user's words": type_out(make_predictor(earlier), sentences),
        f"`{neural_model}`, for a new user": type_out(
            make_predictor([], neural), sentences, learning=False
        ),
        f"`{neural_model}`, with the user's words": type_out(
            make_predictor(earlier, neural), sentences
        ),
    }
    header = [
        "Method", "Selections a character", "Fewer (95% interval)", "Bits a character",
        "ms a prediction: median, 99th percentile",
    ]  # fmt: skip
    table = markdown_table(header, [row(name, cost, release) for name, cost in costs.items()])
    median, slow = np.percentile(neural.seconds, [50, 99]) * 1000
    note = (
        f"The text has {len(sentences)} sentences and {release.characters:,} characters. In its own "
        f"process, the neural model takes {median:.0f} ms a word (99th percentile: {slow:.0f} ms)."
    )
    publish("language", f"{table}\n\n{note}", with_machine=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
