//! The test moves.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::course::{Course, Start, fast_stroke, stroke};
use super::operator::Operator;
use super::settings::{GAIN, Settings};
use super::spectrum::Spectra;
use super::subject::{Setting, Subject};
use super::sweep::{Sweep, Wobble};
use super::tape::{Sample, Tape};
use super::trial::Trial;
use crate::api::Machine;
use crate::base::lock;
use crate::base::{Error, Result};
use crate::master::{AxisPlan, MAX_DELAY_CYCLES};
use crate::motion::{Counts, Limits};

const POLL: Duration = Duration::from_millis(20);
/// In seconds: a test ends when the error has been small for the first, or after the second.
const CALM_TIME: f64 = 0.2;
const LONGEST_REST: f64 = 1.0;
/// Reversals in step with the axis's own ringing.
const SHAKES: usize = 6;
const SAGGING_TIME: Duration = Duration::from_secs(1);
const STREAM_LEAD: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(10);
/// In turns.
const LOOSE_STANDSTILL: f64 = 0.02;

/// An enabled axis under test. Dropped, in a panic too, it is disabled and gets its values back.
pub(super) struct Bench<'a> {
    pub machine: &'a mut Machine,
    pub operator: &'a mut dyn Operator,
    pub subject: &'a Subject,
    pub course: Course,
    pub settings: Settings<'a>,
    pub tape: &'a Arc<Mutex<Tape>>,
    /// What the master works by at present.
    pub plan: AxisPlan,
    /// Where the last move went.
    pub target: Counts,
    /// In cycles, as last measured.
    pub delay: Option<f64>,
}

fn too_busy() -> Error {
    Error::machine(
        "this PC was too busy to take down every cycle of a test move; close other programs, and tune again",
    )
}

