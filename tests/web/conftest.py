import pytest

from tests.support.browser import BROWSER_FLAGS, find_browser
from tests.web.rig import Rig, Tab

# These last for this folder only, so that no other test meets the simulator's stream.


@pytest.fixture(scope="package")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = find_browser()
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=BROWSER_FLAGS)


@pytest.fixture(scope="package")
def running_rig(browser, tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("home")) as rig:
        yield rig


@pytest.fixture
def rig(running_rig):
    running_rig.reset()
    return running_rig


@pytest.fixture
def tab(browser):
    with browser.new_context(viewport={"width": 1024, "height": 640}) as context:
        tab = Tab(context.new_page())
        yield tab
        assert tab.errors == []
