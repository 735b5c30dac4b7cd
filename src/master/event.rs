//! What the master reports.

use std::time::Duration;

use super::io_plan::{DeviceIndex, InputIndex, WrongScale};
use super::link::Loss;
use super::neighbours::News;
use super::plan::BusIndex;
use crate::canopen::{Emergency, NmtState, NodeId, SetupError};
use crate::ds402::{ControlWord, StatusWord};
use crate::motion::{AxisIndex, Counts, Outrun, Violation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Axis(AxisIndex),
    Bus(BusIndex),
    Device(DeviceIndex),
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
    Notice(Notice),
    Neighbour(News),
    /// The bus was given up, and its echo came all the same, after this many cycles.
    LateEcho(u32),
    /// The host has stalled while axes were moving, too briefly for a fault.
    Stalls {
        count: u32,
        longest: Duration,
    },
}

/// A habit of a drive that stops nothing. Each is told once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// Status bit 12 stayed low after enabling.
    HidesFollowing,
    /// Status bit 11 came on in a motion.
    InternalLimit,
    /// It changes its mode only without torque.
    ModeNeedsIdle,
    /// A gantry has been taken as it stands. This is told each time.
    Racked,
    /// Its count was that of home already, so nothing shows that it sets its count there.
    CountUnproven,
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
    /// The shaft stands this far from a reference that has gone on.
    StaysBehind(Counts, StatusWord),
    /// The same, and status bit 11 says why.
    InternalLimit(Counts),
    SetPointIgnored(StatusWord),
    /// The drive's own profile has taken the shaft this far off its way.
    OffCourse(Counts),
    /// In turns a second, where no reference sets the speed.
    Overspeed(f64),
    LeavesTravel,
    /// The guard has held a reference back.
    BadReference(Violation),
    Outrun(Outrun),
    /// This axis, which it was following, is no longer enabled.
    LeaderLost(AxisIndex),
    WrongScale(WrongScale),
    /// Ends a stream, and stops nothing else.
    RanDry,
    HomingTimedOut,
    HomingFailed(StatusWord),
    /// The drive says that it is at home, and reports this position.
    CountKept(Counts),
    /// The second motor of a gantry is this many of its counts ahead of the first.
    Skew(Counts),
    /// The same, by what the two have found of their zeros.
    OutOfSquare(Counts),
    SecondSwitchMissed,
    NoFeedback,
    Silent(Duration),
    /// The state that the node's heartbeat or guarding answer gives.
    NotOperational(NmtState),
    Rebooted,
    NoBootUp,
    StopInput(InputIndex),
    LimitInput(InputIndex),
    Setup(SetupError),
    BusLost(Loss),
    SecondSync,
    /// Another device sends heartbeats under the master's id.
    MasterIdTaken(NodeId),
    Stalled(Duration),
}
