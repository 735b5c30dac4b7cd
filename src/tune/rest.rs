//! The time that the master has to allow an axis that comes to rest slowly.

use std::time::Duration;

use super::bench::Bench;
use super::course::fast_stroke;
use super::tape::Sample;
use crate::base::{Result, lock};
use crate::motion::Limits;

/// With more gain than this an axis is at rest long before the master's patience ends.
const BRISK_GAIN: f64 = 15.0;
/// In seconds: for so long a shaft has to stand within its `position_window`.
const STILL_TIME: f64 = 0.3;
const LONGEST_WAIT: f64 = 20.0;
const POLL: Duration = Duration::from_millis(250);
/// Other work sets the axis ringing more than these moves do, and stiction has it hunt by chance.
const RESERVE: f64 = 3.0;

impl Bench<'_> {
    /// In seconds, if the machine file's is too short. The other tests run with a loose
    /// `standstill`, and so cannot show that.
    pub fn find_settle_time(&mut self, limits: Limits, hertz: Option<f64>) -> Result<Option<f64>> {
        if !(f64::MIN_POSITIVE..BRISK_GAIN).contains(&self.gain()) {
            return Ok(None);
        }
        let far = (self.course.high).min(self.course.low + fast_stroke(&limits));
        let ramp = (limits.velocity / limits.acceleration, 1);
        let mut longest = 0.0_f64;
        for (seconds, reversals) in [ramp].into_iter().chain(hertz.map(Self::shaking)) {
            self.take_down(limits, |bench| {
                bench.reverse(far, seconds, reversals)?;
                longest = longest.max(bench.await_rest()?);
                Ok(())
            })?;
        }
        let needed = (RESERVE * longest).ceil();
        Ok((needed > self.subject.plan.settle_time.as_secs_f64()).then_some(needed))
    }

    /// Gives the seconds from the end of the reference until the shaft has stood still.
    fn await_rest(&mut self) -> Result<f64> {
        let subject = self.subject;
        let stands = |span: &[Sample]| {
            span.iter().all(|sample| {
                (sample.position - span[0].position).0.abs() <= subject.plan.standstill.0 / 2
                    && sample.error.abs() <= subject.plan.position_window.0 as f64
            })
        };
        loop {
            self.machine.sleep(POLL)?;
            let tape = lock(self.tape);
            let samples = tape.samples.as_deref().unwrap_or_default();
            let end = samples.iter().rposition(|sample| sample.velocity != 0.0);
            let rest = &samples[end.unwrap_or(0)..];
            let still = rest.windows(subject.cycles(STILL_TIME)).position(stands);
            match still.map(|cycles| cycles as f64 * subject.period + STILL_TIME) {
                Some(seconds) => return Ok(seconds),
                None if rest.len() >= subject.cycles(LONGEST_WAIT) => return Ok(LONGEST_WAIT),
                None => {}
            }
        }
    }
}
