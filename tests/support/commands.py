"""The command inside the test's own process, which saves seconds of loading libraries.

Use `processes.run` where the process matters: for signals, encodings, LSL's settings, a service, or
a paradigm that is installed for the test.
"""

import io
from contextlib import redirect_stderr
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from bci_online.cli import terminal
from bci_online.cli.main import run_command
from tests.support.processes import only_message


def invoke(*arguments, check=True):
    """Return the command's exit status and output, as `processes.run` does."""
    words, stdout, stderr = list(map(str, arguments)), io.StringIO(), io.StringIO()
    results = patch.object(terminal, "_results", stdout)  # As the real one keeps libraries out.
    with results, redirect_stderr(stderr), pytest.raises(SystemExit) as ended:
        run_command(words)
    result = CompletedProcess(words, ended.value.code or 0, stdout.getvalue(), stderr.getvalue())
    assert not check or result.returncode == 0, result.stderr
    return result


def mistake(*arguments):
    """Return the one line with which the command refuses these arguments."""
    return only_message(invoke(*arguments, check=False))
