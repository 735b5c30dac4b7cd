"""Holds `syncaxis check` and `run` to what vendors' files say of their drives.

The table is model-labelled, from 6502h, 6060h, the PDO objects and the error control objects
of each file.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Works:
    watch: str
    counts_per_turn: int = 65536


HEARTBEAT = "heartbeats both ways"
GUARDING = "node guarding"
NO_CSP = "it has no mode 8"
NO_IP = "it has no mode 7"
NO_RECORD = "it has no 60C1h:1"
NO_WATCH = "neither a heartbeat consumer (1016h) nor life guarding"
NO_POSITION = "it has no 6064h:0"
NO_RPDO = "it has no RPDO"
POSITION_IN_NO_PDO = "6064h:0 (position actual value) is in none of its TPDOs"
NO_DRIVE = (["it is no CiA 402 drive"], ["it is no CiA 402 drive"])

# The layout, or every lack, in the order of the message.
Outcome = Works | list[str]

# For csp, and for ip.
EXPECTED: dict[str, tuple[Outcome, Outcome]] = {
    "animatics-cog.eds": (
        [NO_WATCH, NO_POSITION, NO_RPDO],
        [NO_WATCH, NO_POSITION, NO_RECORD, NO_RPDO],
    ),
    "delta-asda-a2.eds": (Works(HEARTBEAT), Works(HEARTBEAT)),
    "elmo-simpliq.dcf": ([NO_CSP], Works(HEARTBEAT)),
    "faulhaber-mclm.eds": (
        [
            "takes only -1 to 6, and would have to be 8",
            "607Ah:0 (target position) is in none of its RPDOs",
            POSITION_IN_NO_PDO,
        ],
        ["takes only -1 to 6, and would have to be 7", NO_RECORD, POSITION_IN_NO_PDO],
    ),
    "infranor-easy.eds": (Works(GUARDING, 4096), Works(GUARDING, 4096)),
    "kacanopen-301.eds": NO_DRIVE,
    "lely-fiber-slave.dcf": NO_DRIVE,
    "lely-sdev.dcf": NO_DRIVE,
    "pilz-prbt.dcf": ([NO_CSP], Works(HEARTBEAT)),
    "pycanopen-datatypes.eds": NO_DRIVE,
    "pycanopen-sample.eds": NO_DRIVE,
    "roboteq-v80.eds": ([NO_CSP], [NO_IP, NO_RECORD]),
    "schneider-nema23.eds": (Works(GUARDING, 51200), [NO_IP, NO_RECORD]),
    "schunk-063.dcf": ([NO_CSP], Works(HEARTBEAT)),
    "socanmatic-301.eds": NO_DRIVE,
    "trinamic-tmcm1270.eds": (Works(HEARTBEAT), [NO_IP, NO_RECORD]),
    "yiyou-servo.eds": (
        Works(HEARTBEAT),
        ["60C1h:1 (interpolation data record) cannot be mapped"],
    ),
    "zeroerr-edriver.eds": (
        Works(HEARTBEAT),
        [NO_IP, "60C1h:1 (interpolation data record) is INTEGER16"],
    ),
    "zlac8030l.eds": (
        [NO_WATCH, "607Ah:0 (target position) cannot be mapped"],
        [NO_WATCH, NO_RECORD],
    ),
}

MACHINE = """
[[bus]]
interface = "sim"

[[axis]]
name = "x"
node = 5
drive = "cia402"
eds = {eds}
mode = "{mode}"
max_velocity = 20.0
max_acceleration = 200.0
max_jerk = 4000.0
"""
TARGET = -2.5
PROGRAM = f"enable\nmove x=8\nmove x={TARGET}\ndisable\n"


def syncaxis(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.argv[1], *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=60, check=False
    )


def judge_refusal(machine: Path, expected: list[str]) -> str | None:
    check = syncaxis("check", machine)
    listed = check.stderr.partition("cannot be used:")[2].strip()
    lacks = listed.splitlines()
    is_same = len(lacks) == len(expected) and all(
        words in lack for words, lack in zip(expected, lacks)
    )
    if check.returncode == 2 and is_same:
        return None
    return f"expected {expected}, and got exit {check.returncode}: {check.stderr}"


def judge_motion(machine: Path, mode: str, expected: Works) -> str | None:
    check = syncaxis("check", machine)
    reference = "607Ah:0" if mode == "csp" else "60C1h:1"
    wanted = ["6040h:0", reference, "6041h:0", "6064h:0", expected.watch]
    if check.returncode != 0 or not all(words in check.stdout for words in wanted):
        return f"expected a layout with {wanted}, and got: {check.stdout}{check.stderr}"
    program, log = machine.with_name("program.txt"), machine.with_name("frames.log")
    program.write_text(PROGRAM)
    run = syncaxis("run", machine, program, "--virtual-time", "--json", "--log", log)
    if run.returncode != 0:
        return f"the run failed: {run.stderr}"
    position = json.loads(run.stdout)["axes"]["x"]["position"]
    if abs(position - TARGET) > 0.001:
        return f"the axis ended at {position}, not at {TARGET}"
    counts = round(TARGET * expected.counts_per_turn)
    data = counts.to_bytes(4, "little", signed=True).hex().upper()
    frame = f"205#{'0F' if mode == 'csp' else '1F'}00{data}"
    return None if frame in log.read_text() else f"{frame} was never on the wire"


def main() -> int:
    folder = Path(sys.argv[2])
    found = {path.name for path in folder.iterdir() if path.suffix in (".eds", ".dcf")}
    if found != EXPECTED.keys():
        print(f"the folder and the table differ: {sorted(found ^ EXPECTED.keys())}")
        return 1
    moved = refused = failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        machine = Path(scratch) / "machine.toml"
        for name, outcomes in EXPECTED.items():
            for mode, expected in zip(("csp", "ip"), outcomes):
                eds = json.dumps(str(folder / name), ensure_ascii=False)
                machine.write_text(MACHINE.format(eds=eds, mode=mode))
                if isinstance(expected, Works):
                    problem = judge_motion(machine, mode, expected)
                    moved += problem is None
                else:
                    problem = judge_refusal(machine, expected)
                    refused += problem is None
                if problem:
                    failed += 1
                    print(f"FAILED {name}, {mode}: {problem}")
    print(
        f"{len(EXPECTED)} files in 2 modes: {moved} moved the simulated drive, "
        f"{refused} named what is lacking, {failed} failed"
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
