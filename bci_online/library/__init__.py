"""The public Python API, whose names `bci_online` exports. docs/python.md describes it."""
