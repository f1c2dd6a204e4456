"""Retakes the manual's pictures of the console, with simulated EEG.

    .venv/bin/python scripts/take_pictures.py [SCENE...]

It needs the extra `dev` and Chromium. The scene `compact` also needs Linux, Xvfb and openbox.
"""

import io
import os
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from PIL import Image, ImageGrab
from playwright.sync_api import Playwright, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from bci_online.streams.setup import LOOPBACK_SETTINGS  # noqa: E402
from tests.outputs.sending.screen import running, xvfb  # noqa: E402
from tests.support.browser import find_browser  # noqa: E402
from tests.support.processes import Background, Server  # noqa: E402
from tests.web.rig import Tab  # noqa: E402

WIDTH, HEIGHT = 1366, 768
AMPLIFIER, USER = "Simulator", "Kim"
IMAGINING = "document.querySelector('.message').textContent.startsWith('Imagine')"
# The attended key is at its brightest, so that its caption can be read.
FLICKERING = r"document.querySelector('.key.target')?.style.backgroundColor.match(/\d+/)?.[0] > 245"
EDITOR = """
import tkinter
root = tkinter.Tk()
root.title("A text editor")
root.geometry("1100x640+20+20")
text = tkinter.Text(root, font=("DejaVu Sans", 28), padx=16, pady=16)
text.pack(fill="both", expand=True)
text.focus_set()
root.mainloop()
"""


def save(name: str, picture: Image.Image) -> None:
    """Write a picture to docs/images, in 256 colours to keep it small."""
    small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    small.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)
    print(f"Took {name}.png", file=sys.stderr, flush=True)


def take(tab: Tab, name: str, when: str = "true") -> None:
    """Photograph the page, holding the first frame for which the JavaScript `when` is true."""
    tab.page.mouse.move(0, HEIGHT - 1)
    if when != "true":
        tab.page.evaluate(f"() => {{ display.before = () => void (display.held ||= !!({when})); }}")
        tab.until(lambda: tab.page.evaluate("display.held"), 240)
    picture = tab.page.screenshot(animations="disabled")
    tab.page.evaluate("() => { display.before = () => {}; display.held = false; }")
    save(name, Image.open(io.BytesIO(picture)))


@contextmanager
def console(driver: Playwright, simulated: bool = True, display: str = "") -> Iterator[Tab]:
    """Give a tab on a new service's Start page. With a `display`, the service types on it."""
    with ExitStack() as stack:
        home = stack.enter_context(tempfile.TemporaryDirectory())
        if simulated:
            stack.enter_context(Background("simulate", "--name", AMPLIFIER, "--seed", 1))
        env = os.environ | ({"DISPLAY": display} if display else {})
        sending = ["--send", "keyboard"] if display else []
        server = stack.enter_context(Server(home, *sending, env=env))
        browser = driver.chromium.launch(
            executable_path=find_browser(), args=["--disable-gpu"], headless=not display, env=env
        )
        stack.callback(browser.close)
        size = None if display else {"width": WIDTH, "height": HEIGHT}
        tab = Tab(browser.new_page(viewport=size, no_viewport=bool(display)))
        if not display:
            tab.drive_frames()
        tab.open(server, "start")
        if simulated:
            tab.see("No channel is flat")
            tab.page.locator(".ways .primary").wait_for()
            tab.fill({"Who is": USER})
        yield tab


def begin(tab: Tab, start: str = "Start") -> None:
    """Start a run, and accept its seizure warning."""
    tab.button(start).click()
    tab.button("I understand, start").click()


def has_typed(text: str) -> str:
    """Return JavaScript that says whether the page's text begins so."""
    return f"document.querySelector('#typed').textContent.startsWith('{text}')"


def headset(driver: Playwright) -> None:
    """The Start page with no amplifier. The headset is only chosen, and never started."""
    with console(driver, simulated=False) as tab:
        tab.page.set_viewport_size({"width": WIDTH, "height": 560})
        tab.page.get_by_role("combobox", name="Headset").select_option("muse-2")
        tab.see("No amplifier is in sight")
        take(tab, "headset")


