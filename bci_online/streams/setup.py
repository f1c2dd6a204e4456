"""Loading liblsl with the right settings, which it reads only once, at its first use."""

import os
import sys
from importlib import import_module
from pathlib import Path

from bci_online.errors import BciError
from bci_online.files import decode_text, plain_text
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
        if is_first and settings and liblsl_would_ignore(settings):
            pylsl.set_config_content(read_settings(settings))
    except (ImportError, RuntimeError, OSError, AttributeError) as error:  # An old one lacks names.
        raise BciError("no_liblsl", f"liblsl cannot be loaded. {liblsl_cure()}") from error


def read_settings(path: str) -> str:
    """Return the text of an LSL settings file, in whichever encoding an editor saved it."""
    data = Path(path).read_bytes()
    try:
        return decode_text(data)
    except UnicodeDecodeError as error:
        if b"\0" in data:
            raise BciError(
                "lsl_settings", f"LSL's settings file {path} is damaged. Save it as UTF-8."
            ) from error
        return plain_text(data.decode(errors="replace"))  # Such as a comment in a legacy code page.


def liblsl_would_ignore(path: str) -> bool:
    """Return whether liblsl would pass over a settings file, and search the whole network.

    It rejects UTF-16, and the byte-order mark that Windows tools write. There it also opens the file
    by its name in the legacy code page, which may lack some letters.
    """
    as_liblsl_reads = Path(path).read_bytes().decode(errors="replace").replace("\r\n", "\n")
    return as_liblsl_reads != read_settings(path) or (
        sys.platform == "win32" and not path.isascii()
    )
