"""The real service and simulator, and a browser tab on them."""

import json
import re
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from bci_online.paradigms.imagery.simulation import cued_run
from bci_online.paradigms.p300.simulation import spelled_run
from bci_online.simulator.montage import cap
from bci_online.simulator.run import record_run
from bci_online.simulator.user import SimulatedUser
from bci_online.speller.script import SelectionScript
from tests.support.processes import Background, Server, unique, wait_for
from tests.support.signals import trained

CHANNELS, RATE, STRENGTH = 16, 160, 0.9
PATIENCE_SECONDS = 60
# At the default, one key in a hundred is wrong by design, and a journey needs every key right.
CONFIDENCE = 0.999999


def _user():
    return SimulatedUser(cap(CHANNELS), RATE, STRENGTH, seed=1)


def imagery_run(classes=("left", "right")):
    return record_run(_user(), cued_run(classes, 12, 4.0, 1))


def blocked_imagery_run():
    """Every left trial comes before every right one."""
    markers = cued_run(("left", "right"), 12, 4.0, 1)
    names = iter(["left"] * 12 + ["right"] * 12)
    blocked = [m._replace(text=next(names)) if m.text in ("left", "right") else m for m in markers]
    return record_run(_user(), blocked)


@cache
def imagery_model(user, classes=("left", "right")):
    return trained(imagery_run(classes), user=user)


@cache
def speller_model():
    run = record_run(_user(), spelled_run(range(0, 36, 4), SelectionScript(), 1))
    return trained(run, "auto", paradigm="p300", user="simulated")


class Rig(ExitStack):
    def __init__(self, home):
        super().__init__()
        self.amplifier, self._output, self.home, self._port = unique("amp"), unique("out"), home, 0

    def __enter__(self):
        with ExitStack() as stack:
            self._simulator = stack.enter_context(
                Background(
                    *("simulate", "--name", self.amplifier, "--follow", f"{self._output}-cues"),
                    *("--channels", CHANNELS, "--rate", RATE, "--strength", STRENGTH),
                )
            )
            self._service = stack.enter_context(ExitStack())
            self.start_service()
            self.push(stack.pop_all())
        return self

    def start_service(self):
        watched = self._simulator.log.count("is watching") if self._port else 0
        options = ["--stream", self.amplifier, "--markers", "none", "--port", self._port]
        options += ["--confidence", CONFIDENCE]
        self.server = self._service.enter_context(Server(self.home, *options, output=self._output))
        self._port = self.server.address.rpartition(":")[2]
        wait_for(lambda: self._simulator.log.count("is watching") > watched)
        self.wait_for_signal()

    def stop_service(self):
        self._service.close()

    def wait_for_signal(self):
        wait_for(lambda: self.server.status["state"] in ("streaming", "decoding"))

    def reset(self):
        call = self.server.call
        if calibration := self.server.status["calibration"]:
            call("DELETE", f"calibrations/{calibration}")
        call("PUT", "adaptation", {"enabled": True, "learn_from_labels": False})
        call("DELETE", "active-model")
        for model in call("GET", "models"):
            call("DELETE", f"models/{model['id']}")
        call("DELETE", "speller/text?everything=true")
        call("PUT", "speller", {"layout": None, "rounds": None, "calling": False})


class Tab:
    """Notes the markers that the page sends, and whatever reaches the browser's console."""

    def __init__(self, page):
        self.page, self.markers, self.errors = page, [], []
        self._excused = []
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.on("console", lambda m: m.type == "error" and self._note(m.text))
        page.on("pageerror", lambda error: self.errors.append(f"{error}\n{error.stack}"))
        page.on("request", self._note_markers)

    def _note(self, text):
        if not any(re.search(pattern, text) for pattern in self._excused):
            self.errors.append(text)

    def _note_markers(self, request):
        if request.url.endswith("/markers/batch"):
            self.markers += json.loads(request.post_data)

    def excuse(self, pattern):
        """For the lines that the browser itself logs about a refused or failed request."""
        self._excused.append(pattern)

    def drive_frames(self, **settings):
        """From the next page on, frames come from display.js, with these of its settings."""
        script = Path(__file__).with_name("display.js").read_text("utf-8")
        self.page.add_init_script(f"{script}; Object.assign(display, {json.dumps(settings)});")

    def open(self, server, name):
        self.page.goto(f"{server.address}/#{name}")

    def go(self, title):
        self.page.get_by_role("navigation").get_by_role("link", name=title, exact=True).click()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press_on(self, text):
        """Tabs to the control with this text, and presses Enter."""
        for _ in range(40):
            self.page.keyboard.press("Tab")
            if self.page.evaluate("document.activeElement.textContent") == text:
                return self.page.keyboard.press("Enter")
        raise AssertionError(f"Tab never reaches '{text}'")

    def enter_on(self, name):
        """Waits until the page has put the focus on this button, and presses Enter."""
        self.button(name).and_(self.page.locator(":focus")).wait_for()
        self.page.keyboard.press("Enter")

    def fill(self, fields):
        for label, value in fields.items():
            self.page.get_by_label(label).fill(str(value))

    def see(self, text, within="body"):
        self.page.locator(within).get_by_text(text).filter(visible=True).first.wait_for()

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def sent(self, word):
        return [m for m in self.markers if m["text"].split()[0] == word]

    def until(self, condition, seconds=PATIENCE_SECONDS):
        """Resumes a run that dropped frames have paused, as a user on a busy machine would."""
        deadline, resumed = time.monotonic() + seconds, 0
        while not condition():
            assert time.monotonic() < deadline, f"Gave up. The page says:\n{self.text('main')}"
            dropped = self.page.get_by_text(re.compile(r"dropped frames \d+ times"))
            if dropped.is_visible() and self.button("Resume").is_visible():
                resumed += 1
                assert resumed < 5, "This machine is too busy: the browser keeps dropping frames."
                deadline += 30
                self.button("Resume").click()
            self.page.wait_for_timeout(200)

    def outcome(self, seconds=240):
        """Returns the heading of a calibration's or check's result, after any more trials it offers."""
        result = self.page.locator(".outcome")
        more = result.get_by_role("button", name=re.compile(r"^Add \d+ trial"))
        self.until(result.count, seconds)
        while more.count():  # The simulated user's EEG is random, so a short run can be unclear.
            more.click()
            result.wait_for(state="detached")
            self.until(result.count, seconds)
        return self.text(".outcome h2")

    def set_hidden(self, hidden):
        """A headless browser never hides a tab, so this does what the page would see of it."""
        self.page.evaluate(
            """hidden => {
                Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
                document.dispatchEvent(new Event("visibilitychange"));
            }""",
            hidden,
        )
