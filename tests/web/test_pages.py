"""Each page's smaller promises, and what happens when the browser misbehaves."""

import time
from itertools import count, pairwise

import numpy as np
import psutil

from bci_online.recordings.xdf.writer import save_xdf
from tests.support.lsl import Amplifier
from tests.support.processes import Server, wait_for
from tests.support.signals import simulated_run, with_samples
from tests.web.rig import Tab, blocked_imagery_run, imagery_model, imagery_run, speller_model

HOSTILE = '<img src=x onerror="alert(1)">&amp;'
REFUSED = r"status of 4\d\d"


def row(tab, model):
    return tab.page.locator(f'[data-model="{model.id}"]')


def test_models_are_uploaded_swapped_downloaded_and_deleted(rig, tab):
    sam, other = imagery_model("Sam"), imagery_model(HOSTILE)
    tab.open(rig.server, "models")
    tab.see("No models yet")
    for model in (sam, other):
        file = {"name": "m.bci", "mimeType": "application/octet-stream", "buffer": model.data}
        tab.page.locator("[type=file]").set_input_files(file)
        row(tab, model).get_by_text("Activate").click()
        tab.see(model.manifest.user, "#active")
        assert rig.server.status["model"] == model.id
    tab.see(f"Active: {HOSTILE}")

    tab.page.get_by_role("button", name="Go back to Sam").click()
    tab.see("Active: Sam")
    assert rig.server.status["model"] == sam.id
    assert row(tab, sam).get_by_text("Delete").is_disabled()

    with tab.page.expect_download() as download:
        row(tab, other).get_by_text("Download").click()
    assert download.value.path().read_bytes() == other.data
    row(tab, other).get_by_text("Delete").click()
    tab.see(HOSTILE, "dialog")
    assert tab.page.locator("img[onerror]").count() == 0
    tab.page.locator("dialog").get_by_role("button", name="Delete").click()
    row(tab, other).wait_for(state="detached")

    tab.excuse(REFUSED)
    tab.page.locator("[type=file]").set_input_files(file | {"buffer": b"not a model"})
    tab.see("The upload", "#toasts")


def test_the_keyboard_alone_plays_in_two_dimensions(rig, tab):
    rig.server.upload(imagery_model("Sam", ("left", "right", "hands", "feet")))
    tab.open(rig.server, "models")
    tab.button("Activate").wait_for()
    tab.press_on("Activate")
    tab.see("Active: Sam")
    tab.press_on("Cursor")
    tab.enter_on("Start")
    assert tab.page.locator(".wall").count() == 4
    tab.until(lambda: int(tab.text("#hits")) >= 1, 120)
    tab.page.keyboard.press("Escape")
    tab.see("Paused")

    rig.server.activate(imagery_model("Alex"))
    tab.see("Alex", ".heading")
    assert tab.button("Start").is_visible()  # The round does not go on with another's model.


def test_a_cancelled_calibration_warns_of_the_last_users_model(rig, tab):
    rig.server.activate(imagery_model("Sam"))
    tab.open(rig.server, "calibrate")
    tab.fill({"Who is": HOSTILE})
    tab.button("Start calibration").click()
    tab.see(f"Calibrating {HOSTILE}")
    tab.page.reload()
    tab.see("Paused")
    assert tab.button("Train now").is_disabled()
    tab.button("Cancel").click()
    tab.button("Cancel calibration").click()
    tab.see("No model was made")
    tab.see(f"The active model belongs to Sam, not to {HOSTILE}", "#problems")


def test_dropped_frames_and_a_hidden_tab_void_a_selection(rig, tab):
    rig.server.activate(speller_model())
    rig.server.call("PUT", "speller", {"text": HOSTILE, "rounds": 10})
    tab.open(rig.server, "speller")
    tab.see(HOSTILE, "#typed")
    tab.button("Start").click()
    tab.button("Cancel").click()
    assert tab.markers == []
    tab.button("Start").click()
    tab.button("I understand, start").click()

    tab.page.wait_for_function("() => document.querySelector('.key.lit')")
    tab.page.evaluate("() => { for (const t = performance.now(); performance.now() < t + 600; ); }")
    tab.see("dropped frames")
    tab.until(
        lambda: tab.sent("void") and tab.sent("flash")[-1]["time"] > tab.sent("void")[0]["time"]
    )
    assert len({marker["text"] for marker in tab.sent("select")}) == 1

    tab.set_hidden(True)
    tab.see("This tab was hidden")
    tab.until(lambda: len(tab.sent("void")) == len(tab.sent("select")))
    assert tab.page.locator(".key.lit").count() == 0
    assert rig.server.call("GET", "speller")["text"] == HOSTILE


def test_a_frozen_browser_does_not_hold_up_decoding(rig, tab, browser):
    server = rig.server
    server.activate(imagery_model("Sam"))
    with tab.page.expect_response("**/signal/traces?*"):
        tab.open(server, "signal")
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    try:
        for process in processes:
            psutil.Process(process["id"]).suspend()
        steps = server.metric("steps_total")
        wait_for(lambda: server.metric("steps_total") > steps + 75)
    finally:
        for process in processes:
            psutil.Process(process["id"]).resume()
    with tab.page.expect_response("**/signal/traces?*"):
        tab.see("Decoding", "#status")


