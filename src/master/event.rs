//! What the master reports.

use std::time::Duration;

use super::link::Loss;
use super::plan::BusIndex;
use crate::canopen::{Emergency, SetupError};
use crate::ds402::{ControlWord, StatusWord};
use crate::motion::{AxisIndex, Counts, Violation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Axis(AxisIndex),
    Bus(BusIndex),
}

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub cycle: u64,
    pub source: Source,
    pub kind: EventKind,
}

#[derive(Clone, Copy, Debug)]
pub enum EventKind {
    Fault(FaultCause),
    /// Configured and sending feedback, or for a bus: acknowledging again.
    Online,
    Enabled,
    Disabled,
    Homed,
    Emergency(Emergency),
    Capture(Counts),
    ZeroMark(Counts),
    StreamRanDry,
    /// The host has stalled while axes were moving, too briefly for a fault.
    Stalls {
        count: u32,
        longest: Duration,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub source: Source,
    pub cause: FaultCause,
}

#[derive(Clone, Copy, Debug, strum::EnumCount, strum::EnumDiscriminants)]
#[strum_discriminants(name(FaultKind))]
pub enum FaultCause {
    Alarm(Emergency),
    /// The status word shows an alarm that no emergency message has explained.
    UnexplainedAlarm,
    AlarmStays(Option<Emergency>),
    LeftOperation(StatusWord),
    StaysPowered(StatusWord),
    EnableTimedOut {
        control: ControlWord,
        status: StatusWord,
        still: bool,
        emergency: Option<Emergency>,
    },
    FollowingError(Counts),
    OffTarget(Counts),
    DoesNotStop,
    /// The guard has held a reference back.
    BadReference(Violation),
    /// Ends a stream, and stops nothing else.
    RanDry,
    HomingTimedOut,
    HomingFailed(StatusWord),
    /// The drive says that it is at home, and reports this position.
    CountKept(Counts),
    NoFeedback,
    Silent(Duration),
    Rebooted,
    NoBootUp,
    Setup(SetupError),
    BusLost(Loss),
    SecondSync,
    Stalled(Duration),
}
