//! The parameter of a curve. Feed, pause and stop change only the rate at which it runs, so the
//! axes stay on the curve.
//!
//! At a steady rate of 1 or less a curve keeps its limits. While the rate changes it may not, and
//! a curve can use its limits to the full. So a step is taken only if the rate can be steadied
//! after it within every limit, which is tried on the rows ahead; else the rate is steadied.
//!
//! Time is in periods, and the parameter in rows.

use arrayvec::ArrayVec;

use super::axis_set::MAX_AXES;
use super::profile::{Bounds, State};
use super::rows::Rows;
use super::units::{Counts, SetPoint};

/// The share of the room below a limit that a step aims to use; the curve bends within a step.
const AIM: f64 = 0.95;
/// The share by which arithmetic may take a difference past its limit, and the counts.
const SLACK: f64 = 1.0 + 1e-5;
const NOISE: f64 = 1e-6;
/// Halvings between a step that is too bold and the safe one.
const ROUNDS: usize = 6;
/// Points of the curve that one cycle may work out, which bounds its time.
const MOST_POINTS: usize = 4096;
/// A rate this near to the wanted one is it.
const EXACT: f64 = 1e-12;

/// One axis of the curve.
#[derive(Clone, Copy)]
pub struct Column {
    /// Positions are counted from here.
    pub origin: Counts,
    pub counts_per_turn: f64,
    /// In counts and periods.
    pub bounds: Bounds,
}

/// The curve as far as its rows have come.
pub struct Stretch<'a> {
    pub rows: &'a Rows<'a>,
    pub columns: &'a [Column],
    pub period: f64,
    /// The last row, if the curve rests there for ever.
    pub rests_from: Option<f64>,
}

/// A point of one axis, with its derivatives by the parameter.
#[derive(Clone, Copy)]
pub struct Point {
    pub state: State,
    jerk: f64,
}

impl Point {
    /// The same by time, with the parameter in this state.
    pub fn by_time(self, parameter: State) -> State {
        let (slope, rate) = (self.state.velocity, parameter.velocity);
        State {
            position: self.state.position,
            velocity: slope * rate,
            acceleration: self.state.acceleration * rate * rate + slope * parameter.acceleration,
        }
    }
}

impl Stretch<'_> {
    fn row(&self, row: usize, column: usize) -> Option<State> {
        let point: SetPoint = self.rows.knot(row, column)?.point;
        let column = &self.columns[column];
        let scale = column.counts_per_turn * self.period;
        Some(State {
            position: point.position.beyond(column.origin) + point.fraction,
            velocity: point.velocity * scale,
            acceleration: point.acceleration * scale * self.period,
        })
    }

    /// On the polynomial of degree five between two rows. Nothing beyond the rows.
    pub fn point(&self, parameter: f64, column: usize) -> Option<Point> {
        let parameter = self.rests_from.map_or(parameter, |end| parameter.min(end));
        let row = parameter as usize;
        let t = parameter - row as f64;
        let from = self.row(row, column)?;
        let to = (self.row(row + 1, column)).or((t == 0.0).then_some(from))?;
        let gap = to.position - from.position - from.velocity - from.acceleration / 2.0;
        let gain = to.velocity - from.velocity - from.acceleration;
        let jerk = to.acceleration - from.acceleration;
        let third = 10.0 * gap - 4.0 * gain + jerk / 2.0;
        let fourth = 7.0 * gain - 15.0 * gap - jerk;
        let fifth = 6.0 * gap - 3.0 * gain + jerk / 2.0;
        let coasted = from.after(0.0, t);
        let state = State {
            position: coasted.position + t * t * t * (third + t * (fourth + t * fifth)),
            velocity: coasted.velocity
                + t * t * (3.0 * third + t * (4.0 * fourth + t * 5.0 * fifth)),
            acceleration: coasted.acceleration
                + t * (6.0 * third + t * (12.0 * fourth + t * 20.0 * fifth)),
        };
        Some(Point { state, jerk })
    }
}

/// What the limits leave for the parameter at one point. Each range holds zero.
#[derive(Clone, Copy)]
struct Room {
    acceleration: (f64, f64),
    jerk: (f64, f64),
}

impl Room {
    const ENDLESS: Self = Self {
        acceleration: (-1.0, 1.0),
        jerk: (-1.0, 1.0),
    };

    fn narrow(&mut self, point: Point, parameter: State, bounds: Bounds) {
        let (slope, bend) = (point.state.velocity, point.state.acceleration);
        let rate = parameter.velocity;
        // What the slope can grow by in the next steps.
        let growth = 4.0 * bend.abs() + 8.0 * point.jerk.abs();
        let narrow = |range: &mut (f64, f64), used: f64, bound: f64| {
            let left = |used: f64| AIM * (bound - used).clamp(0.0, bound) / (slope.abs() + growth);
            let (down, up) = match slope.abs() > growth {
                true => (left(-used * slope.signum()), left(used * slope.signum())),
                false => (left(used.abs()), left(used.abs())),
            };
            *range = (range.0.max(-down), range.1.min(up));
        };
        let jerk = rate * (point.jerk * rate * rate + 3.0 * bend * parameter.acceleration);
        narrow(&mut self.jerk, jerk, bounds.jerk);
        let acceleration = bend * rate * rate;
        narrow(&mut self.acceleration, acceleration, bounds.acceleration);
    }

