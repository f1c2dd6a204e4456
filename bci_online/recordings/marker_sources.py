"""Merging the markers of a file's columns, trigger channels and streams, each event once."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bci_online.decoding.markers import marker_key
from bci_online.decoding.trials import is_bad_annotation
from bci_online.dialects.openvibe import is_openvibe
from bci_online.errors import listing
from bci_online.signals.recording import Marker

# Two sources stamp one event a little apart. Markers with the same text may be further apart, if
# both sources' markers are too sparse to be confused.
_SAME_MOMENT_SECONDS = 0.05
_MAX_COPY_SECONDS = 0.2
_MIN_MATCHING_SHARE = 0.8
_MIN_COUNTER_EVENTS = 8
_COUNTER_NAME = re.compile(r"(?i)(id|number|num|no|nr|seq\w*|#)$")
_CODE = re.compile(r"-?\d+(\.\d+)?")
_NAME_AFTER_KIND = re.compile(
    r"(?i)(?:marker|trigger|trig|event|stim|cue|label|class)[\s_.:-]+([^\W\d].*)"
)


class MarkerSource(NamedTuple):
    """The markers of one column, channel or stream, and its name for messages."""

    name: str
    markers: list[Marker]
    fallback: bool = False  # Read it only if no other channel has events.


class MergedMarkers(NamedTuple):
    """The markers of several sources, and the other code that the file has for some texts."""

    markers: list[Marker]
    aliases: dict[str, str]


def merge_sources(sources: Iterable[MarkerSource], warnings: list[str]) -> MergedMarkers:
    """Return the markers of all sources, with an event that several of them hold given once.

    Where one source has codes for what another has names, such as 1 and `left`, the names are
    kept. Of two copies of a marker, the longer duration is kept.
    """
    merged: list[Marker] = []
    aliases: dict[str, str] = {}
    for source in sorted(sources, key=lambda source: _has_only_codes(source.markers)):
        names = _names_for_codes(source.markers, merged)
        markers = [m._replace(text=names.get(marker_key(m.text), m.text)) for m in source.markers]
        copies = _find_copies(markers, merged)
        for copy, original in copies.items():
            if markers[copy].seconds > merged[original].seconds:
                merged[original] = merged[original]._replace(seconds=markers[copy].seconds)
        merged += [marker for i, marker in enumerate(markers) if i not in copies]
        aliases |= {marker_key(name): code for code, name in names.items()}
        if copies:
            pairs = listing(f"{code} to {name}" for code, name in sorted(names.items()))
            warnings.append(
                f"{len(copies)} markers of {source.name} are in the file twice, and are counted "
                "once." + f" Its codes are renamed ({pairs}); --classes takes either." * bool(names)
            )
    return MergedMarkers(merged, aliases)


def choose_channels(channels: Sequence[MarkerSource], warnings: list[str]) -> list[MarkerSource]:
    """Return the marker channels or columns to read, with codes that cannot be confused.

    Counters, and single lines that a channel of codes repeats, are passed over. Where two channels
    use one code for different events, the markers of the later one are named after it; if both are
    lines with a single code, so are those of the earlier one. A warning says what was done.
    """
    channels = [channel for channel in channels if channel.markers]
    used = []
    for channel in channels:
        if reason := _reason_to_pass_over(channel, [c for c in channels if c is not channel]):
            warnings.append(f"The channel {channel.name} is passed over {reason}.")
        else:
            used.append(channel)
    used.sort(key=_is_line)
    result = []
    for i, channel in enumerate(used):
        rivals = used[:i] + used[i + 1 :] * _is_line(channel)
        if any(_codes_clash(channel, rival) for rival in rivals):
            channel = _named_after_channel(channel)
            warnings.append(
                f"The channel {channel.name} shares a code with another, so its markers are "
                f"called {listing(dict.fromkeys(m.text for m in channel.markers), 4)}."
            )
        result.append(channel)
    if len(used) > 1:
        warnings.append(f"Markers are read from each of {listing(c.name for c in used)}.")
    return result


def name_after_kind(label: str) -> str | None:
    """Return `left` for a label such as `marker_left`, and None for one without such a name."""
    match = _NAME_AFTER_KIND.fullmatch(label)
    return match[1] if match else None


def _reason_to_pass_over(channel: MarkerSource, others: Sequence[MarkerSource]) -> str | None:
    if channel.fallback and any(not other.fallback for other in others):
        return "for the file's markers"
    if _is_counter(channel, alone=not others):
        return "because it only counts events"
    # Neuromag's STI001 to STI016 are the bits of STI101.
    if _is_line(channel) and channel.name[-1:].isdigit():
        for other in others:
            together = len({i for i, _ in simultaneous(channel.markers, other.markers)})
            if not _is_line(other) and together == len(channel.markers):
                return f"because {other.name} has its events"
    return None


def _is_counter(channel: MarkerSource, alone: bool) -> bool:
    """Tell whether a channel numbers the events. A file's only channel needs both signs of it."""
    if not _has_only_codes(channel.markers):
        return False
    steps = [float(b.text) - float(a.text) for a, b in pairwise(sorted(channel.markers))]
    by_values = len(steps) + 1 >= _MIN_COUNTER_EVENTS and set(steps) == {1}
    by_name = bool(_COUNTER_NAME.search(channel.name)) and len(steps) > 1 and min(steps) > 0
    return (by_values and by_name) if alone else (by_values or by_name)


