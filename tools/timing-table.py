"""The measurements behind tools/timing-table, which runs this from the project's root."""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count, pairwise
from pathlib import Path
from typing import Any, NamedTuple

SYNCAXIS = "target/release/syncaxis"
LOAD = "stress-ng --quiet --temp-path /dev/shm --hdd 1 --hdd-bytes 16M --sock 1"
# How long `jitter --baseline` stays with one way of waiting.
TURN_US = 250_000
CLOCK_NANOSLEEP = "230"
DAY_S = 86_400

# `dumped NAME COMMAND` runs a command under candump; `machine NAME [IF IF]` runs NAME.txt
# against `sim`; `ran PID` prints the time, and the nanoseconds that each thread has run for.
GUEST_HELPERS = f"""
dumped() {{
  local log=$1.log; shift
  chrt -f 50 candump -L vcan0 > /dev/shm/$log & local dump=$!
  sleep 0.5
  "$@"
  sleep 0.1; kill $dump; wait $dump; cp /dev/shm/$log $OUT
}}
machine() {{
  {SYNCAXIS} sim $OUT/$1.toml --interface ${{3:-vcan0}} > /dev/null & local sim=$!
  sleep 0.5
  {SYNCAXIS} --json run $OUT/$1.toml $OUT/$1.txt --interface ${{2:-vcan0}} \\
    > $OUT/$1.json 2> /dev/null &
  echo $! > /dev/shm/pid; wait $!
  kill $sim; wait $sim
}}
ran() {{
  local task name nanos rest
  for task in /proc/$1/task/*; do
    read -r name < $task/comm; read -r nanos rest < $task/schedstat; echo $name $nanos
  done
  echo clock ${{EPOCHREALTIME/./}}000
}}
"""


class Row(NamedTuple):
    place: str
    measure: str
    figure: str
    target: str = ""
    holds: bool | None = None


class Errors(NamedTuple):
    """Period errors in microseconds, by nearest rank."""

    p99: int
    worst: int

    @classmethod
    def of(cls, pairs: list[tuple[int, int]], period_us: int) -> "Errors":
        sizes = sorted(abs(end - start - period_us) for start, end in pairs)
        return cls(sizes[math.ceil(0.99 * len(sizes)) - 1], sizes[-1])

    def __str__(self) -> str:
        return f"{self.p99} / {self.worst} us"


def in_guest(folder: Path, script: str) -> None:
    command = ["tools/rt-guest", "--timeout", "7200", "--out", str(folder)]
    subprocess.run([*command, GUEST_HELPERS + script], check=True, stdout=sys.stderr)


def document(text: str) -> Any:
    """A result of syncaxis, unless an error cut its run short."""
    result = json.loads(text)
    if result.get("error"):
        sys.exit(f"timing-table: {result['error']}")
    return result


def sync_stamps(log: Path) -> list[int]:
    found = re.findall(r"^\((\d+)\.(\d{6})\) \S+ 080#$", log.read_text(), re.MULTILINE)
    return [int(seconds + micros) for seconds, micros in found]


def write_machine(
    stem: Path, axes: int, period_us: int, moves: int, turns: int, keys: str = ""
) -> None:
    """Cubic axes on one bus, and a program that takes them to and fro at 20 turns a second."""
    nodes = range(1, axes + 1)
    tables = "".join(
        f"[[axis]]\nname = 'a{node}'\nnode = {node}\ndrive = 'opendrive'\n"
        "interpolation = 'cubic'\nmax_velocity = 20\nmax_acceleration = 200\nmax_jerk = 4000\n"
        for node in nodes
    )
    head = f"period_us = {period_us}\n{keys}\n[[bus]]\n"
    stem.with_suffix(".toml").write_text(head + tables)
    lines = (
        "move " + " ".join(f"a{node}={turns * (1 - move % 2)}" for node in nodes)
        for move in range(moves)
    )
    stem.with_suffix(".txt").write_text("\n".join(["enable", *lines, "disable\n"]))


