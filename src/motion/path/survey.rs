//! The first reading of a path: what its rows alone can tell.

use super::cells::Digits;
use super::file::{Path, PathAxis};
use super::table::{Cell, Table};
use crate::base::{Cause, Result};
use crate::motion::Counts;
use crate::motion::breach::{Breach, figure};

/// The least time between rows, in seconds.
const MIN_INTERVAL: f64 = 1e-5;
const MAX_DAYS: f64 = 7.0;
/// A last digit worth more turns than this is taken as meant, not as rounding.
pub const COARSEST_IF_DENSE: f64 = 0.0101;
pub const COARSEST_IF_SPARSE: f64 = 0.002;
/// Rows this many seconds apart, on average, may have been typed, and need no smoothing.
const SPARSE_INTERVAL: f64 = 0.09;
/// The steps, in seconds, to which times may have been rounded.
const TIME_STEPS: [f64; 7] = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9];
/// Fewer rows than this can lie near an even grid by chance.
const FEWEST_GRID_ROWS: u64 = 16;

#[derive(Clone, Debug)]
pub struct Survey {
    pub rows: u64,
    /// Seconds from the first row to the last.
    pub duration: f64,
    first_time: f64,
    time_unit: f64,
    /// The interval, if the times are an even grid but for their rounding.
    grid: Option<f64>,
    pub columns: Vec<Column>,
}

#[derive(Clone, Debug)]
pub struct Column {
    /// Among the known axes.
    pub index: usize,
    pub axis: PathAxis,
    pub start: Counts,
    pub end: Counts,
    pub last_value: f64,
    /// The step in user units to which the values may have been rounded; at least a count.
    pub rounding: f64,
}

impl Survey {
    pub fn of(path: &Path) -> Result<Self> {
        let mut table = Table::open(path)?;
        let axes: Vec<_> = table.axes.iter().map(|&index| &path.known[index]).collect();
        let mut clock = Clock::new(table.time_unit());
        let mut positions = vec![Series::default(); axes.len()];
        while table.advance()? {
            let row = &table.row;
            let mut cause = Cause::BadInput;
            let noted = clock.note(row.time).and_then(|interval| {
                for ((series, &cell), axis) in positions.iter_mut().zip(&row.positions).zip(&axes) {
                    check_position(axis, cell.value).map_err(|breach| {
                        cause = breach.cause();
                        axis.describe(breach)
                    })?;
                    series.note(cell, interval);
                }
                Ok(())
            });
            noted.map_err(|words| table.reject(words).with_cause(cause))?;
        }
        if clock.times.rows < 2 {
            let cause = "a path needs at least two rows below its header; \
                         add rows, or use `move` to go to one position";
            return Err(table.error(cause.into()));
        }
        let grid = clock.grid();
        let time_error = if grid.is_some() { 0.0 } else { clock.step() };
        let coarsest = if clock.mean_interval() < SPARSE_INTERVAL {
            COARSEST_IF_DENSE
        } else {
            COARSEST_IF_SPARSE
        };
        let columns = (table.axes.iter().zip(axes).zip(&positions))
            .map(|((&index, axis), series)| Column::new(index, axis, series, time_error, coarsest));
        Ok(Self {
            rows: clock.times.rows,
            duration: clock.elapsed(),
            first_time: clock.times.first,
            time_unit: clock.unit,
            grid,
            columns: columns.collect(),
        })
    }

    /// Seconds from the first row to the one with this index and this time in the file.
    pub fn time_of(&self, row: u64, written: f64) -> f64 {
        match self.grid {
            Some(interval) => row as f64 * interval,
            None => (written - self.first_time) * self.time_unit,
        }
    }
}

pub fn check_position(axis: &PathAxis, value: f64) -> Result<(), Breach> {
    let counts = axis
        .scale
        .counts(value)
        .ok_or(Breach::NotAPosition(value))?;
    match axis.limits.travel {
        Some((low, high)) if counts < low || counts > high => Err(Breach::Travel(value)),
        _ => Ok(()),
    }
}

impl Column {
    fn new(
        index: usize,
        axis: &PathAxis,
        series: &Series,
        time_error: f64,
        coarsest_turns: f64,
    ) -> Self {
        let speed = series.steepest.min(axis.bounds().velocity);
        Self {
            index,
            ..Self::rounded(axis, series, speed * time_error, coarsest_turns)
        }
    }

