"""A virtual screen of the tests' own, with a real window, and a person at its keyboard and mouse."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.processes import wait_for

CENTRE = (1000, 1000)


@contextmanager
def running(*command, **popen):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **popen) as process:
        try:
            yield process
        finally:
            while process.poll() is None:  # In case a signal just after its start is missed.
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)


@contextmanager
def xvfb(size="2000x2000"):
    """Give a new X server's process and display. It chooses a number that no display has."""
    if sys.platform != "linux":  # The service would use the real desktop there.
        pytest.skip("the keyboard and the pointer are tested only on Linux")
    if not shutil.which("Xvfb"):
        pytest.skip("the keyboard's and the pointer's tests need Xvfb: apt-get install xvfb")
    pytest.importorskip("Xlib", reason="the extra 'desktop' is not installed")
    options = ["-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"]
    with running("Xvfb", *options, stderr=subprocess.DEVNULL) as server:
        yield server, f":{int(server.stdout.readline())}"


class Screen(ExitStack):
    def __enter__(self):
        pytest.importorskip("tkinter", reason="the test window needs Python's tkinter")
        self.server, self.name = self.enter_context(xvfb())
        self.env = os.environ | {"DISPLAY": self.name, "LC_ALL": "C.UTF-8"}
        from Xlib import XK, X, display

        self._X, self._keysym = X, XK.string_to_keysym
        self.x = self.enter_context(closing(display.Display(self.name)))
        self.x.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
        script = Path(__file__).with_name("window.py")
        self._window = self.enter_context(
            running(sys.executable, script, stdin=subprocess.PIPE, env=self.env)
        )
        return self

    def ask(self, line=""):
        print(line, file=self._window.stdin, flush=True)
        return json.loads(self._window.stdout.readline())

    def reset(self):
        self.x.screen().root.warp_pointer(*CENTRE)
        self.x.sync()
        self.ask("clear")

    def wait_for_text(self, text):
        with suppress(AssertionError):
            wait_for(lambda: self.text == text, 20)
        assert self.text == text, f"the window holds {self.text!r}"

    text = property(lambda self: self.ask()["text"])
    presses = property(lambda self: self.ask()["presses"])
    clicks = property(lambda self: self.ask()["clicks"])

    @property
    def keys_down(self):
        return sum(byte.bit_count() for byte in self.x.query_keymap())

    @property
    def pointer(self):
        place = self.x.screen().root.query_pointer()
        return place.root_x, place.root_y

    @property
    def layout(self):
        return [row[0] for row in self.x.get_keyboard_mapping(8, 248)]

    def hold(self, key, down=True):
        code = self.x.keysym_to_keycode(self._keysym(key))
        self.x.xtest_fake_input(self._X.KeyPress if down else self._X.KeyRelease, code)
        self.x.sync()

    def tap(self, *keys):
        for key in keys:
            self.hold(key)
            self.hold(key, down=False)

    def nudge_mouse(self, right=1):
        self.x.xtest_fake_input(self._X.MotionNotify, 1, x=right, y=0)
        self.x.sync()
