"""The speller through a real server and real LSL."""

import json
import re

from websockets.sync.client import connect

from bci_online.speller.layout import named_layout
from tests.support.commands import invoke
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import Background, Server, repeat_until, run, unique, wait_for
from tests.support.signals import spelled


def test_a_real_recording_over_lsl_spells_the_letters_of_decode(data, tmp_path, stack):
    *fit, test = (data / "iib" / f"{name}.edf" for name in ("011R01", "011R02", "012R03", "010R02"))
    model = tmp_path / "speller.bci"
    summary = json.loads(
        invoke("train", *fit, "--paradigm", "p300", "--out", model, "--json").stdout
    )
    assert summary["usable"] and summary["score"] > 0.85
    lines = invoke("decode", model, test, "--json", "--layout", "english").stdout.splitlines()
    offline = [(d["label"], d["flashes"]) for d in map(json.loads, lines)]

    name = unique("replay")
    options = ["--stream", name, "--markers", f"{name}-markers", "--layout", "english"]
    server = stack.enter_context(Server(tmp_path, "--model", model, *options))
    labels, events = Listener(server.output), Listener(f"{server.output}-events")
    stack.enter_context(Background("replay", test, "--name", name, "--speed", 15, "--no-labels"))
    live = events.wait_for_decisions(3, "selection")
    assert [(d["label"], d["flashes"]) for d in live] == offline
    wait_for(lambda: labels.texts() == ["D", "O", "G"])
    assert server.call("GET", "speller")["text"] == "DOG"


def test_a_client_calibrates_and_types(calibration, copy_spelling, tmp_path, stack):
    amplifier = stack.enter_context(Amplifier(calibration))
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name, "--markers", "none"))
    amplifier.send_until(1)
    server.wait_for_state("streaming")
    request = {"user": "sam", "paradigm": "p300"}
    path = f"calibrations/{server.call('POST', 'calibrations', request)['id']}"
    # The service has begun to flash by the time that the client does, and gives way.
    repeat_until(lambda: amplifier.send_more(0.1) or server.call("GET", path)["cue"])
    amplifier.go_on_with(copy_spelling)
    server.post_markers(amplifier, copy_spelling.markers[:110])
    assert "3 are needed" in server.refused("POST", f"{path}/finish")["detail"]
    server.post_markers(amplifier, copy_spelling.markers[110:])
    amplifier.send_until()
    wait_for(lambda: server.call("GET", path)["trials"] == {"selections": 8})
    view = server.calibration_result(server.call("POST", f"{path}/finish")["id"])
    assert view["activated"] and view["cues"] == "client" and view["score"] > 0.9
    assert view["result"]["trials"] == {"nontarget": 768, "target": 96}
    assert len(view["result"]["forecast"]["accuracy"]) == 15
    assert server.status["paradigm"] == "p300"

    server.call("PUT", "speller", {"layout": "persian", "text": "س", "confidence": 0.999})
    symbols = named_layout("persian").symbols
    typing = spelled(3, [symbols.index(key) for key in "لام"], rounds=10, items=42)
    amplifier.go_on_with(typing)
    server.feed(amplifier, 1)
    with connect(f"ws{server.address[4:]}/api/events", proxy=None, max_queue=None) as events:
        assert not any(
            receipt["warning"] for receipt in server.post_markers(amplifier, typing.markers)
        )
        amplifier.send_until()
        while json.loads(events.recv(30)).get("text") != "سلام":
            pass
    assert server.call("GET", "speller")["confidence"] == 0.999


def test_the_spellers_routes_name_mistakes(speller, tmp_path, stack):
    (tmp_path / "layouts").mkdir()
    (tmp_path / "layouts" / "own.toml").write_text('rows = ["a b c"]')
    server = stack.enter_context(Server(tmp_path, "--stream", "absent", "--markers", "none"))
    names = [layout["name"] for layout in server.call("GET", "speller/layouts")]
    assert names == [
        "commands",
        "cursor",
        "english",
        "english-full",
        "persian",
        "persian-full",
        "own",
    ]
    assert server.refused("GET", "speller/schedule")["code"] == "no_layout"
    assert len(server.call("GET", "speller/schedule?items=36&rounds=2")["rounds"][1]) == 18
    own = str(tmp_path / "layouts" / "own.toml")
    assert server.refused("PUT", "speller", {"layout": own})["code"] == "layout_missing"
    server.call("PUT", "speller", {"layout": "own"})
    assert sorted(server.call("GET", "speller/schedule")["rounds"][0]) == [[0], [1], [2]]
    for text in ("select 0", "select 4 4", "flash", "flash a"):
        assert server.refused("POST", "markers", {"text": text})["code"] == "bad_marker"

    server.activate(speller)
    assert "is for p300" in server.call("POST", "markers", {"text": "trial 4"})["warning"]
    events = Listener(f"{server.output}-events")
    server.call("POST", "markers", {"text": "select 3"})
    [decision] = events.wait_for_decisions(1, "selection")
    assert decision["item"] is None and "no amplifier" in decision["reason"]


def test_the_headless_demo_spells_a_word():
    output = run("demo", "--headless", "--paradigm", "p300").stdout
    # The demo's EEG is not seeded, so a letter may go wrong. Guessing gets one in 36.
    assert re.search(r"[345] of 5 new trials", output)
    assert len(set(re.search("Typed: (.*)", output)[1]) & set("HELLO")) >= 2
