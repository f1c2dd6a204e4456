"""Running all the checks, and writing their report."""

import json
import os
import sys
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace

from bci_online.doctor import lsl, packages, storage
from bci_online.doctor.child import Outcome, run_in_child
from bci_online.doctor.finding import Finding
from bci_online.doctor.system import check_system
from bci_online.libraries import liblsl_cure, library_cure, numba_cure

EXTRAS = ("boards", "desktop", "language", "cluster")

_USUAL_CURE = (
    "Mend any fault above. If there is none, install bci-online into a new virtual environment."
)
_WIDTH = 100
_INDENT = " " * 22


def checkup(home: str | None = None, config: str | None = None) -> Iterator[tuple[str, Finding]]:
    """Yield each check's name and what it found. `home` and `config` are as for `serve`."""
    yield "system", check_system()
    base = _finding(run_in_child(packages.check_packages))
    yield "packages", base
    numba = _finding(run_in_child(packages.check_numba), numba_cure())
    yield "numba", numba

    outcome = run_in_child(lsl.check_liblsl)
    liblsl = lsl.rejected_settings(outcome.log) or _finding(outcome, liblsl_cure())
    yield "liblsl", liblsl
    if liblsl.status == "fault":  # With rejected settings, a stream would go to the whole network.
        yield "stream", Finding("skipped", "No stream was sent, because of liblsl's fault.")
    else:
        yield "stream", _finding(run_in_child(lsl.check_stream))

    places = (home or "", config or os.environ.get("BCI_ONLINE_CONFIG", ""))
    outcome = run_in_child(storage.check_settings, *places)
    settings = _finding(outcome)
    if not outcome.finding and "fault" in (base.status, numba.status):
        settings = Finding("skipped", "They cannot be read until the faults above are mended.")
    yield "settings", settings
    cure = "Mend any fault above. If it is on a network drive, choose a local one with --home."
    yield "data_folder", _finding(run_in_child(storage.check_data_folder, *places), cure)

    for extra in EXTRAS:
        found = _finding(run_in_child(packages.check_extra, extra))
        needed = extra in settings.details.get("extras_needed", ())
        if needed and found.status != "ok":
            found = replace(found, status="fault", summary=f"{found.summary} The settings need it.")
        yield extra, found


def print_checkup(
    show: Callable[[str], None], as_json: bool, home: str | None = None, config: str | None = None
) -> int:
    """Pass the report to `show`, and return the exit status: 1 if there is a fault, else 0."""
    checks = {}
    for name, finding in checkup(home, config):
        checks[name] = finding
        if not as_json:
            show(_as_text(name, finding))
    faults = [name for name, finding in checks.items() if finding.status == "fault"]
    if as_json:
        results = {name: asdict(finding) for name, finding in checks.items()}
        show(json.dumps({"ok": not faults, "checks": results}, indent=2))
    else:
        if sys.prefix != sys.base_prefix and "VIRTUAL_ENV" not in os.environ:
            show("\nActivate this virtual environment before a cure, so that `python` is its own.")
        show(f"\nFaults: {', '.join(faults)}." if faults else "\nNo fault was found.")
    return 1 if faults else 0


def _finding(outcome: Outcome, cure: str = _USUAL_CURE) -> Finding:
    """Return a check's own finding, or a fault if it gave none."""
    if outcome.finding:
        return outcome.finding
    if outcome.package:
        summary = f"The check {outcome.failure} after it began to load {outcome.package}."
        return Finding("fault", summary, library_cure(outcome.package))
    return Finding("fault", f"The check {outcome.failure}.", cure)


def _as_text(name: str, finding: Finding) -> str:
    status = finding.status.upper() if finding.status == "fault" else finding.status
    head = f"{status:<9}{name:<13}"
    text = textwrap.fill(
        finding.summary,
        _WIDTH,
        initial_indent=head,
        subsequent_indent=_INDENT,
        break_on_hyphens=False,
    )
    # A cure stays on one line, so that its command can be copied.
    return f"{text}\n{_INDENT}{finding.cure}" if finding.cure else text
