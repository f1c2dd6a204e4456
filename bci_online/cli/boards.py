"""The `boards` and `board` commands, which read a headset directly through BrainFlow."""

import json
import queue
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bci_online.boards.catalog import BOARDS, Board
from bci_online.boards.library import describe, load_brainflow
from bci_online.boards.ports import describe_ports, list_ports
from bci_online.boards.settings import BoardJob, flag
from bci_online.cli import options
from bci_online.cli.terminal import say, show, show_table, warn
from bci_online.errors import BciError, listing

if TYPE_CHECKING:
    from bci_online.boards.supervisor import BoardStatus

SerialPort = Annotated[
    str | None, Option(metavar="PORT", help="The board's dongle or cable, such as COM3.")
]
MacAddress = Annotated[str | None, Option(metavar="ADDRESS", help="The board's Bluetooth address.")]
SerialNumber = Annotated[
    str | None, Option(metavar="TEXT", help="The board's serial number or Bluetooth name.")
]
IpAddress = Annotated[str | None, Option(metavar="ADDRESS", help="A network board's address.")]
IpPort = Annotated[
    int | None, Option(metavar="N", help="A free port here, for a network board to send to.")
]
PlaybackFile = Annotated[
    Path | None, Option(metavar="FILE", help="The BrainFlow file for the board playback.")
]
MasterBoard = Annotated[str | None, Option(metavar="NAME", help="The board that recorded it.")]


def boards(as_json: options.Json = False) -> None:
    """List the headsets that can be read directly, what each needs, and the serial ports."""
    try:
        shim = load_brainflow()
    except BciError as error:
        shim = None
        warn([error.message])
    found = [_facts(each, shim) for each in BOARDS]
    if as_json:
        return show(json.dumps({"boards": found, "ports": [asdict(p) for p in list_ports()]}))
    rows = [("Name", "Device", "Channels", "Hz", "Link", "Needs [optional]")]
    for each, facts in zip(BOARDS, found, strict=True):
        flags = " ".join([*map(flag, each.needs), *(f"[{flag(key)}]" for key in each.takes)])
        needs = flags if each.runs_here else f"{each.system_names} only"
        rate = f"{facts['rate']:g}" if facts["rate"] else ""
        rows.append((each.name, each.title, facts["channels"] or "", rate, each.link, needs))
    show_table(rows)
    if shim:
        say(f"\n{describe_ports()}\nStart one with `bci-online serve --board NAME`.")


def _facts(board: Board, shim: Any) -> dict[str, Any]:
    facts = {key: getattr(board, key) for key in ("name", "title", "link", "needs", "takes")}
    facts |= {"runs_here": board.runs_here, "channels": None, "rate": None}
    if shim and board.link != "file":
        found = describe(shim, board)
        facts |= {"channels": len(found.eeg_rows) - board.auxiliary, "rate": found.rate}
    return facts


def board(
    board: Annotated[str, Argument(metavar="NAME", help="The board, as `boards` names it.")],
    serial_port: SerialPort = None,
    mac_address: MacAddress = None,
    serial_number: SerialNumber = None,
    ip_address: IpAddress = None,
    ip_port: IpPort = None,
    playback_file: PlaybackFile = None,
    master_board: MasterBoard = None,
    channels: Annotated[
        str | None,
        Option(
            metavar="C3,Cz,...",
            help="Each electrode's name in order ('-' leaves one out), or OLD=NEW to rename one.",
        ),
    ] = None,
    rate: Annotated[
        float | None, Option(metavar="HZ", help="The true sampling rate, if BrainFlow's is wrong.")
    ] = None,
    name: Annotated[
        str | None, Option(help="The EEG stream's name. [default: the device's]")
    ] = None,
) -> None:
    """Act as the LSL amplifier for a headset, which is read through BrainFlow.

    Once it has connected, it reconnects by itself.
    """
    given = dict(locals())
    from bci_online.boards.supervisor import Supervisor

    if channels is not None or rate is not None:
        from bci_online.signals.overrides import Overrides  # It loads numba, which takes a while.

        checked = Overrides(channels=given["channels"], rate=rate)
        given |= {"channels": checked.channels, "rate": checked.rate}
    changes: queue.Queue[BoardStatus] = queue.Queue()
    supervisor = Supervisor(BoardJob(**given | {"name": (name or "").strip()}), changes.put)
    try:
        supervisor.start()
        _narrate(changes, supervisor.job.stream_name)
    except KeyboardInterrupt:
        pass
    finally:
        supervisor.stop()
    say("Stopped, and released the board." if supervisor.released else "Stopped.")


def _narrate(changes: "queue.Queue[BoardStatus]", name: str) -> None:
    """Tell of each change until the board stops. Raise `BciError` if it cannot be started."""
    connected = False
    while True:
        with suppress(queue.Empty):
            status = changes.get(timeout=0.2)  # Short waits let Ctrl-C through on Windows.
            if status.state == "stopped":
                return
            if not (problem := status.problem):
                say(
                    f"Sending '{name}': {len(status.channels)} channels at {status.rate:g} Hz "
                    f"({listing(status.channels, 16)}). Ctrl-C stops."
                )
                warn([] if connected else status.notes)
                connected = True
            elif connected and status.state == "reconnecting":
                warn([f"{problem.message} Reconnecting."])
            else:
                raise BciError(problem.code, problem.message)
