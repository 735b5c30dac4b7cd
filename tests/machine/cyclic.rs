//! The master in a host's own loop. The host's planner has no limit of jerk.

use std::sync::{Arc, Mutex};

use syncaxis::internal::sim::{OpenDrive, SimBus, WireFrame};
use syncaxis::{AxisState, Cause, Condition, Cyclic, EventKind, Feedback};

use crate::rig::*;
use crate::{gantry, io};

const HOMING: &str = "homing = { method = 8, zero_speed = 3.0 }";

struct Host {
    machine: Cyclic,
    condition: Condition,
    wire: Arc<Mutex<Vec<WireFrame>>>,
}

/// The distance after `time` of a move over `length` that ramps at `acceleration` up to `speed`.
fn trapezoid(time: f64, length: f64, speed: f64, acceleration: f64) -> f64 {
    let ramp = speed / acceleration;
    let end = length / speed + ramp;
    match time {
        _ if time < ramp => acceleration * time * time / 2.0,
        _ if time < end - ramp => speed * (time - ramp / 2.0),
        _ => length - acceleration * (end - time).max(0.0).powi(2) / 2.0,
    }
}

impl Host {
    fn cold(text: &str) -> Self {
        let mut host = Self {
            machine: Cyclic::from_toml(text, &in_virtual_time()).unwrap(),
            condition: Condition::Starting,
            wire: Arc::default(),
        };
        let wire = Arc::clone(&host.wire);
        host.on_bus(|bus| bus.set_tap(Box::new(move |frame| wire.lock().unwrap().push(*frame))));
        host
    }

    fn enabled(text: &str) -> Self {
        let mut host = Self::cold(text);
        host.switch(true);
        host.until(|host| host.x().follows);
        host.pass(50);
        host.wire.lock().unwrap().clear();
        host
    }

    fn switch(&mut self, is_on: bool) {
        (self.machine.demands().iter_mut()).for_each(|demand| demand.enable = is_on);
    }

    fn x(&self) -> Feedback {
        self.machine.feedback()[0]
    }

    fn on_bus<T>(&mut self, work: impl FnOnce(&mut SimBus) -> T) -> T {
        work(self.machine.world().unwrap().bus(0).unwrap())
    }

    fn drive<T>(&mut self, node: u8, work: impl FnOnce(&mut OpenDrive) -> T) -> T {
        self.on_bus(|bus| work(bus.node_mut(node).unwrap()))
    }

    fn shaft(&mut self) -> f64 {
        self.drive(1, |drive| drive.shaft_position())
    }

    fn pass(&mut self, cycles: usize) {
        for _ in 0..cycles {
            self.condition = self.machine.cycle();
            for axis in 0..self.machine.feedback().len() {
                let feedback = self.machine.feedback()[axis];
                if !feedback.follows {
                    self.machine.demands()[axis].position = feedback.status.position;
                }
            }
        }
    }

    #[track_caller]
    fn until(&mut self, holds: impl Fn(&Self) -> bool) {
        let came = (0..10_000).any(|_| {
            self.pass(1);
            holds(self)
        });
        assert!(came, "{:?}, {:?}", self.x(), self.machine.fault());
    }

    /// Sends every axis along `way`, a distance for each time, until a fault.
    fn play(&mut self, seconds: f64, way: impl Fn(f64) -> f64) {
        let starts = self.machine.demands().to_vec();
        for cycle in 1..=(seconds / PERIOD) as u32 {
            for (demand, start) in self.machine.demands().iter_mut().zip(&starts) {
                demand.position = start.position + way(f64::from(cycle) * PERIOD);
            }
            self.pass(1);
            if self.condition != Condition::Ready {
                return;
            }
        }
    }

    fn go(&mut self, distance: f64) {
        let length = distance.abs();
        let way = |time| trapezoid(time, length, 10.0, ACCELERATION).copysign(distance);
        self.play(length / 10.0 + 0.5, way);
    }

    fn home(&mut self) {
        self.machine.demands()[0].home = true;
        self.until(|host| host.x().status.homed && host.x().status.state == AxisState::Enabled);
        self.machine.demands()[0].home = false;
        self.until(|host| host.x().follows);
    }

    #[track_caller]
    fn assert_faulted(&self, words: &str) {
        assert_eq!(self.condition, Condition::Faulted);
        assert_fails(self.machine.fault().map_or(Ok(()), Err), &[words]);
    }

