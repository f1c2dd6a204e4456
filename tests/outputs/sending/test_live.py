"""From a simulated user's EEG, through the real service, to a real window."""

import signal

from bci_online.signals.recording import Marker
from bci_online.simulator.montage import cap
from tests.outputs.sending.screen import CENTRE
from tests.outputs.sending.support import CERTAIN, Wearer
from tests.paradigms.ssvep.support import KEYS, starter
from tests.support.processes import wait_for
from tests.support.signals import RATE

LAYOUTS = {
    "words": 'language = "en"\nrows = ["Y word1 backspace س @layout:more"]',
    "more": 'rows = ["@clear @undo @send @back Z"]',
}


def held(server):
    return server.call("GET", "outputs")[0]["held"]


def test_flicker_types_points_and_clicks(tmp_path, stack, screen):
    (tmp_path / "layouts").mkdir()
    for name, text in LAYOUTS.items():
        (tmp_path / "layouts" / f"{name}.toml").write_text(text, "utf-8")
    wearer = stack.enter_context(Wearer())
    options = ("--send", "keyboard", "--send", "pointer", "--layout", "words", *CERTAIN)
    server = wearer.serve(stack, tmp_path, starter(), *options, env=screen.env)
    assert "from this machine only" in server.log

    word = wearer.choose(0, 1)[1]["word"]
    assert len(word) > 1
    screen.wait_for_text(f"{word} ")
    wearer.choose(2, 3)
    screen.wait_for_text("Yس")
    server.call("PUT", "speller", {"layout": "more"})
    decisions = wearer.choose(0, 1, 4)
    assert [decision.get("action") for decision in decisions] == ["clear", "restore", None]
    screen.wait_for_text("YسZ")
    wearer.choose(2, 4)
    assert server.call("GET", "outputs")[0]["paused_by"] == "speller"
    wearer.choose(2, 4)
    screen.wait_for_text("YسZZ")
    assert server.call("GET", "speller")["text"] == "YسZZZ"

    server.call("PUT", "speller", {"layout": "cursor"})  # It is up, left, click, right, down.
    wearer.follow([Marker(1.0, KEYS), Marker(1.0, "intend 3", 2)])
    wait_for(lambda: screen.pointer[0] > CENTRE[0] + 50)
    wearer.intend(0, 2)
    wait_for(lambda: screen.pointer[1] < CENTRE[1] - 50)
    wearer.spend(8)
    assert screen.clicks == []  # With a key for clicking, rest is no click.
    wearer.intend(2)
    assert wait_for(lambda: screen.clicks)[-1] == list(screen.pointer)
    assert screen.text == "YسZZ"


def test_imagery_points_and_clicks_by_dwelling(tmp_path, stack, screen, csp):
    wearer = stack.enter_context(Wearer(cap(8), RATE, 0.7))
    options = ("--send", "pointer", "--pointer-speed", 60, "--dwell-seconds", 0.6)
    server = wearer.serve(stack, tmp_path, csp, *options, env=screen.env)
    for side, sign in (("right", 1), ("left", -1)):
        wearer.intend(side)
        screen.reset()
        wait_for(lambda sign=sign: sign * (screen.pointer[0] - CENTRE[0]) > 400)
    screen.reset()
    wearer.intend("rest")
    assert wait_for(lambda: screen.clicks)[0][1] == CENTRE[1]
    server.call("PUT", "outputs", {"paused": True})
    wearer.intend("right")
    wearer.spend(1)
    place = screen.pointer
    wearer.spend(6)
    assert screen.pointer == place


def test_every_interruption_releases_the_keys_and_halts_the_pointer(tmp_path, stack, screen):
    wearer = stack.enter_context(Wearer())
    options = ("--send", "keyboard,pointer", "--layout", "cursor", "--pointer-speed", 10)
    keys = ("--keys", "right=shift+d", "--key-seconds", 5)
    server = wearer.serve(stack, tmp_path, starter(), *options, *keys, env=screen.env)

    def go():
        screen.reset()
        wearer.follow([Marker(0.5, "end"), Marker(1.0, KEYS), Marker(1.0, "intend 3", 600)])
        wait_for(lambda: screen.keys_down == 2 and screen.pointer != CENTRE)

    def check_halted(reason, eeg=True):
        wait_for(lambda: held(server) == reason)
        wait_for(lambda: not screen.keys_down, 2)  # Left alone, they would stay down for longer.
        before = screen.pointer, screen.presses
        if eeg:
            wearer.spend(5)
        assert (screen.pointer, screen.presses) == before

    go()
    server.call("PUT", "outputs", {"paused": True})
    check_halted(None)
    server.call("PUT", "outputs", {"paused": False})

    go()
    wearer.silent = True
    check_halted("no EEG is arriving", eeg=False)
    wearer.silent = False
    server.wait_for_state("decoding")

    go()
    request = {"user": "sam", "paradigm": "ssvep", "cues": "client"}
    calibration = server.call("POST", "calibrations", request)["id"]
    check_halted("a calibration is under way")
    server.call("DELETE", f"calibrations/{calibration}")

    go()
    server.call("PUT", "speller", {"asleep": True})
    check_halted("the speller is asleep")
    server.call("PUT", "speller", {"asleep": False})

    go()
    server.call("DELETE", "active-model")
    check_halted("no model is decoding")
    wearer.intend("none")
    wearer.spend(22)  # Or the next model would take the response so far for interference.
    server.activate(starter())

    go()
    screen.server.send_signal(signal.SIGSTOP)
    try:  # A frozen display holds up its own targets, and not the decoder.
        seen = server.call("GET", "decisions")[-1]["seq"]
        wait_for(lambda: len(server.call("GET", f"decisions?after={seen}")) >= 3)
    finally:
        screen.server.send_signal(signal.SIGCONT)

    go()
    wearer.unplug()
    check_halted("no EEG is arriving", eeg=False)


def test_a_stop_releases_the_keys(tmp_path, stack, screen):
    wearer = stack.enter_context(Wearer())
    options = ("--send", "keyboard", "--keys", "3=d", "--key-seconds", 5)
    server = wearer.serve(stack, tmp_path, starter(), *options, env=screen.env)
    wearer.follow([Marker(1.0, KEYS), Marker(1.0, "intend 3", 600)])
    wait_for(lambda: screen.keys_down)
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    server.process.send_signal(signal.SIGTERM if under_nohup else signal.SIGHUP)
    assert server.process.wait(30) == 0 and not screen.keys_down
