//! A tuning from its first move to its last.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::bench::Bench;
use super::course::{Course, softened};
use super::limit::{DEFAULT_MARGIN, Limit};
use super::operator::{Keep, Operator};
use super::outcome::Tuning;
use super::response::Response;
use super::search::{Choice, FIRST_GAIN, Method};
use super::settings::{GAIN, START_UP_TIME, Settings};
use super::steps::Steps;
use super::subject::{Subject, rounded};
use super::tape::Tape;
use crate::api::Machine;
use crate::base::{Error, ErrorKind, Result};
use crate::motion::Limits;
use crate::runtime::Observer;

/// An axis whose slow move errs by this share of the guard may reach the guard when it is shaken.
const SOFT: f64 = 0.02;

pub struct Tuner {
    pub subject: Subject,
    /// The limit is at least this many times the worst error.
    pub margin: f64,
    pub keep: Keep,
    /// The one to try first.
    pub method: Method,
    tape: Arc<Mutex<Tape>>,
}

/// What the slow moves have shown.
struct Gains {
    steps: Steps,
    method: Method,
    response: Option<Response>,
    choice: Option<Choice>,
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
            method: Method::Sweep,
            tape: Arc::new(Mutex::new(tape)),
        }
    }

    /// The machine has to be started with this.
    pub fn observer(&self) -> Box<dyn Observer> {
        Box::new(Arc::clone(&self.tape))
    }

    /// Moves the axis. It ends disabled, and with its original values unless the new are kept.
    ///
    /// # Errors
    ///
    /// A fault or a stop on the way, or an axis that no gain suits.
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
            delay: None,
        };
        let outcome = self
            .measure(&mut bench)
            .and_then(|tuning| self.conclude(&mut bench, tuning.limit).map(|()| tuning));
        match (outcome, bench.leave()) {
            (Err(error), Err(also)) => Err(Error::machine(format_args!("{error}\nAlso, {also}"))),
            (outcome, left) => left.and(outcome),
        }
    }

    fn measure(&self, bench: &mut Bench<'_>) -> Result<Tuning> {
        let subject = &self.subject;
        let mut start = Vec::from_iter(subject.opendrive().map(|_| (GAIN, FIRST_GAIN)));
        // Feed-forward would leave the loop too little to answer to.
        start.extend(
            subject
                .has_torque_feed_forward()
                .then_some((START_UP_TIME, 0.0)),
        );
        bench.set_limit(bench.course.guard, &start)?;
        let sag = bench.begin()?;
        let first_gain = bench.gain();
        let mut gains = during(bench, "slow", |bench| self.find_gain(bench))?;
        let (gain, steps) = (bench.gain(), gains.steps.figures(bench));
        let original_gain = bench.settings.original(GAIN);
        let own = original_gain.filter(|&own| gains.steps.at(own).is_some());
        let before_gain = own.unwrap_or(first_gain);
        let slow = |gain| {
            gains
                .steps
                .at(gain)
                .cloned()
                .expect("each of these gains has been run")
        };
        let (before, after) = (slow(before_gain), slow(gain));
        let hertz = match (&gains.response, gains.method) {
            (Some(response), Method::Sweep) => response.peak(gain).map(|peak| peak.hertz),
            _ => steps.last().and_then(|step| Some(step.ringing?.hertz())),
        };

        bench.operator.tell("Working up to the axis's limits.");
        let mut shortfall = during(bench, "fast", |bench| bench.climb(after.peak(), hertz))?;
        if let Some(hertz) = hertz.filter(|_| after.peak() > SOFT * bench.course.guard.0 as f64) {
            let share = shortfall.map_or(1.0, |(share, _)| share);
            shortfall = during(bench, "fast", |bench| bench.rehearse(share, hertz))?.or(shortfall);
        }
        let share = shortfall.map_or(1.0, |(share, _)| rounded(share, 2));
        let limits = softened(subject.plan.limits, share);
        let start_up_time = during(bench, "fast", |bench| {
            self.find_start_up_time(bench, limits, gains.method)
        })?;
        bench.operator.tell("Looking for the worst error.");
        let hardest = during(bench, "fast", |bench| bench.workout(limits, hertz))?;
        let peak = hardest.peak().max(after.peak()).max(sag);
        let limit = Limit::new(subject, peak, hardest.top_speed(), self.margin);

        bench.operator.tell("Verifying with the new values.");
        self.set_for_verification(bench, limit)?;
        let verification = during(bench, "verifying", |bench| bench.workout(limits, hertz))?;
        during(bench, "verifying", Bench::gentle)?;
        let settle_time = during(bench, "verifying", |bench| {
            bench.find_settle_time(limits, hertz)
        })?;
        bench.end()?;
        Ok(Tuning {
            subject: subject.clone(),
            course: bench.course,
            method: gains.method,
            is_worse: gains.steps.is_worse(gain, before_gain),
            response: gains.response,
            steps: if gains.choice.is_some() {
                steps
            } else {
                Vec::new()
            },
            choice: gains.choice,
            delay: bench.delay,
            delay_cycles: bench.plan.delay_cycles,
            shortfall: shortfall.map(|(_, cause)| (share, cause)),
            start_up_time,
            limit,
            sag,
            settle_time,
            original_gain,
            original_limit: bench.settings.original_limit(),
            before,
            after,
            verification,
            keep: self.keep,
        })
    }

    /// Leaves the gain set, and the axis at the start of the course.
    fn find_gain(&self, bench: &mut Bench<'_>) -> Result<Gains> {
        let mut steps = Steps::default();
        let first_gain = bench.gain();
        steps.take(bench, first_gain)?;
        let mut measurement = None;
        if self.method == Method::Sweep {
            bench.operator.tell("Measuring the frequency response.");
            measurement = Some(bench.measure_response()?);
        }
        let usable = measurement
            .as_mut()
            .filter(|measurement| first_gain == 0.0 || !measurement.is_poor());
        let method = if usable.is_some() {
            Method::Sweep
        } else {
            Method::Steps
        };
        let choice = match usable {
            _ if self.subject.opendrive().is_none() => None,
            Some(measurement) => Some(bench.choose_by_margins(measurement)?),
            None => {
                if self.method == Method::Sweep {
                    bench.operator.tell("The sweep is too poor to give margins, so the gain is raised step by step.");
                }
                Some(steps.search(bench)?)
            }
        };
        Ok(Gains {
            choice: choice
                .map(|choice| steps.weigh(bench, choice))
                .transpose()?,
            steps,
            method,
            response: measurement.map(|measurement| measurement.response),
        })
    }

    fn find_start_up_time(
        &self,
        bench: &mut Bench<'_>,
        limits: Limits,
        method: Method,
    ) -> Result<Option<f64>> {
        if !self.subject.has_torque_feed_forward() {
            return Ok(None);
        }
        if self.subject.is_set_by_keypad() && method == Method::Sweep {
            bench.settings.undo_with_next(START_UP_TIME);
            return Ok(None);
        }
        bench.operator.tell("Looking for P184.");
        let found = bench.find_start_up_time(limits)?;
        if found.is_none() {
            bench.settings.undo_with_next(START_UP_TIME);
            bench.set(&[])?;
        }
        Ok(found)
    }

    /// The guard keeps the axis in its window, and whatever passes it passes a wider limit.
    fn set_for_verification(&self, bench: &mut Bench<'_>, limit: Limit) -> Result<()> {
        let guarded = limit.counts.min(bench.course.guard);
        bench.plan.max_following_error = guarded;
        match (self.subject.is_set_by_keypad(), self.keep) {
            (false, _) => bench.set_limit(guarded, &limit.time_out(&self.subject)),
            // A person is sent to the keypad only once more, and nothing is stored unverified.
            (true, Keep::Stored) => Ok(()),
            (true, _) => bench.set(&bench.settings.limit_values(limit.counts)),
        }
    }

    fn conclude(&self, bench: &mut Bench<'_>, limit: Limit) -> Result<()> {
        let by_keypad = self.subject.is_set_by_keypad();
        match self.keep {
            Keep::Nothing if by_keypad => bench.operator.tell(&bench.settings.way_back()),
            Keep::Nothing => return Ok(()),
            Keep::UntilPowerOff => bench.set_limit(limit.counts, &[])?,
            Keep::Stored if by_keypad => {
                bench.settings.store_with_next();
                bench.set_limit(limit.counts, &[])?;
            }
            Keep::Stored => {
                bench.set_limit(limit.counts, &[])?;
                bench.machine.store_parameters(&self.subject.axis.name)?;
            }
        }
        bench.settings.keep();
        Ok(())
    }
}

/// Says of a fault what the axis was doing.
fn during<'a, T>(
    bench: &mut Bench<'a>,
    kind: &str,
    stage: impl FnOnce(&mut Bench<'a>) -> Result<T>,
) -> Result<T> {
    stage(bench).map_err(|error| {
        let gain = bench
            .settings
            .present(GAIN)
            .map(|gain| format!("P38 = {gain} and "));
        match error.kind() {
            ErrorKind::Machine => error.within(format_args!(
                "in a {kind} move, with {}a following-error limit of {}",
                gain.unwrap_or_default(),
                bench
                    .subject
                    .length(bench.plan.max_following_error.0 as f64)
            )),
            _ => error,
        }
    })
}
