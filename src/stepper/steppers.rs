//! The handle through which a machine commands its steppers.

use std::sync::Arc;
use std::time::Duration;

use super::axis::Axis;
use super::command::{Brake, Command};
use super::config::Config;
use super::failure::{Attempt, Failure};
use super::host::Host;
use super::link::Link;
use super::lookup::{find_parameter, parse_call};
use super::parameter::{Parameter, Value};
use super::shared::{Mailbox, Shared};
use super::status::{Listener, Status};
use super::threads::Threads;
use super::validate::check_lines;
use crate::base::{Cause, Error, Result};

/// The time between two questions whether an axis has come to rest.
const REST_POLL: Duration = Duration::from_millis(10);

/// The stepper axes of a machine, numbered in the order of their configurations.
///
/// Every error names its axis. Dropping it does what [`close`](Self::close) does.
pub struct Steppers {
    configs: Vec<Config>,
    /// Nothing once it is closed.
    threads: Option<Threads>,
    shared: Arc<Shared>,
}

impl Steppers {
    /// Connects to every drive. Nothing moves, and a drive found running is stopped.
    ///
    /// # Errors
    /// If a configuration is wrong, or a drive cannot be reached, stopped or set up.
    pub fn open(configs: &[Config], host: Arc<dyn Host>, listener: Listener) -> Result<Self> {
        let steppers = Self::unconnected(configs, host, listener)?;
        // Every drive is told to stop before any is waited for, even if another cannot be reached.
        steppers
            .on_each(Axis::attach)
            .into_iter()
            .collect::<Result<()>>()?;
        for axis in 0..configs.len() {
            steppers.once_at_rest(axis, Axis::make_ready)?;
        }
        steppers.refresh();
        Ok(steppers)
    }

    /// Connects to one drive, so that its parameters can be read. Nothing is written to it, now or
    /// on closing, and it keeps its current and its motion.
    ///
    /// # Errors
    /// If the configuration is wrong, or the drive cannot be reached.
    pub fn open_to_read(config: &Config, host: Arc<dyn Host>) -> Result<Self> {
        let steppers = Self::unconnected(std::slice::from_ref(config), host, Arc::new(|_, _| {}))?;
        steppers.on_axis(0, Axis::identify).map(|()| steppers)
    }

    fn unconnected(configs: &[Config], host: Arc<dyn Host>, listener: Listener) -> Result<Self> {
        let complain = |config: &Config, key: &str, cause: String| {
            config.about(Error::input(format_args!("{key}: {cause}")))
        };
        for config in configs {
            config
                .validate()
                .map_err(|(key, cause)| complain(config, key, cause))?;
            if config.is_simulated() {
                let cause = "its simulator has not been started";
                return Err(complain(config, "port", cause.into()));
            }
        }
        check_lines(configs).map_err(|(axis, key, cause)| complain(&configs[axis], key, cause))?;
        let shared = Arc::new(Shared::new(configs.len(), host, listener));
        Ok(Self {
            configs: configs.to_vec(),
            threads: Some(Threads::start(configs, &shared)?),
            shared,
        })
    }

    /// Returns once the drive has accepted the command, or the stop that must come before it.
    /// How a motion ends is in the [`status`](Self::status).
    ///
    /// # Errors
    /// If the command is refused, or the drive or its line fails.
    pub fn command(&self, axis: usize, command: Command) -> Result<()> {
        if command == Command::Reset {
            if self.status(axis).fault.is_none() {
                return Ok(());
            }
            self.on_axis(axis, Axis::attach)?;
            return self.once_at_rest(axis, Axis::reset);
        }
        if let Some(brake) = command.brake() {
            self.stop([axis], brake);
        }
        let stops = self.shared.axes[axis].stops();
        self.on_axis(axis, move |axis, link| {
            if command.moves() && axis.mailbox().stops() != stops {
                return Err(Failure::stopped());
            }
            axis.command(link, command)
        })
    }

    /// Checks a command and sends nothing, so that a move of several axes can start all or none.
    /// What it gives is to be commanded in its place.
    ///
    /// # Errors
    /// If [`command`](Self::command) would refuse it now.
    pub fn vet(&self, axis: usize, command: Command) -> Result<Command> {
        self.on_axis(axis, move |axis, _| axis.vet(command))
    }

    /// Stops these axes on all their lines at once, ahead of other traffic, and cancels the motion
    /// commands that are on their way to them. It neither locks nor waits.
    pub fn stop(&self, axes: impl IntoIterator<Item = usize>, brake: Brake) {
        self.shared.stop(axes, brake);
    }

    /// As [`stop`](Self::stop), for every axis.
    pub fn stop_all(&self, brake: Brake) {
        self.shared.stop_all(brake);
    }

    /// Scales the speed of moves and jogs, the running ones too. At 0 they wait, and stay busy.
    pub fn set_feed(&self, feed: f64) {
        let feed = if feed.is_nan() { 0.0 } else { feed };
        self.shared.set_feed(feed.clamp(0.0, 1.0));
    }

    /// The axis as it was last seen.
    pub fn status(&self, axis: usize) -> Status {
        self.shared.axes[axis].status()
    }

    pub fn any_is_busy(&self) -> bool {
        self.shared.axes.iter().any(Mailbox::is_busy)
    }

