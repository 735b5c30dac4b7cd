//! What a tuning found, in words and as JSON.

use serde_json::{Value, json};

use super::search::{Choice, RECOMMENDED_SHARE, Reason};
use super::stages::Shortfall;
use super::subject::rounded;
use super::{Course, Figures, Keep, Limit, Subject, Trial};

/// In cycles. A delay further than this from a whole number is worth a word.
const ODD_DELAY: f64 = 0.25;
/// A loop that bears no more gain than this needs longer to settle than the master waits.
const SLACK_GAIN: f64 = 6.0;

pub struct Tuning {
    pub subject: Subject,
    pub course: Course,
    /// The slow move at each gain that was tried.
    pub steps: Vec<Figures>,
    pub choice: Choice,
    /// In cycles.
    pub delay: Option<f64>,
    /// The share of the axis's acceleration and jerk for which the limit holds, if not all.
    pub(super) shortfall: Option<(f64, Shortfall)>,
    /// P184.
    pub start_up_time: Option<f64>,
    pub limit: Limit,
    pub original_gain: Option<f64>,
    /// In counts.
    pub original_limit: Option<f64>,
    /// The slow move.
    pub before: Trial,
    pub after: Trial,
    /// The hardest moves, with the recommended values.
    pub verification: Trial,
    pub(super) keep: Keep,
}

impl Tuning {
    /// `max_acceleration` and `max_jerk`, where the file's are too high.
    pub fn lower_limits(&self) -> Option<(f64, f64)> {
        let (share, _) = self.shortfall?;
        let (limits, scale) = (self.subject.plan.limits, self.subject.axis.scale);
        let lowered = |turns| rounded(scale.units_of_turns(turns) * share, 6);
        Some((lowered(limits.acceleration), lowered(limits.jerk)))
    }

    fn other_delay(&self) -> Option<usize> {
        Some(self.delay?.round() as usize).filter(|&delay| delay != self.subject.plan.delay_cycles)
    }

    /// Each result with its reason.
    pub fn findings(&self) -> Vec<String> {
        let subject = &self.subject;
        let delay = match self.delay {
            Some(delay) => format!(
                "Delay from reference to feedback: {delay:.2} cycles ({:.2} ms).",
                delay * subject.period * 1e3
            ),
            None => format!(
                "The delay could not be measured, for the error did not come to rest at constant speed; delay_cycles = {} was used.",
                subject.plan.delay_cycles
            ),
        };
        let start_up_time = match self.start_up_time {
            Some(time) => format!("P184 = {time}: this start-up time, in ms, left the least error while braking."),
            None if subject.has_torque_feed_forward() => {
                "P184 could not be estimated, and stays as it was: no value clearly lessened the error while braking.".into()
            }
            None => "P184 was not estimated: it acts, and shows, only with interpolation = \"cubic-torque\" (C93=2).".into(),
        };
        let verified = format!(
            "Verified: with these values the hardest moves did not trip, and erred by at most {}.",
            subject.counts_and_length(self.verification.peak())
        );
        vec![
            delay,
            self.gain_finding(),
            self.limit.sentence(subject),
            start_up_time,
            verified,
        ]
    }

    fn gain_finding(&self) -> String {
        let Choice {
            gain,
            reason,
            unstable_at,
        } = self.choice;
        let highest = self.steps.last().map_or(gain, |step| step.gain);
        let why = match (reason, unstable_at) {
            (Reason::Ringing, Some(edge)) => format!(
                "{:.0}% of {}, the gain at which the ringing would no longer die away. The search stopped at {highest}",
                RECOMMENDED_SHARE * 100.0,
                rounded(edge, 3)
            ),
            (Reason::GrowingError, _) => {
                format!("the error was growing at {highest}, so the search stopped and backed off")
            }
            _ => {
                "the drive's maximum. Neither ringing nor the error grew enough to stop short of it"
                    .into()
            }
        };
        format!("P38 = {gain}: {why}.")
    }

