#!/usr/bin/env python3
"""Drives a machine through a pipe.

python3 examples/pipe.py syncaxis run examples/machine.toml -
"""

import json
import subprocess
import sys
from typing import Any


class Refused(Exception):
    """A line failed. Every axis is at rest, and motion needs `reset`."""


def ask(machine: subprocess.Popen[str], line: str) -> dict[str, Any]:
    """Sends one command, prints the events that come first, and gives its answer."""
    assert machine.stdin and machine.stdout
    print(line, file=machine.stdin, flush=True)
    for text in machine.stdout:
        message: dict[str, Any] = json.loads(text)
        if "event" in message:
            print(message["message"])
        elif message["ok"]:
            return message
        else:
            raise Refused(message["error"])
    raise SystemExit("syncaxis has ended")


def main() -> int:
    pipe = subprocess.PIPE
    # Leaving the block closes the pipe, which ramps down and disables every axis.
    with subprocess.Popen(sys.argv[1:], stdin=pipe, stdout=pipe, text=True) as machine:
        ask(machine, "enable")
        ask(machine, "home")
        for target in (10, 900, 30):
            try:
                ask(machine, f"move x={target}")
            except Refused as error:
                print("refused:", error)
                ask(machine, "reset")
            position = ask(machine, "status x")["axes"]["x"]["position"]
            print(f"x is at {position:.2f} mm")
    return machine.returncode


if __name__ == "__main__":
    sys.exit(main())
