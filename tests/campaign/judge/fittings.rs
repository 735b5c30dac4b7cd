//! What the judge knows of gantries, modules, belts and followers.

use std::f64::consts::TAU;
use std::ops::Range;

use super::record::{Moment, Record};

/// Of a module's outputs: two that are set at once, and one that waits for a position.
pub const SAFE: u32 = 0b010;
pub const SET: u32 = 0b011;
pub const ARMED: u32 = 0b100;
/// The turns of its leader in which a cam comes round.
pub const CAM_CYCLE: f64 = 4.0;
/// How a belt changes its speed, unless it is jolted.
pub const BELT_ACCELERATION: f64 = 5.0;
/// The time constant of the master's filter on it.
pub const BELT_FILTER: f64 = 0.02;

#[derive(Clone, Default)]
pub struct Fittings {
    pub gantry: Option<Gantry>,
    pub module: Option<Device<Terminals>>,
    pub encoder: Option<Device<Belt>>,
    /// The turns after which the encoder's value starts again.
    pub range: f64,
    pub is_belt_inverted: bool,
}

#[derive(Clone, Copy)]
pub struct Gantry {
    pub motors: [usize; 2],
    pub max_skew: f64,
}

#[derive(Clone)]
pub struct Device<T> {
    /// Mishaps count it on from the axes.
    pub number: usize,
    pub node: u8,
    pub sights: Vec<DeviceSight<T>>,
}

#[derive(Clone, Copy, Debug)]
pub struct DeviceSight<T> {
    pub truth: T,
    pub is_disturbed: bool,
    /// Its inputs are being lost.
    pub is_silent: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Terminals {
    pub outputs: u32,
    /// The button that stops the machine.
    pub is_pressed: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Belt {
    pub place: f64,
    pub speed: f64,
    /// It has just slipped, or changed its speed at once.
    pub is_jolted: bool,
    /// The position that the user is told, while the encoder is online.
    pub told: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub enum Law {
    /// With the positions of the follower and of the leader that go together.
    Gear {
        ratio: (i64, i64),
        at: Option<[f64; 2]>,
    },
    /// A sine about a position.
    Cam { middle: f64, size: f64 },
}

impl Law {
    /// The follower's position. Of a gear without `at`, only its changes count.
    pub fn follow(self, leader: f64) -> f64 {
        match self {
            Self::Gear { ratio, at } => {
                let [own, leading] = at.unwrap_or_default();
                own + (leader - leading) * ratio.0 as f64 / ratio.1 as f64
            }
            Self::Cam { middle, size } => middle + size * (TAU * leader / CAM_CYCLE).sin(),
        }
    }

    /// The most velocity, acceleration and jerk that those of a leader can ask for.
    pub fn demand(self, [v, a, j]: [f64; 3]) -> [f64; 3] {
        match self {
            Self::Gear { ratio, .. } => {
                [v, a, j].map(|rate| (rate * ratio.0 as f64 / ratio.1 as f64).abs())
            }
            Self::Cam { size, .. } => {
                let [v, a, j] = [v, a, j].map(|rate| rate * TAU / CAM_CYCLE);
                [v, v * v + a, v.powi(3) + 3.0 * v * a + j].map(|rate| rate * size)
            }
        }
    }

    pub fn is_absolute(self) -> bool {
        !matches!(self, Self::Gear { at: None, .. })
    }
}

impl<T> Device<T> {
    pub fn during(&self, span: Range<Moment>) -> &[DeviceSight<T>] {
        let end = span.end.min(self.sights.len());
        &self.sights[span.start.min(end)..end]
    }

    pub fn is_disturbed(&self, span: Range<Moment>) -> bool {
        self.during(span).iter().any(|sight| sight.is_disturbed)
    }
}

impl Fittings {
    /// The number and the node of each device.
    pub fn devices(&self) -> impl Iterator<Item = (usize, u8)> {
        let module = self.module.as_ref().map(|it| (it.number, it.node));
        (module.into_iter()).chain(self.encoder.as_ref().map(|it| (it.number, it.node)))
    }

    /// The other motor of a gantry.
    pub fn partner(&self, motor: usize) -> Option<usize> {
        let [first, second] = self.gantry?.motors;
        [(first, second), (second, first)]
            .into_iter()
            .find_map(|(one, other)| (one == motor).then_some(other))
    }

    /// The axis under whose name a motor is moved.
    pub fn named(&self, motor: usize) -> usize {
        self.partner(motor).map_or(motor, |other| other.min(motor))
    }
}

impl Record {
    /// These axes, and the other motors of their gantries.
    pub fn motors(&self, axes: &[usize]) -> Vec<usize> {
        let partners = axes.iter().filter_map(|&axis| self.fittings.partner(axis));
        axes.iter().copied().chain(partners).collect()
    }

    /// Of an axis or a device.
    pub fn name(&self, number: usize) -> &'static str {
        match (self.axes.get(number), &self.fittings.module) {
            (Some(axis), _) => axis.name,
            (_, Some(module)) if module.number == number => "io",
            _ => "belt",
        }
    }
}
