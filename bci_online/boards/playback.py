"""Checking a file for BrainFlow's playback board, which skips or misreads bad rows in silence."""

from pathlib import Path

from bci_online.errors import BciError


def count_samples(path: Path, columns: int, board: str) -> int:
    """Return the number of rows in a BrainFlow file of `board`, or raise at one that does not fit."""
    count = 0
    try:
        with path.open("rb") as file:
            for number, line in enumerate(file, 1):
                if line.strip() and not _fits(line, columns):
                    raise BciError(
                        "bad_playback",
                        f"Line {number} of {path} is not {columns} numbers between tabs or commas, "
                        f"as BrainFlow writes for {board}. Check --master-board. `bci-online replay` "
                        "plays other kinds of file.",
                    )
                count += bool(line.strip())
    except OSError as error:
        raise BciError(
            "bad_playback", f"Cannot read {path}: {error.strerror}. Check --playback-file."
        ) from error
    if not count:
        raise BciError("bad_playback", f"{path} is empty. Check --playback-file.")
    return count


def _fits(line: bytes, columns: int) -> bool:
    cells = line.split(b"\t" if b"\t" in line else b",")
    try:
        return len([float(cell) for cell in cells if cell != b"\n"]) == columns and b"_" not in line
    except ValueError:
        return False
