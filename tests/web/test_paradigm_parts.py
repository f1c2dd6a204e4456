"""The console learns of each paradigm from the registry, and copes when one has no working part."""

import re
import shutil
from pathlib import Path

import pytest

import bci_online
from bci_online.paradigms import paradigm_names
from tests.support.processes import Server, run
from tests.support.toy import register_toy, register_toy_without

WEB = Path(bci_online.__file__).with_name("web")
NO_SOURCE = ("--stream", "absent", "--markers", "none")
FLICKER_PAGES = ["Flicker speller", "Flicker cursor"]
USUAL_PAGES = ["Start", "Signal", "Calibrate", "Cursor", "Speller", *FLICKER_PAGES, "Models"]


@pytest.fixture(scope="module")
def toy_server(browser, tmp_path_factory):
    """A service with the toy registered, and one recording and one model of it."""
    home = tmp_path_factory.mktemp("toy")
    recording, model = home / "recordings" / "tones.xdf", home / "toy.bci"
    recording.parent.mkdir()
    with pytest.MonkeyPatch.context() as monkeypatch:
        register_toy(home / "site", monkeypatch)
        run("simulate", "--paradigm", "toy", "--out", recording, "--seed", 1)
        run("train", recording, "--paradigm", "toy", "--user", "Sam", "--out", model)
        server = Server(home, *NO_SOURCE, "--model", model)
    with server:
        yield server


def navigation(tab):
    tab.page.locator("nav [aria-current]").wait_for()
    return tab.page.locator("nav a").all_text_contents()


def test_shared_files_name_no_paradigm():
    names = re.compile("|".join(paradigm_names()), re.IGNORECASE)
    files = [path for path in WEB.rglob("*") if path.suffix in (".js", ".css", ".html")]
    assert files
    assert [path.name for path in files if names.search(path.read_text("utf-8"))] == []


def test_another_packages_paradigm_gets_its_page(toy_server, tab):
    tab.open(toy_server, "models")
    assert navigation(tab) == [*USUAL_PAGES[:-1], "Listen", "Models"]
    tab.see("Tones calibration")
    tab.page.get_by_role("link", name="Start listening").click()
    tab.see("Listening for Sam")
    assert tab.page.url.endswith("#listen")
    tab.go("Cursor")
    tab.see("This replaces the active model, of Sam.")
    tab.go("Calibrate")
    tab.see("What for?")
    assert tab.page.locator(".choice strong").all_text_contents() == [
        "Imagery",
        "Speller",
        "Flicker",
    ]


def test_a_paradigm_with_no_web_folder_is_listed_plainly(toy_server, tab, tmp_path, monkeypatch):
    site, home = tmp_path / "site", tmp_path / "home"
    shutil.copytree(toy_server.home / "recordings", home / "recordings")
    register_toy_without("web", site, monkeypatch)
    with Server(home, *NO_SOURCE, "--model", toy_server.home / "toy.bci") as server:
        tab.open(server, "models")
        assert navigation(tab) == USUAL_PAGES
        tab.see("toy calibration")
        tab.see("Active: Sam")
        assert tab.page.locator("[data-model] td").all_text_contents()[:2] == ["toy", "1.00"]
        assert "did not load" not in tab.text("#problems")
        tab.page.close()


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("export default {", "Unexpected end of input"),
        ("export const title = 'Imagery';", "no default export"),
        ("export default { stylesheet: 'gone.css' };", "gone.css is missing"),
        ("export default { pages: [{ name: 'a' }] };", "each page needs"),
        ("export default { pages: [{ name: 'models', title: 'M', show() {} }] };", "already named"),
    ],
)
def test_a_module_that_fails_to_load_costs_only_its_own_pages(toy_server, tab, script, reason):
    tab.excuse("status of 404|Refused to apply style")
    tab.page.route(
        "**/imagery/paradigm.js",
        lambda route: route.fulfill(body=script, content_type="text/javascript"),
    )
    tab.open(toy_server, "calibrate")
    assert navigation(tab) == [p for p in USUAL_PAGES[:-1] if p != "Cursor"] + ["Listen", "Models"]
    tab.see(re.compile(f"“imagery” did not load: .*{reason}"), "#problems")
    tab.see("Keys to copy")
