//! What a follower is told to do.

use std::sync::Arc;

use super::measured::Measured;
use crate::motion::axis_set::AxisIndex;
use crate::motion::fraction::Fraction;
use crate::motion::guard::Violation;
use crate::motion::path::Cam;
use crate::motion::units::Counts;

crate::base::index_type! {
    /// An axis among those that are only measured.
    EncoderIndex
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leader {
    /// Its reference is followed, which is exact and known in the same cycle.
    Axis(AxisIndex),
    Encoder(EncoderIndex),
}

/// Which position of a geared follower goes with which of its leader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lock {
    /// Those at which their speeds come to match.
    Anywhere,
    Through {
        follower: Counts,
        leader: Counts,
    },
    /// This one goes with the leader's next capture.
    AtCapture {
        follower: Counts,
    },
}

#[derive(Clone, Debug)]
pub enum Law {
    /// The follower's counts for each of the leader's.
    Gear(Fraction, Lock),
    /// Whoever gives the command keeps a share of it, so that the loop never frees it. The
    /// counts are added to the follower's.
    Cam(Arc<Cam>, Counts),
}

#[derive(Clone, Debug)]
pub struct Coupling {
    pub follower: AxisIndex,
    pub leader: Leader,
    pub law: Law,
    /// The counts by which the follower's limits may keep it from its place.
    pub tolerance: f64,
    /// From sending the follower a reference until its shaft should be there.
    pub delay_cycles: u32,
}

impl Coupling {
    /// Whether the zeros of the two axes matter.
    pub fn is_absolute(&self) -> bool {
        !matches!(self.law, Law::Gear(_, Lock::Anywhere))
    }
}

/// A leader has asked more than its follower can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outrun {
    pub leader: Leader,
    /// Nothing if the limits leave too little to catch up with.
    pub limit: Option<Violation>,
}

/// What followers go by, beside the references of other axes.
#[derive(Debug, Default)]
pub struct Leaders {
    pub measured: Vec<Measured>,
    /// Of each axis, the cam that it followed last.
    pub(in crate::motion) cams: Vec<Option<Arc<Cam>>>,
}
