//! A machine whose axis `y` is a standard drive at node 2, and a view of its wire and shaft.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use syncaxis::internal::can::Frame;
use syncaxis::internal::machine::{Description, World};
use syncaxis::internal::sim::{Node, SimBus, StandardAxis, StandardDrive};
use syncaxis::{Machine, Options, Result};

use crate::sheet::Sheet;

pub const NODE: u8 = 2;
/// Two counts.
pub const ON_TARGET: f64 = 2.1e-4;
const LIMITS: &str = "max_velocity = 20.0\nmax_acceleration = 200.0\nmax_jerk = 4000.0\n";

/// The table of an axis on node 2, but for its last keys.
pub fn standard_axis(name: &str) -> String {
    format!(
        "\n[[axis]]\nname = '{name}'\nnode = {NODE}\ndrive = 'cia402'\neds = 'drive.eds'\n{LIMITS}"
    )
}

/// Axis `x`, at node 1.
pub fn open_drive() -> String {
    format!("\n[[axis]]\nname = 'x'\nnode = 1\ninterpolation = 'cubic'\n{LIMITS}")
}

/// `keys` end the table of `y`, from line 12 on.
pub fn describe(sheet: &Sheet, keys: &str) -> Result<Description> {
    describe_at(2000, sheet, keys)
}

pub fn describe_at(period_us: u32, sheet: &Sheet, keys: &str) -> Result<Description> {
    describe_on(&format!("period_us = {period_us}\n[[bus]]"), sheet, keys)
}

/// `head` is all that comes before the axes.
pub fn describe_on(head: &str, sheet: &Sheet, keys: &str) -> Result<Description> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("drive.eds"), sheet.to_string()).unwrap();
    let text = format!("{head}\n{}{keys}", standard_axis("y"));
    Description::parse(&folder.path().join("machine.toml"), &text)
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

#[track_caller]
pub fn assert_says<T>(outcome: Result<T>, words: &str) {
    let message = outcome.err().expect("an error").to_string();
    assert!(message.contains(words), "`{words}` is not in: {message}");
}

pub fn axis_on(bus: &mut SimBus, number: u8) -> &mut StandardAxis {
    bus.node_mut::<StandardDrive>(NODE)
        .unwrap()
        .axis_mut(number)
        .unwrap()
}

fn on_bus<T>(mut world: World<'_>, work: impl FnOnce(&mut SimBus) -> T) -> T {
    work(world.bus(0).unwrap())
}

pub struct Rig {
    pub machine: Machine,
    wire: Arc<Mutex<Vec<Frame>>>,
}

impl Rig {
    /// No frame has been sent yet.
    pub fn unconnected(description: Description) -> Self {
        let mut options = Options::default();
        options.virtual_time = true;
        let machine = Machine::start(description, &options, Vec::new()).unwrap();
        let mut rig = Self {
            machine,
            wire: Arc::default(),
        };
        let wire = Arc::clone(&rig.wire);
        rig.bus(|bus| bus.set_tap(Box::new(move |seen| wire.lock().unwrap().push(seen.frame))));
        rig
    }

    pub fn new(sheet: &Sheet, keys: &str) -> Self {
        let mut rig = Self::unconnected(describe(sheet, keys).unwrap());
        rig.machine.bring_up().unwrap();
        rig
    }

    pub fn enabled(sheet: &Sheet, keys: &str) -> Self {
        let mut rig = Self::new(sheet, keys);
        rig.machine.enable(&[]).unwrap();
        rig
    }

    pub fn bus<T>(&mut self, work: impl FnOnce(&mut SimBus) -> T) -> T {
        on_bus(self.machine.world().unwrap(), work)
    }

    pub fn axis<T>(&mut self, work: impl FnOnce(&mut StandardAxis) -> T) -> T {
        self.bus(|bus| work(axis_on(bus, 1)))
    }

    pub fn shaft(&mut self) -> f64 {
        self.axis(|axis| axis.shaft_position())
    }

    /// What the drive's dictionary holds.
    pub fn object(&mut self, index: u16, sub: u8) -> u32 {
        self.bus(|bus| {
            bus.node::<StandardDrive>(NODE)
                .unwrap()
                .slave()
                .dictionary()
                .get((index, sub))
                .unwrap()
        })
    }

    /// Gathers what `look` sees before each cycle from now on.
    pub fn watch<T: Send + 'static>(&mut self, look: fn(&mut SimBus) -> T) -> Arc<Mutex<Vec<T>>> {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let gathered = Arc::clone(&seen);
        self.machine
            .meddle(move |world: World<'_>| gathered.lock().unwrap().push(on_bus(world, look)));
        seen
    }

    /// Lets the time pass, whatever fault comes up, and gives the first.
    pub fn pass(&mut self, millis: u64) -> Result<()> {
        let remote = self.machine.remote();
        let end = remote.time() + Duration::from_millis(millis);
        let mut outcome = Ok(());
        while remote.time() < end {
            outcome = outcome.and(self.machine.sleep(end - remote.time()));
        }
        outcome
    }

    /// The data of each frame with this identifier so far, in hex.
    pub fn sent(&self, id: u16) -> Vec<String> {
        hex_of(&self.wire, id)
    }

    pub fn last(&self, id: u16) -> String {
        self.sent(id).pop().unwrap_or_default()
    }

    /// The SDO requests of a clean exit.
    pub fn close(self) -> Vec<String> {
        self.wire.lock().unwrap().clear();
        self.machine.close().unwrap();
        hex_of(&self.wire, 0x602)
    }

    /// Moves `y`, and checks that the shaft arrives.
    #[track_caller]
    pub fn go(&mut self, turns: f64) {
        self.machine.move_to(&[("y", turns)]).unwrap();
        assert_near(self.shaft(), turns, ON_TARGET);
    }
}

fn hex_of(wire: &Mutex<Vec<Frame>>, id: u16) -> Vec<String> {
    let hex = |frame: &Frame| {
        frame
            .data()
            .iter()
            .map(|byte| format!("{byte:02X}"))
            .collect()
    };
    wire.lock()
        .unwrap()
        .iter()
        .filter(|frame| frame.id() == id)
        .map(hex)
        .collect()
}
