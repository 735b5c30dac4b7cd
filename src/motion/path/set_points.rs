use super::curves::Curves;
use super::ease::TimeBase;
use super::file::Path;
use super::survey::Survey;
use crate::base::{Error, Result};
use crate::motion::stream_check::SETTLING_ROWS;
use crate::motion::{Curve, SetPoint, StreamAxis, StreamCheck};

/// Reads a path in constant memory, and checks each set-point again as it goes.
pub struct SetPoints {
    curves: Curves,
    time_base: TimeBase,
    /// The path's own seconds in a real one.
    pace: f64,
    last_cycle: u64,
    check: StreamCheck,
    cycle: u64,
    positions: Vec<f64>,
    /// The curve's own velocity and acceleration at `positions`, in turns and seconds.
    rates: Vec<(f64, f64)>,
    row: Vec<SetPoint>,
    line: usize,
}

impl SetPoints {
    pub(super) fn open(path: &Path, survey: &Survey, time: TimeBase, pace: f64) -> Result<Self> {
        let axes = survey.columns.iter().map(|column| StreamAxis {
            name: column.axis.name.clone(),
            unit: column.axis.unit.clone(),
            scale: column.axis.scale,
            limits: column.axis.limits,
            start: column.start,
        });
        let width = survey.columns.len();
        Ok(Self {
            curves: Curves::open(path, survey)?,
            time_base: time,
            pace,
            last_cycle: time.last_cycle(),
            check: StreamCheck::new(time.period, &axes.collect::<Vec<_>>()),
            cycle: 0,
            positions: vec![0.0; width],
            rates: vec![(0.0, 0.0); width],
            row: vec![SetPoint::default(); width],
            line: 0,
        })
    }
}

impl Curve for SetPoints {
    /// The check is one row behind, so the first row is the start.
    fn next_row(&mut self) -> Result<Option<&[SetPoint]>> {
        if self.cycle > self.last_cycle + SETTLING_ROWS as u64 {
            return Ok(None);
        }
        let is_over = self.cycle >= self.last_cycle.max(1);
        let [time, rate, gain] = self.time_base.path_time(self.cycle.min(self.last_cycle));
        let (rate, gain) = (rate * self.pace, gain * self.pace * self.pace);
        for (place, point) in self.row.iter_mut().enumerate() {
            (point.velocity, point.acceleration) = self.rates[place];
            let piece = *self.curves.piece_at(place, time)?;
            let column = &self.curves.survey.columns[place];
            let [slope, bend, _] = piece
                .rates(time)
                .map(|units| column.axis.scale.turns(units));
            self.line = piece.line(time);
            self.positions[place] = match is_over {
                true => column.last_value,
                false => piece.position(time),
            };
            self.rates[place] = match is_over || self.cycle == 0 {
                true => (0.0, 0.0),
                false => (slope * rate, bend * rate * rate + slope * gain),
            };
        }
        self.cycle += 1;
        let checked = self.check.check(&self.positions);
        let checked = checked.map_err(|(place, error): (usize, Error)| {
            let line = self.curves.splines[place].pieces[0].line(time);
            error.on_line(&self.curves.path.file, line)
        })?;
        for (point, checked) in self.row.iter_mut().zip(checked) {
            point.position = checked.position;
            point.fraction = checked.fraction;
        }
        Ok(Some(&self.row))
    }

    fn line(&self) -> u32 {
        u32::try_from(self.line).unwrap_or(u32::MAX)
    }
}
