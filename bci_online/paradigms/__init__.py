"""The registry of paradigms. Shared code reaches a paradigm only through it.

`base.py` says what a paradigm's folder must hold. Nothing of a paradigm is imported until it is
asked for, so the service, for example, never loads the training code.
"""

from functools import cache
from importlib.metadata import EntryPoints, entry_points
from typing import cast

from bci_online.errors import BciError, listing, quoted
from bci_online.paradigms.base import Paradigm

_BUILT_IN = {
    "imagery": "bci_online.paradigms.imagery",
    "p300": "bci_online.paradigms.p300",
    "ssvep": "bci_online.paradigms.ssvep",
}
# Another installed package adds a paradigm with an entry point `name = its.package` in this group.
_ENTRY_POINT_GROUP = "bci_online.paradigms"

DEFAULT_PARADIGM = next(iter(_BUILT_IN))


@cache
def installed_entry_points() -> EntryPoints:
    """Return every installed package's entry points. Reading them is slow, so it is done once."""
    return cast(EntryPoints, entry_points())  # Python 3.11 gives another class with its `select`.


@cache
def all_paradigms() -> tuple[Paradigm, ...]:
    """Return every registered paradigm, the built-in ones first."""
    entries = installed_entry_points().select(group=_ENTRY_POINT_GROUP)
    added = {entry.name: entry.module for entry in entries}
    packages = _BUILT_IN | {name: added[name] for name in sorted(added.keys() - _BUILT_IN.keys())}
    return tuple(Paradigm(name, package) for name, package in packages.items())


def paradigm_names() -> list[str]:
    """Return the names that `--paradigm` takes."""
    return [paradigm.name for paradigm in all_paradigms()]


def get_paradigm(name: str) -> Paradigm:
    """Return the paradigm of that name, or raise `BciError` with the choices."""
    for paradigm in all_paradigms():
        if paradigm.name == name:
            return paradigm
    raise BciError(
        "bad_setting",
        f"There is no paradigm {quoted(str(name))}. Choose from {listing(paradigm_names())}.",
    )
