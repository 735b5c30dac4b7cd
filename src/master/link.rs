//! Whether a bus still carries the master's frames.

use std::time::Duration;

use crate::can::{Arrival, BusError, BusNotice};

/// How often an interface that refuses frames is tried again.
const RETRY: Duration = Duration::from_millis(100);
/// Before SYNC runs nothing can move, so a slow adapter gets time.
const PATIENCE_AT_START: u32 = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// Frames wait in the controller. Nothing more is queued until they have gone out.
    Unacknowledged,
    BusOff,
    Refused(BusError),
}

#[derive(Default)]
pub(super) struct Link {
    pub loss: Option<Loss>,
    /// SYNC waits for the first boot-ups, which come at any time and could delay it.
    pub sync_started: bool,
    pub error_frames: u64,
    awaits_echo: bool,
    cycles_without_echo: u32,
    until_retry: Duration,
}

impl Link {
    pub fn wants_sync(&self) -> bool {
        match self.loss {
            None => self.sync_started,
            Some(Loss::Refused(_)) => self.until_retry.is_zero(),
            Some(_) => false,
        }
    }

    /// Takes the outcome of handing frames to the bus.
    pub fn sent(&mut self, outcome: Result<(), BusError>) {
        match outcome {
            Ok(()) if self.loss.is_some() => self.loss = Some(Loss::Unacknowledged),
            Ok(()) => self.awaits_echo = true,
            Err(error) => self.refused(error),
        }
    }

    pub fn refused(&mut self, error: BusError) {
        self.loss = Some(Loss::Refused(error));
        // The drives wait for their stop, and asking an interface that is down queues nothing.
        self.until_retry = match error {
            BusError::Down => Duration::ZERO,
            _ => RETRY,
        };
    }

    /// The kernel can drop queued frames without a word, and then no echo would ever come.
    pub fn retry(&mut self) {
        if self.loss == Some(Loss::Unacknowledged) {
            self.loss = Some(Loss::Refused(BusError::QueueFull));
            self.until_retry = Duration::ZERO;
        }
    }

    pub fn hear(&mut self, arrival: Arrival) {
        match arrival {
            Arrival::Echo(_) | Arrival::Notice(BusNotice::Restarted) => self.confirm(),
            Arrival::Frame(_) if self.loss == Some(Loss::Unacknowledged) => self.confirm(),
            Arrival::Frame(_) => {}
            Arrival::Notice(notice) => {
                self.error_frames += 1;
                if notice == BusNotice::BusOff {
                    self.loss = Some(Loss::BusOff);
                }
            }
        }
    }

    fn confirm(&mut self) {
        self.loss = None;
        self.awaits_echo = false;
        self.cycles_without_echo = 0;
    }

    /// Called when all that arrived in the last cycle has been heard.
    pub fn end_cycle(&mut self, period: Duration, backlog_cycles: u32) {
        self.until_retry = self.until_retry.saturating_sub(period);
        if self.loss.is_none() && self.awaits_echo {
            self.cycles_without_echo += 1;
            let patience = if self.sync_started {
                backlog_cycles
            } else {
                PATIENCE_AT_START
            };
            if self.cycles_without_echo >= patience {
                self.loss = Some(Loss::Unacknowledged);
            }
        }
    }
}
