import random
from itertools import islice, pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bci_online.errors import BciError
from bci_online.speller.keyboard import Keyboard
from bci_online.speller.layout import find_layout, named_layout
from bci_online.speller.rounds import RoundCounter
from bci_online.speller.schedule import flash_rounds, grid_of


def typed(layout, keys):
    keyboard = Keyboard(named_layout(layout))
    for key in keys.split():
        keyboard.press(key)
    return keyboard


def likeliest(keyboard):
    symbols = keyboard.layout.symbols
    return symbols[keyboard.prior(len(symbols)).argmax()]


@given(
    items=st.integers(1, 100),
    pattern=st.sampled_from(["checkerboard", "rows-columns", "single"]),
    seed=st.integers(0, 99),
)
@example(items=36, pattern="rows-columns", seed=0)
@example(items=36, pattern="checkerboard", seed=0)
@example(items=1, pattern="single", seed=0)
def test_no_item_flashes_twice_running_and_each_round_tells_all_apart(items, pattern, seed):
    rounds = list(islice(flash_rounds(grid_of(items), pattern, random.Random(seed)), 5))
    slots = [group for flashes in rounds for group in flashes]
    assert all(set(first).isdisjoint(second) for first, second in pairwise(slots))
    counter = RoundCounter(items)
    for number, flashes in enumerate(rounds):
        signatures = {tuple(item in group for group in flashes) for item in range(items)}
        assert len(signatures) == items and all(map(any, signatures))
        for group in filter(None, flashes):
            assert counter.rounds == number
            counter.add(group)
    assert counter.rounds == 5


def test_space_backspace_and_completions_edit_the_text():
    assert typed("english", "backspace H I space X backspace").text == "HI "
    assert typed("english", "I space P E O word1").text == "I PEOPLE "
    assert typed("english", "P E O word1 backspace").text == "PEO"
    assert typed("english", "Q Q Q word1").text == "QQQ"
    assert typed("commands", "yes left up backspace").text == "yes left "


def test_persian_runs_right_to_left_and_completes_words():
    keyboard = typed("persian", "س ل")
    assert keyboard.layout.direction == "rtl" and "سلام" in keyboard.completions().values()
    assert typed("persian", "م ی zwnj ر").text == "می\u200cر"


def test_the_prior_follows_the_language():
    assert likeliest(typed("english", "Q")) == "U"
    assert likeliest(typed("english", "B E C A U S E")) == "space"
    assert likeliest(typed("persian", "ا ی ر ا ن")) == "space"


@given(layout=st.sampled_from(["english", "persian"]), keys=st.lists(st.integers(0, 35)))
def test_the_prior_leaves_every_key_a_floor(layout, keys):
    symbols = named_layout(layout).symbols
    prior = typed(layout, " ".join(symbols[key] for key in keys)).prior(len(symbols))
    assert prior.sum() == pytest.approx(1) and prior.min() > 0.09 / len(symbols)


def test_the_prior_is_even_when_off_or_where_no_layout_is_known():
    english = named_layout("english")
    for keyboard, items in [
        (Keyboard(english, language_prior=False), 36),
        (Keyboard(english), 35),
        (Keyboard(), 36),
        (Keyboard(named_layout("commands")), 9),
    ]:
        assert np.ptp(keyboard.prior(items)) == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_layout_holds_any_symbols(tmp_path, encoding):
    path = tmp_path / "own.toml"
    path.write_text('Rows = ["👍🏽 ß Space", ["call me", "BACKSPACE"]]\r\n', encoding)
    assert find_layout(str(path)).rows == [["👍🏽", "ß", "space"], ["call me", "backspace"]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('rows = ["A B A"]', "these repeat: A"),
        ('rows = ["A none"]', "'none' means no answer"),
        ('rows = ["A"]\nlanguage = "xx"', "language"),
        ('row = ["A"]', "rows"),
    ],
)
def test_a_wrong_layout_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "own.toml").write_text(text, "utf-8")
    with pytest.raises(BciError, match=cause):
        named_layout("own", tmp_path)
