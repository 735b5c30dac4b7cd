//! HdrHistogram's interval log, which its viewers and libraries read.

use std::io::{self, Write};
use std::time::Duration;

use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};

use super::Histogram;

pub struct LogEntry {
    /// Without commas or spaces.
    pub tag: String,
    pub since_epoch: Duration,
    pub length: Duration,
    pub histogram: Histogram,
}

pub fn write_histogram_log(mut out: impl Write, entries: &[LogEntry]) -> io::Result<()> {
    let mut serializer = V2DeflateSerializer::new();
    let mut log = IntervalLogWriterBuilder::new()
        .add_comment("[Histogram log format version 1.3]")
        .add_comment("Values are in nanoseconds; each line's maximum is in milliseconds.")
        .with_max_value_divisor(1e6)
        .begin_log_with(&mut out, &mut serializer)?;
    entries.iter().try_for_each(|entry| {
        let (counts, tag) = (entry.histogram.counts(), Tag::new(&entry.tag));
        log.write_histogram(counts, entry.since_epoch, entry.length, tag)
            .map_err(|error| io::Error::other(error.to_string()))
    })
}
