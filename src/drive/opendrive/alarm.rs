//! The emergency message of section 3.4, in words.

use std::fmt;

use crate::canopen::Emergency;

const APPLICATION_ALARM: u8 = 12;
const LIMIT_SWITCH: u8 = 4;

/// The alarms that stand in a drive.
#[derive(Clone, Copy, Debug)]
pub struct Alarm(Emergency);

impl From<Emergency> for Alarm {
    fn from(emergency: Emergency) -> Self {
        Self(emergency)
    }
}

impl Alarm {
    /// Bit n is alarm An.
    pub fn mask(self) -> u16 {
        u16::from_le_bytes([self.0.vendor[0], self.0.vendor[1]])
    }

    /// Byte 5 as it came.
    pub fn sub_code(self) -> u8 {
        self.0.vendor[2]
    }

    fn has(self, alarm: u8) -> bool {
        self.mask() & 1 << alarm != 0
    }

    /// The cause of an A12. The note's "1x" may be hexadecimal or decimal.
    pub fn d50(self) -> Option<u8> {
        match self.sub_code() {
            code @ 0x11..=0x14 if self.has(APPLICATION_ALARM) => Some(code - 0x10),
            code @ 11..=14 if self.has(APPLICATION_ALARM) => Some(code - 10),
            _ => None,
        }
    }

    pub fn is_limit_switch(self) -> bool {
        self.d50() == Some(LIMIT_SWITCH)
    }

    /// A reset of some alarms can leave others standing.
    pub fn is_clear(self) -> bool {
        self.0.is_reset() && self.mask() == 0
    }

    fn describe(self, alarm: u8) -> String {
        let class = match (alarm, self.d50()) {
            (APPLICATION_ALARM, Some(d50)) => return format!("A12 d50={d50}, {}", cause(d50)),
            (3, _) => ", a current alarm",
            (4..=6, _) => ", a temperature alarm",
            (10 | 11 | 13, _) => ", a voltage alarm",
            _ => "",
        };
        format!("A{alarm}{class}: see the drive's manual")
    }
}

fn cause(d50: u8) -> &'static str {
    match d50 {
        1 => {
            "following error beyond P180/P181: look for a blocked shaft, lower the axis limits, or raise P38"
        }
        2 => {
            "life guarding: the master fell silent; look for a killed or hung process, or a broken cable"
        }
        3 => {
            "SYNC period off by more than P183: run `syncaxis jitter` on this PC, and look for a second SYNC producer"
        }
        _ => "limit switch: reset, enable, and move off the switch",
    }
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let standing = (0..16).filter(|&alarm| self.has(alarm));
        let mut parts: Vec<String> = standing.map(|alarm| self.describe(alarm)).collect();
        if self.d50().is_none() && self.sub_code() != 0 {
            parts.push(format!("d49={}", self.sub_code()));
        }
        match (self.is_clear(), parts.is_empty()) {
            (true, _) => f.write_str("no error: all alarms are reset")?,
            (false, true) => f.write_str("A?, which the drive does not name")?,
            (false, false) => f.write_str(&parts.join("; "))?,
        }
        write!(
            f,
            " (EMCY {:04X}h, register {:02X}h",
            self.0.code, self.0.register
        )?;
        for (bit, meaning) in ["generic", "current", "voltage", "temperature"]
            .iter()
            .enumerate()
        {
            if self.0.register & 1 << bit != 0 {
                write!(f, " {meaning}")?;
            }
        }
        write!(
            f,
            ", alarms {:04X}h, sub-code {:02X}h)",
            self.mask(),
            self.sub_code()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::can::Frame;

    fn alarm(bytes: [u8; 8]) -> Alarm {
        Emergency::parse(&Frame::new(0x81, &bytes)).unwrap().into()
    }

    #[test]
    fn the_sub_code_of_a12_is_read_in_both_notations() {
        for (byte, d50) in [
            (0x11, Some(1)),
            (0x14, Some(4)),
            (11, Some(1)),
            (13, Some(3)),
            (2, None),
        ] {
            assert_eq!(alarm([0, 0x10, 1, 0, 0x10, byte, 0, 0]).d50(), d50);
        }
    }

    #[test]
    fn without_a12_byte_5_is_d49() {
        let text = alarm([0, 0x10, 0x0B, 0x28, 0, 11, 0, 0]).to_string();
        for part in [
            "A3, a current",
            "A5, a temperature",
            "d49=11",
            "generic current temperature",
        ] {
            assert!(text.contains(part), "{text}");
        }
    }

    #[test]
    fn a_reset_is_clear_only_when_no_alarm_stands() {
        assert!(alarm([0; 8]).to_string().starts_with("no error"));
        assert!(!alarm([0, 0, 1, 0x08, 0, 0, 0, 0]).is_clear());
    }
}
