"""Writing the benchmarks' tables into the docs."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def publish(name: str, table: str, with_machine: bool = False) -> None:
    """Print a table, and write it after the comment `<!-- name -->` in the docs."""
    text = f"{table}\n\n{machine()}" if with_machine else table
    print(text, end="\n\n", flush=True)
    [page] = [page for page in DOCS.glob("*.md") if f"<!-- {name} -->" in page.read_text("utf-8")]
    place = rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)"
    page.write_text(re.sub(place, lambda _: f"{text}\n", page.read_text("utf-8"), count=1), "utf-8")


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    """Return the header and the rows as a Markdown table."""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def microseconds(seconds: float) -> str:
    """Return a time in seconds as text in microseconds."""
    return f"{seconds * 1e6:,.{int(seconds < 1e-5)}f} µs"


def machine() -> str:
    """Return a sentence that names this machine's processor, system and library versions."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    libraries = ("numpy", "numba", "scipy", "scikit-learn", "mne", "pyriemann")
    return (
        f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}, {platform.system()}, "
        f"Python {platform.python_version()}, {', '.join(f'{name} {version(name)}' for name in libraries)}."
    )
