//! The assumptions, and what a trial can make of one.

use std::fmt::Display;

use strum::{EnumIter, IntoStaticStr};

/// In the order of the report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Assumption {
    Address,
    Identity,
    Parameters,
    Mapping,
    AnswerTime,
    Guarding,
    AlarmMask,
    SubCode,
    Pwm,
    SyncStop,
    SyncWatch,
    Delay,
    VelocityControl,
    HomeCount,
    HomeOffset,
    HomeEnd,
    HomeSpeed,
    HomeLeaving,
    HomeErrorWatch,
    HomeLimitWatch,
}

impl Assumption {
    pub fn words(self) -> &'static str {
        match self {
            Self::Address => "P162 is the node id, and C48 the bit rate",
            Self::Identity => "The drive has guarding, and may lack a heartbeat and a vendor id",
            Self::Parameters => "The machine file names the objects behind Pxx and Cxx",
            Self::Mapping => "201Eh is reached word by word",
            Self::AnswerTime => "An answer starts within answer_us",
            Self::Guarding => "The drive raises an alarm when the master falls silent",
            Self::AlarmMask => "Bit n of the alarm mask is alarm An",
            Self::SubCode => "Byte 5 of an emergency is 10h plus d50",
            Self::Pwm => "The PWM runs at pwm_hz",
            Self::SyncStop => "SYNC that just stops raises no alarm",
            Self::SyncWatch => "The SYNC period is watched without power too",
            Self::Delay => "The shaft is at its reference after delay_cycles",
            Self::VelocityControl => "With C90=2 the speed comes from the positions",
            Self::HomeCount => "Homing sets the count",
            Self::HomeOffset => "Zero lies at the index pulse plus the offset",
            Self::HomeEnd => "Homing ends just past the index pulse",
            Self::HomeSpeed => "Homing speeds scale with p65",
            Self::HomeLeaving => "The shaft stands while the drive leaves homing",
            Self::HomeErrorWatch => "The following error is not watched in homing",
            Self::HomeLimitWatch => "A limit switch turns a search round",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Verdict {
    Holds,
    /// It is otherwise, and the master copes by itself.
    Harmless,
    /// It is otherwise, and the machine file has to say so.
    Change,
    /// It is otherwise, and no key mends that.
    Fails,
    NotTried,
}

/// Where a line goes in the machine file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Table {
    Bus,
    Axis,
    Homing,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub assumption: Assumption,
    pub verdict: Verdict,
    /// What was seen, with the raw values.
    pub seen: String,
    pub line: Option<(Table, String)>,
}

impl Assumption {
    pub fn found(self, verdict: Verdict, seen: impl Display) -> Finding {
        Finding {
            assumption: self,
            verdict,
            seen: seen.to_string(),
            line: None,
        }
    }

    pub fn not_tried(self, reason: impl Display) -> Finding {
        self.found(Verdict::NotTried, reason)
    }
}

impl Verdict {
    pub fn unless(self, holds: bool) -> Self {
        if holds { Self::Holds } else { self }
    }
}

impl Finding {
    pub fn with_line(self, table: Table, key: &str, value: impl Display) -> Self {
        let line = Some((table, format!("{key} = {value}")));
        Self { line, ..self }
    }
}

pub fn hex(bytes: &[u8]) -> String {
    let bytes = bytes.iter().map(|byte| format!("{byte:02X}"));
    bytes.collect::<Vec<_>>().join(" ")
}
