"""Each call reaches the machine with its arguments, in virtual time."""

import pickle
from fractions import Fraction

import numpy as np

import syncaxis
from benches import EXAMPLES, Bench, axes
from syncaxis import InputError, Machine, MachineError, Stopped


class Calls(Bench):
    def test_moves(self) -> None:
        machine = self.enabled()
        machine.move_to(x=10, y=np.float32(-2.5))
        machine.move_by({"x": 1}, y=1)
        self.assert_at(machine, x=11, y=-1.5)
        began = machine.remote().time()
        machine.start_move_by(x=3, y=4, speed=2.5)
        self.assertEqual(machine.axis("x").state, "moving")
        machine.wait("x", ["y"])
        self.assertAlmostEqual(machine.remote().time() - began, 5 / 2.5, delta=0.2)
        machine.start_move_to(x=0)
        machine.pause()
        held = machine.axis("x").position
        machine.sleep(0.5)
        self.assert_at(machine, x=held)
        machine.resume()
        machine.wait()
        self.assert_at(machine, x=0)

    def test_jogs_and_stops(self) -> None:
        machine = self.enabled()
        machine.jog(x=4, y=-2)
        machine.set_feed(0.5)
        machine.sleep(0.5)
        self.assertAlmostEqual(machine.axis("x").velocity, 2)
        self.assertAlmostEqual(machine.axis("y").velocity, -1)
        machine.halt("x")
        machine.quick_stop("y")
        self.assertEqual([machine.axis(a).state for a in "xy"], ["enabled", "disabled"])
        with self.assertRaisesRegex(InputError, "y is not enabled"):
            machine.jog(x=4, y=1)
        self.assertEqual(machine.axis("x").state, "enabled")
        machine.jog("x", 1)
        machine.remote().stop()
        self.assertRaises(Stopped, machine.wait)
        machine.reset()
        machine.disable()
        self.assertEqual(machine.axis("x").state, "disabled")

    def test_homing_and_probing(self) -> None:
        y = "capture = true\nsim = { capture_at = 1.5 }"
        machine = self.enabled(axes("homing = { method = 8 }", y))
        machine.home()
        self.assertTrue(machine.axis("x").homed)
        self.assertIsNone(machine.probe("y", 1))
        self.assertAlmostEqual(machine.probe(y=3) or 0, 1.5, delta=0.01)
        (capture,) = (e for e in machine.take_events() if e.kind == "capture")
        self.assertEqual((capture.axis, capture.node), ("y", 2))

    def test_contours_and_gcode(self) -> None:
        machine = self.enabled(record=True, no_pauses=True)
        slot = syncaxis.Contour(["x", "y"], 0.001).speed(5).line_to(np.array([3, 0]))
        machine.contour(slot.arc_to([3, 2], (3, 1), clockwise=True).rest(0.1))
        part = self.folder / "part.ngc"
        part.write_text("G21 G1 Y3 F600\nM0\nG1 X1\nM2\n")
        machine.start_gcode(part)
        self.assertEqual(getattr(machine.remote().progress(), "line", None), 1)
        machine.wait()
        self.assert_at(machine, x=1, y=3)
        machine.close()
        run = machine.recording()
        halfway = np.argmax(run["y.actual"] > 1)
        self.assertAlmostEqual(run["x.actual"][halfway], 2, delta=0.01)

    def test_inputs_and_outputs(self) -> None:
        machine = self.enabled(EXAMPLES / "pick.toml")
        machine.set_outputs(gripper=True, pressure=1.5)
        machine.await_input("holding", 1, within=1)
        self.assertEqual(machine.output("pressure"), 1.5)
        machine.set_outputs_when({"gripper": 0}, z=5)
        machine.move_to(z=4)
        self.assertEqual(machine.input("holding"), 1)
        machine.move_to(z=6)
        machine.await_input_in("holding", high=0.5, within=1)
        with self.assertRaises(MachineError) as raised:
            machine.await_input_in("holding", low=0.5, within=0.1)
        self.assertEqual(raised.exception.code, "input_timed_out")
        self.assertEqual(machine.remote().axis_names(), ["x", "z", "y", "y2"])
        self.assertEqual(machine.remote().input_names()[0], "holding")
        self.assertEqual(machine.remote().output_names()[0], "gripper")

    def test_objects_and_parameters(self) -> None:
        machine = self.enabled(EXAMPLES / "cia402.toml")
        self.assertEqual(machine.read_object("y", 0x6065), (2500).to_bytes(4, "little"))
        machine.write_object("y", 0x6065, 0, b"\x01\x10\0\0")
        self.assertEqual(machine.read_object("y", 0x6065, 0), b"\x01\x10\0\0")
        machine.write_parameter("x", "P38", 12.5)
        self.assertEqual(machine.read_parameter("x", "P38"), 12.5)
        with self.assertRaises(syncaxis.Error) as raised:
            machine.read_object("y", 0x5FFF, 1)
        error = raised.exception
        self.assertEqual(
            (error.object, error.values), ((0x5FFF, 1), {"code": 0x06020000})
        )

    def test_a_fault_is_typed_and_raised_once(self) -> None:
        with self.enabled(axes("sim = { blocked_at = 1 }")) as machine:
            with self.assertRaises(MachineError) as raised:
                machine.move_to(x=10)
            machine.save_black_box(self.folder)
        error = pickle.loads(pickle.dumps(raised.exception))
        self.assertEqual((error.axis, error.node), ("x", 1))
        self.assertIn(error.code, ("following_error", "alarm"))
        self.assertRaises(MachineError, machine.close)
        box = syncaxis.read_recording(self.folder / "samples.csv")
        self.assertAlmostEqual(box["x.actual"].max(), 1, delta=0.01)

    def test_bad_input(self) -> None:
        with self.assertRaisesRegex(InputError, "nowhere.toml"):
            Machine.open("nowhere.toml")
        self.assertRaises(TypeError, Machine.from_toml, axes(), virtual=True)
        machine = self.enabled(axes("travel = [-1, 1]"))
        cases: list[tuple[str, dict[str, float]]] = [
            ("unknown_axis", {"q": 1}),
            ("beyond_travel", {"x": 2}),
            ("bad_input", {"y": float("nan")}),
            ("bad_input", {}),
        ]
        for code, targets in cases:
            with self.assertRaises(InputError) as raised:
                machine.move_to(targets)
            self.assertEqual(raised.exception.code, code)
        self.assertRaises(TypeError, machine.move_to, x="1")
        self.assertRaises(TypeError, machine.move_to, 1)
        self.assertRaises(TypeError, machine.jog, "x")
        self.assertRaises(InputError, machine.sleep, -1)
        self.assertRaises(InputError, machine.sleep, float("nan"))
        self.assertRaises(InputError, machine.enable, [])
        self.assertRaises(InputError, machine.recording)
        self.assertEqual(machine.close(), machine.close())
        self.assertRaisesRegex(InputError, "closed", machine.enable)


