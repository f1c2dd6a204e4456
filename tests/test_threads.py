"""Training's spare threads."""

import subprocess
import sys
import threading

import pytest

from bci_online.threads import SpareThreads

AFTER_THE_MAIN_THREAD = """
import threading

def work():
    threading.main_thread().join()
    from bci_online.threads import SpareThreads

    with SpareThreads(2) as threads:
        print(*threads.map(abs, [-1, -2]))

threading.Thread(target=work).start()
"""


def test_work_runs_on_another_thread():
    with SpareThreads(1) as threads:
        assert threads.submit(threading.get_ident).result() != threading.get_ident()


@pytest.mark.parametrize("first", ["", "import concurrent.futures.thread"])
def test_work_is_done_though_the_scripts_main_thread_has_ended(first):
    command = [sys.executable, "-c", first + AFTER_THE_MAIN_THREAD]
    assert subprocess.check_output(command, text=True, timeout=60).strip() == "1 2"
