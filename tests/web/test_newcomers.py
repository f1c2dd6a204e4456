"""From the Start page to something that types or moves, with each paradigm's starter."""

import re

import pytest

from tests.web.rig import imagery_model

NAME = "<b>Sam</b> & co"  # Users' text stays text.
UNCHECKED = f"with the starter of {NAME}, which is not calibrated or checked"


@pytest.fixture
def tab(tab):
    tab.page.set_viewport_size({"width": 1366, "height": 768})
    tab.drive_frames()
    return tab


def give_name(rig, tab, name=NAME):
    tab.open(rig.server, "")
    tab.page.locator(".ways .primary").wait_for()
    tab.page.keyboard.type(name)


def order(tab):
    return [row.get_attribute("data-paradigm") for row in tab.page.locator(".ways li").all()]


def adaptation(rig):
    return rig.server.call("GET", "adaptation")


def assert_easy_to_use(tab):
    """Nothing needs scrolling or is clipped, every control has a name, and there is no jargon."""
    clipped = """[document.documentElement, ...document.querySelectorAll(".beside, .message, .key")]
        .filter((e) => e.scrollHeight > e.clientHeight + 1 || e.scrollWidth > e.clientWidth + 1)
        .map((e) => e.className || e.tagName)"""
    assert tab.page.evaluate(clipped) == []
    controls = r"- (?:button|link|textbox|combobox|checkbox|slider|progressbar|img)\b(?! \").*"
    assert re.findall(controls, tab.page.locator("body").aria_snapshot()) == []
    assert not re.search(r"AUC|\b[Rr]ounds?\b", tab.page.locator("main").inner_text())


def spell_by_keyboard(tab, text):
    tab.see(UNCHECKED)
    tab.see("The first letters take longer")
    tab.enter_on("Start")
    tab.see("photosensitive epilepsy", "dialog")
    tab.enter_on("Cancel")  # An Enter that is held down must not agree to the flashing.
    assert tab.markers == [] and tab.page.evaluate("display.frames.length") == 0
    tab.fill({"Text to spell": text})
    tab.button("Start").press("Enter")
    tab.press_on("I understand, start")
    tab.until(lambda: "has finished" in tab.text(".message"), 180)
    assert tab.text("#typed").strip() == text
    assert 0 < float(tab.text("#speed")) < 60
    assert_easy_to_use(tab)


def test_a_newcomer_types_by_flicker_and_controls_what_is_learned(rig, tab):
    give_name(rig, tab, "")
    tab.see("Oz is over the back of the head")
    assert order(tab) == ["ssvep", "p300", "imagery"]
    tab.see("letters a minute", ".ways")
    assert_easy_to_use(tab)
    tab.page.keyboard.press("Enter")
    assert tab.page.locator(".who input:invalid:focus").count() == 1
    tab.page.keyboard.type(NAME)
    tab.page.keyboard.press("Enter")
    spell_by_keyboard(tab, "HI")
    tab.until(lambda: len(tab.sent("end")) == len(tab.sent("select")))
    spans = zip(tab.sent("flicker"), tab.sent("end"), strict=False)
    assert min(end["time"] - start["time"] for start, end in spans) < 4.5  # It stops when answered.
    tab.see("Display: 60.00 Hz")
    tab.see("Starter of", "#active")
    tab.until(lambda: adaptation(rig)["lessons"])
    tab.see(re.compile(rf"Learned from \d+ choices?\. That is kept for {NAME}"))

    tab.go("Models")
    tab.see(f"Active: {NAME}, with a starter")
    assert tab.text("[data-model] td strong") == "Not checked"
    tab.button("Freeze").click()
    tab.see("Learning is frozen")
    assert not adaptation(rig)["enabled"]
    tab.button("Unfreeze").click()
    tab.button("Save as a model").click()
    tab.see(re.compile(r"Saved after \d+ choice"))

    # The next person gets none of it. The first gets their own starter back, not its saved copy.
    first = rig.server.status["model"]
    for name in ("Alex", NAME.upper()):
        tab.go("Start")
        tab.page.locator(".ways .primary").wait_for()
        tab.page.keyboard.type(name)
        tab.page.keyboard.press("Enter")
        tab.see("What it learns is kept for Alex" if name == "Alex" else "Learned from")
    assert rig.server.status["model"] == first

    tab.button("Reset").click()
    tab.button("Cancel").click()
    assert adaptation(rig)["lessons"]
    tab.button("Reset").click()
    tab.button("Forget it").click()
    tab.see("Nothing learned yet")
    assert adaptation(rig)["lessons"] == 0


def test_a_newcomer_types_by_counting_flashes(rig, tab):
    give_name(rig, tab)
    held = []  # The first use compiles the decoder, and the button must not seem dead meanwhile.
    tab.page.route("**/models/starter", lambda route: held.append(route))
    tab.press_on("Start typing")
    tab.see("Preparing the decoder", "[data-paradigm=p300]")
    tab.until(lambda: held)
    held[0].continue_()
    tab.see(UNCHECKED)
    tab.page.get_by_label("Layout").select_option("commands")  # Few keys, so that it is quick.
    tab.see("yes", ".grid")
    spell_by_keyboard(tab, "yes")
    assert not adaptation(rig)["learn_from_labels"]  # The simulated user's markers name the key.

    rig.server.call("PUT", "adaptation", {"learn_from_labels": True})
    tab.button("Stop that").click()
    tab.until(lambda: not adaptation(rig)["learn_from_labels"])


