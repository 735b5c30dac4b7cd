//! Opening a machine, recovering from a fault, and closing it.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use super::remote::Shared;
use super::runner::Runner;
use super::words::stopped;
use super::{AxisStatus, EventKind, Machine, Summary};
use crate::base::{Error, Result, Time};
use crate::config::{Description, Role};
use crate::master::{Command, Hold, Master, Phase, Refusal};
use crate::rt::{self, Histogram, Lack, Prepared};
use crate::runtime::BlackBox;
use crate::runtime::Engine;
use crate::runtime::Observer;
use crate::runtime::Port;
use crate::runtime::Tap;
use crate::runtime::{FrameLog, Recording};
use crate::runtime::{Request, connect};
use crate::stepper;

/// What a reset allows for a lost node to be configured again, beyond its boot time.
const RETURN_TIME: Duration = Duration::from_secs(3);
const RETURN_CYCLES_PER_NODE: u32 = 1000;

/// How to open a [`Machine`]. Start from the default, and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Runs simulated drives as fast as they go. Time then passes only inside calls.
    pub virtual_time: bool,
    /// Replaces the interfaces of the machine file, in the order of its buses.
    pub interfaces: Vec<String>,
    /// Goes on with a real bus although the loop lacks priority, pinning or locked memory.
    pub without_realtime: bool,
    /// A file for every frame, in the format of `candump -L`.
    pub log: Option<PathBuf>,
    /// A CSV file for the references and feedback of every cycle.
    pub record: Option<PathBuf>,
}

/// All that is known of a run that is over.
pub struct Ending {
    pub summary: Summary,
    /// In the order of the file. Each position is that at which the last motion settled.
    pub axes: Vec<AxisStatus>,
    pub outcome: Result<()>,
}

