"""What the completions and the prior make of the words before, and of the user's own."""

import numpy as np
import pytest
import wordfreq
from hypothesis import given
from hypothesis import strategies as st

from bci_online.speller.keyboard import Keyboard
from bci_online.speller.language import own_words
from bci_online.speller.language.first_release import FirstPredictor
from bci_online.speller.language.ngrams import ngram_model
from bci_online.speller.language.own_words import OwnWords, is_ngram, ngrams_in
from bci_online.speller.language.predictor import Predictor
from bci_online.speller.language.vocabulary import word_frequencies
from bci_online.speller.layout import named_layout
from benchmarks.language import halves, type_out


def write(keyboard, text):
    for character in text:
        keyboard.completions()
        keyboard.press("space" if character == " " else character)
    return keyboard


def holding(text, layout="english"):
    keyboard = Keyboard(named_layout(layout))
    keyboard.retype(text)
    return keyboard


def offers(keyboard):
    return list(keyboard.completions().values())


def chance(keyboard, symbol):
    symbols = keyboard.layout.symbols
    return keyboard.prior(len(symbols))[symbols.index(symbol)]


@pytest.mark.parametrize(
    ("text", "word"),
    [("THANK ", "YOU"), ("HOW ARE ", "YOU"), ("A CUP OF ", "COFFEE"), ("THANK YOU VERY ", "MUCH")],
)
def test_a_new_user_is_offered_what_follows_the_words_before(text, word):
    assert word in offers(holding(text))


def test_the_prior_takes_in_the_words_and_marks_before():
    assert chance(holding("THANK YOU VERY "), "word1") > 4 * chance(holding("THE "), "word1")
    assert chance(holding("OPEN THE "), "D") > 2 * chance(holding("WAITING FOR "), "D")
    assert chance(holding("YES."), "space") > 0.5 > 0.01 > chance(holding("YES. "), "space")
    assert offers(holding("I WOULD LIKE. ")) == offers(holding(""))


def test_a_word_that_was_passed_over_returns_only_after_backspace():
    keyboard = holding("THANK ")
    first = offers(keyboard)
    assert "YOU" in first and "YOU" not in offers(write(keyboard, "Y"))
    second = offers(keyboard)
    write(keyboard, "X").press("backspace")  # A wrong key must not cost the word that was wanted.
    assert offers(keyboard) == second
    keyboard.press("backspace")
    assert offers(keyboard) == first
    assert "YOU" in offers(holding("THANK Y"))  # Nothing was shown on the way to this text.


@pytest.mark.parametrize(
    ("layout", "text", "name"), [("english", "CALL ", "ZEBEDEE"), ("persian", "سلام ", "ژوبینک")]
)
def test_a_name_is_offered_once_it_has_been_typed(layout, text, name):
    keyboard = write(holding("", layout), f"{text}{name} ")
    keyboard.retype(text + name[:2])
    assert name in offers(keyboard) and name not in offers(holding(text + name[:2], layout))
    keyboard.retype("")
    write(keyboard, f"{text}{name} ").retype(text)
    assert name in offers(keyboard)


def test_words_of_another_script_are_not_offered():
    keyboard = write(holding("", "persian"), "سلام ؟" * 20)
    keyboard.use(named_layout("english"))
    assert all(word.isascii() for word in offers(keyboard))


def test_erased_words_are_unlearned_but_cleared_ones_are_kept():
    keyboard = write(holding("", "english-full"), "CALL ZEBX ")
    own = keyboard.predictor.own_words
    for key in ("backspace", "backspace"):
        keyboard.press(key)
    write(keyboard, "EDEE ").press("word1")
    keyboard.press("@undo")
    assert own.words == {"call": 1, "zebedee": 1}
    assert not any("zebx" in ngram for ngram in own.counts)
    for key in ("@clear", "@undo", "@clear"):
        keyboard.press(key)
        assert own.words == {"call": 1, "zebedee": 1}


@given(st.lists(st.sampled_from([*"AB'.,", "space", "backspace", "word1", "@undo"]), max_size=40))
def test_what_is_learned_is_what_the_text_holds_however_it_was_edited(keys):
    keyboard, straight = holding(""), OwnWords()
    for key in keys:
        keyboard.press(key)
    straight.note_edit("", keyboard.text)
    assert keyboard.predictor.own_words.counts == straight.counts


def test_commands_numbers_and_calibrations_teach_nothing():
    commands, copying = holding("", "commands"), holding("")
    commands.press("yes")
    copying.paused = True
    write(copying, "HELLO ")
    assert commands.predictor.own_words.counts == copying.predictor.own_words.counts == {}
    assert not any("1234" in ngram for ngram in ngrams_in("my pin is 1234 now then "))


def test_the_words_typed_longest_ago_are_forgotten_first(monkeypatch):
    monkeypatch.setattr(own_words, "MAX_NGRAMS", 6)
    own = OwnWords()
    for word in ("old", "often", "then", "often", "new"):
        own.note_edit("", f"{word} ")
    assert len(own.counts) == 6 and own.words == {"often": 2, "then": 1, "new": 1}


@given(st.text(max_size=60), st.sampled_from(["english", "persian"]))
def test_any_text_gives_a_prior_and_words_that_can_be_stored(text, layout):
    keyboard = holding(text, layout)
    keyboard.predictor.own_words.note_edit("", f"{text} ")
    prior = keyboard.prior(len(keyboard.layout.symbols))
    assert prior.sum() == pytest.approx(1) and prior.min() > 0.09 / len(prior)
    assert all(map(is_ngram, keyboard.predictor.own_words.counts))


class Slow:
    """A neural source that is sure of one word, once it has `arrived`."""

    def __init__(self, word):
        self.arrived, self.asked = False, []
        self.probabilities = np.array([float(w == word) for w in ngram_model("en").words])

    def ready(self, context):
        return self.probabilities if self.arrived else None

    def prepare(self, contexts):
        self.asked = contexts


def test_a_late_model_changes_nothing_that_has_been_shown():
    keyboard, slow = holding("THANK "), Slow("yoga")
    keyboard.predictor.neural = slow
    shown, prior = offers(keyboard), keyboard.prior(36)
    assert shown == offers(holding("THANK ")) and ("thank", "you") in slow.asked
    slow.arrived = True
    assert offers(keyboard) == shown and np.array_equal(keyboard.prior(36), prior)
    assert offers(write(keyboard, "Y"))[0] == "YOGA"
    keyboard.use(named_layout("persian"))  # The model knows only English.
    keyboard.retype("سل")
    assert "سلام" in offers(keyboard)


def test_the_first_release_is_kept_for_its_recordings():
    keyboard = holding("THANK ")
    keyboard.predictor = FirstPredictor()
    assert offers(keyboard) == ["THE", "TO", "AND"]


def test_everyday_text_takes_far_fewer_selections_than_with_frequencies_alone():
    sentences = halves()[0][:15]
    before, now = type_out(FirstPredictor(), sentences), type_out(Predictor(), sentences)
    assert now.selections.sum() < 0.8 * before.selections.sum() and now.bits < 0.75 * before.bits


@pytest.mark.parametrize(("language", "words"), [("en", "the don't window"), ("fa", "است سلام")])
def test_frequencies_are_those_that_wordfreq_gives(language, words):
    ours, theirs = word_frequencies(language), wordfreq.get_frequency_dict(language, "small")
    assert [ours[word] for word in words.split()] == [theirs[word] for word in words.split()]


def test_the_tables_words_are_sorted_so_that_a_search_finds_each():
    listed = ngram_model("en")._listed
    assert listed and listed == sorted(set(listed))
