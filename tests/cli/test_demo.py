"""The demo waits for a slow machine, and says why it fails."""

import itertools

import httpx
import pytest

from bci_online.cli import demo_client
from bci_online.cli.demo_client import DemoClient
from bci_online.errors import BciError


@pytest.fixture
def demo():
    """A client of a service that has no amplifier."""
    status = {"state": "waiting", "problems": [{"message": "No EEG arrives."}]}
    transport = httpx.MockTransport(lambda _: httpx.Response(200, json=status))
    with httpx.Client(transport=transport) as client:
        yield DemoClient("http://127.0.0.1", "out", client)


def test_a_simulator_that_ends_is_quoted(demo):
    with pytest.raises(BciError, match=r"(?s)ended with status 2.*--speed"), demo.simulator(-1):
        pass


def test_it_gives_up_only_when_nothing_advances(demo, monkeypatch):
    monkeypatch.setattr(demo_client, "PATIENCE_SECONDS", 0)
    polls = itertools.count()
    demo.wait_until(lambda: next(polls) > 6, "the calibration", progress=lambda: next(polls))
    with pytest.raises(BciError, match=r"gave up waiting for the clock\. No EEG arrives\."):
        demo.wait_until(lambda: False, "the clock")