def test_an_amplifier_is_picked_named_and_checked(tab, tmp_path, stack):
    def spoil(samples):
        samples[:, 0] = 0
        samples[:, 1] += 70 * np.sin(2 * np.pi * 50 * np.arange(len(samples)) / 160)

    run = with_samples(simulated_run(1, 12, channels=4), spoil)
    server = stack.enter_context(Server(tmp_path, "--stream", "absent", "--markers", "none"))
    tab.open(server, "start")
    tab.see("Connect the amplifier")
    amplifier = stack.enter_context(Amplifier(run, HOSTILE, labels=[]))

    def sending_until(text):
        def seen():
            if server.status["source"]:
                amplifier.send_until(amplifier.sent / run.rate + 0.25)
            return tab.page.get_by_text(text).count()

        tab.until(seen)

    tab.page.get_by_role("listitem").filter(has_text=HOSTILE).get_by_text("Connect").click()
    sending_until("Not on the map: 1, 2, 3 and 4")
    tab.see(HOSTILE, "#status")
    sending_until("It is not known where 2, 3, 4 are")

    tab.excuse(REFUSED)
    tab.button("Name them").click()
    tab.fill({"Channel names": "C3, C4"})
    tab.button("Apply").click()
    tab.see("2 names for 4 channels", "dialog")
    tab.fill({"Channel names": "EEG C3-REF, C4, Cz, <b>x</b>"})
    tab.button("Apply").click()
    sending_until("C3-REF is flat")
    sending_until("Strong mains hum on C4.")
    tab.see("Not on the map: <b>x</b>")
    assert tab.page.locator(".electrode").count() == 3
    assert tab.page.locator(".electrode.faulty text").first.text_content() == "C3"
    assert tab.page.locator(".notice.good").count() == 0
    sending_until("C3-REF is not in good contact")

    shorten = "async a => (await import('/console/js/signal/labels.js')).shortLabels(a, 16)"
    labels = [f"Headset of the lab - Channel {n} (raw)" for n in (1, 12)]
    assert tab.page.evaluate(shorten, [*labels, "Oz"]) == ["1", "12", "Oz"]


def test_recordings_are_made_deleted_and_trained_on(rig, tab):
    tab.open(rig.server, "models")
    tab.button("Record live use").click()
    tab.see("Recording", "#status")
    live = tab.page.locator(f'[data-recording="{rig.server.status["recording"]}"]')
    tab.button("Stop recording").click()
    with tab.page.expect_download() as download:
        live.get_by_text("Download").click()
    assert download.value.path().read_bytes().startswith(b"XDF:")
    save_xdf(rig.home / "recordings" / "interrupted.xdf", imagery_run())
    live.get_by_text("Delete").click()
    tab.page.locator("dialog").get_by_role("button", name="Delete").click()
    live.wait_for(state="detached")

    tab.page.locator('[data-recording="interrupted"]').get_by_text("Train").click()
    tab.fill({"Whose recording": "Kim"})
    tab.page.keyboard.press("Enter")
    tab.until(lambda: tab.page.locator(".outcome").count(), 180)
    tab.see("Ready to use")
    tab.see("Kim", "#active")


def test_a_confounded_model_is_not_called_a_guess(rig, tab):
    save_xdf(rig.home / "recordings" / "blocked.xdf", blocked_imagery_run())
    tab.open(rig.server, "models")
    tab.page.locator('[data-recording="blocked"]').get_by_text("Train").click()
    tab.fill({"Whose recording": "Kim"})
    tab.page.keyboard.press("Enter")
    tab.until(lambda: tab.page.locator(".outcome").count(), 180)
    assert tab.text(".outcome h2") == "Classes recorded apart in time"
    tab.go("Models")
    tab.see("Classes recorded apart in time", "main")
    assert "Not beyond chance" not in tab.text("main")

    # Training a speller on one target would only make this test slower.
    one_target = [model | {"confound": "item"} for model in rig.server.call("GET", "models")]
    tab.page.route("**/api/models", lambda route: route.fulfill(json=one_target))
    tab.page.reload()
    tab.see("Only one target was recorded", "main")


def test_a_token_is_asked_for_once(tab, tmp_path, stack, monkeypatch):
    monkeypatch.setenv("BCI_ONLINE_TOKEN", "open sesame")
    server = stack.enter_context(Server(tmp_path, "--stream", "absent", "--markers", "none"))
    tab.open(server, "models")
    tab.see("Enter the token")
    assert tab.errors == []
    tab.excuse("status of 401")
    for token, answer in [("wrong", "not the service's token"), ("open sesame", "No models yet")]:
        tab.page.get_by_role("dialog").get_by_label("Token").fill(token)
        tab.page.keyboard.press("Enter")
        tab.see(answer)
    tab.page.reload()
    tab.see("No models yet")


