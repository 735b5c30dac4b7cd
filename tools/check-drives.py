"""Holds `syncaxis check` and `run` to what vendors' files say of their drives.

The table is model-labelled, from 6502h, 6060h, the factor group, the PDO objects and the error
control objects of each file.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Drive:
    # The modes in which it moves.
    modes: str
    watch: str
    # Nothing where the file does not tell, and the user has to be asked.
    counts_per_turn: int | None = None


MODES = ("csp", "ip", "pp", "pv", "csv", "cst")
ALL = " ".join(MODES)
HEARTBEAT = "heartbeats both ways"
GUARDING = "node guarding"
UNWATCHED = "nothing stops this drive"
NO_WATCH = "neither a heartbeat consumer (1016h) nor life guarding"
ASSUMED = 65536

# Nothing for a device that is no drive.
EXPECTED: dict[str, Drive | None] = {
    "animatics-cog.eds": Drive("pp", UNWATCHED),
    "delta-asda-a2.eds": Drive(ALL, HEARTBEAT),
    "elmo-simpliq.dcf": Drive("ip pp pv", HEARTBEAT),
    "faulhaber-mclm.eds": Drive("pp", GUARDING, 2048),
    "infranor-easy.eds": Drive(ALL, GUARDING, 4096),
    "kacanopen-301.eds": None,
    "lely-fiber-slave.dcf": None,
    "lely-sdev.dcf": None,
    "pilz-prbt.dcf": Drive("ip pp", HEARTBEAT),
    "pycanopen-datatypes.eds": None,
    "pycanopen-sample.eds": None,
    "roboteq-v80.eds": Drive("pp pv", HEARTBEAT),
    "schneider-nema23.eds": Drive("csp pp pv", GUARDING, 51200),
    "schunk-063.dcf": Drive("ip pp", HEARTBEAT),
    "socanmatic-301.eds": None,
    "trinamic-tmcm1270.eds": Drive("csp pp pv", HEARTBEAT),
    "yiyou-servo.eds": Drive("csp pp pv csv cst", HEARTBEAT),
    "zeroerr-edriver.eds": Drive("csp pp pv csv cst", HEARTBEAT),
    "zlac8030l.eds": Drive("pp", UNWATCHED),
}

MACHINE = """
version = 2

[[bus]]
interface = "{interface}"

[[axis]]
name = "x"
node = 5
drive = "cia402"
eds = {eds}
mode = "{mode}"
max_velocity = 2.0
max_acceleration = 10.0
max_jerk = 400.0
{keys}
"""
TARGET = -2.5
MOVES = f"enable\nmove x=1\nmove x={TARGET}\ndisable\n"
# Less 0.01 of friction, the push gives this plant 1 turn/s2 for 0.5 s, and 1 s to coast.
FLYWHEEL = "\nsim = { startup_time_ms = 1000.0 }"
PUSH = "enable\ntorque x=0.03 for 0.5\ndisable\n"
PUSHED = 0.375


def syncaxis(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.argv[1], *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=60, check=False
    )


@dataclass(frozen=True)
class Trial:
    eds: Path
    mode: str
    scratch: Path

    def machine(self, keys: str, interface: str = "sim") -> Path:
        path = self.scratch / "machine.toml"
        eds = json.dumps(str(self.eds), ensure_ascii=False)
        path.write_text(
            MACHINE.format(eds=eds, mode=self.mode, keys=keys, interface=interface)
        )
        return path

    def refusal(self, keys: str, words: str, interface: str = "sim") -> str | None:
        """`check` opens no interface."""
        check = syncaxis("check", self.machine(keys, interface))
        if check.returncode == 2 and words in check.stderr:
            return None
        return f"expected `{words}`, and got exit {check.returncode}: {check.stderr}"

    def scale(self, drive: Drive, keys: str) -> str | None:
        """On a real bus the scale is the file's, or it is asked for."""
        keys += "\nvelocity_unit = 'counts/s'\nacceleration_unit = 'counts/s2'"
        if drive.counts_per_turn is None:
            return self.refusal(keys, "Set `counts_per_turn`; `syncaxis scale`", "can0")
        check = syncaxis("check", self.machine(keys, "can0"))
        words = f" {drive.counts_per_turn} counts a turn, from"
        return None if words in check.stdout else f"no `{words}`: {check}"

    def motion(self, drive: Drive, keys: str) -> str | None:
        machine = self.machine(keys + (FLYWHEEL if self.mode == "cst" else ""))
        check = syncaxis("check", machine)
        if drive.watch not in check.stdout:
            return f"expected `{drive.watch}`, and got: {check.stdout}{check.stderr}"
        program, log = self.scratch / "program.txt", self.scratch / "frames.log"
        program.write_text(PUSH if self.mode == "cst" else MOVES)
        run = syncaxis(
            "run", machine, program, "--virtual-time", "--json", "--log", log
        )
        if run.returncode != 0:
            return f"the run failed: {run.stderr}"
        position = json.loads(run.stdout)["axes"]["x"]["position"]
        target, tolerance = (PUSHED, 0.03) if self.mode == "cst" else (TARGET, 0.001)
        if abs(position - target) > tolerance:
            return f"the axis ended at {position}, not at {target}"
        if self.mode not in ("csp", "ip", "pp"):
            return None
        counts = round(TARGET * (drive.counts_per_turn or ASSUMED))
        data = counts.to_bytes(4, "little", signed=True).hex().upper()
        head = {"csp": "205#0F00", "ip": "205#1F00", "pp": "605#237A6000"}[self.mode]
        return None if head + data in log.read_text() else f"no {head}{data} was sent"

    def judge(self, drive: Drive | None) -> str | None:
        if drive is None:
            return self.refusal("", "it is no CiA 402 drive")
        keys = ""
        if drive.watch == UNWATCHED:
            if problem := self.refusal(keys, NO_WATCH):
                return problem
            keys += "\nlife_time_ms = 0"
        if self.mode not in drive.modes.split():
            return self.refusal(keys, "cannot be used")
        return self.scale(drive, keys) or self.motion(drive, keys)


def main() -> int:
    folder = Path(sys.argv[2])
    found = {path.name for path in folder.iterdir() if path.suffix in (".eds", ".dcf")}
    if found != EXPECTED.keys():
        print(f"the folder and the table differ: {sorted(found ^ EXPECTED.keys())}")
        return 1
    moved = refused = failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for name, drive in EXPECTED.items():
            for mode in MODES:
                if problem := Trial(folder / name, mode, Path(scratch)).judge(drive):
                    failed += 1
                    print(f"FAILED {name}, {mode}: {problem}")
                elif drive and mode in drive.modes.split():
                    moved += 1
                else:
                    refused += 1
    print(
        f"{len(EXPECTED)} files in {len(MODES)} modes: {moved} moved the simulated drive, "
        f"{refused} named what is lacking, {failed} failed"
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
