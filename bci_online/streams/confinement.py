"""Keeping this process's LSL on this machine, whatever the user's own LSL settings say."""

import os
import re
import secrets

import pylsl

from bci_online.errors import BciError
from bci_online.streams.setup import LOOPBACK_SETTINGS, liblsl_would_ignore, read_settings

# The settings that programs on one machine must agree on, or that do not concern the network.
# liblsl answers a value that it rejects by using its defaults, which search the network, so only
# plain values are taken over.
_KEPT = {
    r"lab\.SessionID": r"[ -~]+",
    r"ports\.(MulticastPort|BasePort|PortRange|AllowRandomPorts)": r"\w+",
    r"tuning\.\w+": r"[\w.+-]+",
}
_SECRET = secrets.token_hex(16)

_confined = False


def confine() -> None:
    """Search for streams, and take them, only on this machine. Call it before any other use of LSL."""
    global _confined
    file = _own_file()
    try:
        pylsl.set_config_content(confined_settings(read_settings(file) if file else ""))
    except NotImplementedError as error:
        raise BciError(
            "lsl_settings",
            "This liblsl is too old to be kept on this machine. Install a newer one, or point "
            f"LSLAPICFG at {LOOPBACK_SETTINGS} and add --lsl-network.",
        ) from error
    _confined = True


def require_confined() -> None:
    """Raise `BciError` unless `confine` or the user's own settings keep LSL on this machine.

    liblsl reads its settings at its first use, and ignores any that come later without a sign.
    """
    file = _own_file()
    own = read_settings(file) if file and not liblsl_would_ignore(file) else ""
    if not (_confined or _read(own) == _read(confined_settings(own))):
        raise BciError(
            "lsl_in_use",
            "The keyboard and the pointer need LSL to be kept on this machine, and this program "
            "has loaded pylsl already. Restart it, and start this service before anything else "
            f"that uses LSL, or start it with LSLAPICFG set to {LOOPBACK_SETTINGS}.",
        )


def is_confined() -> bool:
    """Return whether `confine` has been called."""
    return _confined


def confined_settings(own: str) -> str:
    """Return liblsl's settings for this machine alone, with what is harmless of the text `own`."""
    settings = _read(LOOPBACK_SETTINGS.read_text())
    for key, value in _read(own).items():
        if any(
            re.fullmatch(k, key, re.A) and re.fullmatch(v, value, re.A) for k, v in _KEPT.items()
        ):
            settings[key] = value
    return "".join("[{}]\n{} = {}\n".format(*key.split(".", 1), v) for key, v in settings.items())


def resolve_streams(seconds: float) -> list[pylsl.StreamInfo]:
    """Search for `seconds`, and return every stream that answers."""
    if not _confined:
        return pylsl.resolve_streams(seconds)
    # liblsl asks only this machine, but it listens on every interface, and takes any answer that
    # quotes the hash of its question. A secret in the question keeps others from knowing that hash.
    return pylsl.resolve_bypred(f"uid!='{_SECRET}'", minimum=0, timeout=seconds)


def _own_file() -> str | None:
    """Return the settings file that liblsl would open, looking where it looks, or None."""
    home = os.environ.get("HOME") or os.environ.get("USERPROFILE") or "."
    places = ["lsl_api.cfg", f"{home}/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg"]
    for place in filter(None, [os.environ.get("LSLAPICFG"), *places]):
        if os.path.isfile(place) and os.access(place, os.R_OK):  # noqa: PTH113 - never raises
            return place
    return None


def _read(text: str) -> dict[str, str]:
    """Return an INI text's values by `section.key`."""
    section, values = "", {}
    for line in map(str.strip, text.splitlines()):
        if line.startswith("["):
            section = line[1:].partition("]")[0]
        elif "=" in line and not line.startswith((";", "#")):
            key, _, value = line.partition("=")
            values[f"{section}.{key.strip()}"] = value.strip()
    return values
