"""Loading liblsl with the right settings, which it reads only once, at its first use."""

import os
import sys
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from importlib import import_module
from pathlib import Path

from bci_online.errors import BciError
from bci_online.libraries import liblsl_cure

LOOPBACK_SETTINGS = Path(__file__).with_name("loopback.cfg")


def keep_on_this_machine() -> None:
    """Keep LSL off the network, for this process and those that it starts."""
    os.environ["LSLAPICFG"] = str(LOOPBACK_SETTINGS)


def load_liblsl() -> None:
    """Load liblsl, or raise `BciError` if the library or its settings file cannot be read."""
    settings = os.environ.get("LSLAPICFG")
    if settings and not (Path(settings).is_file() and os.access(settings, os.R_OK)):
        # liblsl would ignore the missing file, and multicast to the whole network.
        raise BciError(
            "lsl_settings",
            f"LSLAPICFG names {settings}, which cannot be read. Correct or unset it.",
        )
    is_first = "pylsl" not in sys.modules
    try:
        pylsl = import_module("pylsl")
        if is_first and settings and (text := _text_that_liblsl_would_miss(settings)):
            pylsl.set_config_content(text)
    except (ImportError, RuntimeError, OSError, AttributeError) as error:  # An old one lacks names.
        raise BciError("no_liblsl", f"liblsl cannot be loaded. {liblsl_cure()}") from error


def _text_that_liblsl_would_miss(settings: str) -> str | None:
    """Return a settings file's text if liblsl would ignore the file, and search the whole network.

    It rejects the byte-order mark that Windows tools write. There it also opens the file by its
    name in the legacy code page, which may lack some letters.
    """
    data = Path(settings).read_bytes()
    if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if data.startswith(BOM_UTF8) or (sys.platform == "win32" and not settings.isascii()):
        return data.decode("utf-8-sig", errors="replace")
    return None
