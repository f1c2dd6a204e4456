"""BrainFlow's EEG boards, with what BrainFlow's own description of them leaves out.

Channels and rates come from that description. What is here comes from BrainFlow's manual and source,
and needs no BrainFlow to be read.
"""

import re
import sys
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, NamedTuple

from bci_online.errors import BciError, listing, quoted

Link = Literal["serial", "bluetooth", "usb", "network", "pins", "file", "none"]

_SYSTEMS = {"win32": "Windows", "darwin": "macOS", "linux": "Linux"}


class Counter(NamedTuple):
    """How a board numbers its packets: by `step`, modulo `wrap`, with `samples` in each packet."""

    wrap: int
    step: int = 1
    samples: int = 1


@dataclass(frozen=True)
class Board:
    """One kind of device. `needs` and `takes` name its required and its optional settings."""

    id: int  # BrainFlow's.
    name: str
    title: str
    link: Link
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    counter: Counter | None = None  # None where its numbering is not known.
    systems: tuple[str, ...] = tuple(_SYSTEMS)
    loose_leads: bool = False  # Whether the user decides where each electrode goes.
    auxiliary: bool = False  # Whether it is a Muse with an input for a fifth electrode.
    commands: tuple[str, ...] = ()  # Sent once it streams, a second apart.

    @property
    def runs_here(self) -> bool:
        """Whether BrainFlow has a driver for it on this operating system."""
        return sys.platform in self.systems

    @property
    def system_names(self) -> str:
        """The operating systems that it runs on, in words."""
        return " and ".join(_SYSTEMS[system] for system in self.systems)


_PORT, _ADDRESS, _NUMBER = ("serial_port",), ("mac_address",), ("serial_number",)
_EITHER, _HOST, _LOCAL_PORT = _ADDRESS + _NUMBER, ("ip_address",), ("ip_port",)
_NO_MAC, _NO_LINUX = ("win32", "linux"), ("win32", "darwin")
_BYTE, _MUSE = Counter(256), Counter(1 << 16, samples=12)
# Its packets run from 0 or 1, or from 100 or 101, depending on the firmware and the compression.
_GANGLION = Counter(100, samples=2)
# A Knight starts with its channels and their bias switched off.
_KNIGHT = tuple(c for n in range(1, 9) for c in (f"chon_{n}_12", f"rldadd_{n}"))
_EEGO = {25: 411, 26: 430, 27: 211, 28: 212, 29: 213, 30: 214, 31: 215, 51: 511}
_EEGO |= {32: 221, 33: 222, 34: 223, 35: 224, 36: 225}

