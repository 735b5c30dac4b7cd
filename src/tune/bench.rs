//! The test moves.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::course::{fast_stroke, stroke};
use super::settings::{GAIN, Settings};
use super::tape::{Sample, Tape};
use super::{Course, Operator, Subject, Trial};
use crate::api::Machine;
use crate::base::lock;
use crate::base::{Error, Result};
use crate::drive::opendrive::Parameter;
use crate::master::AxisPlan;
use crate::motion::{Counts, Limits};

const POLL: Duration = Duration::from_millis(20);
/// In seconds: a test ends when the error has been small for the first, or after the second.
const CALM_TIME: f64 = 0.2;
const LONGEST_REST: f64 = 1.0;
/// Reversals in step with the axis's own ringing.
const SHAKES: usize = 6;

/// An enabled axis under test. Dropped, in a panic too, it is disabled and gets its values back.
pub(super) struct Bench<'a> {
    pub machine: &'a mut Machine,
    pub operator: &'a mut dyn Operator,
    pub subject: &'a Subject,
    pub course: Course,
    pub settings: Settings,
    pub tape: &'a Arc<Mutex<Tape>>,
    /// What the master works by at present.
    pub plan: AxisPlan,
    /// Where the last move went.
    pub target: Counts,
}

impl Bench<'_> {
    pub fn set(&mut self, values: &[(Parameter, f64)]) -> Result<()> {
        self.settings.set(self.machine, self.operator, values)
    }

    pub fn undo(&mut self, parameter: Parameter) -> Result<()> {
        self.settings.undo(self.machine, self.operator, parameter)
    }

    /// Sets the following-error limit, in the drive and in the master, along with `others`.
    pub fn set_limit(&mut self, limit: Counts, others: &[(Parameter, f64)]) -> Result<()> {
        self.plan.max_following_error = limit;
        self.set(&[others, &self.settings.limit_values(limit)].concat())
    }

    /// Switches the axis on, and brings it gently to the start of the course.
    pub fn begin(&mut self) -> Result<()> {
        let name = self.subject.axis.name.as_str();
        self.machine.adjust(self.subject.servo, self.plan)?;
        self.machine.excuse_from_homing(name);
        self.machine.enable(&[name])?;
        if self.course.homes_first {
            self.machine.home(&[name])?;
        }
        self.go_to_start()
    }

    pub fn go_to_start(&mut self) -> Result<()> {
        let low = self.course.low;
        self.record(self.course.gentle_limits(self.subject), |bench| {
            bench.go(low)
        })
        .map(drop)
    }

    /// Brings the axis to rest and switches it off, whatever has gone before.
    pub fn end(&mut self) -> Result<()> {
        self.machine.disable(&[&self.subject.axis.name])
    }

    /// The slow move on which gains are compared.
    pub fn gentle(&mut self) -> Result<Trial> {
        let length = self.course.gentle_stroke(self.subject);
        self.one_move(self.course.gentle_limits(self.subject), length)
    }

    /// Away from the start of the course, or back to it.
    pub fn one_move(&mut self, limits: Limits, length: Counts) -> Result<Trial> {
        let Course { low, high, .. } = self.course;
        let target = if self.target == low {
            high.min(low + length)
        } else {
            low
        };
        self.record(limits, |bench| bench.go(target))
    }

    /// The hardest that `limits` allow: long and short moves, reversals at full speed and at full
    /// acceleration, and reversals in step with ringing of `hertz`.
    pub fn workout(&mut self, limits: Limits, hertz: Option<f64>) -> Result<Trial> {
        let Course { low, high, .. } = self.course;
        let far = high.min(low + fast_stroke(&limits));
        let reach = (far - low).min(stroke(&limits, 0.0));
        let ramp = reach.0 as f64 / limits.counts_per_turn / limits.velocity;
        let swing = limits.acceleration / limits.jerk;
        self.record(limits, |bench| {
            for length in [far - low, Counts(reach.0 / 3), Counts(reach.0 / 20)] {
                bench.go(low + length)?;
                bench.go(low)?;
            }
            for (seconds, reversals) in [(ramp, 1), (2.0 * swing.min(ramp / 2.0), 3)] {
                bench.reverse(far, seconds, reversals)?;
            }
            hertz.map_or(Ok(()), |hertz| bench.reverse(far, 0.5 / hertz, SHAKES))
        })
    }

    /// Sets out for `far`, turns round every so many `seconds`, and ends at the start.
    fn reverse(&mut self, far: Counts, seconds: f64, reversals: usize) -> Result<()> {
        // A command takes a cycle of its own.
        let wait = Duration::from_secs_f64((seconds - self.subject.period).max(0.0));
        let low = self.course.low;
        for target in [far, low].into_iter().cycle().take(reversals) {
            self.aim(target)?;
            self.machine.sleep(wait)?;
        }
        self.go(low)
    }

    fn aim(&mut self, target: Counts) -> Result<()> {
        let axis = &self.subject.axis;
        self.target = target;
        self.machine
            .start_move_to(&[(&axis.name, axis.scale.units(target))])
    }

    /// Moves, and waits for calm. The master's own wait would hide how long a low gain creeps.
    fn go(&mut self, target: Counts) -> Result<()> {
        self.aim(target)?;
        let band = self.plan.standstill.0 as f64;
        let has_arrived = |sample: &&Sample| sample.reference == target && sample.velocity == 0.0;
        let (calm, longest) = (
            self.subject.cycles(CALM_TIME),
            self.subject.cycles(LONGEST_REST),
        );
        let begun = lock(self.tape).samples.as_ref().map_or(0, Vec::len);
        loop {
            self.machine.sleep(POLL)?;
            let tape = lock(self.tape);
            let samples = tape.samples.as_deref().unwrap_or_default();
            let rest = || samples[begun..].iter().rev().take_while(has_arrived);
            let still = rest().take_while(|sample| sample.error.abs() <= band);
            if still.count() >= calm || rest().count() >= longest {
                return Ok(());
            }
        }
    }

    fn record(
        &mut self,
        limits: Limits,
        moves: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Trial> {
        self.plan.limits = limits;
        self.machine.adjust(self.subject.servo, self.plan)?;
        lock(self.tape).samples = Some(Vec::new());
        let outcome = moves(self);
        let mut tape = lock(self.tape);
        let samples = tape.samples.take().unwrap_or_default();
        outcome?;
        if tape.has_gap {
            return Err(Error::machine(
                "this PC was too busy to take down every cycle of a test move; close other programs, and tune again",
            ));
        }
        let gain = self.settings.present(GAIN).unwrap_or_default();
        Ok(Trial::new(
            gain,
            samples,
            self.plan.delay_cycles,
            self.subject.period,
        ))
    }

    /// Disables the axis, and gives it back whatever has not been kept.
    pub fn leave(&mut self) -> Result<()> {
        // A fault or a stop that this repeats has been told already.
        let _ = self.end();
        let news = self.settings.put_back(self.machine)?;
        news.iter().for_each(|news| self.operator.tell(news));
        Ok(())
    }
}

impl Drop for Bench<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let _ = self.leave();
        }
    }
}
