"""The interface between a paradigm and the shared code.

A paradigm is a package with one module for each part below. Each protocol lists the names that its
module must define. `docs/extending.md` walks through them.
"""

from __future__ import annotations

import typing
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence

    from numpy.random import Generator
    from pydantic import BaseModel

    from bci_online.cli.demo_client import DemoClient
    from bci_online.decoding.decoder import Decoder
    from bci_online.decoding.history import History
    from bci_online.decoding.params import ModelParams
    from bci_online.dsp.kernel import Floats
    from bci_online.model.evaluation import Evaluation
    from bci_online.model.manifest import Confound, Validation
    from bci_online.model.model import Model
    from bci_online.paradigms.options import (
        CommonCalibrationOptions,
        CommonSettings,
        CommonTrainingOptions,
    )
    from bci_online.service.calibration.plan import CalibrationPlan
    from bci_online.signals.recording import Marker, Protocol, Recording
    from bci_online.simulator.response import SimulatedResponse
    from bci_online.speller.keyboard import Keyboard
    from bci_online.training.result import TrainingResult
    from bci_online.training.suitability import Judgement

# An argument typed `Any` below is an instance of the paradigm's own class of options or parameters.


class OptionsPart(typing.Protocol):
    """`options.py`: what the user can set. It must import quickly, because `--help` loads it.

    The fields of these classes become flags, HTTP fields and keys of TOML files. The module may
    also define `read_recipe(path)`, if a method can be described in a file; `PLUGIN_KINDS`, the
    kinds of plug-in that it takes as methods; and `STAGE_NAMES`, which no plug-in may have.
    """

    METHODS: Sequence[str]
    Settings: type[CommonSettings]
    TrainingOptions: type[CommonTrainingOptions]
    CalibrationOptions: type[CommonCalibrationOptions]


class LabelledTrial(typing.Protocol):
    """What shared code may read of a paradigm's trial."""

    @property
    def request(self) -> float:
        """The time of the marker that began it, as the decision that answers it gives it."""

    @property
    def left_out(self) -> str | None:
        """Why the trial does not count, or None if it does."""


