"""Runs `syncaxis`, for the checks that meet other stacks in the guest."""

import json
import os
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

BINARY = os.environ.get("SYNCAXIS", "target/release/syncaxis")
COMMAND = [BINARY, "--json"]

# The guest's clock leaps while it waits for a file of the host, so no page may be read late.
Path(BINARY).read_bytes()


def pace_the_clock() -> None:
    """Python imports late all the same. A timer that is always near keeps each leap short."""
    while True:
        time.sleep(0.002)


threading.Thread(target=pace_the_clock, daemon=True).start()


def run(arguments: str, status: int = 0, program: str = "") -> Any:
    """The document of a command that must end with `status`; standard error is in `stderr`."""
    ended = subprocess.run(
        COMMAND + arguments.split(),
        input=program,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    if ended.returncode != status:
        raise AssertionError(f"{arguments}: status {ended.returncode}\n{ended.stderr}")
    return json.loads(ended.stdout) | {"stderr": ended.stderr}


@contextmanager
def running(arguments: str) -> Iterator[subprocess.Popen[str]]:
    """A command in the background, from its first line on standard error onwards."""
    pipe = subprocess.PIPE
    command = COMMAND + arguments.split()
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            assert process.stderr and process.stderr.readline()
            yield process
        finally:
            process.terminate()
