"""The driver's process, the only one that runs BrainFlow's code for a device.

It reads a `BoardJob` as a line of JSON, and makes one attempt. It reports in lines of JSON, of which
an empty object only shows that it is alive. It stops when anything more comes on standard input or
that pipe closes, as it does when the parent dies.
"""

import json
import os
import signal
import threading
import time
from contextlib import suppress
from typing import BinaryIO

from bci_online.boards.settings import BoardJob
from bci_online.errors import BciError
from bci_online.files import reserve_standard_output
from bci_online.streams.setup import load_liblsl

RELEASE_SECONDS = 6.0  # A Bluetooth board can take over 4 s to let go.


def main() -> None:
    """Run the job, and release the board however that ends."""
    reports, orders, stop = reserve_standard_output(), _reserve_standard_input(), threading.Event()

    def report(**facts: object) -> None:
        with suppress(OSError):  # The parent has gone, and the board must still be released.
            # A library's unfinished line may be in the same pipe.
            os.write(reports.fileno(), f"\n{json.dumps(facts)}\n".encode())

    def stop_or_exit() -> None:
        stop.set()
        time.sleep(RELEASE_SECONDS)
        os._exit(1)  # BrainFlow is stuck. The system closes what it had open.

    def await_order() -> None:
        with suppress(OSError):
            orders.read(1)
        stop_or_exit()

    if not (line := orders.readline()):
        return
    threading.Thread(target=await_order, daemon=True).start()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if number := getattr(signal, name, None):
            # On a thread, because the signal may come while this one holds the event's lock.
            signal.signal(number, lambda *_: threading.Thread(target=stop_or_exit).start())
    try:
        load_liblsl()
        from bci_online.boards.session import Session

        Session(BoardJob(**json.loads(line)), stop, report).run()
    except BciError as error:
        report(code=error.code, message=error.message)


def _reserve_standard_input() -> BinaryIO:
    """Return the only stream that still reads standard input.

    On Windows, loading a library can block for as long as another thread waits on standard input.
    """
    reserved = os.fdopen(os.dup(0), "rb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return reserved


if __name__ == "__main__":
    main()
    os._exit(0)  # A vendor's thread that never ends must not keep the process alive.
