//! Whether a bus still carries the master's frames, and carries them in time.

use std::time::Duration;

use crate::can::{Arrival, BusError, BusNotice, Echo};

/// The identifier of SYNC.
pub const SYNC: u16 = 0x080;
/// The most that a machine file may give for `backlog_cycles`.
pub const MAX_BACKLOG_CYCLES: u32 = 20;
/// How often an interface that refuses frames, or a bus that gives no answer, is tried again.
const RETRY: Duration = Duration::from_millis(100);
/// Until the drives have missed the master and stopped themselves, a bus that gives no answer gets
/// their stop in one of so many cycles: they may hear, though they are not heard.
const STOPPING_TIME: Duration = Duration::from_millis(300);
const STOP_INTERVAL: u32 = 4;
/// Before SYNC runs nothing can move, so a slow adapter gets time.
const PATIENCE_AT_START: u32 = 50;
/// Answers may be missing for as many cycles as an axis allows, which would otherwise get the blame.
const MISSING_ANSWERS: u32 = 3;
/// One unconfirmed SYNC is written off in so many cycles, or stray losses would add up to a backlog.
const WRITE_OFF_CYCLES: u32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// Frames wait in the controller. Nothing more is queued until they have gone out.
    Unacknowledged,
    /// The same behind an adapter that echoes early: no node answers SYNC.
    Unanswered,
    /// Frames go out more slowly than they are queued. Nothing more is, until the queue is empty.
    Backlog,
    BusOff,
    Refused(BusError),
}

#[derive(Default)]
pub(super) struct Link {
    pub loss: Option<Loss>,
    /// SYNC waits for the first boot-ups, which come at any time and could delay it.
    pub sync_started: bool,
    pub error_frames: u64,
    pub echo: Echo,
    /// After how many cycles an echo came that had been given up, if that is the latest yet and
    /// more patience would have done.
    pub late_echo: Option<u32>,
    latest_echo: u32,
    /// The cycles for which an echo that has been given up has been awaited.
    overdue: Option<u32>,
    /// Whether anything has shown the bus to work since it was last lost.
    pub is_proven: bool,
    awaits_echo: bool,
    cycles_without_echo: u32,
    cycles_without_answer: u32,
    /// Whether the controller has missed an acknowledgement since the last echo.
    was_unheard: bool,
    /// SYNCs that have been queued, and have not been seen to reach the wire.
    waiting: u32,
    cycles_waiting: u32,
    until_retry: Duration,
    cycles_unanswered: u32,
    /// This cycle's SYNC has gone to a bus that gives no answer.
    is_probing: bool,
}

impl Link {
    pub fn wants_sync(&self) -> bool {
        match self.loss {
            None => self.sync_started,
            Some(Loss::Refused(_) | Loss::Unanswered) => self.until_retry.is_zero(),
            Some(_) => false,
        }
    }

    /// Whether other frames may follow this cycle's SYNC.
    pub fn takes_frames(&self) -> bool {
        self.loss.is_none() || self.is_probing
    }

    /// Takes the outcome of handing SYNC to the bus.
    pub fn sent_sync(&mut self, outcome: Result<(), BusError>) {
        self.waiting += u32::from(outcome.is_ok());
        self.sent(outcome);
        self.is_probing = self.loss == Some(Loss::Unanswered);
    }

    /// Takes the outcome of handing other frames to the bus.
    pub fn sent(&mut self, outcome: Result<(), BusError>) {
        match (outcome, self.loss) {
            (Err(error), _) => self.refused(error),
            (Ok(()), None) => self.awaits_echo = true,
            (Ok(()), Some(loss @ (Loss::Unanswered | Loss::Backlog))) => self.lose(loss),
            (Ok(()), Some(_)) => self.loss = Some(Loss::Unacknowledged),
        }
    }

    pub fn refused(&mut self, error: BusError) {
        if error != BusError::QueueFull {
            self.waiting = 0;
            self.overdue = None;
        }
        self.lose(Loss::Refused(error));
        // The drives wait for their stop, and asking an interface that is down queues nothing.
        if error == BusError::Down {
            self.until_retry = Duration::ZERO;
        }
    }

    fn lose(&mut self, loss: Loss) {
        self.loss = Some(loss);
        self.is_proven = false;
        self.until_retry = RETRY;
    }

    /// The kernel can drop queued frames without a word, and then no echo would ever come.
    pub fn retry(&mut self) {
        if self.loss == Some(Loss::Unacknowledged) {
            self.loss = Some(Loss::Refused(BusError::QueueFull));
            self.until_retry = Duration::ZERO;
        }
    }

    #[inline]
    pub fn hear(&mut self, arrival: &Arrival) {
        match arrival {
            Arrival::Echo(frame) => self.hear_echo(frame.id()),
            Arrival::Frame(_) => {
                self.is_proven = true;
                if matches!(self.loss, Some(Loss::Unacknowledged | Loss::Unanswered)) {
                    self.confirm();
                }
            }
            Arrival::Notice(notice) => self.hear_notice(*notice),
        }
    }

