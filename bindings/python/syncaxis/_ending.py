"""Ctrl-C, the signals that end a process, and the end of the interpreter."""

import atexit
import os
import shutil
import signal
import sys
import tempfile
import threading
import weakref
from types import FrameType

from ._native import close_all, stop_all


def watch() -> None:
    """Takes each signal for which the program has no handler of its own."""
    # Exit functions run last first, and the folders' must come after this one.
    atexit.unregister(_close)
    atexit.register(_close)
    if threading.current_thread() is not threading.main_thread():
        return
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, _terminate)


def _close() -> None:
    for failure in close_all():
        print(f"syncaxis: {failure}", file=sys.stderr)


def _interrupt(number: int, frame: FrameType | None) -> None:
    stop_all()
    signal.default_int_handler(number, frame)


def _terminate(number: int, frame: FrameType | None) -> None:
    try:
        _close()
    finally:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


class Folder:
    """A temporary folder that a child of `fork` leaves alone."""

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix="syncaxis-")
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: str, process: int) -> None:
    if os.getpid() == process:
        shutil.rmtree(path, ignore_errors=True)
