//! One axis: its control word, its reference, and the watch on its feedback.

use std::time::Duration;

use super::event::Journal;
use super::feedback::Feedback;
use super::homing::{Homing, Mode};
use super::touch_probe::TouchProbe;
use super::{AxisPlan, Cause, EventKind, MAX_DELAY_CYCLES, Source};
use crate::canopen::Emergency;
use crate::drive::{AxisProfile, Dialect, Signal};
use crate::ds402::{ControlWord, State, StatusWord};
use crate::motion::{AxisSet, Counts, MAX_AXES, Planner, Reference};

/// Cycles in a row that make missing feedback or a following error a fault.
const PERSISTENCE: u32 = 3;
const ENABLE_TIME: Duration = Duration::from_secs(5);
const ENABLE_CYCLES: u32 = 1000;
const DISABLE_TIME: Duration = Duration::from_secs(1);
const RESET_TIME: Duration = Duration::from_secs(3);
/// Bit 7 is low, then high, for this many cycles each.
const RESET_PULSE: u32 = 8;
/// From the end of the reference to standstill.
pub(super) const SETTLE_TIME: Duration = Duration::from_secs(2);
/// A shaft that friction or a low gain keeps off its target has settled after this standstill.
const CREEP_TIME: Duration = Duration::from_millis(200);
/// The drive's own ramps are unknown; after this long the power is cut all the same.
const QUICK_STOP_TIME: Duration = Duration::from_secs(10);
/// How long a quick stop is sent to a drive that gives no feedback.
const BLIND_TIME: Duration = Duration::from_secs(1);
/// A limit switch is reported this much after its edge at most, on top of the cycles in between.
const SWITCH_FILTER: Duration = Duration::from_millis(3);
const HISTORY: usize = MAX_DELAY_CYCLES + 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// The node is being configured, or cannot be reached.
    #[default]
    Offline,
    Disabled,
    Resetting,
    /// On the way to "switched on" and standstill, the reference following the shaft.
    SwitchingOn,
    /// The reference is frozen, and on its way through the drive.
    Aligning,
    /// Waiting for "operation enabled".
    Starting,
    Enabled,
    Homing,
    QuickStopping,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Home {
    #[default]
    NotFound,
    Found,
    /// Found once, and since then the drive may have lost its count.
    Void,
}

/// An axis at the end of a cycle, for the world outside the loop.
#[derive(Clone, Copy, Debug, Default)]
pub struct AxisView {
    pub phase: Phase,
    pub home: Home,
    pub status: StatusWord,
    pub position: Counts,
    /// Where the axis should have been when `position` was sampled.
    pub reference: Counts,
    /// Of that reference, in turns a second.
    pub velocity: f64,
    /// Zero while nothing is followed.
    pub following_error: Counts,
    pub peak_following_error: Counts,
    /// The end of the present move, else the reference now being sent.
    pub target: Counts,
    /// A command is still at work, or the shaft has yet to settle.
    pub busy: bool,
    pub jogging: bool,
    /// The first capture since the last motion command.
    pub captured: Option<Counts>,
    /// Where the axis was when it last had power.
    pub left_at: Counts,
}

/// What an axis works with besides itself.
pub(super) struct Context<'a> {
    pub planner: &'a mut Planner,
    pub journal: &'a mut Journal,
    /// The feed override is zero.
    pub paused: bool,
}

/// A limit switch that tripped. The drive sees only its edge, so it would not trip again.
#[derive(Clone, Copy)]
pub(super) struct LimitSwitch {
    pub direction: i64,
    clear_at: Counts,
}

pub(super) struct Axis {
    pub index: usize,
    pub period: Duration,
    pub plan: AxisPlan,
    pub profile: AxisProfile,
    pub phase: Phase,
    pub phase_cycles: u32,
    pub feedback: Feedback,
    /// The drive's position at which the axis's own is zero.
    pub origin: Counts,
    pub home: Home,
    pub homing: Homing,
    pub mode: Mode,
    /// The mode that the drive was last asked for.
    pub asked_mode: Mode,
    pub control: ControlWord,
    pub halted: bool,
    pub wants_disable: bool,
    /// Cycles until a jog ends by itself.
    pub jog: Option<u64>,
    pub limit_switch: Option<LimitSwitch>,
    pub settled: bool,
    pub captured: Option<Counts>,
    touch_probe: TouchProbe,
    left_at: Option<Counts>,
    rest_cycles: u32,
    enable_cycles: u32,
    emergency: Option<Emergency>,
    /// The references last sent, newest first.
    sent: [Reference; HISTORY],
    last_velocity: f64,
    error: Counts,
    peak_error: Counts,
    excess_cycles: u32,
}

