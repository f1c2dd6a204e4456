"""Installs what is needed and runs the demo. Arguments go to `bci-online demo`."""

import sys

from install import install, run_module

install()
run_module("bci_online", "demo", *sys.argv[1:])
