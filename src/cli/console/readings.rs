//! What the screen shows of the machine as a whole: timing, bus load, alarms and events.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::api::{Event, EventKind, Remote};
use crate::base::Error;
use crate::base::lock;
use crate::master::AxisView;
use crate::qualify::micros_text;
use crate::rt::Histogram;
use crate::runtime::{CycleSample, Observer, Snapshot};

use crate::cli::axes::session::Transcript;
use crate::text::counted;

const EVENTS_KEPT: usize = 10_000;
const LOAD_WINDOW: Duration = Duration::from_secs(1);

/// The errors of the SYNC period.
pub struct Jitter(pub Histogram);

impl Observer for Jitter {
    fn cycle(&mut self, sample: &CycleSample, _servos: &[AxisView]) {
        self.0
            .record(Duration::from_nanos(sample.sync_error_nanos.unsigned_abs()));
    }
}

pub struct Readings {
    remote: Remote,
    jitter: Arc<Mutex<Jitter>>,
    /// Those of the last `LOAD_WINDOW`, oldest first.
    snapshots: VecDeque<Snapshot>,
    /// Oldest first.
    pub events: VecDeque<Event>,
    events_left_out: u64,
    pub fault: Option<Error>,
    /// Each axis's first fault since the last reset.
    pub alarms: HashMap<String, String>,
}

impl Readings {
    pub fn new(remote: Remote, jitter: Arc<Mutex<Jitter>>) -> Self {
        Self {
            remote,
            jitter,
            snapshots: VecDeque::new(),
            events: VecDeque::new(),
            events_left_out: 0,
            fault: None,
            alarms: HashMap::new(),
        }
    }

    pub fn refresh(&mut self) {
        // Before the events are taken, or the alarm of a fault that comes just now would be wiped.
        if self.remote.fault().is_none() {
            self.alarms.clear();
        }
        for event in self.remote.take_events() {
            if let (EventKind::Fault, Some(axis)) = (event.kind, &event.axis) {
                let cause = event
                    .message
                    .split_once(": ")
                    .map_or(&*event.message, |parts| parts.1);
                self.alarms
                    .entry(axis.clone())
                    .or_insert(cause.trim_start_matches("alarm ").to_owned());
            }
            if self.events.len() == EVENTS_KEPT {
                self.events.pop_front();
                self.events_left_out += 1;
            }
            self.events.push_back(event);
        }
        self.fault = self.remote.fault();
        let now = self.remote.snapshot();
        while self.snapshots.len() > 1 && self.span(&self.snapshots[0], &now) > LOAD_WINDOW {
            self.snapshots.pop_front();
        }
        // A loop that has ended sends the same one for ever.
        self.snapshots
            .pop_back_if(|last| last.counters.cycles == now.counters.cycles);
        self.snapshots.push_back(now);
    }

    fn span(&self, from: &Snapshot, to: &Snapshot) -> Duration {
        let periods = |snapshot: &Snapshot| snapshot.counters.cycles + snapshot.counters.overruns;
        self.remote
            .description()
            .plan
            .period
            .mul_f64((periods(to) - periods(from)) as f64)
    }

    /// A line for SYNC and one for the buses; none for a machine of steppers alone.
    pub fn timing(&self) -> Vec<String> {
        let machine = self.remote.description();
        let ends = self.snapshots.front().zip(self.snapshots.back());
        let Some((then, now)) = ends.filter(|_| !machine.buses.is_empty()) else {
            return Vec::new();
        };
        let [median, p99, max] = [50.0, 99.0, 100.0].map(|percent| {
            micros_text(lock(&self.jitter).0.percentile(percent).as_secs_f64() * 1e6)
        });
        let seconds = self.span(then, now).max(machine.plan.period).as_secs_f64();
        let buses = machine.buses.iter().enumerate().map(|(index, bus)| {
            let bits = (now.buses[index].bits - then.buses[index].bits) as f64;
            let room = f64::from(machine.plan.buses[index].bitrate.bits_per_second()) * seconds;
            format!("{} {:.0}%", bus.name, 100.0 * bits / room)
        });
        let errors: u64 = now.buses.iter().map(|bus| bus.error_frames).sum();
        vec![
            format!(
                "jitter, us: max {max}, p99 {p99}, median {median}; {}",
                counted(now.counters.overruns, "overrun")
            ),
            format!(
                "bus load: {}; {}",
                buses.collect::<Vec<_>>().join(", "),
                counted(errors, "error frame")
            ),
        ]
    }

    pub fn into_transcript(mut self) -> Transcript {
        self.refresh();
        Transcript {
            events: self.events.into(),
            events_left_out: self.events_left_out,
            ..Transcript::default()
        }
    }
}
