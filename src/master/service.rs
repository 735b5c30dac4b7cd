//! A node's one SDO channel, shared by bring-up, its axes and the user.

use std::time::Duration;

use super::command::{SDO_BYTES, SdoData, SdoRequest};
use super::image::{Entry, Image, Name};
use super::plan::{NodeIndex, Plan};
use super::polling::Polling;
use super::script::{Facts, Script};
use crate::canopen::{SdoClient, SdoError, SetupError};
use crate::drive::{NodePlan, Search, Signal, Steering, Step};
use crate::motion::Counts;

const ANSWER_TIME: Duration = Duration::from_millis(500);
/// For a drive to write its flash, and for a request to get its turn on the bus.
pub const LONG_TIME: Duration = Duration::from_secs(10);

/// What an axis needs done by SDO.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    EnterHoming,
    LeaveHoming,
    ConfirmReference,
    ConfirmMode,
    SetPoint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Job {
    Setup,
    Disarm,
    Task { slot: usize, task: Task },
    User,
    Store,
}

impl Job {
    fn steps(self, node: &NodePlan) -> &[Step] {
        let (profile, task) = match self {
            Self::Setup => return &node.setup,
            Self::Disarm => return &node.disarm,
            Self::User | Self::Store => return &[],
            Self::Task { slot, task } => (&node.axes[slot], task),
        };
        match (task, profile.homing.as_ref().map(|plan| &plan.search)) {
            (Task::ConfirmReference, _) => &profile.confirm_reference,
            (Task::ConfirmMode, _) => &profile.manners.confirm_mode,
            (Task::SetPoint, _) => match &profile.manners.steering {
                Steering::SetPoints(steps) => steps,
                _ => &[],
            },
            (Task::EnterHoming, Some(Search::ByDrive { enter, .. })) => enter,
            (Task::LeaveHoming, Some(Search::ByDrive { leave, .. })) => leave,
            _ => &[],
        }
    }
}

pub enum Progress {
    /// The next step waits for a cycle, so that the axis can make this its reference.
    Position {
        slot: usize,
        raw: u32,
    },
    Ended(Job, Result<(), SetupError>),
}

pub struct Service {
    pub sdo: SdoClient,
    /// The user's request, until the channel is free.
    pub queued: Option<SdoRequest>,
    /// The outcome of the user's request; `Err(None)` if the node went offline first.
    pub reply: Option<Result<SdoData, Option<SdoError>>>,
    job: Option<Job>,
    script: Script,
    waited: Duration,
    polling: Polling,
    /// Of each slot: its reference and its speed, and the distance within which it stands still.
    slots: Vec<([Entry; 2], Counts)>,
}

impl Service {
    pub fn new(plan: &Plan, node: NodeIndex, image: &mut Image) -> Self {
        let placed = &plan.nodes[node];
        let sizes = placed.plan.setup.iter().map(|step| match step {
            Step::Write { data, .. } => data.len(),
            _ => 0,
        });
        let slots = placed.axes.iter().enumerate().map(|(slot, &axis)| {
            let bind = |signal| image.bind(Name { node, slot, signal });
            (
                [Signal::Reference, Signal::Velocity].map(bind),
                plan.axes[axis].standstill,
            )
        });
        Self {
            sdo: SdoClient::new(placed.plan.id, sizes.fold(SDO_BYTES, usize::max)),
            queued: None,
            reply: None,
            job: None,
            script: Script::default(),
            waited: Duration::ZERO,
            slots: slots.collect(),
            polling: Polling::new(&placed.plan, node, image),
        }
    }

    /// Drops whatever was under way, and begins `job`.
    pub fn restart(&mut self, job: Option<Job>) {
        if self.queued.take().is_some() || matches!(self.job, Some(Job::User | Job::Store)) {
            self.reply = Some(Err(None));
        }
        self.sdo.cancel();
        self.polling.restart();
        self.begin(job);
    }

    fn begin(&mut self, job: Option<Job>) {
        self.waited = Duration::ZERO;
        self.script = Script::default();
        self.job = job;
    }

