"""scikit-learn's checks of the API, and the manual. `benchmarks.sklearn_checks` runs every check."""

import re
from pathlib import Path

import pytest

from bci_online import BciWarning
from benchmarks.sklearn_checks import CLASSIFIERS, EXCEPTIONS, failures, run_checks
from tests.support.epochs import as_raw, imagined

PAGE = (Path(__file__).parents[2] / "docs" / "estimators.md").read_text("utf-8")


def test_only_the_listed_checks_fail():
    results = run_checks(CLASSIFIERS[0], legacy=False)
    assert len(results) > 10
    assert failures(results).keys() == EXCEPTIONS["imagery"].keys()
    assert set(re.findall(r"\| `(check_\w+)`", PAGE)) == set().union(*EXCEPTIONS.values())


def test_the_manuals_example_runs():
    names = {"raw": as_raw(imagined(1)[0])}
    with pytest.warns(BciWarning, match="order in which they were recorded"):
        exec(re.findall(r"(?s)```python\n(.*?)```", PAGE)[0], names)
    assert names["model"].usable