class Arrays(Bench):
    t = np.linspace(0, 2, 201)
    x = 1 - np.cos(np.pi * t)

    def test_a_path_comes_back_in_the_recording(self) -> None:
        with self.enabled(record=True) as machine:
            machine.follow(time=self.t, x=self.x, y=-2 * self.x)
            self.assertRaisesRegex(InputError, "closed", machine.recording)
        run = machine.recording()
        self.assertAlmostEqual(run["x.actual"].max(), 2, delta=0.01)
        np.testing.assert_allclose(run["y.actual"], -2 * run["x.actual"], atol=0.01)
        np.testing.assert_allclose(np.diff(run["time_s"]), machine.period)

    def test_each_form_of_a_path(self) -> None:
        machine = self.enabled()
        machine.follow(np.array([[0, 0], [1, 1]]), columns=("time", "y"))
        self.assert_at(machine, y=1)
        machine.follow(np.array([(0, 1), (1, 2)], [("t", float), ("y", np.float32)]))
        self.assert_at(machine, y=2)
        (self.folder / "p.csv").write_text("time,y\n0,2\n1,3\n")
        machine.follow(self.folder / "p.csv")
        machine.start_follow({"time": 10 * self.t[:101], "y": 3 + self.x[:101]})
        machine.wait()
        self.assert_at(machine, y=5)

    def test_a_bad_path_is_refused_by_its_index(self) -> None:
        machine = self.enabled()
        backwards, holed = self.t.copy(), self.x.copy()
        backwards[7], holed[9] = 0, np.nan
        for words, time, x in [
            ("^the arrays, index 7: ", backwards, self.x),
            (r"x\[9\] is nan", self.t, holed),
            ("time has 201, x has 200", self.t, self.x[1:]),
            ("real numbers", self.t, self.x * 1j),
            ("one dimension", self.t, self.x[:, None]),
            ("^the arrays.*max_velocity", self.t, 100 * self.x),
        ]:
            self.assertRaisesRegex(InputError, words, machine.follow, time=time, x=x)
        self.assertRaisesRegex(InputError, "`q`", machine.follow, time=self.t, q=self.x)
        self.assertRaisesRegex(InputError, "columns", machine.follow, np.eye(2))
        self.assert_at(machine, x=0)


