"""Checking that liblsl loads, and that a stream which is sent here is found here."""

import os
import re
import secrets
import sys
from collections import Counter

from bci_online.doctor.finding import Finding, describe_error
from bci_online.doctor.packages import Announce, load_numpy
from bci_online.errors import BciError
from bci_online.libraries import liblsl_cure
from bci_online.signals.roles import OUTPUT_ID_PREFIX, stream_role
from bci_online.streams.setup import load_liblsl

PROBE_NAME = "bci-online-doctor"

_SEARCHES_SECONDS = (1.0, 2.0, 5.0)
_TRANSFER_SECONDS = 5.0
_OLDEST_LIBLSL = 117  # The first that can be kept on this machine without a settings file.
_REJECTION = re.compile(r"Error (parsing|trying to load) config file")
_REJECTED_PART = re.compile(
    r"': '.*?(in line \d+|ResolveScope|IPv6|log\.level|Duplicate key).*rolling back"
)


def check_liblsl(announce: Announce) -> Finding:
    """Check that liblsl loads, and have it read its settings, which sends nothing."""
    load_numpy(announce)
    try:
        load_liblsl()
    except BciError as error:
        if error.code == "lsl_settings":
            summary = "LSLAPICFG names a file that cannot be read."
            return Finding("fault", summary, "Correct that variable, or unset it.")
        return Finding("fault", f"It cannot be loaded ({describe_error(error)}).", liblsl_cure())
    import pylsl

    pylsl.protocol_version()  # This is its first use, at which it reads them.
    number = pylsl.library_version()
    version = f"{number // 100}.{number % 100}"
    variables = [name for name in ("LSLAPICFG", "PYLSL_LIB") if os.environ.get(name)]
    details = {"version": version, "variables": variables}
    summary = f"Version {version} loads" + (
        f", with {' and '.join(variables)} set." if variables else "."
    )
    if number < _OLDEST_LIBLSL:
        summary += " It is too old for --send keyboard and --send pointer."
        return Finding("warning", summary, liblsl_cure(), details)
    return Finding("ok", summary, details=details)


def rejected_settings(log: str) -> Finding | None:
    """Return a fault if liblsl's log says that it rejected its settings, which it only logs."""
    if not _REJECTION.search(log):
        return None
    part = _REJECTED_PART.search(log)
    return Finding(
        "fault",
        f"It rejects its settings file{f' ({part[1]})' if part else ''}. It would use its "
        "defaults, which search the whole network.",
        "Correct the file, and save it as UTF-8 without a byte-order mark. It is the one that "
        "LSLAPICFG names, or else lsl_api.cfg in the current folder, in lsl_api in your home folder, "
        "or in /etc/lsl_api.",
    )


def check_stream(announce: Announce) -> Finding:
    """Send a stream, search for it as the service would, and take a sample from it."""
    load_liblsl()
    import pylsl

    # Not `streams.discovery`, which needs numba.
    from bci_online.streams.confinement import resolve_streams

    # A service never takes a stream with this prefix. To other programs, two channels of numbers
    # with no rate look like neither EEG nor markers.
    source_id = f"{OUTPUT_ID_PREFIX}doctor:{secrets.token_hex(8)}"
    info = pylsl.StreamInfo(PROBE_NAME, "Diagnostic", 2, 0, pylsl.cf_int32, source_id)
    try:
        outlet = pylsl.StreamOutlet(info)
    except RuntimeError:
        cure = "Close some LSL programs, and check the [ports] of LSL's settings file."
        return Finding("fault", "No stream can be sent, because no port can be opened.", cure)

    for seconds in _SEARCHES_SECONDS:
        streams = resolve_streams(seconds)
        if ours := [each for each in streams if each.source_id() == source_id]:
            break
    else:
        return Finding("fault", "A stream that is sent here is not found here.", _network_cure())

    try:
        inlet = pylsl.StreamInlet(ours[0], recover=False)
        inlet.open_stream(_TRANSFER_SECONDS)
        outlet.wait_for_consumers(_TRANSFER_SECONDS)
        outlet.push_sample([1, 2])
        arrived = inlet.pull_sample(_TRANSFER_SECONDS)[0] == [1, 2]
    except (RuntimeError, TimeoutError):
        arrived = False
    if not arrived:
        summary = "A stream that is sent here is found, but its samples do not arrive."
        return Finding("fault", summary, _network_cure())
    roles = Counter(
        stream_role(
            s.type(),
            s.channel_count(),
            s.nominal_srate(),
            s.channel_format() == pylsl.cf_string,
            s.source_id(),
        )
        for s in streams
    )
    return Finding(
        "ok",
        "A stream that is sent here is found and read. Also in sight: "
        f"{roles['eeg']} of EEG, and {roles['markers']} of markers.",
        details={"eeg_streams": roles["eeg"], "marker_streams": roles["markers"]},
    )


def _network_cure() -> str:
    allow = {
        "win32": "In Windows Security, allow Python through the firewall.",
        "darwin": "In System Settings, allow your terminal under Local Network, and Python in the firewall.",
    }.get(
        sys.platform, "Allow UDP port 16571, and TCP and UDP ports 16572 to 16604, in the firewall."
    )
    return (
        f"{allow} Switch off any VPN, and check LSL's settings file if you have one. If all your "
        "programs run on this machine, set LSLAPICFG for each to the package's streams/loopback.cfg."
    )
