"""The keys that act, the pages that they lead to, and the guards of waking and of a call."""

import random
from itertools import product

import numpy as np
import pytest

from bci_online.errors import BciError
from bci_online.speller.captions import NOTHING, captions
from bci_online.speller.keyboard import Keyboard, KeyboardState
from bci_online.speller.layout import named_layout
from bci_online.speller.links import linked_layouts, within
from bci_online.speller.navigation import MAX_MISSES, SLEEP_AFTER, SLEEP_AFTER_AT_FIRST
from bci_online.speller.text import MAX_TEXT_LENGTH
from tests.support.typing import MENU, SYMBOLS, WAKE, follow, hands_free, press


def own(folder, home, **others):
    for name, rows in {"home": home, **others}.items():
        (folder / f"{name}.toml").write_text(f"rows = ['{rows}']", "utf-8")
    layout = named_layout("home", folder)
    return Keyboard(layout, linked=linked_layouts(layout, folder))


def test_typed_gives_a_completions_letters_and_counts_code_points(tmp_path):
    keyboard = hands_free("H E L L")
    word = keyboard.completions()["word1"]
    assert press(keyboard, "word1") == {
        "word": word,
        "typed": {"erased": 0, "text": f"{word[4:]} "},
    }
    assert press(keyboard, "backspace") == {"typed": {"erased": len(word) - 3, "text": ""}}
    keyboard = own(tmp_path, "👍🏽 backspace @ @home")
    assert press(keyboard, "👍🏽 backspace") == {"typed": {"erased": 2, "text": ""}}
    assert press(keyboard, "backspace") == {}
    press(keyboard, "@ @home")
    assert keyboard.text == "@@home"


def test_a_closing_mark_replaces_only_the_space_that_came_with_a_word():
    keyboard = hands_free("A space H E L L")
    word = keyboard.completions()["word1"]
    assert press(keyboard, f"word1 {SYMBOLS} .") == {"typed": {"erased": 1, "text": "."}}
    assert keyboard.text == f"A {word}."
    press(keyboard, f"{MENU} @undo")
    assert keyboard.text == f"A {word} "
    press(keyboard, f"@back {SYMBOLS} ?")
    assert keyboard.text == f"A {word}?"
    press(keyboard, "backspace backspace backspace")
    assert keyboard.text == "A HEL"
    press(keyboard, f"space {SYMBOLS} !")
    assert keyboard.text == "A HEL !"


@pytest.mark.parametrize("older, erased", [(False, 1), (True, 0)])
def test_a_recording_replays_a_mark_as_its_own_release_typed_it(older, erased):
    stored = hands_free("H E L L word1").state().model_dump(mode="json")
    if older:
        del stored["typing"]["joins_marks"]
    keyboard = Keyboard()
    keyboard.restore(KeyboardState.model_validate(stored), True)
    assert press(keyboard, f"{SYMBOLS} .")["typed"] == {"erased": erased, "text": "."}


def test_a_clear_is_undone_after_more_keys_and_is_told_from_an_undo():
    keyboard = hands_free("H I")
    assert press(keyboard, "@speak") == {"action": "speak", "say": "HI"}
    cleared = press(keyboard, f"{MENU} @clear")
    assert cleared == {"action": "clear", "typed": {"erased": 2, "text": ""}}
    assert press(keyboard, "@speak") == {}
    undone = press(keyboard, f"A backspace {MENU} @undo")
    assert undone == {"action": "undo", "typed": {"erased": 0, "text": "A"}}
    restored = press(keyboard, "@undo @undo")
    assert restored == {"action": "restore", "typed": {"erased": 0, "text": "HI"}}
    assert press(keyboard, "@undo @undo @undo") == {} and keyboard.text == ""


def test_the_longest_text_survives_a_clear():
    keyboard = hands_free()
    keyboard.retype("A" * MAX_TEXT_LENGTH)
    press(keyboard, f"B {MENU} @clear {MENU} @undo")
    assert keyboard.text == "A" * (MAX_TEXT_LENGTH - 1) + "B"


