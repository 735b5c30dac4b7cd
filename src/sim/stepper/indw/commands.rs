//! What each command does, and the running of stored programs.

use super::instruction::Instruction;
use super::state::{Activity, Indw, Run, Settings};
use crate::sim::stepper::motor::Ramp;
use crate::sim::stepper::plant::Plant;

const TRIP_ROUTINE: i64 = 200;
const SLOWEST: i64 = 18;
const FASTEST: i64 = 51_000;
/// The manual does not print the table of speeds that a ramp goes through, only its length.
const TABLE_LENGTH: i64 = 500;
/// For the reading in which V is rounded: the factory's 5016 is a multiple of it.
const TABLE_STEP: i64 = 38;

impl Indw {
    /// 24 bits.
    pub(super) fn counter(&self) -> i64 {
        (self.plant.position() - self.origin) << 40 >> 40
    }

    /// With the slope that gives K steps at each speed of the table.
    fn ramp(&self, speed: i64) -> Ramp {
        let Settings {
            initial, slopes, ..
        } = self.settings;
        let slope = |steps| match steps {
            0 => Ramp::NONE.up,
            _ => {
                ((initial + speed) * (FASTEST - SLOWEST)) as f64 / (2 * TABLE_LENGTH * steps) as f64
            }
        };
        Ramp {
            jump: initial as f64,
            up: slope(slopes.0),
            down: slope(slopes.1),
        }
    }

    fn index(&mut self, distance: i64) {
        let (speed, target) = (
            self.settings.slew.max(self.settings.initial),
            self.plant.position() + distance,
        );
        let ramp = self.ramp(speed);
        self.plant.motor.go_to(target, speed as f64, ramp);
        (self.activity, self.plant.powered) = (Activity::Indexing, true);
    }

    fn turn(&mut self, activity: Activity, velocity: i64) {
        let speed = velocity.abs().clamp(SLOWEST, FASTEST);
        let ramp = self.ramp(speed);
        self.plant
            .motor
            .run((velocity.signum() * speed) as f64, ramp);
        (self.activity, self.plant.powered) = (activity, true);
    }

    pub(super) fn soft_stop(&mut self) {
        self.plant.motor.ramp_down();
        self.activity = if self.plant.is_moving() {
            Activity::Indexing
        } else {
            Activity::None
        };
    }

    pub(super) fn must_wait(&self, instruction: Instruction) -> bool {
        match (self.activity, instruction.letter) {
            (Activity::None, _) => false,
            (Activity::ConstantSpeed, 'M' | 'W') => self.plant.motor.is_ramping(),
            (_, letter) => "+-RFMWGA".contains(letter),
        }
    }

    /// Gives the result, if the command has one.
    pub(super) fn execute(&mut self, instruction: Instruction) -> String {
        let Instruction {
            letter,
            first,
            second,
            has_minus,
        } = instruction;
        self.plant.writes += u32::from(!"XZ^]".contains(letter));
        match (letter, first) {
            ('+', _) => self.index(first),
            ('-', _) => self.index(-first),
            ('R', _) => self.index(first - self.counter()),
            ('@', _) | ('M', 0) => self.soft_stop(),
            ('M', _) => self.turn(Activity::ConstantSpeed, first),
            ('F', SLOWEST..=FASTEST) => {
                let inwards = if second == 0 { -1 } else { 1 };
                self.turn(Activity::Homing { inwards, pass: 0 }, inwards * first);
            }
            ('E', _) => {
                self.settings.current_control = first;
                self.plant.powered |= first & 1 == 1;
                self.plant.holds_current = first & 1 == 1;
                self.plant.limits_active_high = first & 4 != 0;
            }
            ('G', _) => {
                self.run = Some(Run {
                    address: first,
                    jumps_left: None,
                    resume_at: None,
                })
            }
            ('H', _) => self.plant.output = first == 0,
            ('I', SLOWEST..=FASTEST) => self.settings.initial = first,
            ('V', SLOWEST..=FASTEST) if self.plant.readings.rounded_speed => {
                self.settings.slew = (first + TABLE_STEP / 2) / TABLE_STEP * TABLE_STEP
            }
            ('V', SLOWEST..=FASTEST) => self.settings.slew = first,
            ('K', 0..=127) => self.settings.slopes = (first, first),
            ('K', 128..=255) => self.settings.slopes.1 = first - 128,
            ('O', _) => self.origin = self.plant.position() - first,
            ('S', _) => {
                self.saved = self.settings;
                self.plant.stores += 1;
            }
            ('T', _) => self.settings.trip = (first != 0 || has_minus).then_some(first),
            ('W', 1..) => self.activity = Activity::Waiting(first),
            ('X', _) => return self.examine(),
            ('Z', _) => return self.counter().to_string(),
            ('^', _) => return format!(" {}", self.motion_status()),
            (']', _) => return format!(" {}", self.input_status()),
            _ => {}
        }
        String::new()
    }