def grid_row(place: str, stamps: list[int], steady: list[int], period_us: int) -> Row:
    """How far the last of the `steady` stamps lies off the first one's grid, and the gaps in all."""
    half = period_us // 2
    drift = (steady[-1] - steady[0] + half) % period_us - half
    missed = round((stamps[-1] - stamps[0]) / period_us) + 1 - len(stamps)
    figure = f"{drift} us, {missed} of {len(stamps)}"
    # candump's stamps are whole microseconds.
    return Row(
        place, "drift, missed cycles", figure, "none", abs(drift) <= 1 and missed == 0
    )


def sync_rows(folder: Path, name: str, target: Errors) -> Iterator[Row]:
    place = f"guest, 1 ms, {name}"
    stamps = sync_stamps(folder / f"{name}.log")
    own = document((folder / f"{name}.json").read_text())["periods"][0]

    def is_plain(stamp: int) -> bool:
        return (stamp - stamps[0] + 500) // TURN_US % 2 == 1

    def errors(plain: bool) -> Errors:
        pairs = [
            (a, b) for a, b in pairwise(stamps) if is_plain(a) == is_plain(b) == plain
        ]
        return Errors.of(pairs, 1000)

    ours, plain = errors(plain=False), errors(plain=True)
    holds = ours.p99 <= target.p99 and ours.worst <= target.worst
    yield Row(place, "period error, p99 / max", str(ours), str(target), holds)
    yield Row(place, "the same with plain sleep", str(plain))
    yield Row(place, "CPU share of the spin", f"{own['spin_cpu_percent']:.0f}%")
    yield grid_row(
        place, stamps, [stamp for stamp in stamps if not is_plain(stamp)], 1000
    )
    gap = max(
        abs(told["period_error"][key] - value)
        for told, seen in ((own, ours), (own["baseline"], plain))
        for key, value in zip(("p99_us", "max_us"), seen, strict=True)
    )
    yield Row(place, "`jitter` against candump", f"{gap:.1f} us", "2 us", gap <= 2)


def sync(folder: Path, seconds: int) -> Iterator[Row]:
    jitter = (
        f"{SYNCAXIS} jitter --interface vcan0 --seconds {seconds} --baseline --force"
    )
    in_guest(
        folder,
        f"""dumped idle {jitter} --save $OUT/idle.json > /dev/null
        {LOAD} 2> /dev/null & load=$!
        dumped loaded {jitter} --save $OUT/loaded.json > /dev/null
        kill $load""",
    )
    yield from sync_rows(folder, "idle", Errors(1, 5))
    yield from sync_rows(folder, "loaded", Errors(1, 5))


def run(folder: Path, seconds: int) -> Iterator[Row]:
    write_machine(folder / "two", axes=2, period_us=2000, moves=2 * seconds, turns=16)
    in_guest(folder, "dumped two machine two")
    document((folder / "two.json").read_text())
    stamps = sync_stamps(folder / "two.log")
    errors = Errors.of(list(pairwise(stamps)), 2000)
    place = "guest, 2 ms, `run`"
    yield Row(
        place, "period error, p99 / max", str(errors), "3 us at p99", errors.p99 <= 3
    )
    yield grid_row(place, stamps, stamps, 2000)


def cpu(folder: Path, seconds: int) -> Iterator[Row]:
    spins = {"own": "", "off": "realtime.spin_us = 0"}
    for name, keys in spins.items():
        write_machine(folder / name, 1, 1000, moves=seconds + 4, turns=18, keys=keys)
    in_guest(
        folder,
        f"""for name in {" ".join(spins)}; do
          machine $name & job=$!
          sleep 4.5; read -r pid < /dev/shm/pid
          ran $pid > /dev/shm/from; sleep {seconds}; ran $pid > /dev/shm/to
          wait $job; cp /dev/shm/from $OUT/$name.from; cp /dev/shm/to $OUT/$name.to
        done""",
    )
    for name in spins:
        document((folder / f"{name}.json").read_text())
        spent: Counter[str] = Counter()
        for suffix, sign in (("from", -1), ("to", 1)):
            for line in (folder / f"{name}.{suffix}").read_text().splitlines():
                thread, nanos = line.split()
                spent[thread] += sign * int(nanos)
        clock = spent.pop("clock")
        whole, loop = 100 * spent.total() / clock, 100 * spent["syncaxis-rt"] / clock
        figure = f"{whole:.1f}%, of which the loop {loop:.1f}%"
        place = "guest, 1 ms, `run`"
        if name == "own":
            measure = "CPU of the process, from the fifth second on"
            yield Row(place, measure, figure, "15%", whole <= 15)
        else:
            yield Row(place, "the same with `spin_us = 0`", figure)


