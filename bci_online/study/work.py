"""Runs one job. It reads the recordings and writes nothing."""

import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from bci_online.decoding.settings import DecoderSettings
from bci_online.dialects.for_model import with_model_markers
from bci_online.errors import BciError
from bci_online.model.model import Model
from bci_online.model.signature import Signature
from bci_online.paradigms import get_paradigm
from bci_online.recordings.read import read_recording
from bci_online.signals.recording import Recording
from bci_online.study.job import Figures, Job, Outcome, Source
from bci_online.study.table import COLUMNS
from bci_online.training.repeats import count_once
from bci_online.training.train import train


def do_job(job: Job) -> Outcome:
    """Train and test a job's model. A failure is returned in the outcome, not raised."""
    started, outcome = time.perf_counter(), Outcome()
    try:
        with threadpool_limits(1):
            recordings = [_read(source, job) for source in job.train]
            model = train(recordings, job.request)
            outcome = Outcome(_validation(model), list(model.manifest.warnings), model=model.data)
            validation = model.manifest.validation
            if validation and validation.confound:
                outcome.warnings.append(
                    get_paradigm(model.paradigm).report.describe_confound(validation.confound)
                )
            if job.test:
                outcome.figures |= _held_out(model, recordings, job, outcome.warnings)
    except BciError as error:
        outcome.error = error.message
    except Exception as error:  # One person's odd data must not cost the others' results.
        outcome.error = (
            f"It failed unexpectedly ({type(error).__name__}: {error}). "
            "`bci-online train` or `evaluate` on these recordings shows where."
        )
    outcome.warnings = list(dict.fromkeys(outcome.warnings))
    outcome.figures["seconds"] = round(time.perf_counter() - started, 2)
    return outcome


def _read(source: Source, job: Job) -> Recording:
    path = Path(source.path)
    if source.digest not in (
        None,
        found := Source.at(path, getattr(job.overrides, "events", None)).digest,
    ):
        cause = "cannot read it" if found is None else "finds other content there"
        raise BciError(
            "recording_differs",
            f"{path} was read when the study began, but the worker {cause}. Make the same file "
            "readable at this path on every worker, and run the study again.",
        )
    return read_recording(path, job.overrides)


def _validation(model: Model) -> Figures:
    validation = model.manifest.validation
    assert validation is not None
    return {
        "score": validation.score,
        "score_low": validation.interval[0],
        "score_high": validation.interval[1],
        "threshold": validation.threshold,
        "usable": validation.usable,
        "trials": sum(validation.trials.values()),
    }


def _held_out(model: Model, trained_on: list[Recording], job: Job, warnings: list[str]) -> Figures:
    """Score the test recordings as `evaluate` does, leaving out EEG that was already used."""
    rest = model.params.protocol().rest
    evaluation = get_paradigm(model.paradigm).evaluation.make_evaluation(
        model, DecoderSettings(), rest
    )
    every = [*trained_on, *(_read(source, job) for source in job.test)]
    for recording in count_once(every, Signature.of(every), warnings)[len(trained_on) :]:
        warnings += recording.warnings
        evaluation.add(with_model_markers(model, recording, job.request.codes, rest))
    result = evaluation.result()
    result["accuracy_low"], result["accuracy_high"] = result["interval"] or (None, None)
    result["trials"] = result[evaluation.count_key]
    return {f"test_{key}": value for key, value in result.items() if f"test_{key}" in COLUMNS}