    pub fn is_storing(&self) -> bool {
        self.job == Some(Job::Store)
    }

    pub fn is_free(&self) -> bool {
        self.job.is_none() && !self.sdo.has_request()
    }

    /// Whether a cycle has nothing to do for it.
    pub fn is_idle(&self) -> bool {
        self.job.is_none() && self.queued.is_none() && self.polling.is_empty()
    }

    pub fn begin_task(&mut self, slot: usize, task: Task) {
        self.begin(Some(Job::Task { slot, task }));
    }

    /// Gives a free channel the user's request.
    pub fn take_up_request(&mut self) {
        let is_free = self.is_free() && !self.polling.has_channel();
        let Some(request) = self.queued.take_if(|_| is_free) else {
            return;
        };
        match &request.data {
            Some(data) => self.sdo.download(request.address, data),
            None => self.sdo.upload(request.address),
        }
        self.begin(Some(if request.stores {
            Job::Store
        } else {
            Job::User
        }));
    }

    /// Takes the answer to a value that goes by SDO.
    pub fn collect_poll(&mut self, image: &mut Image, period: Duration) -> Result<(), SetupError> {
        self.polling.collect(&mut self.sdo, image, period)
    }

    /// Gives a channel that the present job has left idle to such a value.
    pub fn poll(&mut self, image: &Image) {
        if !self.polling.is_empty() && !self.polling.has_channel() && !self.sdo.is_busy() {
            self.polling.request(&mut self.sdo, image);
        }
    }

    /// One cycle of the present job.
    #[inline]
    pub fn work(&mut self, node: &NodePlan, image: &Image, period: Duration) -> Option<Progress> {
        let job = self.job?;
        self.script.in_step += period;
        if self.polling.has_channel() {
            return None;
        }
        self.waited += period;
        let limit = match self.sdo.awaits_answer() && !self.is_storing() {
            true => ANSWER_TIME,
            false => LONG_TIME,
        };
        if self.waited > limit + 2 * period {
            self.waited = Duration::ZERO;
            self.sdo.time_out();
        }
        if matches!(job, Job::User | Job::Store) {
            let result = self.sdo.take_result()?;
            let data = result.map(|data| data.iter().copied().take(SDO_BYTES).collect());
            self.reply = Some(data.map_err(Some));
            self.job = None;
            return None;
        }
        let progress = self.run_script(job, node, image);
        if matches!(progress, Some(Progress::Ended(..))) {
            self.job = None;
        }
        progress
    }

    pub fn request_sent(&mut self) {
        self.waited = Duration::ZERO;
    }

    fn run_script(&mut self, job: Job, node: &NodePlan, image: &Image) -> Option<Progress> {
        let facts = |step: &Step| {
            let slot = step.slot().and_then(|slot| self.slots.get(slot));
            Facts {
                pdos: &node.pdos,
                reference: slot.map_or(0, |&([reference, _], _)| image.get(reference)),
                speed: slot.map_or(0, |&([_, speed], _)| image.get(speed)),
                standstill: slot.map_or(Counts(0), |&(_, standstill)| standstill),
            }
        };
        let steps = job.steps(node);
        if let (Some(answer), Some(step)) = (self.sdo.take_result(), steps.get(self.script.step)) {
            match (self.script.answer(step, &facts(step), answer), step) {
                (Err(error), _) => return Some(Progress::Ended(job, Err(error))),
                (Ok(Some(raw)), &Step::ReadPosition { slot, .. } | &Step::Ask { slot, .. }) => {
                    return Some(Progress::Position { slot, raw });
                }
                (Ok(_), _) => {}
            }
        }
        let Some(step) = steps.get(self.script.step) else {
            return Some(Progress::Ended(job, Ok(())));
        };
        if !self.sdo.is_busy() && !self.polling.is_due() {
            self.script.request(&mut self.sdo, step, &facts(step));
            if matches!(job, Job::Task { .. }) {
                self.polling.give_way();
            }
        }
        None
    }
}
