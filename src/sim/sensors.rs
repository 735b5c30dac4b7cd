//! The switches, the index pulse and the capture sensor along an axis.

use super::Plant;

pub(super) const LIMIT_SWITCHES: [f64; 2] = [-60.0, 60.0];
/// Around the start, so that a search is done within a few turns in either direction.
pub(super) const HOME_SWITCH: [f64; 2] = [-1.25, 1.75];
/// A switch must hold its new level for this many seconds to be seen.
const INPUT_FILTER: f64 = 2.2e-3;
/// How far the shaft must leave the capture position before it can pulse again, in turns.
const CAPTURE_HYSTERESIS: f64 = 0.01;

/// A filtered logic input.
#[derive(Clone, Copy, Default)]
pub(super) struct Input {
    pub on: bool,
    /// Whether `on` changed in the last step.
    pub changed: bool,
    differs_for: f64,
}

impl Input {
    fn step(&mut self, raw: bool, dt: f64) {
        self.differs_for = if raw == self.on {
            0.0
        } else {
            self.differs_for + dt
        };
        self.changed = self.differs_for >= INPUT_FILTER;
        if self.changed {
            (self.on, self.differs_for) = (raw, 0.0);
        }
    }
}

pub(super) struct Sensors {
    pub home: Input,
    /// On while hit, however the switch is wired.
    pub negative_limit: Input,
    pub positive_limit: Input,
    home_span: [f64; 2],
    limits: [f64; 2],
    index_offset: f64,
    capture_at: Option<f64>,
    capture_armed: bool,
    /// The shaft's position before and after the last step.
    path: (f64, f64),
}

impl Sensors {
    pub fn new(plant: &Plant) -> Self {
        let mut sensors = Self {
            home: Input::default(),
            negative_limit: Input::default(),
            positive_limit: Input::default(),
            home_span: plant.home_switch.unwrap_or([f64::INFINITY; 2]),
            limits: plant
                .limit_switches
                .unwrap_or([f64::NEG_INFINITY, f64::INFINITY]),
            index_offset: plant.index_offset,
            capture_at: plant.capture_at,
            capture_armed: false,
            path: (plant.start, plant.start),
        };
        sensors.step(plant.start, INPUT_FILTER);
        sensors
    }

    /// Returns the capture position if the shaft has just crossed it.
    pub fn step(&mut self, position: f64, dt: f64) -> Option<f64> {
        self.path = (self.path.1, position);
        let [low, high] = self.home_span;
        self.home.step(low <= position && position <= high, dt);
        self.negative_limit.step(position <= self.limits[0], dt);
        self.positive_limit.step(position >= self.limits[1], dt);

        let mark = self.capture_at?;
        let crossed = self.capture_armed && (self.path.0 < mark) != (position < mark);
        self.capture_armed &= !crossed;
        self.capture_armed |= (position - mark).abs() > CAPTURE_HYSTERESIS;
        crossed.then_some(mark)
    }

    /// The limit switch that lies ahead when moving with the sign of `direction`.
    pub fn limit_towards(&self, direction: f64) -> Input {
        match direction > 0.0 {
            true => self.positive_limit,
            false => self.negative_limit,
        }
    }

    /// The position of the index pulse that the last step passed in `direction`, 1 or -1.
    pub fn index_passed(&self, direction: f64) -> Option<f64> {
        let turn = |position: f64| ((position - self.index_offset) * direction).floor();
        let (before, after) = (turn(self.path.0), turn(self.path.1));
        (after > before).then_some((before + 1.0) * direction + self.index_offset)
    }
}
