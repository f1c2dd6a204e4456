"""The settings that choose a board, and the stream that they lead to."""

import hashlib
import os
import socket
import sys
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from bci_online.boards.catalog import Board, find_board
from bci_online.boards.ports import describe_ports
from bci_online.errors import BciError
from bci_online.signals.roles import BOARD_ID_PREFIX


def _as_text(value: Any) -> Any:
    """Take a number in a settings file for text, since a board's id or serial number looks like one."""
    value = str(value) if type(value) is int else value
    return value.strip() if isinstance(value, str) else value


def _usual_port_name(port: str) -> str:
    if sys.platform == "darwin":  # Each device has both names, and opening the first would block.
        return port.replace("/dev/tty.", "/dev/cu.")
    return port.upper().removeprefix("\\\\.\\") if sys.platform == "win32" else port


# These go into a source id, which clients put into LSL queries between single quotes.
Text = Annotated[str, Field(pattern=r"^[^'\x00-\x1f]+$", max_length=200), BeforeValidator(_as_text)]
PortName = Annotated[Text, AfterValidator(_usual_port_name)]


class BoardSettings(BaseModel):
    """Which board to read, and how to reach it."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    board: Text | None = Field(None, description="The board to start, as `boards` names it.")
    serial_port: PortName | None = Field(None, description="The port of its dongle or cable.")
    mac_address: Text | None = Field(None, description="Its Bluetooth address.")
    serial_number: Text | None = Field(None, description="Its serial number or Bluetooth name.")
    ip_address: Text | None = Field(None, description="A network board's address.")
    ip_port: int | None = Field(
        None, ge=1, le=65535, description="The port of this machine that a network board sends to."
    )
    playback_file: Path | None = Field(None, description="The BrainFlow file that playback plays.")
    master_board: Text | None = Field(None, description="The board that recorded that file.")

    @property
    def details(self) -> dict[str, Any]:
        """The settings that are given for reaching the board, by name."""
        return self.model_dump(
            include=set(BoardSettings.model_fields) - {"board"}, exclude_none=True
        )


class BoardJob(BoardSettings):
    """All that a driver is told: a board, and the name, labels and rate in Hz of its stream."""

    board: Text
    name: str | None = None
    channels: list[str] | None = None
    rate: float | None = None

    @property
    def kind(self) -> Board:
        """The board that BrainFlow opens."""
        return find_board(self.board)

    @property
    def recorded_by(self) -> Board:
        """The board that the samples come from, which for playback is the file's."""
        kind = self.kind
        return find_board(self.master_board) if kind.link == "file" and self.master_board else kind

    @property
    def used(self) -> dict[str, Any]:
        """The details that this kind of board reads."""
        kind = self.kind
        return {key: value for key, value in self.details.items() if key in kind.needs + kind.takes}

    @property
    def stream_name(self) -> str:
        """The name of the LSL stream."""
        return self.name or self.kind.title

    @property
    def source_id(self) -> str:
        """The stream's source id, which is the same at each start and differs between devices."""
        keys, used = ("mac_address", "serial_number", "ip_address", "serial_port"), self.used
        device = [used[key] for key in keys if key in used][:1]
        if path := used.get("playback_file"):  # Another file may be another person's.
            whole = os.fsencode(os.path.realpath(path.expanduser()))
            device = [hashlib.sha256(whole).hexdigest()[:8]]
        own_name = [self.name.replace("'", "")] if self.name else []
        return BOARD_ID_PREFIX + ":".join(
            [socket.gethostname(), self.kind.name, *device, *own_name]
        )

    def check(self) -> None:
        """Raise `BciError` if the board is unknown, has no driver here, or lacks a setting."""
        kind = self.kind
        if not kind.runs_here:
            raise BciError(
                "board_unsupported",
                f"BrainFlow reads {kind.title} only on {kind.system_names}. Use such a machine, or "
                "the maker's LSL program.",
            )
        if missing := [key for key in kind.needs if key not in self.details]:
            ports = f" {describe_ports()}" if "serial_port" in missing else ""
            flags = " and ".join(map(flag, missing))
            raise BciError("bad_setting", f"{kind.title} needs {flags}.{ports}")
        if self.recorded_by.link == "file":
            raise BciError("bad_setting", "--master-board names the board that recorded the file.")


def flag(setting: str) -> str:
    """Return a setting's flag on the command line."""
    return f"--{setting.replace('_', '-')}"
