//! Profile position, profile velocity, homing and the touch probe.

use super::addresses::*;
use super::state::{Search, State, XPlus};
use crate::sim::stepper::motor::Ramp;
use crate::sim::stepper::plant::{Plant, Trouble};

pub const STEPS_PER_TURN: i64 = 12_800;
/// Where in each turn of the shaft the encoder has its index.
const INDEX: i64 = 3200;
/// Up to this speed, in steps/s, a move has no ramps.
const START_STOP: i64 = 16_000;
/// A move within this many ms of getting current loses synchronism.
const SETTLING: u64 = 200;

fn at_index(step: i64) -> bool {
    step.rem_euclid(STEPS_PER_TURN) == INDEX
}

impl XPlus {
    /// Whether an input has its special function.
    pub(super) fn is_special(&self, input: u32) -> bool {
        self.values[&INPUT_CONFIG] >> input & 1 == 0
    }

    pub(super) fn is_limited(&self, direction: i64) -> bool {
        self.is_special(if direction < 0 { 1 } else { 2 })
            && self
                .plant
                .switches
                .at_limit(self.plant.position(), direction)
    }

    pub(super) fn halt(&mut self) {
        self.plant.motor.ramp_down();
        (self.course, self.search) = (None, None);
    }

    fn may_move(&self) -> bool {
        self.state == State::OperationEnabled && !self.control_bit(8)
    }

    /// Acts on the control word, which was `before` until now.
    pub(super) fn obey(&mut self, before: i64) {
        if !self.may_move() {
            return self.halt();
        }
        if before & 0x100 != 0 && self.now > self.powered_at {
            self.target_reached = false;
        }
        let is_new = self.control_bit(4) && before & 0x10 == 0;
        match self.values[&MODE] {
            1 if is_new
                && (!self.plant.is_moving() || (self.control_bit(5) && self.course.is_some())) =>
            {
                self.take_set_point()
            }
            6 if is_new && !self.plant.is_moving() => self.start_homing(),
            _ => self.follow_velocity(),
        }
    }

    fn take_set_point(&mut self) {
        let start = self.course.map_or(self.plant.position(), |course| course.0);
        let from = if self.control_bit(6) {
            start
        } else {
            self.origin
        };
        self.course = Some((start, from + self.values[&TARGET_POSITION]));
        self.target_reached = false;
        self.following_error &= self.values[&ERROR_REACTION] == 1;
        self.pursue_course();
    }

    pub(super) fn pursue_course(&mut self) {
        let (Some((_, target)), speed @ 1..) = (self.course, self.values[&PROFILE_VELOCITY]) else {
            return;
        };
        let is_slow = speed <= START_STOP && self.plant.velocity().abs() as i64 <= START_STOP;
        let ramp = if is_slow {
            Ramp::NONE
        } else {
            Ramp::even(0.0, self.values[&ACCELERATION] as f64)
        };
        self.plant.motor.go_to(target, speed as f64, ramp);
    }

    pub(super) fn follow_velocity(&mut self) {
        if self.values[&MODE] == 3 && self.may_move() {
            let ramp = Ramp {
                jump: 0.0,
                up: self.values[&ACCELERATION] as f64,
                down: self.values[&DECELERATION] as f64,
            };
            match self.values[&TARGET_VELOCITY] {
                0 => self.plant.motor.ramp_down(),
                velocity => self.plant.motor.run(velocity as f64, ramp),
            }
        }
    }

    fn start_homing(&mut self) {
        (self.homed, self.target_reached, self.following_error) = (false, false, false);
        match self.values[&HOMING_METHOD] {
            35 | 37 => self.finish_homing(),
            3..=6 | 19..=22
                if self.is_special(0) && self.plant.switches.at_home(self.plant.position()) =>
            {
                self.look_for(Search::OffSwitch)
            }
            3..=6 | 19..=22 => self.look_for(Search::Switch),
            _ => {}
        }
    }

    fn look_for(&mut self, search: Search) {
        let method = self.values[&HOMING_METHOD];
        let inwards = if matches!(method, 3 | 4 | 19 | 20) {
            1
        } else {
            -1
        };
        let (fast, slow) = (self.values[&SWITCH_SPEED], self.values[&ZERO_SPEED]);
        let velocity = match search {
            Search::Switch => inwards * fast,
            Search::OffSwitch => -inwards * slow,
            Search::Index if method % 2 == 1 => -inwards * slow,
            Search::OnSwitch | Search::Index => inwards * slow,
        };
        self.plant.motor.run(
            velocity as f64,
            Ramp::even(slow as f64, self.values[&HOMING_ACCELERATION] as f64),
        );
        self.search = Some(search);
    }

    fn finish_homing(&mut self) {
        self.origin = self.plant.position() - self.values[&HOME_OFFSET];
        (self.homed, self.target_reached, self.search) = (true, true, None);
    }

    fn found(&mut self, search: Search) {
        let method = self.values[&HOMING_METHOD];
        match search {
            Search::Switch => self.look_for(Search::OffSwitch),
            Search::OffSwitch if method % 2 == 0 => self.look_for(Search::OnSwitch),
            Search::OffSwitch | Search::OnSwitch if method < 19 => self.look_for(Search::Index),
            _ => self.finish_homing(),
        }
    }

    fn lose_synchronism(&mut self) {
        self.following_error = true;
        match self.values[&ERROR_REACTION] {
            0 => self.halt(),
            2 => self.fail(0x8611),
            _ => {}
        }
    }

    pub(super) fn turn_motor(&mut self) {
        if !self.plant.is_moving() {
            return;
        }
        if self.has_encoder()
            && (self.plant.trouble == Some(Trouble::Stall) || self.now < self.powered_at + SETTLING)
        {
            self.lose_synchronism();
        }
        if self.is_limited(self.plant.motor.direction()) {
            self.halt();
        }
        let (search, origin, function) = (self.search, self.origin, self.values[&PROBE_FUNCTION]);
        let (sees_home, sees_probe) = (self.is_special(0), self.is_special(3));
        let (
            Plant {
                motor, switches, ..
            },
            probe,
        ) = (&mut self.plant, &mut self.probe);
        let mut met = false;
        motor.tick(|step| {
            let level = if function & 4 == 0 {
                sees_probe && switches.at_probe(step)
            } else {
                at_index(step)
            };
            match (
                std::mem::replace(&mut probe.level, level),
                level,
                function & 0x31,
            ) {
                (false, true, 0x11) => probe.rising = probe.rising.or(Some(step - origin)),
                (true, false, 0x21) => probe.falling = probe.falling.or(Some(step - origin)),
                _ => {}
            }
            met |= match search {
                Some(Search::Switch | Search::OnSwitch) => sees_home && switches.at_home(step),
                Some(Search::OffSwitch) => !switches.at_home(step),
                Some(Search::Index) => at_index(step),
                None => false,
            };
            met && search != Some(Search::Switch)
        });
        if let Some(search) = search.filter(|_| met) {
            self.found(search);
        }
        if !self.plant.is_moving() {
            (self.target_reached, self.course) = (true, None);
        }
    }
}