impl Machine {
    /// Reads a machine file, starts the loop and configures every drive. All axes are disabled.
    ///
    /// A drive that is in alarm does not fail the call: it counts as a fault that stands.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::start(Description::load(path.as_ref())?, options, Vec::new())?.brought_up()
    }

    /// As [`open`](Self::open), from the text of a machine file.
    pub fn from_toml(text: &str, options: &Options) -> Result<Self> {
        Self::start(
            Description::parse(Path::new("machine file"), text)?,
            options,
            Vec::new(),
        )?
        .brought_up()
    }

    fn brought_up(mut self) -> Result<Self> {
        self.bring_up().map(|()| self)
    }

    /// Lifts a fault or a stop: waits for lost drives to return, and resets their alarms.
    ///
    /// Nothing moves. An axis that lost its power stays disabled until [`enable`](Self::enable).
    pub fn reset(&mut self) -> Result<()> {
        let stops = self.shared.levels.stops();
        self.stops_told = stops;
        let shared = Arc::clone(&self.shared);
        if shared.is_faulted() || shared.levels.hold() != Hold::None {
            self.come_to_rest()?;
        }
        self.await_return(stops)?;
        self.reset_steppers()?;
        // The loop has room for every fault only from an empty queue on.
        shared.look(|_, _| ());
        self.command(Command::Reset)?;
        self.fault_told = false;
        shared.levels.release(stops);
        let axes: Vec<_> = shared.description.axes.iter().collect();
        self.wait_for(&axes, |machine, axis| match axis.role {
            Role::Servo(servo) => machine.view(servo).phase != Phase::Resetting,
            Role::Stepper(_) => true,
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
        let deadline = self.elapsed() + plan.boot_time + RETURN_TIME + configuring;
        while let Some(servo) = self.first_offline() {
            self.keypads_verified = false;
            if self.shared.levels.stops() != stops {
                return Err(stopped());
            }
            if self.elapsed() > deadline {
                self.fault_told = true;
                let failure = self.shared.look(|_, notes| notes.failure);
                let refusal = failure.map_or(Refusal::Offline(servo), Refusal::Faulted);
                return Err(self.shared.description.refusal_error(refusal));
            }
            self.pause()?;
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

    fn first_offline(&self) -> Option<usize> {
        self.shared.look(|snapshot, _| {
            snapshot
                .axes
                .iter()
                .position(|view| view.phase == Phase::Offline)
        })
    }

    /// Ramps every axis to rest, confirms standstill, disables, and leaves the drives.
    ///
    /// It fails if a fault stands, or if a log or a recording could not be written.
    pub fn close(self) -> Result<Summary> {
        let Ending {
            summary, outcome, ..
        } = self.finish();
        outcome.map(|()| summary)
    }

    fn shut_down(&mut self) -> (Histogram, Result<()>) {
        let shared = Arc::clone(&self.shared);
        let steppers = shared.description.steppers.len();
        shared.steppers.tell(|steppers| steppers.stop_all(false));
        let _ = self
            .commander
            .requests
            .push(Request::Command(Command::Close));
        while self.pause().is_ok() {}
        // Steppers are closed at rest, so that a quick stop can reach them until then.
        while (0..steppers).any(|stepper| shared.steppers.status(stepper).busy) {
            std::thread::sleep(shared.description.plan.period);
        }
        let closed = shared.steppers.close(steppers);
        let Some((engine, written)) = self.runner.take().map(Runner::finish) else {
            return (Histogram::new(), closed);
        };
        let healthy = shared.fault().map_or(Ok(()), Err);
        match engine {
            Ok(engine) => (engine.sync_errors, healthy.and(closed).and(written)),
            Err(panic) => (Histogram::new(), Err(panic)),
        }
    }
}

#[doc(hidden)]
impl Machine {
    /// Starts the loop and returns. [`bring_up`](Self::bring_up) or
    /// [`connect`](Self::connect) comes next.
    pub fn start(
        mut machine: Description,
        options: &Options,
        mut observers: Vec<Box<dyn Observer>>,
    ) -> Result<Self> {
        machine.use_interfaces(&options.interfaces)?;
        if options.virtual_time && !machine.is_simulated() {
            let cause =
                "virtual time needs the simulator: every interface and port has to be \"sim\"";
            return Err(Error::in_file(&machine.path, cause));
        }
        let black_box = Arc::new(Mutex::new(BlackBox::new(&machine)));
        observers.push(Box::new(Arc::clone(&black_box)));
        if let Some(path) = &options.log {
            observers.push(Box::new(FrameLog::create(path, &machine)?));
        }
        if let Some(path) = &options.record {
            observers.push(Box::new(Recording::create(path, &machine)?));
        }
        let ports = (0..machine.buses.len())
            .map(|bus| Port::open(&machine, bus))
            .collect::<Result<_>>()?;
        let (master, events) = Master::new(&machine.plan);
        let (inside, outside) = connect(&machine.plan);
        let servos = machine.servos.len();
        let engine = Engine::new(&machine, master, ports, inside, !options.virtual_time);
        let shared = Arc::new(Shared::new(
            machine,
            outside.levels,
            outside.snapshot,
            events,
        ));
        let runner = if options.virtual_time {
            Runner::in_virtual_time(
                &shared,
                engine,
                Tap::new(outside.trace, servos, observers, Time::ZERO),
            )
        } else {
            let epoch = rt::now() - SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            let tap = Tap::new(outside.trace, servos, observers, epoch);
            Runner::on_thread(prepare_thread(&shared, options)?, &shared, engine, tap)?
        };
        Ok(Self {
            jogging_steppers: vec![false; shared.description.steppers.len()],
            shared,
            runner: Some(runner),
            commander: outside.commander,
            black_box,
            fault_told: false,
            stops_told: 0,
            keypads_verified: false,
            written: Default::default(),
        })
    }

    /// Connects, and holds the drives' settings to the machine file.
    pub fn bring_up(&mut self) -> Result<()> {
        self.connect()?;
        self.advise_on_keypads()?;
        self.verify_keypads()
    }

    /// Waits until every drive is configured and answers.
    pub fn connect(&mut self) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let listener = Arc::downgrade(&shared);
        let on_fault = move |stepper, cause: &str| {
            listener
                .upgrade()
                .iter()
                .for_each(|s| s.stepper_failed(stepper, cause))
        };
        shared
            .steppers
            .open(&shared.description.steppers, Arc::new(on_fault))?;
        while self.first_offline().is_some() {
            if let Some(failure) = shared.look(|_, notes| notes.failure) {
                return Err(shared.description.fault_error(failure));
            }
            if shared.levels.hold() != Hold::None {
                return Err(stopped());
            }
            self.pause()?;
        }
        // For an alarm to show, and for a drive that an earlier run left powered to let go.
        self.pause()?;
        self.come_to_rest()
    }

    /// Closes, and tells how the run went even if it failed.
    pub fn finish(mut self) -> Ending {
        let (jitter, outcome) = self.shut_down();
        let shared = &self.shared;
        let (last, untaken) =
            shared.look(|snapshot, notes| (snapshot.clone(), notes.backlog.dropped));
        let axes = shared.description.axes.iter().map(|axis| match axis.role {
            Role::Servo(servo) => AxisStatus::when_closed(axis, &last.axes[servo]),
            Role::Stepper(_) => shared.status(axis),
        });
        Ending {
            summary: Summary::new(&shared.description, &last, &jitter, untaken),
            axes: axes.collect(),
            outcome,
        }
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if self.runner.is_some() {
            // Whoever wants the outcome calls `close`.
            let _ = self.shut_down();
        }
    }
}

fn prepare_thread(shared: &Shared, options: &Options) -> Result<Prepared> {
    let thread = rt::Thread::prepare(&shared.description.realtime)?;
    let essential: Vec<String> = thread
        .lacks()
        .iter()
        .filter(|lack| lack.is_essential())
        .map(Lack::to_string)
        .collect();
    let real_bus = shared
        .description
        .buses
        .iter()
        .any(|bus| !bus.is_simulated());
    if real_bus && !essential.is_empty() && !options.without_realtime {
        return Err(Error::machine(format_args!(
            "SYNC would not be steady enough for a real bus:\n  {}\nTo go on all the same, give --without-realtime",
            essential.join("\n  ")
        )));
    }
    for lack in thread.lacks() {
        let words = if real_bus {
            lack.to_string()
        } else {
            format!("{}; the simulator runs all the same", lack.problem())
        };
        shared.report(EventKind::Warning, None, words);
    }
    Ok(thread)
}