    fn examine(&self) -> String {
        let Settings {
            initial,
            slew,
            slopes: (up, down),
            trip,
            ..
        } = self.settings;
        match (self.name.map(char::from), trip) {
            (Some(name), Some(trip)) => format!(" {up} {initial} {slew} {trip} {name}"),
            (Some(name), None) => format!(" {up} {initial} {slew} {name}"),
            (None, Some(trip)) => format!(" K={up}/{down}, I={initial}, V={slew}, (T={trip})"),
            (None, None) => format!(" K={up}/{down}, I={initial}, V={slew},"),
        }
    }

    /// Bits 2 and 5 are to be ignored, so one of them is set.
    fn motion_status(&self) -> u8 {
        let activity = match self.activity {
            Activity::Indexing => 1,
            Activity::ConstantSpeed => 2,
            Activity::Homing { .. } => 8,
            Activity::None | Activity::Waiting(_) => 0,
        };
        activity | u8::from(self.plant.motor.is_ramping()) << 4 | 32
    }

    /// The manual says only that it is 0 with no current and no limit switch, so the bits are made up.
    fn input_status(&self) -> u8 {
        let (plant, step) = (&self.plant, self.plant.position());
        u8::from(plant.powered)
            | u8::from(plant.switches.at_limit(step, -1)) << 6
            | u8::from(plant.switches.at_limit(step, 1)) << 7
    }

    pub(super) fn turn_motor(&mut self) {
        if self.plant.stop_input {
            self.plant.motor.stop_dead();
            (self.activity, self.pending, self.run) = (Activity::None, None, None);
        }
        if self.plant.is_blocked() {
            self.plant.motor.stop_dead();
        }
        let (activity, trip) = (
            self.activity,
            self.settings.trip.map(|trip| trip + self.origin),
        );
        let Plant {
            motor, switches, ..
        } = &mut self.plant;
        let is_met = |step| matches!(activity, Activity::Homing { pass, .. } if switches.at_home(step) == (pass != 1));
        let (direction, mut tripped) = (motor.direction(), false);
        motor.tick(|step| {
            tripped |= trip == Some(step);
            is_met(step) || switches.at_limit(step, direction)
        });
        let (met, moving) = (is_met(motor.step()), motor.is_moving());
        if let Some(run) = self
            .run
            .as_mut()
            .filter(|run| tripped && run.resume_at.is_none())
        {
            (run.resume_at, run.address) = (Some(run.address), TRIP_ROUTINE);
        }
        match activity {
            Activity::Waiting(left @ 2..) => self.activity = Activity::Waiting(left - 1),
            Activity::Waiting(_) if moving => self.activity = Activity::ConstantSpeed,
            _ if moving => {}
            Activity::Homing {
                inwards,
                pass: pass @ 0..2,
            } if met => {
                let direction = if pass == 0 { -inwards } else { inwards };
                self.turn(
                    Activity::Homing {
                        inwards,
                        pass: pass + 1,
                    },
                    direction * self.settings.initial,
                );
            }
            _ => self.activity = Activity::None,
        }
        self.rested = if moving { 0 } else { self.rested + 1 };
        if self.settings.current_control & 1 == 0 && self.rested > 255_000 / self.settings.initial {
            self.plant.powered = false;
        }
    }

    /// Carries out the next instruction if it can. Gives true as the program ends.
    pub(super) fn step_program(&mut self) -> bool {
        let Some(mut run) = self.run else {
            return false;
        };
        let Some(&instruction) = self.memory.get(&run.address) else {
            match run.resume_at.take() {
                Some(address) => self.run = Some(Run { address, ..run }),
                None if matches!(self.activity, Activity::None | Activity::ConstantSpeed) => {
                    self.run = None
                }
                None => {}
            }
            return self.run.is_none();
        };
        let is_held = matches!(self.activity, Activity::Waiting(_)) && run.resume_at.is_none();
        if is_held || self.must_wait(instruction) {
            return false;
        }
        run.address += instruction.bytes();
        if instruction.letter == 'J' {
            run.jumps_left =
                Some(run.jumps_left.unwrap_or(instruction.second) - 1).filter(|&left| left >= 0);
            if run.jumps_left.is_some() {
                run.address = instruction.first;
            }
        }
        self.run = Some(run);
        self.execute(instruction);
        false
    }
}
