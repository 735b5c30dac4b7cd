//! The handle of a running machine: how it asks the loop, and how it waits.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::remote::Shared;
use super::runner::Runner;
use super::words::stopped;
use super::{AxisStatus, Event, Remote};
use crate::base::lock;
use crate::base::{Error, Result};
use crate::config::{AxisDescription, Description, Role};
use crate::drive::opendrive::Parameter;
use crate::master::{AxisPlan, AxisView, Command, Hold};
use crate::runtime::BlackBox;
use crate::runtime::{Commander, Reply, Request};
use crate::runtime::{Meddler, World};

/// A running machine. Its calls block until their work is done, unless their name says `start`.
///
/// Axes are named as in the machine file, and an empty list of names means all. Positions and
/// velocities are in each axis's own unit.
///
/// A fault stops every axis. The call that meets it returns it once the axes are at rest, and
/// motion is refused until [`reset`](Self::reset). Dropping the machine, in a panic too, ramps
/// the axes down and disables them, as [`close`](Self::close) does.
pub struct Machine {
    pub(super) shared: Arc<Shared>,
    /// Nothing once the machine is closed.
    pub(super) runner: Option<Runner>,
    pub(super) commander: Commander,
    pub(super) black_box: Arc<Mutex<BlackBox>>,
    /// Whether a call has returned the fault that stands.
    pub(super) fault_told: bool,
    /// How many stops had been asked for when a call last returned one.
    pub(super) stops_told: u64,
    pub(super) jogging_steppers: Vec<bool>,
    /// Whether the drives' settings have been held to the machine file since they last could change.
    pub(super) keypads_verified: bool,
    /// What has been written to each servo's parameters.
    pub(super) written: BTreeMap<(usize, Parameter), f64>,
}

impl Machine {
    /// A handle for other threads.
    pub fn remote(&self) -> Remote {
        Remote(Arc::clone(&self.shared))
    }

    /// An axis as it was last seen.
    pub fn axis(&self, name: &str) -> Result<AxisStatus> {
        self.remote().axis(name)
    }

    /// The events since the last call, oldest first.
    pub fn take_events(&self) -> Vec<Event> {
        self.remote().take_events()
    }

    /// The time from one SYNC to the next.
    pub fn period(&self) -> Duration {
        self.shared.description.plan.period
    }

    /// Lets the machine's time pass. A new fault or stop ends the call early.
    pub fn sleep(&mut self, span: Duration) -> Result<()> {
        let end = self.elapsed().saturating_add(span);
        while self.elapsed() < end {
            self.pause()?;
            self.tell_news()?;
        }
        self.tell_news()
    }

    /// Writes the five seconds around the fault that stands, or else the last five, to
    /// `frames.log` and `samples.csv` in `folder`.
    pub fn save_black_box(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.runner.iter().for_each(Runner::flush);
        lock(&self.black_box).save(folder.as_ref(), &self.shared.description)
    }

    /// Skipped SYNCs count too, so that this keeps up with the clock.
    pub(super) fn elapsed(&self) -> Duration {
        let periods = self
            .shared
            .look(|snapshot, _| snapshot.counters.cycles + snapshot.counters.overruns);
        self.shared.description.time_of(periods)
    }

    pub(super) fn view(&self, servo: usize) -> AxisView {
        self.shared.look(|snapshot, _| snapshot.axes[servo])
    }

    pub(super) fn is_busy(&self, axis: &AxisDescription) -> bool {
        match axis.role {
            Role::Servo(servo) => self.view(servo).busy,
            Role::Stepper(stepper) => self.shared.steppers.status(stepper).busy,
        }
    }

    /// Lets about one cycle pass.
    pub(super) fn pause(&mut self) -> Result<()> {
        match &mut self.runner {
            Some(runner) if !runner.has_ended() => {
                runner.pause();
                Ok(())
            }
            _ => {
                self.shared
                    .steppers
                    .tell(|steppers| steppers.stop_all(false));
                Err(Error::machine(
                    "the real-time loop has ended, and SYNC with it",
                ))
            }
        }
    }

    pub(super) fn next_reply(&mut self) -> Result<Reply> {
        loop {
            match self.commander.replies.pop() {
                Ok(reply) => return Ok(reply),
                Err(_) => self.pause()?,
            }
        }
    }

    pub(super) fn request(&mut self, request: Request) -> Result<()> {
        // There is room, for each request waits for its reply.
        let _ = self.commander.requests.push(request);
        match self.next_reply()? {
            Reply::Command(Err(refusal)) => Err(self.shared.description.refusal_error(refusal)),
            _ => Ok(()),
        }
    }

    pub(super) fn ask(&mut self, command: Command) -> Result<()> {
        self.request(Request::Command(command))
    }

    /// As `ask`, but a refusal gives way to the fault or the stop behind it.
    pub(super) fn command(&mut self, command: Command) -> Result<()> {
        self.ask(command)
            .or_else(|refusal| self.check_health().and(Err(refusal)))
    }

    /// Fails while a fault or a stop stands, once the axes are at rest.
    pub(super) fn check_health(&mut self) -> Result<()> {
        if !self.shared.is_faulted() && self.shared.levels.hold() == Hold::None {
            return Ok(());
        }
        self.stops_told = self.shared.levels.stops();
        // A stepper command may have slipped in after the stop.
        self.shared
            .steppers
            .tell(|steppers| steppers.stop_all(false));
        self.come_to_rest()?;
        let fault = self.shared.fault();
        self.fault_told = fault.is_some();
        Err(fault.unwrap_or_else(stopped))
    }

    /// As `check_health`, but each fault and stop fails only one call.
    pub(super) fn tell_news(&mut self) -> Result<()> {
        let new_fault = !self.fault_told && self.shared.is_faulted();
        match new_fault || self.shared.levels.stops() != self.stops_told {
            true => self.check_health(),
            false => Ok(()),
        }
    }

    /// Waits out a stop that is under way.
    pub(super) fn come_to_rest(&mut self) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        while shared
            .description
            .axes
            .iter()
            .any(|axis| self.is_busy(axis))
        {
            self.pause()?;
        }
        Ok(())
    }

    /// Waits until `done` holds of each axis, and fails if a fault or a stop stands by then.
    pub(super) fn wait_for(
        &mut self,
        axes: &[&AxisDescription],
        done: impl Fn(&Self, &AxisDescription) -> bool,
    ) -> Result<()> {
        loop {
            // In this order, or an axis that a fault has just stopped would pass for arrived.
            let arrived = axes.iter().all(|axis| done(self, axis));
            self.check_health()?;
            if arrived {
                return Ok(());
            }
            self.pause()?;
        }
    }
}

#[doc(hidden)]
impl Machine {
    pub fn description(&self) -> &Description {
        &self.shared.description
    }

    /// Gives a servo at rest other limits and another watch than those of the machine file.
    pub fn adjust(&mut self, servo: usize, plan: AxisPlan) -> Result<()> {
        self.command(Command::Adjust(servo, plan))
    }

    /// Nothing on a real clock.
    pub fn world(&mut self) -> Option<World<'_>> {
        Some(self.runner.as_mut()?.virtual_time()?.world())
    }

    /// Replaces the one before. It has no effect on a real clock.
    pub fn meddle(&mut self, meddler: impl Meddler + 'static) {
        if let Some(clock) = self.runner.as_mut().and_then(Runner::virtual_time) {
            clock.meddler = Some(Box::new(meddler));
        }
    }
}