def card(folder: Path, seconds: int) -> Iterator[Row]:
    flags = {"as the kernel made it": "", "at priority 90": "--irq-priority 90"}
    jitter = f"{SYNCAXIS} jitter --interface can0 --seconds {seconds} --force"
    runs = (
        f"{jitter} {flag} --save $OUT/card{number}.json > /dev/null"
        for number, flag in enumerate(flags.values())
    )
    in_guest(folder, "\n".join(runs))
    for number, name in enumerate(flags):
        own = document((folder / f"card{number}.json").read_text())["periods"][0]
        figure = "{p99_us:.1f} / {max_us:.1f} us".format(**own["period_error"])
        measure = f"period error, p99 / max, with the interrupt {name}"
        yield Row("guest, 1 ms, can0", measure, figure)


def full(folder: Path, seconds: int) -> Iterator[Row]:
    """The drives are simulated on the master's one CPU, so a longer period is tried if need be."""
    place, measure = "guest, can0 to can1", "the period at which six cubic axes run"
    for period_us in (2000, 2500, 3000, 4000):
        keys = "realtime.irq_priority = 90"
        write_machine(folder / "six", 6, period_us, seconds, turns=16, keys=keys)
        in_guest(
            folder,
            """for card in can0 can1; do ip link set $card txqueuelen 128; done
            machine six can0 can1""",
        )
        result = json.loads((folder / "six.json").read_text())
        if result["ok"] and result["overruns"] == 0:
            worst = result["jitter_us"]["max"]
            figure = f"{period_us} us; {result['cycles']} cycles, at worst {worst:.1f} us off"
            yield Row(place, measure, figure, "2000 us", period_us == 2000)
            return
        print(f"six axes at {period_us} us: {result['error']}", file=sys.stderr)
    yield Row(place, measure, "none up to 4000 us", "2000 us", False)


def fit(folder: Path, _seconds: int) -> Iterator[Row]:
    def fits(axes: int, kind: str, bitrate: int, period_us: int) -> bool:
        write_machine(folder / "fit", axes, period_us, moves=0, turns=0)
        file = folder / "fit.toml"
        text = file.read_text().replace("cubic", kind)
        file.write_text(text.replace("[[bus]]", f"[[bus]]\nbitrate = {bitrate}"))
        done = subprocess.run(
            [SYNCAXIS, "check", file], capture_output=True, check=False
        )
        return done.returncode == 0

    for kind, bitrate, period_us, target in (
        ("cubic", 1_000_000, 2000, 6),
        ("cubic", 1_000_000, 1000, 2),
        ("linear", 1_000_000, 2000, 7),
        ("linear", 1_000_000, 1000, 2),
        ("cubic", 500_000, 4000, 6),
    ):
        most = next(n for n in count() if not fits(n + 1, kind, bitrate, period_us))
        measure = f"{kind} axes at {bitrate // 1000} kbit/s and {period_us // 1000} ms"
        yield Row("`check`", measure, str(most), str(target), most >= target)


def calls(folder: Path, _seconds: int) -> Iterator[Row]:
    sizes = {1: 2000, 4: 2000, 16: 8000}
    for axes, period_us in sizes.items():
        write_machine(folder / f"calls{axes}", axes, period_us, moves=1, turns=4)
    in_guest(
        folder,
        f"""trace=/sys/kernel/tracing; event=$trace/events/raw_syscalls/sys_enter
        mount -t tracefs none $trace; echo 8192 > $trace/buffer_size_kb
        echo 'comm == "syncaxis-rt"' > $event/filter; echo 1 > $event/enable
        for axes in {" ".join(map(str, sizes))}; do
          : > $trace/trace; machine calls$axes; cp $trace/trace $OUT/calls$axes.trace
        done""",
    )
    most = []
    for axes in sizes:
        document((folder / f"calls{axes}.json").read_text())
        numbers = re.findall(
            r"sys_enter: NR (\d+)", (folder / f"calls{axes}.trace").read_text()
        )
        sleeps = [
            place for place, number in enumerate(numbers) if number == CLOCK_NANOSLEEP
        ]
        most.append(max(Counter(end - start for start, end in pairwise(sleeps))))
    measure = f"most system calls in a cycle, {' / '.join(map(str, sizes))} axes"
    figure = " / ".join(map(str, most))
    yield Row("guest, `run`", measure, figure, "constant", len(set(most)) == 1)


