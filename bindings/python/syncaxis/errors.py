"""The exceptions."""

from typing import Any


class Error(Exception):
    """What happened, where, and what to do next.

    code: the cause, such as "following_error". It never changes.
    axis, node, object: the axis, the CANopen node and the (index, sub-index) concerned.
    values: the numbers that go with the cause, such as {"error": 1.2, "limit": 1.0}.
    """

    def __init__(
        self,
        message: str,
        code: str = "bad_input",
        axis: str | None = None,
        node: int | None = None,
        object: tuple[int, int] | None = None,
        values: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.axis = axis
        self.node = node
        self.object = object
        self.values = values or {}


class InputError(Error, ValueError):
    """A file, an argument or a command is wrong."""


class MachineError(Error):
    """A drive, a bus or the PC failed."""


class Stopped(Error):
    """A stop that was asked for cut the call short."""
