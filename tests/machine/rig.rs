//! A machine in virtual time, with a tap on its first bus.

use std::ops::{Deref, DerefMut};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::Frame;
use syncaxis::internal::machine::{Description, World};
use syncaxis::internal::sim::{Fate, OpenDrive, Quirks, SimBus, WireFrame};
use syncaxis::{AxisState, EventKind, Machine, Options, Result};

pub const COUNT: f64 = 1.0 / 65536.0;
pub const PERIOD: f64 = 0.002;
pub const VELOCITY: f64 = 20.0;
pub const ACCELERATION: f64 = 200.0;
pub const JERK: f64 = 4000.0;

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub fn axis(name: &str, node: usize, keys: &str) -> String {
    format!(
        "[[axis]]\nname = \"{name}\"\nnode = {node}\ndrive = \"opendrive\"\n\
         max_velocity = {VELOCITY}\nmax_acceleration = {ACCELERATION}\nmax_jerk = {JERK}\n{keys}\n"
    )
}

/// Axis x at node 1, on a 1 Mbit/s bus with a period of 2 ms.
pub fn one(keys: &str) -> String {
    format!(
        "period_us = 2000\n[[bus]]\ninterface = \"sim\"\n{}",
        axis("x", 1, keys)
    )
}

/// And a plain axis y at node 2.
pub fn two(keys_of_x: &str) -> String {
    one(keys_of_x) + &axis("y", 2, "")
}

pub fn describe(text: &str) -> Result<Description> {
    Description::parse(Path::new("m.toml"), text)
}

pub fn in_virtual_time() -> Options {
    let mut options = Options::default();
    options.virtual_time = true;
    options
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

#[track_caller]
pub fn assert_fails<T>(outcome: Result<T>, parts: &[&str]) {
    let error = outcome.err().expect("it should have failed").to_string();
    for part in parts {
        assert!(error.contains(part), "no `{part}` in: {error}");
    }
}

/// Positions in counts keep the limits, each being rounded by half a count at most.
#[track_caller]
pub fn assert_smooth(references: &[i32]) {
    let mut differences: Vec<f64> = references
        .windows(2)
        .map(|pair| pair[1].wrapping_sub(pair[0]).into())
        .collect();
    for (order, limit) in [(1, VELOCITY), (2, ACCELERATION), (3, JERK)] {
        let most = limit / COUNT * PERIOD.powi(order) + 2_f64.powi(order - 1) + 1e-3;
        let worst = differences
            .iter()
            .fold(0.0, |worst: f64, step| worst.max(step.abs()));
        assert!(
            worst <= most,
            "difference {order} is {worst} counts, and may be {most}"
        );
        differences = differences
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .collect();
    }
}

pub struct Rig {
    pub machine: Machine,
    wire: Arc<Mutex<Vec<WireFrame>>>,
}

impl Deref for Rig {
    type Target = Machine;

    fn deref(&self) -> &Machine {
        &self.machine
    }
}

impl DerefMut for Rig {
    fn deref_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }
}

impl Rig {
    /// Before its first frame.
    pub fn cold(text: &str) -> Self {
        let machine =
            Machine::start(describe(text).unwrap(), &in_virtual_time(), Vec::new()).unwrap();
        let mut rig = Self {
            machine,
            wire: Arc::default(),
        };
        let wire = Arc::clone(&rig.wire);
        rig.on_bus(|bus| bus.set_tap(Box::new(move |frame| wire.lock().unwrap().push(*frame))));
        rig
    }

    pub fn quirky(text: &str, quirks: Quirks) -> Self {
        let mut rig = Self::cold(text);
        rig.drive(1, |drive| drive.set_quirks(quirks));
        rig
    }

    pub fn up(text: &str) -> Self {
        let mut rig = Self::cold(text);
        rig.bring_up().unwrap();
        rig
    }

    /// With nothing kept of the frames and events so far.
    pub fn enabled(text: &str) -> Self {
        let mut rig = Self::up(text);
        rig.enable(&[]).unwrap();
        rig.take_wire();
        rig.take_events();
        rig
    }

    /// Every axis at 10 turns a second.
    pub fn jogging(text: &str) -> Self {
        let mut rig = Self::enabled(text);
        for axis in rig.description().axes.clone() {
            rig.jog(&axis.name, 10.0).unwrap();
        }
        rig.sleep(ms(300)).unwrap();
        rig
    }

    pub fn on_bus<T>(&mut self, work: impl FnOnce(&mut SimBus) -> T) -> T {
        work(self.machine.world().unwrap().bus(0).unwrap())
    }

    pub fn drive<T>(&mut self, node: u8, work: impl FnOnce(&mut OpenDrive) -> T) -> T {
        self.on_bus(|bus| work(bus.node_mut(node).unwrap()))
    }

