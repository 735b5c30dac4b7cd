//! A path or a stream: the axes follow a curve whose rows come through the queue.

use arrayvec::ArrayVec;

use super::line::Line;
use super::motion::{Ending, Failure, Group, Motion};
use crate::motion::axis_set::{AxisIndex, MAX_AXES};
use crate::motion::clock::{Clock, Column, Stretch};
use crate::motion::cue::Cue;
use crate::motion::outcome::Outcome;
use crate::motion::profile::State;
use crate::motion::rows::Rows;
use crate::motion::track::Pose;

/// At rest between the approach and the curve, so that their jerks do not add up.
const BREAK_CYCLES: u8 = 3;
/// Rows beyond a stop's length that the clock needs to see.
const SPARE_ROWS: f64 = 8.0;
/// A stop that has taken this many times the longest on a line leaves the curve.
const STOP_PATIENCE: f64 = 4.0;

/// Where the rows come from.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// It is waited for: when it falls behind, the axes slow down.
    Path {
        /// The feed that its rows stand for. It goes no faster.
        top_feed: f64,
    },
    /// It keeps its own time, and ends when it falls behind.
    Stream,
}

#[derive(Clone, Copy, Debug)]
enum Stage {
    Approach(Line),
    Break(u8),
    OnCurve(Clock),
}

#[derive(Clone, Copy, Debug)]
pub struct Follow {
    source: Source,
    stage: Stage,
    /// The cycles that a stop on a line takes at most.
    stop_cycles: f64,
    /// The cycles since a stop was asked for.
    stopping: Option<f64>,
    /// Of the row that is being played.
    pub cue: Cue,
}

impl Follow {
    /// The curve starts at the targets of the tracks.
    pub fn new(source: Source) -> Self {
        Self {
            source,
            stage: match source {
                Source::Path { .. } => Stage::Approach(Line::default()),
                Source::Stream => Stage::Break(0),
            },
            stop_cycles: 0.0,
            stopping: None,
            cue: Cue::default(),
        }
    }

    /// The rows that a stop on the curve may need.
    fn reserve(&self, capacity: usize) -> f64 {
        (self.stop_cycles + SPARE_ROWS).min(capacity as f64 / 3.0)
    }

    fn wanted_rate(&self, feed: f64, rows: &Rows<'_>, capacity: usize) -> f64 {
        match self.source {
            _ if self.stopping.is_some() => 0.0,
            Source::Stream => feed,
            Source::Path { top_feed } if rows.is_complete() => (feed / top_feed).min(1.0),
            Source::Path { top_feed } => {
                let supply = rows.count() as f64 / self.reserve(capacity) - 1.0;
                (feed / top_feed).min(supply.clamp(0.0, 1.0))
            }
        }
    }

