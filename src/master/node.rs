//! The life of one node: reset, configuration, operation, and the way back after a loss.

use std::time::Duration;

use super::axis::{Axis, Context};
use super::service::{Job, LONG_TIME, Service};
use super::{Cause, EventKind, Phase, PlacedNode, Source};
use crate::can::Frame;
use crate::canopen::{Direction, ERROR_CONTROL, Emergency, Guard, NmtCommand, SetupError};
use crate::drive::PdoPlan;

const EMERGENCY: u16 = 0x080;
const SDO_ANSWER: u16 = 0x580;
/// A lost node is left alone for this long, so that it comes to rest before it is reset.
const REST_TIME: Duration = Duration::from_millis(500);
/// From the start command to the first feedback.
const START_TIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Resting,
    Booting {
        asked_twice: bool,
    },
    Configuring,
    /// Told to start; its feedback and its first sign of life are awaited.
    Starting,
    Running,
    Disarming,
    Closed,
}

pub(super) struct Node {
    pub placed: PlacedNode,
    pub service: Service,
    pub guard: Guard,
    pub nmt: Option<NmtCommand>,
    stage: Stage,
    in_stage: Duration,
    /// How long a node that has stored its parameters has still to answer guarding again.
    after_storing: Duration,
}

impl Node {
    pub fn new(placed: PlacedNode) -> Self {
        Self {
            service: Service::new(&placed),
            guard: Guard::new(placed.plan.supervision),
            nmt: None,
            stage: Stage::Resting,
            in_stage: REST_TIME,
            after_storing: Duration::ZERO,
            placed,
        }
    }

    fn enter(&mut self, stage: Stage, nmt: Option<NmtCommand>, job: Option<Job>) {
        (self.stage, self.in_stage, self.nmt) = (stage, Duration::ZERO, nmt);
        self.after_storing = Duration::ZERO;
        self.service.restart(job);
    }

    pub fn has_booted(&self) -> bool {
        !matches!(self.stage, Stage::Resting | Stage::Booting { .. })
    }

    pub fn is_running(&self) -> bool {
        self.stage == Stage::Running
    }

    pub fn is_closed(&self) -> bool {
        self.stage == Stage::Closed
    }

    pub fn exchanges_pdos(&self) -> bool {
        matches!(self.stage, Stage::Starting | Stage::Running) && self.nmt.is_none()
    }

    /// Whether the master owes the node signs of life. Storing suspends that on both sides.
    pub fn is_guarded(&self) -> bool {
        (self.exchanges_pdos() || self.stage == Stage::Disarming) && !self.service.is_storing()
    }

    /// Storing is over only when guarding is back, so that no axis is enabled without it.
    pub fn is_storing(&self) -> bool {
        !self.after_storing.is_zero()
    }

    fn follow_storing(&mut self, period: Duration) {
        if self.service.is_storing() {
            self.guard = Guard::new(self.placed.plan.supervision);
            self.after_storing = LONG_TIME;
        } else if self.guard.is_armed() {
            self.after_storing = Duration::ZERO;
        }
        self.after_storing = self.after_storing.saturating_sub(period);
    }

    /// Sends the node nothing for a while, then brings it up again, disabled.
    pub fn abandon(&mut self, axes: &mut [Axis], count_in_doubt: bool) {
        let closing = matches!(self.stage, Stage::Disarming | Stage::Closed);
        self.enter(
            if closing {
                Stage::Closed
            } else {
                Stage::Resting
            },
            None,
            None,
        );
        for &axis in &self.placed.axes {
            axes[axis].go_offline(count_in_doubt);
        }
    }

    fn fail(&mut self, axes: &mut [Axis], context: &mut Context<'_>, cause: Cause) {
        for &axis in &self.placed.axes {
            axes[axis].fail(context, cause);
        }
    }

    fn give_up(&mut self, axes: &mut [Axis], context: &mut Context<'_>, cause: Cause) {
        self.fail(axes, context, cause);
        self.abandon(axes, true);
    }

