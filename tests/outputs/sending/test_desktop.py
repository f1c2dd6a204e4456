"""The keyboard and the pointer behind their real queues, against a real window."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from types import SimpleNamespace

import pytest

from bci_online.outputs import queued
from bci_online.outputs.base import Scores
from bci_online.outputs.sending import desktop_target, target
from bci_online.outputs.sending.desktop_target import TAKEN_OVER
from bci_online.service.sending import Sending
from bci_online.service.settings import Settings
from tests.outputs.sending.screen import CENTRE, Screen, xvfb
from tests.support.browser import find_browser
from tests.support.processes import wait_for

PERSIAN = "ابپتثجچحخدذرزژسشصضطظعغفقکگلمنوهی"


class Targets:
    """Stands where the decoder would."""

    def __init__(self, **settings):
        self.hold, self.stale, self.user, self._time = None, False, None, 0.0
        settings = Settings(send=["keyboard", "pointer"], **settings)
        self.sending = Sending(settings, lambda: self.hold, lambda _: self.stale, lambda _: None)
        self.queues = self.sending.queues
        for part in (*self.queues, self.sending):
            part.start()

    def put(self, label, kind="selection", **fields):
        decision = {"kind": kind, "label": label, "time": 0.0, **fields}
        self.sending.take(decision)
        model = SimpleNamespace(manifest=SimpleNamespace(user=self.user))
        for queue in self.queues:
            queue.put("decision", partial(queue.output.send_decision, decision, model))

    def decide(self, label, kind="selection", **fields):
        self.put(label, kind, **fields)
        self.settle()

    def type(self, text, erased=0, **fields):
        self.decide("key", typed={"erased": erased, "text": text}, **fields)

    def score(self, steps, **scores):
        for _ in range(steps):
            self._time += 0.04
            step = Scores(self._time, tuple(scores), tuple(scores.values()), None, None)
            self.queues[1].put("scores", partial(self.queues[1].output.send_scores, step))
            self.settle()

    def settle(self):
        done = []
        for queue in self.queues:
            queue.put("control", partial(done.append, None))
        while len(done) < len(self.queues):
            time.sleep(0.001)

    @property
    def held(self):
        return [view.held for view in self.sending.view()]

    def close(self):
        self.sending.stop()
        for queue in self.queues:
            queue.stop()
        for queue in self.queues:
            queue.join(time.monotonic() + 30)


@pytest.fixture
def start(screen, stack, monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", screen.name)
    monkeypatch.setattr(desktop_target, "TAKEOVER_SECONDS", 600.0)
    monkeypatch.setattr(target, "_MAX_WAIT_SECONDS", {})  # A busy machine must not drop any.

    def start(**settings):
        targets = Targets(home=tmp_path, **settings)
        stack.callback(targets.close)
        return targets

    return start


def let_go(targets):
    """Make the person's last touch long ago."""
    desktop = targets.queues[0].target.desktop
    with desktop.lock:
        desktop.watch()
        desktop.pressed_at = desktop.moved_at = -1e9


def test_any_text_arrives_as_it_is_and_the_layout_is_left_as_it_was(start, screen):
    layout, targets = screen.layout, start()
    text = f"Hello, World? 1+1=2 <é€ß>\n{PERSIAN}\u200c۲۳؟ Жж 你好 👍"
    targets.type(f"{text}\x1b\x03")
    screen.wait_for_text(text)
    assert screen.layout != layout and targets.held == [None, None]
    targets.close()
    assert screen.layout == layout and not screen.keys_down


def test_chromium_gets_the_right_letters_while_a_second_layout_is_active(start, stack, monkeypatch):
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = find_browser()
    own = stack.enter_context(Screen())
    monkeypatch.setenv("DISPLAY", own.name)
    subprocess.run(["setxkbmap", "us,ir", "-option", "grp:sclk_toggle"], check=True)
    own.x.xtest_fake_input(2, 78)  # Scroll Lock goes down and up, which changes the layout.
    own.x.xtest_fake_input(3, 78)
    assert own.x.screen().root.query_pointer().mask & 0x2000
    driver = stack.enter_context(playwright.sync_playwright())
    browser = driver.chromium.launch(
        executable_path=chromium, headless=False, env=dict(os.environ), args=["--disable-gpu"]
    )
    page = browser.new_page(no_viewport=True)
    page.set_content("<textarea autofocus style='width: 99vw; height: 99vh'></textarea>")
    own.x.screen().root.warp_pointer(300, 400)
    own.x.set_input_focus(own.x.screen().root.query_pointer().child, 1, 0)
    own.x.sync()
    targets = start()
    targets.decide("click")
    wait_for(lambda: targets.type(" ") or page.input_value("textarea"))  # It has the focus now.
    targets.type(f"Hi,É{PERSIAN}.")
    wait_for(lambda: page.input_value("textarea").endswith("."))
    assert page.input_value("textarea").strip() == f"Hi,É{PERSIAN}."