    /// One period along the curve. Gives the outcome if the curve ends here, or cannot go on.
    fn step(&mut self, group: &mut Group<'_>) -> Result<Ending, Outcome<Failure>> {
        let ran_dry = Outcome::Failed(Failure::RanDry);
        let width = group.axes.len();
        let column = |axis: AxisIndex| {
            let track = &group.tracks[axis];
            Column {
                origin: track.position(),
                counts_per_turn: track.limits.counts_per_turn,
                bounds: track.limits.bounds().per_cycle(group.period),
            }
        };
        let columns: ArrayVec<Column, MAX_AXES> = group.axes.iter().map(column).collect();
        let capacity = group.rows.capacity(width);
        let rows = group.rows.peek(width).ok_or(ran_dry)?;
        let wanted = self.wanted_rate(group.feed, &rows, capacity);
        let mut clock = match (self.stage, self.source) {
            (Stage::OnCurve(clock), _) => clock,
            (_, Source::Path { .. }) if wanted == 0.0 || self.cue.pauses > group.pauses_ended => {
                return Ok(None);
            }
            _ => Clock::new(wanted),
        };
        let last = rows.count().saturating_sub(1);
        let rests = |column| {
            rows.knot(last, column)
                .is_some_and(|k| k.point.is_at_rest())
        };
        let stretch = Stretch {
            rows: &rows,
            columns: &columns,
            period: group.period,
            rests_from: (rows.is_complete() && (0..width).all(rests)).then_some(last as f64),
        };
        clock.tick(&stretch, wanted);
        let parameter = clock.parameter;
        let beyond_rows = match rows.is_complete() {
            true => Outcome::Done,
            false => ran_dry,
        };
        // Every axis has as many rows, so the first fails before any is placed.
        for (place, axis) in group.axes.iter().enumerate() {
            let point = stretch.point(parameter.position, place);
            let by_cycles = point.ok_or(beyond_rows)?.by_time(parameter);
            group.tracks[axis].place(Pose {
                origin: columns[place].origin,
                state: State {
                    position: by_cycles.position,
                    velocity: by_cycles.velocity / group.period,
                    acceleration: by_cycles.acceleration / (group.period * group.period),
                },
            });
        }
        let row = (parameter.position as usize).min(last);
        self.cue = rows.knot(row, 0).map_or(self.cue, |knot| knot.cue);
        if self.cue.pauses > group.pauses_ended {
            // The curve rests here, and will go on as it began.
            rows.drop_first(row);
            self.stage = Stage::Break(0);
            return Ok(None);
        }
        let is_over = (stretch.rests_from).is_some_and(|end| parameter.position >= end);
        let has_stopped = self.stopping.is_some() && clock.stands();
        rows.drop_first(clock.rewind());
        self.stage = Stage::OnCurve(clock);
        Ok((is_over || has_stopped).then_some(Outcome::Done))
    }
}

impl Motion for Follow {
    fn advance(&mut self, group: &mut Group<'_>) -> Ending {
        match &mut self.stage {
            Stage::Approach(line) => {
                if line.advance(group).is_some() {
                    self.stage = Stage::Break(BREAK_CYCLES);
                }
                return None;
            }
            Stage::Break(cycles @ 1..) => {
                *cycles -= 1;
                return None;
            }
            Stage::Break(0) | Stage::OnCurve(_) => {}
        }
        self.stopping = self.stopping.map(|cycles| cycles + 1.0);
        let step = match self.stopping {
            Some(cycles) if cycles > STOP_PATIENCE * self.stop_cycles + SPARE_ROWS => {
                Err(Outcome::Stopped)
            }
            _ => self.step(group),
        };
        group.rows.played = self.cue;
        let outcome = match step {
            Ok(ending) => {
                ending.inspect(|_| group.each(|track| track.rest_at(track.position())))?
            }
            Err(outcome) => {
                group.brake_straight_on();
                group.play();
                outcome
            }
        };
        Some(self.stopping.map_or(outcome, |_| Outcome::Stopped))
    }

    fn plan(&mut self, group: &mut Group<'_>) {
        let mut longest = 0.0_f64;
        group.each(|track| longest = longest.max(track.limits.bounds().longest_stop()));
        self.stop_cycles = longest / group.period;
        if let Stage::Approach(line) = &mut self.stage {
            line.plan(group);
        }
    }

    fn stop(&mut self, group: &mut Group<'_>) -> Ending {
        if let Stage::Approach(line) = &mut self.stage {
            return line.stop(group);
        }
        let width = group.axes.len();
        let reserve = self.reserve(group.rows.capacity(width));
        let is_enough = |rows: Rows<'_>| rows.is_complete() || rows.count() as f64 >= reserve;
        let stays_on_curve = match (self.stage, self.source) {
            (Stage::OnCurve(_), Source::Path { .. }) => true,
            (Stage::OnCurve(_), Source::Stream) => {
                self.stopping.is_some() || group.rows.peek(width).is_some_and(is_enough)
            }
            _ => false,
        };
        if stays_on_curve {
            self.stopping.get_or_insert(0.0);
            return None;
        }
        group.brake_straight_on();
        Some(Outcome::Stopped)
    }

    fn yields(&self) -> bool {
        false
    }
}
