"""Installs what is needed and runs the tests. Arguments go to pytest."""

import sys

from install import install, run_module

install("dev")
# Many tests wait for real time, so four workers suit two cores. A file's tests share their fixtures.
run_module("pytest", "--numprocesses", "4", "--dist", "loadfile", *sys.argv[1:])
