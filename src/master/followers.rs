//! Gears and cams: when one may begin, and the watch on an axis that leads.

use super::axis::{Axis, Phase, Shared};
use super::command::Refusal;
use super::event::{FaultCause, Source};
use crate::motion::{AxisIndex, AxisSet, Coupling, Leader, Planner};

/// The axes that may be following another axis. The loss of an encoder is its own fault.
#[derive(Default)]
pub struct Followers(AxisSet);

impl Followers {
    pub fn add(
        &mut self,
        coupling: &Coupling,
        axes: &[Axis],
        planner: &mut Planner,
    ) -> Result<(), Refusal> {
        let leader = match coupling.leader {
            Leader::Axis(leader) => Some(leader),
            Leader::Encoder(_) => None,
        };
        for axis in [coupling.follower].into_iter().chain(leader) {
            axes[axis].check_enabled()?;
            if coupling.is_absolute() {
                axes[axis].check_zero()?;
            }
        }
        planner.couple(coupling)?;
        self.0.insert(coupling.follower);
        Ok(())
    }

    /// Homing would move a leader's zero.
    pub fn check_none_leads(&self, axes: AxisSet, planner: &Planner) -> Result<(), Refusal> {
        for follower in self.0.iter() {
            if let Some(Leader::Axis(leader)) = planner.leader_of(follower)
                && axes.contains(leader)
            {
                return Err(Refusal::Leads { leader, follower });
            }
        }
        Ok(())
    }

    /// The reference of an axis without power says nothing of its shaft.
    pub fn watch(&mut self, axes: &[Axis], shared: &mut Shared) {
        for follower in self.0.iter() {
            match shared.planner.leader_of(follower) {
                Some(Leader::Axis(leader)) => Self::watch_one(follower, &axes[leader], shared),
                _ => self.0 = self.0 - AxisSet::one(follower),
            }
        }
    }

    fn watch_one(follower: AxisIndex, leader: &Axis, shared: &mut Shared) {
        if leader.phase() != Phase::Enabled {
            let cause = FaultCause::LeaderLost(leader.setup.index);
            shared.journal.fault(Source::Axis(follower), cause);
        }
    }
}
