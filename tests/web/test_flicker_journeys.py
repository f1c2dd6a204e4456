"""From a connected headset to typing, steering and calibrating by flicker, through the page alone."""

import json
import re

import pytest

from tests.web.rig import speller_model

WARNING, AGREE = "photosensitive epilepsy", "I understand, start"


@pytest.fixture
def tab(tab):
    tab.drive_frames()
    return tab


def activate_starter(server):
    made = server.call("POST", "models/starter", {"user": "Sam", "paradigm": "ssvep"})
    server.call("PUT", "active-model", made)


def frames(tab):
    return tab.page.evaluate("display.frames.length")


def layout(server):
    return (server.call("GET", "speller")["layout"] or {}).get("name")


def agree_to_flicker(tab, start):
    """Nothing may flicker, or be marked, until the warning has been accepted."""
    tab.button(start).click()
    tab.see(WARNING, "dialog")
    assert frames(tab) == 0 and tab.markers == []
    tab.button(AGREE).click()


def test_the_cursor_moves_clicks_and_gives_the_layout_back(rig, tab):
    tab.open(rig.server, "flicker-cursor")
    tab.fill({"Who is": "Sam"})
    tab.button("Start now").click()
    tab.page.get_by_label("Length").select_option("1")
    rig.server.call("PUT", "speller", {"layout": "persian", "text": "س"})
    rig.server.call("POST", "markers", {"text": "select 42"})  # As if left by a tab that crashed.
    agree_to_flicker(tab, "Start")
    tab.until(lambda: tab.sent("intend"))
    assert layout(rig.server) == "cursor"
    tab.until(lambda: "Finished: 1 hit" in tab.text(".message"), 120)
    tab.until(lambda: layout(rig.server) == "persian" and tab.markers[-1]["text"] == "end")
    assert tab.sent("select") == []
    *intents, last = [marker["text"] for marker in tab.sent("intend")]
    assert "intend 2" in intents and last == "intend none"  # A late frame can overshoot the target.
    assert rig.server.call("GET", "speller")["text"] == "س"

    tab.button("Start").click()
    tab.until(lambda: layout(rig.server) == "cursor")
    tab.go("Flicker speller")
    tab.page.locator(".grid[dir=rtl]").wait_for()

    tab.go("Flicker cursor")
    tab.button("Start").click()
    tab.until(lambda: layout(rig.server) == "cursor")
    tab.page.reload()
    tab.until(lambda: layout(rig.server) == "persian")


def test_only_sure_scores_move_and_only_a_command_clicks(rig, tab):
    def pass_on_status(socket):
        sockets.append(socket)
        socket.connect_to_server().on_message(
            lambda text: json.loads(text)["type"] == "status" and socket.send(text)
        )

    def place_after(key, probability):
        scores = dict.fromkeys(["up", "left", "click", "right", "down"], 0.0) | {key: probability}
        event = {"type": "scores", "scores": scores, "rest": 1 - probability}
        enough = frames(tab) + 40
        tab.until(lambda: sockets[-1].send(json.dumps(event)) or frames(tab) > enough)
        style = tab.page.locator(".pointer").get_attribute("style")
        return [float(value) for value in re.findall(r": ([-\d.]+)", style)]

    sockets = []
    tab.page.route_web_socket("**/api/events", pass_on_status)
    activate_starter(rig.server)
    tab.open(rig.server, "flicker-cursor")
    agree_to_flicker(tab, "Start")
    tab.until(lambda: frames(tab))
    assert place_after("left", 0.8) == place_after("click", 1.0) == [0, 0]
    assert tab.text("#strays") == "0"
    for item in (1, 2, 2):
        sockets[-1].send(json.dumps({"type": "decision", "kind": "command", "item": item}))
    x, y = place_after("left", 0.99)
    assert x < 0 == y
    assert tab.text("#strays") == "1"

    tab.page.evaluate("() => { display.before = () => ((display.before = () => 0), 30); }")
    tab.until(lambda: len(tab.sent("flicker")) == 2)
    assert tab.markers[tab.markers.index(tab.sent("flicker")[1]) - 1]["text"] == "end"
    tab.see(re.compile(r"30 of \d+ frames dropped"))


