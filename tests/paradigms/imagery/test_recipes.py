from dataclasses import replace

import numpy as np
import pytest
import pywt
from scipy import signal

from bci_online import BciError
from bci_online.paradigms.imagery.pipeline.features.waveform import (
    FrameEnergy,
    Hjorth,
    TimeStatistics,
)
from bci_online.paradigms.imagery.recipes.recipe import read_recipe
from bci_online.paradigms.imagery.training.stages.frames import cwt_frames, dwt_frames, welch_frames
from bci_online.signals.channels import numbered
from tests.support.signals import RATE, accuracy, trained

SEGMENT = np.random.default_rng(0).normal(size=(320, 3))


@pytest.fixture
def recipe(tmp_path):
    def read(text):
        (tmp_path / "recipe.toml").write_text(text, "utf-8")
        return read_recipe(tmp_path / "recipe.toml")

    return read


@pytest.mark.parametrize(
    "text",
    [
        'spatial = ["notch", "car"]\nfeatures = "statistics"\nclassifier = "svm-linear"',
        'spatial = "laplacian"\nfeatures = "hjorth"\nclassifier = "logistic"',
        'spatial = "large-laplacian"\nfeatures = "welch"\nselector = "mutual-information"',
        'spatial = [{name = "pca", count = 7}, "csp"]\nfeatures = "cwt"\nclassifier = "tree"',
        'spatial = ["eog", "minimum-norm"]\nfeatures = ["dwt", "power"]\nclassifier = "ridge"',
        'spatial = [{name = "eog", rule = "lms"}, "csp"]\nalign = true',
        'spatial = ["ica", "csp"]\nfeatures = {name = "power", relative = true}',
        'method = "csp"\nclassifier = {name = "hist-boosting", trees = 10}',
        'method = "tangent"\nbands = [[8, 13], [13, 30]]',
        'method = "pso-csp"\nspatial = {name = "csp", pairs = 2}',
        'method = "kg-pca"\nspatial = {name = "graph", kind = "structural"}\nclassifier = "lda"',
    ],
)
def test_a_recipe_trains_and_decodes(recipe, text, calibration, later_run):
    assert accuracy(trained(calibration, "auto", recipe=recipe(text)), later_run) >= 10 / 12


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bnads = [[8, 30]]", "unknown keys bnads; use .*bands"),
        ('spatial = {name = "csp", pears = 2}', "pears"),
        ('classifier = "jungle"', "'jungle' .* lda"),
        ("bands = [[1, 30]]", "4 Hz or above"),
        ("bands = [8, 30]", r"\[\[8, 30\]\]"),
        ('spatial = ["pca", "laplacian"]', "must come before 'pca'"),
        ('bands = "swarm"', "with 'csp'"),
        ('align = true\nfeatures = "hjorth"', "'tangent' or plain 'power'"),
        ('method = "magic"', "no method 'magic'"),
        ("spatial = [car]", "not valid TOML"),
    ],
)
def test_a_wrong_recipe_is_named(recipe, text, cause):
    with pytest.raises(BciError, match=cause):
        recipe(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('spatial = "laplacian"', "'laplacian' needs electrode positions"),
        ('spatial = "eog"', "near the eyes"),
        ("bands = [[8, 90]]", "rate above 180 Hz"),
    ],
)
def test_a_recipe_that_does_not_fit_the_signal_is_named(recipe, text, cause, calibration):
    with pytest.raises(BciError, match=cause):
        trained(replace(calibration, channels=tuple(numbered(8))), "auto", recipe=recipe(text))


def energy(frames, segment=SEGMENT):
    return [
        np.exp(FrameEnergy(lanes=segment.shape[1], shapes=shapes, hop=hop).of(segment))
        for shapes, hop in frames
    ]


def test_time_statistics_and_hjorth_equal_their_formulas():
    x = SEGMENT
    deviation, lag_1, lag_2 = x.std(axis=0), *(np.abs(x[n:] - x[:-n]).mean(axis=0) for n in (1, 2))
    expected = [x.mean(axis=0), deviation, lag_1, lag_2, lag_1 / deviation, lag_2 / deviation]
    np.testing.assert_allclose(TimeStatistics(lanes=3).of(x), np.ravel(expected))
    a, b, c = (np.square(np.diff(x, n, axis=0)[2 - n :]).mean(axis=0) for n in range(3))
    expected = [np.log(a), np.sqrt(b / a), np.sqrt(c / b) / np.sqrt(b / a)]
    np.testing.assert_allclose(Hjorth(lanes=3).of(x), np.ravel(expected))


def test_welch_power_equals_scipys():
    hertz, density = signal.welch(SEGMENT, RATE, nperseg=80, detrend=False, axis=0)
    expected = 2 * density[(hertz >= 8) & (hertz <= 30)].sum(axis=0)
    np.testing.assert_allclose(np.sum(energy(welch_frames((8, 30), RATE)), axis=0), expected)


def test_dwt_energy_equals_pywavelets():
    segment = np.pad(SEGMENT, ((160, 160), (0, 0)))
    frames = dwt_frames((8, 30), RATE)
    for level, (ours, (shapes, hop)) in enumerate(
        zip(energy(frames, segment), frames, strict=True), 2
    ):
        detail = pywt.wavedec(segment, "db4", "zero", level, axis=0)[1]
        count = (len(segment) - shapes.shape[1]) // hop + 1
        np.testing.assert_allclose(ours * count, np.square(detail).sum(axis=0))


def test_cwt_energy_peaks_at_a_rhythms_scale():
    tones = np.sin(2 * np.pi * np.outer(np.arange(320) / RATE, [9, 17, 27]))
    assert np.argmax(energy(cwt_frames((8, 30), RATE), tones), axis=0).tolist() == [0, 3, 5]


def test_an_empty_recipe_file_is_refused(tmp_path):
    (tmp_path / "empty.toml").touch()
    with pytest.raises(BciError, match="is empty"):
        read_recipe(tmp_path / "empty.toml")