class MarkersPart(typing.Protocol):
    """`markers.py`: the paradigm's markers. `codes` maps other programs' markers to its classes."""

    UNITY_KINDS: Sequence[str]  # The first fields of those Unity markers that are its trials.
    UNKNOWN_MARKER: str  # A clause that tells why its model does not answer some other marker.

    def parse_marker(self, text: str, codes: Mapping[str, str]) -> object | None:
        """Return the event that a marker stands for, or None if it is not this paradigm's."""

    def is_cue(self, text: str, codes: Mapping[str, str]) -> bool:
        """Return whether a marker tells the user what to do, or shows them a stimulus."""

    def check_marker(self, text: str) -> None:
        """Raise `BciError` for a marker that is this paradigm's but is written wrongly."""

    def check_codes(self, pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
        """Return the user's (marker, class) pairs as `codes`, or raise `BciError`."""

    def find_trials(self, markers: Sequence[Marker], protocol: Protocol) -> Sequence[LabelledTrial]:
        """Return the labelled trials among markers in time order, with `void` applied."""


class ParamsPart(typing.Protocol):
    """`params.py`: what the paradigm keeps in a model file."""

    Params: type[ModelParams]


class DecoderPart(typing.Protocol):
    """`decoder.py`: the live decoder. It imports no scikit-learn, SciPy, MNE or pylsl."""

    def make_decoder(
        self, model: Model, history: History, settings: Any, keyboard: Keyboard
    ) -> Decoder:
        """Return a fresh decoder that reads the filtered signal from `history`."""


class TrainingPart(typing.Protocol):
    """`training/train.py`: from recordings to a model."""

    def train(
        self,
        recordings: Sequence[Recording],
        request: Any,
        progress: Callable[[float], None],
        earlier: Sequence[Recording],
        warnings: list[str],
    ) -> TrainingResult:
        """Fit and validate on `recordings`. The `earlier` ones may be learnt from, never scored."""


class EpochsPart(typing.Protocol):
    """`epochs.py`, which is optional: what the events of epochs mean, such as MNE's.

    It gets only recordings that are `epoched`. Without it, each event's name is a plain marker.
    """

    def for_training(self, recordings: Sequence[Recording], request: Any) -> list[Recording]:
        """Return the recordings as training needs them. Raises `BciError` if they will not do."""

    def for_model(self, recording: Recording, model: Model) -> Recording:
        """Return the recording as a model's decoder needs it. Raises `BciError` if it will not do."""


class StarterPart(typing.Protocol):
    """`starter.py`, which is optional: a model that needs no calibration, only a montage.

    The service loads it, so it imports neither scikit-learn nor MNE.
    """

    # What to expect of it. It follows a sentence that says it is an unchecked starter.
    VERDICT: str

    def make_starter(
        self,
        channels: Sequence[str],
        rate: float,
        classes: Sequence[str] | None,
        warnings: list[str],
    ) -> TrainingResult:
        """Return a decoder with no validation, for those of the `channels` that it can use.

        `rate` is in Hz, and `classes` is None unless the user named them. Raises `BciError` if the
        channels, the rate or the classes will not do.
        """


class SuitabilityPart(typing.Protocol):
    """`suitability.py`, which is optional: how likely it is to work with a montage.

    The service loads it while it decodes, so it must import quickly.
    """

    BEST_PLACES: str  # What it needs, in words that follow "this needs".

    def judge_montage(self, channels: Sequence[str], rate: float) -> Judgement:
        """Judge the 10-05 labels of the electrodes in good contact, which may be none, at `rate` Hz."""


class EvaluationPart(typing.Protocol):
    """`evaluation.py`: what `evaluate` and `study` measure."""

    def make_evaluation(self, model: Model, settings: Any, rest: str | None) -> Evaluation:
        """Return an evaluation with no recordings yet. `rest` is the marker of rest periods."""


class ReportPart(typing.Protocol):
    """`report.py`: a model in words."""

    Summary: type[BaseModel]  # Its own fields of a model's summary. Each needs a default.
    TRIALS: str  # What the validation counts, in the plural.

    def summary_fields(self, params: Any) -> dict[str, Any]:
        """Return the values of the fields of `Summary`."""

    def format_score(self, score: float) -> str:
        """Return a validation score in a few characters, for a table."""

    def describe_timing(self, summary: Any) -> str:
        """Return the model's timing in a few words."""

    def describe_confound(self, confound: Confound) -> str:
        """Return the cause and the cure, where something else could explain a score."""

    def verdict(self, validation: Validation, params: Any) -> str:
        """Return a few sentences that start with "Usable" or "Not usable"."""

    def advise(self, model: Model, validation: Validation) -> list[str]:
        """Return the report's advice on a model whose score has no confound."""


class CalibrationPart(typing.Protocol):
    """`calibration.py`: how the service cues and counts trials."""

    def make_plan(self, request: Any) -> CalibrationPlan:
        """Return the plan for a calibration request, or raise `BciError` for a mistake in it."""


class SimulationPart(typing.Protocol):
    """`simulation.py`: the simulated user."""

    def make_response(
        self, electrodes: Floats, rate: float, strength: float, random: Generator
    ) -> SimulatedResponse:
        """Return the user's response at `electrodes`, which are (channels, 2) places on the cap."""

    def run_markers(
        self, trials: int | None, classes: Sequence[str], trial_seconds: float, seed: int | None
    ) -> list[Marker]:
        """Return the markers of a labelled run, from the options of `simulate`."""

    def protocol_of(self, markers: Sequence[Marker]) -> Protocol | None:
        """Return what a simulated run's markers mean, or None if they are not this paradigm's."""


class DemoPart(typing.Protocol):
    """`demo.py`: what `bci-online demo` does."""

    # A short calibration's request, for `--headless` or if there is no starter. None skips it.
    CALIBRATION: Mapping[str, Any] | None
    PAGE: str  # The console's page that the demo opens.

    def try_out(self, demo: DemoClient) -> list[bool]:
        """Run a few trials on the service's active model, and return which were answered rightly."""


@dataclass(frozen=True)
class Paradigm:
    """A paradigm's name, and its parts, each of which is imported when it is first used."""

    name: str
    package: str

    def load(self, module: str) -> Any:
        """Import one of the paradigm's modules."""
        return import_module(f"{self.package}.{module}")

    @property
    def web_folder(self) -> Path:
        """The folder with its part of the console. A paradigm need not have one."""
        return Path(import_module(self.package).__path__[0], "web")

    @property
    def has_starter(self) -> bool:
        """Whether it can start with no calibration. Asking does not import the starter."""
        return find_spec(f"{self.package}.starter") is not None

    @cached_property
    def options(self) -> OptionsPart:
        """What the user can set."""
        return self.load("options")

    @cached_property
    def markers(self) -> MarkersPart:
        """Its markers and trials."""
        return self.load("markers")

    @cached_property
    def params(self) -> ParamsPart:
        """What it keeps in a model file."""
        return self.load("params")

    @cached_property
    def decoder(self) -> DecoderPart:
        """Its live decoder."""
        return self.load("decoder")

    @cached_property
    def training(self) -> TrainingPart:
        """Its training."""
        return self.load("training.train")

    @cached_property
    def epochs(self) -> EpochsPart | None:
        """Its reading of epochs, if it has one."""
        return self.load("epochs") if find_spec(f"{self.package}.epochs") else None

    @cached_property
    def starter(self) -> StarterPart | None:
        """Its model that needs no calibration, if it has one."""
        return self.load("starter") if self.has_starter else None

    @cached_property
    def suitability(self) -> SuitabilityPart | None:
        """Its judgement of a montage, if it has one."""
        return self.load("suitability") if find_spec(f"{self.package}.suitability") else None

    @cached_property
    def evaluation(self) -> EvaluationPart:
        """Its measures on a labelled recording."""
        return self.load("evaluation")

    @cached_property
    def report(self) -> ReportPart:
        """Its verdicts and advice."""
        return self.load("report")

    @cached_property
    def calibration(self) -> CalibrationPart:
        """Its cues and its count of trials."""
        return self.load("calibration")

    @cached_property
    def simulation(self) -> SimulationPart:
        """The simulated user's part in it."""
        return self.load("simulation")

    @cached_property
    def demo(self) -> DemoPart:
        """Its demo."""
        return self.load("demo")