def pages(driver: Playwright) -> None:
    """The Start and Signal pages, and the cursor game."""
    with console(driver) as tab:
        tab.page.set_viewport_size({"width": WIDTH, "height": 660})
        take(tab, "start")
        tab.page.set_viewport_size({"width": WIDTH, "height": HEIGHT})
        tab.button("Play the cursor game").click()
        tab.button("Start").click()
        tab.page.locator("dialog .primary").click()
        tab.until(lambda: re.search(r"of [4-9]", tab.text("#right")), 180)
        ball = "document.querySelector('.ball').style.getPropertyValue('--x')"
        take(tab, "cursor", f"Math.abs(Math.abs({ball}) - 0.4) < 0.1 && {IMAGINING}")
        tab.go("Signal")
        tab.page.wait_for_timeout(3000)
        take(tab, "signal")


def flicker(driver: Playwright) -> None:
    """The flicker speller, awake and asleep, and the flicker cursor."""
    with console(driver) as tab:
        tab.button("Type by looking").click()
        begin(tab)
        take(tab, "flicker-speller", f"{has_typed('HELLO ')} && {FLICKERING}")
        tab.button("Sleep").click()
        take(tab, "asleep", f"document.querySelectorAll('.key').length === 6 && {FLICKERING}")
        tab.go("Flicker cursor")
        tab.button("Start").click()
        tab.page.wait_for_timeout(6000)
        take(tab, "flicker-cursor", FLICKERING)


def flashes(driver: Playwright) -> None:
    """The P300 speller and its calibration."""
    with console(driver) as tab:
        tab.button("Start typing").click()
        begin(tab)
        take(tab, "speller", f"{has_typed('HE')} && document.querySelector('.key.lit')")
        tab.go("Calibrate")
        tab.page.get_by_role("radio", name=re.compile("^Speller")).check()
        tab.fill({"Who is": USER})
        take(tab, "calibrate")
        tab.button("Start calibration").click()
        tab.page.locator(".key.target").wait_for()
        take(tab, "copying")


def compact(driver: Playwright) -> None:
    """The compact window, typing into an editor on a virtual screen."""
    with ExitStack() as stack:
        display = stack.enter_context(xvfb(f"{WIDTH}x{HEIGHT}"))[1]
        env = os.environ | {"DISPLAY": display}
        stack.enter_context(running("openbox", env=env))
        tab = stack.enter_context(console(driver, display=display))
        tab.button("Type by looking").click()
        tab.button("Compact window").click()
        begin(tab)
        session = tab.page.context.new_cdp_session(tab.page)
        window = session.send("Browser.getWindowForTarget")["windowId"]
        hidden = {"windowId": window, "bounds": {"windowState": "minimized"}}
        session.send("Browser.setWindowBounds", hidden)
        stack.enter_context(running(sys.executable, "-c", EDITOR, env=env))
        keys = Tab(tab.page.context.pages[-1])
        keys.until(lambda: keys.text("#typed").startswith("HELLO W"), 240)
        keys.page.wait_for_timeout(700)
        save("compact", ImageGrab.grab(xdisplay=display))


SCENES: dict[str, Callable[[Playwright], None]] = {
    scene.__name__: scene for scene in (headset, pages, flicker, flashes, compact)
}

if __name__ == "__main__":
    if not SCENES.keys() >= set(sys.argv[1:]):
        sys.exit(f"{__doc__}\nThe scenes are {', '.join(SCENES)}.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        # A session of its own keeps this machine's other streams out of the pictures.
        settings = Path(folder, "lsl.cfg")
        own_session = f"[lab]\nSessionID = {uuid.uuid4().hex}"
        settings.write_text(LOOPBACK_SETTINGS.read_text().replace("[lab]", own_session))
        os.environ["LSLAPICFG"] = str(settings)
        for name in sys.argv[1:] or SCENES:
            SCENES[name](playwright)
