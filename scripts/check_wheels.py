"""Check that bci-online installs from wheels alone, on each system and Python that it claims.

Run `python scripts/check_wheels.py` after a change of dependencies. It needs uv (`pip install uv`)
and the package index, and it installs nothing. `--others` tries systems that are not claimed.
The exit status is 1 if any system fails.
"""

import argparse
import os
import re
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
PYTHONS = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
EXTRAS = PROJECT["optional-dependencies"]

System = tuple[str, str, str]  # A name, uv's name for the platform, and the version of macOS.
CLAIMED = [
    ("Windows x86-64", "x86_64-pc-windows-msvc", ""),
    ("macOS 12, Apple silicon", "aarch64-apple-darwin", "12.0"),
    ("macOS 12, Intel", "x86_64-apple-darwin", "12.0"),
    ("Linux x86-64, glibc 2.35", "x86_64-manylinux_2_35", ""),
]
UNCLAIMED = {
    ("macOS 12, Intel", "3.14")
}  # The last numba for Intel Macs is older than Python 3.14.
OTHERS = [
    ("Linux x86-64, glibc 2.28", "x86_64-manylinux_2_28", ""),
    ("Linux x86-64, glibc 2.17", "x86_64-manylinux_2_17", ""),
    ("Linux x86-64, musl", "x86_64-unknown-linux-musl", ""),
    ("Linux ARM, glibc 2.35", "aarch64-manylinux_2_35", ""),
    ("Windows ARM", "aarch64-pc-windows-msvc", ""),
]


def requirements(extras: list[str]) -> list[str]:
    """Return what these extras require, following those that name other extras."""
    lines = []
    for line in (line for extra in extras for line in EXTRAS[extra]):
        own = re.fullmatch(rf"{PROJECT['name']}\[(.*)\]", line)
        lines += requirements(re.split(r",\s*", own[1])) if own else [line]
    return lines


def resolve(extras: list[str], system: System, python: str, *flags: str) -> dict[str, str]:
    """Return the version that uv chooses of each package, or raise LookupError with its reason."""
    _, platform, macos = system
    target = ["--python-platform", platform, "--python-version", python]
    done = subprocess.run(
        [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", *target, *flags],
        input="\n".join(PROJECT["dependencies"] + requirements(extras)),
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos or "12.0"},
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode:
        raise LookupError(" ".join(done.stderr.split())[:400])
    return dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", done.stdout))


def fault(extras: list[str], system: System, python: str) -> str | None:
    """Return why these extras need more than Python to install, or None."""
    try:
        wheels = resolve(extras, system, python, "--only-binary", ":all:")
        # pip prefers a newer release's source to an older one's wheel, and then needs a compiler.
        newest = resolve(extras, system, python)
    except LookupError as error:
        return str(error)
    differing = [
        f"{name} {version} for {wheels.get(name, 'none')}"
        for name, version in newest.items()
        if version != wheels.get(name)
    ]
    return f"without --only-binary, pip takes {', '.join(differing)}" if differing else None


def faults(system: System, python: str) -> dict[str, str]:
    """Return why the base install, or each extra, fails. It is empty if they all resolve."""
    if not (together := fault(list(EXTRAS), system, python)):
        return {}  # What resolves together also resolves alone.
    if base := fault([], system, python):
        return {"the base install": base}
    alone = {name: why for name in EXTRAS if (why := fault([name], system, python))}
    return alone or {"the extras together": together}


def main() -> int:
    """Check each system on each Python, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--others", action="store_true", help="try the unclaimed systems instead")
    systems = OTHERS if parser.parse_args().others else CLAIMED
    cases = [(system, python) for system in systems for python in PYTHONS]
    cases = [(system, python) for system, python in cases if (system[0], python) not in UNCLAIMED]
    failed = False
    with ThreadPoolExecutor(4) as pool:  # Most of the time goes in waiting for the index.
        for (system, python), found in zip(
            cases, pool.map(lambda c: faults(*c), cases), strict=True
        ):
            print(f"{system[0]}, Python {python}: {'FAILS' if found else 'ok'}", flush=True)
            for name, why in found.items():
                print(f"    {name}: {why}", flush=True)
            failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
