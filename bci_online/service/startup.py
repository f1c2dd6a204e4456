"""What must be done before a service is made, whether by the command or from Python."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bci_online.service.engine.interpreter import keep_heap_small
from bci_online.service.settings import Settings, load_settings
from bci_online.streams.setup import load_liblsl

OPEN_LSL = "with --lsl-network, anyone who can send an LSL stream here can type and click."


def prepare(given: Mapping[str, Any], config: Path | None, embedded: bool = False) -> Settings:
    """Check the settings, load liblsl, and return the settings, or raise `BciError`.

    If the EEG is to control the keyboard or the pointer, LSL is kept on this machine. A program in
    which the service is `embedded` may have used LSL already, and then that can be too late.
    """
    if not embedded:
        keep_heap_small()
    settings = load_settings(given, config)
    maybe_used = embedded and "pylsl" in sys.modules
    load_liblsl()
    from bci_online.streams.confinement import confine, require_confined

    if settings.controls_desktop and not settings.lsl_network:
        if maybe_used:
            require_confined()
        confine()
    return settings
