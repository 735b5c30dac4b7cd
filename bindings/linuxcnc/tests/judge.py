"""Holds what the simulated drives sent and got, by the frames on their bus, to the steps of panel.py."""

import json
import math
import re
import struct
from pathlib import Path

NODES = (1, 2, 3)
MM_PER_COUNT = 10 / 65536
OPERATION_ENABLED, FAULT = 0x04, 0x08
# The lowest and the highest X, Y and Z of each program, and its end, as its text has them.
PROGRAMS = {
    "part.ngc": ((0, -10, -3), (70, 15, 5), (35, 15, 5)),
    "pocket.ngc": ((-5, -5, -2), (85, 55, 0), (80, 55, 0)),
}

steps = json.loads(Path("steps.json").read_text())
line = r"\(([\d.]+)\) \S+ (\w+)#([0-9A-F]*)$"
log = re.findall(line, Path("frames.log").read_text(), re.MULTILINE)
frames = [(float(at), int(cob, 16), bytes.fromhex(data)) for at, cob, data in log]


def between(begin: str, end: str, identifier: int) -> list[bytes]:
    first, last = steps[begin], steps[end]
    return [it for at, cob, it in frames if cob == identifier and first < at < last]


def shaft(begin: str, end: str, node: int) -> list[tuple[float, int]]:
    """The encoder's position and the status word, from TPDO1."""
    samples = (struct.unpack("<iH", it) for it in between(begin, end, 0x180 + node))
    return [(counts * MM_PER_COUNT, word) for counts, word in samples]


def judge_program(name: str) -> None:
    span = f"begin {name}", f"end {name}"
    ways = [[place for place, _ in shaft(*span, node)] for node in NODES]
    low, high, end = PROGRAMS[name]
    missed = math.dist([way[-1] for way in ways], end)
    print(f"{name}: the shafts end {missed:.4f} mm from {end}")
    assert missed < 0.005
    assert (
        math.dist(map(min, ways), low) < 0.2 and math.dist(map(max, ways), high) < 0.2
    )


def judge_stop(name: str, *, is_quick: bool) -> None:
    span = name, f"after {name}"
    for node in NODES:
        way = shaft(*span, node)
        assert way[0][1] & OPERATION_ENABLED and abs(way[5][0] - way[0][0]) > 0.1
        assert not way[-1][1] & (OPERATION_ENABLED | FAULT)
        assert abs(way[-1][0] - way[-50][0]) < 0.005
        words = (it[-2] for it in between(*span, 0x300 + node))
        assert any(word & 0x86 == 0x02 for word in words) == is_quick
    print(f"{name}: every drive stands without power")


for program in sorted(Path().glob("*.ngc")):
    judge_program(program.name)
# S3000 M3, and then M5, in the module's digital and analogue output.
spindle = between("begin part.ngc", "end part.ngc", 0x20A)
assert struct.pack("<Bh", 1, 3000) in spindle and spindle[-1] == bytes(3)
judge_stop("machine off", is_quick=False)
judge_stop("emergency stop", is_quick=True)
alarm = "alarm", "after alarm"
assert between(*alarm, 0x81) and shaft(*alarm, 1)[-1][1] & FAULT
assert not any(shaft(*alarm, node)[-1][1] & OPERATION_ENABLED for node in NODES)
print("an alarm of x: an amplifier fault, and no drive has power")