def test_a_newcomer_steers_and_the_targets_teach_only_when_asked(rig, tab):
    def trials():
        return int(tab.text("#right").split()[-1])

    give_name(rig, tab)
    tab.press_on("Play the cursor game")
    tab.see(UNCHECKED)
    tab.enter_on("Start")
    tab.press_on("Start without teaching")
    ball = tab.page.locator(".ball")
    tab.until(lambda: re.search(r"--x: -?0\.[1-9]", ball.get_attribute("style") or ""))
    tab.until(trials)
    assert not adaptation(rig)["learn_from_labels"]
    tab.see("Could be luck so far")
    assert_easy_to_use(tab)

    tab.page.get_by_label("Let the targets teach it").check()
    tab.until(lambda: adaptation(rig)["learn_from_labels"])
    tab.until(lambda: adaptation(rig)["lessons"] and trials() > 1)
    tab.see(re.compile(r"Learned from \d+ trial"))
    tab.go("Signal")
    tab.until(lambda: not adaptation(rig)["learn_from_labels"])


def test_a_returning_user_is_offered_their_own_model_and_its_check(rig, tab):
    sam = imagery_model("Sam")
    rig.server.upload(sam)
    give_name(rig, tab, "Sa")
    assert tab.button("Half-minute check").count() == 0
    tab.page.keyboard.type("m")
    tab.see("so check it first")
    assert order(tab)[0] == "imagery"
    assert_easy_to_use(tab)
    tab.page.keyboard.press("Enter")
    tab.button("Start the check").wait_for()
    assert rig.server.status["model"] == sam.id

    # A page's own offer must not put a starter in the place of that model.
    rig.server.call("DELETE", "active-model")
    tab.go("Cursor")
    tab.button("Start now").click()
    tab.see("with the model of Sam")

    last = {"outcome": "fails", "right": 2, "trials": 6, "time": "2026-01-01T00:00:00Z"}
    failed = rig.server.status | {"check": {"due": True, "last": last}}
    tab.page.route("**/api/status", lambda route: route.fulfill(json=failed))
    tab.go("Start")
    tab.see("It failed its last check, with 2 of 6 trials right")
    assert tab.text(".ways .primary") == "Calibrate again"
    tab.page.keyboard.press("Enter")
    tab.see("What for?")
    assert tab.page.get_by_label("Who is").input_value() == "Sam"


def test_guessing_is_seldom_called_skill_however_often_the_count_is_read(rig, tab):
    tab.open(rig.server, "models")
    ever = """async ([classes, accuracy, trials]) => {
        const { Tally } = await import("/console/paradigms/imagery/tally.js");
        // The exact chance of each count of right answers, among tallies that have not yet passed.
        let open = [1];
        for (let n = 1; n <= trials; n += 1) {
            open = [...open, 0].map((p, right) =>
                Object.assign(new Tally(classes), { right, trials: n }).beyondGuessing
                    ? 0 : p * (1 - accuracy) + (open[right - 1] ?? 0) * accuracy);
        }
        return 1 - open.reduce((a, b) => a + b);
    }"""
    assert tab.page.evaluate(ever, [2, 1 / 2, 500]) < 0.01
    assert tab.page.evaluate(ever, [4, 1 / 4, 500]) < 0.01
    assert tab.page.evaluate(ever, [2, 0.9, 30]) > 0.9


def test_results_are_given_as_letters_a_minute_or_trials_right(rig, tab):
    tab.open(rig.server, "models")
    tab.see("No models yet")

    def words(paradigm, score, usable=True, **fields):
        model = {"paradigm": paradigm, "score": score, "usable": usable} | fields
        script = "async (model) => (await import('/console/js/core/words.js')).score(model)"
        return tab.page.evaluate(script, model)

    pause = rig.server.call("GET", "speller")["pause_seconds"]
    keyboard = {"items": 36, "seconds": 5 - pause}  # With the default pause, a key takes 5 s.
    assert words("ssvep", 1.0, pace=keyboard) == "About 12 letters a minute"
    assert words("ssvep", 0.8, pace=keyboard | {"items": 5}) == "80% of trials right"
    assert words("ssvep", 0.05, usable=False, pace=keyboard) == "5% of trials right"
    assert words("p300", 0.9, forecast={"letters_a_minute": 3.2}) == "About 3.2 letters a minute"
    assert words("p300", 0.9, forecast={"accuracy": [0.5, 0.95]}) == "Up to 95% of letters right"
    assert words("p300", 0.9, forecast=None) == "Fit for typing"

    live = """async (selections) => {
        const speed = new (await import("/console/js/speller/speed.js")).Speed();
        for (const [letters, seconds] of selections) speed.add(letters, seconds);
        return speed.lettersAMinute;
    }"""
    # A completion, no answer, a mistake and its deletion.
    assert tab.page.evaluate(live, [[5, 10], [0, 30], [1, 10], [-1, 10]]) == 5