class Couplings(Bench):
    def test_each_form_of_a_ratio(self) -> None:
        machine = self.enabled()
        ratios: list[int | Fraction | tuple[int, int]] = [-1, Fraction(3, 4), (1, 4)]
        for ratio, distance in zip(ratios, (-2, 1.5, 0.5)):
            start = machine.axis("x").position
            machine.gear("x", "y", ratio)
            machine.move_by(y=2, speed=2)
            machine.stop("x")
            self.assert_at(machine, x=start + distance)
        self.assertRaisesRegex(TypeError, "ratio", machine.gear, "x", "y", 0.1)

    def test_positions_that_go_together(self) -> None:
        machine = self.enabled()
        machine.start_gear("x", "y", at=(1, 3))
        machine.move_to(y=6, speed=2)
        machine.sleep(0.2)
        self.assert_at(machine, x=4)
        with self.assertRaisesRegex(InputError, "not both"):
            machine.gear("x", "y", at=(0, 0), at_capture=0)

    def test_an_encoder_and_a_capture(self) -> None:
        machine = self.enabled(EXAMPLES / "flying-cut.toml")
        self.assertEqual(machine.axis("belt").state, "measuring")
        self.assertAlmostEqual(machine.axis("belt").velocity, 100, delta=10)
        machine = self.enabled(axes(y="capture = true\nsim = { capture_at = 1.5 }"))
        machine.start_gear("x", "y", at_capture=0.5)
        machine.move_to(y=5, speed=2)
        machine.sleep(0.2)
        self.assert_at(machine, x=4)

    def test_a_cam_from_arrays(self) -> None:
        machine = self.enabled()
        y = np.linspace(0, 8, 65)
        machine.cam("x", "y", y=y, x=1 - np.cos(np.pi * y / 4))
        machine.move_to(y=12, speed=4)
        machine.sleep(0.2)
        self.assert_at(machine, x=2)
        with self.assertRaisesRegex(InputError, "^the arrays"):
            machine.start_cam("x", "y", y=y, x=y**2)


class Streams(Bench):
    rows = np.sin(np.linspace(0, np.pi / 2, 500))[:, None] ** 4 * [1, -2]

    def test_rows_one_by_one_and_in_an_array(self) -> None:
        machine = self.enabled()
        with machine.stream("y", "x") as stream:
            for row in self.rows[:100]:
                stream.push(row + stream.start)
            self.assertRaisesRegex(InputError, "stream", machine.move_to, x=1)
            stream.push(self.rows[100:] + stream.start)
        self.assert_at(machine, y=1, x=-2)
        self.assertRaisesRegex(InputError, "ended", stream.push, [1, -2])
        with machine.stream("x") as stream:
            stream.push_velocities(np.sin(np.linspace(0, np.pi, 501))[:, None] ** 2)
        self.assert_at(machine, x=-1.5)

    def test_a_stream_that_breaks_off_leaves_the_axes_at_rest(self) -> None:
        machine = self.enabled()
        with self.assertRaises(KeyError), machine.stream() as stream:
            stream.push(self.rows[:300])
            raise KeyError
        self.assertEqual(machine.axis("x").state, "enabled")
        self.assertRaises(InputError, machine.stream().push, [50, 50])
        stream = machine.stream()
        stream.push(self.rows[:300] + stream.start)
        machine.stop()
        self.assertEqual(machine.axis("x").state, "enabled")
        self.assertRaisesRegex(InputError, "ended", stream.finish)

    def test_torques(self) -> None:
        keys = f"drive = 'cia402'\neds = '{EXAMPLES}/cia402.eds'\nmode = 'cst'\n"
        machine = self.enabled(
            axes(keys + "max_torque = 0.5\nsim = { friction = 0.05 }")
        )
        with machine.stream_torque("x") as stream:
            stream.push(0.07)
            stream.push(np.full(49, 0.07))
        pushed = machine.axis("x").position
        self.assertGreater(pushed, 0.02)
        machine.hold_torque("x", -0.07, 0.1)
        self.assertAlmostEqual(machine.axis("x").position, 0, delta=pushed / 10)