def _has_only_codes(markers: Sequence[Marker]) -> bool:
    return all(_CODE.fullmatch(text) for text in {marker.text for marker in markers})


def _is_line(channel: MarkerSource) -> bool:
    """Tell whether a channel is only ever off or on, with a single code."""
    return len({m.text for m in channel.markers}) == 1 and _has_only_codes(channel.markers)


def _codes_clash(first: MarkerSource, second: MarkerSource) -> bool:
    """Tell whether two channels use one code for different events."""
    shared = {m.text for m in first.markers} & {m.text for m in second.markers}
    shared = set(filter(_CODE.fullmatch, shared))
    if not shared or _names_for_codes(first.markers, second.markers):
        return False
    ours, theirs = ([m for m in c.markers if m.text in shared] for c in (first, second))
    # A label column marks only a change of class, so it may have fewer events than it agrees with.
    expected = (max if _is_line(first) or _is_line(second) else min)(len(ours), len(theirs))
    return len(_find_copies(ours, theirs)) < _MIN_MATCHING_SHARE * expected


def _named_after_channel(channel: MarkerSource) -> MarkerSource:
    if _is_line(channel):
        text = name_after_kind(channel.name) or channel.name
        return channel._replace(markers=[m._replace(text=text) for m in channel.markers])
    markers = [
        m._replace(text=f"{channel.name}/{m.text}") if _CODE.fullmatch(m.text) else m
        for m in channel.markers
    ]
    return channel._replace(markers=markers)


def _names_for_codes(markers: Sequence[Marker], held: Sequence[Marker]) -> dict[str, str]:
    """Map each code among `markers` to the text in `held` that marks the very same events.

    The result is empty unless at least two codes pair off with a text of their own.
    """
    codes = [m for m in markers if _CODE.fullmatch(marker_key(m.text)) and not is_openvibe(m.text)]
    held = [marker for marker in held if not is_bad_annotation(marker.text)] if codes else []
    pairs = Counter((marker_key(codes[i].text), held[j].text) for i, j in simultaneous(codes, held))
    code_counts = Counter(marker_key(marker.text) for marker in codes)
    name_counts = Counter(marker.text for marker in held)
    names = {
        code: name
        for (code, name), count in pairs.items()
        if count >= max(_MIN_MATCHING_SHARE * max(code_counts[code], name_counts[name]), 2)
    }
    # A code that ever comes with the name of another is not just its own name's second spelling.
    for code, name in pairs:
        if code in names and name != names[code] and name in names.values():
            return {}
    differ = any(code != marker_key(name) for code, name in names.items())
    return names if differ and len(set(names.values())) == len(names) > 1 else {}


def simultaneous(first: Sequence[Marker], second: Sequence[Marker]) -> list[tuple[int, int]]:
    """Return the index pairs of markers that are at the same moment, up to four for each."""
    order = np.argsort([marker.time for marker in second])
    times, wanted = np.array([second[j].time for j in order]), np.array([m.time for m in first])
    starts = np.searchsorted(times, wanted - _SAME_MOMENT_SECONDS)
    stops = np.minimum(np.searchsorted(times, wanted + _SAME_MOMENT_SECONDS, "right"), starts + 4)
    return [(i, int(j)) for i in range(len(first)) for j in order[starts[i] : stops[i]]]


def _find_copies(markers: Sequence[Marker], held: Sequence[Marker]) -> dict[int, int]:
    """Map the index of each marker that `held` has too, at nearly the same time, to that there."""
    if not held:
        return {}
    spacing = min(_shortest_spacing(markers), _shortest_spacing(held))
    tolerance = min(max(spacing / 2, _SAME_MOMENT_SECONDS), _MAX_COPY_SECONDS)
    unmatched = defaultdict(list)  # By text, with the earliest last.
    for j in sorted(range(len(held)), key=lambda j: -held[j].time):
        unmatched[marker_key(held[j].text)].append(j)
    copies = {}
    for i in sorted(range(len(markers)), key=lambda i: markers[i].time):
        same = unmatched[marker_key(markers[i].text)]
        while same and held[same[-1]].time < markers[i].time - tolerance:
            same.pop()
        if same and held[same[-1]].time <= markers[i].time + tolerance:
            copies[i] = same.pop()
    return copies


def _shortest_spacing(markers: Sequence[Marker]) -> float:
    """Return the shortest time between two markers with the same text, in seconds."""
    keyed = sorted((marker_key(marker.text), marker.time) for marker in markers)
    return min((b[1] - a[1] for a, b in pairwise(keyed) if a[0] == b[0]), default=np.inf)