    pub fn shaft(&mut self, node: u8) -> f64 {
        self.drive(node, |drive| drive.shaft_position())
    }

    pub fn has_power(&mut self, node: u8) -> bool {
        self.drive(node, |drive| drive.has_power())
    }

    pub fn state(&self, axis: &str) -> AxisState {
        self.axis(axis).unwrap().state
    }

    pub fn tamper(&mut self, mut fate: impl FnMut(&Frame) -> Fate + Send + 'static) {
        self.on_bus(|bus| bus.set_tamper(Box::new(move |frame, _| fate(frame))));
    }

    pub fn lose(&mut self, lost: impl Fn(&Frame) -> bool + Send + 'static) {
        self.tamper(move |frame| {
            if lost(frame) {
                Fate::Lose
            } else {
                Fate::Deliver
            }
        });
    }

    pub fn take_wire(&self) -> Vec<WireFrame> {
        std::mem::take(&mut self.wire.lock().unwrap())
    }

    /// Closes the machine, and gives the frames that have not been taken.
    pub fn end(self, end: impl FnOnce(Machine)) -> Vec<WireFrame> {
        end(self.machine);
        std::mem::take(&mut self.wire.lock().unwrap())
    }

    pub fn now(&mut self) -> Time {
        self.on_bus(|bus| bus.now())
    }

    pub fn messages(&self, kind: EventKind) -> Vec<String> {
        self.take_events()
            .into_iter()
            .filter(|event| event.kind == kind)
            .map(|event| event.message)
            .collect()
    }

    /// Lets time pass, whatever goes wrong meanwhile.
    pub fn idle(&mut self, span: Duration) {
        let end = self.now() + span;
        while self.now() < end {
            let _ = self.sleep(ms(2));
        }
    }

    /// Fails if any shaft strays by a thousandth of a turn while `work` is done.
    #[track_caller]
    pub fn assert_still(&mut self, work: impl FnOnce(&mut Self)) {
        let nodes: Vec<u8> = self
            .description()
            .servos
            .iter()
            .map(|servo| servo.node.get())
            .collect();
        let places: Vec<(u8, f64)> = nodes
            .into_iter()
            .map(|node| (node, self.shaft(node)))
            .collect();
        let worst = Arc::new(Mutex::new(0.0_f64));
        let seen = Arc::clone(&worst);
        self.meddle(move |mut world: World<'_>| {
            for &(node, place) in &places {
                let shaft = world
                    .bus(0)
                    .unwrap()
                    .node::<OpenDrive>(node)
                    .unwrap()
                    .shaft_position();
                let mut worst = seen.lock().unwrap();
                *worst = worst.max((shaft - place).abs());
            }
        });
        work(self);
        self.idle(ms(200));
        assert_near(*worst.lock().unwrap(), 0.0, 0.001);
    }

    /// Motion is refused, a reset and enabling move nothing, and then a move works.
    #[track_caller]
    pub fn assert_recovers(&mut self) {
        self.idle(ms(1500));
        self.assert_still(|rig| {
            assert!(rig.move_by(&[("x", -1.0)]).is_err());
            rig.reset().unwrap();
            rig.idle(ms(100));
            rig.enable(&[]).unwrap();
        });
        let before = self.shaft(1);
        self.move_by(&[("x", -1.0)]).unwrap();
        assert_near(self.shaft(1), before - 1.0, 0.002);
    }
}

/// The data of the frames with one identifier.
pub fn data_of(wire: &[WireFrame], id: u16) -> Vec<Vec<u8>> {
    let frames = wire
        .iter()
        .map(|wire| wire.frame)
        .filter(|frame| frame.id() == id && !frame.is_remote());
    frames.map(|frame| frame.data().to_vec()).collect()
}

pub fn long(bytes: &[u8]) -> i32 {
    i32::from_le_bytes(bytes[..4].try_into().unwrap())
}

pub fn references(wire: &[WireFrame], node: u16) -> Vec<i32> {
    data_of(wire, 0x200 + node)
        .iter()
        .map(|data| long(data))
        .collect()
}

/// Those sent to a node with linear interpolation, without repeats.
pub fn control_words(wire: &[WireFrame], node: u16) -> Vec<u16> {
    let mut words: Vec<u16> = data_of(wire, 0x200 + node)
        .iter()
        .map(|data| u16::from_le_bytes([data[4], data[5]]))
        .collect();
    words.dedup();
    words
}

/// The expedited SDO writes to node 1: index, sub-index and value.
pub fn writes(wire: &[WireFrame]) -> Vec<(u16, u8, u32)> {
    let requests = data_of(wire, 0x601)
        .into_iter()
        .filter(|data| data[0] & 0xE2 == 0x22);
    requests
        .map(|data| {
            (
                u16::from_le_bytes([data[1], data[2]]),
                data[3],
                long(&data[4..]).cast_unsigned(),
            )
        })
        .collect()
}
