//! From the worst following error to the drive's limit: P180 and P181, or 6065h and 6066h.

use serde_json::{Map, Value, json};

use super::subject::{Setting, Subject};
use crate::motion::Counts;

pub const DEFAULT_MARGIN: f64 = 2.0;
/// In seconds: how late a SYNC is taken to be at a drive that sets no bound.
const LATE_SYNC: f64 = 250e-6;
const WORD: i64 = 1 << 16;
/// P181 ends at 16383.
const GREATEST: i64 = 16384 * WORD - 1;
/// 6066h lets an excess pass for this many cycles, as the master's own watch does.
const TIME_OUT_CYCLES: f64 = 3.0;

/// P180 and P181 for a limit.
pub(super) fn words(limit: Counts) -> (i64, i64) {
    (limit.0 % WORD, limit.0 / WORD)
}

fn time_out_ms(subject: &Subject) -> f64 {
    (TIME_OUT_CYCLES * subject.period * 1e3 - 1e-6).ceil()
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
            .opendrive()
            .map(|settings| settings.sync_tolerance().as_secs_f64());
        let late = late.unwrap_or(LATE_SYNC).min(period / 4.0);
        // The drive checks between the SYNCs too, where a straight line cuts the curve.
        let chord = match subject.draws_cubics() {
            false => plan.limits.acceleration * period * period / 8.0,
            true => 0.0,
        };
        let unseen = ((speed * late + chord) * plan.limits.counts_per_turn)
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
                "the worst error, which was {worst}, plus {} counts for what no test shows, such as a late SYNC",
                self.unseen
            ),
        };
        let limit = subject.counts_and_length(self.counts.0 as f64);
        let values = match subject.opendrive() {
            Some(_) => vec![format!("P180 = {p180}"), format!("P181 = {p181}")],
            None => Vec::from_iter(
                self.objects(subject)
                    .map(|(object, value)| format!("{object} = {value}")),
            ),
        };
        match values.is_empty() {
            true => format!("A limit of {limit}. That is {margin}."),
            false => format!(
                "{}: a limit of {limit}. That is {margin}.",
                values.join(", ")
            ),
        }
    }

    /// 6066h with its value in ms, if the drive has it.
    pub(super) fn time_out(&self, subject: &Subject) -> Vec<(Setting, f64)> {
        Vec::from_iter(
            subject
                .time_out
                .map(|object| (object, time_out_ms(subject))),
        )
    }

    fn objects(&self, subject: &Subject) -> impl Iterator<Item = (Setting, f64)> {
        let window = subject.window.map(|object| (object, self.counts.0 as f64));
        window.into_iter().chain(self.time_out(subject))
    }

    pub(super) fn file_lines(&self, subject: &Subject) -> Vec<String> {
        let (p180, p181) = words(self.counts);
        let write = |(setting, value)| match setting {
            Setting::Object { index, .. } => {
                Some(format!("{{ index = {index:#06X}, value = {value} }}"))
            }
            Setting::Keypad(_) => None,
        };
        let writes = Vec::from_iter(self.objects(subject).filter_map(write));
        match (subject.opendrive(), subject.window) {
            (Some(_), _) => vec![format!("p180 = {p180}"), format!("p181 = {p181}")],
            (None, Some(_)) => vec![format!("sdo = [{}]", writes.join(", "))],
            (None, None) => vec![format!(
                "max_following_error = {:?}",
                subject.axis.rounded(self.counts)
            )],
        }
    }

    pub(super) fn warnings(&self, subject: &Subject) -> Vec<String> {
        let own = subject.own_limit().filter(|&own| own < self.counts);
        let own = own.map(|own| format!(
            "max_following_error in the machine file is {}, below this limit, so the master would stop the axis first",
            subject.length(own.0 as f64)
        ));
        let lack = match (subject.opendrive(), subject.window, subject.time_out) {
            (None, None, _) => Some(
                "the drive's EDS has no 6065h to write, so only the master can watch this limit"
                    .into(),
            ),
            (None, _, None) => Some(format!(
                "the drive's EDS has no 6066h to write; if the drive has such a time-out elsewhere, make it {} ms",
                time_out_ms(subject)
            )),
            _ => None,
        };
        own.into_iter().chain(lack).collect()
    }

    /// The keys that every tuning has. They are part of the command's output.
    pub(super) fn document(&self, subject: &Subject, p38: Option<f64>) -> Map<String, Value> {
        let (p180, p181) = subject.opendrive().map(|_| words(self.counts)).unzip();
        let is_standard = subject.opendrive().is_none();
        let pairs = [
            ("ok", json!(true)),
            ("axis", json!(subject.axis.name)),
            ("unit", json!(subject.axis.unit)),
            ("p38", json!(p38)),
            ("p180", json!(p180)),
            ("p181", json!(p181)),
            (
                "following_error_window",
                json!(is_standard.then_some(self.counts.0)),
            ),
            (
                "following_error_time_out_ms",
                json!(is_standard.then_some(time_out_ms(subject) as u32)),
            ),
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
