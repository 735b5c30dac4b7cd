"""syncaxis as master of python-canopen's nodes, and python-canopen as master of the simulator."""

import logging
import math
import struct
import tempfile
import time
import unittest
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import product
from drives import ENABLED, Drive, Module, OpenDrive

import canopen

OPEN_DRIVE_EDS = "eds/opendrive.eds"
STANDARD_EDS = str(Path("examples/cia402.eds").resolve())
MODULE_EDS = str(Path(__file__).resolve().with_name("module.eds"))
TURN = 65536
# Python needs some milliseconds of the guest's time for a cycle.
PERIOD = 0.02
VELOCITY, ACCELERATION, JERK = 2.0, 10.0, 100.0

BUS = f"""
period_us = {round(PERIOD * 1e6)}
[[bus]]
interface = "vcan0"
bitrate = 1_000_000
"""
LIMITS = f"""
max_velocity = {VELOCITY}
max_acceleration = {ACCELERATION}
max_jerk = {JERK}
"""
X = f"""
[[axis]]
name = "x"
node = 1
drive = "opendrive"
interpolation = "cubic"
{LIMITS}
"""
Y = f"""
[[axis]]
name = "y"
node = 2
drive = "cia402"
eds = "{STANDARD_EDS}"
mode = "csp"
{LIMITS}
"""
CHANNELS = """
output = [
    { name = "valve", index = 0x6200, sub = 1, bit = 3 },
    { name = "brake", index = 0x6200, sub = 1, bit = 0, safe = 1 },
    { name = "level", index = 0x6411, sub = 1, scale = 0.01, safe = -1 },
]
input = [
    { name = "closed", index = 0x6000, sub = 1, bit = 3 },
    { name = "echo", index = 0x6401, sub = 1 },
]
"""


def differences(values: list[float]) -> list[float]:
    return [(after - before) / PERIOD for before, after in pairwise(values)]


def setUpModule() -> None:
    # It advises mapping the mode into a PDO.
    logging.getLogger("canopen.profiles.p402").setLevel(logging.ERROR)


