//! What a tuning found.

use super::course::Course;
use super::limit::Limit;
use super::margins::Margins;
use super::operator::Keep;
use super::response::Response;
use super::search::{Choice, Method};
use super::stages::Shortfall;
use super::subject::{Subject, rounded};
use super::trial::{Figures, Trial};

pub struct Tuning {
    pub subject: Subject,
    pub course: Course,
    /// The one by which the gain was found.
    pub method: Method,
    /// Nothing if no sweep was asked for.
    pub response: Option<Response>,
    /// The slow move at each gain that was tried, by rising gain.
    pub steps: Vec<Figures>,
    /// Nothing for a drive whose gain is not the tuner's to set.
    pub choice: Option<Choice>,
    /// In cycles.
    pub delay: Option<f64>,
    /// The `delay_cycles` by which the errors were measured.
    pub(super) delay_cycles: usize,
    /// The share of the axis's acceleration and jerk for which the limit holds, if not all.
    pub(super) shortfall: Option<(f64, Shortfall)>,
    /// P184.
    pub start_up_time: Option<f64>,
    pub limit: Limit,
    /// In counts: how far the shaft gave way when the power came on.
    pub(super) sag: f64,
    /// In seconds, where the machine file's is too short.
    pub settle_time: Option<f64>,
    pub original_gain: Option<f64>,
    /// In counts.
    pub original_limit: Option<f64>,
    /// The slow move at the drive's own gain if that was run, else at the first.
    pub before: Trial,
    pub after: Trial,
    /// Whether `after` errs more than `before`, beyond the scatter of such a move.
    pub(super) is_worse: bool,
    /// The hardest moves, with the recommended values.
    pub verification: Trial,
    pub(super) keep: Keep,
}

impl Tuning {
    /// The position gain that the results hold for, if it is known.
    pub fn gain(&self) -> Option<f64> {
        self.choice
            .map(|choice| choice.gain)
            .or(self.subject.stated_gain)
    }

    /// Nothing without a gain, or without a sweep that is good enough.
    pub fn margins(&self) -> Option<Margins> {
        let response = self
            .response
            .as_ref()
            .filter(|_| self.method == Method::Sweep)?;
        Some(response.margins(self.gain()?))
    }

    /// Whether the drive's own gain was safe to run, so that `before` is of it.
    pub fn ran_as_found(&self) -> bool {
        self.original_gain == Some(self.before.gain)
    }

    /// `max_acceleration` and `max_jerk`, where the file's are too high.
    pub fn lower_limits(&self) -> Option<(f64, f64)> {
        let (share, _) = self.shortfall?;
        let (limits, scale) = (self.subject.plan.limits, self.subject.axis.scale);
        let lowered = |turns| rounded(scale.units_of_turns(turns) * share, 6);
        Some((lowered(limits.acceleration), lowered(limits.jerk)))
    }

    pub(super) fn other_delay(&self) -> Option<usize> {
        Some(self.delay_cycles).filter(|&delay| delay != self.subject.plan.delay_cycles)
    }

    /// For the axis's table in the machine file.
    pub fn file_lines(&self) -> Vec<String> {
        let mut lines =
            Vec::from_iter(self.choice.map(|choice| format!("p38 = {:?}", choice.gain)));
        lines.extend(self.limit.file_lines(&self.subject));
        lines.extend(
            self.settle_time
                .map(|time| format!("settle_time = {time:?}")),
        );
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
}
