"""What to do, on each system, when a compiled library does not load."""

import os
import re
import sysconfig

VISUAL_CPP_CURE = (
    "Install or update Microsoft's Visual C++ Redistributable, from "
    "https://aka.ms/vs/17/release/vc_redist.x64.exe."
)
# Python's own build counts, not the processor: Windows on ARM also runs an x86-64 Python.
_PLATFORM = sysconfig.get_platform()


def library_cure(*packages: str, platform: str = _PLATFORM) -> str:
    """Return the cure for packages that are installed and do not load.

    `platform` is as `sysconfig.get_platform` gives it, such as `win-amd64` or `linux-aarch64`.
    """
    wanted = " ".join(map(_as_installed, packages))
    command = f"python -m pip install --force-reinstall --no-deps {wanted}"
    if platform in ("win32", "win-arm64"):
        return "Install the 64-bit Python for x86-64 (AMD64), and install bci-online with that."
    if platform.startswith("win"):
        return f"{VISUAL_CPP_CURE} If that does not help, run: {command}"
    return f"Run: {command}"


def liblsl_cure(platform: str = _PLATFORM) -> str:
    """Return the cure for a liblsl that does not load. `platform` is as for `library_cure`."""
    if os.environ.get("PYLSL_LIB"):
        cure = (
            "Point PYLSL_LIB at a liblsl of version 1.17.7 or later for this system, or unset it."
        )
        return f"{cure} {VISUAL_CPP_CURE}" if platform == "win-amd64" else cure
    if platform.startswith(("win", "macosx")):
        return library_cure("pylsl", platform=platform)
    return (
        "On Linux, pylsl brings it only for x86-64 with glibc 2.35 or later. Elsewhere, install "
        "conda-forge's liblsl or build https://github.com/sccn/liblsl, and set PYLSL_LIB to the "
        "path of liblsl.so."
    )


def numba_cure(error: BaseException | None = None, platform: str = _PLATFORM) -> str:
    """Return the cure for a numba that raised `error` as it loaded, or that crashed."""
    if isinstance(error, ModuleNotFoundError) or re.search("Numba (needs|requires)", str(error)):
        # pip then fetches the releases of NumPy and llvmlite that this numba works with.
        return f"Run: python -m pip install --only-binary :all: {_as_installed('numba')}"
    return library_cure("numba", "llvmlite", platform=platform)


def public_version(package: str) -> str | None:
    """Return an installed package's version, without a local part such as `+mine`, or None."""
    from importlib import metadata  # Late: it takes a while to import.

    try:
        found = re.match(r"[\d.]*\d(\.?(a|b|rc|post|dev)\d+)*", metadata.version(package) or "")
    except (metadata.PackageNotFoundError, KeyError):
        return None
    return found[0] if found else None


def _as_installed(package: str) -> str:
    """Return a requirement for the installed release, since the newest may not fit the others."""
    version = public_version(package)
    return f"{package}=={version}" if version else package
