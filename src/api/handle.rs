//! The handle of a running machine: how it asks the loop, and how it waits.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::event::Event;
use super::remote::Remote;
use super::shared::Shared;
use super::status::AxisStatus;
use super::words::stopped;
use crate::base::{Cause, Error, Result, lock};
use crate::config::{Aim, AxisDescription, Description, Role};
use crate::drive::opendrive::Parameter;
use crate::gcode::Pause;
use crate::master::{AxisPlan, AxisView, Command, Hold, Phase};
use crate::motion::{AxisIndex, AxisSet, Cam, Outcome};
use crate::runtime::{BlackBox, Commander, CycleHook, Feeder, Reply, Runner, World};
use crate::stepper::Brake;

/// A running machine. Its calls block until their work is done, unless their name says `start`.
///
/// Axes are named as in the machine file, and an empty list of names means all. Positions and
/// velocities are in each axis's own unit.
///
/// A fault stops every axis. The call that meets it returns it once the axes are at rest, and
/// motion is refused until [`reset`](Self::reset). Dropping the machine, in a panic too, ramps
/// the axes down and disables them, as [`close`](Self::close) does.
///
/// # Errors
///
/// Beside what each call names, one that takes an axis fails with
/// [`UnknownAxis`](crate::Cause::UnknownAxis) for a wrong name. One that starts or awaits motion
/// fails with the fault that stands, or with [`Stopped`](crate::Cause::Stopped) after
/// [`Remote::stop`].
pub struct Machine {
    pub(super) shared: Arc<Shared>,
    /// Nothing once the machine is closed.
    pub(super) runner: Option<Runner>,
    pub(super) commander: Commander,
    pub(super) feeder: Arc<Mutex<Feeder>>,
    pub(super) black_box: Arc<Mutex<BlackBox>>,
    /// Whether a call has returned the fault that stands.
    pub(super) fault_told: bool,
    /// How many stops had been asked for when a call last returned one.
    pub(super) stops_told: u64,
    /// The servos whose last command has an outcome that no call has returned yet.
    pub(super) untold: AxisSet,
    /// The axes, by name, that may go to a position before homing with no more said.
    pub(super) excused_from_homing: BTreeSet<String>,
    /// Of each rotary axis.
    pub(super) aims: BTreeMap<AxisIndex, Aim>,
    /// The cams that the loop may hold, so that it never frees one.
    pub(super) cams: Vec<Arc<Cam>>,
    pub(super) no_pauses: bool,
    pub(super) attendant: Option<Attendant>,
    pub(super) jogging_steppers: Vec<bool>,
    /// Whether the drives' settings have been held to the machine file since they last could change.
    pub(super) keypads_verified: bool,
    /// What has been written to each servo's parameters.
    pub(super) written: BTreeMap<(AxisIndex, Parameter), f64>,
}

type Attendant = Box<dyn FnMut(&Pause) -> Result<()> + Send + Sync>;

pub(super) fn servos(axes: &[&AxisDescription]) -> AxisSet {
    axes.iter().filter_map(|axis| axis.role.servo()).collect()
}

pub(super) fn steppers(axes: &[&AxisDescription]) -> Vec<usize> {
    let index = |axis: &&AxisDescription| match axis.role {
        Role::Stepper(stepper) => Some(stepper),
        _ => None,
    };
    axes.iter().filter_map(index).collect()
}

impl Machine {
    /// A handle for other threads.
    pub fn remote(&self) -> Remote {
        Remote(Arc::clone(&self.shared))
    }

    /// An axis as it was last seen.
    ///
    /// # Errors
    ///
    /// If there is no such axis.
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

    /// Lets the machine's time pass.
    ///
    /// # Errors
    ///
    /// A new fault or stop ends the call early, once the axes are at rest.
    pub fn sleep(&mut self, span: Duration) -> Result<()> {
        let end = self.elapsed().saturating_add(span);
        while self.elapsed() < end {
            self.pass_cycle()?;
            self.check_for_new_trouble()?;
        }
        self.check_for_new_trouble()
    }