impl Bench<'_> {
    pub fn set(&mut self, values: &[(Setting, f64)]) -> Result<()> {
        self.settings.set(self.machine, self.operator, values)
    }

    /// The position gain at present, or 0 if it is not known.
    pub fn gain(&self) -> f64 {
        self.settings
            .present(GAIN)
            .or(self.subject.stated_gain)
            .unwrap_or(0.0)
    }

    /// A drive other than an OPEN DRIVE keeps its own.
    pub fn set_gain(&mut self, gain: f64) -> Result<()> {
        self.subject
            .opendrive()
            .map_or(Ok(()), |_| self.set(&[(GAIN, gain)]))
    }

    /// Has the master line feedback up by this many cycles, if they can be a delay.
    pub fn adopt_delay(&mut self, measured: Option<f64>) {
        let Some(delay) = measured.filter(|delay| delay.round() >= 0.0) else {
            return;
        };
        let cycles = delay.round() as usize;
        match self.subject.opendrive() {
            Some(_) if cycles > MAX_DELAY_CYCLES => return,
            Some(_) => self.plan.delay_cycles = cycles,
            // More may be the lag of the drive's own loop, which it counts as following error.
            None => self.plan.delay_cycles = cycles.min(self.subject.plan.delay_cycles),
        }
        self.delay = Some(delay);
    }

    /// Sets the following-error limit, in the drive and in the master, along with `others`.
    pub fn set_limit(&mut self, limit: Counts, others: &[(Setting, f64)]) -> Result<()> {
        self.plan.max_following_error = limit;
        self.set(&[others, &self.settings.limit_values(limit)].concat())
    }

    /// Switches the axis on, and brings it gently to the start of the course. Gives the counts by
    /// which it gave way as the power came on.
    pub fn begin(&mut self) -> Result<f64> {
        let name = self.subject.axis.name.as_str();
        self.machine.excuse_from_homing(name);
        let samples = self.take_down(self.plan.limits, |bench| {
            bench.machine.sleep(POLL)?;
            bench.machine.enable(&[name])?;
            bench.machine.sleep(SAGGING_TIME)
        })?;
        let sags = samples
            .iter()
            .map(|sample| (sample.position - samples[0].position).0.abs());
        if self.course.start == Start::AfterHoming {
            self.machine.home(&[name])?;
        }
        // At a test's gain the axis may ring for longer than the master would wait.
        let calm = self
            .subject
            .counts(LOOSE_STANDSTILL)
            .min(Counts(self.course.guard.0 / 8));
        self.plan.settle_time = self.plan.settle_time.max(PATIENCE);
        self.plan.standstill = self.plan.standstill.max(calm);
        self.plan.position_window = self.plan.position_window.max(self.course.guard);
        self.go_to_start()?;
        Ok(sags.max().unwrap_or(0) as f64)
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

    /// The slow move on which gains are compared: the way back from a reversal. From rest it would
    /// find friction loaded one way or the other, by chance.
    pub fn gentle(&mut self) -> Result<Trial> {
        let Course {
            low,
            high,
            gentle_speed,
            ..
        } = self.course;
        let far = high.min(low + self.course.gentle_stroke(self.subject));
        let seconds = self.subject.turns(far - low) / gentle_speed;
        let limits = self.course.gentle_limits(self.subject);
        let mut samples = self.take_down(limits, |bench| bench.reverse(far, seconds, 1))?;
        let turn = samples.iter().position(|sample| sample.velocity < 0.0);
        samples.drain(..turn.unwrap_or(0));
        Ok(Trial::new(
            self.gain(),
            samples,
            self.plan.delay_cycles,
            self.subject.period,
        ))
    }

    /// From the start of the course, and back to it.
    pub fn sweep(&mut self, wobble: Wobble) -> Result<Spectra> {
        let (
            subject,
            Course {
                low,
                high,
                gentle_speed,
                ..
            },
        ) = (self.subject, self.course);
        let (axis, limits) = (&subject.axis, subject.plan.limits);
        let sweep = Sweep::new(
            wobble,
            &limits,
            gentle_speed,
            subject.turns(high - low),
            subject.period,
        );
        self.machine.wait(&[&axis.name])?;
        let samples = self.take_down(limits, |bench| {
            let mut stream = bench.machine.stream(&[&axis.name], STREAM_LEAD)?;
            let start = stream.start()[0];
            for &turns in &sweep.positions {
                stream.push(&[start + axis.scale.units_of_turns(turns)])?;
            }
            stream.finish()?;
            bench.go(low)
        })?;
        Spectra::of(
            &samples,
            &sweep,
            subject,
            self.gain(),
            self.plan.delay_cycles,
        )
        .ok_or_else(too_busy)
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
            let shaking = hertz.map(Self::shaking);
            shaking.map_or(Ok(()), |(seconds, reversals)| {
                bench.reverse(far, seconds, reversals)
            })
        })
    }

    /// The seconds and the number of reversals that are in step with ringing of `hertz`.
    pub fn shaking(hertz: f64) -> (f64, usize) {
        (0.5 / hertz, SHAKES)
    }

    /// Sets out for `far`, turns round every so many `seconds`, and ends at the start.
    pub fn reverse(&mut self, far: Counts, seconds: f64, reversals: usize) -> Result<()> {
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
        let band = self.subject.plan.standstill.0 as f64;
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

    pub fn take_down(
        &mut self,
        limits: Limits,
        moves: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<Sample>> {
        self.plan.limits = limits;
        self.machine.adjust(self.subject.servo, self.plan)?;
        lock(self.tape).samples = Some(Vec::new());
        let outcome = moves(self);
        let mut tape = lock(self.tape);
        let samples = tape.samples.take().unwrap_or_default();
        outcome?;
        match tape.has_gap {
            true => Err(too_busy()),
            false => Ok(samples),
        }
    }

    fn record(
        &mut self,
        limits: Limits,
        moves: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Trial> {
        let samples = self.take_down(limits, moves)?;
        Ok(Trial::new(
            self.gain(),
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
