"""Wireshark's CANopen dissector and `syncaxis decode` on the log of one simulated run."""

import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

import product

AXIS = """
[[axis]]
max_velocity = 20.0
max_acceleration = 200.0
max_jerk = 4000.0
"""
MACHINE = f"""
period_us = 4000
[[bus]]
interface = "sim"
bitrate = 1_000_000
{AXIS}
name = "x"
node = 1
drive = "opendrive"
interpolation = "cubic"
homing = {{ method = 8 }}
{AXIS}
name = "y"
node = 2
drive = "opendrive"
interpolation = "linear"
sim = {{ blocked_at = 3.0 }}
{AXIS}
name = "z"
node = 3
drive = "cia402"
eds = "{Path("examples/cia402.eds").resolve()}"
mode = "csp"
homing = {{ method = 8 }}
"""
PROGRAM = "enable\nhome x z\nmove x=1.5 y=-2 z=1\nwait 0.2\nmove y=10\n"

FIELDS = ["_ws.col.Protocol", "_ws.col.Info", "_ws.expert.message", "canopen.node_id"]
# How the dissector's summary begins for each service of `decode`.
SUMMARIES = {
    "NMT": "NMT:",
    "SYNC": "SYNC",
    "EMCY": "EMCY",
    "SDO": "Default-SDO",
    "STATE": "NMT Error Control",
    **{f"RPDO{n}": f"PDO{n} (rx)" for n in range(1, 5)},
    **{f"TPDO{n}": f"PDO{n} (tx)" for n in range(1, 5)},
}


def dissect(log: Path) -> list[list[str]]:
    command = ["tshark", "-r", str(log), "-d", "can.subdissector,canopen", "-Tfields"]
    command += [f"-e{field}" for field in FIELDS]
    rows = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
    return [row.split("\t") for row in rows.splitlines()]


def is_faulty(row: list[str]) -> bool:
    """The dissector raises nothing over an unknown command, but says so in its summary."""
    _, summary, complaint, _ = row
    return bool(complaint) or "Unknown" in summary or "Malformed" in summary


class Dissector(unittest.TestCase):
    log: Path
    frames: list[Any]

    @classmethod
    def setUpClass(cls) -> None:
        folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        (folder / "machine.toml").write_text(MACHINE)
        cls.log = folder / "run.log"
        run = f"run {folder}/machine.toml - --virtual-time --log {cls.log}"
        product.run(run, status=1, program=PROGRAM)
        cls.frames = product.run(f"decode {cls.log}")["frames"]

    def test_no_frame_is_malformed(self) -> None:
        rows = dissect(self.log)
        self.assertEqual(len(rows), len(self.log.read_text().splitlines()))
        self.assertEqual([row for row in rows if is_faulty(row)], [])
        for row, frame in zip(rows, self.frames, strict=True):
            protocol, summary, _, node = row
            # Wireshark hands no remote request to a dissector.
            if frame["text"] != "guarding request":
                self.assertEqual(protocol, "CANopen")
                self.assertTrue(summary.startswith(SUMMARIES[frame["service"]]), row)
                if frame["service"] not in ("NMT", "SYNC"):
                    self.assertEqual(int(node, 16), frame["node"])
        print(f"{len(rows)} frames", end=" ", flush=True)

    def test_decode_tells_the_story_of_the_run(self) -> None:
        story = "\n".join(f"{frame['node']} {frame['text']}" for frame in self.frames)
        for words in ["malformed", "mapping not seen", "too short"]:
            self.assertNotIn(words, story)
        for words in [
            "1 boot-up",
            "1 write 6060h:0 modes of operation = 6",
            "1 reference 1.50000 turns, velocity 0.00000 turns/s",
            "2 reference -2.00000 turns",
            "3 control word 000Fh (enable operation), target position 10000",
            "2 A12 d50=1",
        ]:
            _, found, story = story.partition(words)
            self.assertTrue(found, f"`{words}` is missing, or out of order")

    def test_a_damaged_frame_would_be_found(self) -> None:
        lines = self.log.read_text().splitlines()
        stamp, interface, _ = lines[-1].split()
        damaged = ["601#4000", "082#00", "000#01", "601#E000100000000000"]
        lines = lines[:20] + [f"{stamp} {interface} {frame}" for frame in damaged]
        log = self.log.with_name("damaged.log")
        log.write_text("\n".join(lines) + "\n")
        self.assertEqual(list(map(is_faulty, dissect(log))), 20 * [False] + 4 * [True])