    /// Waits until the axes have finished their moves, paths and homing, and have caught up with
    /// their leaders. It waits for no jog.
    ///
    /// # Errors
    ///
    /// If what was started on one of them has failed.
    pub fn wait(&mut self, axes: &[&str]) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let axes = shared.description.select(axes)?;
        self.wait_for(&axes, Self::has_arrived)?;
        self.take_outcomes(servos(&axes)).map(drop)
    }

    /// Writes the five seconds around the fault that stands, or else the last five, to
    /// `frames.log` and `samples.csv` in `folder`.
    ///
    /// # Errors
    ///
    /// If the files cannot be written.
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

    pub(super) fn view(&self, servo: AxisIndex) -> AxisView {
        self.shared.look(|snapshot, _| snapshot.axes[servo])
    }

    pub(super) fn is_busy(&self, axis: &AxisDescription) -> bool {
        match axis.role {
            Role::Servo(servo) => self.view(servo).busy,
            Role::Stepper(stepper) => self.shared.steppers.status(stepper).busy,
            Role::Encoder(_) => false,
        }
    }

    pub(super) fn is_enabled(&self, axis: &AxisDescription) -> bool {
        match axis.role {
            Role::Servo(servo) => matches!(self.view(servo).phase, Phase::Enabled | Phase::Homing),
            Role::Stepper(stepper) => self.shared.steppers.status(stepper).enabled,
            Role::Encoder(_) => false,
        }
    }

    fn has_arrived(&self, axis: &AxisDescription) -> bool {
        match axis.role {
            Role::Servo(servo) => {
                let view = self.view(servo);
                !view.busy || (view.jogging && view.phase != Phase::Homing)
            }
            Role::Stepper(stepper) => self.jogging_steppers[stepper] || !self.is_busy(axis),
            Role::Encoder(_) => true,
        }
    }

    /// Lets about one cycle pass.
    pub(super) fn pass_cycle(&mut self) -> Result<()> {
        let shared = &self.shared;
        let Some(runner) = self.runner.as_mut().filter(|runner| !runner.has_ended()) else {
            shared.steppers.stop_all(Brake::Ramp);
            return Err(Error::machine(
                "the real-time loop has ended, and SYNC with it",
            ));
        };
        runner.pass_cycle();
        if runner.virtual_time().is_some() {
            // Simulated steppers keep a clock of their own.
            shared.steppers.pass_time(shared.description.plan.period);
        }
        Ok(())
    }

    pub(super) fn next_reply(&mut self) -> Result<Reply> {
        loop {
            match self.commander.replies.pop() {
                Ok(reply) => return Ok(reply),
                Err(_) => self.pass_cycle()?,
            }
        }
    }

    /// Returns once the loop has taken or refused the command.
    pub(super) fn ask(&mut self, command: Command) -> Result<()> {
        // There is room, for each command waits for its reply.
        let _ = self.commander.commands.push(command);
        match self.next_reply()? {
            Reply::Command(Err(refusal)) => Err(self.shared.description.refusal_error(refusal)),
            _ => Ok(()),
        }
    }

    /// As `ask`, but a refusal gives way to the fault or the stop behind it.
    pub(super) fn command(&mut self, command: Command) -> Result<()> {
        self.ask(command)
            .or_else(|refusal| self.check_health().and(Err(refusal)))
    }

    /// Returns once the snapshot shows what the levels that have been set do.
    pub(super) fn catch_up(&mut self) -> Result<()> {
        self.ask(Command::Stop(AxisSet::EMPTY))
    }

    /// Fails while a fault or a stop stands, once the axes are at rest.
    pub(super) fn check_health(&mut self) -> Result<()> {
        if !self.shared.is_faulted() && self.shared.levels.hold() == Hold::None {
            return self.check_feeder();
        }
        self.stops_told = self.shared.levels.stops();
        self.untold = AxisSet::EMPTY;
        // A stepper command may have slipped in after the stop.
        self.shared.steppers.stop_all(Brake::Ramp);
        self.come_to_rest()?;
        let fault = self.shared.fault();
        self.fault_told = fault.is_some();
        Err(fault.unwrap_or_else(stopped))
    }

    /// A path whose file has stopped giving rows would wait for ever.
    fn check_feeder(&mut self) -> Result<()> {
        let failure = self
            .feeder
            .try_lock()
            .ok()
            .and_then(|mut f| f.failure.take());
        let Some(failure) = failure else {
            return Ok(());
        };
        let following = self.shared.look(|snapshot, _| snapshot.following);
        self.ask(Command::Stop(following))?;
        while following.iter().any(|servo| self.view(servo).busy) {
            self.pass_cycle()?;
        }
        match following.is_empty() {
            true => Ok(()),
            false => Err(failure),
        }
    }

    /// As `check_health`, but each fault and stop fails only one call.
    pub(super) fn check_for_new_trouble(&mut self) -> Result<()> {
        let new_fault = !self.fault_told && self.shared.is_faulted();
        match new_fault || self.shared.levels.stops() != self.stops_told {
            true => self.check_health(),
            false => self.check_feeder(),
        }
    }

    /// Waits out a stop that has been asked for.
    pub(super) fn come_to_rest(&mut self) -> Result<()> {
        self.catch_up()?;
        let shared = Arc::clone(&self.shared);
        let axes = &shared.description.axes;
        while axes.iter().any(|axis| self.is_busy(axis)) {
            self.pass_cycle()?;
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
            self.call_attendant()?;
            self.pass_cycle()?;
        }
    }

    /// If it fails, the program that waits is given up.
    fn call_attendant(&mut self) -> Result<()> {
        let Some(attendant) = &mut self.attendant else {
            return Ok(());
        };
        let pause = self.shared.progress().and_then(|progress| progress.pause);
        let Err(failure) = pause.map_or(Ok(()), |pause| attendant(&pause)) else {
            return Ok(());
        };
        self.ask(Command::Stop(
            self.shared.look(|snapshot, _| snapshot.following),
        ))?;
        Err(failure)
    }

    /// Fails if the command of one of the servos has, and else gives those that are not done.
    fn take_outcomes(&mut self, servos: AxisSet) -> Result<AxisSet> {
        let ended = servos & self.untold;
        self.untold = self.untold - ended;
        let mut cut_short = AxisSet::EMPTY;
        for servo in ended.iter() {
            match self.view(servo).outcome {
                Some(Outcome::Done) => {}
                Some(Outcome::Failed(cause)) => {
                    return Err(self.shared.description.axis_error(servo, cause));
                }
                Some(Outcome::Stopped | Outcome::Replaced) | None => cut_short.insert(servo),
            }
        }
        Ok(cut_short)
    }

    /// Waits for the command that the axes have just been given, and succeeds only if it is done.
    pub(super) fn complete(&mut self, axes: &[&AxisDescription]) -> Result<()> {
        self.wait_for(axes, Self::has_arrived)?;
        let is_done = |stepper| {
            let outcome = self.shared.steppers.status(stepper).outcome;
            matches!(outcome, Some(Outcome::Done))
        };
        let steppers_are_done = steppers(axes).into_iter().all(is_done);
        match self.take_outcomes(servos(axes))?.is_empty() && steppers_are_done {
            true => Ok(()),
            false if self.shared.levels.hold() != Hold::None => Err(stopped()),
            false => Err(Error::new(Cause::Stopped, "stopped on request")),
        }
    }
}

