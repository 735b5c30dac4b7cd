//! One axis: its state, the source of its reference, its position loop and its faults.

use std::time::Duration;

use super::homing::{Homing, place_switches};
use super::objects::{CYCLIC, HOMING, INTERPOLATED, Objects};
use super::power::{Command, FOLLOWING_ERROR, LIMIT_SWITCH, MASTER_LOST, State};
use super::touch_probe::TouchProbe;
use super::{AxisSetup, RecordEntry};
use crate::base::Time;
use crate::sim::Quirks;
use crate::sim::interpolator::{Interpolator, Knot};
use crate::sim::mechanics::{Demand, Mechanics, limited, ramped};
use crate::sim::sensors::Sensors;

/// Starts homing, or enables interpolation.
const START: u16 = 1 << 4;
const FAULT_RESET: u16 = 1 << 7;
const HALT: u16 = 1 << 8;
const REMOTE: u16 = 1 << 9;
/// In 1/s.
const POSITION_GAIN: f64 = 30.0;
/// The seconds that a halt, a quick stop or a fault reaction takes from the top speed.
const STOP_TIME: f64 = 0.1;
const SPEED_HEADROOM: f64 = 1.1;

/// A reference that the drive makes itself, in turns of the shaft.
#[derive(Clone, Copy)]
struct OwnReference {
    position: f64,
    speed: f64,
}

pub struct StandardAxis {
    pub(super) number: u8,
    pub(super) counts_per_turn: f64,
    pub(super) mechanics: Mechanics,
    pub(super) objects: Objects,
    pub(super) state: State,
    /// 6061h.
    pub(super) mode: i8,
    pub(super) touch_probe: TouchProbe,
    pub(super) interpolator: Interpolator,
    /// Reference less position, in counts.
    pub(super) error: f64,
    pub(super) fault: Option<u16>,
    /// An error code that has yet to be sent.
    pub(super) news: Option<u16>,
    pub(super) run_input: bool,
    top_speed: f64,
    gain: f64,
    record: Vec<RecordEntry>,
    sensors: Sensors,
    homing: Homing,
    /// Nothing while the reference from the bus rules.
    own: Option<OwnReference>,
    /// The count at which the position reads 0.
    origin: i64,
    /// The seconds for which the error has been beyond 6065h.
    lagging_for: f64,
    steady_syncs: u32,
    may_operate: bool,
    is_halted: bool,
}

impl StandardAxis {
    pub(super) fn new(setup: &AxisSetup) -> Self {
        let mut plant = setup.plant.clone();
        if let Some(method) = setup.switches_for {
            place_switches(&mut plant, method);
        }
        Self {
            number: setup.number,
            counts_per_turn: setup.counts_per_turn,
            mechanics: Mechanics::new(&plant, setup.top_speed),
            objects: Objects::new(),
            state: State::SwitchOnDisabled,
            mode: 0,
            touch_probe: TouchProbe::default(),
            interpolator: Interpolator::default(),
            error: 0.0,
            fault: None,
            news: None,
            run_input: plant.run_input,
            top_speed: setup.top_speed,
            gain: plant.p38.unwrap_or(POSITION_GAIN),
            record: setup.record.clone(),
            sensors: Sensors::new(&plant),
            homing: Homing::default(),
            own: None,
            origin: 0,
            lagging_for: 0.0,
            steady_syncs: 0,
            may_operate: true,
            is_halted: false,
        }
    }

    fn count(&self, turns: f64) -> i64 {
        (turns * self.counts_per_turn + 0.5f64.copysign(turns)) as i64
    }

    /// What 6064h reads with the shaft at `turns`.
    pub(super) fn reading(&self, turns: f64) -> i32 {
        self.count(turns).wrapping_sub(self.origin) as i32
    }

    /// The encoder is incremental: after a reset it counts from zero.
    pub(super) fn restart(&mut self) {
        self.enter(State::NotReady);
        self.origin = self.count(self.mechanics.position);
        (self.objects, self.touch_probe) = (Objects::new(), TouchProbe::default());
        (self.fault, self.news, self.steady_syncs) = (None, None, 0);
        self.homing = Homing::default();
    }

