"""Checking the release, Python and the operating system."""

import json
import platform
import re
import sys
import sysconfig
from contextlib import suppress
from importlib import metadata

from bci_online.doctor.finding import Finding
from bci_online.libraries import library_cure
from bci_online.version import __version__


def check_system() -> Finding:
    """Return the versions of bci-online, Python and the system."""
    build = sysconfig.get_platform()
    facts = {
        "bci_online": __version__,
        "commit": _commit(),
        "python": "{}.{}.{}".format(*sys.version_info),
        "python_platform": build,
        "virtual_environment": sys.prefix != sys.base_prefix,
        "system": _system(),
    }
    commit = f" ({facts['commit']})" if facts["commit"] else ""
    summary = f"bci-online {__version__}{commit}, Python {facts['python']} for {build}, {facts['system']}."
    if build in ("win32", "win-arm64"):
        return Finding(
            "warning", f"{summary} Some libraries lack wheels for it.", library_cure(), facts
        )
    return Finding("ok", summary, details=facts)


def _system() -> str:
    """Return the system and its version's numbers. A kernel's full version may name its builder."""
    if sys.platform == "win32":
        return "Windows {}.{}.{}".format(*sys.getwindowsversion())
    if sys.platform == "darwin":
        return f"macOS {platform.mac_ver()[0]} on {platform.machine()}"
    kernel = ".".join(re.findall(r"\d+", platform.release())[:2])
    return (
        f"{platform.system()} {kernel} with {' '.join(platform.libc_ver()).strip() or 'no glibc'}"
    )


def _commit() -> str | None:
    """Return the commit that pip installed from a git URL, or None. The URL is left out."""
    with suppress(metadata.PackageNotFoundError, OSError, ValueError, KeyError, TypeError):
        origin = json.loads(metadata.distribution("bci-online").read_text("direct_url.json") or "")
        if re.fullmatch("[0-9a-f]+", commit := origin["vcs_info"]["commit_id"]):
            return commit[:10]
    return None
