use std::time::Duration;

use crate::canopen::{Address, Direction, NodeId, Pdo, PdoSlot, Supervision};
use crate::ds402::ControlWord;
use crate::motion::{self, Counts};

/// How to bring one node up, talk to it each cycle, and leave it.
#[derive(Clone, Debug)]
pub struct NodePlan {
    pub id: NodeId,
    pub dialect: Dialect,
    /// Runs in the pre-operational state, after every boot-up.
    pub setup: Vec<Step>,
    /// RPDOs go out in this order.
    pub pdos: Vec<PdoPlan>,
    pub supervision: Supervision,
    /// Runs at a clean exit, so that the master's silence raises no alarm.
    pub disarm: Vec<Step>,
    pub axes: Vec<AxisProfile>,
}

/// One step of a configuration by SDO. `slot` counts the axes of the node from 0.
#[derive(Clone, Debug)]
pub enum Step {
    Write {
        address: Address,
        data: Vec<u8>,
    },
    /// Reads, writes if that changes anything, and reads back.
    Ensure {
        address: Address,
        bytes: u8,
        value: u32,
    },
    /// Like `Ensure`, but the node may refuse.
    Prefer {
        address: Address,
        bytes: u8,
        value: u32,
    },
    /// Reads until the object holds `value`, for a limited time.
    Await {
        address: Address,
        bytes: u8,
        value: u32,
    },
    /// Reads once. The object has to hold `value`, unless the node refuses to give it.
    Expect {
        address: Address,
        bytes: u8,
        value: u32,
    },
    /// Reads once, for the node's user to know. The node may refuse. `slot` counts the questions.
    Ask {
        slot: usize,
        address: Address,
        bytes: u8,
    },
    /// Writes the mode, again now and then, until the drive shows it. A drive that has kept the
    /// value and shows no mode at all passes after `patience`: some show it only when enabled.
    SetMode {
        asked: Address,
        shown: Address,
        bytes: u8,
        mode: u8,
        patience: Duration,
    },
    /// Reads the status word until the drive has left its quick stop, for this long at most.
    AwaitBrake {
        status: Address,
        patience: Duration,
    },
    /// Configures this entry of [`NodePlan::pdos`].
    Map(usize),
    /// Switches a PDO off, if the node has it.
    Unmap(PdoSlot),
    /// Reads the actual position, and makes it the reference.
    ReadPosition {
        slot: usize,
        address: Address,
    },
    /// Writes `bytes` bytes of the reference, from bit `shift` on.
    WriteReference {
        slot: usize,
        address: Address,
        bytes: u8,
        shift: u8,
    },
    /// Writes the value of [`Signal::Velocity`].
    WriteSpeed {
        slot: usize,
        address: Address,
        bytes: u8,
    },
    /// Writes the reference of `slot`, or with none a zero, as two words from `low` on. If the
    /// node refuses the first word, it gets all 32 bits at once.
    WritePair {
        slot: Option<usize>,
        low: Address,
    },
    /// If the drive has power, as after a run that was killed: a quick stop, and a limited wait
    /// until the shaft stands.
    QuickStop {
        slot: usize,
        control: Address,
        status: Address,
        position: Address,
    },
}

impl Step {
    /// The axis that it concerns.
    pub fn slot(&self) -> Option<usize> {
        match *self {
            Self::ReadPosition { slot, .. }
            | Self::WriteReference { slot, .. }
            | Self::WriteSpeed { slot, .. }
            | Self::QuickStop { slot, .. } => Some(slot),
            Self::WritePair { slot, .. } => slot,
            _ => None,
        }
    }

    pub fn write(address: Address, bytes: u8, value: u32) -> Self {
        let data = value.to_le_bytes()[..usize::from(bytes)].to_vec();
        Self::Write { address, data }
    }

    pub fn ensure(address: Address, bytes: u8, value: u32) -> Self {
        Self::Ensure {
            address,
            bytes,
            value,
        }
    }

    /// The steps that set up node and life guarding: 100Ch and 100Dh.
    pub fn guarding(interval: Duration) -> [Self; 2] {
        [
            Self::ensure(Address::new(0x100C, 0), 2, interval.as_millis() as u32),
            Self::ensure(Address::new(0x100D, 0), 1, Supervision::LIFE_FACTOR),
        ]
    }

    /// Some drives time SYNC for as long as 1006h holds a period.
    pub fn no_sync_period() -> Self {
        Self::Prefer {
            address: Address::new(0x1006, 0),
            bytes: 4,
            value: 0,
        }
    }

    pub fn no_life_guarding() -> Self {
        Self::ensure(Address::new(0x100D, 0), 1, 0)
    }
}

/// A PDO, and what its bytes mean to the master.
#[derive(Clone, Debug)]
pub struct PdoPlan {
    pub pdo: Pdo,
    /// From the first bit on, with no gaps.
    pub fields: Vec<Field>,
}

