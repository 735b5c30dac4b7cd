"""The machines of the tests."""

import tempfile
import unittest
from pathlib import Path
from typing import Any

from syncaxis import Machine

PROJECT = Path(__file__).resolve().parents[3]
EXAMPLES = PROJECT / "examples"
LIMITS = "max_velocity = 20\nmax_acceleration = 200\nmax_jerk = 4000\n"


def axes(x: str = "", y: str = "") -> str:
    """Two axes in turns, with more keys for each."""
    return (
        "version = 2\n[[bus]]\ninterface = 'sim'\n"
        f"[[axis]]\nname = 'x'\nnode = 1\n{LIMITS}{x}\n"
        f"[[axis]]\nname = 'y'\nnode = 2\n{LIMITS}{y}\n"
    )


class Bench(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def enabled(self, source: str | Path | None = None, **options: Any) -> Machine:
        options.setdefault("virtual_time", True)
        if isinstance(source, Path):
            machine = Machine.open(source, **options)
        else:
            machine = Machine.from_toml(source or axes(), **options)
        self.addCleanup(machine.__exit__, None, None, None)
        machine.enable()
        return machine

    def assert_at(self, machine: Machine, **positions: float) -> None:
        for name, position in positions.items():
            self.assertAlmostEqual(machine.axis(name).position, position, delta=0.01)
