"""The result of one check, and the facts about an error that are safe to show."""

import errno
import re
from dataclasses import dataclass, field
from typing import Any, Literal

Status = Literal["ok", "absent", "skipped", "warning", "fault"]

# What loaders and libraries say when they fail. None of these phrases can match a name or a path.
_KNOWN_PHRASES = re.compile(
    r"DLL load failed|or one of its dependencies|invalid ELF header|wrong ELF class|file too short"
    r"|incompatible architecture|undefined symbol|cannot open shared object file"
    r"|binary incompatibility|library file was not found"
    r"|\bGLIBC(XX)?_\d\.\d+(\.\d+)?\b|Numba needs NumPy \d\.\d+ or (less|greater)"
)


@dataclass(frozen=True)
class Finding:
    """What one check found. `cure` says what to do, and `details` has the facts for programs."""

    status: Status
    summary: str
    cure: str | None = None
    details: dict[str, Any] = field(default_factory=dict)


def describe_error(error: BaseException) -> str:
    """Return the kinds and numbers of an error and its causes, without their messages."""
    facts: list[str] = []
    seen: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in seen:
        seen.append(link)
        facts.append(next(k.__name__ for k in type(link).__mro__ if k.__module__ == "builtins"))
        if isinstance(link, OSError):
            if isinstance(number := getattr(link, "winerror", None), int):
                facts.append(f"Windows error {number}")
            elif link.errno and link.errno in errno.errorcode:
                facts.append(errno.errorcode[link.errno])
        facts += [phrase[0] for phrase in _KNOWN_PHRASES.finditer(str(link))]
        link = link.__cause__ or link.__context__
    return ", ".join(fact for fact in dict.fromkeys(facts) if fact != "Exception") or "an error"