    /// Looks at every drive once more, and returns when that is done.
    pub fn refresh(&self) {
        self.threads.iter().for_each(Threads::poll);
    }

    /// # Errors
    /// If the drive has no such parameter or cannot report it, or its line fails.
    pub fn read_parameter(&self, axis: usize, name: &str) -> Result<Value> {
        let parameter = self.parameter(axis, name, None)?;
        self.on_axis(axis, move |axis, link| axis.read(link, parameter))
    }

    /// Changes a setting of an axis at rest, until the drive is switched off.
    ///
    /// # Errors
    /// If the drive does not take the value, or not in its present state, or its line fails.
    pub fn write_parameter(&self, axis: usize, name: &str, value: f64) -> Result<()> {
        let parameter = self.parameter(axis, name, Some(value))?;
        self.on_axis(axis, move |axis, link| axis.write(link, parameter, value))
    }

    fn parameter(&self, axis: usize, name: &str, value: Option<f64>) -> Result<&'static Parameter> {
        let config = &self.configs[axis];
        find_parameter(config, name, value).map_err(|error| config.about(error))
    }

    /// Makes the drive keep its present settings, and returns once it may be switched off.
    ///
    /// # Errors
    /// If the axis is moving, or the drive or its line fails.
    pub fn store_parameters(&self, axis: usize) -> Result<()> {
        let stored = self.on_axis(axis, Axis::store);
        if let Ok(writing) = stored {
            self.shared.host.sleep(writing);
        }
        stored.and(self.on_axis(axis, Axis::finish_storing))
    }

    /// Carries out one of the drive's own functions. One that moves leaves the axis busy.
    ///
    /// # Errors
    /// If the call is wrong or refused, or the drive or its line fails.
    pub fn call(
        &self,
        axis: usize,
        function: &str,
        arguments: &[&str],
    ) -> Result<serde_json::Value> {
        let config = &self.configs[axis];
        let call =
            parse_call(config.kind, function, arguments).map_err(|error| config.about(error))?;
        let stops = self.shared.axes[axis].stops();
        self.on_axis(axis, move |axis, link| {
            if call.function.moves() && axis.mailbox().stops() != stops {
                return Err(Failure::stopped());
            }
            axis.call(link, &call)
        })
    }

    /// Ramps down, confirms standstill, disables and disarms the watchdogs.
    ///
    /// # Errors
    /// Names every axis that could not be closed, first those whose standstill is not confirmed.
    /// These keep their watchdogs.
    pub fn close(mut self) -> Result<()> {
        self.shut_down()
    }

    fn shut_down(&mut self) -> Result<()> {
        self.stop_all(Brake::Ramp);
        // Side by side, so that the time-outs of dead lines do not add up.
        let first_tries = self.on_each(Axis::close).into_iter().enumerate();
        let mut errors: Vec<Error> = first_tries
            .filter_map(|(axis, closed)| match closed {
                Ok(false) => self.once_at_rest(axis, Axis::close).err(),
                closed => closed.err(),
            })
            .collect();
        self.threads = None;
        errors.sort_by_key(|error| error.cause() != Cause::DoesNotStop);
        let join = |all: Error, next: Error| all.followed_by(format_args!("\n{next}"));
        errors.into_iter().reduce(join).map_or(Ok(()), Err)
    }

    /// Repeats `step` until it gives true. The waiting is done here, so the line goes on polling.
    /// It ends because an axis gives up on a stop that takes too long.
    fn once_at_rest(
        &self,
        axis: usize,
        step: fn(&mut Axis, &mut Link) -> Attempt<bool>,
    ) -> Result<()> {
        while !self.on_axis(axis, step)? {
            while self.shared.axes[axis].is_busy() {
                self.shared.host.sleep(REST_POLL);
            }
        }
        Ok(())
    }

    fn on_axis<T: Send + 'static>(
        &self,
        axis: usize,
        work: impl Fn(&mut Axis, &mut Link) -> Attempt<T> + Send + 'static,
    ) -> Result<T> {
        let answer = self.threads.as_ref().map(|all| all.submit(axis, work));
        self.result(axis, answer.and_then(|answer| answer.wait()))
    }

    fn on_each<T: Send + 'static>(
        &self,
        work: fn(&mut Axis, &mut Link) -> Attempt<T>,
    ) -> Vec<Result<T>> {
        let submit = |all: &Threads| -> Vec<_> {
            let axes = 0..self.configs.len();
            axes.map(|axis| all.submit(axis, work)).collect()
        };
        let answers = self.threads.iter().flat_map(submit).enumerate();
        answers
            .map(|(axis, answer)| self.result(axis, answer.wait()))
            .collect()
    }

    fn result<T>(&self, axis: usize, answer: Option<Attempt<T>>) -> Result<T> {
        let words = "the thread of its line has ended; make sure that it stands still";
        answer
            .unwrap_or_else(|| Err(Failure::Drive(Cause::DoesNotStop, words.into())))
            .map_err(|failure| self.configs[axis].about(failure.error()))
    }
}

impl Drop for Steppers {
    fn drop(&mut self) {
        // Whoever wants the outcome calls `close`.
        let _ = self.shut_down();
    }
}
