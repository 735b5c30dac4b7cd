//! One axis: its state machine, its brake and its faults.

use super::brake::Brake;
use super::homing::{Homing, place_switches};
use super::objects::{FAULT_RESET, HALT, HOMING, Objects, PROFILE_POSITION, START};
use super::power::{Command, FOLLOWING_ERROR, MASTER_LOST, State, TOO_HOT};
use super::set_points::SetPoints;
use super::setup::{AxisSetup, RecordEntry};
use super::touch_probe::TouchProbe;
use super::units::Units;
use crate::base::Time;
use crate::sim::interpolator::Interpolator;
use crate::sim::mechanics::Mechanics;
use crate::sim::sensors::Sensors;
use crate::sim::{DriveHabits, Quirks};

/// In 1/s.
const POSITION_GAIN: f64 = 30.0;

/// A reference that the drive makes itself, in turns of the shaft.
#[derive(Clone, Copy)]
pub(super) struct OwnReference {
    pub position: f64,
    pub speed: f64,
}

/// What the last SYNC took, besides a position.
#[derive(Clone, Copy, Default)]
pub(super) struct Latched {
    /// In turns a second.
    pub speed: f64,
    /// As a multiple of the nominal torque.
    pub torque: f64,
}

pub struct StandardAxis {
    pub(super) number: u8,
    pub(super) units: Units,
    pub(super) habits: DriveHabits,
    pub(super) mechanics: Mechanics,
    pub(super) objects: Objects,
    pub(super) state: State,
    /// The mode that it has taken.
    pub(super) mode: i8,
    pub(super) touch_probe: TouchProbe,
    pub(super) interpolator: Interpolator,
    pub(super) latched: Latched,
    pub(super) set_points: SetPoints,
    /// Reference less position, in counts.
    pub(super) error: f64,
    pub(super) fault: Option<u16>,
    pub(super) warning: Option<u16>,
    /// An error code that has yet to be sent.
    pub(super) news: Option<u16>,
    pub(super) run_input: bool,
    pub(super) top_speed: f64,
    pub(super) gain: f64,
    pub(super) record: Vec<RecordEntry>,
    pub(super) sensors: Sensors,
    pub(super) homing: Homing,
    /// Nothing while the reference from the bus rules.
    pub(super) own: Option<OwnReference>,
    /// The count at which the position reads 0.
    pub(super) origin: i64,
    /// The seconds for which the error has been beyond 6065h.
    pub(super) lagging_for: f64,
    pub(super) steady_syncs: u32,
    /// The seconds of SYNC that it has heard.
    pub(super) synced_for: f64,
    pub(super) is_halted: bool,
    pub(super) is_at_limit: bool,
    own_scale: Option<f64>,
    brake: Option<Brake>,
    may_operate: bool,
    /// Told to disable operation, it holds the shaft until the brake has closed.
    is_parking: bool,
}

impl StandardAxis {
    pub(super) fn new(setup: &AxisSetup) -> Self {
        let mut plant = setup.plant.clone();
        if let Some(method) = setup.switches_for {
            place_switches(&mut plant, method);
        }
        let objects = Objects::new();
        let mut axis = Self {
            number: setup.number,
            units: objects.factors.units([None; 3]),
            mechanics: Mechanics::new(&plant, setup.top_speed),
            objects,
            state: State::SwitchOnDisabled,
            mode: 0,
            touch_probe: TouchProbe::default(),
            interpolator: Interpolator::default(),
            latched: Latched::default(),
            set_points: SetPoints::default(),
            error: 0.0,
            fault: None,
            warning: None,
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
            synced_for: 0.0,
            is_halted: false,
            is_at_limit: false,
            own_scale: plant.drive.counts_per_turn.or(setup.counts_per_turn),
            brake: Brake::of(&plant.drive),
            may_operate: true,
            is_parking: false,
            habits: plant.drive,
        };
        axis.rescale();
        axis
    }

    /// Takes the units from the objects. Zero stays where it is.
    pub(super) fn rescale(&mut self) {
        let zero = self.origin as f64 / self.units.position;
        self.units = self.objects.factors.units([
            self.own_scale,
            self.habits.velocity_unit,
            self.habits.acceleration_unit,
        ]);
        self.origin = self.count(zero);
    }

