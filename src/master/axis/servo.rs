//! An axis as a whole: its parts, and the stops and faults that reach all of them.

use super::bridge::Bridge;
use super::feedback::Feedback;
use super::home_count::HomeCount;
use super::homing::Homing;
use super::lag::Lag;
use super::limit_switch::LimitSwitch;
use super::order::{Order, Progress};
use super::pace::Pace;
use super::power::{Phase, Power};
use super::push::Push;
use super::settling::Settling;
use super::setup::{Setup, Shared, Timer};
use super::switches::WiredSwitches;
use super::touch_probe::TouchProbe;
use super::trip::Trip;
use super::watch::Watch;
use super::wiring::Wiring;
use crate::drive::{Signal, Steering};
use crate::master::budget::word_delay;
use crate::master::event::{EventKind, FaultCause, Notice, Source};
use crate::master::image::Image;
use crate::master::plan::{NodeIndex, Plan};
use crate::motion::{Counts, Leader, Outcome, Zero};

/// How the drive's reference stands to the planner's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Contact {
    Unbroken,
    /// The drive has gone without references, so it keeps the last: it would lurch to a new one.
    Broken,
    /// And its bus is still lost, which explains its silence.
    CutOff,
}

pub struct Axis {
    pub node: NodeIndex,
    pub setup: Setup,
    pub(super) wiring: Wiring,
    pub(super) feedback: Feedback,
    pub(super) contact: Contact,
    pub(super) power: Power,
    pub(super) watch: Watch,
    pub(super) settling: Settling,
    pub(super) lag: Lag,
    /// Only an axis in profile position mode has this.
    pub(super) trip: Option<Trip>,
    /// Only an axis in cyclic synchronous torque mode has this.
    pub(super) push: Option<Push>,
    pub(super) pace: Pace,
    /// A bit for each [`Notice`] that has been told.
    noticed: u8,
    pub(super) limit_switch: LimitSwitch,
    pub(super) switches: WiredSwitches,
    pub(super) touch_probe: TouchProbe,
    pub(super) bridge: Bridge,
    pub(super) zero: Zero,
    /// The drive's position at which the axis's own is zero.
    pub(super) origin: Counts,
    pub(super) homing: Option<Homing>,
    pub(super) home_count: HomeCount,
    pub(super) order: Order,
    pub(super) progress: Progress,
    /// For how long the axis has had nothing to do but to stand still.
    pub(super) idle: Timer,
    /// The first capture since the last order for a motion.
    pub(super) captured: Option<Counts>,
    /// Where the axis was when it last had power.
    pub(super) left_at: Option<Counts>,
}

impl Axis {
    pub fn new(plan: &Plan, node: NodeIndex, slot: usize, image: &mut Image) -> Self {
        let placed = &plan.nodes[node];
        let index = placed.axes[slot];
        let setup = Setup {
            index,
            slot,
            period: plan.period,
            plan: plan.axes[index],
            profile: placed.plan.axes[slot].clone(),
            dialect: placed.plan.dialect,
            word_delay: word_delay(plan, node),
            polls_position: placed.plan.axes[slot].manners.polls(Signal::Position),
        };
        let steering = &setup.profile.manners.steering;
        Self {
            node,
            lag: Lag::default(),
            trip: matches!(steering, Steering::SetPoints(_)).then(Trip::new),
            push: matches!(steering, Steering::Torques(_)).then(|| Push::new(&setup)),
            pace: Pace::default(),
            noticed: 0,
            setup,
            wiring: Wiring::new(&placed.plan, node, slot, image),
            feedback: Feedback::default(),
            contact: Contact::Unbroken,
            power: Power::default(),
            watch: Watch::default(),
            settling: Settling::Settled,
            limit_switch: LimitSwitch::default(),
            switches: WiredSwitches::default(),
            touch_probe: TouchProbe::default(),
            bridge: Bridge::default(),
            zero: Zero::Unknown,
            origin: Counts(0),
            homing: None,
            home_count: HomeCount::default(),
            order: Order::Stop,
            progress: Progress::Ended(Outcome::Done),
            idle: Timer::default(),
            captured: None,
            left_at: None,
        }
    }