    /// The steps on the wire keep the velocity and the acceleration, but for the guard's 5%.
    #[track_caller]
    fn assert_gentle(&self, node: u16) {
        let sent = references(&self.wire.lock().unwrap(), node);
        for three in sent.windows(3) {
            let [before, step] = [three[1] - three[0], three[2] - three[1]].map(f64::from);
            assert!(step.abs() <= 1.05 * VELOCITY * PERIOD / COUNT + 2.0);
            assert!((step - before).abs() <= 1.05 * ACCELERATION * PERIOD.powi(2) / COUNT + 4.0);
        }
    }

    #[track_caller]
    fn assert_recovers(&mut self) {
        self.switch(false);
        self.pass(700);
        let before = self.shaft();
        self.machine.reset();
        self.switch(true);
        self.until(|host| host.machine.feedback().iter().all(|axis| axis.follows));
        self.pass(100);
        assert_near(self.shaft(), before, 0.002);
        self.go(-1.0);
        assert_near(self.shaft(), before - 1.0, 0.002);
        assert_eq!(self.machine.fault().map(|it| it.to_string()), None);
    }
}

#[test]
fn references_without_a_limit_of_jerk_reach_the_drive_as_they_are() {
    for keys in ["", "interpolation = 'cubic'"] {
        let mut host = Host::enabled(&one(&format!("travel = [-1.0, 7.0]\n{keys}")));
        // At both limits, and right to the end of the travel.
        let way = |time| trapezoid(time, 7.0, VELOCITY, ACCELERATION);
        host.play(1.0, way);
        assert_eq!(host.condition, Condition::Ready);
        assert_near(host.shaft(), 7.0, 0.002);
        assert_near(host.x().status.position, 7.0, 0.002);
        assert_eq!(host.x().status.state, AxisState::Enabled);
        let sent = references(&host.wire.lock().unwrap(), 1);
        for (cycle, sent) in (1..).zip(sent.iter().skip_while(|&&sent| sent == 0)) {
            assert_near(
                f64::from(*sent),
                way(f64::from(cycle) * PERIOD) / COUNT,
                0.51,
            );
        }
        host.machine.close().unwrap();
    }
}

#[test]
fn a_bad_reference_never_goes_out() {
    type Way = fn(f64) -> f64;
    let cases: [(Way, &str); 7] = [
        (|_| 0.5, "max_velocity"),
        (|_| 0.01, "max_acceleration"),
        (|time| 100.0 * time * time, "max_velocity"),
        (|time| trapezoid(time.min(0.2), 9.0, 10.0, 200.0), "max_acc"),
        (|time| trapezoid(time, 9.0, 20.0, 200.0), "travel"),
        (
            |time| if time < 0.1 { time * time } else { f64::NAN },
            "max_vel",
        ),
        (|_| 1e300, "max_velocity"),
    ];
    for (way, words) in cases {
        let mut host = Host::enabled(&two("travel = [-5.0, 5.0]"));
        host.play(1.0, way);
        host.assert_faulted(words);
        assert_eq!(host.machine.fault().unwrap().cause(), Cause::BadReference);
        host.pass(400);
        assert!(!host.x().follows);
        [1, 2].into_iter().for_each(|node| host.assert_gentle(node));
        let sent = references(&host.wire.lock().unwrap(), 1);
        assert!(sent.iter().all(|&count| f64::from(count) * COUNT <= 5.0));
        assert_near(host.drive(2, |drive| drive.shaft_speed()), 0.0, 0.01);
        host.assert_recovers();
    }
}

#[test]
fn a_stale_reference_at_enabling_moves_nothing() {
    let mut host = Host::cold(&one("sim = { start = 3.0 }"));
    host.switch(true);
    for _ in 0..1000 {
        host.machine.demands()[0].position = -2.0;
        host.condition = host.machine.cycle();
    }
    host.assert_faulted("max_velocity");
    assert_near(host.shaft(), 3.0, 0.001);
}

#[test]
fn an_axis_that_sags_while_it_is_enabled_comes_back_to_the_hosts_position() {
    let mut host = Host::cold(&one(""));
    host.until(|host| host.condition == Condition::Ready);
    host.switch(true);
    host.drive(1, |drive| drive.turn_by_hand(-0.005));
    for _ in 0..500 {
        assert_eq!(host.machine.cycle(), Condition::Ready);
        if !host.x().follows {
            host.wire.lock().unwrap().clear();
        }
    }
    assert_near(host.shaft(), 0.0, 0.0005);
    host.assert_gentle(1);
}

