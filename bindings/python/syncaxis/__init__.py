"""A real-time CANopen master for interpolated motion.

    with syncaxis.Machine.open("machine.toml", virtual_time=True) as machine:
        machine.enable()
        machine.move_to(x=10, y=-2.5)
        print(machine.axis("x").position)

The loop runs on a real-time thread of its own, which never waits for Python.
This software moves metal, and is no substitute for an emergency-stop circuit.
"""

from ._arrays import read_recording
from ._native import Contour, Machine, Remote, Stream, TorqueStream, __version__
from .errors import Error, InputError, MachineError, Stopped
from .records import AxisStatus, BusSummary, Event, Pause, Progress, Summary

__all__ = [
    "AxisStatus",
    "BusSummary",
    "Contour",
    "Error",
    "Event",
    "InputError",
    "Machine",
    "MachineError",
    "Pause",
    "Progress",
    "Remote",
    "Stopped",
    "Stream",
    "Summary",
    "TorqueStream",
    "__version__",
    "read_recording",
]