    pub(super) fn position(&self) -> Counts {
        self.feedback.position - self.origin
    }

    /// As the world outside sees it.
    pub fn phase(&self) -> Phase {
        match self.power.phase {
            _ if self.feedback.has_ceased() || self.contact == Contact::CutOff => Phase::Offline,
            _ if self.homing.is_some() => Phase::Homing,
            Phase::Enabled => self.bridge.phase.unwrap_or(Phase::Enabled),
            phase => phase,
        }
    }

    /// Whether the power is changing, or the shaft has yet to settle.
    pub(super) fn is_at_work(&self) -> bool {
        match self.power.phase {
            _ if self.bridge.is_at_work => true,
            Phase::Offline | Phase::Disabled => false,
            Phase::Enabled => !self.settling.is_settled() || self.order == Order::Disable,
            _ => true,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.is_at_work() || self.progress.outcome().is_none()
    }

    #[cold]
    pub(super) fn note(&self, kind: EventKind, shared: &mut Shared) {
        shared.journal.note(Source::Axis(self.setup.index), kind);
    }

    pub(super) fn notice(&mut self, notice: Notice, shared: &mut Shared) {
        let bit = 1 << notice as u8;
        if self.noticed & bit == 0 {
            self.noticed |= bit;
            self.note(EventKind::Notice(notice), shared);
        }
    }

    /// Puts the reference at rest at `position`, as if it had always been there.
    pub(super) fn seed(&mut self, position: Counts, shared: &mut Shared) {
        shared.planner.seed(self.setup.index, position);
        self.watch.seed(position);
        if self.contact == Contact::Broken {
            self.contact = Contact::Unbroken;
        }
    }

    pub(super) fn end_order(&mut self, outcome: Outcome<FaultCause>) {
        if !self.order.is_for_rest() {
            self.progress.end(outcome);
        }
    }

    /// Ramps to rest within the limits. Power that is on stays on, and none comes on.
    pub fn interrupt(&mut self, shared: &mut Shared) {
        self.end_order(Outcome::Stopped);
        self.bridge.was_interrupted = true;
        self.brake(shared);
        match &mut self.homing {
            Some(homing) => homing.abandon(),
            None if self.power.is_switching_on() => self.power.enter(Phase::SwitchingOff),
            None => {}
        }
    }

    /// Has the drive stop on its own ramp, then cuts the power.
    pub fn quick_stop(&mut self, shared: &mut Shared) {
        self.power.quick_stop();
        self.interrupt(shared);
        self.end_homing(shared);
    }

    #[cold]
    pub(super) fn capture(&mut self, raw: u32, shared: &mut Shared) {
        let position = self.feedback.unwrap(raw) - self.origin;
        self.note(EventKind::Capture(position), shared);
        self.captured.get_or_insert(position);
        (shared.planner).capture(Leader::Axis(self.setup.index), position);
        if self.order == Order::Probe {
            self.end_order(Outcome::Done);
            self.brake(shared);
        }
    }

    pub(super) fn end_homing(&mut self, shared: &mut Shared) {
        if self.homing.take().is_some() {
            shared.planner.take_from_drive(self.setup.index);
        }
    }

    /// Stops the machine, and leaves this axis its power.
    #[cold]
    pub(super) fn report(&mut self, cause: FaultCause, shared: &mut Shared) {
        shared.journal.fault(Source::Axis(self.setup.index), cause);
        self.end_order(Outcome::Failed(cause));
    }

    #[cold]
    pub(super) fn fail(&mut self, cause: FaultCause, shared: &mut Shared) {
        self.report(cause, shared);
        self.quick_stop(shared);
    }

    /// For a drive that has gone without references. The fault has been reported.
    pub fn lose_contact(&mut self, cause: FaultCause, shared: &mut Shared) {
        self.end_order(Outcome::Failed(cause));
        self.quick_stop(shared);
        self.contact = Contact::Broken;
    }
}
