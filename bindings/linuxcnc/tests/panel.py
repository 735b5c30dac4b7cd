#!/usr/bin/python3
"""Works LinuxCNC in place of its screen. If all goes well, it leaves the time of each step in steps.json."""

import json
import math
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import linuxcnc

command, status, channel = linuxcnc.command(), linuxcnc.stat(), linuxcnc.error_channel()
errors: list[str] = []
steps: dict[str, float] = {}


def until(holds: Callable[[], object], *, may_fail: bool = False) -> None:
    deadline = time.monotonic() + 40
    while True:
        status.poll()
        while error := channel.poll():
            # This PC need not be a real-time one.
            if "realtime delay" not in error[1]:
                errors.append(error[1])
        if (errors and not may_fail) or time.monotonic() > deadline:
            subprocess.run(["halcmd", "show", "pin", "syncaxis"], check=False)
            raise AssertionError(errors or "it has taken too long")
        if holds():
            return
        time.sleep(0.05)


def pin(name: str) -> str:
    halcmd = ["halcmd", "getp", f"syncaxis.{name}"]
    return subprocess.check_output(halcmd, text=True).strip()


def do(send: Callable[..., None], *arguments: object) -> None:
    send(*arguments)
    command.wait_complete(60)


def step(name: str) -> None:
    steps[name] = time.time()


def settle() -> None:
    """For half a second of the servo thread's time, however busy the PC is."""
    thread = ["halcmd", "getp", "clock.0.out"]
    end = float(subprocess.check_output(thread)) + 0.5
    until(lambda: float(subprocess.check_output(thread)) > end, may_fail=bool(errors))


def switch_on(*, on_limit: bool = False) -> None:
    do(command.state, linuxcnc.STATE_ESTOP_RESET)
    until(lambda: pin("ready") == "TRUE")
    do(command.mode, linuxcnc.MODE_MANUAL)
    if on_limit:
        do(command.override_limits)
        until(lambda: status.joint[1]["override_limits"])
    do(command.state, linuxcnc.STATE_ON)
    until(lambda: status.enabled)
    assert not any(status.homed), "a zero is trusted that may have been lost"
    do(command.teleop_enable, 0)


def home() -> None:
    do(command.home, -1)
    until(lambda: all(status.homed[:3]) and status.inpos)
    assert [pin(f"{axis}.homed") for axis in "xyz"] == ["TRUE"] * 3


def order(*lines: str) -> None:
    """Returns while the last line runs."""
    do(command.mode, linuxcnc.MODE_MDI)
    for line in lines[:-1]:
        do(command.mdi, line)
    command.mdi(lines[-1])


def break_off_a_search() -> None:
    start = float(pin("z.drive-pos"))
    do(command.home, 2)
    until(lambda: float(pin("z.drive-pos")) > start + 5)
    do(command.abort)
    settle()
    assert status.enabled and not status.homed[2] and pin("z.homed") == "FALSE"


def run(program: Path) -> None:
    order("G0 X0 Y0 Z0", "G4 P0.2")
    command.wait_complete(60)
    step(f"begin {program.name}")
    do(command.mode, linuxcnc.MODE_AUTO)
    do(command.program_open, program.name)
    command.auto(linuxcnc.AUTO_RUN, 0)
    until(lambda: status.interp_state != linuxcnc.INTERP_IDLE)
    until(lambda: status.interp_state == linuxcnc.INTERP_IDLE and status.inpos)
    settle()
    step(f"end {program.name}")
    assert math.dist(status.position[:3], status.actual_position[:3]) < 0.01


def stop_at_speed(name: str, state: int) -> None:
    # Each search goes forwards, so it has to start before the switch.
    order("G0 X-15 Y-15 Z-15", "G1 X-190 Y-190 Z-190 F4000")
    until(lambda: status.position[0] < -22)
    step(name)
    do(command.state, state)
    settle()
    step(f"after {name}")


def meet_an_alarm() -> None:
    step("alarm")
    # Slowly, or LinuxCNC's own limit of following error would come first.
    order("G0 X110", "G1 X190 Y80 F900")
    told = "amplifier fault", "axis x (node 1)", "A12"
    until(lambda: all(words in " ".join(errors) for words in told), may_fail=True)
    settle()
    step("after alarm")
    assert not status.enabled and not any("joint 0 following" in it for it in errors), (
        errors
    )
    print(*errors, sep="\n")
    errors.clear()


def meet_a_limit_switch() -> None:
    command.jog(linuxcnc.JOG_CONTINUOUS, True, 1, 50)
    until(lambda: "A12 d50=4" in " ".join(errors), may_fail=True)
    settle()
    assert status.joint[1]["max_hard_limit"] and not status.enabled
    errors.clear()
    do(command.state, linuxcnc.STATE_ESTOP)
    settle()
    switch_on(on_limit=True)
    settle()
    command.jog(linuxcnc.JOG_INCREMENT, True, 1, -50, 15)
    until(lambda: not status.joint[1]["max_hard_limit"])


switch_on()
break_off_a_search()
home()
for program in sorted(Path().glob("*.ngc")):
    run(program)
stop_at_speed("machine off", linuxcnc.STATE_OFF)
assert pin("ready") == "TRUE"
switch_on()
home()
stop_at_speed("emergency stop", linuxcnc.STATE_ESTOP)
switch_on()
home()
meet_an_alarm()
do(command.state, linuxcnc.STATE_ESTOP)
settle()
switch_on()
settle()
meet_a_limit_switch()
Path("steps.json").write_text(json.dumps(steps))