def baseline(_folder: Path, seconds: int) -> Iterator[Row]:
    arguments = f"--json jitter --seconds {10 * seconds} --baseline --keep-core-awake"
    done = subprocess.run(
        [SYNCAXIS, *arguments.split()], capture_output=True, check=False
    )
    ours = document(done.stdout.decode())["periods"][0]
    shares = [
        100 * of["over_p183"] / of["period_error"]["count"]
        for of in (ours, ours["baseline"])
    ]
    measure = "periods off by over 250 us, against plain sleep"
    figure = "{:.2f}% against {:.2f}%".format(*shares)
    yield Row(
        "host, 1 ms", measure, figure, "4 times fewer", 4 * shares[0] <= shares[1]
    )
    yield Row("host, 1 ms", "CPU share of the spin", f"{ours['spin_cpu_percent']:.0f}%")


def compute(_folder: Path, _seconds: int) -> Iterator[Row]:
    lines = subprocess.check_output(["cargo", "bench", "--quiet", "--bench", "cycle"])
    sizes = [json.loads(line) for line in lines.splitlines()]
    axes = " / ".join(str(size["axes"]) for size in sizes)
    for part in ("master", "engine"):
        each = [size[f"{part}_us"] / size["axes"] for size in sizes]
        figure = " / ".join(f"{micros:.2f}" for micros in each) + " us"
        measure = f"the {part}'s cycle, an axis, {axes} axes"
        yield Row("host", measure, figure, "0.3 us", max(each) <= 0.3)


def day(folder: Path, _seconds: int) -> Iterator[Row]:
    stem = folder / "day"
    write_machine(stem, axes=2, period_us=2000, moves=DAY_S // 20, turns=400)
    command = [
        SYNCAXIS,
        "--json",
        "run",
        f"{stem}.toml",
        f"{stem}.txt",
        "--virtual-time",
    ]
    with stem.with_suffix(".json").open("w") as result:
        process = subprocess.Popen(command, stdout=result, stderr=subprocess.DEVNULL)
    resident_mb = []
    while (ended := os.wait4(process.pid, os.WNOHANG))[0] == 0:
        status = Path(f"/proc/{process.pid}/status").read_text()
        resident_mb += [
            int(kib) * 1024 / 1e6 for kib in re.findall(r"VmHWM:\s*(\d+)", status)
        ]
        time.sleep(0.1)
    usage = ended[2]
    virtual_s = document(stem.with_suffix(".json").read_text())["cycles"] * 0.002
    speed = virtual_s / (usage.ru_utime + usage.ru_stime)
    measure = "virtual time over CPU time, two axes at 2 ms"
    yield Row("host", measure, f"{speed:.0f} times", "200 times", speed >= 200)
    early, late = resident_mb[len(resident_mb) // 24], resident_mb[-1]
    measure = f"peak memory after 1 and {virtual_s / 3600:.0f} virtual hours"
    holds = late < 32 and late - early < 1
    yield Row(
        "host", measure, f"{early:.1f} and {late:.1f} MB", "flat, under 32 MB", holds
    )


PARTS: dict[str, Callable[[Path, int], Iterator[Row]]] = {
    part.__name__: part
    for part in (fit, sync, run, cpu, card, full, calls, baseline, compute, day)
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="timing-table")
    parser.add_argument(
        "--seconds", type=int, default=5, help="thousands of timed periods"
    )
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(PARTS)}; all if none is named"
    )
    arguments = parser.parse_args()
    if arguments.seconds < 1 or not set(arguments.parts) <= set(PARTS):
        parser.error(f"give at least 1 second, and parts out of {', '.join(PARTS)}")
    print("| place | measure | figure | target | |\n| --- | --- | --- | --- | --- |")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.parts or PARTS:
            for *cells, holds in PARTS[name](Path(folder), arguments.seconds):
                verdict = {None: "", True: "holds", False: "MISSED"}[holds]
                print("|", " | ".join([*map(str, cells), verdict]), "|", flush=True)
                missed |= holds is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
