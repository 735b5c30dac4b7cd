//! The way back from a fault or a stop.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::handle::Machine;
use super::words::stopped;
use crate::base::Result;
use crate::config::Role;
use crate::master::{Command, DeviceIndex, Hold, Phase, Refusal};
use crate::motion::{AxisIndex, AxisSet};
use crate::stepper;

/// What a reset allows for a lost node to be configured again, beyond its boot time.
const RETURN_TIME: Duration = Duration::from_secs(3);
const RETURN_CYCLES_PER_NODE: u32 = 1000;

impl Machine {
    /// Lifts a fault or a stop: waits for lost drives to return, and resets their alarms.
    ///
    /// Nothing moves. An axis that lost its power stays disabled until [`enable`](Self::enable).
    ///
    /// # Errors
    ///
    /// If a drive does not return, an alarm stays, or there is a new fault or stop meanwhile.
    pub fn reset(&mut self) -> Result<()> {
        let stops = self.shared.levels.stops();
        self.stops_told = stops;
        let shared = Arc::clone(&self.shared);
        if shared.is_faulted() || shared.levels.hold() != Hold::None {
            self.come_to_rest()?;
            self.end_own_pause();
        }
        self.await_return(stops)?;
        self.reset_steppers()?;
        // The loop has room for every fault only from an empty queue on.
        shared.look(|_, _| ());
        self.command(Command::Reset)?;
        self.fault_told = false;
        self.untold = AxisSet::EMPTY;
        shared.levels.release(stops);
        let axes: Vec<_> = shared.description.axes.iter().collect();
        self.wait_for(&axes, |machine, axis| match axis.role {
            Role::Servo(servo) => machine.view(servo).phase != Phase::Resetting,
            Role::Stepper(_) | Role::Encoder(_) => true,
        })?;
        // A cause that is still there shows again by now.
        self.sleep(self.period() * 4)
    }

    fn await_return(&mut self, stops: u64) -> Result<()> {
        if self.first_offline().is_some() {
            self.command(Command::RetryBuses)?;
        }
        let plan = &self.shared.description.plan;
        let configuring = plan.period * RETURN_CYCLES_PER_NODE * plan.nodes.len() as u32;
        let modes = plan.nodes.iter().flat_map(|node| &node.plan.axes);
        let modes: Duration = modes.map(|axis| axis.manners.mode_time).sum();
        let deadline = self.elapsed() + plan.boot_time + RETURN_TIME + configuring + modes;
        while let Some(offline) = self.first_offline() {
            self.keypads_verified = false;
            if self.shared.levels.stops() != stops {
                return Err(stopped());
            }
            if self.elapsed() > deadline {
                self.fault_told = true;
                let failure = self.shared.look(|_, notes| notes.failure);
                let refusal = failure.map_or(offline, Refusal::Faulted);
                return Err(self.shared.description.refusal_error(refusal));
            }
            self.pass_cycle()?;
        }
        // A drive may have rebooted, and come back with other settings.
        self.keypads_verified &= self.shared.look(|_, notes| notes.failure.take()).is_none();
        Ok(())
    }

    fn reset_steppers(&mut self) -> Result<()> {
        let shared = &self.shared;
        let count = shared.description.steppers.len();
        for stepper in 0..count {
            shared
                .steppers
                .with(|steppers| steppers.command(stepper, stepper::Command::Reset))?;
        }
        // Under the lock, so that a fault that comes just now is not wiped out.
        shared.look(|_, notes| {
            if (0..count).all(|stepper| shared.steppers.status(stepper).fault.is_none()) {
                notes.stepper_fault = None;
                shared.levels.stepper_faulted.store(false, Ordering::SeqCst);
            }
        });
        Ok(())
    }

    pub(super) fn first_offline(&self) -> Option<Refusal> {
        self.shared.look(|snapshot, _| {
            let device = snapshot.io.online.iter().position(|online| !online);
            snapshot
                .axes
                .iter()
                .take(self.shared.description.servos.len())
                .position(|view| view.phase == Phase::Offline)
                .map(|servo| Refusal::Offline(AxisIndex(servo)))
                .or(device.map(|device| Refusal::DeviceOffline(DeviceIndex(device))))
        })
    }
}
