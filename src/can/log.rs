//! The text logs of `candump`.

use std::io::{self, Write};
use std::time::Duration;

use arrayvec::ArrayVec;

use super::Frame;

/// Set in the identifier of an error frame.
const ERROR_FLAG: u32 = 0x2000_0000;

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

/// A line of `candump -L`, or of its screen output with any of `-t`, `-x` and `-a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LogLine<'a> {
    /// As written, less its brackets and padding; empty if the log has no stamps.
    pub time: &'a str,
    /// Empty if the line names none.
    pub interface: &'a str,
    pub content: Logged,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logged {
    Frame(Frame),
    /// The controller's report, with the class bits of `linux/can/error.h`.
    ErrorFrame(u32),
    /// A CAN FD frame, or one with a 29-bit identifier, which is given.
    Foreign(u32),
}

impl<'a> LogLine<'a> {
    /// `None` for a line that holds no frame.
    pub fn parse(line: &'a str) -> Option<Self> {
        let line = line.trim();
        let (time, rest) = match line.strip_prefix('(') {
            Some(stamped) => stamped.split_once(')')?,
            None => ("", line),
        };
        // Past these come only the data as text and remarks.
        let words: ArrayVec<_, 16> = rest.split_whitespace().take(16).collect();
        let is_mark = |word: &&str| word.starts_with('[') || word.contains('#');
        let mark = words.iter().position(is_mark)?;
        let (before, content) = match words[mark].split_once('#') {
            Some((id, data)) => (mark, compact(id, data)?),
            None => {
                let id = mark.checked_sub(1)?;
                (id, spaced(words[id], words[mark], &words[mark + 1..])?)
            }
        };
        let interface = words[..before].first().copied().unwrap_or_default();
        let is_stamp = |c: char| c.is_ascii_digit() || " .,:-".contains(c);
        let plausible = time.chars().all(is_stamp) && !interface.contains(char::is_control);
        // Between interface and frame there is at most the `RX - -` of `-x`.
        (plausible && matches!(before, 0 | 1 | 4)).then_some(Self {
            time: without_padding(time.trim()),
            interface,
            content,
        })
    }
}

fn without_padding(time: &str) -> &str {
    let zeros = time.bytes().take_while(|digit| *digit == b'0').count();
    &time[zeros.min(time.find('.').unwrap_or(0).saturating_sub(1))..]
}

fn hex(digits: &str) -> Option<u32> {
    let number = u32::from_str_radix(digits, 16).ok();
    number.filter(|_| !digits.starts_with('+'))
}

fn byte(digits: &str) -> Option<u8> {
    Some(hex(digits).filter(|_| digits.len() == 2)? as u8)
}

/// What the identifier makes of a line. Only a classic frame needs its `data` read.
fn classify(id: &str, is_fd: bool, data: impl FnOnce(u16) -> Option<Frame>) -> Option<Logged> {
    match (id.len(), hex(id)?) {
        (8, id) if id & ERROR_FLAG != 0 => Some(Logged::ErrorFrame(id & !ERROR_FLAG)),
        (8, id) => Some(Logged::Foreign(id)),
        (1..=3, id @ ..=0x7FF) if is_fd => Some(Logged::Foreign(id)),
        (1..=3, id @ ..=0x7FF) => data(id as u16).map(Logged::Frame),
        _ => None,
    }
}

/// `181#3702`, `701#R1`
fn compact(id: &str, data: &str) -> Option<Logged> {
    classify(id, data.starts_with('#'), |id| {
        // A length code past 8 follows an underscore, and still means 8 bytes.
        let data = data.split('_').next()?.replace('.', "");
        if let Some(dlc) = data.strip_prefix(['R', 'r']) {
            let dlc = if dlc.is_empty() { 0 } else { hex(dlc)? };
            return (dlc <= 8).then(|| Frame::remote(id, dlc as u8));
        }
        let mut bytes = ArrayVec::<u8, 8>::new();
        for start in (0..data.len()).step_by(2) {
            bytes.try_push(byte(data.get(start..start + 2)?)?).ok()?;
        }
        Some(Frame::new(id, &bytes))
    })
}

/// `181 [2] 37 02`, `701 [1] remote request`
fn spaced(id: &str, length: &str, data: &[&str]) -> Option<Logged> {
    let length = length.strip_prefix('[')?.strip_suffix(']')?;
    classify(id, length.len() == 2, |id| {
        let length = length.parse::<u8>().ok().filter(|length| *length <= 8)?;
        if data
            .first()
            .is_some_and(|w| w.eq_ignore_ascii_case("remote"))
        {
            return Some(Frame::remote(id, length));
        }
        let bytes: Vec<_> = data.iter().map_while(|word| byte(word)).collect();
        (bytes.len() == usize::from(length)).then(|| Frame::new(id, &bytes))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const STATUS: &[u8] = &[0x37, 0x02];

    fn content(line: &str) -> Option<Logged> {
        LogLine::parse(line).map(|line| line.content)
    }

    #[test]
    fn a_line_is_written_as_candump_writes_it() {
        let mut out = Vec::new();
        let frame = Frame::new(0x181, STATUS);
        write_log_line(&mut out, Duration::from_micros(12_000_034), "can0", &frame).unwrap();
        assert_eq!(out, b"(0000000012.000034) can0 181#3702\n");
    }

    #[test]
    fn the_usual_formats_give_one_frame() {
        for (line, time, interface) in [
            ("(0012.000034) can0 181#3702", "12.000034", "can0"),
            ("(12.5) can0 181#3702 T", "12.5", "can0"),
            ("181#37.02", "", ""),
            ("  can0  181   [2]  37 02", "", "can0"),
            (" (000.1)  can0  181   [2]  37 02   '7#'", "0.1", "can0"),
            ("  can0  RX - -  181   [2]  37 02", "", "can0"),
            (
                " (2026-01-02 10:00:00.5)  c  181  [2]  37 02",
                "2026-01-02 10:00:00.5",
                "c",
            ),
        ] {
            let content = Logged::Frame(Frame::new(0x181, STATUS));
            assert_eq!(
                LogLine::parse(line),
                Some(LogLine {
                    time,
                    interface,
                    content
                })
            );
        }
    }

    #[test]
    fn other_kinds_of_frame_are_told_apart() {
        let remote = Logged::Frame(Frame::remote(0x701, 1));
        for (line, expected) in [
            ("can0 080#", Logged::Frame(Frame::new(0x80, &[]))),
            ("can0 080 [0]", Logged::Frame(Frame::new(0x80, &[]))),
            ("can0 701#R1", remote),
            ("can0 701 [1] remote request", remote),
            ("can0 00000181#3702", Logged::Foreign(0x181)),
            ("can0 181##13702", Logged::Foreign(0x181)),
            ("can0 181 [02] 37 02", Logged::Foreign(0x181)),
            ("can0 20000040#0000000000000000", Logged::ErrorFrame(0x40)),
        ] {
            assert_eq!(content(line), Some(expected), "{line}");
        }
    }

    #[test]
    fn a_damaged_line_gives_no_frame() {
        for line in [
            "can0 181#370",
            "can0 881#37",
            "can0 181#000000000000000000",
            "can0 181#3é2",
            "can0 181 [3] 37 02",
            "can0 181 [1] 37 02",
            "[2] 37 02",
            "(12.0 can0 181#37",
            "see frame 181#37",
        ] {
            assert_eq!(content(line), None, "{line}");
        }
    }
}
