//! Draws the screen. A small one loses the events first, then the timing, then the help.

use crate::api::{AxisState, EventKind};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span, Text};
use ratatui::widgets::{Block, Borders, Paragraph, Widget};

use super::axes::axis_table;
use super::desk::{Desk, Panel};
use super::readings::Readings;
use crate::cli::output::io_lines;

const KEYS: [(&str, &str); 10] = [
    ("Space", "STOP"),
    ("q", "quit"),
    ("↑↓", "axis"),
    ("←→", "jog"),
    ("+-", "speed"),
    ("e", "enable"),
    ("d", "disable"),
    ("E D", "all"),
    ("h", "home"),
    ("r", "reset"),
];
/// A header and an axis.
const LEAST_TABLE: usize = 2;
const MOST_STATUS_LINES: usize = 5;

pub fn draw(frame: &mut Frame<'_>, desk: &Desk, readings: &Readings) {
    let (area, panel) = (frame.area(), desk.panel().clone());
    let width = usize::from(area.width);
    let status = status(desk, &panel, readings, width);
    let timing = readings.timing().into_iter();
    let timing: Vec<_> = timing
        .flat_map(|line| wrapped(&line, width, Style::new()))
        .collect();
    let help = help(width);

    let mut left = usize::from(area.height);
    let mut grant = |wanted: usize| {
        let granted = wanted.min(left);
        left -= granted;
        granted
    };
    let [mut table_rows, mut status_rows, mut help_rows] = [LEAST_TABLE, 1, 1].map(&mut grant);
    status_rows += grant(status.height().min(MOST_STATUS_LINES) - 1);
    help_rows += grant(help.height() - 1);
    let [title_rows, timing_rows] = [1, timing.len()].map(&mut grant);
    let axes = desk.remote.description().axes.len();
    table_rows += grant((axes - 1).min(usize::from(area.height) / 2));
    let io = io(desk, width);
    let io_rows = grant(io.len().min(usize::from(area.height) / 4));
    let event_rows = grant(usize::MAX);

    let mut top = area.y;
    let mut next = |rows: usize| {
        let part = Rect::new(area.x, top, area.width, rows as u16);
        top += part.height;
        part
    };
    let buffer = frame.buffer_mut();
    title(desk, &panel, axes >= table_rows).render(next(title_rows), buffer);
    axis_table(desk, readings, panel.selected, next(table_rows), buffer);
    Text::from_iter(io).render(next(io_rows), buffer);
    status.render(next(status_rows), buffer);
    events(readings, event_rows, width).render(next(event_rows), buffer);
    Text::from_iter(timing).render(next(timing_rows), buffer);
    help.render(next(help_rows), buffer);
}

fn title(desk: &Desk, panel: &Panel, scrolls: bool) -> Paragraph<'static> {
    let machine = desk.remote.description();
    let name = machine.path.file_name().unwrap_or_default().display();
    let mut parts = vec![format!("syncaxis  {name}")];
    parts.extend(machine.is_simulated().then(|| "simulated".to_owned()));
    parts.extend(scrolls.then(|| format!("axis {} of {}", panel.selected + 1, machine.axes.len())));
    parts.push(format!("{:.1} s", desk.remote.time().as_secs_f64()));
    Paragraph::new(parts.join("  ")).reversed()
}

/// An input whose device is offline shows as `null`.
fn io(desk: &Desk, width: usize) -> Vec<Line<'static>> {
    let lines = io_lines(&desk.remote.io_fields());
    lines
        .iter()
        .flat_map(|line| wrapped(line, width, Style::new()))
        .collect()
}

/// What the machine is at, and what to press next.
fn status(desk: &Desk, panel: &Panel, readings: &Readings, width: usize) -> Text<'static> {
    let axis = &desk.remote.description().axes[panel.selected];
    let (name, unit) = (&axis.name, &axis.unit);
    let (alert, caution) = (
        Style::new().white().on_red().bold(),
        Style::new().black().on_yellow(),
    );
    let disabled = desk
        .remote
        .axis(name)
        .is_ok_and(|status| status.state == AxisState::Disabled);
    let (words, style) = match (&panel.busy, &readings.fault) {
        _ if desk.farewell().is_some() => ("Ramping down and disabling.".to_owned(), caution),
        (Some(work), _) => (format!("Busy {work}. Space stops."), caution),
        (_, Some(fault)) => (format!("FAULT, r resets: {fault}"), alert),
        _ if desk.remote.is_held() => ("STOPPED. Press r to go on.".to_owned(), alert),
        _ if panel.asks_to_home() => (
            format!("Home {name}? It will move. y starts, any other key cancels."),
            caution,
        ),
        _ if axis.role.encoder().is_some() => (
            format!("{name} is an encoder, and is only measured."),
            Style::new().bold(),
        ),
        _ => {
            let velocity = (panel.jog_velocity(axis) * 1e6).round() / 1e6;
            let hint = if disabled {
                "Press e to enable it."
            } else {
                "Hold ← or →."
            };
            let percent = panel.jog_percent();
            (
                format!("Jog {name} at {velocity} {unit}/s ({percent}%). {hint}"),
                Style::new().bold(),
            )
        }
    };
    let notice = panel
        .notice
        .iter()
        .flat_map(|notice| wrapped(notice, width, Style::new().yellow()));
    wrapped(&words, width, style)
        .into_iter()
        .chain(notice)
        .collect()
}

/// The newest that fit, oldest first.
fn events(readings: &Readings, rows: usize, width: usize) -> Paragraph<'static> {
    let newest_first = readings.events.iter().rev().flat_map(|event| {
        let style = match event.kind {
            EventKind::Fault => Style::new().red(),
            EventKind::Warning | EventKind::Emergency => Style::new().yellow(),
            _ => Style::new(),
        };
        wrapped(&event.to_string(), width, style).into_iter().rev()
    });
    let mut lines: Vec<_> = newest_first.take(rows.saturating_sub(2)).collect();
    lines.reverse();
    let frame = Block::new()
        .borders(Borders::TOP | Borders::BOTTOM)
        .title("events ");
    Paragraph::new(lines).block(if rows > 2 {
        frame.border_style(Style::new().dim())
    } else {
        Block::new()
    })
}

fn help(width: usize) -> Text<'static> {
    let mut lines = vec![Line::default()];
    for (key, action) in KEYS {
        let entry = [Span::from(key).cyan().bold(), format!(" {action}  ").into()];
        let needed = entry.iter().map(Span::width).sum::<usize>() - 2;
        match lines.last_mut() {
            Some(line) if line.width() + needed <= width => line.extend(entry),
            _ => lines.push(Line::from_iter(entry)),
        }
    }
    lines.into()
}

/// At least one line. The lines have to be counted before there is a place to draw them.
fn wrapped(words: &str, width: usize, style: Style) -> Vec<Line<'static>> {
    let mut lines = vec![String::new()];
    for word in words.replace(char::is_control, " ").split_inclusive(' ') {
        let needed = Span::from(word.trim_end()).width();
        match lines.last_mut() {
            Some(line) if line.is_empty() || Span::from(&**line).width() + needed <= width => {
                *line += word
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
        .into_iter()
        .map(|line| Line::styled(line, style))
        .collect()
}
