//! Reads a cam from a CSV file with a column for the leader and one for the follower.

use super::cam::Cam;
use super::cam_fit::{Point, fit};
use super::file::{Path, PathAxis};
use super::survey::{COARSEST_IF_DENSE, COARSEST_IF_SPARSE, Column, Series, check_position};
use super::table::Table;
use crate::base::{Cause, Error, Result};
use crate::motion::breach::{Breach, figure};
use crate::motion::{Fraction, Violation};

const MOST_ROWS: usize = 100_000;
/// Fewer rows than this may have been typed, and their last digit is then meant.
const FEWEST_DENSE_ROWS: usize = 32;
/// Instants at which each piece is searched for its peaks.
const PEAK_STEPS: u32 = 16;

/// The two axes of a cam, and what it has to fit.
pub struct CamAxes {
    pub leader: PathAxis,
    pub follower: PathAxis,
    /// The follower's turn, if it is a rotary axis.
    pub modulo: Option<f64>,
    /// The leader's speed at which it has to keep the follower's limits, in units a second, and
    /// words that say where that comes from.
    pub speed: (f64, String),
}

impl Cam {
    pub fn read(file: &std::path::Path, axes: &CamAxes) -> Result<Self> {
        let (leader, follower) = (&axes.leader, &axes.follower);
        let path = Path::of_cam(file, leader, follower)?;
        let (mut points, [across, up]) = rows(&path)?;
        let (first, last) = (points[0], points[points.len() - 1]);
        let cycle = difference(last.leader, first.leader);
        let dense = points.len() >= FEWEST_DENSE_ROWS;
        let is_even = dense && even_out(&mut points, across.step());
        let coarsest = [COARSEST_IF_SPARSE, COARSEST_IF_DENSE][usize::from(dense)];
        let leader_error = if is_even || !dense {
            0.0
        } else {
            across.step()
        };
        let column = Column::rounded(follower, &up, up.steepest * leader_error, coarsest);
        let at_end = |cause: String| Error::at(file, last.line, cause).with_axis(&follower.name);
        let turns = turns_in_a_cycle(axes, (first, last), column.rounding).map_err(at_end)?;
        let exact = || {
            let per_unit = |axis: &PathAxis| axis.scale.counts_per_unit();
            let length = Fraction::of(cycle)?.times(per_unit(leader)?)?;
            let rise = Fraction::of(turns)?.times(Fraction::of(axes.modulo.unwrap_or(0.0))?)?;
            let is_long = length.value() >= 2.0;
            Some((
                Fraction::ONE.over(length).filter(|_| is_long)?,
                rise.times(per_unit(follower)?)?,
            ))
        };
        let (per_count, rise) = exact().ok_or_else(|| {
            at_end(format!(
                "axis {} cannot count a cycle of {cycle:e} {}",
                leader.name, leader.unit
            ))
        })?;
        let lap = fit(&points, turns * axes.modulo.unwrap_or(0.0), &column);
        let lap = lap.map_err(|line| {
            let cause = format!("the cam is too steep: axis {} jumps here", follower.name);
            Error::at(file, line, cause).with_cause(too_fast(None))
        })?;
        let mut cam = Self {
            lap,
            per_count,
            first: first.leader / cycle,
            rise,
            counts_per_unit: follower.scale.exact_counts(1.0),
            peaks: [(0.0, first.line); 3],
        };
        let outcome = cam
            .survey(&points, &column)
            .and_then(|()| cam.check_speed(axes));
        outcome.map(|()| cam).map_err(|(line, words, cause)| {
            (Error::at(file, line, words).with_cause(cause)).with_axis(&follower.name)
        })
    }

    /// Finds the peaks, and holds the curve to the travel between its rows too.
    fn survey(&mut self, points: &[Point], column: &Column) -> Result<(), Objection> {
        let (first, last) = (points[0].leader, points[points.len() - 1].leader);
        let line = |time: f64| {
            let leader = first + (time / self.lap.seconds).fract() * (last - first);
            let next = points.partition_point(|point| point.leader < leader);
            points[next.min(points.len() - 1)].line
        };
        let pace = self.per_count.value() * self.lap.seconds;
        for piece in &self.lap.pieces {
            for time in piece.times(PEAK_STEPS) {
                let position = piece.position(time);
                let fits = |by: f64| check_position(&column.axis, position + by);
                if let (Err(breach), Err(_)) = (fits(column.rounding), fits(-column.rounding)) {
                    return Err((line(time), column.axis.describe(breach), breach.cause()));
                }
                for (order, rate) in (1..).zip(piece.rates(time)) {
                    let rate = rate.abs() * self.counts_per_unit * pace.powi(order);
                    let peak = &mut self.peaks[order as usize - 1];
                    if rate > peak.0 {
                        *peak = (rate, line(time));
                    }
                }
            }
        }
        Ok(())
    }

