//! Nothing that the master sends or asks for holds a SYNC up.

use crate::judge::motion::Motion;
use crate::judge::record::Record;
use crate::judge::verdict::{Complaint, Verdict};

pub fn waits_for_no_planned_frame(record: &Record, _: &[Motion<'_>]) -> Verdict {
    record.late_syncs.first().map_or(Ok(()), |&(at, seconds)| {
        Err(Complaint {
            at,
            words: format!("planned frames hold SYNC up by {:.0} us", seconds * 1e6),
        })
    })
}
