"""Finding streams, and choosing one without guessing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pylsl

from bci_online.errors import ConflictError, NotFoundError, listing
from bci_online.signals.overrides import MIN_RATE
from bci_online.signals.roles import StreamRole, stream_role
from bci_online.streams import confinement

SEARCH_SECONDS = 1.0  # liblsl asks its known peers only after half a second.


@dataclass(frozen=True)
class StreamSummary:
    """A stream's description, and what the service can use it for."""

    name: str
    type: str
    channels: int
    rate: float
    host: str
    source_id: str
    role: StreamRole
    usable: bool
    remark: str
    uid: str  # Unlike the source id, no two running streams share it.


@dataclass(frozen=True)
class FoundStream:
    """A stream that answered a search. `info` is what an inlet needs to connect to it."""

    info: pylsl.StreamInfo
    summary: StreamSummary


def find_streams(seconds: float = SEARCH_SECONDS) -> list[FoundStream]:
    """Search the network for `seconds`, and return the streams that answer."""
    infos = confinement.resolve_streams(seconds)
    found = [FoundStream(info, summarise_stream(info)) for info in infos]
    return sorted(found, key=lambda stream: (stream.summary.name, stream.summary.source_id))


def summarise_stream(info: pylsl.StreamInfo) -> StreamSummary:
    """Return a stream's description, and what the service can use it for."""
    rate, channels = info.nominal_srate(), info.channel_count()
    is_text = info.channel_format() == pylsl.cf_string
    role = stream_role(info.type(), channels, rate, is_text, info.source_id())
    too_slow = role == "eeg" and rate < MIN_RATE
    remark = {
        "eeg": f"too slow: under {MIN_RATE:g} Hz" if too_slow else "usable as the amplifier",
        "markers": "usable as markers",
        "output": "a bci-online output",
        "other": "not EEG or markers",
    }[role]
    usable = role in ("eeg", "markers") and not too_slow
    return StreamSummary(
        info.name(),
        info.type(),
        channels,
        rate,
        info.hostname(),
        info.source_id(),
        role,
        usable,
        remark,
        info.uid(),
    )


def describe_streams(streams: Iterable[StreamSummary]) -> str:
    """Return a list of streams for a message, with the host, source id and uid of each."""
    return listing(
        f"'{s.name}' on {s.host} (source id '{s.source_id}', uid {s.uid})" for s in streams
    )


def matching_streams(
    streams: Sequence[FoundStream], role: StreamRole, name: str | None
) -> list[FoundStream]:
    """Return the streams of that name, source id or uid; without a name, all that have the role."""
    if name is None:
        return [s for s in streams if s.summary.role == role and s.summary.usable]
    named = [s for s in streams if name in (s.summary.name, s.summary.source_id, s.summary.uid)]
    # Prefer the right role, because a Muse gives its motion streams the EEG's name. Failing that,
    # accept another type, because the OpenBCI GUI declares its marker channel as EEG.
    matches = [s for s in named if s.summary.role == role] or [
        s for s in named if _could_serve(s, role)
    ]
    if named and not matches:
        what, code, option = _words(role)
        raise ConflictError(
            f"{code}_unusable",
            f"'{name}' is no {what} stream ({named[0].summary.remark}). Name another with {option}.",
        )
    return matches


def choose_stream(
    streams: Sequence[FoundStream], role: StreamRole, name: str | None
) -> FoundStream:
    """Return the only one of `matching_streams`, or raise if there are several or none."""
    what, code, option = _words(role)
    matches = matching_streams(streams, role, name)
    if len(matches) > 1:
        raise ConflictError(
            f"{code}_ambiguous",
            f"Several {what} streams fit: {describe_streams(s.summary for s in matches)}. Choose "
            f"one by name, source id or uid, with {option} or PUT /api/source, or stop the others.",
        )
    if not matches:
        others = listing(f"'{s.summary.name}'" for s in streams if s.summary.role == role)
        wanted = f"No {what} stream" + (f" named '{name}'" if name else "")
        place = "this machine (--lsl-network looks further)" if confinement.is_confined() else None
        cure = "a headset in the console, or its own" if role == "eeg" and not name else "its"
        raise NotFoundError(
            f"{code}_missing",
            f"{wanted} is on {place or 'the network'}. Start {cure} LSL program"
            + (
                f", or choose from {others}."
                if others
                else "; `bci-online streams` lists what is seen."
            ),
        )
    return matches[0]


def _could_serve(stream: FoundStream, role: StreamRole) -> bool:
    """Return whether a stream of another role may be used for this one when the user names it."""
    if role == "markers":
        return stream.summary.role != "output"
    return stream.summary.role == "other" and stream.info.channel_format() != pylsl.cf_string


def _words(role: StreamRole) -> tuple[str, str, str]:
    """Return a role's word in messages, the prefix of its error codes, and its flag."""
    return ("EEG", "stream", "--stream") if role == "eeg" else ("marker", "markers", "--markers")
