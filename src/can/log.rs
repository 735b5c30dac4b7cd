//! The text logs of `candump`.

use std::io::{self, Write};
use std::time::Duration;

use super::Frame;

/// Writes one line as `candump -L` does, for `canplayer` and Wireshark to read.
pub fn write_log_line(
    out: &mut impl Write,
    since_epoch: Duration,
    interface: &str,
    frame: &Frame,
) -> io::Result<()> {
    let (seconds, micros) = (since_epoch.as_secs(), since_epoch.subsec_micros());
    writeln!(out, "({seconds:010}.{micros:06}) {interface} {frame}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_written_as_candump_writes_it() {
        let mut out = Vec::new();
        let frame = Frame::new(0x181, &[0x37, 0x02]);
        write_log_line(&mut out, Duration::from_micros(12_000_034), "can0", &frame).unwrap();
        assert_eq!(out, b"(0000000012.000034) can0 181#3702\n");
    }
}