# fmt: off
BOARDS = (
    Board(0, "cyton", "OpenBCI Cyton", "serial", _PORT, (), _BYTE, loose_leads=True),
    Board(2, "cyton-daisy", "OpenBCI Cyton and Daisy", "serial", _PORT, (), Counter(256, step=2),
          loose_leads=True),
    Board(1, "ganglion", "OpenBCI Ganglion with dongle", "serial", _PORT, _ADDRESS, _GANGLION),
    Board(46, "ganglion-native", "OpenBCI Ganglion", "bluetooth", (), _EITHER, _GANGLION),
    Board(5, "cyton-wifi", "OpenBCI Cyton with WiFi shield", "network", _LOCAL_PORT, _HOST),
    Board(6, "cyton-daisy-wifi", "OpenBCI Daisy with WiFi shield", "network", _LOCAL_PORT, _HOST),
    Board(4, "ganglion-wifi", "OpenBCI Ganglion with WiFi shield", "network", _LOCAL_PORT, _HOST),
    Board(3, "galea", "OpenBCI Galea", "network", (), _HOST),
    Board(38, "muse-2", "Muse 2", "bluetooth", (), _EITHER, _MUSE, auxiliary=True),
    Board(39, "muse-s", "Muse S", "bluetooth", (), _EITHER, _MUSE, auxiliary=True),
    Board(67, "muse-s-athena", "Muse S Athena", "bluetooth", (), _EITHER),
    Board(41, "muse-2016", "Muse 2016", "bluetooth", (), _EITHER, _MUSE),
    Board(22, "muse-2-bled", "Muse 2 with dongle", "serial", _PORT, _NUMBER, _MUSE, auxiliary=True),
    Board(21, "muse-s-bled", "Muse S with dongle", "serial", _PORT, _NUMBER, _MUSE, auxiliary=True),
    Board(42, "muse-2016-bled", "Muse 2016 with dongle", "serial", _PORT, _NUMBER, _MUSE),
    Board(8, "unicorn", "g.tec Unicorn", "bluetooth", (), _NUMBER, Counter(1 << 32), _NO_MAC),
    Board(23, "crown", "Neurosity Crown", "network", (), _NUMBER),
    Board(13, "notion-1", "Neurosity Notion 1", "network", (), _NUMBER),
    Board(14, "notion-2", "Neurosity Notion 2", "network", (), _NUMBER),
    Board(7, "brainbit", "BrainBit", "bluetooth", (), _NUMBER, systems=_NO_LINUX),
    Board(18, "brainbit-bled", "BrainBit with dongle", "serial", _PORT, _ADDRESS),
    Board(9, "callibri-eeg", "Callibri", "bluetooth", systems=_NO_LINUX),
    Board(37, "enophone", "Enophone", "bluetooth", (), _ADDRESS),
    Board(40, "brainalive", "BrainAlive", "bluetooth", (), _EITHER),
    Board(53, "aavaa-v3", "AAVAA V3", "bluetooth", (), _EITHER),
    Board(44, "explore-4-chan", "Mentalab Explore 4", "bluetooth", (), _ADDRESS),
    Board(45, "explore-8-chan", "Mentalab Explore 8", "bluetooth", (), _ADDRESS),
    Board(54, "explore-plus-8-chan", "Mentalab Explore+ 8", "bluetooth", (), _ADDRESS),
    Board(55, "explore-plus-32-chan", "Mentalab Explore+ 32", "bluetooth", (), _ADDRESS),
    Board(57, "neuropawn-knight", "NeuroPawn Knight", "serial", _PORT, commands=_KNIGHT),
    Board(66, "neuropawn-knight-imu", "NeuroPawn Knight IMU", "serial", _PORT, commands=_KNIGHT),
    Board(17, "freeeeg32", "FreeEEG32", "serial", _PORT),
    Board(52, "freeeeg128", "FreeEEG128", "serial", _PORT),
    Board(65, "ironbci-32", "IronBCI 32", "serial", _PORT),
    Board(56, "pieeg", "PiEEG", "pins", (), _PORT, systems=("linux",), loose_leads=True),
    Board(50, "ntl-wifi", "NTL WiFi", "network", (), _HOST + _LOCAL_PORT, loose_leads=True),
    Board(64, "biolistener", "BioListener", "network", (), _HOST + _LOCAL_PORT),
    Board(62, "synchroni-uno-1-channels", "Synchroni Uno", "bluetooth", (), _EITHER),
    Board(58, "synchroni-trio-3-channels", "Synchroni Trio", "bluetooth", (), _EITHER),
    Board(59, "synchroni-octo-8-channels", "Synchroni Octo", "bluetooth", (), _EITHER),
    Board(61, "synchroni-pento-8-channels", "Synchroni Pento", "bluetooth", (), _EITHER),
    Board(63, "ob3000-24-channels", "OYMotion OB3000", "bluetooth", (), _EITHER),
    Board(60, "ob5000-8-channels", "OYMotion OB5000", "bluetooth", (), _EITHER),
    *(
        Board(number, f"ant-neuro-ee-{model}", f"ANT Neuro EE-{model}", "usb", systems=_NO_MAC)
        for number, model in _EEGO.items()
    ),
    Board(-1, "synthetic", "BrainFlow test signal", "none", counter=_BYTE),
    Board(-3, "playback", "BrainFlow playback", "file", ("playback_file", "master_board")),
)
# fmt: on


def name_key(name: str) -> str:
    """Return one spelling for `cyton-daisy`, `CytonDaisy` and BrainFlow's `CYTON_DAISY_BOARD`."""
    return re.sub(r"[\W_]|(?<=.)board", "", name.casefold()).replace("playbackfile", "playback")


def find_board(name: str) -> Board:
    """Return the board with this name, in any spelling, or with this id in BrainFlow."""
    key, names = name_key(name[:100]), {name_key(board.name): board.name for board in BOARDS}
    for board in BOARDS:
        if key == name_key(board.name) or name.strip() == str(board.id):
            return board
    close = [names[k] for k in get_close_matches(key, names, 3, 0.7)]
    close += [b.name for b in BOARDS if len(key) > 2 and key in name_key(b.title)]
    hint = f" The nearest names are: {listing(dict.fromkeys(close))}." if close else ""
    raise BciError(
        "board_unknown",
        f"No board is named {quoted(name)}.{hint} `bci-online boards` lists them all.",
    )