    /// `error` is what the rounding of the other column adds, in this one's units.
    pub fn rounded(axis: &PathAxis, series: &Series, error: f64, coarsest_turns: f64) -> Self {
        let coarsest = axis.scale.units_of_turns(coarsest_turns);
        let errors = [series.step(), error];
        let rounding: f64 = errors.into_iter().filter(|&error| error <= coarsest).sum();
        let rounding = if series.steepest > 0.0 { rounding } else { 0.0 };
        Self {
            index: 0,
            axis: axis.clone(),
            start: axis.scale.counts(series.first).unwrap_or_default(),
            end: axis.scale.counts(series.last).unwrap_or_default(),
            last_value: series.last,
            rounding: rounding.min(coarsest).max(axis.scale.exact_units(1.0)),
        }
    }
}

/// What is kept of a column's numbers.
#[derive(Clone, Debug, Default)]
pub struct Series {
    rows: u64,
    first: f64,
    last: f64,
    largest: f64,
    pub steepest: f64,
    finest: Digits,
}

impl Series {
    pub fn note(&mut self, Cell { value, digits }: Cell, interval: f64) {
        if self.rows == 0 {
            (self.first, self.finest) = (value, digits);
        } else {
            self.steepest = self.steepest.max((value - self.last).abs() / interval);
        }
        self.rows += 1;
        self.last = value;
        self.largest = self.largest.max(value.abs());
        self.finest.last_place = self.finest.last_place.min(digits.last_place);
        self.finest.significant = self.finest.significant.max(digits.significant);
    }

    /// The worth of the last digit, whether the writer fixed the decimals or the significant digits.
    pub fn step(&self) -> f64 {
        let of_largest = self.largest.log10().floor() + 1.0 - f64::from(self.finest.significant);
        10_f64.powf(of_largest.max(self.finest.last_place.into()))
    }
}

/// What is kept of the time column.
struct Clock {
    unit: f64,
    times: Series,
    /// For each of [`TIME_STEPS`], the intervals whose grid passes that near every time so far.
    intervals: [(f64, f64); TIME_STEPS.len()],
}

impl Clock {
    fn new(unit: f64) -> Self {
        Self {
            unit,
            times: Series::default(),
            intervals: TIME_STEPS.map(|_| (0.0, f64::INFINITY)),
        }
    }

    fn elapsed(&self) -> f64 {
        (self.times.last - self.times.first) * self.unit
    }

    fn mean_interval(&self) -> f64 {
        self.elapsed() / (self.times.rows - 1) as f64
    }

    /// Takes a row's time, and gives the seconds since the row before.
    fn note(&mut self, time: Cell) -> Result<f64, String> {
        let (rows, before, now) = (self.times.rows, self.times.last, time.value);
        let interval = (now - before) * self.unit;
        self.times.note(time, interval);
        if rows == 0 {
            return Ok(0.0);
        }
        if interval < MIN_INTERVAL * 0.9 {
            return Err(if now == before {
                format!(
                    "the time {now} repeats; remove a row, or write the time with more decimals"
                )
            } else if now < before {
                format!("the time runs backwards, from {before} to {now}")
            } else {
                let interval = figure(interval);
                format!("the row comes {interval} s after the one before; the limit is 100 kHz")
            });
        }
        let elapsed = self.elapsed();
        if elapsed > MAX_DAYS * 86_400.0 {
            return Err(format!(
                "the path lasts longer than the limit of {MAX_DAYS} days; \
                 if the time is not in seconds, name its unit, as in `time [ms]`"
            ));
        }
        let per_row = (rows as f64).recip();
        for ((least, most), step) in self.intervals.iter_mut().zip(TIME_STEPS) {
            *least = least.max((elapsed - 1.01 * step) * per_row);
            *most = most.min((elapsed + 1.01 * step) * per_row);
        }
        Ok(interval)
    }

    /// The seconds by which a time may be off, through rounding or the width of an `f64`.
    fn step(&self) -> f64 {
        let written = self.times.step() * self.unit;
        let rounded = if written <= 1.01 * TIME_STEPS[0] {
            written
        } else {
            0.0
        };
        rounded.max(20.0 * f64::EPSILON * self.times.largest * self.unit)
    }

    fn grid(&self) -> Option<f64> {
        let interval = self.mean_interval();
        let allowed = if self.times.rows >= FEWEST_GRID_ROWS {
            (1.01 * self.step()).min(interval / 3.0)
        } else {
            0.0
        };
        let fits = |(&(least, most), step): (&(f64, f64), f64)| {
            step <= allowed.max(1e-9) && least <= interval && interval <= most
        };
        (self.intervals.iter().zip(TIME_STEPS).any(fits)).then_some(interval)
    }
}