    /// Leaves the node pre-operational. One that may still have power keeps its life guarding.
    pub fn close(&mut self, axes: &mut [Axis]) {
        let powered = self
            .placed
            .axes
            .iter()
            .any(|&axis| axes[axis].awaits_power_off());
        match self.stage {
            Stage::Disarming | Stage::Closed => {}
            Stage::Configuring | Stage::Starting | Stage::Running if !powered => {
                self.enter(
                    Stage::Disarming,
                    Some(NmtCommand::PreOperational),
                    Some(Job::Disarm),
                );
            }
            _ => self.enter(Stage::Closed, None, None),
        }
        for &axis in &self.placed.axes {
            axes[axis].go_offline(false);
        }
    }

    /// The identifiers that this node sends.
    pub fn identifiers(&self) -> impl Iterator<Item = u16> {
        let services =
            [EMERGENCY, SDO_ANSWER, ERROR_CONTROL].map(|base| self.placed.plan.id.cob_id(base));
        self.pdos(Direction::Transmit)
            .map(|plan| plan.pdo.cob_id)
            .chain(services)
    }

    fn pdos(&self, direction: Direction) -> impl Iterator<Item = &PdoPlan> {
        self.placed
            .plan
            .pdos
            .iter()
            .filter(move |plan| plan.pdo.slot.direction == direction)
    }

    pub fn rpdos<'a>(&'a self, axes: &'a [Axis]) -> impl Iterator<Item = Frame> + 'a {
        self.pdos(Direction::Receive).map(|plan| {
            let (mut data, mut bits) = (0_u64, 0);
            for field in &plan.fields {
                let value = axes[self.placed.axes[field.slot]].output(field.signal);
                data |= (u64::from(value) & mask(field.bits)) << bits;
                bits += usize::from(field.bits);
            }
            Frame::from_value(plan.pdo.cob_id, data, bits.div_ceil(8))
        })
    }

    /// Takes one of the node's frames.
    pub fn hear(&mut self, frame: &Frame, axes: &mut [Axis], context: &mut Context<'_>) {
        if let Some(plan) = self
            .pdos(Direction::Transmit)
            .find(|plan| plan.pdo.cob_id == frame.id())
        {
            if self.exchanges_pdos() {
                self.hear_pdo(plan, frame, axes, context);
            }
            return;
        }
        match (frame.id() & !0x7F, frame.data()) {
            (SDO_ANSWER, _) => self.service.sdo.receive(frame),
            (ERROR_CONTROL, [0]) => self.hear_boot_up(axes, context),
            (ERROR_CONTROL, &[byte]) => self.guard.hear(byte),
            (EMERGENCY, _) => {
                let Some(emergency) = Emergency::parse(frame) else {
                    return;
                };
                for &axis in &self.placed.axes {
                    context
                        .journal
                        .note(Source::Axis(axis), EventKind::Emergency(emergency));
                    axes[axis].hear_emergency(context, self.placed.plan.dialect, emergency);
                }
            }
            _ => {}
        }
    }

    fn hear_pdo(
        &self,
        plan: &PdoPlan,
        frame: &Frame,
        axes: &mut [Axis],
        context: &mut Context<'_>,
    ) {
        // Some drives pad every PDO to 8 bytes. Any other length is not what was mapped.
        let length = frame.data().len();
        if length != plan.pdo.bytes() && length != 8 {
            return;
        }
        let mut data = frame.value();
        for field in &plan.fields {
            let raw = (data & mask(field.bits)) as u32;
            axes[self.placed.axes[field.slot]].hear(context.journal, field.signal, raw);
            data >>= field.bits;
        }
    }

    fn hear_boot_up(&mut self, axes: &mut [Axis], context: &mut Context<'_>) {
        match self.stage {
            Stage::Booting { .. } | Stage::Configuring => {
                self.enter(Stage::Configuring, None, Some(Job::Setup))
            }
            Stage::Resting | Stage::Starting | Stage::Running => {
                self.give_up(axes, context, Cause::Rebooted);
                for &axis in &self.placed.axes {
                    axes[axis].feedback.position.0 = 0;
                    axes[axis].restart_count();
                }
            }
            Stage::Disarming | Stage::Closed => self.enter(Stage::Closed, None, None),
        }
    }

