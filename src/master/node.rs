//! The life of one node: reset, configuration, operation, and the way back after a loss.
//!
//! It knows nothing of what its values mean. Its users find those in the process image.

use std::time::Duration;

use super::bound_pdo::BoundPdo;
use super::budget::Layout;
use super::event::FaultCause;
use super::image::Image;
use super::link::Loss;
use super::plan::{NodeIndex, PlacedNode, Plan};
use super::service::{Job, LONG_TIME, Progress, Service, Task};
use crate::can::Frame;
use crate::canopen::{
    Direction, ERROR_CONTROL, Emergency, Guard, NmtCommand, NmtState, SetupError,
};

const EMERGENCY: u16 = 0x080;
const SDO_ANSWER: u16 = 0x580;
/// A lost node is left alone for this long before it is reset.
const REST_TIME: Duration = Duration::from_millis(500);
/// A module that is to be reset at once has this many cycles to hear that it is stopped.
const STOP_CYCLES: u32 = 5;
/// From the start command to the first feedback.
const START_TIME: Duration = Duration::from_secs(1);
/// How often a node that starts itself is put back during one configuration.
const MOST_PUT_BACKS: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Resting,
    Booting,
    BootingAgain,
    Configuring,
    /// Told to start; its feedback and its first sign of life are awaited.
    Starting,
    Running,
    Disarming,
    Closed,
}

/// What a node tells its users.
#[derive(Clone, Copy, Debug)]
pub enum Report {
    /// Configured, and exchanging PDOs.
    Online,
    /// It will be configured again. There is a fault unless the cause has been reported already.
    Offline(Option<FaultCause>),
    /// It goes on running.
    Fault(FaultCause),
    /// It cannot be reached in this cycle, and the bus has the fault.
    CutOff(Loss),
    Emergency(Emergency),
    /// A PDO that is sent on an event is in the image.
    Edge,
    /// Bring-up has read the position of this slot, or the answer to this question.
    Position {
        slot: usize,
        raw: u32,
    },
    TaskEnded {
        slot: usize,
        task: Task,
        outcome: Result<(), SetupError>,
    },
}

/// What a node has to know of its users: each flag is set if it holds of any.
#[derive(Clone, Copy, Debug, Default)]
pub struct Users {
    /// It has had no feedback in this cycle.
    pub unheard: bool,
    /// It may have power, or is on its way to or from it.
    pub active: bool,
    /// It has been told to stop for long enough, with no word back.
    pub lost: bool,
}

impl Users {
    pub fn add(&mut self, other: Self) {
        self.unheard |= other.unheard;
        self.active |= other.active;
        self.lost |= other.lost;
    }
}

pub struct Node {
    pub placed: PlacedNode,
    pub service: Service,
    pub guard: Guard,
    pub nmt: Option<NmtCommand>,
    rpdos: Vec<BoundPdo>,
    tpdos: Vec<BoundPdo>,
    period: Duration,
    boot_time: Duration,
    stage: Stage,
    in_stage: Duration,
    /// How long a node that has stored its parameters has still to answer guarding again.
    after_storing: Duration,
    /// What it has last said in this stage, if that was not "operational".
    wrong_state: Option<NmtState>,
    put_backs: u8,
    /// The first TPDO that answers SYNC, and how many have come since anyone asked.
    sync_answer: Option<u16>,
    answers: u32,
    was_unheard: bool,
}

