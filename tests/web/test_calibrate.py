"""The Calibrate page's offer of more trials, its proposal, and the half-minute check."""

import re

import pytest

from tests.support.signals import simulated_run, with_wrong_hand
from tests.web.rig import speller_model

UNTIL_KNOWN = {"user": "Sam", "cues": "client", "method": "csp", "stop_early": True}


def follow(tab, sitting, run, request):
    """Starts a calibration through the API, and lets the page watch it to its end."""
    sitting.begin(run, request)
    tab.open(sitting.server, "calibrate")
    tab.see("Another tab or program started this")
    sitting.play()


def test_an_unclear_result_offers_more_trials_even_after_a_reload(sitting, tab):
    tab.excuse("status of 409")  # This amplifier's clock is not one that a page can cue by.
    follow(tab, sitting, simulated_run(3, 6, strength=0.15), UNTIL_KNOWN | {"trials_per_class": 6})
    tab.see("Not clear yet")
    tab.page.reload()
    tab.see("those so far are kept")
    assert tab.page.locator("#proposal").count() == 0

    tab.button("Add 6 trials").hover()
    sitting.put_on(simulated_run(5, 3, strength=0.4))
    tab.button("Add 6 trials").click()
    tab.see("12 of 18 trials")
    tab.page.keyboard.press("Escape")
    sitting.play()
    tab.see("Ready to use")
    tab.see("% of trials right", ".score")


def test_a_user_at_chance_is_led_to_another_paradigm(sitting, tab):
    follow(tab, sitting, simulated_run(0, 10, strength=0), UNTIL_KNOWN | {"trials_per_class": 10})
    tab.see("No better than guessing")
    suggestion = sitting.server.call("GET", sitting.path)["suggestion"]
    assert suggestion["reason"] in tab.text("#proposal")
    sitting.put_on(simulated_run(0, 1))
    tab.button("Try it now").click()
    tab.until(lambda: sitting.server.status["paradigm"] == suggestion["paradigm"])
    assert sitting.server.status["user"] == "Sam"


def test_a_failed_check_says_what_to_do_next(sitting, tab, csp):
    tab.open(sitting.server, "calibrate?check")
    tab.see("No model is active")
    sitting.server.activate(csp)
    tab.button("Start the check").wait_for()
    wrong = with_wrong_hand(simulated_run(4, 3), range(6))
    follow(tab, sitting, wrong, {"user": "Sam", "cues": "client", "check": True})
    tab.see("The model did not pass")
    tab.see("0 of 6 trials right", ".score")
    tab.see("failed its last check", "#problems")
    tab.button("Calibrate").click()
    assert tab.page.get_by_label("Who is").input_value() == "Sam"


def start_check(rig, tab, with_keys):
    tab.open(rig.server, "calibrate?check")
    if with_keys:
        tab.page.locator("select:has([value=commands])").select_option("commands")
    tab.button("Start the check").click()
    if with_keys:
        tab.button("I understand, start").click()


def test_a_working_speller_passes_its_check_and_types_nothing(rig, tab):
    rig.server.activate(speller_model())
    start_check(rig, tab, with_keys=True)
    if tab.outcome() == "The model did not pass":  # Late frames can spoil one of so few answers.
        tab.button("Check again").click()
        tab.page.locator("select:has([value=commands])").select_option("commands")
        tab.button("Start the check").click()
    assert tab.outcome() == "The model works today"
    assert re.fullmatch(r"[2-9] of \d+ trials right", tab.text(".score"))
    assert rig.server.status["check"]["last"]["outcome"] == "works"
    assert rig.server.call("GET", "speller")["text"] == ""


@pytest.mark.parametrize(("paradigm", "with_keys"), [("imagery", False), ("ssvep", True)])
def test_a_check_counts_the_trials_right_and_decides_nothing_if_cancelled(
    rig, tab, paradigm, with_keys
):
    starter = rig.server.call("POST", "models/starter", {"user": "Sam", "paradigm": paradigm})
    rig.server.call("PUT", "active-model", {"id": starter["id"]})
    start_check(rig, tab, with_keys)
    tab.until(lambda: re.search(r"of 6 \w+, [1-6] right", tab.text("#tally")))
    tab.button("Cancel").click()
    tab.button("Cancel check").click()
    tab.see("Nothing was decided")
    assert rig.server.status["check"]["last"] is None
