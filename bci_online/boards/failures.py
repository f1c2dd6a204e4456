"""Turning BrainFlow's error codes into causes and cures."""

import sys

from bci_online.boards.catalog import Link
from bci_online.boards.ports import why_unopened
from bci_online.boards.settings import BoardJob
from bci_online.errors import BciError

# From BrainFlowExitCodes. Each driver uses them in its own way, so the link says more than the code.
_CANNOT_OPEN, _INVALID_ARGUMENTS, _UNSUPPORTED = 2, 13, 14

_CHECKS: dict[Link, str] = {
    "serial": "Check that it is on, charged and near its dongle, and that this port is the dongle's.",
    "bluetooth": "Check that it is on, charged and near, that no phone or other program has it, and "
    "that it is paired if its manual asks for that.",
    "usb": "Check its cable, and that its maker's driver is installed.",
    "network": "Check that it is on and on this network, and that the firewall lets it in.",
    "pins": "Check that it is seated and powered, and that SPI is switched on.",
}
_BLUETOOTH = {
    "win32": "Switch Bluetooth on in Settings; it needs Windows 10 version 2004 or later.",
    "darwin": "Switch Bluetooth on, and allow it for your terminal under Privacy & Security.",
    "linux": "Switch Bluetooth on, and install BlueZ and libdbus; BrainFlow may need to be built "
    "from its source.",
}


def explain(code: int, job: BoardJob) -> BciError:
    """Return the error to show when BrainFlow fails to start a board with this exit code."""
    kind = job.kind
    if kind.link == "serial" and job.serial_port and (fault := why_unopened(job.serial_port)):
        return fault
    if code == _UNSUPPORTED:
        return BciError(
            "board_unsupported",
            f"This build of BrainFlow cannot read {kind.title}. Upgrade it, or build it from its "
            "source with that board switched on.",
        )
    if code == _INVALID_ARGUMENTS:
        return BciError(
            "board_refused",
            f"BrainFlow refuses the settings for {kind.title}. `bci-online boards` lists what it "
            "takes; give those too that are optional.",
        )
    if kind.link == "bluetooth":
        adapter = _BLUETOOTH.get(sys.platform, _BLUETOOTH["linux"])
        if code == _CANNOT_OPEN:
            return BciError("board_no_bluetooth", f"No Bluetooth adapter can be used. {adapter}")
        return no_answer(job, f"does not answer (BrainFlow's error {code})", adapter)
    return no_answer(job, f"does not answer (BrainFlow's error {code})")


def no_answer(job: BoardJob, symptom: str, more: str = "") -> BciError:
    """Return the error for a board that is silent, with what to check on its kind of link."""
    kind = job.kind
    switch = "The board's switch goes to PC, and the dongle's to GPIO 6."
    cures = [_CHECKS.get(kind.link), switch if kind.name in ("cyton", "cyton-daisy") else more]
    return BciError("board_no_answer", " ".join([f"{kind.title} {symptom}.", *filter(None, cures)]))
