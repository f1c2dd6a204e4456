"""Running recordings through a model, for its decisions or for a score."""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from bci_online.decoding.decoder import Decision
from bci_online.decoding.settings import DecoderSettings
from bci_online.decoding.trials import describe_left_out
from bci_online.dialects.for_model import with_model_markers
from bci_online.errors import BciError
from bci_online.files import check_model_target, read_bytes
from bci_online.model.evaluation import Evaluation
from bci_online.model.input_adapter import InputAdapter
from bci_online.model.model import Model
from bci_online.model.playback import Playback
from bci_online.model.saving import after_recording, learner_of
from bci_online.model.seen import SeenEeg
from bci_online.operations.inputs import Options, class_codes, read_each, read_one
from bci_online.operations.listener import Listener
from bci_online.paradigms import get_paradigm
from bci_online.signals.recording import Recording
from bci_online.speller.layout import find_layout


class Decoding:
    """A model with its settings, ready to decode or to evaluate recordings.

    `source` holds the options for reading them, and `classes` maps their markers to its classes.
    """

    def __init__(
        self,
        model: Model,
        settings: DecoderSettings,
        classes: object,
        source: Options,
        listener: Listener,
    ) -> None:
        self._model, self._settings, self._source = model, settings, source
        self._listener = listener
        self._codes = class_codes(classes, model.paradigm)
        self.saved: Model | None = None  # The model that `save_learned` wrote.
        if model.at_chance:
            listener.warn(
                ["This model did not score beyond chance or drift, so its answers are guesses."]
            )

    def decode(
        self, given: Any, save_learned: Path | None = None
    ) -> Generator[Decision, None, None]:
        """Yield the decisions on one recording, and then write what was learned to `save_learned`."""
        recording = read_one(given, self._source, self._model.manifest.recorded_channels)
        return self._decisions(recording, save_learned)

    def decode_each(self, sources: Any) -> Iterator[Decision]:
        """Yield the decisions on each recording in turn. The model starts each afresh."""
        for recording in self._read_each(sources):
            yield from self._decisions(recording, None)

    def evaluate(
        self, sources: Any, rest: str | None, one_sitting: bool
    ) -> tuple[dict[str, Any], Evaluation]:
        """Return the scores on labelled recordings, and the evaluation that can describe them."""
        model, warn = self._model, self._listener.warn
        rest = rest or model.params.protocol().rest
        scorer = get_paradigm(model.paradigm).evaluation
        evaluation = scorer.make_evaluation(model, self._settings, rest)
        evaluation.one_sitting = one_sitting
        seen = SeenEeg(model.manifest)
        for recording in self._read_each(sources):
            recording = self._translated(recording, rest)
            warn(seen.add(recording))
            with self._listener.progress(f"Decoding {Path(recording.name).name}") as progress:
                evaluation.add(recording, progress)
        result = evaluation.result()
        if result["left_out"]:
            warn([f"Trials left out: {describe_left_out(result['left_out'])}."])
        return result, evaluation

    def _read_each(self, sources: Any) -> Iterator[Recording]:
        return read_each(sources, self._source, self._model.manifest.recorded_channels)

    def _decisions(
        self, recording: Recording, save_learned: Path | None
    ) -> Generator[Decision, None, None]:
        model, recording = self._model, self._translated(recording, None)
        if save_learned:  # A mistake is named before the decoding, which may take long.
            _check_new_model(save_learned, model)
            learner_of(model, recording)
        playback, decided = Playback(model, recording, self._settings), False
        with self._listener.progress("Decoding") as progress:
            for decision in playback.decisions(progress):
                yield decision
                decided = True
        if text := getattr(playback.decoder, "text", ""):
            self._listener.typed(text)
        if problem := playback.decoder.marker_problem:
            self._listener.warn([problem])
        elif not decided:
            held = ", and no evidence was held long enough" * playback.decoder.self_paced
            self._listener.warn([f"No decisions: no marker asked for one{held}."])
        if save_learned:
            self.saved = after_recording(model, playback.decoder, recording)
            self.saved.save(save_learned)

    def _translated(self, recording: Recording, rest: str | None) -> Recording:
        """Return the recording with its markers translated for the model, and give its warnings."""
        model, layout = self._model, self._settings.layout
        note = InputAdapter(model.manifest, recording.channels, recording.rate, recording.name).note
        self._listener.warn(recording.warnings + ([note] if note else []))
        shape = find_layout(layout).shape if layout else None
        translated = with_model_markers(model, recording, self._codes, rest, shape)
        self._listener.warn(translated.warnings[len(recording.warnings) :])
        return translated


def _check_new_model(path: Path, model: Model) -> None:
    check_model_target(path)
    same_size = path.exists() and path.stat().st_size == len(model.data)
    if same_size and read_bytes(path, len(model.data)) == model.data:
        raise BciError(
            "would_overwrite", f"{path} is the model that is decoding. Name another file."
        )
