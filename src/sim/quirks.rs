use std::time::Duration;

use serde::Deserialize;

use super::{Abort, Address};

/// Ways in which real drives stray from the standard, and other ways to read the OPEN DRIVE's
/// note. The default is none of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Quirks {
    /// TPDO COB-IDs read with bit 30 (no RTR) set, and are refused without it.
    pub needs_bit_30: bool,
    /// Every write to a PDO mapping is refused.
    pub read_only_mapping: bool,
    /// The 16-bit entries of this array map only in pairs, as one entry of 32 bits.
    pub maps_in_pairs: Option<u16>,
    /// SDO too reaches the pairs of `maps_in_pairs` only whole, at their even sub-index.
    pub sdo_in_pairs: bool,
    /// An SDO write to this object aborts.
    pub aborts_write: Option<(Address, Abort)>,
    /// An SDO read of this object aborts.
    pub aborts_read: Option<(Address, Abort)>,
    /// An SDO write to this object is confirmed, and has no effect.
    pub forgets_write: Option<Address>,
    /// An SDO request for this object takes effect, and is never answered.
    pub never_answers: Option<Address>,
    pub short_values: ShortValues,
    /// An SDO answer is ready this long after its request, in place of 120 us.
    pub sdo_answer_time: Option<Duration>,
    /// The guarding toggle never changes.
    pub repeats_toggle: bool,
    /// The life time runs from the write that sets it, not from the master's first sign of life.
    pub counts_life_from_write: bool,
    /// It goes operational by itself this long after its boot-up message.
    pub starts_itself: Option<Duration>,
    /// With a period in 1006h, SYNC that stays away counts as a lost master, in any NMT state.
    pub times_sync: bool,
    /// Guarding requests go unanswered for this long after parameters are stored.
    pub store_time: Duration,
    /// The power stage comes on only after this many SYNCs in a row have been on time.
    pub steady_syncs_to_enable: u32,
    /// The power stage comes on only with this value in 6060h.
    pub mode_to_enable: Option<i8>,
    /// Bit 8 of the control word does nothing.
    pub ignores_halt: bool,
    /// The "1x" of an OPEN DRIVE emergency is decimal: 11 to 14 in place of 11h to 14h.
    pub decimal_sub_code: bool,
    /// An OPEN DRIVE's homing moves the shaft, and leaves the count as it is.
    pub homing_keeps_count: bool,
    pub homing_end: HomingEnd,
    /// An OPEN DRIVE counts 607Ch at the index pulse, and not its negative.
    pub reverses_offset: bool,
    pub reference_acts: ReferenceActs,
    /// Bit 0 of an OPEN DRIVE's alarm mask is A1, and not A0.
    pub alarms_count_from_one: bool,
    /// An OPEN DRIVE answers guarding, and does nothing when the requests stop.
    pub ignores_life_time: bool,
    /// An OPEN DRIVE holds the bus's reference to P180 and P181 during its own search too.
    pub watches_error_in_homing: bool,
    /// A limit switch is an alarm during an OPEN DRIVE's search too, and does not turn it round.
    pub watches_limits_in_homing: bool,
    /// With C90=2 an OPEN DRIVE runs at the velocity in 201Eh:8,9, whatever C93 says.
    pub obeys_sent_velocity: bool,
    /// An OPEN DRIVE checks the SYNC period only while it has power, not while it is disabled.
    pub watches_sync_only_with_power: bool,
    /// SYNC that stops trips A12 by itself, with no late SYNC to measure.
    pub trips_without_sync: bool,
    /// A killed run has left an OPEN DRIVE turning at this speed. It goes on until a control word
    /// or an alarm takes it out of operation.
    pub left_turning_rpm: i16,
}

/// How an SDO answer carries a value of under four bytes. The quirks fill the rest with A5h.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ShortValues {
    #[default]
    Exact,
    AsFourBytes,
    WithoutSize,
}

/// Where an OPEN DRIVE's shaft rests when its search is over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum HomingEnd {
    /// Where the ramp ends.
    #[default]
    PastPulse,
    /// It goes back to the index pulse.
    OnPulse,
    /// It goes on to the pulse plus the offset.
    AtOffset,
}

/// When an OPEN DRIVE sets out for a reference that it has been sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ReferenceActs {
    AtOnce,
    #[default]
    AtNextSync,
    OneSyncLater,
}