def test_digits_keep_their_page_open_and_punctuation_closes_it():
    keyboard = hands_free(f"{SYMBOLS} 4 2 ? A")
    assert keyboard.text == "42?A"


def test_phrases_are_typed_saved_and_forgotten():
    keyboard = hands_free(f"O H {MENU} @phrase3")
    assert keyboard.text == "OH THANK YOU " and keyboard.layout.name == "english-full"
    assert press(keyboard, f"{MENU} @save") == {"action": "save"}
    press(keyboard, MENU)
    shown = captions(keyboard)
    assert (shown["@phrase13"], shown["@phrase14"]) == ("OH THANK YOU", NOTHING)
    assert shown["@save"] == "Forget phrase" and press(keyboard, "@phrase14") == {}
    assert press(keyboard, "@save") == {"action": "forget"}
    assert keyboard.phrases == hands_free().phrases
    keyboard.phrases = full = list("ABCDEFGHIJKLMNOPQR")
    assert "no key is free" in press(keyboard, f"{MENU} @save")["warning"]
    keyboard.retype("A" * 201)
    assert "1 to 200" in press(keyboard, f"{MENU} @save")["warning"]
    press(keyboard, f"{MENU} @layout:persian-full")
    assert keyboard.phrases[0] == "بله" and keyboard.own_phrases == {"en": full}


def test_the_pause_moves_in_steps_and_stops_at_its_ends():
    keyboard = hands_free(f"{MENU} @slower")
    assert keyboard.pause_seconds == 6
    keyboard.pause_seconds = 2.5
    press(keyboard, "@faster")
    assert keyboard.pause_seconds == 2
    press(keyboard, "@faster " * 9)
    assert keyboard.pause_seconds == 1


def test_only_the_whole_sequence_wakes_and_only_a_confirmed_call_is_raised():
    asleep = hands_free("@sleep").state()
    for items in product(range(6), repeat=3):
        keyboard, pressed = Keyboard(), []
        keyboard.restore(asleep, True)
        for item in items:
            pressed.append(keyboard.layout.symbols[item])
            assert "typed" not in keyboard.press(pressed[-1])
        assert keyboard.navigation.asleep == (pressed != WAKE.split())
        assert keyboard.navigation.calling == (pressed == ["@help", "@confirm", "@confirm"])
        assert len(set(items)) == 3 or not keyboard.navigation.calling


def test_a_guard_forgives_a_few_misses_and_no_more():
    few = "_ " * MAX_MISSES
    assert not hands_free(f"@sleep @wake1 {few} @wake2 @wake2 @wake3").navigation.asleep
    assert hands_free(f"@sleep @wake1 {few} _ @wake2 @wake3").navigation.asleep
    assert hands_free("@sleep @wake1 @blank1 @wake2 @wake3").navigation.asleep
    assert hands_free(f"@help {few} @confirm").navigation.calling
    assert hands_free(f"@help {few} _").layout.name == "english-full"


def test_calling_again_does_not_end_a_call():
    keyboard = hands_free("@help @confirm")
    assert press(keyboard, "@help @confirm") == {"action": "help"} and keyboard.navigation.calling
    assert press(keyboard, "@sleep @help @cancel") == {"action": "layout"}
    assert press(keyboard, f"{WAKE} @help @cancel") == {"action": "cancel_help"}
    assert not keyboard.navigation.calling


def test_idling_brings_sleep_but_not_to_a_beginner_a_doubter_or_a_released_layout():
    assert press(hands_free("A B C"), "_ " * SLEEP_AFTER) == {"action": "sleep"}
    beginner, doubter, released = (
        hands_free(),
        hands_free("A B C"),
        Keyboard(named_layout("english")),
    )
    press(beginner, "_ " * (SLEEP_AFTER_AT_FIRST - 1))
    press(released, "A B C" + " _" * 100)
    for _ in range(100):
        doubter.miss(idle=False)
    assert not any(keyboard.navigation.asleep for keyboard in (beginner, doubter, released))
    assert press(beginner, "_") == {"action": "sleep"}


