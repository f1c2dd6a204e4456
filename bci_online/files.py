"""Reading users' files with clear errors, and writing files so that a crash leaves no partial one."""

import atexit
import codecs
import os
import re
import sys
import time
import tomllib
import unicodedata
import uuid
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO, TypeVar

from bci_online.errors import BciError, NotFoundError, StorageError, TooLargeError

MAX_NESTING = 32

_Result = TypeVar("_Result")

# Windows refuses to replace, rename or delete a file that is open, and to open one that is being
# replaced. A virus scanner, a search index or another thread often has it open for a moment.
_BUSY_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.3, 0.5) if sys.platform == "win32" else ()
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|[\[\]{}]')
_MAX_TEXT_BYTES = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOML_SLIPS = (
    (r"[=\[,]\s*[\u2018-\u201e]", 'Use straight quotes (") in place of curly ones.'),
    (r"[\u00a0\u200b\u202f\u3000]", "Replace the no-break or invisible space with a plain one."),
    (r"=\s*-?\d+,\d", "Write decimals with a point, as in 0.5."),
    (r"=\s*(True|TRUE|False|FALSE)\b", "Write true and false in lower case."),
    (r'=\s*"[A-Za-z]:\\', "Put a Windows path in single quotes."),
    (r"^[^=\[\]\"',]+$", "Write key = value, or begin a title or comment with #."),
)


def when_free(action: Callable[[], _Result]) -> _Result:
    """Return the result of an action on a file. On Windows, wait up to 1 s if the file is in use."""
    for seconds in _BUSY_PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(seconds)
    return action()


def as_path(value: object, name: str) -> Path:
    """Return the Python argument `name` as a path, with `~` expanded as a shell would."""
    if not isinstance(value, str | os.PathLike):
        raise BciError("bad_setting", f"`{name}` must be a path, not {type(value).__name__}.")
    return Path(os.path.expanduser(os.fsdecode(value)))  # noqa: PTH111 (Path's fails on "~a.edf".)


def require_file(path: Path) -> None:
    """Raise a BciError unless `path` is an existing file."""
    if path.is_dir():
        raise BciError("not_a_file", f"{path} is a folder. Name a file.")
    if not path.is_file():
        raise NotFoundError("file_missing", f"{path} does not exist. Check the path.")


def companion(path: Path, suffix: str) -> Path | None:
    """Return the file beside `path` with its stem and this suffix, in any letter case, or None."""
    if path.suffix.casefold() == suffix:
        return path
    wanted = (path.stem + suffix).casefold()
    return next((p for p in sorted(path.parent.iterdir()) if p.name.casefold() == wanted), None)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's bytes. Raise a BciError if it is missing, unreadable or over `limit` bytes."""
    require_file(path)
    try:
        if path.stat().st_size > limit:
            raise TooLargeError(
                "file_too_large",
                f"{path} is over {limit >> 20} MB. Check that it is the right file.",
            )
        return when_free(path.read_bytes)
    except OSError as error:
        raise BciError("file_unreadable", f"Cannot read {path}: {error.strerror}.") from error


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or whatever a byte-order mark declares, and return its `plain_text`.

    Raises UnicodeDecodeError on anything else. In UTF-16 and UTF-32, a character that is cut off by
    the end of the file is dropped.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8":
        # Without a mark, UTF-16 shows in the zero half of every ASCII character.
        even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
        if max(even, odd) > 4 * min(even, odd) + len(data[:4096]) // 16:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    decoder = codecs.getincrementaldecoder(encoding)()
    return plain_text(decoder.decode(data, final=encoding == "utf-8"))


def plain_text(text: str) -> str:
    """Return text with composed accents and Unix line ends.

    Byte-order marks, which joined files repeat, and DOS's end-of-file mark are removed.
    """
    text = unicodedata.normalize("NFC", text)  # macOS may store an accent apart from its letter.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path) -> str:
    """Return the text of a UTF-8 or UTF-16 file of up to 1 MB.

    A legacy code page is refused, because a wrong guess would change names and symbols unnoticed.
    """
    try:
        text = decode_text(read_bytes(path, _MAX_TEXT_BYTES))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise BciError(
            "bad_encoding", f"{path}, line {line}, is not UTF-8. Save the file as UTF-8."
        ) from error
    if "\0" in text:
        raise BciError("bad_encoding", f"{path} is not UTF-8 text. Save the file as UTF-8.")
    return text


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's table. For a common slip, the BciError says how to correct it."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip("\n").split("\n")
        place = re.search(r"at line (\d+)", str(error))
        line = lines[min(int(place[1]), len(lines)) - 1 if place else -1]
        usual = "Correct that line." if place else "Check that the file is not cut short."
        cure = next((cure for slip, cure in _TOML_SLIPS if re.search(slip, line)), usual)
        raise BciError("bad_toml", f"{path} is not valid TOML: {error}. {cure}") from error
    except ValueError as error:  # Python refuses to read a number of thousands of digits.
        raise BciError(
            "bad_toml", f"{path} holds a number that is too long. Correct it."
        ) from error
    except RecursionError as error:
        raise BciError("bad_toml", f"{path} is nested too deeply. Flatten it.") from error


def read_in_pieces(path: Path) -> Iterator[bytes]:
    """Yield a file in pieces of 1 MB, up to the size that it has now, since it may be growing."""
    with path.open("rb") as file:
        left = os.fstat(file.fileno()).st_size
        while piece := file.read(min(left, 1 << 20)):
            left -= len(piece)
            yield piece


def check_model_target(path: Path) -> None:
    """Refuse to save a model over a folder, or over a file that is not a model."""
    if path.is_dir():
        raise BciError("not_a_file", f"{path} is a folder. Name a file, such as model.bci.")
    if path.exists() and path.stat().st_size and path.suffix != ".bci":
        if zipfile.is_zipfile(path) and zipfile.Path(path, "manifest.json").exists():
            return
        raise BciError("would_overwrite", f"{path} exists and is not a model. Name another file.")


def check_page_target(path: Path) -> None:
    """Refuse to save a web page over a folder, or over a file that is not a page."""
    if path.is_dir() or (path.exists() and path.suffix.casefold() not in (".html", ".htm")):
        raise BciError(
            "would_overwrite", f"{path} exists and is not a page. Name a file that ends in .html."
        )


def write_atomically(path: Path, data: bytes) -> None:
    """Write a file so that it holds either all of `data` or what it held before."""
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            when_free(lambda: partial.replace(path))
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error


def delete_file(path: Path) -> None:
    """Delete a file if it exists, which works even on a full disk. Raises StorageError if it stays."""
    try:
        when_free(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise write_failure(path, error) from error


def write_failure(path: Path, error: OSError) -> StorageError:
    """Return the error to raise for a failed write to `path`."""
    cure = "Check the path, its permissions and the free space."
    if sys.platform == "win32" and isinstance(error, PermissionError):
        cure = "Close any program that has it open, and check its permissions."
    return StorageError("cannot_write", f"Cannot write {path}: {error.strerror}. {cure}")


def reserve_standard_output() -> TextIO:
    """Return the only stream that still leads to standard output.

    Whatever else is printed, by Python, a compiled library or a child process, goes to standard
    error from then on.
    """
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    atexit.register(reserved.close)
    return reserved


def is_too_deep(text: str) -> bool:
    """Tell whether JSON or TOML nests deeper than `MAX_NESTING`, which could overflow its parser."""
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if depth > MAX_NESTING:
            return True
    return False
