"""Typing without hands on a real service, and what outlasts it."""

import json
import sys
from itertools import chain

from bci_online.service.typing.users import user_folder
from bci_online.training.starter import make_starter
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import Server, needs_file_limit, repeat_until, wait_for
from tests.support.signals import decoded, spelled
from tests.support.typing import MENU, WAKE, follow


def stored(home, user):
    path = user_folder(home, user) / "typing.json"
    return json.loads(path.read_bytes()) if path.exists() else {}


def test_keys_do_it_all_and_a_recording_and_a_restart_reproduce_it(
    tmp_path, stack, speller, copy_spelling
):
    amplifier = stack.enter_context(Amplifier(spelled(0, ["none"], rounds=1)))
    options = ("--stream", amplifier.name, "--markers", "none")
    with Server(tmp_path, *options) as server:
        server.activate(speller)
        first = "A TEXT THAT IS LONGER THAN THE LAST FORTY KEYS. "
        server.call("PUT", "speller", {"layout": "english-full", "text": first, "phrases": ["TEA"]})
        events, live = Listener(f"{server.output}-events"), []
        server.feed(amplifier)
        recording = server.call("POST", "recordings")["id"]

        def select(keys):
            for key in keys.split():
                symbols = [*chain(*server.call("GET", "speller")["layout"]["rows"])]
                run = spelled(len(live), [symbols.index(key)], rounds=10, items=len(symbols))
                amplifier.go_on_with(run)
                server.post_markers(amplifier, run.markers)
                server.feed(amplifier)
                live[:] = events.wait_for_decisions(len(live) + 1, "selection")
                assert live[-1]["label"] == key

        select(f"{MENU} @phrase1 @speak")
        assert live[-1]["say"] == f"{first}TEA "
        server.call("PUT", "speller", {"asleep": True, "pause_seconds": 7, "confidence": 0.995})
        assert len(server.call("GET", "speller/schedule")["rounds"][0]) == 12
        select("@help @confirm @confirm")
        assert server.status["calling"] and "calling for help" in server.problems["help_called"]
        select(f"{WAKE} {MENU} @clear @sleep @wake1")
        before, text = server.call("GET", "speller"), first
        assert before["wake"] == {"sequence": WAKE.split(), "done": 1}
        for decision in live:
            text = follow(text, decision)
        assert text == before["text"] == ""
        replayed = decoded(speller, server.download(recording, tmp_path))
        fields = ("label", "flashes", "typed", "action", "say", "scores")
        assert [[*map(d.get, fields)] for d in replayed] == [[*map(d.get, fields)] for d in live]
        wait_for(
            lambda: stored(tmp_path, None)["asleep"] and not stored(tmp_path, None)["typed"]["text"]
        )
    assert server.process.returncode == (1 if sys.platform == "win32" else -9)  # It was killed.

    server = stack.enter_context(Server(tmp_path, *options))
    view = server.call("GET", "speller")  # An app that knows no layouts still gets numbers.
    assert (view["layout"], view["asleep"], view["calling"]) == (None, False, True)
    fresh = {"wake": {"sequence": WAKE.split(), "done": 0}, "own_layouts": True}
    assert server.call("PUT", "speller", {"own_layouts": True}) == before | fresh
    events, live = Listener(f"{server.output}-events"), []
    amplifier.go_on_with(spelled(0, ["none"], rounds=1))
    server.feed(amplifier)
    view = server.call("PUT", "speller", {"asleep": False, "calling": False})
    assert not (view["calling"] or server.status["calling"] or "help_called" in server.problems)
    select(MENU)
    assert server.call("PUT", "speller", {"layout": "english-menu"})["layout"]["title"] == "Menu"
    select("@undo")
    assert server.call("GET", "speller")["text"] == f"{first}TEA "
    amplifier.go_on_with(copy_spelling)
    server.feed(amplifier, 0.5)
    calibration = server.call("POST", "calibrations", {"user": "Sam", "paradigm": "p300"})["id"]
    path = tmp_path / "recordings" / f"{calibration}.xdf"
    repeat_until(lambda: amplifier.send_more(0.1) or b'"rules"' in path.read_bytes())
    assert (
        b"FORTY" not in path.read_bytes()
        and b"FORTY" in (tmp_path / f"{recording}.xdf").read_bytes()
    )
    server.call("DELETE", "speller/text")
    assert server.call("GET", "decisions") == []


