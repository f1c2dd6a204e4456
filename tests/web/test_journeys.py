"""From a name to a working cursor or speller, through the page alone."""

import re

from tests.web.rig import imagery_model, speller_model


def wait_for_verdict(tab):
    assert tab.outcome() == "Ready to use"
    assert not re.search("AUC|round", tab.text(".outcome"))


def spell(tab, text):
    tab.fill({"Text to spell": text})
    tab.button("Start").click()


def test_a_new_user_is_calibrated_and_hits_targets(rig, tab):
    rig.server.activate(imagery_model("Earlier"))
    tab.open(rig.server, "signal")
    tab.see("No channel is flat, noisy or humming")
    tab.go("Calibrate")
    tab.fill({"Who is": "Sam", "Trials of each": 7, "Seconds a trial": 2.5, "Seconds of rest": 1})
    tab.button("Start calibration").click()

    # Hidden from within the page, as the first cue appears, so that it cannot be over by then.
    tab.page.locator(".cue").wait_for()
    tab.page.evaluate(
        """new MutationObserver((_, observer) => {
            if (document.querySelector(".cue.resting")) return;
            observer.disconnect();
            Object.defineProperty(document, "hidden", {value: true, configurable: true});
            document.dispatchEvent(new Event("visibilitychange"));
        }).observe(document.querySelector(".cue"), {childList: true})"""
    )
    tab.see("This tab was hidden")
    tab.until(lambda: tab.sent("void"))
    tab.set_hidden(False)
    tab.button("Resume").click()
    tab.see(re.compile("Got it|Not this time"), ".feedback")  # The starter answers meanwhile.
    wait_for_verdict(tab)

    model = rig.server.call("GET", f"models/{rig.server.status['model']}")
    assert model["user"] == "Sam"
    assert min(model["trials"].values()) >= 7
    assert sum(model["trials"].values()) < len(tab.sent("left") + tab.sent("right"))
    tab.see("Sam", "#active")
    assert model["id"] in tab.page.get_by_role("link", name="report").get_attribute("href")

    tab.page.get_by_role("link", name="Play the cursor game").click()
    tab.see("A simulated user follows the targets")
    assert tab.page.locator(".wall").count() == 2
    tab.button("Start").click()
    tab.until(lambda: int(tab.text("#hits")) >= 2, 120)


def test_the_speller_is_calibrated_and_types_a_word(rig, tab):
    tab.open(rig.server, "speller")
    tab.see("No calibration is needed")
    tab.page.locator("main").get_by_role("link", name="Calibrate").click()
    tab.fill({"Who is": "Sam", "Repeats a key": 3})
    tab.button("Start calibration").click()
    tab.see("photosensitive epilepsy")
    assert rig.server.status["calibration"] is None
    tab.button("I understand, start").click()
    tab.until(tab.button("Train now").is_enabled, 180)
    tab.button("Train now").click()
    wait_for_verdict(tab)

    assert rig.server.call("GET", "speller")["text"] == ""

    tab.page.get_by_role("link", name="Start typing").click()
    spell(tab, "hi")
    tab.until(lambda: "has finished" in tab.text(".message"), 180)
    assert tab.text("#typed").strip() == "HI"

    tab.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.button("Copy").click()
    tab.see("Copied")
    assert tab.page.evaluate("navigator.clipboard.readText()").strip() == "HI"


def test_persian_is_typed_across_a_restart(rig, tab):
    rig.server.activate(speller_model())
    tab.open(rig.server, "speller")
    tab.page.get_by_label("Layout").select_option("persian")
    tab.page.locator(".grid[dir=rtl]").wait_for()
    first, second = (tab.page.locator(".key").nth(i).bounding_box() for i in (0, 1))
    assert first["x"] > second["x"]
    spell(tab, "من")
    tab.button("I understand, start").click()
    tab.until(lambda: tab.text("#typed").startswith("م"), 120)

    tab.excuse(r"net::ERR_(CONNECTION|EMPTY|SOCKET|CONTENT)|WebSocket connection to")
    rig.stop_service()
    tab.see("Reconnecting", "#status")
    rig.start_service()
    tab.until(lambda: "has finished" in tab.text(".message"), 120)
    tab.until(lambda: rig.server.call("GET", "speller")["text"].strip() == "من")
    assert rig.server.call("GET", "speller")["layout"]["name"] == "persian"
    assert tab.page.locator("#typed").get_attribute("dir") == "rtl"
    assert "does not answer" not in tab.text("#problems")
