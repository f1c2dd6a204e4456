"""The `demo` command."""

from contextlib import suppress
from typing import Annotated

from typer import Option

from bci_online.cli import options
from bci_online.service.engine.interpreter import keep_heap_small
from bci_online.streams.setup import keep_on_this_machine, load_liblsl


def demo(
    paradigm: Annotated[
        options.Paradigm | None,
        Option(help="The kind of interface to open on. Without it, the console offers them all."),
    ] = None,
    headless: Annotated[
        bool,
        Option("--headless", help="Decode a few trials, print accuracy and latency, and exit."),
    ] = False,
    port: options.Port = None,
) -> None:
    """Run a simulated amplifier and the service together. LSL stays on this machine."""
    keep_heap_small()
    keep_on_this_machine()
    load_liblsl()
    from bci_online.cli.demo_run import run_headless, run_open

    if headless:
        run_headless(paradigm or options.DEFAULT, port or 0)
    else:
        with suppress(KeyboardInterrupt):
            run_open(paradigm, 8000 if port is None else port)
