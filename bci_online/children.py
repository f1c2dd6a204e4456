"""Starting child processes that behave alike on Windows, macOS and Linux."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_LOW_PRIORITY = 10  # The niceness that is added on macOS and Linux.
_POLL_SECONDS = 0.5


def start_python(
    module: str, *arguments: str, low_priority: bool = False, **popen: Any
) -> subprocess.Popen[bytes]:
    """Run `python -m module` with these arguments. Other keywords go to `subprocess.Popen`.

    The child is in a process group of its own, so Ctrl-C reaches only this process. Windows has no
    gentle signal: `terminate` kills there. So a child that must clean up has to be asked through a
    pipe. A write to a dead child's pipe raises a plain `OSError` there, not `BrokenPipeError`.
    """
    python = sys.executable
    if sys.platform == "win32":
        priority = subprocess.BELOW_NORMAL_PRIORITY_CLASS if low_priority else 0
        popen["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | priority
        # A venv's python.exe only starts the real one, which would outlast `kill` and `wait`.
        # `multiprocessing` goes around it in the same way.
        if sys.prefix != sys.base_prefix:
            popen["env"] = {**(popen.get("env") or os.environ), "__PYVENV_LAUNCHER__": python}
            python = getattr(sys, "_base_executable", python)
    else:
        popen["start_new_session"] = True
    # -P keeps a file in the user's current folder from being imported in place of a library.
    process = subprocess.Popen([python, "-P", "-m", module, *arguments], **popen)
    if sys.platform != "win32" and low_priority:
        with suppress(OSError):  # It has ended already.
            os.setpriority(os.PRIO_PROCESS, process.pid, os.nice(0) + _LOW_PRIORITY)
    return process


def end_process(process: subprocess.Popen[bytes]) -> None:
    """Kill a child if it still runs, wait for it, and close its pipes."""
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout, process.stderr)):
        with suppress(OSError):  # Closing writes out what the child never read.
            pipe.close()


def when_parent_ends(parent: int, action: Callable[[], object] = lambda: os._exit(1)) -> None:
    """Call `action` on another thread once the process `parent`, which started this one, has gone.

    A parent that is killed cannot stop its children. By default this process then exits at once.
    """

    def watch() -> None:
        _wait_for_parent(parent)
        action()

    threading.Thread(target=watch, name="parent watcher", daemon=True).start()


def _wait_for_parent(parent: int) -> None:
    if sys.platform == "win32":  # An orphan keeps its parent's id there.
        import _winapi

        with suppress(OSError):  # It has gone already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
