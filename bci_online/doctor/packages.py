"""Checking the packages that bci-online and its extras need."""

from __future__ import annotations

import tomllib
from collections.abc import Callable
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.doctor.finding import Finding, describe_error
from bci_online.errors import BciError
from bci_online.libraries import library_cure, numba_cure, public_version

if TYPE_CHECKING:
    from packaging.requirements import Requirement

Announce = Callable[[str], None]  # Is told which package is loading, in case it crashes, or "".

# The module that shows a package to work, where that is not the one of its own name.
_MODULES = {
    "brainflow": "brainflow.board_shim",
    "matplotlib": "matplotlib.figure",
    "mne": "mne.io",
    "python-osc": "pythonosc",
    "python-xlib": "Xlib.display",
    "pywavelets": "pywt",
    "scikit-learn": "sklearn.svm",
    "scipy": "scipy.signal",
    "pyserial": "serial",
}
_CHECKED_APART = ("numba", "pylsl")
_DESKTOP_OBSTACLES = {
    "wayland": ("the desktop runs Wayland", "Choose an X11 (Xorg) session on the login screen."),
    "no_display": ("no display can be used", "Start bci-online from a terminal on the desktop."),
    "no_permission": (
        "macOS does not allow it the keyboard",
        "In System Settings, under Privacy & Security, allow your terminal in Accessibility and in "
        "Input Monitoring. Then open the terminal again.",
    ),
}


def requirements(extra: str | None = None) -> list[Requirement]:
    """Return what the base install needs on this system, or what an extra adds to it."""
    from packaging.requirements import Requirement

    declared = [Requirement(line) for line in _declared()]

    def needed(name: str) -> list[Requirement]:
        return [r for r in declared if not r.marker or r.marker.evaluate({"extra": name})]

    base = needed("")
    return [r for r in needed(extra) if r not in base] if extra else base


def _declared() -> list[str]:
    """Return all requirements. A checkout's own are newer than those that pip noted."""
    path = Path(__file__).parents[2] / "pyproject.toml"
    project = tomllib.loads(path.read_text("utf-8")).get("project", {}) if path.is_file() else {}
    if project.get("name") != "bci-online":
        return metadata.requires("bci-online") or []
    lines = list(project["dependencies"])
    for extra, needs in project["optional-dependencies"].items():
        for need, _, marker in (line.partition(";") for line in needs):
            lines.append(f"{need}; extra == '{extra}'" + (f" and ({marker})" if marker else ""))
    return lines


def check_packages(announce: Announce) -> Finding:
    """Check that each package of the base install is there, is new enough, and loads."""
    try:
        needed = requirements()
    except ImportError:
        return Finding("fault", "packaging is missing.", "Run: python -m pip install packaging")
    return _check(needed, announce)


def load_numpy(announce: Announce) -> None:
    """Load NumPy ahead of a library that imports it, which would otherwise get the blame for it."""
    announce("numpy")
    import_module("numpy")
    announce("")


def check_numba(announce: Announce) -> Finding:
    """Check that numba loads and compiles."""
    versions = {name: public_version(name) for name in ("numba", "llvmlite")}
    load_numpy(announce)
    try:
        import numba

        numba.njit(lambda x: x + 1)(1)
    except Exception as error:
        summary = f"It cannot load or compile ({describe_error(error)})."
        return Finding("fault", summary, numba_cure(error), versions)
    if numba.config.DISABLE_JIT:
        summary = "Its compiler is switched off, so decoding cannot keep up."
        return Finding("fault", summary, "Unset NUMBA_DISABLE_JIT.", versions)
    return Finding("ok", f"It compiles, with llvmlite {versions['llvmlite']}.", details=versions)


def check_extra(announce: Announce, extra: str) -> Finding:
    """Check that an extra is installed and works. A missing one is `absent`, which is no fault."""
    needed = requirements(extra)
    if not needed or not all(public_version(each.name) for each in needed):
        cure = f'If you want it, run: python -m pip install "bci-online[{extra}]"'
        return Finding("absent", "It is not installed.", cure)
    found = _check(needed, announce)
    if found.status != "ok" or extra not in _TRIALS:
        return found
    obstacle = _TRIALS[extra](announce)
    if obstacle is None:
        return found
    summary = f"{found.summary} {obstacle.summary}"
    return Finding(obstacle.status, summary, obstacle.cure, found.details)


def _check(needed: list[Requirement], announce: Announce) -> Finding:
    versions = {each.name: public_version(each.name) for each in needed}
    listed = ", ".join(f"{name} {version}" for name, version in versions.items() if version) + "."
    unfit = [
        each
        for each in needed
        if not (version := versions[each.name])
        or not each.specifier.contains(version, prereleases=True)
    ]
    if unfit:
        faults = ", ".join(
            f"{r.name}{r.specifier} ({versions[r.name] or 'none'} is installed)" for r in unfit
        )
        wanted = " ".join(f'"{each.name}{each.specifier}"' for each in unfit)
        cure = f"Run: python -m pip install --prefer-binary {wanted}"
        return Finding("fault", f"It needs {faults}. It has {listed}", cure, versions)

    # The others import NumPy and SciPy, so they would all get the blame for those.
    for name in sorted(versions, key=lambda name: (name != "numpy", name != "scipy")):
        if name in _CHECKED_APART:
            continue
        announce(name)
        try:
            import_module(_MODULES.get(name, name.replace("-", "_")))
        except Exception as error:
            summary = f"{name} cannot be loaded ({describe_error(error)}). It has {listed}"
            cure = (
                f"{library_cure(name)} Then `python -m pip check` names any package that it lacks."
            )
            return Finding("fault", summary, cure, versions)
    return Finding("ok", listed, details=versions)


def _try_boards(announce: Announce) -> Finding | None:
    """Load BrainFlow's compiled library, which its import does not. No device is looked for."""
    from bci_online.boards.library import load_brainflow

    if not find_spec("brainflow"):  # The extra leaves it out where its wheel would not work.
        cure = "If you want it, build BrainFlow from its source, and install that."
        return Finding("absent", "BrainFlow has no wheel for this processor.", cure)
    announce("brainflow")
    try:
        load_brainflow()
    except (BciError, OSError) as error:
        summary = f"Its drivers cannot be loaded ({describe_error(error)})."
        return Finding("fault", summary, library_cure("brainflow"))
    return None


def _try_desktop(announce: Announce) -> Finding | None:
    """Open the desktop. No key is pressed, and the pointer is not moved."""
    from bci_online.outputs.desktop.opening import open_desktop

    try:
        open_desktop().close()
    except BciError as error:
        if error.code not in _DESKTOP_OBSTACLES:
            raise
        reason, cure = _DESKTOP_OBSTACLES[error.code]
        return Finding("warning", f"It cannot type or point here, because {reason}.", cure)
    return None


_TRIALS = {"boards": _try_boards, "desktop": _try_desktop}
