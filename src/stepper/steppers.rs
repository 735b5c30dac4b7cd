use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::axis::Axis;
use super::command::Command;
use super::config::Config;
use super::failure::{Attempt, Failure};
use super::line::{Job, Line};
use super::link::Link;
use super::lookup::{find_parameter, parse_call};
use super::parameter::{Parameter, Value};
use super::shared::{OnFault, Shared, Status};
use super::validate::check_lines;
use crate::base::{Error, Result};

/// The stepper axes of a machine, numbered in the order of their configurations.
pub struct Steppers {
    configs: Vec<Config>,
    /// For each axis, its line and its slot on that line.
    places: Vec<(usize, usize)>,
    lines: Vec<(Sender<Job>, JoinHandle<()>)>,
    shared: Arc<Shared>,
}

impl Steppers {
    /// Connects to every drive. Nothing moves, and a drive found running is stopped.
    pub fn open(configs: &[Config], on_fault: OnFault) -> Result<Self> {
        let complain = |config: &Config, key, cause| {
            Error::input(format_args!("axis {}: {key}: {cause}", config.name))
        };
        for config in configs {
            config
                .validate()
                .map_err(|(key, cause)| complain(config, key, cause))?;
            if config.is_simulated() {
                return Err(complain(
                    config,
                    "port",
                    "its simulator has not been started".into(),
                ));
            }
        }
        check_lines(configs).map_err(|(axis, key, cause)| complain(&configs[axis], key, cause))?;
        let steppers = Self::spawn(configs, on_fault)?;
        // Every drive is told to stop before any is waited for, even if another cannot be reached.
        let attached: Vec<_> = (0..configs.len())
            .map(|axis| steppers.on_axis(axis, Axis::attach))
            .collect();
        attached.into_iter().collect::<Result<()>>()?;
        for axis in 0..configs.len() {
            steppers.once_at_rest(axis, Axis::make_ready)?;
        }
        steppers.refresh();
        Ok(steppers)
    }

    fn spawn(configs: &[Config], on_fault: OnFault) -> Result<Self> {
        let names = configs.iter().map(|config| config.name.clone()).collect();
        let shared = Arc::new(Shared::new(names, on_fault));
        let mut lines: Vec<(_, Line)> = Vec::new();
        let mut places = Vec::new();
        for (index, config) in configs.iter().enumerate() {
            let port = config.line();
            let line = lines
                .iter()
                .position(|(known, _)| *known == port)
                .unwrap_or_else(|| {
                    let link = Link::new(config, shared.clone());
                    lines.push((
                        port,
                        Line {
                            link,
                            axes: Vec::new(),
                            shared: shared.clone(),
                        },
                    ));
                    lines.len() - 1
                });
            let axes = &mut lines[line].1.axes;
            places.push((line, axes.len()));
            axes.push(Axis::new(index, config.clone(), shared.clone()));
        }
        let lines = lines.into_iter().map(|(_, line)| {
            let (sender, jobs) = mpsc::channel();
            let thread = thread::Builder::new()
                .name("stepper".into())
                .spawn(move || line.run(&jobs));
            let failed = |error| {
                Error::machine(format_args!(
                    "cannot start a thread for the steppers: {error}"
                ))
            };
            Ok((sender, thread.map_err(failed)?))
        });
        let lines = lines.collect::<Result<Vec<_>>>()?;
        shared.threads.get_or_init(|| {
            lines
                .iter()
                .map(|(_, handle)| handle.thread().clone())
                .collect()
        });
        Ok(Self {
            configs: configs.to_vec(),
            places,
            lines,
            shared,
        })
    }

    /// Returns once the drive has accepted the command, or the stop that must come before it.
    pub fn command(&self, axis: usize, command: Command) -> Result<()> {
        if command == Command::Reset {
            if self.status(axis).fault.is_none() {
                return Ok(());
            }
            self.on_axis(axis, Axis::attach)?;
            return self.once_at_rest(axis, Axis::reset);
        }
        let stops = self.shared.stops();
        self.on_axis(axis, move |axis, link| {
            let moves = matches!(
                command,
                Command::MoveTo(_) | Command::MoveBy(_) | Command::Jog(_) | Command::Home
            );
            if moves && link.stops_served != stops {
                return Err(Failure::Stopped);
            }
            axis.command(link, command)
        })
    }

    /// Scales the speed of moves and jogs, the running ones too. At 0 they wait, and stay busy.
    pub fn set_feed(&self, feed: f64) {
        self.shared.set_feed(if feed.is_nan() {
            0.0
        } else {
            feed.clamp(0.0, 1.0)
        });
    }

    /// The axis as it was last seen.
    pub fn status(&self, axis: usize) -> Status {
        self.shared.status(axis).clone()
    }

