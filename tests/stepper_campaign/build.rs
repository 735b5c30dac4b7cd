//! A random machine of steppers, on the virtual PC.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use syncaxis::internal::machine::Description;
use syncaxis::internal::sim::stepper::{Plant, Simulator};
use syncaxis::internal::stepper::Kind;
use syncaxis::{Machine, Options};

use crate::world::{self, Pc};

pub const NAMES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
/// In steps/s and steps/s².
pub const VELOCITY: f64 = 2000.0;
pub const ACCELERATION: f64 = 4000.0;
pub const TRAVEL: [f64; 2] = [-300.0, 4000.0];

const LINES: &[&[(Kind, &str)]] = &[
    &[(Kind::Ministep, "")],
    &[(Kind::Ministep, "protocol = 'text'")],
    &[(Kind::WadStep, "")],
    &[(Kind::WadStep, "protocol = 'modbus-tcp'")],
    &[(Kind::XPlus, "")],
    &[(Kind::XPlus, "settings = { low_word_first = 0 }")],
    &[(Kind::Indw, "settings = { limits_active_high = 0 }")],
    &[
        (Kind::WadStep, "address = 2\nbaud = 19200"),
        (Kind::Ministep, "address = 3\nparity = 'none'"),
    ],
    &[
        (
            Kind::Indw,
            "address = 'X'\nsettings = { limits_active_high = 0 }",
        ),
        (
            Kind::Indw,
            "address = 'Y'\nsettings = { limits_active_high = 1 }",
        ),
    ],
];

#[derive(Clone)]
pub struct Drive {
    pub kind: Kind,
    pub line: Rc<Simulator>,
    pub slot: usize,
    pub has_travel: bool,
    /// The place that a search finds. Without it, the axis is homed where it stands.
    pub home: Option<i64>,
}

impl Drive {
    pub fn plant<T>(&self, work: impl FnOnce(&mut Plant) -> T) -> T {
        self.line.plant(self.slot, work)
    }
}

pub struct Built {
    pub machine: Machine,
    pub drives: Vec<Drive>,
    /// Whether a position is refused before the first homing.
    pub needs_homing: bool,
    pub layout: String,
}

/// The simulator puts the edge of a switch half a second of searching away.
fn home_of(kind: Kind) -> i64 {
    let away = (VELOCITY / 8.0) as i64;
    match kind {
        Kind::Ministep => 1 - away,
        Kind::WadStep => 100 - away,
        Kind::XPlus => away - 1,
        Kind::Indw => -away,
    }
}

pub fn machine(random: &mut Rng) -> Built {
    let lines: Vec<_> = (0..random.usize(1..=3))
        .map(|_| LINES[random.usize(..LINES.len())])
        .collect();
    let needs_homing = random.bool();
    let mut text = format!(
        "version = {}\nperiod_us = 10000\n",
        1 + u8::from(needs_homing)
    );
    for (name, (kind, keys)) in NAMES.iter().zip(lines.concat()) {
        // The X-PLUS searches at 16,001 steps/s.
        let acceleration = ACCELERATION * if kind == Kind::XPlus { 16.0 } else { 1.0 };
        text += &format!(
            "[[axis]]\nname = '{name}'\ndrive = '{kind}'\nport = 'sim'\n{keys}\n\
             max_velocity = {VELOCITY:?}\nmax_acceleration = {acceleration:?}\n"
        );
        text += ["homing = {}\n", "homing = { method = 35 }\n"][random.usize(..2)];
        if random.bool() {
            text += &format!("travel = {TRAVEL:?}\n");
        }
    }
    let description = Description::parse(Path::new("campaign"), &text).unwrap();
    let (mut configs, mut drives, mut layout) =
        (description.steppers.clone(), Vec::new(), String::new());
    for line in lines {
        let configs = &mut configs[drives.len()..][..line.len()];
        let simulator = world::simulate(configs);
        let is_half_duplex = !configs[0].speaks_modbus_tcp() && configs[0].kind != Kind::Indw;
        let (echoes, reads_otherwise) = (is_half_duplex && random.bool(), random.bool());
        world::cable(simulator.port(), |cable| cable.echoes = echoes);
        layout += &format!("{line:?}, echo {echoes}, other readings {reads_otherwise}; ");
        for (slot, config) in configs.iter_mut().enumerate() {
            config.options.port = simulator.port().into();
            simulator.plant(slot, |plant| {
                plant.readings.narrow_position = reads_otherwise;
                plant.readings.global_soft_stop = reads_otherwise;
                plant.readings.rounded_speed = reads_otherwise;
            });
            drives.push(Drive {
                kind: config.kind,
                line: simulator.clone(),
                slot,
                has_travel: config.travel.is_some(),
                home: (config.homing_method() != Some(35)).then(|| home_of(config.kind)),
            });
        }
    }
    let mut options = Options::default();
    options.virtual_time = true;
    let mut machine = Machine::start(description, &options, Vec::new()).unwrap();
    machine.wire_steppers(Arc::new(Pc), configs);
    Built {
        machine,
        drives,
        needs_homing,
        layout,
    }
}