def test_a_wavering_clock_is_followed_and_a_racing_one_is_named(rig, tab):
    readings, leap = count(), 60

    def read_clock(route):
        reading = next(readings)
        route.fulfill(json={"time": time.monotonic() + 0.02 * (reading % 2) + leap * reading})

    rig.server.activate(imagery_model("Sam"))
    tab.page.route("**/api/clock", read_clock)
    tab.page.route("**/api/markers/batch", lambda route: route.fulfill(json=[]))
    tab.open(rig.server, "cursor")
    tab.button("Start").click()
    tab.see("not arriving in real time")
    assert tab.markers == []
    leap = 0
    tab.until(lambda: tab.sent("intend"))


def test_a_passing_leap_of_the_clock_moves_no_stamp(rig, tab):
    readings = count()
    tab.page.route(
        "**/api/clock",
        lambda route: route.fulfill(json={"time": time.monotonic() - 500 * (next(readings) == 5)}),
    )
    tab.open(rig.server, "models")
    tab.see("No models yet")
    stamps = tab.page.evaluate(
        """async () => {
            const { synchronise, lslTime } = await import("/console/js/timing/clock.js");
            const stamps = [];
            const timer = setInterval(() => lslTime(0) && stamps.push(lslTime(0)), 1);
            await synchronise();
            clearInterval(timer);
            return stamps;
        }"""
    )
    assert max(stamps) - min(stamps) < 100


def test_the_simulated_user_corrects_and_takes_completions(rig, tab):
    layout = rig.server.call("PUT", "speller", {"layout": "english"})["layout"]
    keys = [key for keys in layout["rows"] for key in keys]
    tab.open(rig.server, "models")

    def typist(function, wish, text, completions=None):
        view = {"layout": layout, "text": text, "completions": completions or {}}
        call = f"async a => (await import('/console/js/speller/typist.js')).{function}(...a)"
        return tab.page.evaluate(call, [wish, view])

    assert keys[typist("nextItem", "HELLO YOU", "HX")] == "backspace"
    assert keys[typist("nextItem", "HELLO YOU", "HE", {"word1": "HELL"})] == "L"
    assert keys[typist("nextItem", "HELLO YOU", "HE", {"word2": "HELLO"})] == "word2"
    assert typist("nextItem", "HELLO", "HELLO ") == -1
    assert typist("planText", "you", "HELLO") == {"goal": "HELLO YOU"}
    assert typist("planText", "a1", "") == {"lacking": "1"}


def test_a_new_tab_goes_on_with_a_calibration_whose_tab_was_closed(rig, tab):
    def counted():
        return sum(rig.server.call("GET", path)["trials"].values())

    first = Tab(tab.page.context.new_page())
    first.open(rig.server, "calibrate")
    first.fill({"Who is": "Sam", "Seconds a trial": 2.5, "Seconds of rest": 1})
    first.button("Start calibration").click()
    first.until(lambda: rig.server.status["calibration"])
    path = f"calibrations/{rig.server.status['calibration']}"
    first.until(counted)
    first.page.close()

    tab.open(rig.server, "calibrate")
    before = counted()
    tab.button("Resume here").click()
    tab.see("Calibrating Sam")

    def trial_lengths():
        pairs = [(a, b) for a, b in pairwise(tab.markers) if b["text"] == "rest"]
        return [b["time"] - a["time"] for a, b in pairs if a["text"] in ("left", "right")]

    # The default is 4 s. A busy machine can lengthen a trial, but never shortens one.
    tab.until(lambda: counted() > before and min(trial_lengths(), default=4) < 3.5)
    assert round(min(trial_lengths()), 2) >= 2.5


def test_a_new_tab_goes_on_copy_spelling_with_the_same_layout_and_rounds(rig, tab):
    def counted():
        return rig.server.call("GET", path)["trials"]["selections"]

    first = Tab(tab.page.context.new_page())
    first.open(rig.server, "calibrate")
    first.page.get_by_label("Type by attending").check()
    first.page.get_by_label("Layout").select_option("commands")
    first.fill({"Who is": "Sam", "Repeats a key": 2})
    first.button("Start calibration").click()
    first.button("I understand, start").click()
    first.until(lambda: first.sent("flash"))
    path = f"calibrations/{rig.server.status['calibration']}"
    keys = first.page.locator(".key").all_text_contents()
    first.page.close()

    tab.open(rig.server, "calibrate")
    tab.button("Resume here").click()
    tab.page.get_by_role("dialog").get_by_role("button", name="Cancel").click()
    assert tab.markers == []
    tab.button("Resume here").click()
    tab.button("I understand, start").click()
    tab.see("Calibrating Sam")
    assert tab.page.locator(".key").all_text_contents() == keys
    tab.until(lambda: len(tab.sent("end")) >= 2 and counted() >= 2)
    began = [m for m in tab.sent("select") if m["time"] < tab.sent("end")[0]["time"]][-1]
    flashes = tab.markers[tab.markers.index(began) + 1 : tab.markers.index(tab.sent("end")[0])]
    assert len(flashes) == 2 * len(keys)
