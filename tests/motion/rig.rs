//! A planner whose every cycle is held to the limits, by finite differences of its output.

use std::time::Duration;

use syncaxis::internal::motion::{
    AxisIndex, AxisSet, Counts, Failure, Limits, Outcome, Planner, Reference, Refusal, RowWriter,
    Scale, SetPoint, Source, StreamAxis, Target,
};

pub const PERIOD: Duration = Duration::from_millis(2);
pub const TURN: f64 = 65536.0;
pub const LIMITS: Limits = Limits {
    velocity: 20.0,
    acceleration: 200.0,
    jerk: 4000.0,
    travel: None,
    counts_per_turn: TURN,
};
pub const IN_TURNS: Scale = Scale {
    counts_per_turn: TURN,
    units_per_turn: 1.0,
};

pub fn turns(turns: f64) -> Counts {
    Counts((turns * TURN).round() as i64)
}

pub fn travelling(low: f64, high: f64) -> Limits {
    Limits {
        travel: Some((turns(low), turns(high))),
        ..LIMITS
    }
}

pub fn targets(ends: &[(usize, Counts)]) -> Vec<Target> {
    let target = |&(axis, end): &(usize, Counts)| Target::at_full_speed(AxisIndex(axis), end);
    ends.iter().map(target).collect()
}

pub struct Rig {
    pub planner: Planner,
    pub rows: RowWriter,
    pub limits: Vec<Limits>,
    pub period: Duration,
    /// Per axis the last four references, oldest first.
    history: Vec<[Reference; 4]>,
    /// Cycles for which the velocity may still be a stream's estimate.
    estimated: u32,
}

impl Rig {
    pub fn new(limits: &[Limits]) -> Self {
        Self::with_period(PERIOD, limits)
    }

    pub fn with_period(period: Duration, limits: &[Limits]) -> Self {
        let (planner, rows) = Planner::new(period, limits);
        Self {
            planner,
            rows,
            limits: limits.to_vec(),
            period,
            history: vec![Default::default(); limits.len()],
            estimated: 0,
        }
    }

    pub fn seed(&mut self, axis: usize, position: Counts) {
        self.planner.seed(AxisIndex(axis), position);
        self.history[axis] = [self.planner.reference(AxisIndex(axis)); 4];
    }

    pub fn position(&self, axis: usize) -> Counts {
        self.planner.reference(AxisIndex(axis)).position
    }

    pub fn velocity(&self, axis: usize) -> f64 {
        self.planner.reference(AxisIndex(axis)).velocity
    }

    pub fn stream_axis(&self, axis: usize) -> StreamAxis {
        let limits = self.limits[axis];
        StreamAxis {
            name: ["x", "y", "z", "w"][axis].into(),
            unit: "turns".into(),
            scale: Scale {
                counts_per_turn: limits.counts_per_turn,
                units_per_turn: 1.0,
            },
            limits,
            start: self.position(axis),
        }
    }

    pub fn move_to(&mut self, ends: &[(usize, Counts)]) -> Result<(), Refusal> {
        self.planner.move_to(&targets(ends))
    }

    pub fn jog(&mut self, axis: usize, velocity: f64) -> Result<(), Refusal> {
        self.planner.jog(AxisIndex(axis), velocity, Duration::MAX)
    }

    /// From where the axes rest.
    pub fn follow(&mut self, axes: AxisSet, source: Source) -> Result<(), Refusal> {
        let start = Vec::from_iter(axes.iter().map(|axis| (axis.0, self.position(axis.0))));
        self.planner.clear_rows()?;
        self.planner.follow(&targets(&start), source)
    }

    pub fn target(&self, axis: usize) -> Counts {
        self.planner.target(AxisIndex(axis))
    }

    pub fn moves(&self, axis: usize) -> bool {
        self.planner.is_moving(AxisIndex(axis))
    }

    pub fn is_moving(&self) -> bool {
        (0..self.limits.len()).any(|axis| self.moves(axis))
    }

