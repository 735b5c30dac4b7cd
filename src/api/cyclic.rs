//! The master as a call for each cycle of a host's own real-time loop.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::caretaker::{Caretaker, Complaint};
use super::handle::Machine;
use super::hosted_axis::{Demand, Feedback};
use super::hosted_image::{Condition, Image};
use super::hosted_io::Signal;
use super::lifecycle::{Options, Turner};
use super::remote::Remote;
use super::shared::Shared;
use super::status::Summary;
use super::words::stopped;
use crate::base::{Error, ErrorKind, Result, lock};
use crate::config::Description;
use crate::master::Hold;
use crate::runtime::{Crank, Tap, World};

/// A machine that your own real-time loop turns, by one call of [`cycle`](Self::cycle) a period.
///
/// Axes, inputs and outputs are in the order of the machine file, as [`Remote`] names them. A call
/// that says nothing else never blocks or allocates. If the calls cease, the drives stop themselves.
///
/// ```
/// use syncaxis::{Cyclic, Options};
///
/// let mut machine = Cyclic::open("examples/machine.toml", &Options::default())?;
/// machine.demands()[0].enable = true;
/// for _ in 0..1000 {
///     // Your loop sleeps until its next period here.
///     # std::thread::sleep(std::time::Duration::from_micros(100));
///     machine.cycle();
///     let x = machine.feedback()[0];
///     let position = &mut machine.demands()[0].position;
///     *position = if x.follows { *position + 0.001 } else { x.status.position };
/// }
/// machine.close()?;
/// # Ok::<(), syncaxis::Error>(())
/// ```
pub struct Cyclic {
    shared: Arc<Shared>,
    /// Nothing once it is closed.
    running: Option<(Crank, Caretaker)>,
    tap: Arc<Mutex<Tap>>,
    image: Image,
    condition: Condition,
    /// The first since the last reset.
    complaint: Option<Complaint>,
}

