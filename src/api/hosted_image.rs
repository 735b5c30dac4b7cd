//! All that the host of a [`Cyclic`](crate::Cyclic) writes and reads.

use super::caretaker::Complaint;
use super::hosted_axis::{Demand, Feedback, HostedAxis};
use super::hosted_io::HostedIo;
use crate::base::Result;
use crate::config::Description;
use crate::master::{AxisView, Master};

/// The state of a [`Cyclic`](crate::Cyclic) as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// The drives are being configured: at first, and during a reset.
    Starting,
    /// The axes and the outputs do as they are told.
    Ready,
    /// A fault or a stop stands, until a [reset](crate::Cyclic::reset). The axes brake, and the
    /// outputs are safe.
    Faulted,
}

pub(super) struct Image {
    pub demands: Vec<Demand>,
    pub feedback: Vec<Feedback>,
    pub io: HostedIo,
    /// For each axis of the file: its place among the views, and its commands if it takes any.
    axes: Vec<(usize, Option<HostedAxis>)>,
    views: Vec<AxisView>,
}

impl Image {
    /// Fails for an axis that follows no reference.
    pub fn new(machine: &Description) -> Result<Self> {
        let mut axes = Vec::new();
        for axis in &machine.axes {
            if let Some(encoder) = axis.role.encoder() {
                axes.push((machine.servos.len() + encoder.0, None));
                continue;
            }
            let servo = machine.servo(&axis.name)?;
            machine.check_interpolates(servo)?;
            let hosted = HostedAxis::new(servo, machine.plan.axes[servo], machine.plan.period);
            axes.push((servo.0, axis.check_takes_commands().ok().map(|()| hosted)));
        }
        Ok(Self {
            demands: vec![Demand::default(); axes.len()],
            feedback: Vec::new(),
            io: HostedIo::new(machine),
            axes,
            views: Vec::new(),
        })
    }

    pub fn write(
        &mut self,
        machine: &Description,
        condition: Condition,
        master: &mut Master,
    ) -> Result<(), Complaint> {
        let mut outcome = Ok(());
        let asked = machine.axes.iter().zip(&self.demands);
        for ((view, hosted), (axis, demand)) in self.axes.iter_mut().zip(asked) {
            let (view, Some(hosted)) = (&self.views[*view], hosted) else {
                continue;
            };
            hosted.withdraw(demand, view, master);
            match condition {
                Condition::Ready => {
                    outcome = outcome.and(hosted.serve(demand, (axis, view), master));
                }
                _ => hosted.rest(condition == Condition::Faulted),
            }
        }
        match condition {
            Condition::Ready => outcome.and_then(|()| self.io.write(machine, master)),
            _ => Ok(()),
        }
    }

    /// The lists keep their room, so only the first call allocates.
    pub fn read(&mut self, machine: &Description, condition: Condition, master: &Master) {
        self.views.clear();
        (self.views).extend(master.views().chain(master.encoder_views()));
        self.feedback.clear();
        for ((view, hosted), axis) in self.axes.iter().zip(&machine.axes) {
            let mut feedback = Feedback::new(axis, &self.views[*view]);
            if let Some(hosted) = hosted {
                hosted.complete(&mut feedback, master);
            }
            feedback.follows &= condition == Condition::Ready;
            self.feedback.push(feedback);
        }
        self.io.read(machine, master);
        if condition == Condition::Faulted {
            self.io.make_safe();
        }
    }
}
