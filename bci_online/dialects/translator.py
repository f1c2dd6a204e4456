"""Translating any program's markers into our own. Streams and files use the same translator."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bci_online.decoding.markers import class_names, marker_key
from bci_online.dialects import openvibe
from bci_online.dialects.unity import (
    UnityTranslator,
    UnityWindow,
    is_unity,
    read_unity,
    without_target,
)
from bci_online.signals.recording import Dialect, Marker, Recording
from bci_online.speller.markers import Select, read_selection_marker


class Translator:
    """Translates one stream of markers, in order.

    `shape` is a speller's rows and columns, where a layout gives them.
    """

    def __init__(self, dialect: Dialect = "auto", shape: tuple[int, int] | None = None) -> None:
        self.unity = UnityTranslator(dialect == "unity-legacy")
        self.openvibe = openvibe.SpellerTranslator(shape)
        self._dialect = dialect

    def dialect_of(self, text: str) -> Dialect | None:
        """Return the dialect that a marker belongs to, or None if it needs no translation."""
        if self._dialect in ("auto", "unity", "unity-legacy") and is_unity(text):
            return "unity"
        return (
            "openvibe"
            if self._dialect in ("auto", "openvibe") and openvibe.is_openvibe(text)
            else None
        )

    def translate(self, marker: Marker, codes: Mapping[str, str] | None) -> list[Marker]:
        """Take one marker, and return ours that it completes, which may be none or several.

        `codes` are the markers that a model or a user has mapped to classes. Those are not
        translated.
        """
        dialect, key = self.dialect_of(marker.text), marker_key(marker.text)
        claimed = {*map(marker_key, codes), *map(marker_key, codes.values())} if codes else set()
        if dialect is None or key in claimed:
            return [marker]
        if dialect == "unity":
            markers, window = self.unity.translate(marker), read_unity(marker.text)
            if isinstance(window, UnityWindow) and claimed and markers[0].text not in claimed:
                return [markers[0]._replace(text=f"trial {window.seconds:g}")]
            return markers
        if key in openvibe.CLASS_CODES and not claimed & set(openvibe.CLASS_CODES):
            return [marker._replace(text=openvibe.class_for(key, class_names(codes or {})))]
        if key == openvibe.UNKNOWN_CUE:
            return [marker._replace(text="trial")]
        return [marker] if len(key) == 3 else self.openvibe.translate(marker)


def translated(
    recording: Recording,
    codes: Mapping[str, str] | None,
    only_codes: bool = False,
    shape: tuple[int, int] | None = None,
) -> Recording:
    """Return the recording with all its markers translated, and in time order.

    `codes` and `shape` are as for `Translator`. With `only_codes`, no marker but those in `codes`
    becomes a labelled trial.
    """
    recording = _with_aliases(recording, codes or {})
    translator, markers = Translator(recording.dialect, shape), list[Marker]()
    if only_codes and codes and any(code != name for code, name in codes.items()):
        unclaimed = set(openvibe.CLASS_CODES) - set(map(marker_key, codes))
        codes = {code: code for code in unclaimed} | dict(codes)
    # A later target can show where the rows end, and every character must get the same matrix.
    first_pass = Translator(recording.dialect, shape)
    for marker in recording.markers:
        if first_pass.dialect_of(marker.text) == "openvibe":
            first_pass.translate(marker, codes)
    translator.openvibe.learn_from(first_pass.openvibe)
    translator.unity.look_ahead(
        marker for marker in recording.markers if translator.dialect_of(marker.text) == "unity"
    )
    cue = None
    for marker in recording.markers:
        key = marker_key(marker.text)
        if translator.dialect_of(key) == "openvibe":
            # A cue's own duration is how long its arrow shows, not how long the trial lasts.
            if key in openvibe.CLASS_CODES:
                cue, marker = len(markers), marker._replace(seconds=0.0)
            elif key == openvibe.TRIAL_END and cue is not None:
                markers[cue] = markers[cue]._replace(seconds=marker.time - markers[cue].time)
                cue = None
        markers += translator.translate(marker, codes)
    markers += translator.unity.release() + translator.openvibe.release()
    return replace(recording, markers=sorted(markers, key=lambda m: m.time), dialect="none")


def _with_aliases(recording: Recording, codes: Mapping[str, str]) -> Recording:
    """Where a file gives its events both names and codes, use whichever `codes` lists."""
    listed, aliases = set(map(marker_key, codes)), recording.aliases
    if len(listed & set(aliases.values())) <= len(listed & set(aliases)):
        return recording
    # Labels such as 0 and 1 are often made from epochs' codes 1 and 2, and must not pass for them.
    named = {name for code, name in codes.items() if marker_key(code) in aliases.values()}
    if recording.epoched and named != set(codes.values()):
        return recording
    markers = [m._replace(text=aliases.get(marker_key(m.text), m.text)) for m in recording.markers]
    return replace(recording, markers=markers, aliases={})


def without_targets(markers: Sequence[Marker]) -> list[Marker]:
    """Return the markers without anything, in any dialect, that reveals a selection's target."""

    def unlabelled(text: str) -> str:
        marker = read_selection_marker(text)
        return f"select {marker.items}" if isinstance(marker, Select) else without_target(text)

    return [
        m._replace(text=unlabelled(m.text)) for m in markers if not openvibe.tells_target(m.text)
    ]
