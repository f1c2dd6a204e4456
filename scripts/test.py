"""Installs what is needed and runs the tests. Arguments go to pytest."""

import sys

from install import install, run_module

install("dev")
run_module("pytest", "--numprocesses", "2", *sys.argv[1:])
