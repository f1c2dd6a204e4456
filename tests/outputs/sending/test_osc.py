"""OSC to a real receiver, and the routes for decisions and outputs."""

import json

import pytest
from websockets.sync.client import connect

from bci_online.outputs.recent import MAX_DECISIONS, RecentDecisions
from bci_online.outputs.sending.osc import MAX_TEXT_BYTES
from bci_online.signals.recording import Marker
from tests.outputs.sending.support import CERTAIN, OscReceiver, Wearer
from tests.paradigms.ssvep.support import KEYS, starter
from tests.support.processes import wait_for


def test_osc_gets_decisions_text_and_scores_but_nothing_from_a_pause(tmp_path, stack):
    (tmp_path / "five.toml").write_text('rows = ["A س 👍 backspace space"]', "utf-8")
    osc, second = stack.enter_context(OscReceiver()), stack.enter_context(OscReceiver())
    wearer = stack.enter_context(Wearer())
    options = ("--layout", tmp_path / "five.toml", "--send", osc.url, "--send", second.url)
    server = wearer.serve(stack, tmp_path, starter(), *options, *CERTAIN)
    listed = server.call("GET", "outputs")
    assert [(t["target"], t["paused"], t["problem"]) for t in listed] == [
        (osc.url, False, None),
        (second.url, False, None),
    ]

    wearer.choose(0, 1, 2)
    wait_for(lambda: ["Aس👍"] in osc.values("/bci/text"))
    assert osc.values("/bci/decision") == [["selection", label] for label in "Aس👍"]
    wait_for(lambda: second.values("/bci/decision") == osc.values("/bci/decision"))

    with connect(f"ws{server.address[4:]}/api/events", proxy=None) as events:
        assert all(t["paused"] for t in server.call("PUT", "outputs", {"paused": True}))
        while (event := json.loads(events.recv(30)))["type"] != "outputs":
            pass
    assert event["targets"][0]["paused_by"] == "api"
    wearer.choose(3)
    assert osc.values("/bci/text")[-1] == ["Aس👍"]
    server.call("PUT", "outputs", {"paused": False})
    wait_for(lambda: osc.values("/bci/text")[-1] == ["Aس"])
    wearer.choose(4)
    wait_for(lambda: osc.values("/bci/decision")[3:] == [["selection", "space"]])

    assert [d["seq"] for d in server.call("GET", "decisions?after=3")] == [4, 5]
    assert server.call("GET", "decisions?after=5") == []
    assert "after" in server.refused("GET", "decisions?after=last")["detail"]
    refused = server.refused("PUT", "outputs", {"paused": False, "send": ["keyboard"]})
    assert "no such key" in refused["detail"]

    server.call("PUT", "speller", {"text": "س" * 50_000 + "\0!"})
    [end] = wait_for(lambda: (last := osc.values("/bci/text")[-1])[0].endswith("!") and last)
    assert end == "س" * (MAX_TEXT_BYTES // 2 - 1) + "!"

    wearer.follow([Marker(2.0, KEYS), Marker(2.0, "intend 1", 600)])
    wait_for(lambda: ["command", "س"] in osc.values("/bci/decision"))
    best = max(osc.values("/bci/scores"), key=max)
    assert len(best) == 5 and best[1] == pytest.approx(1, abs=0.1)


def test_only_the_latest_decisions_are_kept():
    recent = RecentDecisions()
    for seq in range(1, MAX_DECISIONS + 6):
        recent.add({"seq": seq})
    assert [decision["seq"] for decision in recent.after(0)] == [*range(6, MAX_DECISIONS + 6)]
