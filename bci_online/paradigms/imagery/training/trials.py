"""Which markers are trials, of which class, and how long they last."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from bci_online.decoding.markers import (
    MAX_TRIAL_SECONDS,
    check_classes,
    class_names,
    is_reserved,
    marker_key,
)
from bci_online.decoding.trials import is_bad_annotation
from bci_online.errors import BciError, listing
from bci_online.paradigms import all_paradigms
from bci_online.paradigms.imagery.options import (
    DEFAULT_TRIAL_SECONDS,
    MIN_TRIAL_SECONDS,
    MIN_TRIALS,
    TrainingRequest,
)
from bci_online.signals.recording import Marker, Recording
from bci_online.speller.markers import is_speller_marker


def choose_codes(
    recordings: Sequence[Recording], request: TrainingRequest, warnings: list[str]
) -> dict[str, str]:
    """Return the class of each marker that starts a trial.

    Unless the request names them, every marker that occurs often enough, and has no other meaning,
    is taken as a class. Raise `BciError` if that does not give two classes that occur.
    """
    found = Counter(marker.text for recording in recordings for marker in recording.markers)
    rest = marker_key(request.rest or "")
    codes = request.codes
    if codes is None:
        texts = {marker_key(t): t for t in sorted(found) if t and not _is_never_a_class(t)}
        counts = Counter(marker_key(text) for text in found.elements())
        names = [t for key, t in texts.items() if key != rest and counts[key] >= MIN_TRIALS]
        if len(names) < 2 and any(map(is_speller_marker, found)):
            others = " or ".join(f"--paradigm {name}" for name in _paradigms_that_read(found))
            raise BciError(
                "wrong_paradigm", f"These markers are a speller's, not trials. Give {others}."
            )
        if len(names) < 2:
            raise BciError(
                "too_few_trials",
                f"Too few trials: fewer than two markers occur {MIN_TRIALS} times or more. "
                f"{describe_markers(found)} Record more, or map markers with --classes.",
            )
        codes = check_classes([(name, name) for name in names])
        warnings.append(f"The markers {listing(names)} are taken as classes. --classes sets them.")
    check_classes_and_rest(codes, request.rest)
    present = {marker_key(text) for text in found}
    require_every_class(codes, found)
    unused = [code for code in codes if not {marker_key(code), marker_key(codes[code])} & present]
    if unused:
        warnings.append(f"These markers never occur: {listing(unused)}.")
    return codes


def _is_never_a_class(text: str) -> bool:
    # In a GDF file these mark a trial's start, cross, beep and end, a rejection and a new run.
    gdf_codes = ("768", "781", "785", "786", "800", "1023", "32766")
    return is_reserved(text) or is_bad_annotation(text) or marker_key(text) in gdf_codes


def check_classes_and_rest(codes: Mapping[str, str], rest: str | None) -> None:
    """Raise `BciError` if there are fewer than two classes, or if the rest marker is a class."""
    if len(class_names(codes)) < 2:
        raise BciError("bad_classes", "Two or more classes are needed, as in T1=left,T2=right.")
    if rest and marker_key(rest) in map(marker_key, [*codes, *codes.values()]):
        raise BciError("bad_classes", f"'{rest}' is both rest and a class. Make it one of them.")


def require_every_class(codes: Mapping[str, str], found: Mapping[str, int]) -> None:
    """Raise `BciError` if a class has no marker among `found`, which counts markers by text."""
    present = {marker_key(text) for text in found}
    for name in class_names(codes):
        markers = [code for code in codes if codes[code] == name]
        if not present & {marker_key(text) for text in (name, *markers)}:
            raise BciError(
                "class_missing",
                f"The class '{name}' never occurs: no marker is {' or '.join(markers)}. "
                f"{describe_markers(found)} Correct the classes, or record trials of it.",
            )


def require_enough_trials(counts: Mapping[str, int], explanation: str = "") -> None:
    """Raise `BciError` if a class has too few trials. `explanation` goes into the message."""
    if min(counts.values()) < MIN_TRIALS:
        have = listing(f"{count} of {name}" for name, count in counts.items())
        raise BciError(
            "too_few_trials",
            f"Too few trials: {have}, and each class needs {MIN_TRIALS}. "
            f"{explanation}{' ' if explanation else ''}Record more.",
        )


def describe_markers(found: Mapping[str, int]) -> str:
    """Return a sentence that lists the markers with their counts, the commonest first."""
    if not found:
        return "There are no markers; --events can give a table of them."
    return f"The markers are {listing(f'{t} ({n})' for t, n in Counter(found).most_common())}."


def choose_trial_seconds(
    cues: Sequence[Sequence[Marker]], requested: float | None, warnings: list[str]
) -> float:
    """Return the length of a trial in seconds, given each recording's trial markers.

    It is the requested length, or else the lower quartile of the markers' durations, or else the
    default. A warning is added if trials of that length overlap.
    """
    seconds = requested
    if seconds is None:
        durations = sorted(marker.seconds for markers in cues for marker in markers)
        usual = math.floor(durations[len(durations) // 4] * 10 + 1e-6) / 10 if durations else 0
        if MIN_TRIAL_SECONDS <= usual <= MAX_TRIAL_SECONDS:
            seconds = usual
        else:
            seconds = DEFAULT_TRIAL_SECONDS
            warnings.append(f"Trials are taken to last {seconds:g} s. --trial-seconds sets that.")
    overlaps = sum(b.time - a.time < seconds - 0.1 for run in cues for a, b in pairwise(run))
    if overlaps:
        warnings.append(
            f"{overlaps} trials of {seconds:g} s run into the next. Check their length."
        )
    return seconds


def _paradigms_that_read(texts: Collection[str]) -> list[str]:
    """Return the names of the paradigms that understand the most of these markers."""
    counts = {
        paradigm.name: sum(bool(paradigm.markers.parse_marker(text, {})) for text in texts)
        for paradigm in all_paradigms()
    }
    return [name for name, count in counts.items() if count == max(counts.values())]
