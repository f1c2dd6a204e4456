"""The wheel and the source archive are whole, and what the package imports is declared."""

import ast
import shutil
import sys
import tarfile
import tomllib
import zipfile
from email import message_from_bytes
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from typer.testing import CliRunner

import bci_online
from bci_online.cli.main import app
from bci_online.doctor.checkup import EXTRAS

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    [path] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path_factory.mktemp("wheel")))
    with zipfile.ZipFile(path) as archive:
        yield archive


def test_the_wheel_holds_every_file_of_the_package_and_its_licences(wheel):
    files = [path for path in ROOT.glob("bci_online/**/*") if path.is_file()]
    ours = {path.relative_to(ROOT).as_posix() for path in files}
    ours = {name for name in ours if "__pycache__" not in name and "/." not in name}
    assert {"bci_online/py.typed", "bci_online/web/index.html"} < ours
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == ours
    licences = {name.partition(".dist-info/licenses/")[2] for name in wheel.namelist()}
    assert licences == {"", "LICENSE", "CREDITS.md", "bci_online/speller/language/data/LICENSE"}


def test_the_wheel_the_package_and_the_command_give_one_version(wheel):
    [name] = [name for name in wheel.namelist() if name.endswith("/METADATA")]
    version = message_from_bytes(wheel.read(name))["Version"]
    assert bci_online.__version__ == version
    assert CliRunner().invoke(app, ["--version"]).stdout == f"bci-online {version}\n"


def test_the_source_archive_leaves_out_what_lies_about_in_a_checkout(tmp_path):
    source = tmp_path / "source"
    wanted = ["pyproject.toml", "README.md", "bci_online/version.py", "docs/install.md"]
    wanted += [*PROJECT["license-files"], "models/simulated-left-right.bci", "tests/conftest.py"]
    for name in [*wanted, "sam.xdf", "data/sam.edf", "models/sam.bci", "docs/.DS_Store", ".env"]:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / (name if name in wanted else "LICENSE"), source / name)
    [path] = SdistBuilder(str(source)).build(directory=str(tmp_path))
    with tarfile.open(path) as archive:
        assert {name.partition("/")[2] for name in archive.getnames()} == {*wanted, "PKG-INFO"}


def test_every_package_that_is_imported_is_declared_with_a_lower_bound():
    extras = PROJECT["optional-dependencies"]
    assert set(extras) == {*EXTRAS, "dev", "benchmarks"}, "doctor checks each extra of a user's"
    lines = PROJECT["dependencies"] + [line for extra in EXTRAS for line in extras[extra]]
    bounded = {
        canonicalize_name(r.name) for r in map(Requirement, lines) if ">=" in str(r.specifier)
    }

    imported = set()
    for path in ROOT.glob("bci_online/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    imported -= {"bci_online", *sys.stdlib_module_names}
    owners = {"Xlib": ["python-xlib"], **packages_distributions()}  # Xlib is only on Linux.
    assert {"numpy", "starlette"} < imported
    assert not {
        module
        for module in imported
        if not bounded & set(map(canonicalize_name, owners.get(module, [module])))
    }