    /// Looks at every drive once more and returns when that is done: for use after advancing a
    /// simulator's clock.
    pub fn refresh(&self) {
        let answers: Vec<_> = (0..self.lines.len())
            .map(|line| self.submit(line, Line::poll))
            .collect();
        for answer in answers {
            let _ = answer.recv();
        }
    }

    /// Stops every axis, and cancels the motion commands under way. It neither locks nor waits.
    pub fn stop_all(&self, quick: bool) {
        self.shared.stop_all(quick);
    }

    pub fn parameters(&self, axis: usize) -> &'static [Parameter] {
        self.configs[axis].kind.parameters()
    }

    pub fn read_parameter(&self, axis: usize, name: &str) -> Result<Value> {
        let parameter = self.about(axis, find_parameter(self.configs[axis].kind, name, None))?;
        self.on_axis(axis, move |axis, link| axis.read(link, parameter))
    }

    /// Changes a setting of an axis at rest, until the drive is switched off.
    pub fn write_parameter(&self, axis: usize, name: &str, value: f64) -> Result<()> {
        let parameter = self.about(
            axis,
            find_parameter(self.configs[axis].kind, name, Some(value)),
        )?;
        self.on_axis(axis, move |axis, link| axis.write(link, parameter, value))
    }

    /// Makes the drive keep its present settings when it is switched off.
    pub fn store_parameters(&self, axis: usize) -> Result<()> {
        self.on_axis(axis, Axis::store)
    }

    /// Carries out one of the drive's own functions. One that moves leaves the axis busy.
    pub fn call(
        &self,
        axis: usize,
        function: &str,
        arguments: &[&str],
    ) -> Result<serde_json::Value> {
        let call = self.about(
            axis,
            parse_call(self.configs[axis].kind, function, arguments),
        )?;
        let stops = self.shared.stops();
        self.on_axis(axis, move |axis, link| {
            if call.function.moves() && link.stops_served != stops {
                return Err(Failure::Stopped);
            }
            axis.call(link, &call)
        })
    }

    /// Ramps down, confirms standstill, disables and disarms the watchdogs, as dropping does.
    /// A drive that does not confirm keeps its watchdog, and is named in the error.
    pub fn close(mut self) -> Result<()> {
        self.shut_down()
    }

    fn shut_down(&mut self) -> Result<()> {
        if self.lines.is_empty() {
            return Ok(());
        }
        self.stop_all(false);
        let mut result = Ok(());
        for axis in 0..self.configs.len() {
            let closed = self.once_at_rest(axis, Axis::close);
            result = result.and(closed);
        }
        for (sender, handle) in self.lines.drain(..) {
            drop(sender);
            handle.thread().unpark();
            if handle.join().is_err() {
                result = result.and(Err(thread_ended()));
            }
        }
        result
    }

    /// Repeats `step` until it gives true. The waiting is done here, so the line goes on polling.
    fn once_at_rest(
        &self,
        axis: usize,
        step: fn(&mut Axis, &mut Link) -> Attempt<bool>,
    ) -> Result<()> {
        let patience = self.configs[axis].stop_patience();
        let start = Instant::now();
        while !self.on_axis(axis, step)? {
            if start.elapsed() > patience {
                // The error below says more than one from this last resort would.
                let _ = self.command(axis, Command::QuickStop);
                let seconds = patience.as_secs();
                let cause =
                    format!("it was still moving {seconds} s after a stop; cut the drive's power");
                return self.about(axis, Err(Error::machine(cause)));
            }
            thread::sleep(Duration::from_millis(5));
        }
        Ok(())
    }

    fn on_axis<T: Send + 'static>(
        &self,
        axis: usize,
        work: impl FnOnce(&mut Axis, &mut Link) -> Attempt<T> + Send + 'static,
    ) -> Result<T> {
        let (line, slot) = self.places[axis];
        let answer = self.submit(line, move |line| {
            line.serve_stops();
            line.axes[slot].attempt(&mut line.link, work)
        });
        self.about(axis, answer.recv().unwrap_or_else(|_| Err(thread_ended())))
    }

    /// If the thread of the line has ended, the receiver is closed.
    fn submit<T: Send + 'static>(
        &self,
        line: usize,
        work: impl FnOnce(&mut Line) -> T + Send + 'static,
    ) -> mpsc::Receiver<T> {
        let (reply, answer) = mpsc::channel();
        let (jobs, handle) = &self.lines[line];
        let _ = jobs.send(Box::new(move |line| drop(reply.send(work(line)))));
        handle.thread().unpark();
        answer
    }

    fn about<T>(&self, axis: usize, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.within(format_args!("axis {}", self.configs[axis].name)))
    }
}

impl Drop for Steppers {
    fn drop(&mut self) {
        // Whoever wants the outcome calls `close`.
        let _ = self.shut_down();
    }
}

fn thread_ended() -> Error {
    Error::machine("the thread of a stepper line has ended; make sure that its axes stand still")
}
