"""SYNC on vcan0 while threads keep the interpreter busy. tools/check-python runs this in the guest."""

import re
import subprocess
import sys
import tempfile
import threading
from itertools import pairwise
from pathlib import Path

import syncaxis
from benches import axes

PERIOD_US = 2000
# The figures that the manual asks of the command under load.
P99_US, WORST_US = 3, 25


def churn(over: threading.Event, rounds: list[int]) -> None:
    while not over.is_set():
        rounds.append(len({str(number): [number] for number in range(20_000)}))


def drive(file: Path) -> tuple[syncaxis.Summary, int]:
    over, rounds = threading.Event(), list[int]()
    with syncaxis.Machine.open(file, interfaces="vcan0") as machine:
        for _ in range(3):
            threading.Thread(target=churn, args=(over, rounds), daemon=True).start()
        machine.enable()
        for turns in (20, 0):
            machine.move_to(x=turns, y=-turns)
            assert abs(machine.axis("x").position - turns) < 0.01
    over.set()
    return machine.close(), len(rounds)


def main(folder: Path) -> None:
    file, log = folder / "m.toml", folder / "wire.log"
    file.write_text(axes("interpolation = 'cubic'", "interpolation = 'cubic'"))
    sim = [sys.executable, "-m", "syncaxis", "sim", str(file), "--interface", "vcan0"]
    dump = ["chrt", "-f", "50", "candump", "-L", "vcan0,080:7FF"]
    with log.open("w") as wire:
        drives = subprocess.Popen(sim, stdout=subprocess.PIPE)
        helpers = [drives, subprocess.Popen(dump, stdout=wire)]
        try:
            assert drives.stdout and b"simulating" in drives.stdout.readline()
            summary, rounds = drive(file)
        finally:
            for helper in helpers:
                helper.terminate()
                helper.wait()
    stamps = re.findall(r"\((\d+)\.(\d{6})\)", log.read_text())
    micros = (int(seconds + fraction) for seconds, fraction in stamps)
    errors = sorted(abs(end - start - PERIOD_US) for start, end in pairwise(micros))
    p99, worst = errors[len(errors) * 99 // 100], errors[-1]
    print(
        f"{len(errors)} periods beside {rounds} rounds of 3 busy threads: "
        f"error {p99} us at p99, {worst} us at worst, {summary.overruns} missed"
    )
    assert len(errors) > 1000 and rounds > 5
    assert p99 <= P99_US and worst <= WORST_US and summary.overruns == 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