    pub fn warnings(&self) -> Vec<String> {
        let subject = &self.subject;
        let mut warnings = Vec::new();
        if let Some((_, cause)) = self.shortfall {
            let (cause, mend) = match cause {
                Shortfall::Torque => (
                    "the motor cannot keep up with the limits in the machine file",
                    "",
                ),
                Shortfall::Window => (
                    "at the limits in the machine file the error would come too near to what stops the test",
                    "; a stiffer speed loop (P31, P32) or a wider window may allow more",
                ),
            };
            warnings.push(format!(
                "{cause}. P180 and P181 hold only with the lower max_acceleration and max_jerk that are given here{mend}"
            ));
        }
        let speed = self.verification.top_speed();
        if speed < 0.95 * subject.plan.limits.velocity {
            warnings.push(format!(
                "the window let the axis reach only {}, and faster moves may trip this limit; tune in a wider window, or from a recording",
                subject.speed(speed)
            ));
        }
        if let Some(delay) = self.other_delay() {
            warnings.push(format!(
                "the machine file has delay_cycles = {}; unless that becomes {delay}, the master sees an error that is not there, and stops the axis",
                subject.plan.delay_cycles
            ));
        }
        if self
            .delay
            .is_some_and(|delay| (delay - delay.round()).abs() > ODD_DELAY)
        {
            warnings.push("the delay is not a whole number of cycles; the rest counts as following error, and widens the limit".into());
        }
        if self.choice.gain < SLACK_GAIN {
            warnings.push(
                "the speed loop is too soft for this load, so the axis settles slowly and may fault at the end of a move; \
                 stiffen it (P31, P32), and tune again"
                    .into(),
            );
        }
        if self.ignores_gain() {
            warnings
                .push("the error was the same at every gain; check that P38 really changed".into());
        }
        warnings.extend(self.limit.warning(subject));
        warnings
    }

    fn ignores_gain(&self) -> bool {
        let first = self.steps[0].rms;
        let is_alike = |step: &Figures| (step.rms - first).abs() <= 0.02 * first;
        self.choice.reason == Reason::Maximum && self.steps.iter().all(is_alike)
    }

    /// For the axis's table in the machine file.
    pub fn file_lines(&self) -> Vec<String> {
        let mut lines = vec![format!("p38 = {:?}", self.choice.gain)];
        lines.extend(self.limit.file_lines());
        lines.extend(self.start_up_time.map(|time| format!("p184 = {time}")));
        lines.extend(
            self.other_delay()
                .map(|delay| format!("delay_cycles = {delay}")),
        );
        if let Some((acceleration, jerk)) = self.lower_limits() {
            lines.extend([
                format!("max_acceleration = {acceleration:?}"),
                format!("max_jerk = {jerk:?}"),
            ]);
        }
        lines
    }

    /// What the drive has now.
    pub fn fate(&self) -> &'static str {
        match self.keep {
            _ if self.subject.is_simulated => "The drive was simulated, and keeps nothing.",
            Keep::Nothing => {
                "The new values were not kept: set them on the keypad or with `syncaxis param`, or tune with --store."
            }
            Keep::UntilPowerOff => {
                "The drive has the new values until it is switched off; C63 = 1 stores them."
            }
            Keep::Stored => "The drive has stored the new values.",
        }
    }

    /// The keys are part of the command's output.
    pub fn to_json(&self) -> Value {
        let step = |step: &Figures| {
            json!({
                "p38": step.gain,
                "peak_counts": step.peak,
                "rms_counts": step.rms,
                "overshoot_counts": step.overshoot,
                "settling_s": step.settling,
                "ringing_hz": step.ringing.map(|ringing| ringing.hertz()),
                "decay_per_s": step.ringing.map(|ringing| ringing.decay),
            })
        };
        let mut document = Value::from(self.limit.document(&self.subject, Some(self.choice.gain)));
        document["p184"] = json!(self.start_up_time.map(|time| time as u32));
        document["delay_cycles"] = json!(self.delay.map(|delay| delay.round() as u32));
        document["stopped_by"] = json!(self.choice.reason);
        document["steps"] = self.steps.iter().map(step).collect();
        document["applied"] = json!(self.keep != Keep::Nothing);
        document["stored"] = json!(self.keep == Keep::Stored);
        document["machine_file_lines"] = json!(self.file_lines());
        document["warnings"] = json!(self.warnings());
        document
    }
}
