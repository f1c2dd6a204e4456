"""The demo's simulator process. Its arguments are the demo's process id, and then a command."""

import sys

from bci_online.children import when_parent_ends
from bci_online.cli.main import main

if __name__ == "__main__":
    when_parent_ends(int(sys.argv.pop(1)))
    main()