def test_the_warning_comes_first_and_escape_stops_at_once(rig, tab):
    rig.server.activate(speller_model())
    tab.open(rig.server, "speller")
    tab.button("Start").click()
    tab.button(AGREE).click()  # That was for the slower flashes of the P300.
    tab.button("Pause").click()
    rig.server.call("PUT", "speller", {"text": "", "rounds": None})
    tab.go("Flicker speller")
    tab.fill({"Who is": speller_model().manifest.user})
    tab.button("Start now").click()
    tab.button("Start").click()
    tab.see("8 to 16 times a second", "dialog")
    tab.page.keyboard.press("Escape")
    assert frames(tab) == 0 and tab.sent("flicker") == []

    # The frame is held, so that the flicker is still under way however slow the test is.
    tab.page.evaluate("() => { display.before = (n) => { display.held = n === 5; }; }")
    tab.button("Start").click()
    tab.button(AGREE).click()
    tab.until(lambda: frames(tab) == 5)
    tab.page.keyboard.press("Escape")
    assert tab.page.locator(".key[style*=background]").count() == 0
    tab.until(lambda: [m["text"] for m in tab.markers[-2:]] == ["void", "end"])

    tab.page.evaluate("() => { display.before = (n) => { display.held = n === 10; }; }")
    tab.button("Resume").click()
    tab.until(lambda: frames(tab) == 10)
    tab.set_hidden(True)
    assert tab.page.locator(".key[style*=background]").count() == 0
    tab.see("This tab was hidden")

    tab.page.evaluate("() => { Object.assign(display, { hertz: 30, held: false, before() {} }); }")
    tab.set_hidden(False)  # It needs no click to go on.
    tab.see("This display shows 30 frames a second")
    assert frames(tab) == 10


def test_a_refused_starter_and_a_crowded_layout_say_why(rig, tab):
    tab.excuse(r"status of 4\d\d")
    refusal = {"code": "refused", "detail": "No channel is over the back of the head."}
    tab.page.route("**/models/starter", lambda r: r.fulfill(status=409, json=refusal), times=1)
    tab.open(rig.server, "start")
    tab.fill({"Who is": "Sam"})
    tab.button("Type by looking").click()
    tab.see(refusal["detail"], ".ways")

    (rig.home / "layouts").mkdir(exist_ok=True)
    (rig.home / "layouts" / "big.toml").write_text(f"rows = [{[str(n) for n in range(60)]}]")
    tab.button("Type by looking").click()
    tab.page.get_by_label("Layout").select_option("big")
    tab.see("“big” has 60 keys, but at most 48")
    assert tab.button("Start").is_disabled()


def test_the_cursors_keys_are_calibrated(rig, tab):
    tab.open(rig.server, "calibrate")
    tab.page.get_by_label("Choose flickering keys").check()
    tab.page.get_by_label("Keys to calibrate").select_option("cursor")
    assert tab.page.get_by_label("Looks at each key").input_value() == "4"
    tab.fill({"Who is": "Sam", "Looks at each key": 2})
    agree_to_flicker(tab, "Start calibration")
    assert tab.outcome() == "Ready to use"

    targets = [int(marker["text"].split()[2]) for marker in tab.sent("select")]
    assert sorted(targets[:5]) == sorted(targets[5:10]) == [0, 1, 2, 3, 4]
    for start, end in zip(tab.sent("flicker"), tab.sent("end"), strict=False):
        assert end["time"] - start["time"] >= 1.99
    assert layout(rig.server) is None
    tab.page.get_by_role("link", name="Move a cursor").click()
    tab.see("with the model of Sam")