impl Cyclic {
    /// Reads a machine file and opens its buses, which blocks. The first cycles configure the drives.
    ///
    /// It starts ordinary threads only. Priority, pinning and locked memory are the host's business.
    /// With [`Options::virtual_time`] a cycle also waits for those threads, so that runs repeat.
    ///
    /// # Errors
    ///
    /// If the file is wrong, a bus cannot be used, or an axis follows no reference, as a stepper.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::new(
            Description::load_with(path.as_ref(), options.reach())?,
            options,
        )
    }

    /// As [`open`](Self::open), from the text of a machine file.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    pub fn from_toml(text: &str, options: &Options) -> Result<Self> {
        let name = Path::new("machine file");
        Self::new(
            Description::parse_with(name, text, options.reach())?,
            options,
        )
    }

    fn new(machine: Description, options: &Options) -> Result<Self> {
        let mut image = Image::new(&machine)?;
        let mut machine = Machine::start_with(machine, options, Vec::new(), Turner::Host)?;
        let shared = Arc::clone(&machine.shared);
        let lent = machine.runner.as_mut().and_then(|runner| runner.lend());
        let (mut crank, keeper, tap) = lent.ok_or_else(|| Error::machine("the loop has ended"))?;
        image.read(&shared.description, Condition::Starting, crank.master());
        Ok(Self {
            image,
            running: Some((crank, Caretaker::start(machine, keeper)?)),
            shared,
            tap,
            condition: Condition::Starting,
            complaint: None,
        })
    }

    /// The time that has to pass from one call of [`cycle`](Self::cycle) to the next.
    pub fn period(&self) -> Duration {
        self.shared.description.plan.period
    }

    /// A handle for ordinary threads, with the events and the names. Its feed and its pause do not
    /// reach the host's references.
    pub fn remote(&self) -> Remote {
        Remote(Arc::clone(&self.shared))
    }

    /// What the next cycle asks of each axis. That of an encoder, or of a gantry's second motor,
    /// counts for nothing.
    pub fn demands(&mut self) -> &mut [Demand] {
        &mut self.image.demands
    }

    /// What the next cycle sends to each output. A fault or a stop sets them to their safe values,
    /// with which they begin too.
    pub fn outputs(&mut self) -> &mut [Signal] {
        &mut self.image.io.outputs
    }

    /// Each axis after the last cycle.
    pub fn feedback(&self) -> &[Feedback] {
        &self.image.feedback
    }

    /// Each input after the last cycle.
    pub fn inputs(&self) -> &[Signal] {
        &self.image.io.inputs
    }

    /// Sends SYNC, reads the drives' answers to the one before, and sends the references.
    ///
    /// A reference that would break the velocity or the acceleration, or from which the axis could
    /// no longer stop within its travel, is a fault. It never goes out. Any jerk is accepted.
    pub fn cycle(&mut self) -> Condition {
        let (machine, levels) = (&self.shared.description, &self.shared.levels);
        let Some((crank, caretaker)) = &mut self.running else {
            return Condition::Faulted;
        };
        let mut outcome = Ok(());
        crank.turn(|master| {
            outcome = self.image.write(machine, self.condition, master);
            if outcome.is_err() {
                levels.raise(Hold::Stop);
            }
        });
        if let Err(complaint) = outcome {
            self.complaint = Some(complaint);
            caretaker.tell(complaint);
        }
        if matches!(crank, Crank::Virtual(_)) {
            lock(&self.tap).drain();
            caretaker.give_time();
        }
        // In this order: a reset has lifted the fault and the stop by the time that it is done.
        let is_starting = caretaker.is_at_work();
        let is_held = crank.master().fault().is_some() || levels.hold() != Hold::None;
        self.condition = match is_held || caretaker.has_failed() {
            _ if is_starting => Condition::Starting,
            true => Condition::Faulted,
            false => Condition::Ready,
        };
        self.image.read(machine, self.condition, crank.master());
        self.condition
    }

    /// Has each drive brake on its own ramp, and switch off. The machine is then faulted.
    pub fn quick_stop(&self) {
        self.shared.levels.raise(Hold::QuickStop);
    }

    /// Begins to lift a fault or a stop, as [`Machine::reset`] does. Without one it does nothing.
    ///
    /// The next cycles give `Starting`, and then `Ready` or `Faulted`.
    pub fn reset(&mut self) {
        if let (Condition::Faulted, Some((_, caretaker))) = (self.condition, &self.running) {
            (self.condition, self.complaint) = (Condition::Starting, None);
            caretaker.reset();
        }
    }

    /// Why the last cycle gave [`Condition::Faulted`]. It locks and allocates; a real-time loop
    /// leaves this to a thread that takes the events.
    pub fn fault(&self) -> Option<Error> {
        let (_, caretaker) = self.running.as_ref()?;
        let complaint = self.complaint.map(|it| it.error(&self.shared.description));
        let fault = complaint.or_else(|| self.shared.fault().or_else(|| caretaker.failure()));
        (self.condition == Condition::Faulted).then(|| fault.unwrap_or_else(stopped))
    }

    /// As [`Machine::close`], which dropping does too. It blocks, and turns the last cycles itself,
    /// with a plain sleep between them. So disable the axes first, and call it without a pause.
    ///
    /// # Errors
    ///
    /// If a fault stands, or if a log or a recording could not be written.
    pub fn close(mut self) -> Result<Summary> {
        let failure = self.fault().filter(|it| it.kind() != ErrorKind::Stopped);
        let summary = self.take_back()?.close()?;
        failure.map_or(Ok(summary), Err)
    }

    fn take_back(&mut self) -> Result<Machine> {
        let (crank, caretaker) = self.running.take().ok_or_else(stopped)?;
        let mut machine = caretaker.dismiss()?;
        if let Some(runner) = &mut machine.runner {
            runner.take_back(crank);
        }
        Ok(machine)
    }

    /// Nothing on a real clock.
    #[doc(hidden)]
    pub fn world(&mut self) -> Option<World<'_>> {
        match &mut self.running {
            Some((Crank::Virtual(clock), _)) => Some(clock.world()),
            _ => None,
        }
    }
}

impl Drop for Cyclic {
    fn drop(&mut self) {
        drop(self.take_back());
    }
}