#[doc(hidden)]
impl Machine {
    pub fn description(&self) -> &Description {
        &self.shared.description
    }

    /// Gives a servo at rest other limits and another watch than those of the machine file.
    pub fn adjust(&mut self, servo: AxisIndex, plan: AxisPlan) -> Result<()> {
        self.command(Command::Adjust(servo, plan))
    }

    /// For work that stays near the place where the axis stands, and needs no zero.
    pub fn excuse_from_homing(&mut self, axis: &str) {
        self.excused_from_homing.insert(axis.to_owned());
    }

    /// `attendant` is called in each cycle in which a call waits for a G-code program that pauses.
    pub fn attend(&mut self, attendant: impl FnMut(&Pause) -> Result<()> + Send + Sync + 'static) {
        self.attendant = Some(Box::new(attendant));
    }

    /// Nothing on a real clock.
    pub fn world(&mut self) -> Option<World<'_>> {
        Some(self.runner.as_mut()?.virtual_time()?.world())
    }

    /// Replaces the hook before. It has no effect on a real clock.
    pub fn meddle(&mut self, hook: impl CycleHook + 'static) {
        if let Some(clock) = self.runner.as_mut().and_then(Runner::virtual_time) {
            clock.hook = Some(Box::new(hook));
        }
    }
}