    pub(super) fn finish_boot(&mut self) {
        if self.state == State::NotReady {
            self.enter(State::SwitchOnDisabled);
        }
    }

    fn enter(&mut self, state: State) {
        if state != self.state {
            self.state = state;
            self.own = None;
            self.homing.interrupt();
            self.interpolator.rest_at(self.position());
        }
    }

    fn has_stopped(&self) -> bool {
        self.own.is_some_and(|own| own.speed == 0.0) && self.mechanics.is_still()
    }

    pub fn status_word(&self) -> u16 {
        let at_rest = self.has_stopped();
        let (reached, active, error) = match self.mode {
            HOMING => {
                let homing = &self.homing;
                (
                    at_rest && (self.is_halted || !homing.is_searching()),
                    homing.is_attained(),
                    homing.has_failed(),
                )
            }
            _ => (at_rest, self.follows_bus(), self.lagging_for > 0.0),
        };
        self.state.bits()
            | REMOTE
            | u16::from(reached) << 10
            | u16::from(active) << 12
            | u16::from(error) << 13
    }

    /// Acts on the bits of the control word that have just risen.
    pub(super) fn take_edges(&mut self, rising: u16) {
        if rising & FAULT_RESET != 0 && self.state == State::Fault {
            (self.fault, self.news) = (None, Some(0));
            self.enter(State::SwitchOnDisabled);
        }
        if rising & START != 0 && self.mode == HOMING && self.state == State::OperationEnabled {
            self.homing.start(self.objects.homing_method, &self.sensors);
        }
    }

    /// Takes the transition that the control word asks for.
    pub(super) fn obey(&mut self) {
        let command = match self.run_input {
            true => Command::of(self.objects.control),
            false => Some(Command::DisableVoltage),
        };
        command
            .into_iter()
            .for_each(|command| self.carry_out(command));
    }

    fn carry_out(&mut self, command: Command) {
        let option = self.objects.quick_stop_option;
        match self.state.after(command, matches!(option, 5..=8)) {
            State::OperationEnabled if !self.may_operate && !self.has_power() => {}
            State::QuickStop if option == 0 => self.enter(State::SwitchOnDisabled),
            state => self.enter(state),
        }
    }

    pub(super) fn raise(&mut self, code: u16) {
        if self.fault.is_none() && self.state != State::NotReady {
            (self.fault, self.news) = (Some(code), Some(code));
            let ramps = self.has_power() && self.objects.fault_option != 0;
            self.enter(if ramps {
                State::FaultReaction
            } else {
                State::Fault
            });
        }
    }

    /// The abort connection option, 6007h. Its command stands in for the last control word.
    pub(super) fn lose_connection(&mut self) {
        match self.objects.abort_option {
            0 => {}
            2 => self.objects.control = 0x0000,
            3 => self.objects.control = 0x0002,
            _ => self.raise(MASTER_LOST),
        }
    }

    fn follows_bus(&self) -> bool {
        let interpolates =
            self.objects.control & START != 0 && !self.is_halted && self.objects.buffer_is_open;
        self.state == State::OperationEnabled
            && (self.mode == CYCLIC || (self.mode == INTERPOLATED && interpolates))
    }

    /// Takes the target as it stands, however stale. `fallback` is the period without a 60C2h.
    pub(super) fn sync(&mut self, at: Time, gap: Option<Duration>, fallback: Duration) {
        let period = self.objects.period().unwrap_or(fallback);
        let is_steady = gap.is_some_and(|gap| gap.abs_diff(period) <= period / 4);
        self.steady_syncs = if is_steady {
            self.steady_syncs.saturating_add(1)
        } else {
            0
        };
        if !self.follows_bus() || period.is_zero() {
            return;
        }
        let (knot, is_cubic) = match self.mode {
            CYCLIC => (
                Knot {
                    position: self.objects.target.wrapping_add(self.objects.target_offset),
                    velocity: 0,
                },
                false,
            ),
            _ => (
                self.objects.knot(&self.record),
                self.record.contains(&RecordEntry::Velocity),
            ),
        };
        self.interpolator
            .aim(knot, is_cubic, at, period.as_nanos() as i64);
    }

