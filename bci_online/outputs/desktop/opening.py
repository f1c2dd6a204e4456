"""Opening this computer's desktop, or saying why that cannot be done."""

import os
import sys
from importlib import import_module

from bci_online.errors import BciError
from bci_online.outputs.desktop.base import Desktop
from bci_online.outputs.desktop.native import NativeDesktop


def open_desktop(platform: str = sys.platform) -> Desktop:
    """Return the desktop, or raise a `BciError` that names the cure."""
    try:
        return _open_native(platform) if platform in ("win32", "darwin") else _open_x11()
    except ModuleNotFoundError as error:
        raise BciError(
            "no_desktop_extra",
            f"Sending to the keyboard or pointer needs {error.name}, which is not installed. "
            'Install it with pip install "bci-online[desktop]", or in a checkout with '
            "python scripts/install.py desktop.",
        ) from error


def _open_native(platform: str) -> Desktop:
    # Without the permission, macOS drops every event and reports nothing.
    if platform == "darwin" and not import_module("HIServices").AXIsProcessTrusted():
        raise BciError(
            "no_permission",
            "macOS does not let this program use the keyboard or pointer. In System Settings, under "
            "Privacy & Security, allow your terminal in Accessibility and in Input Monitoring. Then "
            "quit the terminal and open it again.",
        )
    return NativeDesktop()


def _open_x11() -> Desktop:
    # XWayland would take the events, but only some windows would get them, and a person's keys
    # in the others would go unnoticed.
    if os.environ.get("WAYLAND_DISPLAY") or os.environ.get("XDG_SESSION_TYPE") == "wayland":
        raise BciError(
            "wayland",
            "This desktop runs Wayland, where bci-online cannot use the keyboard or pointer. Log "
            "out and choose an X11 (Xorg) session on the login screen, or use --send osc://HOST:PORT.",
        )
    if not (name := os.environ.get("DISPLAY")):
        raise BciError(
            "no_display",
            "There is no display for the keyboard or pointer, because DISPLAY is not set. Start the "
            "service from a terminal on your desktop, or use --send osc://HOST:PORT.",
        )
    from bci_online.outputs.desktop.x11 import X11Desktop

    return X11Desktop(name)
