//! What a run's page is drawn from, and the time axis that its parts share.

use super::trace::RunTrace;
use crate::api::{Ending, Event, EventKind};
use crate::config::Description;
use crate::report::chart::{Chart, Line, Shape};

/// The faults that get a line through the charts. The rest are in the lane of faults.
const FAULT_LINES: usize = 5;

/// A run that is over.
pub struct Run<'a> {
    pub machine: &'a Description,
    pub trace: &'a RunTrace,
    pub ending: &'a Ending,
    pub events: &'a [Event],
    pub events_left_out: u64,
    pub virtual_time: bool,
}

impl Run<'_> {
    pub(super) fn faults(&self) -> impl Iterator<Item = &Event> {
        self.events
            .iter()
            .filter(|event| event.kind == EventKind::Fault)
    }

    pub(super) fn seconds(&self) -> f64 {
        let events = self.events.iter().map(|event| event.time.as_secs_f64());
        events.fold(self.trace.seconds, f64::max)
    }

    pub(super) fn time_span(&self) -> [f64; 2] {
        [0.0, self.seconds()]
    }

    pub(super) fn time_chart(&self, title: &str, y_label: &str, lines: Vec<Line>) -> Chart {
        let faults = self.faults().take(FAULT_LINES);
        Chart {
            shape: Shape::Strip,
            lines,
            x_includes: self.time_span().into(),
            x_limits: faults
                .map(|fault| ("fault".to_owned(), fault.time.as_secs_f64()))
                .collect(),
            ..Chart::new(title, "time, s", y_label)
        }
    }
}
