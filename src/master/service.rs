//! A node's one SDO channel, shared by bring-up, enabling, mode changes and the user.

use std::time::Duration;

use super::axis::{Axis, Confirmation, Context};
use super::homing::Mode;
use super::script::Script;
use super::{Phase, PlacedNode, SDO_BYTES, SdoData, SdoRequest};
use crate::canopen::{SdoClient, SdoError, SetupError};
use crate::drive::{Signal, Step};

const ANSWER_TIME: Duration = Duration::from_millis(500);
/// For a drive to write its flash, and for a request to get its turn on the bus.
pub(super) const LONG_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Job {
    Setup,
    Disarm,
    ChangeMode { axis: usize, mode: Mode },
    ConfirmReference { axis: usize },
    User { stores: bool },
}

pub(super) struct Service {
    pub sdo: SdoClient,
    pub job: Option<Job>,
    /// The user's request, until the channel is free.
    pub queued: Option<SdoRequest>,
    /// The outcome of the user's request; `Err(None)` if the node went offline first.
    pub reply: Option<Result<SdoData, Option<SdoError>>>,
    script: Script,
    waited: Duration,
}

impl Service {
    pub fn new(node: &PlacedNode) -> Self {
        let sizes = node.plan.setup.iter().map(|step| match step {
            Step::Write { data, .. } => data.len(),
            _ => 0,
        });
        Self {
            sdo: SdoClient::new(node.plan.id, sizes.fold(SDO_BYTES, usize::max)),
            job: None,
            queued: None,
            reply: None,
            script: Script::default(),
            waited: Duration::ZERO,
        }
    }

    /// Drops whatever was under way, and begins `job`.
    pub fn restart(&mut self, job: Option<Job>) {
        if self.queued.take().is_some() || matches!(self.job, Some(Job::User { .. })) {
            self.reply = Some(Err(None));
        }
        self.sdo.cancel();
        self.waited = Duration::ZERO;
        self.script = Script::default();
        self.job = job;
    }

    pub fn is_storing(&self) -> bool {
        self.job == Some(Job::User { stores: true })
    }

    /// Gives a free channel its next job.
    pub fn take_up_work(&mut self, node: &PlacedNode, axes: &mut [Axis]) {
        if self.job.is_some() || self.sdo.has_request() {
            return;
        }
        self.waited = Duration::ZERO;
        let change = node
            .axes
            .iter()
            .find_map(|&axis| Some((axis, axes[axis].mode_change()?)));
        let unconfirmed = node.axes.iter().copied().find(|&axis| {
            (axes[axis].phase, axes[axis].confirmation) == (Phase::Aligning, Confirmation::Due)
        });
        if let Some((axis, mode)) = change {
            (axes[axis].mode, axes[axis].asked_mode) = (Mode::Unknown, mode);
            self.script = Script::default();
            self.job = Some(Job::ChangeMode { axis, mode });
        } else if let Some(axis) = unconfirmed {
            axes[axis].confirmation = Confirmation::UnderWay;
            self.script = Script::default();
            self.job = Some(Job::ConfirmReference { axis });
        } else if let Some(request) = self.queued.take() {
            match &request.data {
                Some(data) => self.sdo.download(request.address, data),
                None => self.sdo.upload(request.address),
            }
            self.job = Some(Job::User {
                stores: request.stores,
            });
        }
    }

    /// One cycle of the present job; a script that has ended gives its outcome.
    pub fn work(
        &mut self,
        node: &PlacedNode,
        axes: &mut [Axis],
        context: &mut Context<'_>,
        period: Duration,
    ) -> Option<(Job, Result<(), SetupError>)> {
        let job = self.job?;
        self.waited += period;
        let unsent = !self.sdo.awaits_answer();
        let limit = if unsent || self.is_storing() {
            LONG_TIME
        } else {
            ANSWER_TIME
        };
        if self.waited > limit + 2 * period {
            self.waited = Duration::ZERO;
            self.sdo.time_out();
        }
        if matches!(job, Job::User { .. }) {
            let result = self.sdo.take_result()?;
            self.reply = Some(
                result
                    .map(|data| data.iter().copied().take(SDO_BYTES).collect())
                    .map_err(Some),
            );
            self.job = None;
            return None;
        }
        self.script.in_step += period;
        let outcome = self.run_script(job, node, axes, context).transpose()?;
        self.job = None;
        Some((job, outcome))
    }

    pub fn request_sent(&mut self) {
        self.waited = Duration::ZERO;
    }

    fn run_script(
        &mut self,
        job: Job,
        node: &PlacedNode,
        axes: &mut [Axis],
        context: &mut Context<'_>,
    ) -> Result<Option<()>, SetupError> {
        let pdos = &node.plan.pdos;
        if let (Some(answer), Some(step)) = (
            self.sdo.take_result(),
            steps(job, node, axes).get(self.script.step),
        ) {
            let value = self.script.answer(step, pdos, answer)?;
            if let (&Step::ReadPosition { slot, .. }, Some(raw)) = (step, value) {
                axes[node.axes[slot]].align(context.planner, raw);
            }
        }
        let Some(step) = steps(job, node, axes).get(self.script.step) else {
            return Ok(Some(()));
        };
        if !self.sdo.is_busy() && !self.sdo.has_request() {
            let reference = match *step {
                Step::WriteReference { slot, .. } => {
                    axes[node.axes[slot]].output(Signal::Reference)
                }
                _ => 0,
            };
            self.script.request(&mut self.sdo, step, pdos, reference);
        }
        Ok(None)
    }
}

fn steps<'a>(job: Job, node: &'a PlacedNode, axes: &'a [Axis]) -> &'a [Step] {
    match job {
        Job::Setup => &node.plan.setup,
        Job::Disarm => &node.plan.disarm,
        Job::ChangeMode { axis, mode } => axes[axis].steps_into(mode),
        Job::ConfirmReference { axis } => &axes[axis].profile.confirm_reference,
        Job::User { .. } => &[],
    }
}
