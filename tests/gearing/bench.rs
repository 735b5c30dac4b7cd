//! A belt with an encoder, and a log of the shafts.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde_json::Value;
use syncaxis::Result;
use syncaxis::internal::machine::World;
use syncaxis::internal::program::Program;
use syncaxis::internal::sim::{Encoder, IoModule, OpenDrive};
use tempfile::TempDir;

use crate::rig::*;

pub const BELT: u8 = 5;

pub fn encoder(keys: &str) -> String {
    format!(
        "[[axis]]\nname = \"belt\"\nnode = 5\ndrive = \"cia406\"\ncounts_per_turn = 8192\n{keys}\n"
    )
}

/// Axes x and y, and a belt at this many turns a second.
pub fn line(keys_of_x: &str, velocity: f64) -> String {
    two(keys_of_x) + &encoder(&format!("sim = {{ velocity = {velocity:?} }}"))
}

pub fn with_belt<T>(rig: &mut Rig, work: impl FnOnce(&mut Encoder) -> T) -> T {
    rig.on_bus(|bus| work(bus.node_mut(BELT).unwrap()))
}

/// In turns, at one SYNC. What the machine lacks is 0.
#[derive(Clone, Copy, Debug)]
pub struct Shafts {
    pub x: f64,
    pub belt: f64,
    pub outputs: u32,
}

pub struct Log(Arc<Mutex<Vec<Shafts>>>);

impl Log {
    pub fn of(rig: &mut Rig) -> Self {
        let rows = Arc::new(Mutex::new(Vec::new()));
        let log = Self(Arc::clone(&rows));
        rig.meddle(move |mut world: World<'_>| {
            let now = world.deadline();
            let bus = world.bus(0).unwrap();
            bus.advance(now);
            let shaft = |node| {
                bus.node::<OpenDrive>(node)
                    .map_or(0.0, |it| it.shaft_position())
            };
            let module = bus.node::<IoModule>(10);
            rows.lock().unwrap().push(Shafts {
                x: shaft(1),
                belt: bus.node::<Encoder>(BELT).map_or(0.0, |it| it.shaft_at(now)),
                outputs: module.and_then(|it| it.word((0x6200, 1))).unwrap_or(0),
            });
        });
        log
    }

    pub fn take(&self) -> Vec<Shafts> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

/// The least and the greatest.
pub fn span(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), it: f64| (low.min(it), high.max(it));
    let span = (values.into_iter()).fold((f64::INFINITY, f64::NEG_INFINITY), widen);
    assert!(span.0 <= span.1, "there are no values");
    span
}

pub fn spread(values: impl IntoIterator<Item = f64>) -> f64 {
    let (low, high) = span(values);
    high - low
}

pub fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    span(values.into_iter().map(f64::abs)).1
}

pub fn run(rig: &mut Rig, path: &Path, text: &str) -> Result<Vec<Value>> {
    let mut answers = Vec::new();
    let program = Program::parse(path, text, rig.description())?;
    program.run(rig, || Ok(()), |_, fields| answers.push(fields.into()))?;
    Ok(answers)
}

pub fn script(rig: &mut Rig, text: &str) -> Result<Vec<Value>> {
    run(rig, Path::new("p.txt"), text)
}

/// The file `t.csv` in a folder of its own.
pub fn file(text: &str) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("t.csv");
    std::fs::write(&path, text).unwrap();
    (folder, path)
}

/// A cam of x over `cycle` turns of its leader. `curve` takes the share of the cycle.
pub fn table(leader: &str, cycle: f64, rows: u32, curve: impl Fn(f64) -> f64) -> String {
    let row = |row| {
        let share = f64::from(row) / f64::from(rows);
        format!("{:.5},{:.5}\n", share * cycle, curve(share))
    };
    format!("{leader},x\n{}", (0..=rows).map(row).collect::<String>())
}
