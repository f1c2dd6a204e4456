"""Installs the project into .venv, unless that is done: python scripts/install.py [EXTRA,...]

An old Python must get far enough to say so, so these scripts keep to the syntax of Python 3.6.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
WINDOWS = sys.platform == "win32"
PYTHON = str(VENV / "Scripts" / "python.exe" if WINDOWS else VENV / "bin" / "python")
OLDEST_PYTHON = (3, 11)


def install(extras: str = "") -> None:
    """Install the project with these comma-separated extras, or exit with the cause and the cure."""
    stamp = VENV / f"installed-{extras or 'base'}"
    new_enough = f"import sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"
    if (VENV / "pyvenv.cfg").exists() and not _works("-c", new_enough):
        sys.exit(
            f"{VENV} was made on another system, or its Python is too old or has gone. Delete that "
            "folder, and run this again."
        )
    # In a checkout that was moved or copied, the `bci-online` command still leads to the old place.
    same_place = stamp.exists() and stamp.read_bytes() == bytes(ROOT)
    if same_place and stamp.stat().st_mtime > (ROOT / "pyproject.toml").stat().st_mtime:
        return
    if not _works("-c", "import pip"):
        _make_venv()
    print("Installing into .venv; this takes a few minutes, once.", file=sys.stderr, flush=True)
    _pip_install("--editable", f".[{extras}]" if extras else ".")
    if sys.platform == "linux" and "dev" in extras.split(","):
        # The tests run pynput's X11 backend. Its evdev is not used, and would need a compiler.
        _pip_install("--no-deps", "pynput>=1.8")
    # pip compiles only the libraries. Where Python may not cache its own, each start would be slow.
    _works("-m", "compileall", "-q", str(ROOT / "bci_online"))
    stamp.write_bytes(bytes(ROOT))


def run_module(*arguments: str) -> None:
    """Run `python -m` in .venv, from the project's folder, and exit with its status."""
    os.chdir(ROOT)
    command = [PYTHON, "-m", *arguments]
    if not WINDOWS:
        os.execv(PYTHON, command)
    # Windows cannot replace a process. Ctrl-C reaches both, and this one waits for the other.
    for stop in (signal.SIGINT, signal.SIGBREAK):
        signal.signal(stop, lambda *_: None)
    sys.exit(subprocess.call(command))


def _works(*arguments: str) -> bool:
    try:
        return subprocess.call([PYTHON, *arguments], stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def _make_venv() -> None:
    cure = "Install one from https://www.python.org/downloads/, and run this with it."
    if sys.version_info < OLDEST_PYTHON:
        needed, found = (f"{v[0]}.{v[1]}" for v in (OLDEST_PYTHON, sys.version_info))
        sys.exit(f"bci-online needs Python {needed} or later, and this is Python {found}. {cure}")
    if sys.maxsize < 2**32:
        sys.exit(f"bci-online needs a 64-bit Python, and this is a 32-bit one. {cure}")
    try:
        import ensurepip  # noqa: F401 - Debian and Ubuntu leave it out of their Python.
        import venv
    except ImportError:
        sys.exit(
            "This Python lacks its venv module. On Debian or Ubuntu, run: "
            f"sudo apt install python3.{sys.version_info[1]}-venv"
        )
    try:
        venv.create(VENV, symlinks=not WINDOWS, with_pip=True)
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        sys.exit(f"Cannot make {VENV}: {error}. Move the project to a folder of your own.")


def _pip_install(*arguments: str) -> None:
    options = ["--quiet", "--disable-pip-version-check", "--prefer-binary"]
    try:
        failed = subprocess.call([PYTHON, "-m", "pip", "install", *options, *arguments], cwd=ROOT)
    except KeyboardInterrupt:
        sys.exit("The installation was interrupted. The same command goes on with it.")
    if failed:
        sys.exit(
            "The installation failed, for the reason that pip gives above. Check the network and "
            "the free space, and run this again. docs/install.md lists the usual causes."
        )


if __name__ == "__main__":
    if any(argument.startswith("-") for argument in sys.argv[1:]):
        sys.exit(__doc__.splitlines()[0])
    install(",".join(sys.argv[1:]))
