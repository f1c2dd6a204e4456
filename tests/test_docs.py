"""The docs' examples run, and their lists, links and images are whole."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from bci_online.service.settings import Settings
from bci_online.speller.layout import find_layout
from tests.support.processes import Background, Server, unique

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MAX_IMAGE_BYTES = 200_000


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"))


def test_the_clients_on_connect_your_app_run(tmp_path, stack):
    name, app = unique("amp"), unique("app")
    model = ROOT / "models" / "simulated-left-right.bci"
    options = ("--stream", name, "--markers", app, "--model", model)
    server = stack.enter_context(Server(tmp_path, *options))
    stack.enter_context(
        Background("simulate", "--name", name, "--follow", f"{server.output}-cues")
    ).wait_for_log("is watching")
    server.wait_for_state("decoding")
    server.call("POST", "markers", {"text": "intend left"})  # So commands come too.

    def run(*command):
        *program, code = command
        code = code.replace("127.0.0.1:8000", server.address[7:]).replace("my-app", app)
        code = code.replace("sleep 5", "")  # The earlier trials will do.
        code = code.replace("bci-online-", f"{server.output}-")
        direct = {key: value for key, value in os.environ.items() if "proxy" not in key.lower()}
        return subprocess.check_output([*program, code], text=True, timeout=90, env=direct)

    printed = [run(sys.executable, "-c", code) for code in blocks("apps.md", "python")]
    trials = [d for d in server.call("GET", "decisions") if d["kind"] == "trial"]
    assert printed == [f"{trial['label']} {trial['scores']}\n" for trial in trials]
    assert len(trials) == 2 and all(trial["label"] for trial in trials)
    if not (shutil.which("sh") and shutil.which("curl")):
        pytest.skip("the Python clients passed, but the last one needs sh and curl")
    [shell] = blocks("apps.md", "sh")
    assert re.search(r'"state":"decoding".*"warning":null.*"kind":"trial"', run("sh", "-ec", shell))


def test_the_example_layout_opens(tmp_path):
    (tmp_path / "own.toml").write_text(blocks("speller.md", "toml")[0], "utf-8")
    assert len(find_layout("own", tmp_path).symbols) == 10


def test_troubleshooting_has_every_problem_code():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("bci_online/**/*.py"))
    codes, page = set(re.findall(r'Problem\(\s*"(\w+)"', source)), ROOT / "docs/troubleshooting.md"
    assert len(codes) > 12
    assert codes <= set(re.findall(r"`(\w+)`", page.read_text("utf-8")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_no_table_is_empty(page):
    text = page.read_text("utf-8")
    assert not re.search(r"-->\n<!-- end", text)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_links_every_page():
    linked = set(re.findall(r"\]\((docs/[^)#]*\.md)", PAGES[0].read_text("utf-8")))
    assert linked == {f"docs/{page.name}" for page in PAGES[1:]}


def test_settings_has_every_setting():
    page = (ROOT / "docs/settings.md").read_text("utf-8")
    named = {name.replace("-", "_") for name in re.findall(r"`(?:--)?([\w-]+)`", page)}
    assert set(Settings.model_fields) <= named


def test_every_image_is_shown_with_a_description():
    shown = set()
    for page in PAGES:
        for description, target in re.findall(r"!\[([^]]*)\]\(([^)]*)\)", page.read_text("utf-8")):
            assert description, f"{page.name} does not describe {target}"
            shown.add(page.parent / target)
    assert shown == set(ROOT.glob("docs/images/*"))


@pytest.mark.parametrize("image", sorted(ROOT.glob("docs/images/*")), ids=lambda image: image.name)
def test_an_image_is_small_and_opens(image):
    assert image.stat().st_size < MAX_IMAGE_BYTES
    if image.suffix == ".svg":
        assert ElementTree.parse(image).getroot().tag == "{http://www.w3.org/2000/svg}svg"
    else:
        assert imread(image).std() > 0