    pub fn supervise(
        &mut self,
        axes: &mut [Axis],
        context: &mut Context<'_>,
        period: Duration,
        boot_time: Duration,
    ) {
        self.in_stage += period;
        if self.is_guarded() {
            self.guard.pass(period);
        }
        if self.is_running() {
            self.service.take_up_work(&self.placed, axes);
        }
        self.follow_storing(period);
        match self.service.work(&self.placed, axes, context, period) {
            Some((Job::Setup, Ok(()))) => {
                self.guard = Guard::new(self.placed.plan.supervision);
                self.enter(Stage::Starting, Some(NmtCommand::Start), None);
            }
            Some((Job::Setup, Err(error))) => self.give_up(axes, context, Cause::Setup(error)),
            Some((Job::ChangeMode { axis, mode }, Ok(()))) => axes[axis].mode = mode,
            // A drive may refuse SDO writes to an object that a running PDO holds.
            Some((Job::ConfirmReference { axis }, outcome))
                if outcome.err().is_none_or(SetupError::is_abort) =>
            {
                axes[axis].confirm()
            }
            Some((Job::ChangeMode { axis, .. } | Job::ConfirmReference { axis }, Err(error))) => {
                axes[axis].fail(context, Cause::Setup(error))
            }
            Some((_, outcome)) => {
                if let Err(error) = outcome {
                    self.fail(axes, context, Cause::Setup(error));
                }
                self.enter(Stage::Closed, None, None);
            }
            None => {}
        }
        match self.stage {
            Stage::Resting if self.in_stage >= REST_TIME => {
                // A reset of the whole node would drop unsaved settings and the drive's count.
                let booting = Stage::Booting { asked_twice: false };
                self.enter(booting, Some(NmtCommand::ResetCommunication), None);
            }
            Stage::Booting { asked_twice } if self.in_stage > boot_time / 2 => match asked_twice {
                true => self.give_up(axes, context, Cause::NoBootUp),
                false => {
                    let booting = Stage::Booting { asked_twice: true };
                    self.enter(booting, Some(NmtCommand::ResetCommunication), None);
                }
            },
            Stage::Starting => self.await_start(axes, context),
            Stage::Running => self.watch(axes, context),
            _ => {}
        }
    }

    fn silence(&self) -> Cause {
        Cause::Silent(self.placed.plan.supervision.life_time().unwrap_or_default())
    }

    fn await_start(&mut self, axes: &mut [Axis], context: &mut Context<'_>) {
        let heard = self
            .placed
            .axes
            .iter()
            .all(|&axis| axes[axis].feedback.is_fresh());
        if heard && self.guard.is_armed() {
            self.stage = Stage::Running;
            for &axis in &self.placed.axes {
                axes[axis].enter(Phase::Disabled);
                axes[axis].note(context.journal, EventKind::Online);
            }
        } else if self.in_stage
            > START_TIME + self.placed.plan.supervision.life_time().unwrap_or_default()
        {
            let cause = if heard {
                self.silence()
            } else {
                Cause::NoFeedback
            };
            self.give_up(axes, context, cause);
        }
    }

    fn watch(&mut self, axes: &mut [Axis], context: &mut Context<'_>) {
        if self.is_storing() {
            // A drive that writes its flash may send nothing meanwhile. Its axes are disabled.
            for &axis in &self.placed.axes {
                axes[axis].feedback.missed = axes[axis].feedback.missed.min(1);
            }
            return;
        }
        if self.guard.has_expired() {
            self.fail(axes, context, self.silence());
        }
        let mut own = self.placed.axes.iter().map(|&axis| &axes[axis]);
        let stopped = own
            .clone()
            .all(|axis| axis.phase == Phase::Disabled && !axis.awaits_power_off());
        if own.any(Axis::is_lost) || (stopped && self.guard.has_expired()) {
            self.abandon(axes, true);
        }
    }
}

fn mask(bits: u8) -> u64 {
    (1 << bits) - 1
}