    pub(super) fn step(&mut self, now: Time, dt: f64, quirks: &Quirks) {
        self.mode = self.objects.mode;
        self.is_halted = self.objects.control & HALT != 0 && !quirks.ignores_halt;
        self.may_operate = self.steady_syncs >= quirks.steady_syncs_to_enable
            && quirks.mode_to_enable.is_none_or(|mode| mode == self.mode);
        self.obey();
        if self.mode != HOMING || self.objects.control & START == 0 {
            self.homing.interrupt();
        }
        self.error = 0.0;
        let demand = self.has_power().then(|| self.demand(now, dt));
        self.mechanics.step(demand, dt);

        let Mechanics {
            position, speed, ..
        } = self.mechanics;
        if let Some(mark) = self.sensors.step(position, dt) {
            self.touch_probe
                .pulse(self.objects.probe_function, self.reading(mark));
        }
        if let Some(home) = self.homing.step(&self.sensors, position, speed) {
            self.origin = self
                .count(home)
                .wrapping_add(self.objects.home_offset.into());
        }
        self.watch_error(dt);
        self.end_stop();
    }

    fn demand(&mut self, now: Time, dt: f64) -> Demand {
        let feed_forward = match self.follows_bus() {
            true => self.follow_bus(now),
            false => self.follow_own(dt),
        };
        let speed = feed_forward + self.gain * self.error / self.counts_per_turn;
        Demand {
            speed: limited(speed, self.top_speed * SPEED_HEADROOM),
            torque: 0.0,
        }
    }

    fn follow_bus(&mut self, now: Time) -> f64 {
        self.own = None;
        let profile = self.interpolator.sample(now, false);
        let to_target = self
            .interpolator
            .target
            .position
            .wrapping_sub(self.position());
        self.error = f64::from(to_target) + profile.offset;
        // Less than a count in a second is rounding, not motion.
        if profile.speed.abs() > 1.0 && self.sensors.limit_towards(profile.speed).on {
            self.raise(LIMIT_SWITCH);
        }
        profile.speed / self.counts_per_turn
    }

    /// Searches for home, or ramps to rest and holds.
    fn follow_own(&mut self, dt: f64) -> f64 {
        let Mechanics {
            position, speed, ..
        } = self.mechanics;
        let in_turns = |counts: u32| f64::from(counts) / self.counts_per_turn;
        let acceleration = match (self.state, self.mode, self.objects.homing_acceleration) {
            (State::OperationEnabled, HOMING, given @ 1..) => in_turns(given),
            _ => self.top_speed / STOP_TIME,
        };
        let wanted = self.homing.speed(self.objects.homing_speeds.map(in_turns));
        let wanted = if self.is_halted { 0.0 } else { wanted };
        let own = self.own.get_or_insert(OwnReference { position, speed });
        self.error = (own.position - position) * self.counts_per_turn;
        own.speed = ramped(
            own.speed,
            limited(wanted, self.top_speed),
            acceleration * dt,
        );
        own.position += own.speed * dt;
        let speed = own.speed;
        self.interpolator.rest_at(self.position());
        speed
    }

    /// A window of zero, which is what a file without a value gives, is no window.
    fn watch_error(&mut self, dt: f64) {
        let window = self.objects.following_window;
        let lags = self.state == State::OperationEnabled
            && window != 0
            && self.error.abs() > f64::from(window);
        self.lagging_for = if lags { self.lagging_for + dt } else { 0.0 };
        if self.lagging_for > f64::from(self.objects.following_time_ms) * 1e-3 {
            self.raise(FOLLOWING_ERROR);
        }
    }

    /// Transitions 12 and 14.
    fn end_stop(&mut self) {
        let at_rest = self.has_stopped();
        match self.state {
            State::FaultReaction if at_rest || !self.run_input => self.enter(State::Fault),
            State::QuickStop if at_rest && !matches!(self.objects.quick_stop_option, 5..=8) => {
                self.enter(State::SwitchOnDisabled);
            }
            _ => {}
        }
    }
}
