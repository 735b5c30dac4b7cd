//! A slow axis `y` at a period of 10 ms, run by the lines of a program.

use serde_json::Value;
use syncaxis::internal::machine::Description;
use syncaxis::internal::program::Step;
use syncaxis::{EventKind, Result};

use crate::rig::Rig;
use crate::sheet::Sheet;

pub const HOMING: &str = "homing = { method = 19, speed = 2.0, time_limit = 4.0 }";
const MACHINE: &str = "period_us = 10000\n[[bus]]\n[[axis]]\nname = 'y'\nnode = 2\n\
    drive = 'cia402'\neds = 'drive.eds'\nmax_velocity = 2.0\nmax_acceleration = 20.0\nmax_jerk = 400.0\n";

/// The drive has no following error window, so that the master has to notice what goes wrong.
pub fn unconnected(sheet: &Sheet, keys: &str) -> Rig {
    let folder = tempfile::tempdir().unwrap();
    let sheet = sheet.clone().without("6065");
    std::fs::write(folder.path().join("drive.eds"), sheet.to_string()).unwrap();
    let (path, text) = (
        folder.path().join("machine.toml"),
        format!("{MACHINE}{keys}"),
    );
    Rig::unconnected(Description::parse(&path, &text).unwrap())
}

pub fn enabled(sheet: &Sheet, keys: &str) -> Rig {
    let mut rig = unconnected(sheet, keys);
    rig.machine.bring_up().unwrap();
    rig.machine.enable(&[]).unwrap();
    rig
}

/// The example drive with these habits.
pub fn with_habits(habits: &str, keys: &str) -> Rig {
    enabled(
        &Sheet::new(),
        &format!("sim.drive = {{ {habits} }}\n{keys}"),
    )
}

impl Rig {
    /// Lines are parted by semicolons. It gives the last value that was read.
    pub fn run(&mut self, program: &str) -> Result<Value> {
        let mut value = Value::Null;
        for line in program.split(';') {
            let step = Step::parse(line, &self.machine)?.unwrap();
            let mut answer = step.execute(&mut self.machine)?;
            value = answer.remove("value").unwrap_or(value);
        }
        Ok(value)
    }

    pub fn seconds(&self) -> f64 {
        self.machine.remote().time().as_secs_f64()
    }

    /// The messages of this kind since the last call.
    pub fn told(&self, kind: EventKind) -> Vec<String> {
        let events = self.machine.take_events().into_iter();
        let events = events.filter(|event| event.kind == kind);
        events.map(|event| event.message).collect()
    }

    /// Each change of the control word, as its two bytes on the wire.
    pub fn control_words(&self) -> Vec<String> {
        let frames = self.sent(0x202);
        let mut words = Vec::from_iter(frames.iter().map(|data| data[..4].to_owned()));
        words.dedup();
        words
    }
}

pub fn most(values: &std::sync::Mutex<Vec<f64>>) -> f64 {
    values
        .lock()
        .unwrap()
        .iter()
        .copied()
        .fold(f64::MIN, f64::max)
}