#[test]
fn if_the_host_stops_calling_the_drive_stops_itself() {
    let mut host = Host::enabled(&one(""));
    host.play(0.3, |time| trapezoid(time, 99.0, 10.0, ACCELERATION));
    assert!(host.drive(1, |drive| drive.shaft_speed()) > 9.0);
    host.on_bus(|bus| bus.advance(bus.now() + ms(1000)));
    let (speed, alarm) = host.drive(1, |drive| (drive.shaft_speed(), drive.alarm()));
    assert_near(speed, 0.0, 0.01);
    assert_eq!(alarm.map(|(number, _)| number), Some(12));
    // Nor does it go on when the calls come back.
    host.machine.world().unwrap().stall(ms(1000));
    host.play(0.1, |time| 10.0 * time);
    assert_eq!(host.condition, Condition::Faulted);
    host.assert_recovers();
}

#[test]
fn an_alarm_stops_the_other_axes_and_the_power_returns_only_when_asked_anew() {
    let mut host = Host::enabled(&two(""));
    let way = |time| trapezoid(time, 99.0, 10.0, ACCELERATION);
    host.play(0.3, way);
    host.drive(1, |drive| drive.raise_alarm(3, 0));
    host.play(0.1, |time| 10.0 * time);
    host.pass(3000);
    host.assert_faulted("A3");
    assert_eq!(host.x().status.state, AxisState::Alarm);
    host.assert_gentle(2);
    assert_near(host.drive(2, |drive| drive.shaft_speed()), 0.0, 0.01);
    host.machine.reset();
    host.until(|host| host.condition == Condition::Ready);
    host.pass(200);
    assert!(!host.drive(1, |drive| drive.has_power()));
    assert!(host.machine.feedback()[1].follows);
    host.assert_recovers();
}

#[test]
fn each_stop_of_the_host_reaches_the_drive() {
    type Stop = fn(&mut Host);
    let stops: [(Stop, Condition, bool); 3] = [
        (|host| host.switch(false), Condition::Ready, false),
        (|host| host.machine.quick_stop(), Condition::Faulted, false),
        (
            |host| host.machine.remote().stop(),
            Condition::Faulted,
            true,
        ),
    ];
    for (stop, condition, keeps_power) in stops {
        let mut host = Host::enabled(&one(""));
        host.play(0.3, |time| trapezoid(time, 99.0, 10.0, ACCELERATION));
        stop(&mut host);
        host.play(0.5, |time| 10.0 * time);
        host.pass(300);
        assert_eq!(host.condition, condition);
        assert_eq!(host.drive(1, |drive| drive.has_power()), keeps_power);
        assert!(host.shaft() < 4.0);
        host.assert_recovers();
    }
}

#[test]
fn the_drive_homes_and_a_search_can_be_broken_off() {
    let mut host = Host::enabled(&one(&format!("{HOMING}\nsim = {{ start = -9.0 }}")));
    host.machine.demands()[0].home = true;
    host.pass(200);
    assert_eq!(host.x().status.state, AxisState::Homing);
    host.machine.demands()[0].home = false;
    host.until(|host| host.x().follows);
    assert!(!host.x().status.homed && host.shaft() < -2.0);

    let mut plain = Rig::enabled(&one(HOMING));
    plain.home(&[]).unwrap();
    plain.move_to(&[("x", 2.0)]).unwrap();
    for _ in 0..2 {
        host.home();
        let here = host.machine.demands()[0].position;
        host.go(2.0 - here);
        assert_near(host.shaft(), plain.shaft(1), 0.002);
    }
}

#[test]
fn a_limit_switch_is_shown_and_can_only_be_left() {
    let mut host = Host::enabled(&one("sim = { limit_switches = [-9.0, 2.0] }"));
    host.go(5.0);
    host.pass(700);
    host.assert_faulted("limit switch");
    assert!(host.x().on_positive_limit && !host.x().on_negative_limit);
    host.switch(false);
    host.machine.reset();
    host.pass(1);
    host.switch(true);
    host.until(|host| host.x().follows);
    host.go(1.0);
    host.assert_faulted("further into a limit switch");
    host.assert_recovers();
    host.go(-1.0);
    assert!(!host.x().on_positive_limit);
}