def test_caps_lock_changes_no_letter_and_stays_on(start, screen, stack):
    screen.tap("Caps_Lock")
    stack.callback(screen.tap, "Caps_Lock")
    start().type("Ab1é")
    screen.tap("z")
    screen.wait_for_text("Ab1éZ")


def test_it_erases_a_run_of_characters_only_if_it_typed_them_there(start, screen):
    screen.tap("o", "l", "d")
    targets = start()
    targets.type("H")
    targets.type("ELLO ")
    screen.wait_for_text("oldHELLO ")
    targets.type("", erased=5)
    targets.type("", erased=1, action="clear")
    targets.type("H", action="restore")
    targets.type("I")
    screen.wait_for_text("oldHI")

    targets.sending.pause("api")
    targets.type("X")
    targets.sending.pause(None)
    targets.type("", erased=1)  # It takes back the X, which the window never got.
    targets.type(" THERE")
    screen.wait_for_text("oldHI THERE")

    screen.tap("m", "e")
    let_go(targets)
    targets.type("", erased=6)
    targets.type("!")
    screen.wait_for_text("oldHI THEREme!")
    targets.type("", erased=1)
    targets.type("", erased=1)
    screen.wait_for_text("oldHI THEREm")


def test_a_mark_replaces_a_space_only_where_the_service_typed_it(start, screen):
    targets = start()
    targets.type("YES ")
    targets.type(".", erased=1)
    screen.wait_for_text("YES.")
    targets.type(" ", erased=1, action="undo")
    screen.wait_for_text("YES ")
    screen.tap("m")
    let_go(targets)
    targets.type("?", erased=1)
    screen.wait_for_text("YES m?")
    targets.type(" ", erased=1, action="undo")
    targets.type("NO")
    screen.wait_for_text("YES mNO")


def test_undo_and_another_users_delete_leave_the_window_right(start, screen):
    targets = start()
    targets.type("YES ")
    targets.type("", erased=4)
    targets.type("YES ", action="undo")
    screen.wait_for_text("YES ")
    screen.tap("m")
    let_go(targets)
    targets.type("", erased=4)  # The caret may have moved, so nothing is erased.
    targets.type("YES ", action="undo")
    targets.type("NO ")
    screen.wait_for_text("YES mNO ")
    targets.user = "Sam"
    targets.type("", erased=3)
    targets.type("!")
    screen.wait_for_text("YES mNO !")


@pytest.mark.parametrize("by", ["api", "escape", "speller", None])
def test_a_pause_outlasts_a_restart(tmp_path, by):
    def sending():
        settings = Settings(home=tmp_path, send=["osc://127.0.0.1:9"])
        return Sending(settings, lambda: None, lambda _: False, lambda _: None)

    first = sending()
    first.start()
    first.pause("api")
    first.pause(by)
    first.stop()
    second = sending()
    assert second.view()[0].paused_by == by
    for queue in (*first.queues, *second.queues):
        queue.output.close()


def test_commands_and_selections_press_their_keys_but_trials_do_not(start, screen, caplog):
    caplog.set_level("INFO")
    targets = start(keys="Left=a,right=right,yes=shift+b,go=space")
    for label, kind in (("left", "command"), ("LEFT", "command"), ("left", "trial")):
        targets.decide(label, kind)
    targets.decide("feet", "command")
    targets.decide("right", "command")
    targets.decide("yes", typed={"erased": 0, "text": "yes "})
    targets.decide("up", typed={"erased": 0, "text": "up "})  # That one is the pointer's.
    targets.decide("go", "command")
    screen.wait_for_text("aaB ")
    assert screen.presses == ["a", "a", "Right", "Shift_L", "B", "space"]
    targets.decide("7", item=7)
    assert "'feet' presses no key" in caplog.text and "Choose a --layout" in caplog.text
    wait_for(lambda: not screen.keys_down)


