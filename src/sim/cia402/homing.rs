//! The homing methods of the standard: 1 to 14, 17 to 30, 33, 34, 35 and 37.

use crate::sim::Plant;
use crate::sim::sensors::{HOME_SWITCH, Input, LIMIT_SWITCHES, Sensors};

const UP: f64 = 1.0;
const DOWN: f64 = -1.0;

#[derive(Clone, Copy, PartialEq)]
enum Switch {
    Limit,
    /// A home switch that stays on to the end of the travel.
    Step,
    /// A home switch with two edges, first sought in this direction.
    Cam(f64),
}

/// A switch edge, and the direction in which it is crossed last.
#[derive(Clone, Copy)]
struct Landmark {
    switch: Switch,
    /// The side of the edge on which the switch is on.
    on_side: f64,
    direction: f64,
}

impl Landmark {
    /// Methods 17 to 30 are 1 to 14 without the index pulse.
    fn of(method: i8) -> Option<Self> {
        let (switch, on_side, direction) = match if method > 16 { method - 16 } else { method } {
            1 => (Switch::Limit, DOWN, UP),
            2 => (Switch::Limit, UP, DOWN),
            3 => (Switch::Step, UP, DOWN),
            4 => (Switch::Step, UP, UP),
            5 => (Switch::Step, DOWN, UP),
            6 => (Switch::Step, DOWN, DOWN),
            7 => (Switch::Cam(UP), UP, DOWN),
            8 => (Switch::Cam(UP), UP, UP),
            9 => (Switch::Cam(UP), DOWN, DOWN),
            10 => (Switch::Cam(UP), DOWN, UP),
            11 => (Switch::Cam(DOWN), DOWN, UP),
            12 => (Switch::Cam(DOWN), DOWN, DOWN),
            13 => (Switch::Cam(DOWN), UP, UP),
            14 => (Switch::Cam(DOWN), UP, DOWN),
            _ => return None,
        };
        Some(Self {
            switch,
            on_side,
            direction,
        })
    }

    fn input(self, sensors: &Sensors) -> Input {
        match self.switch {
            Switch::Limit => sensors.limit_towards(self.on_side),
            _ => sensors.home,
        }
    }

    /// Whether the shaft has just passed this edge, and not a cam's other one, going `way`.
    fn is_passed(self, way: f64, sensors: &Sensors, speed: f64) -> bool {
        let input = self.input(sensors);
        input.changed && input.on == (way == self.on_side) && speed * way > 0.0
    }

    /// From a known side of the edge.
    fn approach(self, is_on: bool) -> Stage {
        match is_on == (self.on_side == self.direction) {
            true => Stage::BackOff(self),
            false => Stage::Cross(self),
        }
    }
}

/// Gives `plant` the switches that it lacks for `method`.
pub(super) fn place_switches(plant: &mut Plant, method: i8) {
    let [low, high] = HOME_SWITCH;
    plant.home_switch.get_or_insert(match Landmark::of(method) {
        Some(Landmark {
            switch: Switch::Step,
            on_side: UP,
            ..
        }) => [high, f64::INFINITY],
        Some(Landmark {
            switch: Switch::Step,
            ..
        }) => [f64::NEG_INFINITY, low],
        _ => HOME_SWITCH,
    });
    plant.limit_switches.get_or_insert(LIMIT_SWITCHES);
}

#[derive(Clone, Copy, Default)]
enum Stage {
    #[default]
    Idle,
    /// Fast, for a cam. The first limit switch turns the search round.
    Seek(Landmark, f64),
    /// Fast, to the side from which the edge is crossed.
    BackOff(Landmark),
    Cross(Landmark),
    Index(f64),
    /// Home is where the shaft is.
    Here,
    Attained,
    Failed,
}

#[derive(Default)]
pub(super) struct Homing {
    stage: Stage,
    uses_index: bool,
}

impl Homing {
    pub fn start(&mut self, method: i8, sensors: &Sensors) {
        self.uses_index = method <= 14;
        self.stage = match (method, Landmark::of(method)) {
            (33, _) => Stage::Index(DOWN),
            (34, _) => Stage::Index(UP),
            (35 | 37, _) => Stage::Here,
            (_, None) => Stage::Failed,
            (_, Some(mark)) => match (mark.switch, mark.input(sensors).on) {
                (Switch::Cam(way), false) => Stage::Seek(mark, way),
                (_, is_on) => mark.approach(is_on),
            },
        };
    }

    /// Ends a search. The outcome of one that has ended stays.
    pub fn interrupt(&mut self) {
        if !self.is_attained() && !self.has_failed() {
            self.stage = Stage::Idle;
        }
    }

    pub fn is_attained(&self) -> bool {
        matches!(self.stage, Stage::Attained)
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.stage, Stage::Failed)
    }

    pub fn is_searching(&self) -> bool {
        !matches!(self.stage, Stage::Idle | Stage::Attained | Stage::Failed)
    }

    /// The speed that the search asks for, from the two of 6099h.
    pub fn speed(&self, [fast, slow]: [f64; 2]) -> f64 {
        match self.stage {
            Stage::Seek(_, way) => way * fast,
            Stage::BackOff(mark) => -mark.direction * fast,
            Stage::Cross(Landmark { direction, .. }) | Stage::Index(direction) => direction * slow,
            _ => 0.0,
        }
    }

    /// Returns the home position, in turns of the shaft, in the step that finds it.
    pub fn step(&mut self, sensors: &Sensors, position: f64, speed: f64) -> Option<f64> {
        let way = self.speed([1.0; 2]);
        let is_blocked = way != 0.0 && sensors.limit_towards(way).on;
        let home = match self.stage {
            Stage::Here => Some(position),
            Stage::Index(direction) => sensors.index_passed(direction),
            _ => None,
        };
        self.stage = match self.stage {
            _ if home.is_some() => Stage::Attained,
            Stage::Seek(mark, _) if sensors.home.on => mark.approach(true),
            Stage::Seek(mark, _) if is_blocked && mark.switch == Switch::Cam(way) => {
                Stage::Seek(mark, -way)
            }
            Stage::BackOff(mark) if mark.is_passed(way, sensors, speed) => Stage::Cross(mark),
            Stage::Cross(mark) if mark.is_passed(way, sensors, speed) => match self.uses_index {
                true => Stage::Index(way),
                false => Stage::Here,
            },
            _ if is_blocked => Stage::Failed,
            stage => stage,
        };
        home
    }
}
