"""The `syncaxis` command."""

import signal
import sys

from ._native import run_command_line


def main() -> int:
    # Python's handler would never get its turn, and the command has its own.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command_line(["syncaxis", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
