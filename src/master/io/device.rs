//! The watch on a node that has inputs and outputs.

use std::time::Duration;

use crate::canopen::Guard;
use crate::master::event::{EventKind, FaultCause, Source};
use crate::master::image::{Entry, Image};
use crate::master::io_plan::{DeviceIndex, DevicePlan};
use crate::master::journal::Journal;
use crate::master::node::{Report, Users};

/// How long safe values are sent to a device that is in doubt, before it is configured anew.
const BLIND_TIME: Duration = Duration::from_millis(100);
/// The same, while its bus counts as lost. That may be for this very device's silence.
const CUT_OFF_TIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Health {
    Offline,
    Online,
    /// For this long. It may have left operation, or rebooted unheard.
    InDoubt(Duration),
}

pub struct Device {
    source: Source,
    plan: DevicePlan,
    /// Each with the cycles since it last came.
    inputs: Vec<(Entry, u32)>,
    health: Health,
    /// Whether its signs of life say that it is operational.
    is_operational: bool,
}

impl Device {
    pub fn new(index: DeviceIndex, plan: DevicePlan, mut inputs: Vec<Entry>) -> Self {
        inputs.sort();
        inputs.dedup();
        Self {
            source: Source::Device(index),
            plan,
            inputs: inputs.into_iter().map(|entry| (entry, u32::MAX)).collect(),
            health: Health::Offline,
            is_operational: false,
        }
    }

    pub fn is_online(&self) -> bool {
        self.health == Health::Online
    }

    pub fn missed(&self) -> u32 {
        let ages = self.inputs.iter().map(|&(_, age)| age);
        ages.max().unwrap_or(0)
    }

    fn doubt(&mut self, cause: FaultCause, journal: &mut Journal) {
        if self.is_online() {
            journal.fault(self.source, cause);
            self.health = Health::InDoubt(Duration::ZERO);
        }
    }

    pub fn supervise(
        &mut self,
        guard: &Guard,
        period: Duration,
        image: &mut Image,
        journal: &mut Journal,
    ) {
        self.is_operational = guard.is_operational();
        for (entry, age) in &mut self.inputs {
            *age = image.take(*entry).map_or(age.saturating_add(1), |_| 0);
        }
        let silence = period.saturating_mul(self.missed());
        if let Health::InDoubt(time) = &mut self.health {
            *time += period;
            if silence >= CUT_OFF_TIME {
                *time = silence;
            }
        }
        if self.missed() >= self.plan.patience {
            self.doubt(FaultCause::NoFeedback, journal);
        }
    }

    pub fn needs(&self) -> Users {
        Users {
            unheard: self.missed() > 0 || !self.is_operational,
            active: self.health != Health::Offline,
            lost: matches!(self.health, Health::InDoubt(time) if time >= BLIND_TIME),
        }
    }

    pub fn take_report(&mut self, report: Report, journal: &mut Journal) {
        match report {
            Report::Online => {
                self.health = Health::Online;
                journal.note(self.source, EventKind::Online);
            }
            Report::Offline(cause) => {
                self.health = Health::Offline;
                if let Some(cause) = cause {
                    journal.fault(self.source, cause);
                }
            }
            Report::Fault(cause) => self.doubt(cause, journal),
            Report::CutOff(_) => self.health = Health::InDoubt(Duration::ZERO),
            Report::Emergency(emergency) => {
                journal.note(self.source, EventKind::Emergency(emergency));
                if self.is_online() && !emergency.is_reset() {
                    journal.fault(self.source, FaultCause::Alarm(emergency));
                }
            }
            _ => {}
        }
    }

    /// Its outputs have been safe for a while. One that may not have heard that keeps its watch on
    /// the master.
    pub fn close(&mut self) -> Users {
        let health = std::mem::replace(&mut self.health, Health::Offline);
        Users {
            active: matches!(health, Health::InDoubt(_)),
            ..Users::default()
        }
    }
}
