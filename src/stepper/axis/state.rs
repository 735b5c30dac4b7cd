//! What an axis has been told, and what its drive is doing.

use std::sync::Arc;

use crate::base::Time;
use crate::stepper::command::Brake;
use crate::stepper::config::Config;
use crate::stepper::drive::{Drive, Sample};
use crate::stepper::drives;
use crate::stepper::shared::{Mailbox, Shared};
use crate::stepper::status::Status;

/// The motion command that owns the axis.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Move { target: i64, speed: f64 },
    Jog(f64),
    Home,
}

/// A move or a jog with the feed and the travel applied.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Course {
    pub end: Option<i64>,
    pub speed: f64,
    /// 1 or -1 for a jog.
    pub jogs: Option<i64>,
}

/// The part of a course that the drive has been given.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub course: Course,
    /// 1 or -1.
    pub direction: i64,
    pub end: Option<i64>,
    /// Where the latest renewal ends, give or take the steps made while it was being sent.
    pub renewed_to: Option<i64>,
    pub start: Start,
    /// The furthest that it has got.
    pub furthest: i64,
    /// When it is long overdue.
    pub deadline: Time,
}

#[derive(Clone, Copy)]
pub(super) struct Start {
    pub position: i64,
    pub time: Time,
}

#[derive(Clone, Copy)]
pub(super) struct Stopping {
    pub brake: Brake,
    pub since: Time,
    /// When the drive was last told. Nothing while the stop is owed.
    pub sent: Option<Time>,
}

/// What the drive is doing.
#[derive(Clone, Copy)]
pub(super) enum Phase {
    Idle,
    Moving(Leg),
    Homing {
        origin: i64,
        stage: Start,
    },
    /// Motion that one of the drive's own functions started.
    Function(Start),
    Stopping(Stopping),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Contact {
    /// Not connected, or only to be read.
    None,
    /// It answers, and is being brought to rest before it is set up.
    Attached,
    Ready,
    /// It has failed to answer, and has not confirmed a stop since.
    Lost {
        tries: u32,
        next_try: Time,
    },
}

/// What the samples so far have shown.
#[derive(Default)]
pub(super) struct Seen {
    pub sample: Sample,
    pub time: Time,
    /// How many samples in a row have found the axis at rest in one place.
    pub times_at_rest: u32,
    /// When the counter last changed, or motion was asked for.
    pub advanced: Time,
    /// The counter has been set since the sample, so its change is no motion.
    pub counter_set: bool,
    /// The link's count of them.
    pub dead_stops: u64,
}

pub(in crate::stepper) struct Axis {
    pub(super) index: usize,
    /// Its settings are kept up to date, and written on each connection.
    pub(super) config: Config,
    pub(super) shared: Arc<Shared>,
    pub(super) drive: Box<dyn Drive>,
    pub(super) contact: Contact,
    pub(super) status: Status,
    pub(super) seen: Seen,
    pub(super) goal: Option<Goal>,
    pub(super) phase: Phase,
    /// A motion command has begun, and has no outcome yet.
    pub(super) under_way: bool,
    /// The target of the last move, while the axis rests on it.
    pub(super) arrived_at: Option<i64>,
    pub(super) power_off_at_rest: bool,
    /// How often the drive has been lost and found again since it was last seen at rest.
    pub(super) relapses: u32,
    /// The drive's last caution, which is not told twice.
    pub(super) caution: Option<String>,
}

impl Axis {
    /// `config` has been validated.
    pub fn new(index: usize, config: Config, shared: Arc<Shared>) -> Self {
        Self {
            index,
            shared,
            drive: drives::new(&config),
            contact: Contact::None,
            config,
            status: Status::default(),
            seen: Seen::default(),
            goal: None,
            phase: Phase::Idle,
            under_way: false,
            arrived_at: None,
            power_off_at_rest: false,
            relapses: 0,
            caution: None,
        }
    }

    pub fn mailbox(&self) -> &Mailbox {
        &self.shared.axes[self.index]
    }

    pub(super) fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Idle)
    }

    pub fn is_busy(&self) -> bool {
        self.status.doubt.is_none() && (self.goal.is_some() || !self.is_idle())
    }

    pub fn is_lost(&self) -> bool {
        matches!(self.contact, Contact::Lost { .. })
    }
}
