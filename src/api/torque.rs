//! Torques for an axis in cyclic synchronous torque mode.

use std::sync::Arc;
use std::time::Duration;

use super::handle::Machine;
use crate::base::{Cause, Error, Result};
use crate::config::Description;
use crate::drive::cia402::Mode;
use crate::master::{Command, TORQUE_BATCH, Torque, TorquePart};
use crate::motion::{AxisIndex, AxisSet, Planner};

/// A command takes up to two cycles to reach the loop, and two batches have to fit.
const LEAST_LEAD: usize = 8;

impl Description {
    /// The index of an axis that takes torques, and the most that it takes.
    fn torque_servo(&self, name: &str) -> Result<(AxisIndex, f64)> {
        let servo = self.servo(name)?;
        let settings = self.servos[servo].cia402();
        let settings = settings.filter(|settings| settings.mode == Mode::CyclicTorque);
        Ok((
            servo,
            settings.ok_or_else(|| self.wrong_mode(servo))?.max_torque,
        ))
    }

    /// A share of the rated torque, in thousandths.
    pub fn check_torque(&self, name: &str, share: f64) -> Result<i16> {
        match self.torque_servo(name)? {
            (_, most) if share.abs() <= most => Ok((share * 1e3).round() as i16),
            (servo, most) => Err(self.axis_of_servo(servo).error(format_args!(
                "cannot take a torque of {share}: its max_torque is {most}"
            ))),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Filling,
    Running,
    Over,
}

/// Torques from the user's own code, one for each period. See [`Machine::stream_torque`].
///
/// If it is dropped unfinished, falls behind, or breaks a limit, the torque ends. A shaft that is
/// turning then gets a quick stop, which disables the axis.
pub struct TorqueStream<'a> {
    machine: &'a mut Machine,
    axis: String,
    servo: AxisIndex,
    /// What the loop does not have yet.
    unsent: Vec<Torque>,
    lead: usize,
    stage: Stage,
}

impl TorqueStream<'_> {
    /// Takes the torque for the next period, as a share of the rated one, and blocks while the
    /// stream is its lead ahead.
    ///
    /// # Errors
    ///
    /// If it is beyond `max_torque`, or the stream has ended. The axis is then at rest.
    pub fn push(&mut self, share: f64) -> Result<()> {
        self.hold(share, 1)?;
        let batch = match self.stage {
            Stage::Filling => self.lead,
            _ => TORQUE_BATCH.min(self.lead / 2),
        };
        if self.unsent.len() >= batch {
            self.send()?;
        }
        Ok(())
    }

    /// Plays out the rest, takes the torque away, and waits until the shaft stands.
    ///
    /// # Errors
    ///
    /// Unless every torque has been sent, and the shaft has come to rest within 2 s of the last.
    pub fn finish(mut self) -> Result<()> {
        self.unsent.push(Torque::End);
        self.send()?;
        self.await_end()
    }

    /// The machine, to look at the axis meanwhile.
    pub fn machine(&self) -> &Machine {
        self.machine
    }

    fn hold(&mut self, share: f64, cycles: u32) -> Result<()> {
        let checked = self.machine.description().check_torque(&self.axis, share);
        let per_mille = checked.inspect_err(|_| self.abandon())?;
        self.unsent.push(Torque::Hold { per_mille, cycles });
        match self.stage {
            Stage::Over => Err(broke_off()),
            _ => Ok(()),
        }
    }

    fn send(&mut self) -> Result<()> {
        for batch in std::mem::take(&mut self.unsent).chunks(TORQUE_BATCH) {
            let part = match self.stage {
                Stage::Filling => TorquePart::First,
                Stage::Running => TorquePart::Further,
                Stage::Over => return Err(broke_off()),
            };
            while self.machine.view(self.servo).torques + batch.len() > self.lead + 1
                && part == TorquePart::Further
            {
                self.machine.pass_cycle()?;
            }
            let command = Command::Torques(self.servo, batch.iter().copied().collect(), part);
            match (self.machine.command(command), part) {
                (Ok(()), _) => self.machine.untold.insert(self.servo),
                (Err(refusal), TorquePart::First) => return Err(refusal),
                (Err(_), TorquePart::Further) => return self.await_end().and(Err(broke_off())),
            }
            self.stage = Stage::Running;
        }
        Ok(())
    }

    fn await_end(&mut self) -> Result<()> {
        self.stage = Stage::Over;
        let shared = Arc::clone(&self.machine.shared);
        (self.machine).complete(&[shared.description.axis_of_servo(self.servo)])
    }

    fn abandon(&mut self) {
        if std::mem::replace(&mut self.stage, Stage::Over) == Stage::Running {
            // A fault on the way stands, and fails the next call.
            let stopped = self
                .machine
                .command(Command::Stop(AxisSet::one(self.servo)));
            let _ = stopped.and_then(|()| self.await_end());
        }
    }
}

impl Drop for TorqueStream<'_> {
    fn drop(&mut self) {
        self.abandon();
    }
}

fn broke_off() -> Error {
    let words = "the stream of torques ran dry or broke off, and its axis has been stopped";
    Error::new(Cause::StreamRanDry, words)
}

impl Machine {
    /// Hands an enabled axis with `mode = "cst"` over to the caller, who gives its torque.
    ///
    /// The drive runs `lead` behind: at least 8 periods, and at most 1 s. A shaft that passes
    /// `max_velocity`, or could no longer stop within its travel, is a fault.
    ///
    /// # Errors
    ///
    /// If the axis has another mode, or the feed is not 1.
    pub fn stream_torque(&mut self, axis: &str, lead: Duration) -> Result<TorqueStream<'_>> {
        let (servo, _) = self.shared.description.torque_servo(axis)?;
        self.check_health()?;
        if self.shared.levels.feed() < 1.0 || self.is_paused() {
            return Err(Error::input(
                "the feed cannot scale a torque; set it back to 100% first, and resume",
            ));
        }
        let cycles = lead.min(Planner::LEAD).div_duration_f64(self.period()) as usize;
        Ok(TorqueStream {
            machine: self,
            axis: axis.to_owned(),
            servo,
            unsent: Vec::new(),
            lead: cycles.max(LEAST_LEAD),
            stage: Stage::Filling,
        })
    }

    /// A stream of one torque.
    #[doc(hidden)]
    pub fn hold_torque(&mut self, axis: &str, share: f64, lasting: Duration) -> Result<()> {
        let cycles = lasting.div_duration_f64(self.period()).round() as u32;
        let mut stream = self.stream_torque(axis, Duration::ZERO)?;
        stream.hold(share, cycles.max(1))?;
        stream.finish()
    }
}