#[test]
fn outputs_and_inputs_pass_and_a_fault_makes_the_outputs_safe() {
    let mut host = Host::enabled(&io::machine(""));
    assert_eq!(host.machine.remote().input_names(), ["closed", "echo"]);
    for _ in 0..2 {
        assert_eq!(host.on_bus(|bus| io::words(bus)), io::SAFE);
        host.machine.outputs()[0].value = 1.0;
        host.machine.outputs()[2].value = 1.234;
        host.pass(50);
        assert_eq!(host.on_bus(|bus| io::words(bus)), (0x28, 1234));
        assert_eq!(host.machine.inputs()[0].value, 1.0);
        host.machine.outputs()[2].value = 40.0;
        host.pass(50);
        host.assert_faulted("output level goes from -32.768 to 32.767 V");
        let events = host.machine.remote().take_events();
        let faults = events.iter().filter(|it| it.kind == EventKind::Fault);
        assert_eq!(faults.count(), 1);
        host.assert_recovers();
    }
}

#[test]
fn a_gantry_is_homed_and_led_by_its_first_motor() {
    let homing = "homing = { method = 8, speed = 25.0 }";
    let mut host = Host::enabled(&gantry::machine([homing; 2], 5.0));
    host.home();
    host.home();
    let before = host.on_bus(|bus| gantry::places(bus, 5.0));
    host.play(1.0, |time| trapezoid(time, 30.0, 100.0, 1000.0));
    assert_eq!(host.condition, Condition::Ready);
    let after = host.on_bus(|bus| gantry::places(bus, 5.0));
    (0..2).for_each(|motor| assert_near(after[motor] - before[motor], 30.0, 0.02));
}

#[test]
fn a_rotary_axis_counts_on() {
    let mut host = Host::enabled(&one("modulo = 1.0\ninvert = true"));
    host.go(2.5);
    assert_near(host.x().status.position, 2.5, 0.002);
    assert_near(host.shaft(), -2.5, 0.002);
}

#[test]
fn an_encoder_gives_feedback_in_its_place_of_the_file() {
    let belt = "[[axis]]\nname = 'belt'\nnode = 5\ndrive = 'cia406'\ncounts_per_turn = 8192\n";
    let mut host =
        Host::enabled(&(one("") + belt + "sim = { velocity = 2.0 }\n" + &axis("y", 2, "")));
    host.pass(500);
    let before = host.machine.feedback()[1].status;
    host.play(1.0, |time| trapezoid(time, 3.0, 10.0, ACCELERATION));
    let [belt, y] = [1, 2].map(|place| host.machine.feedback()[place].status);
    assert_eq!(belt.state, AxisState::Measuring);
    assert_near(belt.position - before.position, 2.0, 0.002);
    assert_near(y.position, 3.0, 0.002);
}

#[test]
fn a_missing_drive_is_a_fault_until_it_is_back() {
    let mut host = Host::cold(&two(""));
    host.on_bus(|bus| bus.power_off(2));
    host.until(|host| host.condition != Condition::Starting);
    host.assert_faulted("axis y");
    host.on_bus(|bus| bus.power_on(2));
    host.assert_recovers();
}

#[test]
fn what_cannot_be_done_is_told() {
    let stepper = one("") + "[[axis]]\nname = 's'\ndrive = 'ministep'\nport = 'sim'\n";
    let stepper = stepper + "max_velocity = 1.0\nmax_acceleration = 10.0\n";
    let opened = Cyclic::from_toml(&stepper, &in_virtual_time());
    assert_fails(opened, &["axis s", "stepper"]);
    let mut host = Host::enabled(&one(""));
    host.machine.demands()[0].home = true;
    host.pass(2);
    host.assert_faulted("has no `homing`");
    assert_fails(host.machine.close(), &["has no `homing`"]);
}

#[test]
fn dropping_it_ramps_down_and_disables_whenever_it_comes() {
    drop(Host::cold(&one("")));
    let mut host = Host::enabled(&one(""));
    host.play(0.3, |time| trapezoid(time, 99.0, 10.0, ACCELERATION));
    drop(host.machine);
    let wire = host.wire.lock().unwrap();
    let sent = references(&wire, 1);
    assert!(sent.ends_with(&[sent[sent.len() - 1]; 3]));
    assert_eq!(data_of(&wire, 0x000), [[0x80, 1]]);
    assert_ne!(control_words(&wire, 1).last().unwrap() & 0x0F, 0x0F);
}
