//! A run in words, for whoever has to find out what went wrong.

use std::fmt::Write;
use std::ops::Range;

use super::record::{Moment, Record};

/// The last `most` things that happened up to `until`.
pub fn tell(record: &Record, until: Moment, most: usize) -> String {
    let mut lines: Vec<(Moment, String)> = Vec::new();
    for call in &record.calls {
        lines.push((call.begin, format!("the user calls {:.3?}", call.action)));
        let answer = match &call.result {
            Ok(None) => "Ok".to_owned(),
            Ok(Some(position)) => format!("Ok, at {position:.4}"),
            Err(error) => format!("{}: {error}", error.cause().code()),
        };
        lines.push((
            call.end,
            format!("  {} returns {answer}", call.action.name()),
        ));
    }
    for (at, request) in &record.requests {
        lines.push((*at, format!("another thread asks for {request:.2?}")));
    }
    for mishap in &record.mishaps {
        let axes: Vec<_> = mishap.axes.iter().map(|&axis| record.name(axis)).collect();
        let (name, axes, seconds) = (mishap.name, axes.join(", "), mishap.seconds);
        lines.push((
            mishap.span.start,
            format!("MISHAP {name}, to {axes}, for {seconds:.4} s"),
        ));
    }
    for (at, event) in &record.events {
        lines.push((*at, format!("  event {:?}: {}", event.kind, event.message)));
    }
    for axis in &record.axes {
        for (at, pair) in (1..).zip(axis.sights.windows(2)) {
            let (before, now) = (pair[0].shaft, pair[1].shaft);
            if (before.power, before.alarm) != (now.power, now.alarm) {
                let alarm = now
                    .alarm
                    .map_or(String::new(), |alarm| format!(", alarm {alarm:?}"));
                let (name, power, place) = (axis.name, now.power, now.place);
                lines.push((
                    at,
                    format!("  drive {name} is {power:?} at {place:.4}{alarm}"),
                ));
            }
        }
    }
    for (at, pair) in (1..).zip(
        record
            .fittings
            .module
            .iter()
            .flat_map(|it| it.sights.windows(2)),
    ) {
        let [before, now] = [0, 1].map(|it| (pair[it].truth.outputs, pair[it].truth.is_pressed));
        if before != now {
            lines.push((
                at,
                format!(
                    "  the outputs are {:03b}, and the button is {}",
                    now.0, now.1
                ),
            ));
        }
    }
    lines.retain(|&(at, _)| at <= until);
    lines.sort_by_key(|&(at, _)| at);
    let mut story = String::new();
    for (at, line) in &lines[lines.len().saturating_sub(most)..] {
        writeln!(story, "{:8.3} s {at:5}  {line:.200}", record.times[*at]).unwrap();
    }
    story
}

/// A line for each axis at each moment of `span`.
pub fn show(record: &Record, span: Range<Moment>) -> String {
    let mut table = String::new();
    for axis in &record.axes {
        for (at, sight) in (span.start..).zip(axis.during(span.clone())) {
            let (shaft, link, told) = (sight.shaft, sight.link, sight.told);
            let order = link.order.map_or("none".to_owned(), |order| {
                let heed = if order.is_to_be_followed {
                    "follow"
                } else {
                    "ignore"
                };
                format!("{heed} {:.5}", order.place)
            });
            writeln!(
                table,
                "{at:5} {}: shaft {:.5} at {:.2}/s, {:?}; sent {order}; told {:?} at {:.5}{}{}",
                axis.name,
                shaft.place,
                shaft.speed,
                shaft.power,
                told.state,
                told.position,
                if told.homed { ", homed" } else { "" },
                if link.is_disturbed { "; disturbed" } else { "" },
            )
            .unwrap();
        }
    }
    table
}