    /// The jerk that steadies the rate as soon as can be.
    fn steadying(self, parameter: State) -> f64 {
        (-parameter.acceleration).clamp(self.jerk.0, self.jerk.1)
    }

    /// The jerk that makes for `rate`. Where there is room it lands on it in two steps.
    fn making_for(self, rate: f64, parameter: State) -> f64 {
        let landing = rate - parameter.velocity - parameter.acceleration / 2.0;
        let acceleration = landing.clamp(self.acceleration.0, self.acceleration.1);
        (acceleration - parameter.acceleration).clamp(self.jerk.0, self.jerk.1)
    }
}

/// The last three positions of each axis, oldest first.
type History = ArrayVec<[f64; 3], MAX_AXES>;

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub parameter: State,
    /// The parameter two cycles and one cycle ago.
    past: [f64; 2],
    /// The rate that steadying would end at.
    steady_rate: f64,
}

impl Clock {
    /// At the first row, where the curve rests.
    pub fn new(rate: f64) -> Self {
        Self {
            parameter: State {
                velocity: rate,
                ..State::default()
            },
            past: [0.0; 2],
            steady_rate: rate,
        }
    }

    pub fn stands(&self) -> bool {
        self.parameter.is_at_rest()
    }

    /// One period on, with the rate on its way to `wanted`.
    pub fn tick(&mut self, stretch: &Stretch<'_>, wanted: f64) {
        let is_there = self.parameter.velocity == wanted && self.parameter.acceleration == 0.0;
        let jerk = match is_there {
            true => 0.0,
            false => self.choose_jerk(stretch, wanted).unwrap_or(0.0),
        };
        self.past = [self.past[1], self.parameter.position];
        let next = self.parameter.after(jerk, 1.0);
        let has_landed = (next.velocity - wanted).abs().max(next.acceleration.abs()) <= EXACT;
        self.parameter = State {
            position: next.position.max(self.parameter.position),
            velocity: if has_landed {
                wanted
            } else {
                next.velocity.clamp(0.0, 1.0)
            },
            acceleration: if has_landed { 0.0 } else { next.acceleration },
        };
    }

    /// Forgets the rows that lie behind, and says how many they are.
    pub fn rewind(&mut self) -> usize {
        let rows = self.past[0] as usize;
        self.past = self.past.map(|parameter| parameter - rows as f64);
        self.parameter.position -= rows as f64;
        rows
    }

    fn choose_jerk(&mut self, stretch: &Stretch<'_>, wanted: f64) -> Option<f64> {
        let (mut history, mut room) = (History::new(), Room::ENDLESS);
        for (place, column) in stretch.columns.iter().enumerate() {
            let position = |parameter| Some(stretch.point(parameter, place)?.state.position);
            let now = stretch.point(self.parameter.position, place)?;
            room.narrow(now, self.parameter, column.bounds);
            let [older, old] = self.past;
            history.push([position(older)?, position(old)?, now.state.position]);
        }
        let allowed = self.steady_rate.min(wanted) - EXACT..=self.steady_rate.max(wanted) + EXACT;
        let mut safe = room.steadying(self.parameter);
        let mut bold = room.making_for(wanted, self.parameter);
        let (mut tried, mut points) = (bold, MOST_POINTS);
        for _ in 0..=ROUNDS {
            let ends_at = try_step(stretch, history.clone(), self.parameter, tried, &mut points);
            match ends_at.filter(|rate| allowed.contains(rate)) {
                Some(rate) => {
                    safe = tried;
                    self.steady_rate = rate;
                }
                None => bold = tried,
            }
            if safe == bold {
                break;
            }
            tried = f64::midpoint(safe, bold);
        }
        Some(safe)
    }
}

/// Takes one step with `jerk` and steadies the rate. Gives that rate, if no limit was broken.
fn try_step(
    stretch: &Stretch<'_>,
    mut history: History,
    mut parameter: State,
    mut jerk: f64,
    points: &mut usize,
) -> Option<f64> {
    // A third difference feels a step for three cycles.
    let mut steady_cycles = 0;
    while steady_cycles < 3 {
        *points = points.checked_sub(history.len())?;
        parameter = parameter.after(jerk, 1.0);
        if !(-EXACT..=1.0 + EXACT).contains(&parameter.velocity) {
            return None;
        }
        let mut room = Room::ENDLESS;
        for (place, positions) in history.iter_mut().enumerate() {
            let point = stretch.point(parameter.position, place)?;
            let bounds = stretch.columns[place].bounds;
            let ([older, old, now], next) = (*positions, point.state.position);
            let bend = next - 2.0 * now + old;
            let twist = bend - (now - 2.0 * old + older);
            if bend.abs() > bounds.acceleration * SLACK + NOISE
                || twist.abs() > bounds.jerk * SLACK + NOISE
            {
                return None;
            }
            *positions = [old, now, next];
            room.narrow(point, parameter, bounds);
        }
        jerk = room.steadying(parameter);
        steady_cycles += usize::from(parameter.acceleration == 0.0);
    }
    Some(parameter.velocity)
}