@pytest.mark.parametrize("name", ["english", "persian"])
def test_every_built_in_grid_is_near_help_and_leads_home(name):
    home = named_layout(f"{name}-full")
    assert list(map(len, home.rows)) == list(map(len, named_layout(name).rows))
    for linked, layout in linked_layouts(home).items():
        keyboard = Keyboard(home)
        keyboard.navigation.open(linked)
        assert keyboard.layout == layout and "@help" in layout.symbols
        acting = [s for s in layout.symbols if s.startswith("@") and s != "@"]
        assert list(captions(keyboard)) == acting
        other = keyboard.navigation.home.name.removesuffix("-full")
        if "@back" in layout.symbols:
            press(keyboard, "@back")
        elif other != name:
            press(keyboard, f"@layout:{other}-menu @layout:{home.name}")
        assert keyboard.layout == home


def test_a_layout_with_no_way_back_is_given_one(tmp_path):
    keyboard = own(tmp_path, "@Layout:Commands @layout:a", a="@layout:b x", b="@layout:a y")
    press(keyboard, "@layout:Commands")
    assert keyboard.layout.symbols == [*named_layout("commands").symbols, "@back"]
    press(keyboard, "yes @back @layout:a @layout:b y @back")
    assert keyboard.layout.name == "home" and keyboard.text == "yes y"
    with pytest.raises(BciError, match=r"has the key @layout:typo\. There is no layout 'typo'"):
        own(tmp_path, "@layout:typo A")


def test_no_key_leads_to_more_keys_than_the_model_knows():
    home = named_layout("english-full")
    keyboard = Keyboard(home, linked=within(linked_layouts(home), home, 36))
    assert "more keys" in press(keyboard, f"{MENU} @layout:persian-full")["warning"]
    assert captions(keyboard)["@layout:persian-full"] == NOTHING
    assert keyboard.navigation.home == home


def test_keys_that_act_have_a_share_of_the_prior():
    def prior(keys):
        keyboard = hands_free(keys)
        symbols = keyboard.layout.symbols
        return dict(zip(symbols, keyboard.prior(len(symbols)), strict=True))

    within_a_word, after_it, menu = prior("T H"), prior("T H E space"), prior(MENU)
    assert min(within_a_word[key] for key in ("@help", "@sleep", "@speak", MENU)) >= 0.02
    assert within_a_word["E"] > 5 * within_a_word["Z"]
    assert prior("")["@speak"] < within_a_word["@speak"] < after_it["@speak"]
    assert menu["@phrase1"] == menu["@help"] > 5 * menu["@phrase18"]
    assert np.ptp(list(prior("@sleep @wake1").values())) == 0


def test_a_checkpoint_and_typed_follow_any_run_of_keys():
    chance, keyboard, text, actions = random.Random(0), hands_free(), "", set()
    for _ in range(800):
        copy, symbols = Keyboard(), keyboard.layout.symbols
        copy.restore(KeyboardState.model_validate_json(keyboard.state().model_dump_json()), True)
        prior = keyboard.prior(len(symbols))
        assert prior.min() > 0 and prior.sum() == pytest.approx(1)
        assert copy.layout == keyboard.layout
        wake = WAKE.split()[keyboard.navigation.woken]
        liked = [s for s in symbols if s in (wake, "@undo") or s.startswith("@layout")]
        key = chance.choice([*symbols, "_", *liked * 5])
        effect = press(keyboard, key)
        if "word" not in effect:  # What the language has learned is recorded apart from this.
            assert press(copy, key) == effect and copy.state() == keyboard.state()
        text = follow(text, effect)
        assert text == keyboard.text
        actions.add(effect.get("action"))
    assert actions >= {"speak", "undo", "clear", "save", "pause", "sleep", "wake", "help", "send"}


def test_a_calibration_sees_the_home_layout_and_records_no_text():
    keyboard = hands_free("Z Q X @sleep")
    keyboard.paused = True
    assert keyboard.layout.name == "english-full" and press(keyboard, "@help") == {}
    assert (keyboard.state().typed, keyboard.state().typing) == ([], None)
    keyboard.paused = False
    assert keyboard.navigation.asleep and keyboard.text == "ZQX"
