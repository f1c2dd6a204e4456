"""Listing this machine's serial ports, and finding out why one cannot be used."""

import errno
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bci_online.errors import BciError, listing


@dataclass(frozen=True)
class SerialPort:
    """A serial port's name, such as COM3, and what the system says is plugged into it."""

    name: str
    description: str


def list_ports() -> list[SerialPort]:
    """Return the serial ports, those on USB first. None is opened."""
    try:
        from serial.tools.list_ports import comports

        found = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    except (ImportError, AttributeError, OSError):  # No extra, or a system that cannot list them.
        return []
    return [SerialPort(p.device, "" if p.description == "n/a" else p.description) for p in found]


def describe_ports() -> str:
    """Return a sentence that lists the serial ports."""
    ports = [f"{p.name} ({p.description})" if p.description else p.name for p in list_ports()]
    if ports:
        return f"The ports here are: {listing(ports)}."
    return "No serial port is in sight; a dongle may need its maker's driver."


def missing_port(port: str) -> BciError:
    """Return the error for a name that is no serial port."""
    return BciError(
        "board_port_missing",
        f"There is no serial port {port}. Plug in the dongle or cable, or choose another port. "
        + describe_ports(),
    )


@contextmanager
def reserved_port(port: str) -> Iterator[None]:
    """Check a port without opening it, and keep our other drivers off it while the context lasts.

    macOS and Linux let two programs open one port, and each then gets half of the bytes.
    """
    from filelock import FileLock, Timeout

    if sys.platform == "win32":  # It lists only some virtual ports, and needs no lock.
        if not re.fullmatch(r"COM\d+", port):
            raise missing_port(port)
        yield
        return
    if not Path(port).is_char_device():
        raise missing_port(port)
    if not os.access(port, os.R_OK | os.W_OK):
        raise _denied(port)
    digest = hashlib.sha256(os.fsencode(os.path.realpath(port))).hexdigest()[:16]
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(Path(tempfile.gettempdir(), f"bci-online-{digest}"), 0))
        except Timeout:
            raise _busy(port) from None
        except OSError:  # The lock file is another account's, which proves nothing of the port.
            pass
        yield


def why_unopened(port: str) -> BciError | None:
    """Open a port that BrainFlow could not use, and return what is wrong with it, if anything is."""
    import serial

    try:
        serial.Serial(port, exclusive=True).close()
    except OSError as error:
        if sys.platform == "win32":  # pyserial gives the cause only in words there.
            return _busy(port) if "PermissionError" in str(error) else missing_port(port)
        if error.errno in (errno.EBUSY, errno.EAGAIN):
            return _busy(port)
        return _denied(port) if error.errno in (errno.EACCES, errno.EPERM) else missing_port(port)
    return None


def _busy(port: str) -> BciError:
    return BciError(
        "board_port_busy",
        f"Another program is using {port}. Close it; it may be the maker's program, such as the "
        "OpenBCI GUI, or a second bci-online.",
    )


def _denied(port: str) -> BciError:
    group = "dialout"
    with suppress(OSError, KeyError, NotImplementedError):
        group = Path(port).group()
    cure = f"Run `sudo usermod -aG {group} $USER`, then log out and in again."
    if sys.platform != "linux" or group == "root":
        cure = "Ask this machine's administrator for access to it."
    return BciError("board_port_denied", f"This account may not open {port}. {cure}")
