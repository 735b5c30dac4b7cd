//! What ends a run from outside: a signal, or the loss of whoever reads its answers.

use std::sync::{Arc, OnceLock};

use signal_hook::consts::SIGTERM;

use crate::api::{AxisState, Remote};
use crate::base::{Cause, Error, ErrorKind, Result};
use crate::cli::signals;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    Signal(i32),
    /// The answers go unread, and something was cut short for it.
    NoReader,
}

/// Whether the run has been asked to end. The first reason counts.
#[derive(Clone)]
pub struct Interruption {
    remote: Remote,
    reason: Arc<OnceLock<Reason>>,
}

impl Interruption {
    /// The first signal ramps the axes down, and the second quick-stops them.
    pub fn watch(remote: &Remote) -> Result<Self> {
        let interruption = Self {
            remote: remote.clone(),
            reason: Arc::default(),
        };
        let watched = interruption.clone();
        signals::watch_numbered(move |count, signal| match count {
            1 => watched.raise(Reason::Signal(signal)),
            _ => watched.remote.quick_stop(),
        })?;
        Ok(interruption)
    }

    /// Ramps the axes down.
    pub fn raise(&self, reason: Reason) {
        self.reason.get_or_init(|| reason);
        self.remote.stop();
    }

    pub fn is_by_sigterm(&self) -> bool {
        self.reason.get() == Some(&Reason::Signal(SIGTERM))
    }

    /// Whether a stop would cut any motion short.
    pub fn would_stop_motion(&self) -> bool {
        let axes = self.remote.description().axes.iter();
        axes.filter_map(|axis| self.remote.axis(&axis.name).ok())
            .any(|axis| matches!(axis.state, AxisState::Moving | AxisState::Homing))
    }

    pub fn check(&self) -> Result<()> {
        let reason = match self.reason.get() {
            None => return Ok(()),
            Some(Reason::Signal(_)) => "interrupted by a signal",
            Some(Reason::NoReader) => "nobody reads the answers any more",
        };
        Err(Error::new(
            Cause::Stopped,
            format_args!("{reason}; the axes were stopped and disabled"),
        ))
    }

    /// Names the interruption where it is the reason for a stop.
    pub fn explain(&self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(error) if error.kind() != ErrorKind::Stopped => Err(error),
            outcome => self.check().and(outcome),
        }
    }
}
