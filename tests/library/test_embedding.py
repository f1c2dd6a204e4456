"""The service inside a Python program, on real LSL."""

import asyncio
import gc
import logging
import signal
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import ANY

import httpx
import pylsl
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bci_online
from bci_online import BciError, BciWarning
from bci_online.library import embedding, inbox
from bci_online.streams import confinement
from tests.support.lsl import Amplifier
from tests.support.processes import unique, wait_for


@pytest.fixture
def settings(tmp_path):
    names = {"stream": unique("amp"), "markers": "none", "output": unique("out")}
    return {"home": tmp_path, "port": 0, **names}


def port_of(service):
    return int(service.url.rpartition(":")[2])


def is_announced(name):
    return bool(pylsl.resolve_byprop("name", name, timeout=0.7))


def test_live_decisions_are_those_of_decode_and_none_is_lost_at_the_end(settings, csp, later_run):
    amplifier = Amplifier(later_run, settings["stream"])
    trials = [d for d in bci_online.decode(csp, later_run) if d["kind"] == "trial"][:3]
    with amplifier, ThreadPoolExecutor(1) as pool, bci_online.serve(csp, **settings) as service:
        assert httpx.get(service.url, trust_env=False).is_success
        with pytest.raises(BciError, match="Nothing is decoded after 0 s"):
            service.wait_until_decoding(0)
        amplifier.send_until(0.5)
        service.wait_until_decoding(60)
        assert service.status()["model"] == csp.id and "decoding" in repr(service)
        assert list(service.decisions(timeout=0)) == []
        with pytest.warns(BciWarning, match="nothing will answer"):
            service.mark(12)
        with pytest.raises(BciError, match="trial"):
            service.mark("trial -1")
        with pytest.raises(BciError, match="timeout must be"):
            service.decisions(timeout=-1)

        asked = [service.mark("trial 4", amplifier.origin + trial["request"]) for trial in trials]
        amplifier.send_until(trials[1]["time"] + 1)
        answers = (d for d in service.decisions(timeout=60) if d["kind"] == "trial")
        live = [next(answers), next(answers)]
        reader = pool.submit(list, service.decisions())
    live += [d for d in reader.result(60) if d["kind"] == "trial"]
    assert [d["request"] for d in live] == asked
    assert [d["label"] for d in live] == [trials[0]["label"], trials[1]["label"], None]
    assert live[1]["scores"] == pytest.approx(trials[1]["scores"], abs=0.01)
    assert list(service.decisions()) == []
    with pytest.raises(BciError, match="has stopped"):
        service.mark("trial 4")


def test_it_changes_no_global_setting_and_starts_again_after_any_ending(settings, stack, csp):
    def process_state():
        names = ("", "bci_online", "uvicorn.error", "uvicorn.access")
        return {
            "logging": [(x.level, [*x.handlers]) for x in map(logging.getLogger, names)],
            "signals": [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
            "interpreter": (sys.getswitchinterval(), gc.get_freeze_count()),
            "blas": {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()},
        }

    async def notebook_cell():
        in_loop = process_state()  # asyncio has put in a handler of its own.
        with bci_online.serve(model=csp, **settings) as service:
            settings["port"] = port_of(service)
            assert process_state() == in_loop | {"logging": ANY}
            with pytest.raises(BciError, match="its own `home=`"):
                bci_online.serve(**settings | {"port": 0})
            assert is_announced(settings["output"])
            raise KeyboardInterrupt

    # An earlier test may have left the service's own settings, which would hide a change.
    stack.callback(sys.setswitchinterval, sys.getswitchinterval())
    sys.setswitchinterval(0.005)
    gc.unfreeze()
    stack.enter_context(threadpool_limits(2))
    before, threads = process_state(), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        asyncio.run(notebook_cell())
    assert process_state() == before
    with pytest.raises(BciError, match="no-such-layout") as kept:  # A notebook keeps its traceback.
        bci_online.serve(layout="no-such-layout", **settings)
    assert kept.traceback and not is_announced(settings["output"])

    with ThreadPoolExecutor(1) as pool:  # Started by one thread, and closed by another.
        service = pool.submit(bci_online.serve, csp.id, **settings).result()
    service.close()
    service.close()
    with bci_online.serve(**settings) as service:
        assert (service.status()["model"], port_of(service)) == (csp.id, settings["port"])
    wait_for(lambda: set(threading.enumerate()) <= threads)
    stopped = weakref.ref(service._service)
    del service
    gc.collect()
    assert stopped() is None  # Or each start would keep its buffer of EEG.


def test_a_slow_reader_is_told_how_many_decisions_it_lost(settings, monkeypatch, csp, later_run):
    for module in (inbox, embedding):
        monkeypatch.setattr(module, "MAX_UNREAD", 2)
    with Amplifier(later_run, settings["stream"]) as amplifier:
        with bci_online.serve(csp, **settings) as service:
            amplifier.send_until(0.5)
            service.wait_until_decoding(60)
            for second in range(5):
                service.mark("trial 4", amplifier.origin + 1 + second)
        with pytest.warns(BciWarning, match="oldest were dropped: 3 of them"):
            assert [decision["seq"] for decision in service.decisions()] == [4, 5]


def test_what_is_missing_is_logged_and_raised_in_pythons_words(settings, caplog, later_run):
    with Amplifier(later_run, settings["stream"], rate=10), bci_online.serve(**settings) as service:
        wait_for(lambda: "`rate=`" in caplog.text)
        with pytest.raises(BciError, match=r"`rate=`.* No model is active\. Give `model=`"):
            service.wait_until_decoding(0)


def test_the_keyboard_is_refused_if_lsl_may_be_open_to_the_network(settings, tmp_path, monkeypatch):
    # liblsl has read the tests' own settings, and reads no others.
    pylsl.resolve_byprop("name", "none", timeout=0)
    monkeypatch.setattr(confinement, "_confined", False)
    confinement.require_confined()  # Those keep it on this machine.
    (tmp_path / "lsl.cfg").write_text("[lab]\nSessionID = lab\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    with pytest.raises(BciError, match="has loaded pylsl already"):
        bci_online.serve(send="keyboard", **settings)
