"""Threads, signals and the end of the interpreter, on the real clock."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import syncaxis
from benches import Bench, axes

START = """
import os, sys, threading, time, syncaxis
machine = syncaxis.Machine.open("m.toml", record="run.csv")
machine.enable()
def tell():
    while machine.axis("x").velocity < 19.9:
        time.sleep(0.01)
    print("fast", flush=True)
teller = threading.Thread(target=tell, daemon=True)
teller.start()
"""
FAR = "machine.move_to(x=1e6)"
OPERATION_ENABLED = 0x04


class Threads(Bench):
    def test_another_thread_runs_meanwhile_and_can_stop_a_call(self) -> None:
        machine = self.enabled(virtual_time=False)
        for end in (machine.stop, machine.close):
            machine.reset()
            with ThreadPoolExecutor() as pool:
                move = pool.submit(machine.move_to, x=1e6)
                while machine.axis("x").velocity == 0:
                    time.sleep(0.01)
                self.assertRaisesRegex(syncaxis.InputError, "thread", machine.jog, y=1)
                end()
                self.assertIsInstance(move.exception(), syncaxis.Stopped)
            self.assertEqual(machine.axis("x").velocity, 0)

    def test_a_fault_that_no_call_has_met_is_raised_by_the_block(self) -> None:
        blocked = axes("sim = { blocked_at = 0.1 }")
        with (
            self.assertRaises(syncaxis.MachineError),
            self.enabled(blocked, virtual_time=False) as machine,
        ):
            machine.jog(x=20)
            while not any(event.kind == "fault" for event in machine.take_events()):
                time.sleep(0.01)


class Endings(Bench):
    def run_script(self, script: str, number: int | None = None) -> tuple[int, str]:
        """Holds the run to a ramp from full speed, and then no power."""
        (self.folder / "m.toml").write_text(axes())
        command = [sys.executable, "-c", START + script]
        pipe = subprocess.PIPE
        with subprocess.Popen(
            command, cwd=self.folder, stdout=pipe, stderr=subprocess.STDOUT, text=True
        ) as child:
            watchdog = threading.Timer(60, child.kill)
            watchdog.start()
            assert child.stdout
            first = child.stdout.readline()
            if number:
                child.send_signal(number)
            output = child.stdout.read()
            watchdog.cancel()
        self.assertEqual(first, "fast\n", output)
        run = syncaxis.read_recording(self.folder / "run.csv")
        velocity, powered = (
            run["x.velocity"],
            run["x.status"].astype(int) & OPERATION_ENABLED,
        )
        self.assertLessEqual(abs(np.diff(velocity)).max(), 200 * 0.002 * 1.01)
        self.assertTrue(powered[velocity != 0].all())
        self.assertEqual((velocity[-1], powered[-1]), (0, 0))
        return child.returncode, output

    def test_ctrl_c_in_a_call_leaves_the_axis_at_rest_and_enabled(self) -> None:
        script = f"""
try:
    {FAR}
except KeyboardInterrupt:
    print(machine.axis("x").state)
machine.reset()
machine.move_by(y=0.1)
"""
        self.assertEqual(self.run_script(script, signal.SIGINT), (0, "enabled\n"))

    def test_any_handler_that_raises_stops_the_call(self) -> None:
        script = f"import signal\nsignal.signal(2, lambda *_: sys.exit(7))\n{FAR}"
        self.assertEqual(self.run_script(script, signal.SIGINT), (7, ""))

    def test_ctrl_c_stops_the_call_of_another_thread(self) -> None:
        script = f"threading.Thread(target=lambda: {FAR}).start()\ntime.sleep(60)"
        status, output = self.run_script(script, signal.SIGINT)
        self.assertEqual(status, -signal.SIGINT)
        self.assertIn("Stopped", output)

    def test_sigterm(self) -> None:
        self.assertEqual(self.run_script(FAR, signal.SIGTERM), (-signal.SIGTERM, ""))

    def test_the_end_of_the_interpreter_with_a_call_under_way(self) -> None:
        script = f"threading.Thread(target=lambda: {FAR}, daemon=True).start()"
        self.assertEqual(self.run_script(script + "\nteller.join()")[0], 0)

    def test_the_last_reference(self) -> None:
        script = "machine.jog(x=20)\nteller.join()\ndel machine\nos._exit(0)"
        self.assertEqual(self.run_script(script), (0, ""))

    def test_a_child_of_fork_leaves_the_machine_alone(self) -> None:
        script = """
machine.jog(x=20)
teller.join()
import warnings; warnings.simplefilter("ignore")
if os.fork() == 0:
    sys.exit()
print(os.wait()[1], machine.axis("x").state)
"""
        self.assertEqual(self.run_script(script), (0, "0 moving\n"))