def test_a_person_takes_over_and_nothing_from_that_time_comes_later(start, screen):
    targets = start(keys="left=shift", key_seconds=5)
    targets.score(10, left=0.0, right=1.0)
    targets.decide("left", "command")
    assert targets.held == [None, None] and screen.keys_down == 1  # Neither is the other's person.

    screen.nudge_mouse()
    place = screen.pointer
    targets.score(10, left=0.0, right=1.0)
    targets.decide("click", "command")
    assert screen.pointer == place and targets.held == [None, TAKEN_OVER]
    screen.tap("F5")
    wait_for(lambda: not screen.keys_down, 3)
    targets.type("lost")
    assert targets.held == [TAKEN_OVER, TAKEN_OVER]

    screen.hold("Control_L")
    let_go(targets)
    targets.type("a")  # Ctrl is still down.
    screen.hold("Control_L", down=False)
    let_go(targets)
    targets.type("ok")
    screen.wait_for_text("ok")
    targets.score(60, left=0.5, right=0.5)
    assert "a" not in screen.presses and screen.clicks == []


def test_the_takeover_ends_by_itself(start, screen, monkeypatch):
    targets = start()
    screen.tap("x")
    wait_for(lambda: all(targets.held))
    monkeypatch.setattr(desktop_target, "TAKEOVER_SECONDS", 0.2)
    wait_for(lambda: not any(targets.held))
    targets.type("y")
    screen.wait_for_text("xy")


def test_three_escapes_pause_and_the_speller_cannot_undo_that(start, screen):
    targets = start(keys="left=esc")

    def paused_by():
        return targets.sending.view()[0].paused_by

    for _ in range(3):
        targets.decide("left", "command")
    wait_for(lambda: not screen.keys_down)
    targets.decide("@send", action="send")
    assert paused_by() == "speller"
    targets.decide("@send", action="send")
    assert paused_by() is None
    screen.tap("Escape", "Escape", "Escape")
    wait_for(lambda: paused_by() == "escape")
    targets.decide("@send", action="send")
    assert paused_by() == "escape"


def test_a_pause_cuts_a_long_text_short(start, screen):
    targets = start()
    targets.put("key", typed={"erased": 0, "text": "a" * 5000})
    targets.put("key", typed={"erased": 0, "text": "b"})
    wait_for(lambda: screen.text)
    targets.sending.pause("api")
    targets.sending.pause(None)
    targets.type("c")
    wait_for(lambda: screen.text.endswith("ac"))
    assert len(screen.text) < 4000


def test_nothing_from_a_frozen_display_or_from_old_eeg_is_sent(start, screen, monkeypatch):
    targets = start()
    targets.stale = True
    targets.type("old")
    targets.score(10, left=0.0, right=1.0)
    targets.stale = False
    with monkeypatch.context() as patch:
        patch.setattr(target, "_MAX_WAIT_SECONDS", {"decision": 0.1})
        patch.setattr(queued, "STALL_SECONDS", 0.3)
        screen.server.send_signal(signal.SIGSTOP)
        try:
            for text in ("first", "second"):
                targets.put("key", typed={"erased": 0, "text": text})
            targets.put("click")
            wait_for(lambda: "stalled" in (targets.sending.view()[0].problem or ""))
        finally:
            screen.server.send_signal(signal.SIGCONT)
        targets.settle()
    targets.type("new")
    screen.wait_for_text("new")
    assert screen.pointer == CENTRE and screen.clicks == []


def test_selections_step_the_pointer_and_useless_scores_are_named(start, screen):
    targets = start()
    for label in ("right", "right", "left", "left", "up", "click"):
        targets.decide(label)
    place = [CENTRE[0] + 64 + 128 - 64 - 64, CENTRE[1] - 64]
    assert wait_for(lambda: screen.clicks) == [place]
    targets.score(1, yes=0.9, no=0.1)
    assert "cannot follow yes, no" in targets.sending.view()[1].problem


def test_a_display_that_closes_is_reported(start, monkeypatch):
    with xvfb() as (_, name):
        monkeypatch.setenv("DISPLAY", name)
        targets = start()
    problem = wait_for(lambda: targets.sending.view()[0].problem)
    assert "'keyboard' failed" in problem and "restart the service" in problem


def test_the_code_for_windows_and_macos_works_on_pynputs_x11_backend(screen):
    script = """if True:
        import os
        from bci_online.outputs.desktop.opening import open_desktop
        from tests.support.processes import wait_for
        desktop = open_desktop("win32")
        for key in ("H", "i", "x", "backspace"):
            desktop.write(key)
        desktop.move(30, -20)
        desktop.click()
        input()
        wait_for(lambda: desktop.stop_requests)
        desktop.watch()
        os._exit(0)
    """
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, env=screen.env
    ) as app:
        screen.wait_for_text("Hi")
        assert wait_for(lambda: screen.clicks) == [[CENTRE[0] + 30, CENTRE[1] - 20]]
        screen.tap("Escape", "Escape", "Escape")
        app.communicate(b"\n", 90)
    assert app.returncode == 0
