//! A run's events: as marks on the time axis, and as a table.

use std::collections::BTreeMap;

use super::facts::Run;
use crate::api::{Event, EventKind};
use crate::report::chart::{PLOT_COLUMNS, WIDTH};
use crate::report::page::Page;
use crate::report::scale::{Scale, Spacing};
use crate::text::escape_html;

const LANE_HEIGHT: usize = 20;
/// Events of a kind that are nearer than this many pixels share a mark.
const MARK_WIDTH: f64 = 8.0;
/// The table has this many of the first events, of the last, and of the faults.
const ROWS: usize = 100;

fn name(kind: EventKind) -> &'static str {
    match kind {
        EventKind::Fault => "fault",
        EventKind::Warning => "warning",
        EventKind::Online => "online",
        EventKind::Enabled => "enabled",
        EventKind::Disabled => "disabled",
        EventKind::Paused => "paused",
        EventKind::Homed => "homed",
        EventKind::Emergency => "emergency",
        EventKind::Capture => "capture",
        EventKind::ZeroMark => "zero mark",
        EventKind::StreamRanDry => "ran dry",
    }
}

fn colour(kind: EventKind) -> &'static str {
    match kind {
        EventKind::Fault => "#c0271d",
        EventKind::Warning | EventKind::Emergency | EventKind::StreamRanDry => "#e69f00",
        _ => "#5b6675",
    }
}

impl Run<'_> {
    /// A lane for each kind, on the time axis of the charts below it.
    pub(super) fn event_lanes(&self, page: &mut Page) {
        let scale = Scale::around(Spacing::Linear, self.time_span().into_iter());
        let [left, right] = [PLOT_COLUMNS.start, PLOT_COLUMNS.end - 1].map(f64::from);
        let column =
            |event: &Event| left + (right - left) * scale.fraction(event.time.as_secs_f64());
        let mut kinds = Vec::new();
        let mut marks = BTreeMap::new();
        for event in self.events {
            if !kinds.contains(&event.kind) {
                kinds.push(event.kind);
            }
            let lane = kinds.iter().take_while(|kind| **kind != event.kind).count();
            let place = (lane, (column(event) / MARK_WIDTH) as u32);
            marks.entry(place).or_insert((event, 0)).1 += 1;
        }
        let row = |lane: usize| lane * LANE_HEIGHT + LANE_HEIGHT / 2;
        let lanes = kinds.iter().enumerate().map(|(lane, kind)| {
            let (y, name) = (row(lane), name(*kind));
            format!(
                "<text x=\"{left}\" y=\"{y}\" dx=\"-10\" dy=\"4\">{name}</text>\
                 <path d=\"M{left},{y}H{right}\" stroke=\"#e4e8ed\"/>\n"
            )
        });
        let marks = marks.iter().map(|(&(lane, _), &(event, count))| {
            let more = match count {
                1 => String::new(),
                _ => format!(" (and {} more)", count - 1),
            };
            format!(
                "<circle cx=\"{:.1}\" cy=\"{}\" r=\"4.5\" fill=\"{}\"><title>{}{more}</title></circle>\n",
                column(event),
                row(lane),
                colour(event.kind),
                escape_html(event.to_string().trim_start()),
            )
        });
        if !kinds.is_empty() {
            let (height, body) = (
                kinds.len() * LANE_HEIGHT,
                lanes.chain(marks).collect::<String>(),
            );
            let style = "font-family=\"sans-serif\" font-size=\"13\" text-anchor=\"end\"";
            page.picture(
                "Events",
                &format!("<svg viewBox=\"0 0 {WIDTH} {height}\" {style}>\n{body}</svg>"),
            );
        }
    }

    pub(super) fn event_table(&self, page: &mut Page) {
        let mut faults = 0;
        let shown = self.events.iter().enumerate().filter(|(index, event)| {
            let is_fault = event.kind == EventKind::Fault;
            faults += usize::from(is_fault);
            *index < ROWS || index + ROWS >= self.events.len() || (is_fault && faults <= ROWS)
        });
        let rows: Vec<_> = shown
            .map(|(_, event)| {
                let time = format!("{:.3}", event.time.as_secs_f64());
                vec![time, name(event.kind).to_owned(), event.message.clone()]
            })
            .collect();
        if rows.is_empty() {
            return;
        }
        page.heading("Events");
        let all =
            self.events.len() as u64 + self.events_left_out + self.ending.summary.dropped_events;
        if all > rows.len() as u64 {
            page.paragraph(&format!("{} of {all} events are listed.", rows.len()));
        }
        page.table(&["time, s", "kind", "what happened"], &rows);
    }
}
