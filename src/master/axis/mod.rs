//! One axis: its control word, its reference, and the watch on its feedback.

mod view;
mod walk;
mod watch;

use std::time::Duration;

use super::event::Journal;
use super::feedback::Feedback;
use super::homing::{Homing, Mode};
use super::touch_probe::TouchProbe;
use super::{AxisPlan, Cause, EventKind, MAX_DELAY_CYCLES, Source};
use crate::canopen::Emergency;
use crate::drive::{AxisProfile, Signal};
use crate::ds402::ControlWord;
use crate::motion::{AxisSet, Counts, MAX_AXES, Planner, Reference};

pub use view::AxisView;

/// From the end of the reference to standstill.
pub(super) const SETTLE_TIME: Duration = Duration::from_secs(2);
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

/// How far the drive has confirmed the frozen reference, in [`Phase::Aligning`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Confirmation {
    Due,
    UnderWay,
    Given,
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
    pub confirmation: Confirmation,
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
    alarm_cycles: u32,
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
            confirmation: Confirmation::Due,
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
            alarm_cycles: 0,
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

    /// An alarm that came in this very cycle is left standing, for nobody can have seen it yet.
    pub fn reset(&mut self) {
        if self.phase == Phase::Disabled && self.alarm_cycles > 1 {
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
        self.alarm_cycles = match self.feedback.state().is_fault() {
            true => self.alarm_cycles.saturating_add(1),
            false => 0,
        };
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
}

fn at_rest(position: Counts) -> Reference {
    Reference {
        position,
        velocity: 0.0,
    }
}
