"""The README's commands name the cure when they cannot install, and install only once."""

import ast
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[1] / "scripts"


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "my checkout"
    shutil.copytree(SCRIPTS, folder / "scripts")
    (folder / "pyproject.toml").touch()
    os.utime(folder / "pyproject.toml", (1e9, 1e9))
    return folder


def run(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


@pytest.mark.parametrize("name", ["demo.py", "test.py", "install.py"])
def test_an_old_python_can_read_them(name):
    assert ast.parse((SCRIPTS / name).read_bytes(), feature_version=(3, 6)).body


@pytest.mark.parametrize(
    ("fault", "cure"),
    [
        ("sys.version_info = (3, 9, 6)", "needs Python 3.11 or later, and this is Python 3.9."),
        ("sys.maxsize = 2**31 - 1", "needs a 64-bit Python"),
        ("sys.modules['ensurepip'] = None", "sudo apt install python3."),
    ],
)
def test_a_python_that_will_not_do_is_named(checkout, fault, cure):
    result = run("-c", f"import sys, install; {fault}; import demo", cwd=checkout / "scripts")
    [line] = result.stderr.splitlines()
    assert result.returncode == 1 and cure in line
    assert not (checkout / ".venv").exists()


def test_another_system_s_environment_is_left_alone(checkout):
    (checkout / ".venv").mkdir()
    (checkout / ".venv/pyvenv.cfg").write_text("home = elsewhere")
    assert "Delete that folder" in run(checkout / "scripts/demo.py").stderr
    assert (checkout / ".venv/pyvenv.cfg").read_text() == "home = elsewhere"


def test_a_checkout_that_was_moved_is_installed_again(checkout):
    venv.create(checkout / ".venv", symlinks=os.name != "nt")
    (checkout / "pip.py").write_text("if __name__ == '__main__': print('pip ran')")
    moved = checkout.with_name("Zoë 2")

    def installs(root):
        return "pip ran" in run(root / "scripts/install.py", cwd=root).stdout

    assert [installs(checkout), installs(checkout)] == [True, False]
    shutil.copytree(checkout, moved, symlinks=True)
    assert [installs(moved), installs(moved)] == [True, False]


def test_once_installed_the_arguments_and_the_status_pass_through(checkout):
    venv.create(checkout / ".venv", symlinks=os.name != "nt")  # With no pip, so it cannot install.
    (checkout / ".venv/installed-base").write_bytes(bytes(checkout.resolve()))
    program = "import sys; print(sys.prefix.endswith('.venv'), sys.argv[1:]); sys.exit(7)"
    (checkout / "bci_online.py").write_text(program)
    result = run(checkout / "scripts/demo.py", "--user", "A B", cwd=checkout.parent)
    assert (result.returncode, result.stdout) == (7, "True ['demo', '--user', 'A B']\n")
