"""Child processes have a low priority, are really ended, and do not outlive their parent."""

import os
import sys
from subprocess import PIPE

import psutil
import pytest

from bci_online.children import end_process, start_python
from tests.support.processes import WINDOWS, WINE, has_ended, wait_for

CHILD = """
import os, sys, time
from bci_online.children import start_python, when_parent_ends
if sys.argv[1] == "parent":
    start_python("child", str(os.getpid()), stdout=sys.stdout)
else:
    when_parent_ends(int(sys.argv[1]))
    print(os.getpid(), sys.prefix == os.environ["PREFIX"], flush=True)
time.sleep(120)
"""


@pytest.fixture
def start(tmp_path, monkeypatch, stack):
    (tmp_path / "child.py").write_text(CHILD)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PREFIX", sys.prefix)

    def start(argument, **options):
        process = start_python("child", str(argument), stdin=PIPE, stdout=PIPE, **options)
        stack.callback(end_process, process)
        pid, same_environment = process.stdout.readline().split()
        assert same_environment == b"True"
        return process, psutil.Process(int(pid))

    return start


def test_a_child_is_the_process_that_was_started_and_gives_way_to_its_parent(start):
    process, child = start(os.getpid(), low_priority=True)
    assert child.pid == process.pid
    if WINDOWS:
        assert WINE or child.nice() == psutil.BELOW_NORMAL_PRIORITY_CLASS  # Wine ignores it.
    else:
        assert child.nice() >= min(os.nice(0) + 10, 19)
        assert os.getpgid(child.pid) == child.pid
    process.stdin.write(b"It is never read.")
    end_process(process)
    assert has_ended(child) and process.stdin.closed and process.stdout.closed


def test_a_child_ends_with_a_parent_that_is_killed(start):
    parent, child = start("parent")
    assert not has_ended(child)
    parent.kill()
    wait_for(lambda: has_ended(child))
