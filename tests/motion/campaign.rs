//! Seeded random commands. `MOTION_SEEDS=100000` makes it a long campaign.

use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::motion::{
    AxisIndex, AxisSet, Counts, Limits, Refusal, Source, StreamCheck,
};

use crate::rig::{Line, Rig};

const AXES: usize = 4;
/// These stream close to the velocity limit, so far from zero that `f64` is coarse.
const RARE_SEEDS: [u64; 4] = [103_716, 139_597, 153_087, 154_824];

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

fn signed(rng: &mut Rng, low: f64, high: f64) -> f64 {
    between(rng, low, high) * if rng.bool() { 1.0 } else { -1.0 }
}

struct Campaign {
    rng: Rng,
    rig: Rig,
    homes: [Counts; AXES],
    /// Where each axis has to end, if it is on a move.
    targets: [Option<(Counts, AxisSet)>; AXES],
    line: Option<Line>,
}

impl Campaign {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let homes = [0, rng.i64(-9..9) << 31, rng.i64(-9..9) << 40, 0].map(Counts);
        let limits = homes.map(|home| {
            // The fine resolution leaves rounding no room to hide a broken limit.
            let counts_per_turn = [4000.0, 65536.0, 2f64.powi(30)][rng.usize(..3)];
            let velocity = between(&mut rng, 2.0, 50.0);
            let acceleration = velocity / between(&mut rng, 1e-3, 0.5);
            let mut reach = || Counts((between(&mut rng, 0.01, 5.0) * counts_per_turn) as i64);
            let travel = (home - reach(), home + reach());
            Limits {
                velocity,
                acceleration,
                jerk: acceleration / between(&mut rng, 1e-4, 0.5),
                travel: (rng.u8(..4) > 0).then_some(travel),
                counts_per_turn,
            }
        });
        let period = Duration::from_micros([1000, 2000, 10_000][rng.usize(..3)]);
        let mut rig = Rig::with_period(period, &limits);
        for (axis, home) in homes.into_iter().enumerate() {
            let outside = limits[axis].travel.filter(|_| rng.u8(..8) == 0);
            rig.seed(
                axis,
                outside.map_or(home, |(low, high)| high + (high - low)),
            );
        }
        Self {
            rng,
            rig,
            homes,
            targets: [None; AXES],
            line: None,
        }
    }

    fn some_axes(&mut self) -> AxisSet {
        let mut axes: AxisSet = AxisIndex::below(AXES).filter(|_| self.rng.bool()).collect();
        axes.insert(AxisIndex(self.rng.usize(..AXES)));
        axes
    }

    fn forget_moves_of(&mut self, axes: AxisSet) {
        for target in &mut self.targets {
            target.take_if(|(_, group)| !(*group & axes).is_empty());
        }
    }

    fn forget_line_of(&mut self, axes: AxisSet) {
        let touched = |line: &mut Line| line.ends.iter().any(|end| axes.contains(AxisIndex(end.0)));
        self.line.take_if(touched);
    }

    fn some_target(&mut self, axis: usize) -> Counts {
        let limits = self.rig.limits[axis];
        let offset = Counts((signed(&mut self.rng, 1e-5, 5.0) * limits.counts_per_turn) as i64);
        let wish = match self.rng.u8(..8) {
            0 => self.rig.target(axis),
            1 | 2 => self.rig.position(axis) + offset,
            3 => self.homes[axis] + offset,
            _ => {
                self.homes[axis]
                    + Counts((self.rng.i64(-3..=3) as f64 * limits.counts_per_turn) as i64)
            }
        };
        limits
            .travel
            .map_or(wish, |(low, high)| wish.clamp(low, high))
    }

    fn start_move(&mut self) {
        let axes = self.some_axes();
        let targets = Vec::from_iter(
            axes.iter()
                .map(|AxisIndex(axis)| (axis, self.some_target(axis))),
        );
        self.forget_moves_of(axes);
        self.forget_line_of(axes);
        if !axes.iter().any(|AxisIndex(axis)| self.rig.moves(axis)) {
            self.line = Some(Line::from_here(&self.rig, &targets));
        }
        self.rig.move_to(&targets).unwrap();
        for (axis, target) in targets {
            self.targets[axis] = Some((target, axes));
        }
    }

    fn jog(&mut self) {
        let axis = self.rng.usize(..AXES);
        let share = signed(&mut self.rng, 0.05, 2.0).clamp(-1.0, 1.0);
        match self.rig.jog(axis, share * self.rig.limits[axis].velocity) {
            Ok(()) => {
                self.forget_moves_of(AxisSet::one(AxisIndex(axis)));
                self.forget_line_of(AxisSet::one(AxisIndex(axis)));
            }
            Err(refusal) => {
                assert_eq!(refusal, Refusal::BeyondTravel(AxisIndex(axis)));
                assert!(self.rig.position(axis) > self.rig.limits[axis].travel.unwrap().1);
            }
        }
    }

    fn stop(&mut self, axes: AxisSet) {
        self.rig.planner.stop(axes);
        self.forget_moves_of(axes);
    }

    fn settle_in_stop_time(&mut self) {
        let allowed = self.rig.limits.iter().map(Limits::stop_time).max().unwrap();
        assert!(self.rig.settle() <= (allowed + self.rig.period).as_secs_f64());
    }

    /// Streams a random jerk until the guard objects or the source runs dry.
    fn stream(&mut self) {
        self.stop(AxisSet::first(AXES));
        self.settle_in_stop_time();
        self.line = None;
        self.rig.planner.set_feed(1.0);
        let axes = self.some_axes();
        let watched = Vec::from_iter(
            axes.iter()
                .map(|AxisIndex(axis)| self.rig.stream_axis(axis)),
        );
        let mut guard = StreamCheck::new(self.rig.period, &watched);
        self.rig.follow(axes, Source::Stream).unwrap();
        let dt = self.rig.period.as_secs_f64();
        let mut states = vec![[0.0; 4]; watched.len()];
        for _ in 0..self.rng.usize(..400) {
            let row = Vec::from_iter(states.iter_mut().zip(&watched).map(|(state, axis)| {
                if self.rng.u8(..10) == 0 {
                    let most = axis.limits.jerk.min(axis.limits.acceleration / dt / 20.0);
                    state[3] = signed(&mut self.rng, 0.01, 1.0) * most;
                }
                (0..3).rev().for_each(|n| state[n] += state[n + 1] * dt);
                axis.scale.units(axis.start) + state[0]
            }));
            let Ok(sample) = guard.push(&row) else { break };
            self.rig.step_with(sample);
            assert_eq!(self.rig.planner.following().0, axes);
        }
        self.rig.rows.end();
        self.rig.run(2);
    }

    fn run(&mut self) {
        for _ in 0..40 {
            match self.rng.u8(..20) {
                0..10 => self.start_move(),
                10..13 => self.jog(),
                13..17 => {
                    (self.rig.planner).set_feed([0.0, 0.1, 0.5, 1.0, 1.0][self.rng.usize(..5)])
                }
                17..19 => {
                    let axes = self.some_axes();
                    self.stop(axes);
                }
                _ => self.stream(),
            }
            for _ in 0..between(&mut self.rng, 0.5, 400.0) as usize {
                self.rig.step();
                self.line
                    .iter()
                    .for_each(|line| line.assert_holds(&self.rig));
            }
        }
        let aimless = (0..AXES).filter(|&axis| self.targets[axis].is_none());
        self.rig.planner.stop(aimless.map(AxisIndex).collect());
        self.rig.planner.set_feed(1.0);
        self.rig.settle();
        for (axis, target) in self.targets.into_iter().enumerate() {
            assert!(target.is_none_or(|(target, _)| target == self.rig.position(axis)));
            assert_eq!(self.rig.velocity(axis), 0.0);
        }
    }
}

#[test]
fn random_commands_keep_every_limit_and_end_on_the_count() {
    let seeds = std::env::var("MOTION_SEEDS").map_or(150, |seeds| seeds.parse().unwrap());
    let fails = |&seed: &u64| std::panic::catch_unwind(|| Campaign::new(seed).run()).is_err();
    let failed = Vec::from_iter((0..seeds).chain(RARE_SEEDS).filter(fails));
    assert!(failed.is_empty(), "seeds {failed:?}");
}
