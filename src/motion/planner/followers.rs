//! Who follows whom.

use std::sync::Arc;

use super::{Planner, Target};
use crate::motion::axis_set::{AxisIndex, AxisSet};
use crate::motion::coupling::{Coupling, Law, Leader};
use crate::motion::owner::{Coupled, Owner};
use crate::motion::refusal::Refusal;
use crate::motion::units::Counts;

impl Planner {
    /// Has an axis follow a leader, from whatever it is doing.
    pub fn couple(&mut self, coupling: &Coupling) -> Result<(), Refusal> {
        let follower = coupling.follower;
        let here = Target::at_full_speed(follower, self.commandable(follower)?.position());
        self.check_off_switch(follower)?;
        let above = |&leader: &Leader| match leader {
            Leader::Axis(axis) => self.leader_of(axis),
            Leader::Encoder(_) => None,
        };
        let mut chain = std::iter::successors(Some(coupling.leader), above);
        if chain.any(|leader| leader == Leader::Axis(follower)) {
            return Err(Refusal::Circle(follower));
        }
        if let Law::Cam(cam, _) = &coupling.law {
            self.leaders.cams[follower] = Some(Arc::clone(cam));
        }
        self.take_over(&[here], Owner::Coupled(Coupled::new(coupling)));
        Ok(())
    }

    #[inline]
    pub fn leader_of(&self, axis: AxisIndex) -> Option<Leader> {
        match &self.claims[axis].owner {
            Owner::Coupled(coupled) => Some(coupled.leader),
            _ => None,
        }
    }

    /// Whether the axis has caught up with a leader.
    pub fn is_locked(&self, axis: AxisIndex) -> bool {
        matches!(&self.claims[axis].owner, Owner::Coupled(coupled) if coupled.is_locked())
    }

    /// Tells the followers that wait for it of a leader's capture.
    pub fn capture(&mut self, leader: Leader, position: Counts) {
        for claim in &mut self.claims {
            if let Owner::Coupled(coupled) = &mut claim.owner
                && coupled.leader == leader
            {
                coupled.take_capture(position);
            }
        }
    }

    /// The first axis of the group that has to move on before `axis` can: its own, unless it
    /// follows one of those that are `left`.
    #[inline]
    pub(super) fn next_in_turn(&self, mut axis: AxisIndex, left: AxisSet) -> AxisIndex {
        while let Some(Leader::Axis(leader)) = self.leader_of(axis)
            && left.contains(leader)
        {
            axis = self.claims[leader].group.iter().next().unwrap_or(leader);
        }
        axis
    }
}
