//! References that a host gives in each cycle, in place of commands.

use super::axis::{Axis, Order};
use super::command::{Hold, Refusal};
use super::cycle::Master;
use crate::motion::{AxisIndex, AxisSet, Direction, Outcome};

impl Master {
    /// Takes an axis's next position, in counts. To the axis, each stretch from rest to rest is a
    /// move: it is watched on its way, and has to settle at the end.
    pub fn lead(&mut self, axis: AxisIndex, position: f64) -> Result<(), Refusal> {
        if self.fault().is_some() || self.hold != Hold::None || self.closing {
            return Err(Refusal::Held);
        }
        self.check(AxisSet::one(axis), Axis::check_enabled)?;
        let planner = &self.shared.planner;
        // The axis has yet to hear of a reference that was refused, and a new move would hide it.
        if matches!(planner.ending(axis), Some(Outcome::Failed(_)))
            && self.axes[axis].view(planner).under_way
        {
            return Ok(());
        }
        if self.shared.planner.lead(axis, position)? {
            self.order(AxisSet::one(axis), Order::Move);
        }
        Ok(())
    }

    /// The way into a limit switch that has tripped.
    pub fn barred(&self, axis: AxisIndex) -> Option<Direction> {
        self.shared.planner.barred(axis)
    }
}
