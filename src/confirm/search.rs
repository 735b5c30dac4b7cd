//! One slow search of the drive's own, and what its count did. Lengths are turns.

use std::time::Duration;

use super::subject::{ACCELERATION, Setup, Subject, TOP_SPEED};
use super::trial::{self, Operator};
use crate::api::AxisState;
use crate::base::{Cause, Result, lock};
use crate::canopen::Emergency;
use crate::drive::opendrive::{Alarm, COUNTS_PER_TURN};
use crate::ds402::State;
use crate::master::{AxisView, Phase};

/// The most that a search goes in one cycle.
const STEP: f64 = 0.004;
/// A step of the count beyond this is no motion, even after a few lost samples.
pub const JUMP: f64 = 0.03;
/// After this way the switch is not waited for any longer.
const LONGEST_WAY: f64 = 15.0;
/// As d50 has it.
const FOLLOWING_ERROR: u8 = 1;
const LOOK_EVERY: Duration = Duration::from_millis(40);

/// What a simulated search meets, where a hand would work a real one's switch.
#[derive(Clone, Copy)]
pub enum Meets {
    HomeSwitch,
    LimitSwitch,
}

pub struct Search {
    pub method: i8,
    pub offset: f64,
    pub meets: Meets,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Homed,
    /// It had shown enough, and was stopped.
    Cut,
    NoSwitch,
    FollowingError,
    LimitSwitch,
}

/// The drive's count in each cycle of a search, as it came.
pub struct Track {
    pub counts: Vec<f64>,
    /// The first cycle in which the drive has left "operation enabled".
    left_at: Option<usize>,
}

pub fn speed(subject: &Subject<'_>) -> f64 {
    TOP_SPEED.min(STEP / subject.period().as_secs_f64())
}

impl Search {
    pub fn direction(&self) -> f64 {
        if self.method == 12 { -1.0 } else { 1.0 }
    }

    /// Searches until the end, or until the track is `enough`. An alarm that ends it is reset.
    pub fn run(
        &self,
        subject: &Subject<'_>,
        operator: &mut dyn Operator,
        enough: impl Fn(&Track) -> bool,
    ) -> Result<(End, Track)> {
        let (Self { method, offset, .. }, speed) = (self, speed(subject));
        let span = |from: f64, to: f64| {
            let [from, to] = [from, to].map(|turns| turns * self.direction());
            Some([from.min(to), from.max(to)])
        };
        let setup = Setup {
            // With `keeps_count = false` the master leaves it to us to look at the count.
            keys: format!(
                "homing = {{ method = {method}, offset = {offset}, speed = {speed}, zero_speed = {speed}, \
                 acceleration = {ACCELERATION}, keeps_count = false, time_limit = 86400 }}"
            ),
            switches: match self.meets {
                Meets::HomeSwitch => [span(0.15, 50.0), None],
                Meets::LimitSwitch => [None, span(-50.0, 0.25)],
            },
            ..Setup::default()
        };
        let (end, tape) = trial::run(subject, &setup, operator, |machine, tape| {
            machine.enable(&[])?;
            let deadline = machine.remote().time() + Duration::from_secs_f64(LONGEST_WAY / speed);
            let mut search = || {
                machine.start_homing(&[])?;
                let end = loop {
                    machine.sleep(LOOK_EVERY)?;
                    if machine.axis(&subject.axis.name)?.state != AxisState::Homing {
                        machine.wait(&[])?;
                        return machine.sleep(LOOK_EVERY * 5).map(|()| End::Homed);
                    } else if enough(&Track::of(&lock(tape).cycles)) {
                        break End::Cut;
                    } else if machine.remote().time() > deadline {
                        break End::NoSwitch;
                    }
                };
                machine.stop(&[]).map(|()| end)
            };
            let end = match search() {
                Err(error) if matches!(error.cause(), Cause::Alarm { .. }) => {
                    machine.sleep(LOOK_EVERY)?;
                    let emergency = lock(tape)
                        .last_emergency
                        .as_ref()
                        .and_then(Emergency::parse);
                    match emergency.and_then(|it| Alarm::from(it).d50()) {
                        Some(FOLLOWING_ERROR) => End::FollowingError,
                        _ => return Err(error),
                    }
                }
                Err(error) if error.cause() == Cause::LimitSwitch => End::LimitSwitch,
                end => return end,
            };
            machine.reset().map(|()| end)
        })?;
        Ok((end, Track::of(&tape.cycles)))
    }
}

impl Track {
    fn of(cycles: &[AxisView]) -> Self {
        let search = cycles.iter().skip_while(|view| view.phase != Phase::Homing);
        let has_left = |view: &AxisView| view.status.state() != State::OperationEnabled;
        let count = |view: &AxisView| f64::from(view.position.wire()) / COUNTS_PER_TURN;
        Self {
            left_at: search.clone().position(has_left),
            counts: search.map(count).collect(),
        }
    }

    fn steps(&self) -> impl Iterator<Item = f64> {
        self.counts.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The count before and after its first jump.
    pub fn jump(&self) -> Option<(f64, f64)> {
        let at = self.steps().position(|step| step.abs() > JUMP)?;
        Some((self.counts[at], self.counts[at + 1]))
    }

    pub fn last(&self) -> f64 {
        self.counts.last().copied().unwrap_or(0.0)
    }

    /// How far the shaft has come back from the farthest that it went in `direction`, if it went.
    pub fn way_back(&self, direction: f64) -> f64 {
        let ways = self
            .counts
            .iter()
            .map(|count| (count - self.counts[0]) * direction);
        let (farthest, last) = ways.fold((0.0, 0.0), |(most, _), way| (way.max(most), way));
        if farthest > JUMP {
            farthest - last
        } else {
            0.0
        }
    }

    /// The way of a cycle at the search's steady speed.
    pub fn steady_step(&self) -> Option<f64> {
        let steps = || self.steps().map(f64::abs).filter(|step| *step <= JUMP);
        let mut sorted: Vec<f64> = steps().collect();
        sorted.sort_by(f64::total_cmp);
        // The fastest few are overshoot, or follow a lost sample.
        let fast = *sorted.get(sorted.len() * 3 / 4)?;
        let steady: Vec<f64> = steps()
            .filter(|step| (step / fast - 1.0).abs() < 0.25)
            .collect();
        // Its ends are the ramps.
        let middle = &steady[steady.len() / 4..steady.len() * 3 / 4];
        (middle.len() >= 10).then(|| middle.iter().sum::<f64>() / middle.len() as f64)
    }

    /// The farthest that the shaft strayed once the drive had left its search.
    pub fn way_after_leaving(&self) -> Option<f64> {
        let after = &self.counts[self.left_at?..];
        let ways = after.iter().map(|count| (count - after[0]).abs());
        ways.reduce(f64::max)
    }
}