impl Node {
    pub fn new(plan: &Plan, node: NodeIndex, image: &mut Image) -> Self {
        let placed = plan.nodes[node].clone();
        let mut bind = |direction| {
            let pdos = placed.plan.pdos.iter();
            let pdos = pdos.filter(|plan| plan.pdo.slot.direction == direction);
            pdos.map(|plan| BoundPdo::new(plan, node, image)).collect()
        };
        let (rpdos, tpdos): (_, Vec<_>) = (bind(Direction::Receive), bind(Direction::Transmit));
        Self {
            sync_answer: (tpdos.iter().find(|pdo| !pdo.is_event)).map(|pdo| pdo.cob_id),
            rpdos,
            tpdos,
            service: Service::new(plan, node, image),
            guard: Guard::new(placed.plan.supervision),
            nmt: None,
            period: plan.period,
            boot_time: plan.boot_time,
            stage: Stage::Resting,
            in_stage: REST_TIME,
            after_storing: Duration::ZERO,
            wrong_state: None,
            put_backs: 0,
            answers: 0,
            was_unheard: false,
            placed,
        }
    }

    fn has_outputs(&self) -> bool {
        self.placed.device.is_some() && !self.rpdos.is_empty()
    }

    #[cold]
    fn enter(&mut self, stage: Stage) {
        // A module that gets no more PDOs still hears the master's heartbeat, and would keep its
        // outputs. Stopped, it takes their error values.
        if self.is_running() && self.has_outputs() && stage == Stage::Booting {
            self.enter(Stage::Resting);
            self.in_stage = REST_TIME.saturating_sub(self.period * STOP_CYCLES);
            return;
        }
        let (nmt, job) = match stage {
            // A reset of the whole node would drop unsaved settings and the drive's count.
            Stage::Booting | Stage::BootingAgain => (Some(NmtCommand::ResetCommunication), None),
            // Some nodes go operational by themselves, and then refuse or act on their settings.
            Stage::Configuring => (Some(NmtCommand::PreOperational), Some(Job::Setup)),
            Stage::Starting => (Some(NmtCommand::Start), None),
            Stage::Disarming => (Some(NmtCommand::PreOperational), Some(Job::Disarm)),
            Stage::Resting if self.is_running() && self.has_outputs() => {
                (Some(NmtCommand::Stop), None)
            }
            Stage::Resting | Stage::Running | Stage::Closed => (None, None),
        };
        self.stage = stage;
        self.nmt = nmt;
        self.in_stage = Duration::ZERO;
        self.after_storing = Duration::ZERO;
        self.wrong_state = None;
        self.put_backs = 0;
        self.service.restart(job);
    }

    /// For a node that shows itself operational.
    fn put_back(&mut self) {
        if self.stage == Stage::Configuring && self.put_backs < MOST_PUT_BACKS {
            self.put_backs += 1;
            self.nmt = Some(NmtCommand::PreOperational);
        } else if self.stage == Stage::Resting && self.has_outputs() {
            self.nmt = Some(NmtCommand::Stop);
        }
    }

    /// How many SYNCs it has answered since the last call, if it has to answer them.
    pub fn take_answers(&mut self) -> Option<u32> {
        let answers = std::mem::take(&mut self.answers);
        let is_bound = self.is_running() && !self.is_storing();
        (is_bound && self.sync_answer.is_some()).then_some(answers)
    }

    pub fn has_booted(&self) -> bool {
        !matches!(
            self.stage,
            Stage::Resting | Stage::Booting | Stage::BootingAgain
        )
    }

    pub fn is_running(&self) -> bool {
        self.stage == Stage::Running
    }

