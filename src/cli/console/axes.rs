//! The table of axes. A narrow screen loses whole columns, for a number cut short would mislead.

use crate::api::{AxisState, AxisStatus};
use crate::config::AxisDescription;
use ratatui::buffer::Buffer;
use ratatui::layout::{Alignment, Constraint, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Row, StatefulWidget, Table, TableState};

use super::desk::Desk;
use super::readings::Readings;

const POINTER: &str = "> ";
/// Title, alignment, the least width, and the rank by which columns get room.
const COLUMNS: [(&str, Alignment, usize, u8); 9] = [
    ("axis", Alignment::Left, 4, 0),
    ("state", Alignment::Left, 8, 1),
    ("position", Alignment::Right, 9, 2),
    ("unit", Alignment::Left, 4, 4),
    ("velocity", Alignment::Right, 8, 6),
    ("f. error", Alignment::Right, 8, 3),
    ("peak", Alignment::Right, 7, 8),
    ("homed", Alignment::Left, 5, 7),
    ("alarm", Alignment::Left, 5, 5),
];
/// It takes what room is left, and may be cut.
const ALARM: usize = COLUMNS.len() - 1;

fn state(state: AxisState) -> (&'static str, Style) {
    let style = Style::new();
    match state {
        AxisState::Disabled => ("disabled", style),
        AxisState::Enabling => ("enabling", style.yellow()),
        AxisState::Enabled => ("enabled", style.green()),
        AxisState::Moving => ("moving", style.cyan()),
        AxisState::Homing => ("homing", style.cyan()),
        AxisState::QuickStopping => ("braking", style.red()),
        AxisState::Measuring => ("measured", style),
        AxisState::Alarm => ("ALARM", style.red()),
        _ => ("offline", style.red()),
    }
}

fn cells(
    axis: &AxisDescription,
    status: &AxisStatus,
    alarm: Option<&String>,
) -> [Line<'static>; COLUMNS.len()] {
    let length = |value: f64| format!("{value:.*}", axis.decimals());
    let error = |value| axis.role.servo().map_or("-".to_owned(), |_| length(value));
    let homed = match (status.homed, axis.has_homing) {
        (true, _) => "yes",
        (false, true) => "no",
        (false, false) => "-",
    };
    let velocity = match status.state {
        // A drive that searches by itself has no reference.
        AxisState::Homing if status.velocity == 0.0 => "-".to_owned(),
        _ => format!("{:.*}", axis.decimals().min(2), status.velocity),
    };
    let (words, style) = state(status.state);
    [
        axis.name.clone().into(),
        Line::styled(words, style),
        length(status.position).into(),
        axis.unit.clone().into(),
        velocity.into(),
        error(status.following_error).into(),
        error(status.peak_following_error).into(),
        homed.into(),
        match (alarm, axis.second_motor_of.as_ref().zip(status.skew)) {
            (None, Some((first, skew))) => format!("(skew to {first}: {})", length(skew)).into(),
            _ => Line::styled(alarm.cloned().unwrap_or_default(), Style::new().red()),
        },
    ]
}

/// The columns that fit into `room`, in their order, each with its width.
fn fitting(rows: &[[Line<'_>; COLUMNS.len()]], mut room: usize) -> Vec<(usize, usize)> {
    let mut by_rank: Vec<_> = (0..COLUMNS.len()).collect();
    by_rank.sort_by_key(|&column| COLUMNS[column].3);
    let mut shown = Vec::new();
    for column in by_rank {
        let widths = rows
            .iter()
            .filter(|_| column != ALARM)
            .map(|row| row[column].width());
        let width = widths.fold(COLUMNS[column].2, usize::max);
        // A long name leaves room for the state.
        let width = if column == 0 {
            width.min(room / 2)
        } else {
            width
        };
        if width > room {
            break;
        }
        room = room.saturating_sub(width + 1);
        shown.push((column, width));
    }
    shown.sort_unstable();
    shown
}

pub fn axis_table(
    desk: &Desk,
    readings: &Readings,
    selected: usize,
    area: Rect,
    buffer: &mut Buffer,
) {
    let axes = desk.remote.description().axes.iter();
    let rows: Vec<_> = axes
        .filter_map(|axis| {
            let status = desk.remote.axis(&axis.name).ok()?;
            Some(cells(axis, &status, readings.alarms.get(&axis.name)))
        })
        .collect();
    let shown = fitting(&rows, usize::from(area.width).saturating_sub(POINTER.len()));
    let row = |cells: &[Line<'static>; COLUMNS.len()]| {
        Row::new(
            shown
                .iter()
                .map(|&(column, _)| cells[column].clone().alignment(COLUMNS[column].1)),
        )
    };
    let widths = shown.iter().map(|&(column, width)| match column {
        ALARM => Constraint::Fill(1),
        _ => Constraint::Length(width as u16),
    });
    Table::new(rows.iter().map(row), widths)
        .header(row(&COLUMNS.map(|column| column.0.into())).style(Style::new().underlined()))
        .highlight_symbol(POINTER)
        .row_highlight_style(Style::new().bold())
        .render(area, buffer, &mut TableState::new().with_selected(selected));
}
