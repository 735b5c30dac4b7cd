//! Where a rotary axis is sent: the short way round, and with no rounding that adds up.

use super::handle::Machine;
use crate::base::Result;
use crate::config::{Aim, AxisDescription};
use crate::master::MoveKind;
use crate::motion::{AxisIndex, Counts, Curve, SetPoint};

impl Machine {
    /// The counts of a move's target or distance, and where that ends. Nothing for other axes.
    pub(super) fn aim(
        &self,
        axis: &AxisDescription,
        units: f64,
        kind: MoveKind,
    ) -> Result<Option<(AxisIndex, Counts, Aim)>> {
        let Some(servo) = axis.role.servo().filter(|_| axis.modulo.is_some()) else {
            return Ok(None);
        };
        let view = self.view(servo);
        let (base, exact) = match kind {
            MoveKind::Relative => {
                let last = self.aims.get(&servo).filter(|it| it.count == view.target);
                let fraction = last.map_or(0.0, |it| it.fraction);
                (view.target, axis.counts_per_second(units) + fraction)
            }
            _ => {
                let units = axis.nearest(units, view.reference);
                axis.distance(units)?;
                (Counts(0), axis.counts_per_second(units))
            }
        };
        let counts = Counts(exact.round() as i64);
        let aim = Aim {
            count: base + counts,
            fraction: exact - exact.round(),
        };
        Ok(Some((servo, counts, aim)))
    }

    /// The whole rounds by which a path's positions are moved, so that it starts nearby.
    pub(super) fn rounds_to(&self, servo: AxisIndex, start: Counts) -> Counts {
        let axis = self.shared.description.axis_of_servo(servo);
        axis.rounds_between(start, self.view(servo).reference)
    }
}

/// A curve whose axes are each moved by some counts.
pub(super) struct Shifted<C> {
    pub curve: C,
    pub shifts: Vec<Counts>,
    pub row: Vec<SetPoint>,
}

impl<C: Curve> Curve for Shifted<C> {
    fn next_row(&mut self) -> Result<Option<&[SetPoint]>> {
        let Some(row) = self.curve.next_row()? else {
            return Ok(None);
        };
        row.clone_into(&mut self.row);
        for (point, &shift) in self.row.iter_mut().zip(&self.shifts) {
            point.position = point.position + shift;
        }
        Ok(Some(&self.row))
    }

    fn line(&self) -> u32 {
        self.curve.line()
    }
}
