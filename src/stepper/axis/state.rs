//! What an axis has been told, and what its drive is doing.

use std::sync::Arc;
use std::time::Instant;

use crate::stepper::config::Config;
use crate::stepper::drive::{Drive, Sample};
use crate::stepper::drives;
use crate::stepper::lookup::find_parameter;
use crate::stepper::parameter::Parameter;
use crate::stepper::shared::{Shared, Status};

/// What the axis has been told to do.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Move(i64),
    Jog(f64),
    Home,
}

/// A move or a jog with the feed and the travel applied.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Course {
    pub end: Option<i64>,
    pub speed: f64,
    /// Set for a jog: whether it runs towards higher positions.
    pub jogs_up: Option<bool>,
}

/// The part of a course that the drive has been given.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub course: Course,
    pub up: bool,
    pub end: Option<i64>,
    /// Where the latest renewal ends, give or take the steps made while it was being sent.
    pub renewed_to: Option<i64>,
    pub start: Start,
}

#[derive(Clone, Copy)]
pub(super) struct Start {
    pub position: i64,
    pub time: Instant,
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
    Stopping {
        quick: bool,
        sent: Instant,
    },
}

impl Phase {
    pub fn stopping(quick: bool) -> Self {
        Self::Stopping {
            quick,
            sent: Instant::now(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Contact {
    /// Not yet connected, or closed.
    None,
    /// It answers, and is being brought to rest before it is set up.
    Attached,
    Ready,
    /// It has failed to answer, and has not confirmed a stop since.
    Lost {
        tries: u32,
        next_try: Instant,
    },
}

pub struct Axis {
    pub(super) index: usize,
    pub(super) config: Config,
    pub(super) shared: Arc<Shared>,
    pub(super) drive: Box<dyn Drive>,
    pub(super) contact: Contact,
    /// What is written on each connection: the file's settings, then those changed since.
    pub(super) settings: Vec<(&'static Parameter, f64)>,
    pub(super) status: Status,
    pub(super) sample: Sample,
    pub(super) sampled: Instant,
    /// How many samples in a row have found the axis at rest in one place.
    pub(super) samples_at_rest: u32,
    pub(super) goal: Option<Goal>,
    pub(super) phase: Phase,
    /// The target of the last move, while the axis rests on it.
    pub(super) arrived_at: Option<i64>,
    pub(super) power_off_at_rest: bool,
}

impl Axis {
    /// `config` has been validated.
    pub fn new(index: usize, config: Config, shared: Arc<Shared>) -> Self {
        let settings = config.options.settings.iter();
        let settings = settings.filter_map(|(name, &value)| {
            Some((find_parameter(config.kind, name, Some(value)).ok()?, value))
        });
        Self {
            index,
            shared,
            drive: drives::new(&config),
            contact: Contact::None,
            settings: settings.collect(),
            config,
            status: Status::default(),
            sample: Sample::default(),
            sampled: Instant::now(),
            samples_at_rest: 0,
            goal: None,
            phase: Phase::Idle,
            arrived_at: None,
            power_off_at_rest: false,
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.is_lost() && (self.goal.is_some() || !matches!(self.phase, Phase::Idle))
    }

    pub fn is_lost(&self) -> bool {
        matches!(self.contact, Contact::Lost { .. })
    }
}