    pub fn step(&mut self) {
        self.estimated = self.estimated.saturating_sub(1);
        if !self.planner.following().0.is_empty() {
            self.estimated = 4;
        }
        self.planner.advance();
        for axis in 0..self.limits.len() {
            self.history[axis].rotate_left(1);
            self.history[axis][3] = self.planner.reference(AxisIndex(axis));
            self.judge(axis);
            let ending = self.planner.ending(AxisIndex(axis));
            assert!(
                !matches!(ending, Some(Outcome::Failed(Failure::Guard(_)))),
                "{ending:?}"
            );
        }
    }

    pub fn step_with(&mut self, sample: &[SetPoint]) {
        let is_start = self.rows.waiting(sample.len()) == 0;
        self.rows.push(sample, 0);
        if !is_start {
            self.step();
        }
    }

    pub fn run(&mut self, cycles: usize) {
        (0..cycles).for_each(|_| self.step());
    }

    /// Runs until every axis rests, and gives the seconds that took.
    pub fn settle(&mut self) -> f64 {
        let mut cycles = 0;
        while self.is_moving() {
            self.step();
            cycles += 1;
            assert!(cycles < 10_000_000, "the axes never came to rest");
        }
        (self.period * cycles).as_secs_f64()
    }

    fn judge(&self, axis: usize) {
        let (limits, past) = (self.limits[axis], self.history[axis]);
        let dt = self.period.as_secs_f64();
        let within = |what: &str, value: f64, limit: f64, rounding: f64| {
            assert!(
                value.abs() <= limit * (1.0 + 1e-5) + rounding,
                "axis {axis}: {what} {value} over {limit}: {past:?} {limits:?}"
            );
        };
        let count = limits.counts_per_turn.recip();
        let step = |n: usize| (past[n + 1].position - past[n].position).0 as f64 * count;
        let [first, second, third] = [step(0), step(1), step(2)];
        let most_jerk = limits.jerk * dt.powi(3);
        within("step", third, limits.velocity * dt, count);
        let bend = third - second;
        within("bend", bend, limits.acceleration * dt * dt, 2.0 * count);
        within("jerk", bend - (second - first), most_jerk, 4.0 * count);

        let [_, old, last, now] = past.map(|reference| reference.velocity);
        within("velocity", now, limits.velocity, 0.0);
        let mismatch = third - f64::midpoint(last, now) * dt;
        if self.estimated > 0 {
            within("mismatch", mismatch, most_jerk / 2.0, count);
        } else {
            within("mismatch", mismatch, most_jerk / 12.0, count);
            let noise = limits.velocity * 1e-8;
            within("speed-up", now - last, limits.acceleration * dt, noise);
            within("speed jerk", now - 2.0 * last + old, most_jerk / dt, noise);
        }

        if let Some((low, high)) = limits.travel {
            let [_, _, last, now] = past.map(|reference| reference.position);
            let allowed = low.min(last)..=high.max(last);
            assert!(
                allowed.contains(&now),
                "axis {axis} left travel: {past:?} {limits:?}"
            );
        }
    }
}

/// The straight line of a move.
pub struct Line {
    /// Axis, start and target.
    pub ends: Vec<(usize, Counts, Counts)>,
}

impl Line {
    pub fn from_here(rig: &Rig, targets: &[(usize, Counts)]) -> Self {
        let ends = targets
            .iter()
            .map(|&(axis, to)| (axis, rig.position(axis), to));
        Self {
            ends: ends.collect(),
        }
    }

    pub fn assert_holds(&self, rig: &Rig) {
        let longest = self
            .ends
            .iter()
            .max_by_key(|(_, from, to)| (*to - *from).0.abs());
        let &(pivot, from, to) = longest.unwrap();
        let share = (rig.position(pivot) - from).0 as f64 / ((to - from).0 as f64 + 1e-300);
        for &(axis, from, to) in &self.ends {
            let beside = (rig.position(axis) - from).0 as f64 - share * (to - from).0 as f64;
            assert!(beside.abs() <= 1.05, "axis {axis} is {beside} off its line");
        }
    }
}
