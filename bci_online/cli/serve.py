"""The `serve` command."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from bci_online.cli import boards, options
from bci_online.cli.stopping import stop_cleanly_on_hangup
from bci_online.cli.terminal import ring_bell, say

_DESKTOP_NOTICE = (
    "The EEG now controls this computer. It waits while you use the keyboard or mouse, and pauses if "
    "you press Esc three times.\n"
)
_CONFINED_LSL = "LSL streams are taken from this machine only. --lsl-network lifts that."


@options.with_groups
def serve(
    stream: Annotated[
        str | None, Option(metavar="NAME", help="The EEG stream. [default: the only one]")
    ] = None,
    board: Annotated[
        str | None, Option(metavar="NAME", help="Read this headset directly; `boards` lists them.")
    ] = None,
    serial_port: boards.SerialPort = None,
    mac_address: boards.MacAddress = None,
    serial_number: boards.SerialNumber = None,
    ip_address: boards.IpAddress = None,
    ip_port: boards.IpPort = None,
    playback_file: boards.PlaybackFile = None,
    master_board: boards.MasterBoard = None,
    markers: Annotated[
        str | None,
        Option(metavar="NAME", help="The marker stream, or 'none'. [default: the only one]"),
    ] = None,
    model: Annotated[
        str | None, Option(metavar="FILE_OR_ID", help="The model. [default: the last active one]")
    ] = None,
    paradigm: Annotated[
        options.Paradigm | None,
        Option(help="Start with no calibration, unless a model of this paradigm is active."),
    ] = None,
    user: Annotated[
        str | None,
        Option(metavar="NAME", help="Who wears the headset. What is learned is kept for them."),
    ] = None,
    learn_words: Annotated[
        bool | None,
        Option(
            "--learn-words/--no-learn-words",
            help="Learn and keep the words that each user types. [default: on]",
        ),
    ] = None,
    language_model: Annotated[
        str | None,
        Option(
            metavar="NAME_OR_FOLDER",
            help="A neural model for the speller's English, such as distilbert/distilgpt2.",
        ),
    ] = None,
    output: Annotated[
        str | None,
        Option(metavar="NAME", help="The name of the decisions' LSL stream. [default: bci-online]"),
    ] = None,
    emit: Annotated[
        str | None,
        Option(
            metavar="KINDS",
            help="The decisions to send on it, among command,trial,selection. [default: all]",
        ),
    ] = None,
    send: Annotated[
        list[str] | None,
        Option(
            metavar="TARGET", help="Also send to keyboard, pointer or osc://HOST:PORT. Repeatable."
        ),
    ] = None,
    keys: Annotated[
        str | None, Option(metavar="left=a,...", help="The key that each command presses.")
    ] = None,
    key_seconds: Annotated[
        float | None, Option(metavar="S", help="How long a command holds its key. [default: 0.1]")
    ] = None,
    pointer_speed: Annotated[
        float | None,
        Option(metavar="PIXELS", help="The pointer's top speed a second. [default: 250]"),
    ] = None,
    dwell_seconds: Annotated[
        float | None,
        Option(
            metavar="S",
            help="Click once the pointer has rested so long; 0 is never. [default: 2, unless a "
            "class or item is named click]",
        ),
    ] = None,
    lsl_network: Annotated[
        bool | None,
        Option(
            "--lsl-network/--no-lsl-network",
            help="Take LSL streams from other machines even with the keyboard or pointer on. "
            "Anyone on the network could then type here.",
            show_default=False,
        ),
    ] = None,
    host: Annotated[
        str | None, Option(metavar="H", help="The address to listen on. [default: 127.0.0.1]")
    ] = None,
    port: options.Port = None,
    token: Annotated[
        str | None,
        Option(
            metavar="SECRET",
            help="The secret that clients must send. Required unless --host is loopback.",
        ),
    ] = None,
    allowed_origins: Annotated[
        str | None,
        Option(metavar="URL,...", help="The origins of other web pages that may use the API."),
    ] = None,
    home: options.Home = None,
    config: Annotated[
        Path | None,
        Option(metavar="FILE", envvar="BCI_ONLINE_CONFIG", help="A TOML file of settings."),
    ] = None,
    *,
    signal: options.Group,
    decoding: options.Group,
) -> None:
    """Run the service. It waits for an amplifier and a model.

    Every option can also be set by a key in the --config file or, but for --send and --lsl-network,
    by a BCI_ONLINE_* environment variable.
    """
    flags = {
        name: value
        for name, value in locals().items()
        if name not in ("config", "signal", "decoding")
    }
    with suppress(KeyboardInterrupt):
        from bci_online.service.startup import OPEN_LSL, prepare

        settings = prepare(flags | signal | decoding, config)
        from bci_online.api.server import serving_with
        from bci_online.service.service import Service

        if settings.controls_desktop:
            stop_cleanly_on_hangup()
        with serving_with(Service, settings) as (service, address):
            if settings.controls_desktop:
                reach = f"Warning: {OPEN_LSL}" if settings.lsl_network else _CONFINED_LSL
                say(_DESKTOP_NOTICE + reach)
            say(
                f"Serving on {address} with data in {settings.home}.\n"
                "Open that address for the console, or its /docs for the API. Ctrl-C stops."
            )
            while True:
                time.sleep(1)
                if service.speller.calling:  # The console may be closed, or muted by its browser.
                    ring_bell()
    say("Stopped.")
