//! Why a call failed, in a form that a program can match on.

use std::time::Duration;

/// Whose turn it is to mend an [`Error`](crate::Error).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, an argument or a command is wrong.
    Input,
    /// A drive, a bus or the PC failed.
    Machine,
    /// A stop that the user asked for cut the call short.
    Stopped,
}

/// Why a call failed. Lengths are in the unit of the axis.
///
/// Later releases add causes and fields, so match with `..` and keep a `_` arm.
#[derive(Clone, Copy, Debug, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// A file, an argument or a command is wrong in a way that has no cause of its own.
    BadInput,
    /// The machine has no axis of this name.
    UnknownAxis,
    /// The axis has to be enabled for this.
    NotEnabled,
    /// The axis has to be disabled for this.
    NotDisabled,
    /// The axis is still at work on another command.
    Busy,
    /// The axis has to be homed before it goes to a position.
    NotHomed,
    /// The axis was homed, and may have lost its count since.
    HomeLost,
    /// The motion would end, or pass, outside the axis's travel.
    BeyondTravel,
    /// The motion would lead further into a limit switch that has tripped.
    OnLimitSwitch,
    /// The motion would break a limit of velocity, acceleration or jerk.
    #[non_exhaustive]
    TooFast {
        /// The share of its speed at which it would fit, where that is known.
        fitting_share: Option<f64>,
    },

    /// A drive, a bus or the PC failed in a way that has no cause of its own.
    MachineFailure,
    /// The drive is in alarm.
    #[non_exhaustive]
    Alarm {
        /// The error code of its emergency message, if it sent one.
        code: Option<u16>,
    },
    /// The drive has run into a limit switch.
    LimitSwitch,
    /// The shaft is too far from its reference.
    #[non_exhaustive]
    FollowingError {
        /// The reference less the position.
        error: f64,
        /// What the axis allows.
        limit: f64,
    },
    /// The shaft has come to rest too far from its target.
    #[non_exhaustive]
    OffTarget {
        /// The target less the position.
        distance: f64,
        /// What the axis allows.
        window: f64,
    },
    /// The shaft stands while its reference goes on.
    #[non_exhaustive]
    NotFollowing {
        /// The reference less the position.
        distance: f64,
    },
    /// The drive holds the shaft back by a limit of its own.
    #[non_exhaustive]
    InternalLimit {
        /// The reference less the position.
        distance: f64,
    },
    /// The two motors of a gantry are too far apart.
    #[non_exhaustive]
    Skew {
        /// The position of the second less that of the first.
        skew: f64,
        /// What the gantry allows.
        limit: f64,
    },
    /// A drive that makes its own profiles has not taken its target.
    SetPointIgnored,
    /// A shaft that follows no reference has turned too fast.
    #[non_exhaustive]
    Overspeed {
        /// How fast it turned.
        velocity: f64,
        /// What the axis allows.
        limit: f64,
    },
    /// The shaft did not come to rest when told to, or cannot be seen to.
    DoesNotStop,
    /// A reference would have broken a limit, and the axis was braked instead.
    BadReference,
    /// A leader has asked more than its follower can give, or has lost its power.
    CannotFollow,
    /// The motor runs unasked, the wrong way, or past its target.
    Runaway,
    /// The motion has taken far longer than it should, or makes no headway.
    Overdue,
    /// The drive did not switch its power on.
    EnableFailed,
    /// The drive did not switch its power off.
    DisableFailed,
    /// The drive left operation by itself.
    LeftOperation,
    /// The search for zero failed, or ran past its time limit.
    HomingFailed,
    /// A probe reached its target with no capture.
    NoCapture,
    /// An input did not get its value in time.
    InputTimedOut,
    /// An input that stops the machine is 1.
    StopInput,
    /// The source of a stream or a path fell behind.
    StreamRanDry,
    /// The drive sends no position and status.
    NoFeedback,
    /// The drive does not answer.
    NoAnswer,
    /// The node has left the NMT state in which it exchanges PDOs.
    NotOperational,
    /// The drive has restarted.
    Rebooted,
    /// The drive is being configured, or cannot be reached.
    Offline,
    /// The drive refused to read or write an object.
    #[non_exhaustive]
    SdoAborted {
        /// The abort code of CiA 301.
        code: u32,
    },
    /// An object or a setting of the drive does not hold what it should.
    #[non_exhaustive]
    Mismatch {
        /// What it should hold.
        expected: f64,
        /// What it holds.
        found: f64,
    },
    /// The bus carries no frames.
    BusLost,
    /// Another master sends on the bus.
    SecondMaster,
    /// The PC did not run the loop for a while.
    #[non_exhaustive]
    Stalled {
        /// From one SYNC to the next.
        gap: Duration,
    },

    /// The user asked for a stop.
    Stopped,
}

impl Cause {
    /// The name of the cause in JSON, such as `following_error`. It never changes.
    pub fn code(self) -> &'static str {
        self.into()
    }

    /// The class that the cause belongs to.
    pub fn kind(self) -> ErrorKind {
        match self {
            Self::BadInput
            | Self::UnknownAxis
            | Self::NotEnabled
            | Self::NotDisabled
            | Self::Busy
            | Self::NotHomed
            | Self::HomeLost
            | Self::BeyondTravel
            | Self::OnLimitSwitch
            | Self::TooFast { .. } => ErrorKind::Input,
            Self::Stopped => ErrorKind::Stopped,
            _ => ErrorKind::Machine,
        }
    }
}
