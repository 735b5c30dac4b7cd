//! Holds a finished run to the master's promises. It knows nothing of CAN or of the master's inside.

pub mod action;
pub mod curve;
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
    record.axes.iter_mut().for_each(zeros::work_out);
    let motions = motion::of(record);
    let broken = rules::ALL
        .iter()
        .filter_map(|(name, rule)| Some((*name, rule(record, &motions).err()?)));
    broken.min_by_key(|(_, complaint)| complaint.at)
}