impl Axis {
    pub fn new(index: usize, period: Duration, plan: AxisPlan, profile: AxisProfile) -> Self {
        Self {
            index,
            period,
            plan,
            profile,
            phase: Phase::Offline,
            phase_cycles: 0,
            feedback: Feedback::default(),
            origin: Counts(0),
            home: Home::NotFound,
            homing: Homing::default(),
            mode: Mode::Interpolation,
            asked_mode: Mode::Interpolation,
            control: ControlWord::DISABLE_VOLTAGE,
            halted: false,
            wants_disable: false,
            jog: None,
            limit_switch: None,
            settled: true,
            captured: None,
            touch_probe: TouchProbe::default(),
            left_at: None,
            rest_cycles: 0,
            enable_cycles: 0,
            emergency: None,
            sent: [at_rest(Counts(0)); HISTORY],
            last_velocity: 0.0,
            error: Counts(0),
            peak_error: Counts(0),
            excess_cycles: 0,
        }
    }

    pub fn position(&self) -> Counts {
        self.feedback.position - self.origin
    }

    pub fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        self.phase_cycles = 0;
    }

    pub fn in_phase(&self) -> Duration {
        self.period * self.phase_cycles
    }

    /// Cycles after which the feedback shows what a frame sent now has done, with one to lose.
    pub fn round_trip(&self) -> u32 {
        self.plan.delay_cycles as u32 + 2
    }

    pub fn note(&self, journal: &mut Journal, kind: EventKind) {
        journal.note(Source::Axis(self.index), kind);
    }

    /// Puts the reference at rest at `position`, as if it had always been there.
    pub fn seed(&mut self, planner: &mut Planner, position: Counts) {
        planner.seed(self.index, position);
        self.sent.fill(at_rest(position));
    }

    pub fn begin_motion(&mut self) {
        (self.halted, self.settled, self.rest_cycles, self.jog) = (false, false, 0, None);
        self.captured = None;
    }

    pub fn enable(&mut self) {
        self.wants_disable = false;
        if self.phase == Phase::Disabled {
            self.switch_on();
        }
    }

    pub fn switch_on(&mut self) {
        self.enable_cycles = 0;
        self.enter(Phase::SwitchingOn);
    }

    /// Ramps to rest within the limits, and keeps the power on.
    pub fn stop(&mut self, planner: &mut Planner) {
        planner.stop(AxisSet::one(self.index));
        self.jog = None;
        self.homing.abandon();
    }

    /// Has the drive stop on its own ramp, then cuts the power.
    pub fn quick_stop(&mut self, planner: &mut Planner) {
        self.stop(planner);
        match self.phase {
            Phase::Starting | Phase::Enabled | Phase::Homing => self.enter(Phase::QuickStopping),
            Phase::SwitchingOn | Phase::Aligning | Phase::Resetting => self.enter(Phase::Disabled),
            Phase::Offline | Phase::Disabled | Phase::QuickStopping => {}
        }
    }

    pub fn fail(&mut self, context: &mut Context<'_>, cause: Cause) {
        context.journal.fault(Source::Axis(self.index), cause);
        // All at once, so that axes on one line stay on it.
        context.planner.stop(AxisSet::first(MAX_AXES));
        self.quick_stop(context.planner);
    }

    pub fn reset(&mut self) {
        if self.phase == Phase::Disabled && self.feedback.state().is_fault() {
            self.enter(Phase::Resetting);
        }
    }

    pub fn go_offline(&mut self, count_in_doubt: bool) {
        self.enter(Phase::Offline);
        self.control = ControlWord::DISABLE_VOLTAGE;
        (self.wants_disable, self.jog, self.mode) = (false, None, Mode::Interpolation);
        self.asked_mode = Mode::Interpolation;
        if count_in_doubt && self.home == Home::Found {
            self.home = Home::Void;
        }
    }

    /// Forgets all that hung on the drive's count.
    pub fn restart_count(&mut self) {
        self.feedback.position = Counts(self.feedback.position.wire().into());
        self.origin = Counts(0);
        self.limit_switch = None;
    }

    /// Takes the position that bring-up has read.
    pub fn align(&mut self, planner: &mut Planner, raw: u32) {
        self.feedback = Feedback::at(self.feedback.position.unwrap_near(raw.cast_signed()));
        self.seed(planner, self.position());
    }

    /// Whether the axis has been told to stop for long enough, with no word back.
    pub fn is_lost(&self) -> bool {
        let blind = self.period * self.feedback.missed;
        blind >= BLIND_TIME && blind >= self.plan.limits.stop_time()
    }

    pub fn hear(&mut self, journal: &mut Journal, signal: Signal, raw: u32) {
        let unwrapped = || self.feedback.position.unwrap_near(raw.cast_signed());
        match signal {
            Signal::Position => self.feedback.hear_position(raw),
            Signal::Status => self.feedback.hear_status(raw),
            Signal::Capture => {
                let position = unwrapped() - self.origin;
                self.note(journal, EventKind::Capture(position));
                self.captured.get_or_insert(position);
            }
            Signal::ProbeStatus => self.touch_probe.status = Some(raw),
            Signal::ProbePosition => self.touch_probe.position = Some(raw),
            Signal::ZeroMark => {
                let mark = unwrapped();
                self.note(journal, EventKind::ZeroMark(mark - self.origin));
                self.homing.mark.get_or_insert(mark);
            }
            _ => {}
        }
    }

    pub fn hear_emergency(
        &mut self,
        context: &mut Context<'_>,
        dialect: Dialect,
        emergency: Emergency,
    ) {
        if dialect.is_all_clear(emergency) {
            self.emergency = None;
            return;
        }
        self.emergency = Some(emergency);
        if dialect.is_limit_switch(emergency) && self.last_velocity != 0.0 {
            let late = (SWITCH_FILTER + self.period * self.round_trip()).as_secs_f64();
            let overshoot = self.last_velocity * late * self.plan.limits.counts_per_turn;
            self.limit_switch = Some(LimitSwitch {
                direction: self.last_velocity.signum() as i64,
                clear_at: self.position() - Counts(overshoot as i64),
            });
        }
        // At rest the status word tells an alarm from a warning. During a reset it cannot, and the
        // next pulse would wipe out a new alarm unseen.
        if !matches!(self.phase, Phase::Offline | Phase::Disabled) {
            self.fail(context, Cause::Alarm(emergency));
        }
    }

    /// The value of a field of an RPDO.
    pub fn output(&self, signal: Signal) -> u32 {
        let reference = self.sent[0];
        match signal {
            Signal::Control => self.control.0.into(),
            Signal::Reference => (reference.position + self.origin).wire().cast_unsigned(),
            Signal::Velocity => ((reference.velocity * self.plan.limits.counts_per_turn).round()
                as i32)
                .cast_unsigned(),
            Signal::Constant(value) => value,
            Signal::Mode { homing, .. } if self.asked_mode == Mode::Homing => homing.into(),
            Signal::Mode { following, .. } => following.into(),
            Signal::ProbeControl => self.touch_probe.function(),
            _ => 0,
        }
    }

    /// Judges the feedback of the last cycle and chooses the control word for this one.
    pub fn supervise(&mut self, context: &mut Context<'_>) {
        if self.profile.touch_probe && !self.touch_probe.was_heard() {
            // A probe move must not run on blind.
            self.feedback.discard_cycle();
        }
        if let Some(raw) = self.touch_probe.end_cycle() {
            self.hear(context.journal, Signal::Capture, raw);
        }
        self.feedback.end_cycle(self.period, self.plan.standstill);
        self.phase_cycles = self.phase_cycles.saturating_add(1);
        if self.phase == Phase::Offline {
            return;
        }
        if let Err(cause) = self.watch().and_then(|()| self.walk(context)) {
            self.fail(context, cause);
        }
        self.control = self.control_word(context);
        if !matches!(self.phase, Phase::Disabled | Phase::Resetting) {
            self.left_at = Some(self.position());
        }
        let frozen = matches!(self.phase, Phase::Aligning | Phase::Starting);
        if (self.feedback.is_idle() && !frozen) || self.drive_is_searching() {
            self.seed(context.planner, self.position());
        }
    }

    /// Takes this cycle's reference from the planner.
    pub fn sample(&mut self, planner: &Planner) {
        self.sent.copy_within(..HISTORY - 1, 1);
        self.sent[0] = planner.reference(self.index);
    }

    fn watch(&mut self) -> Result<(), Cause> {
        if self.feedback.missed >= PERSISTENCE {
            return Err(Cause::NoFeedback);
        }
        if !self.feedback.is_fresh() {
            return Ok(());
        }
        let due = self.sent[self.plan.delay_cycles];
        let following =
            self.follows_reference() && self.feedback.state() == State::OperationEnabled;
        if following && due.velocity != 0.0 {
            self.last_velocity = due.velocity;
        }
        self.error = match following && self.profile.follows_position {
            true => due.position - self.position(),
            false => Counts(0),
        };
        self.peak_error = self.peak_error.max(Counts(self.error.0.abs()));
        let excess = self.error.0.abs() > self.plan.max_following_error.0;
        self.excess_cycles = if excess { self.excess_cycles + 1 } else { 0 };
        let position = self.position();
        self.limit_switch
            .take_if(|switch| (position - switch.clear_at).0 * switch.direction < 0);

        if self.feedback.state().is_fault() && self.phase != Phase::Resetting {
            return match self.phase {
                // The stop has its cause already, and has to run its course.
                Phase::QuickStopping => Ok(()),
                _ => Err(self.emergency.map_or(Cause::UnexplainedAlarm, Cause::Alarm)),
            };
        }
        match self.excess_cycles {
            PERSISTENCE.. => Err(Cause::FollowingError(self.error)),
            _ => Ok(()),
        }
    }

    fn follows_reference(&self) -> bool {
        self.phase == Phase::Enabled || (self.phase == Phase::Homing && self.homing.is_by_master())
    }

    fn walk(&mut self, context: &mut Context<'_>) -> Result<(), Cause> {
        let (state, status) = (self.feedback.state(), self.feedback.status);
        match self.phase {
            Phase::Offline => {}
            Phase::Disabled => {
                self.wants_disable = false;
                if self.awaits_power_off() && self.in_phase() > DISABLE_TIME {
                    return Err(Cause::StaysPowered(status));
                }
            }
            Phase::Resetting if !state.is_fault() => {
                self.emergency = None;
                self.enter(Phase::Disabled);
            }
            Phase::Resetting if self.in_phase() > RESET_TIME => {
                return Err(Cause::AlarmStays(self.emergency));
            }
            Phase::Resetting => {}
            Phase::SwitchingOn | Phase::Aligning | Phase::Starting => {
                return self.walk_to_enabled(context);
            }
            Phase::Enabled if state != State::OperationEnabled => {
                return Err(Cause::LeftOperation(status));
            }
            Phase::Enabled => {
                self.watch_settling(context.planner)?;
                if self.wants_disable && self.settled {
                    self.switch_off(context.journal);
                }
            }
            Phase::Homing => return self.walk_homing(context),
            Phase::QuickStopping => {
                let told = self.phase_cycles > self.round_trip();
                let at_rest = self.feedback.is_still() && !context.planner.is_moving(self.index);
                if (told && at_rest)
                    || self.in_phase() > QUICK_STOP_TIME + self.plan.limits.stop_time()
                {
                    self.switch_off(context.journal);
                }
            }
        }
        Ok(())
    }

    fn switch_off(&mut self, journal: &mut Journal) {
        self.enter(Phase::Disabled);
        self.note(journal, EventKind::Disabled);
    }

    pub fn awaits_power_off(&self) -> bool {
        self.profile.running.is_some() && self.feedback.state().is_powered()
    }

    fn walk_to_enabled(&mut self, context: &mut Context<'_>) -> Result<(), Cause> {
        self.enable_cycles += 1;
        let state = self.feedback.state();
        let running = state == State::OperationEnabled;
        let powered = running || state == State::SwitchedOn;
        let offset = context.planner.reference(self.index).position - self.position();
        let strayed = !running && offset.0.abs() > 2 * self.plan.standstill.0;
        match self.phase {
            _ if self.wants_disable => self.enter(Phase::Disabled),
            Phase::SwitchingOn if powered && self.feedback.is_still() && !strayed => {
                self.enter(Phase::Aligning)
            }
            Phase::SwitchingOn => {}
            _ if strayed || !powered => self.enter(Phase::SwitchingOn),
            Phase::Aligning
                if self.phase_cycles > self.round_trip() && self.mode == Mode::Interpolation =>
            {
                self.enter(Phase::Starting);
            }
            Phase::Starting if running && self.phase_cycles > self.round_trip() => {
                self.enter(Phase::Enabled);
                (self.halted, self.settled) = (false, true);
                self.restore_travel(context.planner);
                self.note(context.journal, EventKind::Enabled);
                return Ok(());
            }
            _ => {}
        }
        if self.enable_cycles > ENABLE_CYCLES && self.period * self.enable_cycles > ENABLE_TIME {
            return Err(Cause::EnableTimedOut {
                control: self.control,
                status: self.feedback.status,
                still: self.feedback.is_still(),
                emergency: self.emergency,
            });
        }
        Ok(())
    }

    /// Notices when the shaft has come to rest after its reference, and when it does not.
    pub fn watch_settling(&mut self, planner: &mut Planner) -> Result<(), Cause> {
        match &mut self.jog {
            Some(0) => self.stop(planner),
            Some(cycles) => *cycles -= 1,
            None => {}
        }
        if planner.is_moving(self.index) {
            (self.settled, self.rest_cycles) = (false, 0);
        } else if !self.settled {
            self.jog = None;
            self.rest_cycles += 1;
            let resting = self.period * self.rest_cycles;
            let on_target = self.error.0.abs() <= (self.plan.standstill.0 / 16).max(1);
            let stuck = resting.min(self.feedback.still_for) >= CREEP_TIME;
            let still = self.feedback.is_still();
            let overdue = resting > SETTLE_TIME && self.feedback.is_fresh();
            let inside = self.error.0.abs() <= self.plan.position_window.0;
            if overdue && !still {
                return Err(Cause::DoesNotStop);
            }
            if overdue && !inside {
                return Err(Cause::OffTarget(self.error));
            }
            self.settled = self.rest_cycles > self.round_trip()
                && still
                && inside
                && (on_target || stuck || overdue);
        }
        Ok(())
    }

    fn control_word(&self, context: &Context<'_>) -> ControlWord {
        let Some(running) = self.profile.running else {
            return ControlWord::DISABLE_VOLTAGE;
        };
        let state = self.feedback.state();
        match self.phase {
            Phase::Resetting if self.phase_cycles / RESET_PULSE % 2 == 1 => {
                ControlWord::FAULT_RESET
            }
            Phase::Offline | Phase::Disabled | Phase::Resetting => ControlWord::DISABLE_VOLTAGE,
            Phase::SwitchingOn | Phase::Aligning => match state {
                State::OperationEnabled if self.homing.kept_power() => {
                    ControlWord::ENABLE_OPERATION
                }
                State::SwitchedOn | State::OperationEnabled => ControlWord::SWITCH_ON,
                _ => state.step_towards_enabled(),
            },
            Phase::Starting if state == State::OperationEnabled => running,
            Phase::Starting => ControlWord::ENABLE_OPERATION,
            // Only at rest: a drive that braked by itself would part from its reference.
            Phase::Enabled if self.halted && self.settled => running | ControlWord::HALT,
            Phase::Enabled => running,
            Phase::Homing => self.homing.control_word(running, context.paused),
            Phase::QuickStopping => ControlWord::QUICK_STOP,
        }
    }

    pub fn view(&self, planner: &Planner) -> AxisView {
        // `sample` has run since the feedback was judged.
        let due = self.sent[self.plan.delay_cycles + 1];
        AxisView {
            phase: self.phase,
            home: self.home,
            status: self.feedback.status,
            position: self.position(),
            reference: due.position,
            velocity: due.velocity,
            following_error: self.error,
            peak_following_error: self.peak_error,
            target: planner.target(self.index),
            busy: match self.phase {
                Phase::Offline => false,
                Phase::Disabled => self.awaits_power_off() && self.in_phase() <= DISABLE_TIME,
                Phase::Enabled => !self.settled || self.wants_disable,
                _ => true,
            },
            jogging: self.jog.is_some(),
            captured: self.captured,
            left_at: self.left_at.unwrap_or(self.position()),
        }
    }
}

fn at_rest(position: Counts) -> Reference {
    Reference {
        position,
        velocity: 0.0,
    }
}