class Interop(unittest.TestCase):
    def setUp(self) -> None:
        self.network = canopen.Network().connect(interface="socketcan", channel="vcan0")
        self.addCleanup(self.network.disconnect)
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def machine(self, axes: str) -> Path:
        (self.folder / "machine.toml").write_text(BUS + axes)
        return self.folder / "machine.toml"

    def streamed(self, drive: Drive, counts: int, stops: list[float]) -> list[float]:
        """The turns that a drive was sent, which must join `stops` within the limits."""
        cycles = [cycle for cycle in drive.cycles if cycle.enabled]
        self.assertEqual(sum(cycle.rpdos_missing for cycle in cycles), 0)
        self.assertNotEqual(drive.status, ENABLED)
        turns = [cycle.reference / counts for cycle in cycles]
        farthest = max(turns, key=lambda turn: abs(turn - stops[-1]))
        self.assertEqual([turns[0], farthest, turns[-1]], stops)
        rates = turns
        for order, limit in enumerate([VELOCITY, ACCELERATION, JERK], start=1):
            rates = differences(rates)
            rounding = 2 ** (order - 1) / counts / PERIOD**order
            self.assertLessEqual(max(map(abs, rates)), limit + rounding)
        return turns

    def test_syncaxis_streams_to_nodes_of_python_canopen(self) -> None:
        x = OpenDrive(self.network, 1, OPEN_DRIVE_EDS, TURN // 4)
        y = Drive(self.network, 2, STANDARD_EDS, -1250)
        program = "enable\nmove x=1.25 y=-0.625\nmove x=-0.75 y=0.375\ndisable\n"
        result = product.run(f"run {self.machine(X + Y)} -", program=program)
        self.assertEqual(result["axes"]["x"]["position"], -0.75)
        self.assertEqual(result["axes"]["y"]["position"], 0.375)

        turns = self.streamed(x, TURN, [0.25, 1.25, -0.75])
        self.assertAlmostEqual(min(differences(turns)), -VELOCITY, delta=0.002)
        self.streamed(y, 10000, [-0.125, -0.625, 0.375])
        # Both moves lie on one line, so the axes must be on it at every SYNC.
        for on_x, on_y in zip(x.cycles[::-1], y.cycles[::-1], strict=False):
            if on_x.enabled and on_y.enabled:
                off_line = on_y.reference / 10000 + on_x.reference / TURN / 2
                self.assertAlmostEqual(off_line, 0, delta=2e-4)
        # The velocity must be the true derivative: a central difference is within j T^2 / 6.
        sent = [cycle.velocity / TURN for cycle in x.cycles if cycle.enabled]
        central = [(a + b) / 2 for a, b in pairwise(differences(turns))]
        worst = max(abs(a - b) for a, b in zip(sent[1:-1], central, strict=True))
        self.assertLess(worst, JERK * PERIOD**2 / 6 + 1 / TURN / PERIOD)

        # A clean exit leaves no timer armed.
        self.assertEqual(x.periods_us, [20_000, 0])
        self.assertGreater(x.guard_requests, 5)
        self.assertEqual(x.node.sdo[0x100D].raw, 0, "life guarding is left armed")
        value, exponent = (y.node.sdo[0x60C2][sub].raw for sub in (1, 2))
        self.assertAlmostEqual(value * 10.0**exponent, PERIOD)
        self.assertEqual(y.node.sdo[0x6060].raw, 8)

    def test_syncaxis_switches_and_reads_a_module_of_python_canopen(self) -> None:
        program = "set valve=1 brake=0 level=-2.5\nawait closed=1 within 1\n"
        for node, key in [(10, f'eds = "{MODULE_EDS}"'), (11, "")]:
            module = Module(self.network, node, MODULE_EDS)
            file = self.folder / "machine.toml"
            file.write_text(
                f'{CHANNELS}{BUS}[[device]]\nname = "io"\nnode = {node}\n{key}'
            )
            result = product.run(f"run {file} -", program=program)
            self.assertEqual(result["inputs"], {"closed": 1, "echo": -250})
            self.assertEqual(module.outputs, [(1, -100), (8, -250), (1, -100)])
            on_error = [0x6206, 0x6207, 0x6443, 0x6444]
            held = [module.node.sdo[index][1].raw for index in on_error]
            self.assertEqual(held, [0xFF, 1, 1, -100])

    @contextmanager
    def simulated(self, axis: str, node: int, eds: str) -> Iterator[Any]:
        """The drive of `syncaxis sim`, reset, and found to hold what its EDS says."""
        drive = self.network.add_node(canopen.BaseNode402(node, eds))
        with product.running(f"sim {self.machine(axis)} --interface vcan0"):
            time.sleep(1)
            drive.nmt.state = "RESET COMMUNICATION"
            drive.nmt.wait_for_bootup(2)
            entries = [
                entry
                for item in drive.object_dictionary.values()
                for entry in getattr(item, "subindices", {0: item}).values()
                if entry.index >= 0x1000  # It turns [DummyUsage] into objects.
            ]
            self.assertGreater(len(entries), 60)
            for entry in entries:
                value = entry.decode_raw(drive.sdo.upload(entry.index, entry.subindex))
                if entry.index < 0x2000 and entry.default is not None:
                    self.assertEqual(value, entry.default, entry.name)
            yield drive
            self.assertEqual(drive.state, "OPERATION ENABLED")
            self.assertEqual(drive.emcy.active, [])

    def enable(self, drive: Any) -> None:
        drive.setup_402_state_machine()
        drive.sdo[0x1006].raw = round(PERIOD * 1e6)
        self.network.sync.start(PERIOD)
        self.addCleanup(self.network.sync.stop)
        drive.nmt.state = "OPERATIONAL"
        time.sleep(5 * PERIOD)
        drive.state = "OPERATION ENABLED"

    def half_a_turn(self, feedback: Any) -> Iterator[tuple[float, float]]:
        """Turns and turns a second, one pair a SYNC: along a cosine, and then at rest."""
        for step in range(50):
            self.assertIsNotNone(feedback.wait_for_reception(1))
            angle = math.pi * min(step / 25, 1)
            yield (1 - math.cos(angle)) / 4, math.sin(angle) / 4 * math.pi / 25 / PERIOD

    def test_python_canopen_enables_and_moves_the_simulated_open_drive(self) -> None:
        with self.simulated(X, 1, OPEN_DRIVE_EDS) as drive:
            self.enable(drive)
            feedback, reference = drive.tpdo[2], drive.rpdo[2]
            for pair in self.half_a_turn(feedback):
                reference.data = struct.pack("<ii", *(round(TURN * n) for n in pair))
                reference.transmit()
            self.assertAlmostEqual(feedback[0x2027].raw / TURN, 0.5, delta=0.001)

    def test_python_canopen_maps_and_moves_the_simulated_standard_drive(self) -> None:
        with self.simulated(Y, 2, STANDARD_EDS) as drive:
            drive.pdo.read()
            feedback, reference = drive.tpdo[1], drive.rpdo[1]
            feedback.add_variable(0x6064)
            feedback.trans_type = 1
            reference.add_variable(0x607A)
            drive.pdo.save()
            drive.sdo[0x60C2][1].raw = round(PERIOD * 1e3)
            drive.op_mode = "CYCLIC SYNCHRONOUS POSITION"
            self.enable(drive)
            for turns, _ in self.half_a_turn(feedback):
                reference[0x607A].raw = round(10000 * turns)
                reference.transmit()
            self.assertAlmostEqual(feedback[0x6064].raw / 10000, 0.5, delta=0.001)