impl PdoPlan {
    /// Whether it carries a control word and nothing else.
    pub fn is_control_word(&self) -> bool {
        matches!(
            self.fields[..],
            [Field {
                signal: Signal::Control,
                bits: 16,
                ..
            }]
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub slot: usize,
    pub signal: Signal,
    /// At most 32.
    pub bits: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Control,
    Reference,
    /// In the unit that the axis's [`Steering`] gives it.
    Velocity,
    /// In thousandths of the rated torque.
    Torque,
    /// Sent as this value, ignored when received.
    Constant(u32),
    Status,
    Position,
    /// The position at an edge of the zero switch; each frame is one edge.
    ZeroMark,
    /// The position at an edge of the capture input; each frame is one edge.
    Capture,
    /// 6060h, where a fixed mapping has it: its value while following, and while homing.
    Mode {
        following: u8,
        homing: u8,
    },
    /// 60B8h, 60B9h and 60BAh.
    ProbeControl,
    ProbeStatus,
    ProbePosition,
    /// An object of a node that is no drive. Its slot counts those.
    Value,
}

/// How one axis of a node behaves.
#[derive(Clone, Debug)]
pub struct AxisProfile {
    /// The control word while the axis follows references. Nothing where a hardware input rules.
    pub running: Option<ControlWord>,
    /// False where the drive follows only the speed of the reference.
    pub follows_position: bool,
    /// Whether each cycle's feedback includes the touch probe.
    pub touch_probe: bool,
    pub homing: Option<HomingPlan>,
    /// Gives the drive the present reference, at rest, by SDO.
    pub confirm_reference: Vec<Step>,
    /// The control word and the reference lie in different PDOs. A drive that obeys the one may
    /// have missed the other, so the reference is confirmed before each enable.
    pub control_is_apart: bool,
    pub manners: Manners,
}

/// What a standard drive adds to an [`AxisProfile`]. The default is none of it.
#[derive(Clone, Debug, Default)]
pub struct Manners {
    pub steering: Steering,
    /// The drive's number for one turn a second.
    pub velocity_unit: f64,
    /// Status bit 12 should say whether the drive follows.
    pub shows_following: bool,
    pub brake: BrakeWait,
    /// Runs after each enable, until it succeeds. Nothing moves before that.
    pub confirm_mode: Vec<Step>,
    /// How long the drive may take to show a mode.
    pub mode_time: Duration,
    /// What no PDO of the drive can carry.
    pub by_sdo: Vec<Polled>,
}

/// What the drive is given in order to move.
#[derive(Clone, Debug, Default)]
pub enum Steering {
    /// A position in each cycle, and its counts a second where a PDO has room for them.
    #[default]
    Positions,
    /// A position in each cycle, and the speed on the way to it.
    PositionsAndVelocities,
    /// A speed in each cycle. The master closes the position loop.
    Velocities,
    /// A torque in each cycle, up to this share of the rated one.
    Torques(f64),
    /// A target and a speed for each move, by these steps. The drive makes the profile.
    SetPoints(Vec<Step>),
}

/// The time that a holding brake gets to open and to close.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BrakeWait {
    #[default]
    None,
    /// Until the status word says that the drive is done, within bounds.
    AsShown,
    Fixed(Duration),
}

impl BrakeWait {
    /// The least and the most.
    pub fn bounds(self) -> (Duration, Duration) {
        match self {
            Self::None => (Duration::ZERO, Duration::ZERO),
            Self::AsShown => (Duration::ZERO, Duration::from_secs(1)),
            Self::Fixed(time) => (time, time),
        }
    }
}

/// A signal that goes by SDO: an input is read in turn, and an output is written when it changes.
#[derive(Clone, Copy, Debug)]
pub struct Polled {
    pub signal: Signal,
    pub direction: Direction,
    pub address: Address,
    pub bytes: u8,
}

impl Manners {
    pub fn polls(&self, signal: Signal) -> bool {
        self.by_sdo.iter().any(|polled| polled.signal == signal)
    }
}

/// The `homing` table of an axis, in turns and seconds.
#[derive(Clone, Copy, Debug)]
pub struct HomingSettings {
    /// A method of CiA 402; nothing for the master's own search for a zero mark.
    pub method: Option<i8>,
    /// Where zero lies, seen from the home position.
    pub offset: Counts,
    /// Signed only for the master's own search.
    pub speed: f64,
    pub zero_speed: f64,
    pub acceleration: f64,
    pub time_limit: Duration,
    pub count: CountAtHome,
    /// The way that the drive counts when the axis goes forwards.
    pub direction: motion::Direction,
}

impl HomingSettings {
    /// 607Ch. Where the drive keeps its count, the master adds the offset.
    pub fn drive_offset(&self) -> Counts {
        match self.count {
            CountAtHome::Kept => Counts(0),
            CountAtHome::Unknown | CountAtHome::Set => {
                Counts(self.offset.0 * self.direction as i64)
            }
        }
    }
}

/// What a drive does with its count when it has found home.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CountAtHome {
    /// It should set it, and the master looks whether it has.
    Unknown,
    Set,
    Kept,
}

#[derive(Clone, Debug)]
pub struct HomingPlan {
    pub search: Search,
    pub settings: HomingSettings,
}

#[derive(Clone, Debug)]
pub enum Search {
    /// The drive searches, between the steps that change its mode.
    ByDrive {
        enter: Vec<Step>,
        leave: Vec<Step>,
        /// The drive follows the reference as soon as bit 4 falls, so that has to happen in
        /// "switched on".
        leave_switched_on: bool,
    },
    /// The master jogs until a [`Signal::ZeroMark`] comes.
    ByMaster,
}

/// Whose manual explains a node's emergency messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    OpenDrive,
    Standard,
}
