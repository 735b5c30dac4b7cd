use super::Path;
use super::curves::Curves;
use super::ease::TimeBase;
use super::survey::Survey;
use crate::base::{Error, Result};
use crate::motion::guard::SETTLING_ROWS;
use crate::motion::{SetPoint, StreamAxis, StreamGuard};

/// Reads a path in constant memory, and checks each set-point again as it goes.
pub struct SetPoints {
    curves: Curves,
    time_base: TimeBase,
    last_cycle: u64,
    guard: StreamGuard,
    cycle: u64,
    positions: Vec<f64>,
}

impl SetPoints {
    pub(super) fn open(path: &Path, survey: &Survey, time_base: TimeBase) -> Result<Self> {
        let axes = survey.columns.iter().map(|column| StreamAxis {
            name: column.axis.name.clone(),
            unit: column.axis.unit.clone(),
            scale: column.axis.scale,
            limits: column.axis.limits,
            start: column.start,
        });
        let mut set_points = Self {
            curves: Curves::open(path, survey)?,
            time_base,
            last_cycle: time_base.last_cycle(),
            guard: StreamGuard::new(time_base.period, &axes.collect::<Vec<_>>()),
            cycle: 0,
            positions: vec![0.0; survey.columns.len()],
        };
        // The guard is one row behind, and its first only repeats the start.
        set_points.next_row()?;
        Ok(set_points)
    }

    /// The set-points of the path's axes for the next cycle. The last row is at rest.
    pub fn next_row(&mut self) -> Result<Option<&[SetPoint]>> {
        if self.cycle > self.last_cycle + SETTLING_ROWS as u64 {
            return Ok(None);
        }
        let is_over = self.cycle >= self.last_cycle.max(1);
        let time = self.time_base.path_time(self.cycle.min(self.last_cycle));
        for (column, position) in self.positions.iter_mut().enumerate() {
            let on_curve = self.curves.piece_at(column, time)?.position(time);
            let end = self.curves.survey.columns[column].last_value;
            *position = if is_over { end } else { on_curve };
        }
        self.cycle += 1;
        self.guard
            .check(&self.positions)
            .map(Some)
            .map_err(|(column, cause)| {
                let line = self.curves.splines[column].pieces[0].line(time);
                Error::at(&self.curves.path.file, line, cause)
            })
    }
}
