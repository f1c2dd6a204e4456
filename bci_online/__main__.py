"""The start of the `bci-online` command, which needs nothing but the standard library."""

import sys


def main() -> None:
    """Run the command. If its own libraries are missing, old or broken, `doctor` still works."""
    try:
        from bci_online.cli.main import main as run
    except Exception as error:  # A library that is too old can raise anything.
        words = [word.casefold() for word in sys.argv[1:]]
        if words[:1] != ["doctor"]:
            if not isinstance(error, ImportError):  # The fault may be our own.
                sys.excepthook(type(error), error, error.__traceback__)
            sys.exit(
                f"Error: bci-online cannot start: {error}. `bci-online doctor` gives the cure."
            )
        from bci_online.doctor.checkup import print_checkup

        sys.exit(print_checkup(print, as_json="--json" in words))
    run()


if __name__ == "__main__":
    main()