    fn count(&self, turns: f64) -> i64 {
        (turns * self.units.position + 0.5f64.copysign(turns)) as i64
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
        (self.fault, self.warning, self.news) = (None, None, None);
        (self.mode, self.steady_syncs, self.synced_for) = (0, 0, 0.0);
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
            (self.latched, self.set_points) = Default::default();
        }
    }

    pub(super) fn has_stopped(&self) -> bool {
        self.own.is_some_and(|own| own.speed == 0.0) && self.mechanics.is_still()
    }

    pub(super) fn is_braked(&self) -> bool {
        self.brake.as_ref().is_some_and(Brake::grips)
    }

    /// Whether the load is safe without torque.
    pub(super) fn is_parked(&self) -> bool {
        self.brake.as_ref().is_none_or(Brake::grips)
    }

    /// Whether it carries out its mode.
    pub(super) fn operates(&self) -> bool {
        self.state == State::OperationEnabled
            && !self.is_parking
            && !self.is_braked()
            && self.objects.has_mode(self.mode)
    }

    /// Acts on the bits of the control word that have just risen.
    pub(super) fn take_edges(&mut self, rising: u16) {
        if rising & FAULT_RESET != 0 && self.state == State::Fault {
            (self.fault, self.warning, self.news) = (None, None, Some(0));
            self.enter(State::SwitchOnDisabled);
        }
        if rising & START != 0 && self.state == State::OperationEnabled {
            match self.mode {
                HOMING => self.homing.start(self.objects.homing_method, &self.sensors),
                PROFILE_POSITION => self.take_set_point(),
                _ => {}
            }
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
        let next = self.state.after(command, matches!(option, 5..=8));
        self.is_parking =
            (self.state, next) == (State::OperationEnabled, State::SwitchedOn) && !self.is_parked();
        match next {
            _ if self.is_parking => {}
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

    pub(super) fn warn(&mut self, code: u16) {
        if self.fault.is_none() && self.state != State::NotReady {
            (self.warning, self.news) = (Some(code), Some(code));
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

    pub(super) fn step(&mut self, now: Time, dt: f64, quirks: &Quirks) {
        if self.mode != self.objects.mode && self.synced_for >= self.habits.mode_after {
            self.mode = self.objects.mode;
            (self.latched, self.set_points) = Default::default();
        }
        self.is_halted = self.objects.control & HALT != 0 && !quirks.ignores_halt;
        self.may_operate = self.steady_syncs >= quirks.steady_syncs_to_enable
            && quirks.mode_to_enable.is_none_or(|mode| mode == self.mode);
        self.obey();
        if self.objects.control & START == 0 {
            self.set_points.end_handshake();
        }
        if self.mode != HOMING || self.objects.control & START == 0 {
            self.homing.interrupt();
        }
        let before = self.mechanics.position;
        self.work_brake(dt);
        self.turn(now, dt);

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
        let is_passed = |place: &mut f64| (before < *place) != (position < *place);
        if self.habits.warns_at.take_if(is_passed).is_some() {
            self.warn(TOO_HOT);
        }
        self.watch_error(dt);
        self.end_stop();
    }

    /// Whether a stop ends with the power off.
    fn is_stopping(&self) -> bool {
        match self.state {
            State::QuickStop => !matches!(self.objects.quick_stop_option, 5..=8),
            state => state == State::FaultReaction || self.is_parking,
        }
    }

    fn work_brake(&mut self, dt: f64) {
        let applies = !self.has_power() || (self.is_stopping() && self.has_stopped());
        match &mut self.brake {
            Some(brake) if applies => brake.apply(dt),
            Some(brake) => brake.release(dt),
            None => {}
        }
    }

    fn turn(&mut self, now: Time, dt: f64) {
        (self.error, self.is_at_limit) = (0.0, false);
        let torque = self.commanded_torque();
        let demand = (self.has_power() && torque.is_none()).then(|| self.demand(now, dt));
        let blocked = self.mechanics.blocked;
        self.mechanics.blocked |= self.is_braked();
        match (demand, torque) {
            _ if self.is_braked() => self.mechanics.step(None, dt),
            (_, Some(torque)) => {
                self.own = None;
                self.mechanics.step_by_torque(torque, dt);
            }
            (None, _) if self.brake.is_some() => self.mechanics.step_by_torque(0.0, dt),
            _ => self.mechanics.step(demand, dt),
        }
        self.mechanics.blocked = blocked;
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
        let is_over = self.is_stopping() && self.has_stopped() && self.is_parked();
        match self.state {
            State::FaultReaction if is_over || !self.run_input => self.enter(State::Fault),
            State::QuickStop if is_over => self.enter(State::SwitchOnDisabled),
            _ => {}
        }
    }
}
