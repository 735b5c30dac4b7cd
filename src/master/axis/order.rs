//! What an axis was last told to do, and how that ended.

use crate::master::event::FaultCause;
use crate::motion::Outcome;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    Enable,
    Home,
    /// To a target, along a line or a curve.
    Move,
    /// A move that a capture ends.
    Probe,
    Jog,
    Torque,
    #[default]
    Stop,
    /// A stop, and then the halt bit.
    Halt,
    Disable,
    QuickStop,
}

impl Order {
    /// The planner carries it out.
    pub fn is_for_motion(self) -> bool {
        matches!(self, Self::Move | Self::Probe | Self::Jog)
    }

    /// Such an order is carried out under a fault too, and judged by the shaft alone.
    pub fn is_for_rest(self) -> bool {
        matches!(
            self,
            Self::Stop | Self::Halt | Self::Disable | Self::QuickStop
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Progress {
    UnderWay,
    /// Its outcome is settled, and the axis has yet to come to rest.
    Ending(Outcome<FaultCause>),
    Ended(Outcome<FaultCause>),
}

impl Progress {
    /// The first outcome counts, unless the axis fails before it is at rest.
    pub fn end(&mut self, outcome: Outcome<FaultCause>) {
        match (*self, outcome) {
            (Self::Ended(_) | Self::Ending(Outcome::Failed(_)), _) => {}
            (Self::UnderWay, _) | (_, Outcome::Failed(_)) => *self = Self::Ending(outcome),
            _ => {}
        }
    }

    pub fn outcome(self) -> Option<Outcome<FaultCause>> {
        match self {
            Self::Ended(outcome) => Some(outcome),
            _ => None,
        }
    }
}
