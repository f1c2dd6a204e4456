"""Users' words and the neural model, through a real server and real LSL."""

import psutil
import pytest

from bci_online.service.language.neural_process import NeuralProcess
from bci_online.speller.layout import named_layout
from bci_online.training.starter import make_starter
from tests.paradigms.ssvep.support import looking, starter
from tests.paradigms.ssvep.test_live import serve
from tests.support.lsl import Amplifier, Listener
from tests.support.processes import Server, wait_for
from tests.support.signals import decoded, spelled
from tests.support.tiny_gpt2 import save_tiny_gpt2

SYMBOLS = named_layout("english").symbols


def offers(server, text):
    return list(server.call("PUT", "speller", {"text": text})["completions"].values())


def words(server):
    return server.call("GET", "speller/words")["words"]


def test_a_recording_repeats_what_own_words_and_a_neural_model_did(speller, tmp_path, stack):
    keys = ["word1", "Q", "X", "space", "word2", "word1"]
    session = spelled(3, [SYMBOLS.index(key) for key in keys], rounds=8)
    amplifier = stack.enter_context(Amplifier(session))
    options = ["--stream", amplifier.name, "--markers", "none", "--layout", "english"]
    model = save_tiny_gpt2(tmp_path / "tiny")
    server = stack.enter_context(Server(tmp_path / "home", *options, "--language-model", model))
    amplifier.send_until(0.5)
    server.wait_for_state("streaming")
    server.activate(speller)
    server.call("POST", "speller/words", {"text": "Call Zebedee. " * 20})
    wait_for(lambda: server.call("GET", "speller/words")["language_model"] == "ready")
    assert offers(server, "CALL ")[0] == "ZEBEDEE"

    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 2)
    recording_id = server.call("POST", "recordings")["id"]
    server.post_markers(amplifier, session.markers)
    server.feed(amplifier)
    live = events.wait_for_decisions(len(keys), "selection")
    assert [decision["label"] for decision in live] == keys
    assert server.call("GET", "speller")["text"].startswith("CALL ZEBEDEE QX ")
    assert words(server)["qx"] == 1
    again = decoded(speller, server.download(recording_id, tmp_path))
    assert [(d["flashes"], d["typed"]) for d in again] == [(d["flashes"], d["typed"]) for d in live]
    for first, second in zip(live, again, strict=True):
        assert second["scores"] == pytest.approx(first["scores"], rel=1e-4)
    wait_for(
        lambda: any(
            '"qx"' in p.read_text("utf-8") for p in tmp_path.glob("home/users/*/words.json")
        )
    )

    [worker] = psutil.Process(server.process.pid).children()
    worker.kill()
    offers(server, "SOMETHING NEW ")
    wait_for(lambda: "process ended" in server.problems.get("language_model_failed", ""))
    assert "YOU" in offers(server, "THANK ")


def test_a_flicker_recording_repeats_a_word_that_was_deleted_since(tmp_path, stack):
    session = looking([3, 4, 0, 3], strength=1)
    (tmp_path / "own.toml").write_text('language = "en"\nrows = ["Z E space word1 backspace"]')
    amplifier, server = serve(stack, tmp_path, session, "--layout", tmp_path / "own.toml")
    server.activate(starter())
    server.call("POST", "speller/words", {"text": "Call Zebedee. " * 20})
    assert offers(server, "CALL ") == ["ZEBEDEE"]
    events = Listener(f"{server.output}-events")
    server.feed(amplifier, 1.5)
    recording_id = server.call("POST", "recordings")["id"]
    third = [marker.time for marker in session.markers if "select" in marker.text][2]
    server.post_markers(amplifier, [marker for marker in session.markers if marker.time < third])
    server.feed(amplifier, third)
    events.wait_for_decisions(2, "selection")
    server.call("DELETE", "speller/words")
    server.post_markers(amplifier, [marker for marker in session.markers if marker.time >= third])
    server.feed(amplifier)
    live = events.wait_for_decisions(4, "selection")
    assert live[0]["word"] == "ZEBEDEE" != live[3]["word"]
    again = decoded(starter(), server.download(recording_id, tmp_path), "selection")
    assert [d.get("typed") for d in again] == [d.get("typed") for d in live]
    for first, second in zip(live, again, strict=True):
        assert second["scores"] == pytest.approx(first["scores"], abs=1e-6)


def test_words_belong_to_their_user_until_they_are_deleted(copy_spelling, tmp_path):
    options = ["--stream", "absent", "--markers", "none", "--layout", "english", "--user", "sam"]
    kim = make_starter("p300", copy_spelling.channels, copy_spelling.rate, user="kim")
    with Server(tmp_path, *options) as server:
        assert server.call("GET", "speller/words")["language_model"] == "off"
        assert not psutil.Process(server.process.pid).children()
        server.refused("PUT", "speller", {"language_model": "someone/model"})
        server.call("POST", "speller/words", {"text": "Call Zebedee, Ozymandias or Quillon"})

    absent = ["--language-model", tmp_path / "absent"]
    with Server(tmp_path, *options, *absent) as server:  # The first was killed.
        problem = wait_for(lambda: server.problems.get("language_model_failed"))
        assert "neither a folder" in problem and "frequencies instead" in problem
        assert "ZEBEDEE" in offers(server, "CALL ZE")
        server.call("DELETE", "speller/words?word=Zebedee")
        assert "ZEBEDEE" not in server.call("GET", "speller")["completions"].values()
        offers(server, "OR QUILLON ")
        server.call("DELETE", "speller/text")
        [file] = tmp_path.glob("users/*/words.json")
        assert words(server) == {"call": 1, "ozymandias": 1}
        assert "zebedee" not in file.read_text("utf-8") and "quillon" not in file.read_text("utf-8")

        server.activate(kim)
        assert words(server) == {} and "OZYMANDIAS" not in offers(server, "OZYM")
        for route in ("speller/words", "speller/text?everything=true"):
            server.call("POST", "speller/words", {"text": "Xanthe"})
            assert len(list(tmp_path.glob("users/*/words.json"))) == 2
            server.call("DELETE", route)
            assert words(server) == {} and list(tmp_path.glob("users/*/words.json")) == [file]


def test_a_stalled_model_is_reported_and_never_waited_for(tmp_path, stack):
    neural = NeuralProcess(str(save_tiny_gpt2(tmp_path / "tiny")))
    neural.start()
    stack.callback(neural.stop)
    wait_for(lambda: neural.ready(()) is not None)
    worker = psutil.Process(neural.process.pid)
    worker.suspend()
    for word in "abcde":
        neural.prepare([(word,)])
        assert neural.ready((word,)) is None
    assert neural.problem.code == "language_model_late"
    worker.resume()
    wait_for(lambda: neural.ready(("e",)) is not None and neural.problem is None)
    assert neural.ready(("e",)).sum() == pytest.approx(1, abs=1e-4)
