"""The ways in which a user or the system stops a command. Each becomes a `KeyboardInterrupt`."""

import signal
import sys
import time

_CLOSE_EVENT = 2  # Windows's CTRL_CLOSE_EVENT.
_CLOSE_SECONDS = 5  # Windows ends the process by then in any case.

_callbacks: list[object] = []  # Windows keeps only their addresses.


def stop_cleanly_on_signals() -> None:
    """Treat SIGTERM, with which Docker stops a program, and Windows's Ctrl-Break as Ctrl-C."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.default_int_handler)


def stop_cleanly_on_hangup() -> None:
    """Treat the closing of the terminal as Ctrl-C, so that no key stays down. `nohup` still works."""
    if sys.platform == "win32":
        import ctypes

        def on_console_event(event: int) -> bool:
            if event == _CLOSE_EVENT:
                signal.raise_signal(signal.SIGINT)
                time.sleep(_CLOSE_SECONDS)  # The process is killed as soon as this returns.
            return event == _CLOSE_EVENT

        _callbacks.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(on_console_event))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_callbacks[-1], True)
    elif signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
