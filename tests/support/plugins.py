"""Installing packages of plug-ins into a folder, and forgetting them afterwards."""

import shutil
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

from bci_online import plugins
from bci_online.paradigms import installed_entry_points

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin"


def install(site, name, entry_points, version="1.0"):
    """Write the metadata that pip would. `entry_points` is as in a `pyproject.toml`."""
    info = site / f"{name.replace('-', '_')}.dist-info"
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    lines = [
        line
        for group, entries in entry_points.items()
        for line in (f"[{group}]", *(f"{key} = {value}" for key, value in entries.items()))
    ]
    (info / "entry_points.txt").write_text("\n".join(lines))
    _look_again()


def install_example(site, version=None):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text("utf-8"))["project"]
    install(site, project["name"], project["entry-points"], version or project["version"])
    shutil.copy(EXAMPLE / "lab_methods.py", site)


def install_broken(site):
    install(site, "broken-lab", {"bci_online.classifiers": {"broken": "broken_lab:Classifier"}})
    (site / "broken_lab.py").write_text("import a_library_that_is_missing")


@contextmanager
def importing_from(site):
    """Let this process find what is installed in `site`. Afterwards it knows no plug-in."""
    sys.path.insert(0, str(site))
    _look_again()
    try:
        yield site
    finally:
        sys.path.remove(str(site))
        for module in site.glob("*.py"):
            sys.modules.pop(module.stem, None)
        plugins._registered.clear()
        plugins._received.clear()
        _look_again()


def _look_again():
    installed_entry_points.cache_clear()
    plugins._installed.cache_clear()
