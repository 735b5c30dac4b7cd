//! How a run went, for people and for programs.

use std::time::Duration;

use crate::api::Ending;
use crate::api::Event;
use crate::base::Result;
use crate::config::{Description, Role};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value, json};

use super::transcript::Transcript;
use crate::cli::output::{failure_fields, io_lines};
use crate::text::counted;

fn micros(span: Duration) -> f64 {
    span.as_nanos() as f64 / 1000.0
}

pub fn lines(
    machine: &Description,
    ending: &Ending,
    transcript: &Transcript,
    virtual_time: bool,
) -> Vec<String> {
    let summary = &ending.summary;
    let mut lines = Vec::new();
    for (axis, status) in machine.axes.iter().zip(&ending.axes) {
        let (name, unit, decimals) = (&axis.name, &axis.unit, axis.decimals());
        let error = match axis.role {
            Role::Servo(_) => format!(
                ", peak following error {:.decimals$} {unit}",
                status.peak_following_error
            ),
            Role::Stepper(_) | Role::Encoder(_) => String::new(),
        };
        lines.push(format!(
            "axis {name}: at {:.decimals$} {unit}{error}",
            status.position
        ));
    }
    lines.extend(io_lines(&ending.io));
    let cycles = format!(
        "{} of {} us",
        counted(summary.cycles, "cycle"),
        machine.plan.period.as_micros()
    );
    if virtual_time {
        lines.push(format!("{cycles} in virtual time"));
    } else {
        let [p50, p99, max] =
            [summary.jitter_p50, summary.jitter_p99, summary.jitter_max].map(micros);
        lines.push(format!(
            "{cycles}, {}",
            counted(summary.overruns, "overrun")
        ));
        lines.push(format!(
            "SYNC jitter: median {p50:.1} us, p99 {p99:.1} us, max {max:.1} us, by the loop's clock just \
             before the send call; `syncaxis jitter --interface` times it on the bus"
        ));
    }
    for bus in &summary.buses {
        lines.push(format!(
            "bus load on {}: {:.0}%, {}",
            bus.name,
            100.0 * bus.load,
            counted(bus.error_frames, "error frame")
        ));
    }
    if summary.would_have_tripped > 0 {
        lines.push(format!(
            "a real drive would have tripped: P183 was exceeded in {}. \
             `syncaxis doctor` says what this PC lacks",
            counted(summary.would_have_tripped, "period")
        ));
    }
    let dropped = [
        (
            summary.dropped_events + transcript.events_left_out,
            "event",
            "",
        ),
        (summary.dropped_frames, "frame", " of the log"),
        (summary.dropped_samples, "cycle", " of the recording"),
    ];
    let dropped = dropped.iter().filter(|(count, ..)| *count > 0);
    lines.extend(dropped.map(|(count, what, whose)| {
        format!(
            "dropped, because their reader was too slow: {}{whose}",
            counted(count, what)
        )
    }));
    lines
}

/// The events and answers become values one at a time, while they are written.
pub struct Document<'a> {
    figures: Map<String, Value>,
    transcript: &'a Transcript,
}

struct Each<I>(I);

impl<I: Iterator<Item = Value> + Clone> Serialize for Each<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

impl Serialize for Document<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Transcript {
            events, answers, ..
        } = self.transcript;
        let answers = answers.lines().filter_map(|line| line.parse().ok());
        let mut map = serializer.serialize_map(None)?;
        for (key, value) in &self.figures {
            map.serialize_entry(key, value)?;
        }
        map.serialize_entry("events", &Each(events.iter().map(Event::to_json)))?;
        map.serialize_entry("answers", &Each(answers))?;
        map.end()
    }
}

pub fn document<'a>(
    machine: &Description,
    ending: &Ending,
    transcript: &'a Transcript,
    outcome: &Result<()>,
) -> Document<'a> {
    let summary = &ending.summary;
    let axes = machine.axes.iter().zip(&ending.axes).map(|(axis, status)| {
        let mut fields = status.to_json();
        fields["unit"] = axis.unit.as_str().into();
        (axis.name.clone(), fields)
    });
    let buses = summary.buses.iter();
    let buses = buses
        .map(|bus| json!({ "name": bus.name, "load": bus.load, "error_frames": bus.error_frames }));
    let figures = json!({
        "ok": outcome.is_ok(),
        "error": null,
        "code": null,
        "period_us": machine.plan.period.as_micros() as u64,
        "cycles": summary.cycles,
        "overruns": summary.overruns,
        "jitter_us": {
            "p50": micros(summary.jitter_p50),
            "p99": micros(summary.jitter_p99),
            "max": micros(summary.jitter_max),
        },
        "would_have_tripped": summary.would_have_tripped,
        "axes": axes.collect::<Map<_, _>>(),
        "buses": buses.collect::<Value>(),
        "dropped": {
            "events": summary.dropped_events + transcript.events_left_out,
            "frames": summary.dropped_frames,
            "samples": summary.dropped_samples,
            "answers": transcript.answers_left_out,
        },
    });
    let mut figures = figures.as_object().cloned().unwrap_or_default();
    figures.extend(ending.io.clone());
    figures.extend(outcome.as_ref().err().into_iter().flat_map(failure_fields));
    Document {
        figures,
        transcript,
    }
}
