//! Opening a machine, and closing it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use super::auxiliary::Auxiliary;
use super::event::EventKind;
use super::handle::Machine;
use super::shared::Shared;
use super::status::{AxisStatus, Summary};
use super::words::stopped;
use crate::base::{Cause, Error, Result, Time};
use crate::config::{Description, Encoder, Reach, Role};
use crate::master::{BusIndex, Command, Hold, Master};
use crate::motion::AxisSet;
use crate::rt::{self, Histogram, Lack, Prepared};
use crate::runtime::{
    BlackBox, Engine, Feeder, FrameLog, Observer, PUMP_INTERVAL, Port, PortWatch, Pumps, Recording,
    Runner, Tap, connect,
};
use crate::stepper::{self, Brake};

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
    /// G-code goes on at M0 and M6 without waiting.
    pub no_pauses: bool,
}

impl Options {
    pub(crate) fn reach(&self) -> Reach<'_> {
        match self.virtual_time {
            true => Reach::Simulated(&self.interfaces),
            false => Reach::All(&self.interfaces),
        }
    }
}

/// Who turns the master on the real clock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turner {
    OwnThread,
    Host,
}

/// All that is known of a run that is over.
pub struct Ending {
    pub summary: Summary,
    /// In the order of the file. Each position is that at which the last motion settled.
    pub axes: Vec<AxisStatus>,
    /// The inputs and outputs before the outputs were made safe, as JSON has them.
    pub io: serde_json::Map<String, serde_json::Value>,
    pub outcome: Result<()>,
}

