//! From the worst following error to P180 and P181.

use serde_json::{Map, Value, json};

use super::Subject;
use crate::drive::opendrive::{COUNTS_PER_TURN, Interpolation};
use crate::motion::Counts;

pub const DEFAULT_MARGIN: f64 = 2.0;
const WORD: i64 = 1 << 16;
/// P181 ends at 16383.
const GREATEST: i64 = 16384 * WORD - 1;

/// P180 and P181 for a limit.
pub(super) fn words(limit: Counts) -> (i64, i64) {
    (limit.0 % WORD, limit.0 / WORD)
}

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub counts: Counts,
    /// The worst error that was seen, in counts.
    pub peak: f64,
    margin: f64,
    /// In counts: error that the drive can see, and no test shows.
    unseen: f64,
}

impl Limit {
    /// `speed` is the highest that the limit has to allow, in turns a second.
    pub(super) fn new(subject: &Subject, peak: f64, speed: f64, margin: f64) -> Self {
        let Subject { period, plan, .. } = subject;
        let late = subject
            .settings
            .sync_tolerance()
            .as_secs_f64()
            .min(period / 4.0);
        // The drive checks between the SYNCs too, where a straight line cuts the curve.
        let chord = match subject.settings.interpolation {
            Interpolation::Linear => plan.limits.acceleration * period * period / 8.0,
            _ => 0.0,
        };
        let unseen = ((speed * late + chord) * COUNTS_PER_TURN)
            .max(plan.standstill.0 as f64)
            .ceil();
        Self {
            counts: Counts(((peak * margin).max(peak + unseen).ceil() as i64).min(GREATEST)),
            peak,
            margin,
            unseen,
        }
    }

    pub(super) fn sentence(&self, subject: &Subject) -> String {
        let (p180, p181) = words(self.counts);
        let worst = subject.counts_and_length(self.peak);
        let margin = match self.peak * self.margin >= self.peak + self.unseen {
            true => format!("{} times the worst error, which was {worst}", self.margin),
            false => format!(
                "the worst error, which was {worst}, plus {} counts for what no test shows, such as a SYNC that is late by P183",
                self.unseen
            ),
        };
        let limit = subject.counts_and_length(self.counts.0 as f64);
        format!("P180 = {p180}, P181 = {p181}: a limit of {limit}. That is {margin}.")
    }

    pub(super) fn file_lines(&self) -> [String; 2] {
        let (p180, p181) = words(self.counts);
        [format!("p180 = {p180}"), format!("p181 = {p181}")]
    }

    pub(super) fn warning(&self, subject: &Subject) -> Option<String> {
        let own = subject.own_limit().filter(|&own| own < self.counts)?;
        Some(format!(
            "max_following_error in the machine file is {}, below this limit, so the master would stop the axis first",
            subject.length(own.0 as f64)
        ))
    }

    /// The keys that every tuning has. They are part of the command's output.
    pub(super) fn document(&self, subject: &Subject, p38: Option<f64>) -> Map<String, Value> {
        let (p180, p181) = words(self.counts);
        let pairs = [
            ("ok", json!(true)),
            ("axis", json!(subject.axis.name)),
            ("unit", json!(subject.axis.unit)),
            ("p38", json!(p38)),
            ("p180", json!(p180)),
            ("p181", json!(p181)),
            ("limit_counts", json!(self.counts.0)),
            ("limit", json!(subject.units(self.counts.0 as f64))),
            ("peak_following_error_counts", json!(self.peak as i64)),
            ("peak_following_error", json!(subject.units(self.peak))),
        ];
        pairs
            .map(|(key, value)| (key.to_owned(), value))
            .into_iter()
            .collect()
    }
}