    #[cold]
    fn hear_notice(&mut self, notice: BusNotice) {
        if notice == BusNotice::Restarted {
            self.waiting = 0;
            self.is_proven = true;
            return self.confirm();
        }
        self.error_frames += 1;
        match notice {
            BusNotice::BusOff => self.lose(Loss::BusOff),
            // Echoes may be among what was lost.
            BusNotice::Overflow => self.waiting = 0,
            BusNotice::NoAcknowledge => self.was_unheard = true,
            _ => {}
        }
    }

    #[inline]
    fn hear_echo(&mut self, id: u16) {
        if self.echo == Echo::Acknowledged {
            self.is_proven = true;
            self.went_out(u32::from(id == SYNC));
        }
        if self.overdue.is_some() {
            self.time_late_echo();
        }
        self.was_unheard = false;
        match self.loss {
            Some(Loss::Backlog | Loss::Unanswered) => self.cycles_without_echo = 0,
            _ => self.confirm(),
        }
    }

    #[cold]
    fn time_late_echo(&mut self) {
        if let Some(cycles) = self.overdue.take().map(|cycles| cycles.saturating_add(1))
            && (self.latest_echo + 1..=MAX_BACKLOG_CYCLES).contains(&cycles)
            && !self.was_unheard
        {
            self.latest_echo = cycles;
            self.late_echo = Some(cycles);
        }
    }

    fn went_out(&mut self, syncs: u32) {
        self.waiting = self.waiting.saturating_sub(syncs);
        if self.loss == Some(Loss::Backlog) {
            self.until_retry = RETRY;
        }
    }

    fn confirm(&mut self) {
        self.loss = None;
        self.awaits_echo = false;
        self.cycles_without_echo = 0;
    }

    /// Called when all that arrived in the last cycle has been heard. `answers` has, for each node
    /// that owes any, how many SYNCs it has answered.
    pub fn end_cycle(
        &mut self,
        period: Duration,
        backlog_cycles: u32,
        answers: impl Iterator<Item = u32>,
    ) {
        if self.loss.is_some() {
            self.until_retry = self.until_retry.saturating_sub(period);
        }
        self.cycles_without_echo =
            (self.cycles_without_echo).saturating_add(self.awaits_echo.into());
        let (patience, most_waiting) = match (self.sync_started, self.echo) {
            (false, _) => (PATIENCE_AT_START, PATIENCE_AT_START),
            (true, Echo::Acknowledged) => (backlog_cycles, backlog_cycles),
            (true, Echo::Early) => (backlog_cycles, backlog_cycles + MISSING_ANSWERS),
        };
        if self.echo == Echo::Early {
            self.count_answers(answers.max());
            self.hasten_stops(period);
        }
        self.overdue = self.overdue.map(|cycles| cycles.saturating_add(1));
        self.write_off();
        match self.loss {
            None if self.cycles_without_echo >= patience => {
                self.overdue.get_or_insert(self.cycles_without_echo);
                self.lose(Loss::Unacknowledged);
            }
            None if self.cycles_without_answer >= MISSING_ANSWERS => self.lose(Loss::Unanswered),
            None if self.waiting > most_waiting => self.lose(Loss::Backlog),
            // What has not gone out by now has been dropped.
            Some(Loss::Backlog) if self.waiting == 0 || self.has_queue_ceased() => {
                self.waiting = 0;
                self.cycles_without_answer = 0;
                self.confirm();
            }
            _ => {}
        }
    }

    /// Behind an early echo a SYNC that was lost looks like one that waits, and the drives' stop
    /// must not wait for that.
    fn has_queue_ceased(&self) -> bool {
        self.until_retry.is_zero() || self.cycles_without_answer >= STOP_INTERVAL
    }

    fn count_answers(&mut self, answers: Option<u32>) {
        match answers {
            Some(0) if matches!(self.loss, None | Some(Loss::Backlog)) => {
                return self.cycles_without_answer += 1;
            }
            Some(0) => {}
            Some(answers) => self.went_out(answers),
            None => {
                self.waiting = 0;
                // Every node has been given up, and only their bring-up can tell more.
                if self.loss == Some(Loss::Unanswered) {
                    self.sync_started = false;
                    self.confirm();
                }
            }
        }
        self.cycles_without_answer = 0;
    }

    fn hasten_stops(&mut self, period: Duration) {
        self.is_probing = false;
        if self.loss != Some(Loss::Unanswered) {
            return self.cycles_unanswered = 0;
        }
        self.cycles_unanswered = self.cycles_unanswered.saturating_add(1);
        if self.cycles_unanswered.is_multiple_of(STOP_INTERVAL)
            && period * self.cycles_unanswered < STOPPING_TIME
        {
            self.until_retry = Duration::ZERO;
        }
    }

    fn write_off(&mut self) {
        self.cycles_waiting = match self.waiting {
            0 => 0,
            _ => (self.cycles_waiting + 1) % WRITE_OFF_CYCLES,
        };
        if self.cycles_waiting == 0 {
            self.waiting = self.waiting.saturating_sub(1);
        }
    }
}
