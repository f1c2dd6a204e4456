"""Running one check in a process of its own, which may crash or hang without harm."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import IO, Protocol

from bci_online.children import start_python, when_parent_ends
from bci_online.doctor.finding import Finding, describe_error

TIME_LIMIT_SECONDS = 90.0  # A first import can take a minute while a virus scanner reads along.

_LOADING, _FOUND = "bci-online doctor loads: ", "bci-online doctor found: "
_GRACE_SECONDS = 2.0


class Check(Protocol):
    """A function at a module's top level, which takes an `Announce` and texts, and gives a `Finding`."""

    __module__: str
    __name__: str


@dataclass(frozen=True)
class Outcome:
    """How a check ended. Without a `finding`, `failure` says why, and `package` what was loading.

    `log` is all that the process printed. It may hold names, so it must never be shown.
    """

    finding: Finding | None
    failure: str = ""
    package: str = ""
    log: str = ""


def run_in_child(check: Check, *arguments: str) -> Outcome:
    """Run a check, and return within `TIME_LIMIT_SECONDS` and a moment."""
    try:
        process = start_python(
            __name__,
            str(os.getpid()),
            check.__module__,
            check.__name__,
            *arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    except OSError as error:
        return Outcome(None, f"could not be started ({describe_error(error)})")
    lines: list[bytes] = []
    # Not `communicate`, which also waits for any program that a library has started on this pipe.
    reader = threading.Thread(target=_read, args=(process.stdout, lines), daemon=True)
    reader.start()
    try:
        failure = f"crashed ({_ending(process.wait(TIME_LIMIT_SECONDS))})"
    except subprocess.TimeoutExpired:
        process.kill()
        failure = f"did not end within {TIME_LIMIT_SECONDS:g} s"
        with suppress(subprocess.TimeoutExpired):  # Nothing ends a wait for a dead network drive.
            process.wait(_GRACE_SECONDS)
    reader.join(_GRACE_SECONDS)
    log = b"".join(lines).decode("utf-8", "replace")
    if found := re.search(f"{_FOUND}(.*)", log):
        with suppress(ValueError):  # A library's thread may have written into the line.
            result = json.loads(found[1])
            if isinstance(result, dict):
                return Outcome(Finding(**result), log=log)
            failure = f"failed ({result})"
    loading = re.findall(rf"{_LOADING}([\w.-]*) \.", log)
    return Outcome(None, failure, loading[-1] if loading else "", log)


def _read(pipe: IO[bytes], lines: list[bytes]) -> None:
    with pipe:
        for line in pipe:
            lines.append(line)  # Each at once, since the pipe's end may never come.


def _ending(status: int) -> str:
    with suppress(ValueError):
        if status < 0:
            return signal.Signals(-status).name
    return f"exit status {status:#x}" if status > 255 else f"exit status {status}"


def _write(line: str) -> None:
    os.write(1, f"\n{line}\n".encode())


def _main(parent: str, module: str, name: str, *arguments: str) -> None:
    when_parent_ends(int(parent))
    if sys.platform == "win32":  # Or else a crash or a missing DLL waits for a click in a dialog.
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A crash leaves no core file behind.
    result: object
    try:
        check = getattr(import_module(module), name)
        result = asdict(check(lambda package: _write(f"{_LOADING}{package} ."), *arguments))
    except Exception as error:
        result = describe_error(error)
    _write(_FOUND + json.dumps(result))
    os._exit(0)  # A broken library could hang as it unloads.


if __name__ == "__main__":
    _main(*sys.argv[1:])
