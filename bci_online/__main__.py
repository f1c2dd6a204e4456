"""The start of the `bci-online` command, which needs nothing but the standard library."""

import sys


def main() -> None:
    """Run the command. If its own libraries are missing or broken, `doctor` still works."""
    try:
        from bci_online.cli.main import main as run
    except (ImportError, OSError, SystemError) as error:  # SystemError: pydantic's parts differ.
        words = [word.casefold() for word in sys.argv[1:]]
        if words[:1] != ["doctor"]:
            sys.exit(
                f"Error: bci-online cannot start: {error}. `bci-online doctor` gives the cure."
            )
        from bci_online.doctor.checkup import print_checkup

        sys.exit(print_checkup(print, as_json="--json" in words))
    run()


if __name__ == "__main__":
    main()
