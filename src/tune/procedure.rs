//! A tuning from its first move to its last.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::bench::Bench;
use super::course::softened;
use super::search::FIRST_GAIN;
use super::settings::{GAIN, START_UP_TIME, Settings};
use super::stages::Gains;
use super::subject::rounded;
use super::tape::Tape;
use super::{Course, DEFAULT_MARGIN, Limit, Operator, Subject, Trial, Tuning};
use crate::api::Machine;
use crate::base::{Error, ErrorKind, Result};
use crate::runtime::Observer;

/// What becomes of the recommended values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    Nothing,
    UntilPowerOff,
    Stored,
}

pub struct Tuner {
    pub subject: Subject,
    /// The limit is at least this many times the worst error.
    pub margin: f64,
    pub keep: Keep,
    tape: Arc<Mutex<Tape>>,
}

impl Tuner {
    pub fn new(subject: Subject) -> Self {
        let tape = Tape::new(
            subject.servo.0,
            Duration::from_nanos((subject.period * 1e9).round() as u64),
        );
        Self {
            subject,
            margin: DEFAULT_MARGIN,
            keep: Keep::Nothing,
            tape: Arc::new(Mutex::new(tape)),
        }
    }

    /// The machine has to be started with this.
    pub fn observer(&self) -> Box<dyn Observer> {
        Box::new(Arc::clone(&self.tape))
    }

    /// Moves the axis. It ends disabled, and with its original values unless the new are kept.
    pub fn run(
        &self,
        machine: &mut Machine,
        course: Course,
        operator: &mut dyn Operator,
    ) -> Result<Tuning> {
        let subject = &self.subject;
        let mut bench = Bench {
            settings: Settings::read(machine, subject, operator)?,
            machine,
            operator,
            subject,
            course,
            tape: &self.tape,
            plan: subject.plan,
            target: course.low,
        };
        let outcome = self
            .measure(&mut bench)
            .and_then(|tuning| self.conclude(&mut bench).map(|()| tuning));
        match (outcome, bench.leave()) {
            (Err(error), Err(also)) => Err(Error::machine(format_args!("{error}\nAlso, {also}"))),
            (outcome, left) => left.and(outcome),
        }
    }

    fn measure(&self, bench: &mut Bench<'_>) -> Result<Tuning> {
        let subject = &self.subject;
        let has_torque = subject.has_torque_feed_forward();
        // Feed-forward would leave the loop too little to answer to.
        let start = [(GAIN, FIRST_GAIN), (START_UP_TIME, 0.0)];
        bench.set_limit(bench.course.guard, &start[..1 + usize::from(has_torque)])?;
        bench.begin()?;
        let gains = during(bench, "slow", Bench::search_gain)?;
        let (gain, hertz) = (
            gains.choice.gain,
            gains.steps.last().and_then(|step| step.ringing),
        );
        let hertz = hertz.map(|ringing| ringing.hertz());
        let mut before = during(bench, "slow", |bench| as_found(bench, &gains))?;
        bench.set(&[(GAIN, gain)])?;
        let chosen = during(bench, "slow", Bench::gentle)?;
        let delay = bench.adopt_delay(&chosen).or(gains.delay);
        before.realign(bench.plan.delay_cycles);
        bench.go_to_start()?;

        bench.operator.tell(&format!(
            "With P38 = {gain}, working up to the axis's limits."
        ));
        let shortfall = during(bench, "fast", |bench| {
            bench.climb(chosen.peak(), hertz.is_some())
        })?;
        let share = shortfall.map_or(1.0, |(share, _)| rounded(share, 2));
        let limits = softened(subject.plan.limits, share);
        let mut start_up_time = None;
        if has_torque {
            bench.operator.tell("Looking for P184.");
            start_up_time = during(bench, "fast", |bench| bench.find_start_up_time(limits))?;
            if start_up_time.is_none() {
                bench.undo(START_UP_TIME)?;
            }
        }
        bench.operator.tell("Looking for the worst error.");
        let hardest = during(bench, "fast", |bench| bench.workout(limits, hertz))?;
        let limit = Limit::new(subject, hardest.peak(), hardest.top_speed(), self.margin);

        bench.operator.tell("Verifying with the new values.");
        // The guard keeps the axis in its window, and whatever passes it passes a wider limit.
        bench.set_limit(limit.counts.min(bench.course.guard), &[])?;
        let verification = during(bench, "verifying", |bench| bench.workout(limits, hertz))?;
        let after = during(bench, "verifying", Bench::gentle)?;
        during(bench, "verifying", Bench::go_to_start)?;
        bench.end()?;
        if self.keep != Keep::Nothing {
            bench.set_limit(limit.counts, &[])?;
        }
        Ok(Tuning {
            subject: subject.clone(),
            course: bench.course,
            steps: gains.steps,
            choice: gains.choice,
            delay,
            shortfall: shortfall.map(|(_, cause)| (share, cause)),
            start_up_time,
            limit,
            original_gain: bench.settings.original(GAIN),
            original_limit: bench.settings.original_limit(),
            before,
            after,
            verification,
            keep: self.keep,
        })
    }

    fn conclude(&self, bench: &mut Bench<'_>) -> Result<()> {
        match self.keep {
            Keep::Nothing => return Ok(()),
            Keep::UntilPowerOff => {}
            Keep::Stored if self.subject.objects.is_none() => bench
                .operator
                .instruct("set C63 = 1, which stores the values")?,
            Keep::Stored => bench.machine.store_parameters(&self.subject.axis.name)?,
        }
        bench.settings.keep();
        Ok(())
    }
}

/// The slow move with the drive's own values where those are known to be safe, else at the first gain.
fn as_found(bench: &mut Bench<'_>, gains: &Gains) -> Result<Trial> {
    let (first, highest) = (&gains.trials[0], gains.steps[gains.steps.len() - 1].gain);
    // With less gain than the first, friction can hold the shaft back much further.
    let has_room = first.peak() * 8.0 < bench.course.guard.0 as f64;
    let is_safe = |gain: &f64| *gain <= highest && (*gain >= first.gain || has_room);
    let Some(gain) = bench.settings.original(GAIN).filter(is_safe) else {
        return Ok(first.clone());
    };
    bench.set(&[(GAIN, gain)])?;
    bench.gentle()
}

/// Says of a fault what the axis was doing.
fn during<'a, T>(
    bench: &mut Bench<'a>,
    kind: &str,
    stage: impl FnOnce(&mut Bench<'a>) -> Result<T>,
) -> Result<T> {
    stage(bench).map_err(|error| match error.kind() {
        ErrorKind::Machine => error.within(format_args!(
            "in a {kind} move, with P38 = {} and a following-error limit of {}",
            bench.settings.present(GAIN).unwrap_or_default(),
            bench
                .subject
                .length(bench.plan.max_following_error.0 as f64)
        )),
        _ => error,
    })
}