impl Machine {
    /// Reads a machine file, starts the loop and configures every drive. All axes are disabled.
    ///
    /// A drive that is in alarm does not fail the call: it counts as a fault that stands.
    ///
    /// # Errors
    ///
    /// If the file is wrong, a bus cannot be used, or a drive cannot be configured.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let machine = Description::load_with(path.as_ref(), options.reach())?;
        Self::start(machine, options, Vec::new())?.brought_up()
    }

    /// As [`open`](Self::open), from the text of a machine file.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    pub fn from_toml(text: &str, options: &Options) -> Result<Self> {
        Self::start(
            Description::parse_with(Path::new("machine file"), text, options.reach())?,
            options,
            Vec::new(),
        )?
        .brought_up()
    }

    fn brought_up(mut self) -> Result<Self> {
        self.bring_up().map(|()| self)
    }

    /// Ramps every axis to rest, confirms standstill, disables, and leaves the drives.
    ///
    /// # Errors
    ///
    /// If a fault stands, or if a log or a recording could not be written.
    pub fn close(self) -> Result<Summary> {
        let Ending {
            summary, outcome, ..
        } = self.finish();
        outcome.map(|()| summary)
    }

    fn shut_down(&mut self) -> (Histogram, Result<()>) {
        let shared = Arc::clone(&self.shared);
        let steppers = shared.description.steppers.len();
        shared.steppers.stop_all(Brake::Ramp);
        let _ = self.commander.commands.push(Command::Close);
        while self.pass_cycle().is_ok() {}
        // Steppers are closed at rest, so that a quick stop can reach them until then.
        while shared.steppers.pass_time(shared.description.plan.period) {}
        let closed = shared.steppers.close(steppers);
        let finished = self.runner.take().map(Runner::finish);
        shared.description.inputs.end();
        let Some((engine, written)) = finished else {
            return (Histogram::new(), closed);
        };
        // A motor that may be running is the graver news.
        let doubt = closed
            .clone()
            .err()
            .filter(|error| error.cause() == Cause::DoesNotStop);
        let healthy = doubt.or_else(|| shared.fault()).map_or(Ok(()), Err);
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
        machine: Description,
        options: &Options,
        observers: Vec<Box<dyn Observer>>,
    ) -> Result<Self> {
        Self::start_with(machine, options, observers, Turner::OwnThread)
    }

    pub(super) fn start_with(
        mut machine: Description,
        options: &Options,
        mut observers: Vec<Box<dyn Observer>>,
        turner: Turner,
    ) -> Result<Self> {
        machine.use_interfaces(&options.interfaces)?;
        if options.virtual_time && !machine.is_simulated() {
            let cause =
                "virtual time needs the simulator: every interface and port has to be \"sim\"";
            return Err(Error::in_file(&machine.path, cause));
        }
        machine.check_units()?;
        let black_box = Arc::new(Mutex::new(BlackBox::new(&machine)));
        observers.push(Box::new(Arc::clone(&black_box)));
        if let Some(path) = &options.log {
            observers.push(Box::new(FrameLog::create(path, &machine)?));
        }
        let steppers = Arc::new(Auxiliary::default());
        if let Some(path) = &options.record {
            let steppers = Arc::clone(&steppers);
            let look_up = move |stepper| {
                let status = steppers.seen(stepper)?;
                Some([status.position as f64, status.velocity])
            };
            observers.push(Box::new(Recording::with_steppers(
                path,
                &machine,
                Box::new(look_up),
            )?));
        }
        let ports = BusIndex::below(machine.buses.len())
            .map(|bus| Port::open(&machine, bus))
            .collect::<Result<_>>()?;
        let (master, outlets) = Master::new(&machine.plan);
        let (inside, outside) = connect(&machine.plan);
        let servos = machine.servos.len() + machine.encoders.len();
        let mut engine = Engine::new(&machine, master, ports, inside, !options.virtual_time);
        let shared = Arc::new(Shared::new(
            machine,
            steppers,
            outside.levels,
            outside.snapshot,
            outlets.events,
        ));
        let epoch = match options.virtual_time {
            true => Time::ZERO,
            false => rt::now() - SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
        };
        let feeder = Arc::new(Mutex::new(Feeder::new(outlets.rows)));
        let pumps = Pumps {
            levels: Arc::clone(&shared.levels),
            tap: Arc::new(Mutex::new(Tap::new(
                outside.trace,
                servos,
                observers,
                epoch,
            ))),
            feeder: Arc::clone(&feeder),
        };
        let runner = if options.virtual_time {
            Runner::in_virtual_time(engine, pumps)
        } else {
            // Only steppers wait for the news of a fault.
            let interval = match shared.description.steppers.is_empty() {
                true => PUMP_INTERVAL,
                false => Duration::ZERO,
            };
            let watcher = Arc::clone(&shared);
            let mut ports = engine.take_port_watches();
            let mut watch = move || {
                watcher.look(|_, _| ());
                for words in ports.iter_mut().flat_map(PortWatch::poll) {
                    watcher.report(EventKind::Warning, None, words);
                }
            };
            watch();
            let watch = (interval, watch);
            let thread = (turner == Turner::OwnThread).then(|| prepare_thread(&shared, options));
            Runner::on_real_clock(thread.transpose()?, engine, pumps, watch)?
        };
        Ok(Self {
            jogging_steppers: vec![false; shared.description.steppers.len()],
            shared,
            runner: Some(runner),
            commander: outside.commander,
            black_box,
            fault_told: false,
            stops_told: 0,
            untold: AxisSet::EMPTY,
            excused_from_homing: Default::default(),
            cams: Vec::new(),
            feeder,
            no_pauses: options.no_pauses,
            attendant: None,
            keypads_verified: false,
            aims: Default::default(),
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
        let shared = Arc::downgrade(&self.shared);
        let listener = move |stepper, notice| {
            if let Some(shared) = shared.upgrade() {
                shared.hear_of_stepper(stepper, notice);
            }
        };
        let Shared {
            steppers,
            description,
            ..
        } = &*self.shared;
        steppers.open(&description.steppers, Arc::new(listener))?;
        self.connect_servos()
    }

    /// Before connecting in virtual time: the steppers are to run on `host`, wired as `configs` say.
    pub fn wire_steppers(&mut self, host: Arc<dyn stepper::Host>, configs: Vec<stepper::Config>) {
        self.shared
            .steppers
            .stand_in
            .get_or_init(|| (host, configs));
    }

    /// As [`connect`](Self::connect), and leaves the steppers alone.
    pub fn connect_servos(&mut self) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        while self.first_offline().is_some() {
            if let Some(failure) = shared.look(|_, notes| notes.failure) {
                return Err(shared.description.fault_error(failure));
            }
            if shared.levels.hold() != Hold::None {
                return Err(stopped());
            }
            self.pass_cycle()?;
        }
        // For an alarm to show, and for a drive that keeps its power to be found out.
        self.come_to_rest()
    }

    /// Closes, and tells how the run went even if it failed.
    pub fn finish(mut self) -> Ending {
        let io = self.remote().io_fields();
        let measured = |it: &Encoder| self.shared.status(&self.description().axes[it.axis]);
        let encoders: Vec<_> = self.description().encoders.iter().map(measured).collect();
        let (jitter, outcome) = self.shut_down();
        let shared = &self.shared;
        let (last, untaken) =
            shared.look(|snapshot, notes| (snapshot.clone(), notes.backlog.dropped));
        let axes = shared.description.axes.iter().map(|axis| match axis.role {
            Role::Servo(servo) => AxisStatus::when_closed(axis, &last.axes[servo]),
            Role::Stepper(_) => shared.status(axis),
            Role::Encoder(encoder) => encoders[encoder],
        });
        Ending {
            summary: Summary::new(&shared.description, &last, &jitter, untaken),
            axes: axes.collect(),
            io,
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
