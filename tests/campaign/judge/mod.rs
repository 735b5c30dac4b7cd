//! Holds a finished run to the master's promises. It knows nothing of CAN or of the master's inside.

pub mod action;
pub mod curve;
pub mod fittings;
mod motion;
pub mod record;
mod rules;
pub mod story;
mod verdict;
mod zeros;

use record::Record;
pub use verdict::Complaint;

/// The earliest complaint that any rule has, with the rule's name.
pub fn judge(record: &mut Record) -> Option<(&'static str, Complaint)> {
    let names: Vec<_> = rules::ALL.iter().map(|(name, _)| *name).collect();
    judge_by(record, &names)
}

/// As [`judge`], by the named rules alone.
pub fn judge_by(record: &mut Record, names: &[&str]) -> Option<(&'static str, Complaint)> {
    let rule = |name: &&str| rules::ALL.iter().find(|rule| rule.0 == *name).expect(name);
    record.axes.iter_mut().for_each(zeros::work_out);
    let motions = motion::of(record);
    let broken = names
        .iter()
        .map(rule)
        .filter_map(|(name, rule)| Some((*name, rule(record, &motions).err()?)));
    broken.min_by_key(|(_, complaint)| complaint.at)
}
