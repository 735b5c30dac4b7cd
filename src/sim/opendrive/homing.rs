//! DS402 homing, methods 8 and 12 (5.2). They mirror each other.

use crate::sim::mechanics::{Mechanics, TURNS_PER_COUNT, ramped};
use crate::sim::sensors::Sensors;
use crate::sim::{HomingEnd, Quirks};

/// The value of 6099h that stands for P65.
pub(super) const FULL_SPEED: u32 = 16_384;
/// Of the last approach to a place, in 1/s.
const PARKING_GAIN: f64 = 60.0;

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    #[default]
    Idle,
    /// Forwards, until the home switch or the limit switch.
    Seek,
    /// Backwards from the limit switch, until the home switch.
    Return,
    /// Backwards, until off the home switch.
    Leave,
    /// Slowly forwards, onto the home switch.
    Approach,
    /// Slowly forwards, until the index pulse.
    Index,
    /// Slowly to this position of the shaft.
    Park(f64),
}

pub(super) struct Homing {
    /// 607Ch.
    pub offset: i32,
    /// 6098h.
    pub method: u8,
    /// 6099h: towards the switch, and towards the index pulse.
    pub speeds: [u32; 2],
    /// 609Ah: hundredths of a second from rest to P65.
    pub ramp_time: u32,
    pub attained: bool,
    /// The ramped speed demand, in turns a second.
    pub speed: f64,
    stage: Stage,
    end: HomingEnd,
    /// The counts from the index pulse to zero, in this search.
    pub to_zero: i64,
    /// The sign of "forwards".
    direction: f64,
}

impl Homing {
    pub fn new() -> Self {
        Self {
            offset: 0,
            method: 0,
            speeds: [0; 2],
            ramp_time: 100,
            attained: false,
            end: HomingEnd::default(),
            to_zero: 0,
            speed: 0.0,
            stage: Stage::Idle,
            direction: 1.0,
        }
    }

    pub fn start(&mut self, sensors: &Sensors, quirks: &Quirks) {
        self.attained = false;
        self.end = quirks.homing_end;
        self.to_zero = i64::from(self.offset) * if quirks.reverses_offset { -1 } else { 1 };
        self.direction = if self.method == 12 { -1.0 } else { 1.0 };
        self.stage = match (self.method, sensors.home.on) {
            (8 | 12, true) => Stage::Leave,
            (8 | 12, false) => Stage::Seek,
            _ => Stage::Idle,
        };
    }

    /// Ends the search. The speed then ramps to zero.
    pub fn suspend(&mut self) {
        self.stage = Stage::Idle;
    }

    /// Ends the search and its ramp, because something else now rules the speed.
    pub fn abandon(&mut self) {
        (self.stage, self.speed) = (Stage::Idle, 0.0);
    }

    /// Whether the limit switch met at this speed is a landmark of the search, and no alarm.
    pub fn expects_limit(&self, speed: f64) -> bool {
        matches!(self.stage, Stage::Seek | Stage::Return) && speed * self.direction > 0.0
    }

    /// Returns the shaft position of the home pulse in the step that passes it.
    pub fn step(
        &mut self,
        sensors: &Sensors,
        shaft: &Mechanics,
        halt: bool,
        top_speed: f64,
        dt: f64,
    ) -> Option<f64> {
        let mut pulse = None;
        self.stage = match (self.stage, sensors.home.on) {
            (Stage::Seek | Stage::Approach, true) => Stage::Index,
            (Stage::Seek, _) if sensors.limit_towards(self.direction).on => Stage::Return,
            (Stage::Return, true) => Stage::Leave,
            (Stage::Leave, false) => Stage::Approach,
            (Stage::Index, _) => {
                pulse = sensors.index_passed(self.direction);
                pulse.map_or(Stage::Index, |pulse| self.after_pulse(pulse))
            }
            (Stage::Park(place), _)
                if shaft.is_still() && (place - shaft.position).abs() < 2.0 * TURNS_PER_COUNT =>
            {
                self.attained = true;
                Stage::Idle
            }
            (stage, _) => stage,
        };
        let [fast, slow] = self
            .speeds
            .map(|speed| f64::from(speed) * top_speed / f64::from(FULL_SPEED));
        let acceleration = top_speed * 100.0 / f64::from(self.ramp_time.max(1));
        let wanted = match self.stage {
            _ if halt => 0.0,
            Stage::Idle => 0.0,
            Stage::Seek => fast * self.direction,
            Stage::Return | Stage::Leave => -fast * self.direction,
            Stage::Approach | Stage::Index => slow * self.direction,
            Stage::Park(place) => {
                let gap = place - shaft.position;
                let can_brake_from = (acceleration * gap.abs()).sqrt();
                let speed = slow.min(can_brake_from).min(PARKING_GAIN * gap.abs());
                speed.copysign(gap)
            }
        };
        self.speed = ramped(self.speed, wanted, acceleration * dt);
        pulse
    }

    fn after_pulse(&mut self, pulse: f64) -> Stage {
        self.attained = self.end == HomingEnd::PastPulse;
        match self.end {
            HomingEnd::PastPulse => Stage::Idle,
            HomingEnd::OnPulse => Stage::Park(pulse),
            HomingEnd::AtOffset => Stage::Park(pulse + self.to_zero as f64 * TURNS_PER_COUNT),
        }
    }
}
