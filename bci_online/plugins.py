"""The registry of plug-ins: other people's estimators, which training can use by name.

A plug-in comes from a package's entry point, or from a call of `register`. Listing them imports
none of them, so a slow or broken one affects only the training that names it. Models never look
here: they hold the arrays that training made of the estimator.
"""

import base64
import pickle
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal

from bci_online.errors import BciError, listing, quoted
from bci_online.input_names import lower_case
from bci_online.paradigms import all_paradigms, installed_entry_points

Kind = Literal["spatial", "selector", "classifier"]  # The key of a recipe that can name it.

_GROUPS: dict[Kind, str] = {
    "spatial": "bci_online.spatial_filters",
    "selector": "bci_online.selectors",
    "classifier": "bci_online.classifiers",
}
_NOUNS = {"spatial": "spatial filter", "selector": "selector", "classifier": "classifier"}
_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,39}")
_OTHER_NAMES = (
    "none",
    "recipe",
    "imported",
    "starter",
)  # They mean something in a recipe or model.


@dataclass(frozen=True)
class Plugin:
    """One plug-in. `load` returns its estimator or the estimator's class, and may raise anything."""

    name: str
    kind: Kind
    load: Callable[[], Any]
    package: str | None = None  # With its version. None if a script registered it.

    def __str__(self) -> str:
        origin = f"from {self.package}" if self.package else "registered in Python"
        return f"{_NOUNS[self.kind]} {quoted(self.name)} ({origin})"


_registered: dict[str, Plugin] = {}
_received: dict[str, Plugin] = {}  # Those that were registered in another process.


def check_new_name(name: str, kind: Kind) -> str:
    """Return a name for `add_plugin` in lower case, or raise `BciError` if it cannot be given."""
    name = lower_case(name)
    if kind not in _GROUPS:
        cause = f"there is no kind {quoted(kind)}; choose from {listing(_GROUPS)}"
    elif not (isinstance(name, str) and _NAME.fullmatch(name)):
        cause = "a name is up to 40 letters a-z, digits, hyphens and underscores"
    elif name in built_in_names():
        cause = "one of bci-online's own methods or stages has that name"
    elif owners := [plugin for plugin in _installed() if plugin.name == name]:
        cause = f"the {owners[0]} has that name"
    else:
        return name
    raise BciError("bad_plugin", f"{quoted(name)} cannot be registered: {cause}.")


def add_plugin(plugin: Plugin) -> None:
    """Add a plug-in for this process. It replaces any that was added under that name before."""
    _registered[plugin.name] = plugin


def plugin_kinds() -> dict[str, Kind]:
    """Return the kind of every plug-in that can be named."""
    return {plugin.name: plugin.kind for plugin in _usable()}


def plugin_names(*kinds: Kind) -> list[str]:
    """Return the names of the plug-ins of these kinds."""
    return sorted({plugin.name for plugin in _usable() if plugin.kind in kinds})


def plugins_among(names: Iterable[str]) -> list[Plugin]:
    """Return the plug-ins that have one of these names."""
    wanted = set(names)
    return [plugin for plugin in _usable() if plugin.name in wanted]


def find_plugin(name: str) -> Plugin:
    """Return the plug-in of that name, or raise `BciError` if there is none, or more than one."""
    found = plugins_among([name])
    if not found:
        raise BciError(
            "bad_plugin",
            f"There is no plug-in {quoted(name)} here. Install its package, or register it.",
        )
    if len(found) > 1:
        raise BciError(
            "bad_plugin",
            f"The {found[0]} and the {found[1]} have the same name. Rename or uninstall one.",
        )
    return found[0]


def clash_warnings(names: Iterable[str]) -> list[str]:
    """Return a warning for each plug-in that one of these built-in names hides."""
    hidden = built_in_names().intersection(names)
    return [
        f"The {plugin} is not used, because bci-online has its own {quoted(plugin.name)}. Rename "
        "its entry point."
        for plugin in _installed()
        if plugin.name in hidden
    ]


@cache
def built_in_names() -> frozenset[str]:
    """Return the names of every paradigm's own methods and stages, which no plug-in can take."""
    options = [paradigm.options for paradigm in all_paradigms()]
    stages = (getattr(each, "STAGE_NAMES", ()) for each in options)
    return frozenset(_OTHER_NAMES).union(*(each.METHODS for each in options), *stages)


def pack_plugins(names: Iterable[str]) -> dict[str, tuple[Kind, str]]:
    """Return those of the named plug-ins that a script registered, as text for another process."""
    packed = {}
    for plugin in plugins_among(names):
        if plugin.package is None:
            import cloudpickle  # Unlike pickle, it can send a class that a notebook defines.

            try:
                data = cloudpickle.dumps(plugin.load())
            except Exception as error:  # Pickling runs the estimator's own code.
                raise BciError(
                    "bad_plugin",
                    f"The {plugin} cannot be sent to another process ({error}). Install it as a "
                    "package with an entry point.",
                ) from error
            packed[plugin.name] = (plugin.kind, base64.b64encode(data).decode())
    return packed


def receive_plugins(packed: Mapping[str, tuple[Kind, str]]) -> None:
    """Add what `pack_plugins` gave. It is code, so it must come from this user's own process."""
    for name, (kind, text) in packed.items():
        _received[name] = Plugin(name, kind, partial(pickle.loads, base64.b64decode(text)))


def _usable() -> list[Plugin]:
    installed = [plugin for plugin in _installed() if plugin.name not in built_in_names()]
    taken = {plugin.name for plugin in installed}
    return installed + [p for p in (_received | _registered).values() if p.name not in taken]


@cache
def _installed() -> tuple[Plugin, ...]:
    return tuple(
        Plugin(
            lower_case(entry.name),
            kind,
            entry.load,
            f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value,
        )
        for kind, group in _GROUPS.items()
        for entry in installed_entry_points().select(group=group)
    )