    fn check_speed(&self, axes: &CamAxes) -> Result<(), Objection> {
        let (leader, follower, (speed, source)) = (&axes.leader, &axes.follower, &axes.speed);
        let (top, limit) = self.top_speed(follower.limits.bounds());
        let top = leader.scale.exact_units(top);
        if top >= *speed {
            return Ok(());
        }
        let peaks = self.peaks_at(leader.scale.exact_counts(*speed));
        let peaks = peaks.map(|peak| follower.scale.exact_units(peak));
        let (order, breach) = match limit {
            Violation::Velocity => (0, Breach::Velocity(peaks[0])),
            Violation::Acceleration => (1, Breach::Acceleration(peaks[1])),
            _ => (2, Breach::Jerk(peaks[2])),
        };
        let (name, unit) = (&leader.name, &leader.unit);
        let words = format!(
            "the cam is too steep: with {name} at {} {unit}/s ({source}), {}. It fits up to {} {unit}/s",
            figure(*speed),
            follower.describe(breach),
            figure(top)
        );
        Err((self.peaks[order].1, words, too_fast(Some(top / speed))))
    }
}

/// A line, words and a cause.
type Objection = (usize, String, Cause);

fn too_fast(fitting_share: Option<f64>) -> Cause {
    Cause::TooFast { fitting_share }
}

/// At least two, and what is kept of the leader's and the follower's numbers.
fn rows(path: &Path) -> Result<(Vec<Point>, [Series; 2])> {
    let (leader, follower) = (&path.known[0], &path.known[1]);
    let mut table = Table::open(path)?;
    let (mut points, mut series) = (Vec::<Point>::new(), <[Series; 2]>::default());
    while table.advance()? {
        let (across, up) = (table.row.positions[0], table.row.positions[1]);
        let before = points.last().map(|last| last.leader);
        if let Some(before) = before.filter(|&before| across.value <= before) {
            return Err(table.reject(format!(
                "{} has to rise from row to row, and goes from {before} to {}",
                leader.name, across.value
            )));
        }
        for (axis, value) in [(leader, across.value), (follower, up.value)] {
            if let Err(breach) = check_position(axis, value) {
                let error = table.reject(axis.describe(breach));
                return Err(error.with_cause(breach.cause()));
            }
        }
        if points.len() == MOST_ROWS {
            return Err(table.error(format!("a cam has {MOST_ROWS} rows at most")));
        }
        let interval = across.value - before.unwrap_or(0.0);
        series[0].note(across, interval);
        series[1].note(up, interval);
        points.push(Point {
            leader: across.value,
            follower: up.value,
            line: table.row.line,
        });
    }
    match points.len() {
        0 | 1 => Err(table.error("a cam needs at least two rows below its header".into())),
        _ => Ok((points, series)),
    }
}

/// As it would be worked out in decimals: 0.2 from 0.1 to 0.3.
fn difference(to: f64, from: f64) -> f64 {
    if from == 0.0 {
        return to;
    }
    let places = 14.0 - to.abs().max(from.abs()).log10().floor();
    let decimal = format!("{:.*}", places.clamp(0.0, 30.0) as usize, to - from);
    decimal.parse().unwrap_or(to - from)
}

/// Puts the leader's positions on an even grid, if only their rounding to `step` is off it.
fn even_out(points: &mut [Point], step: f64) -> bool {
    let (first, last) = (points[0].leader, points[points.len() - 1].leader);
    let interval = (last - first) / (points.len() - 1) as f64;
    let grid = || (0..).map(|row: u32| first + f64::from(row) * interval);
    let allowed = (1.01 * step).min(interval / 3.0);
    let is_near = |(point, even): (&Point, f64)| (point.leader - even).abs() <= allowed;
    let is_even = points.iter().zip(grid()).all(is_near);
    for (point, even) in points.iter_mut().zip(grid()).filter(|_| is_even) {
        point.leader = even;
    }
    is_even
}

/// A cam ends where it begins. For a rotary axis that may be whole turns further on.
fn turns_in_a_cycle(
    axes: &CamAxes,
    (first, last): (Point, Point),
    rounding: f64,
) -> Result<f64, String> {
    let rise = last.follower - first.follower;
    let turns = axes.modulo.map_or(0.0, |modulo| (rise / modulo).round());
    if (rise - turns * axes.modulo.unwrap_or(0.0)).abs() <= 0.51 * rounding {
        return Ok(turns);
    }
    let mend = match axes.modulo {
        Some(modulo) => format!("end on the first value, or whole turns of {modulo} from it"),
        None => "end on the first value, or give an axis that goes round its `modulo`".to_owned(),
    };
    let PathAxis { name, unit, .. } = &axes.follower;
    Err(format!(
        "the cam is not cyclic: {name} begins at {} and ends at {} {unit}; {mend}",
        first.follower, last.follower
    ))
}
