"""Terminal output. Results go to standard output, and messages and progress to standard error."""

import errno
import io
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from queue import Full, Queue
from typing import Any, TextIO

from bci_online.errors import StorageError
from bci_online.files import reserve_standard_output

_MAX_WAITING_LINES = 1000

_results: TextIO | None = None  # The real standard output, once it is reserved.


def reserve_output_for_results() -> None:
    """Reserve standard output for `show`, and send all other output to standard error."""
    global _results
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or a pipe in its legacy code page.
            keep = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if keep else "utf-8", errors="backslashreplace")
    if sys.stdout and sys.stderr:  # Either is None if it was closed at the start.
        _results = reserve_standard_output()


def results_go_to_terminal() -> bool:
    """Return whether standard output is a terminal."""
    return (stream := _results or sys.stdout) is not None and stream.isatty()


def plain(text: object) -> str:
    """Return text with its control characters escaped.

    Names come from files and the network, and could otherwise send commands to the terminal.
    """
    return "".join(c if c.isprintable() or c in "\n\u200c" else repr(c)[1:-1] for c in str(text))


def show(text: object = "") -> None:
    """Write one line of the command's result to standard output."""
    stream = _results or sys.stdout
    try:
        print(plain(text), file=stream, flush=True)
    except OSError as error:
        with suppress(OSError):
            stream.close()  # Or else the same write would fail again at exit.
        if error.errno in (errno.EPIPE, errno.EINVAL):  # After `| head`; EINVAL is Windows's.
            raise SystemExit(1) from None
        raise StorageError(
            "cannot_write", f"Cannot write the result: {error.strerror}. Check the free space."
        ) from error


def say(text: object) -> None:
    """Write one line to standard error. If that fails, as on a full disk, the line is dropped."""
    with suppress(OSError):
        print(plain(text), file=sys.stderr, flush=True)


def ring_bell() -> None:
    """Ring the terminal's bell, if standard error is a terminal."""
    with suppress(OSError):
        if sys.stderr and sys.stderr.isatty():
            print(end="\a", file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    """Write each warning to standard error."""
    for warning in warnings:
        say(f"Warning: {warning}")


def show_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows as aligned columns. No cell is wrapped or cut, so ids can be copied whole."""
    cells = [[plain(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        show("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress_bar(title: str, wanted: bool = True) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function that takes the fraction done, from 0 to 1.

    Without a terminal, it writes a line at most every 10 s. It shows nothing unless `wanted`.
    """
    if not (wanted and sys.stderr.isatty()):
        last = time.monotonic()

        def log(done: float) -> None:
            nonlocal last
            if wanted and time.monotonic() - last > 10:
                last = time.monotonic()
                say(f"{title}: {done:.0%}")

        yield log
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(plain(title)), total=1.0)
        yield lambda done: bar.update(task, completed=done)


class _LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record))


class _TerminalLogHandler(logging.Handler):
    """Writes the log on a thread of its own, so that decoding never waits for the terminal.

    A Windows terminal takes no output while text is selected in it, which one stray click does.
    Ctrl-S does the same elsewhere.
    """

    def __init__(self) -> None:
        super().__init__()
        self._lines = Queue[str](_MAX_WAITING_LINES)
        threading.Thread(target=self._write, name="log", daemon=True).start()

    def handle(self, record: logging.LogRecord) -> bool:
        # Not in `emit`, under the handler's lock, for which the other threads would then wait.
        wanted = bool(super().handle(record))
        if threading.current_thread() is threading.main_thread():
            self.flush()  # So that the line keeps its place among the command's own.
        return wanted

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(Full):
            self._lines.put_nowait(self.format(record))

    def flush(self) -> None:
        self._lines.join()

    def _write(self) -> None:
        while True:
            line = self._lines.get()
            with suppress(ValueError):  # Standard error has been closed.
                say(line)
            self._lines.task_done()


def start_logging() -> None:
    """Send the package's log to standard error, from level INFO up."""
    handler = _TerminalLogHandler() if sys.stderr and sys.stderr.isatty() else _LogHandler()
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S", handlers=[handler])
    logging.getLogger("bci_online").setLevel(logging.INFO)


def describe_effort(decision: Mapping[str, Any]) -> str:
    """Return how long a selection took, such as "after 12 flashes", or nothing for other kinds."""
    if "flashes" in decision:
        return f"after {decision['flashes']} flashes"
    return f"after {decision['seconds']:.2f} s" if decision.get("seconds") else ""