def test_a_change_of_user_or_text_reaches_no_open_selection_and_no_recording(tmp_path, stack):
    run = spelled(0, ["none"], rounds=1)
    sam, kim = (make_starter("p300", run.channels, run.rate, user=u) for u in ("Sam", "Kim"))
    amplifier = stack.enter_context(Amplifier(run))
    server = stack.enter_context(Server(tmp_path, "--stream", amplifier.name, "--markers", "none"))
    server.feed(amplifier, 1)
    for model, text in ((sam, "SAM'S SECRET"), (kim, "KIM'S OWN")):
        server.activate(model)
        server.call("PUT", "speller", {"layout": "english-full", "text": text})
    server.feed(amplifier, 2)
    recording = server.call("POST", "recordings")["id"]

    def interrupted(*request):
        server.call("POST", "markers", {"text": "select 36"})
        events = Listener(f"{server.output}-events")
        server.call(*request)
        return events.wait_for_decisions(1, "selection")[0]["reason"]

    assert "text changed" in interrupted("PUT", "speller", {"text": "KIM'S OWN WORDS"})
    assert "another user" in interrupted("PUT", "active-model", {"id": sam.id})
    server.feed(amplifier, 3)
    journal = json.dumps(server.download(recording, tmp_path).journal)
    assert sam.id in journal and "KIM'S OWN" in journal and "SECRET" not in journal


@needs_file_limit
def test_typing_belongs_to_its_user_and_outlasts_a_full_disk(tmp_path, stack):
    sam, kim = (make_starter("ssvep", ["O1", "Oz", "O2"], 250, user=u) for u in ("Sam", "../Kim"))
    server = stack.enter_context(Server(tmp_path, "--stream", "absent", "--markers", "none"))

    def put(**changes):
        return server.call("PUT", "speller", changes)

    assert server.refused("PUT", "speller", {"asleep": True, "text": "X"})["code"] == "no_layout"
    for wrong in ({"phrases": [" "]}, {"phrases": ["A" * 201]}, {"pause_seconds": 0}):
        assert next(iter(wrong)) in server.refused("PUT", "speller", wrong)["detail"]
    assert put(layout="english-full", confidence=0.9)["text"] == ""
    put(text="NOBODY'S")
    server.activate(sam)
    view = server.call("GET", "speller")
    assert (view["user"], view["text"], view["confidence"]) == ("Sam", "", 0.9)
    sams = put(text="SECRET سلام", phrases=["MY\n PHRASE"], pause_seconds=9, asleep=True)
    server.activate(kim)
    assert server.call("GET", "speller") == view | {"user": "../Kim", "confidence": 0.99}
    assert stored(tmp_path, None)["typed"]["text"] == "NOBODY'S"

    server.limit_files(0)
    put(text="KIM'S")
    assert "free space" in server.problems["typing_not_kept"]
    server.call("PUT", "active-model", {"id": sam.id})
    assert server.call("GET", "speller") == sams
    server.limit_files(None)
    wait_for(lambda: "typing_not_kept" not in server.problems)
    assert stored(tmp_path, "../Kim")["typed"]["text"] == "KIM'S"

    download = server.http.get("/api/speller/text")
    assert (
        download.text == "SECRET سلام" and "attachment" in download.headers["content-disposition"]
    )
    assert "\nMY PHRASE\n" in server.http.get("/api/speller/text?everything=true").text

    def on_disk():
        return b"".join(path.read_bytes() for path in tmp_path.glob("users/*/typing*"))

    put(text="")
    assert b"SECRET" in on_disk()  # So that the clear can be undone.
    assert server.call("DELETE", "speller/text")["phrases"] == ["MY PHRASE"]
    assert b"SECRET" not in on_disk()
    view = server.call("DELETE", "speller/text?everything=true")
    assert (view["phrases"][0], view["pause_seconds"], view["confidence"]) == ("YES", 4, 0.99)
    assert b"MY PHRASE" not in on_disk() and b"KIM'S" in on_disk()
    half = server.http.put(
        "/api/speller",
        content=json.dumps({"text": "A\ud800", "phrases": ["B\ud800"]}),
        headers={"content-type": "application/json"},
    ).json()
    assert (half["text"], half["phrases"]) == ("A?", ["B?"])