    /// Whether it can take a task.
    pub fn is_free(&self) -> bool {
        self.is_running() && self.service.is_free()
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

    fn follow_storing(&mut self) {
        if self.service.is_storing() {
            self.guard = Guard::new(self.placed.plan.supervision);
            self.after_storing = LONG_TIME;
        } else if self.is_storing() {
            self.after_storing = match self.guard.is_armed() {
                true => Duration::ZERO,
                false => self.after_storing.saturating_sub(self.period),
            };
        }
    }

    /// Sends the node nothing for a while, then brings it up again.
    fn abandon(&mut self, cause: Option<FaultCause>) -> Report {
        self.enter(match self.stage {
            Stage::Disarming | Stage::Closed => Stage::Closed,
            _ => Stage::Resting,
        });
        Report::Offline(cause)
    }

    /// Called in each cycle in which the bus is lost.
    pub fn lose_bus(&mut self, loss: Loss) -> Report {
        match self.stage {
            Stage::Running => {}
            // With no rest: one that starts itself acts on the frames that were queued for it.
            Stage::Booting | Stage::BootingAgain | Stage::Configuring => {
                self.enter(Stage::Booting);
                return Report::Offline(None);
            }
            _ => return self.abandon(None),
        }
        self.guard.excuse_silence();
        self.service.restart(None);
        Report::CutOff(loss)
    }

    /// Leaves the node pre-operational. One that may still have power keeps its life guarding.
    pub fn close(&mut self, users: Users) {
        match self.stage {
            Stage::Disarming | Stage::Closed => {}
            Stage::Configuring | Stage::Starting | Stage::Running if !users.active => {
                self.enter(Stage::Disarming);
            }
            _ => self.enter(Stage::Closed),
        }
    }

    /// The identifiers that this node sends.
    pub fn identifiers(&self) -> impl Iterator<Item = u16> {
        let services =
            [EMERGENCY, SDO_ANSWER, ERROR_CONTROL].map(|base| self.placed.plan.id.cob_id(base));
        self.tpdos.iter().map(|pdo| pdo.cob_id).chain(services)
    }

    /// Those that go out in every cycle.
    #[inline]
    pub fn add_rpdos(&self, outbox: &mut Vec<Frame>, image: &Image, layout: Layout) {
        for pdo in &self.rpdos {
            if layout == Layout::Roomy || !pdo.is_control_word {
                outbox.push(pdo.pack(image));
            }
        }
    }

    /// Whether it has a frame for the service slot.
    pub fn wants_service(&self) -> bool {
        self.guard.request_is_due() || self.nmt.is_some() || self.service.sdo.has_request()
    }

    /// Takes one of the node's frames.
    #[inline]
    pub fn hear(&mut self, frame: &Frame, image: &mut Image) -> Option<Report> {
        if let Some(pdo) = self.tpdos.iter().find(|pdo| pdo.cob_id == frame.id()) {
            if !self.exchanges_pdos() || !pdo.fits(frame) {
                self.put_back();
                return None;
            }
            self.answers =
                (self.answers).wrapping_add((self.sync_answer == Some(pdo.cob_id)).into());
            pdo.unpack(frame, image);
            return pdo.is_event.then_some(Report::Edge);
        }
        self.hear_service(frame)
    }

    #[cold]
    fn hear_service(&mut self, frame: &Frame) -> Option<Report> {
        match (frame.id() & !0x7F, frame.data()) {
            (SDO_ANSWER, _) => self.service.sdo.receive(frame),
            (ERROR_CONTROL, [0]) => return self.hear_boot_up(),
            (ERROR_CONTROL, &[byte]) => self.hear_state(byte),
            (EMERGENCY, _) => return Emergency::parse(frame).map(Report::Emergency),
            _ => {}
        }
        None
    }

    fn hear_state(&mut self, byte: u8) {
        self.guard.hear(byte);
        self.wrong_state = match NmtState::from_byte(byte) {
            Some(state @ (NmtState::PreOperational | NmtState::Stopped)) => Some(state),
            _ => {
                self.put_back();
                None
            }
        };
    }

    fn hear_boot_up(&mut self) -> Option<Report> {
        match self.stage {
            Stage::Booting | Stage::BootingAgain | Stage::Configuring => {
                self.enter(Stage::Configuring);
            }
            Stage::Resting | Stage::Starting | Stage::Running => {
                // At once: if the frame was a stray one, bring-up is what stops the drive.
                self.enter(Stage::Booting);
                return Some(Report::Offline(Some(FaultCause::Rebooted)));
            }
            Stage::Disarming | Stage::Closed => self.enter(Stage::Closed),
        }
        None
    }

    #[inline]
    pub fn supervise(&mut self, users: Users, image: &mut Image) -> Option<Report> {
        if self.is_guarded() {
            self.guard.pass(self.period);
        }
        match self.is_running() && self.service.is_idle() && !self.is_storing() {
            true => self.watch_running(users),
            false => self.work(users, image),
        }
    }

    #[cold]
    fn work(&mut self, users: Users, image: &mut Image) -> Option<Report> {
        self.in_stage += self.period;
        let polled = self.service.collect_poll(image, self.period);
        if self.is_running() {
            self.service.take_up_request();
        }
        self.follow_storing();
        let progress = self.service.work(&self.placed.plan, image, self.period);
        if self.exchanges_pdos() {
            self.service.poll(image);
        }
        match (progress, polled) {
            (Some(progress), _) => self.take_progress(progress),
            (None, Err(error)) => self
                .watch(users)
                .or(Some(Report::Fault(FaultCause::Setup(error)))),
            (None, Ok(())) => self.watch(users),
        }
    }

    fn take_progress(&mut self, progress: Progress) -> Option<Report> {
        match progress {
            Progress::Position { slot, raw } => Some(Report::Position { slot, raw }),
            Progress::Ended(Job::Task { slot, task }, outcome) => Some(Report::TaskEnded {
                slot,
                task,
                outcome,
            }),
            Progress::Ended(Job::Setup, Ok(())) => {
                self.guard = Guard::new(self.placed.plan.supervision);
                self.enter(Stage::Starting);
                None
            }
            Progress::Ended(_, Ok(())) => Some(self.abandon(None)),
            Progress::Ended(_, Err(error)) => Some(self.abandon(Some(FaultCause::Setup(error)))),
        }
    }

    fn life_time(&self) -> Duration {
        self.placed.plan.supervision.life_time().unwrap_or_default()
    }

    #[inline]
    fn watch_running(&mut self, users: Users) -> Option<Report> {
        if let Some(state) = self.wrong_state {
            let cause = FaultCause::NotOperational(state);
            if users.active && !users.unheard {
                return Some(Report::Fault(cause));
            }
            // At once: PDOs no longer reach it, so bring-up is what stops the drive.
            self.enter(Stage::Booting);
            return Some(Report::Offline(Some(cause)));
        }
        if !std::mem::replace(&mut self.was_unheard, users.unheard) && users.unheard {
            self.guard.ask_now();
        }
        let silence = (self.guard.has_expired()).then(|| FaultCause::Silent(self.life_time()));
        if users.lost || (silence.is_some() && !users.active) {
            return Some(self.abandon(silence));
        }
        silence.map(Report::Fault)
    }

    fn watch(&mut self, users: Users) -> Option<Report> {
        match self.stage {
            // A drive that writes its flash may send nothing meanwhile. Its axes are disabled.
            Stage::Running if self.is_storing() => {}
            Stage::Running => return self.watch_running(users),
            Stage::Resting if self.in_stage >= REST_TIME => self.enter(Stage::Booting),
            Stage::Booting if self.in_stage > self.boot_time / 2 => self.enter(Stage::BootingAgain),
            Stage::BootingAgain if self.in_stage > self.boot_time / 2 => {
                return Some(self.abandon(Some(FaultCause::NoBootUp)));
            }
            Stage::Starting if !users.unheard && self.guard.is_armed() => {
                self.enter(Stage::Running);
                return Some(Report::Online);
            }
            Stage::Starting if self.in_stage > START_TIME + self.life_time() => {
                let cause = match (self.wrong_state, users.unheard) {
                    (Some(state), _) => FaultCause::NotOperational(state),
                    (None, true) => FaultCause::NoFeedback,
                    (None, false) => FaultCause::Silent(self.life_time()),
                };
                return Some(self.abandon(Some(cause)));
            }
            _ => {}
        }
        None
    }
}
