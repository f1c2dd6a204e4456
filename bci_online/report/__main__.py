"""Reads a model file from standard input, and writes its report to standard output."""

import sys

from bci_online.files import reserve_standard_output
from bci_online.model.model import Model
from bci_online.report.page import render_report

page = reserve_standard_output()  # A library's print must not become part of the page.
page.buffer.write(render_report(Model(sys.stdin.buffer.read())).encode())
