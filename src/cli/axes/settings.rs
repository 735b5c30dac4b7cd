//! The one drive that `syncaxis param` reaches. No stepper is touched for another axis's sake.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::Value as Json;

use super::interruption::Interruption;
use crate::api::{Machine, Options};
use crate::base::{Cause, Error, Result};
use crate::cli::signals;
use crate::config::Description;
use crate::sim::stepper::{Simulator, start_if_simulated};
use crate::stepper::{Config, Steppers, System};

pub trait Settings {
    fn check_interruption(&self) -> Result<()>;
    fn read(&mut self, name: &str) -> Result<Json>;
    fn write(&mut self, name: &str, value: f64) -> Result<()>;
    fn store(&mut self) -> Result<()>;
    fn close(self: Box<Self>) -> Result<()>;
}

pub struct Servo {
    machine: Machine,
    interruption: Interruption,
    axis: String,
}

impl Servo {
    pub fn connect(description: Description, options: &Options, axis: &str) -> Result<Self> {
        let mut machine = Machine::start(description, options, Vec::new())?;
        let interruption = Interruption::watch(&machine.remote())?;
        // No bring-up: this is how a drive that differs from the machine file is put right.
        machine.connect_servos()?;
        Ok(Self {
            machine,
            interruption,
            axis: axis.into(),
        })
    }
}

impl Settings for Servo {
    fn check_interruption(&self) -> Result<()> {
        self.interruption.check()
    }

    fn read(&mut self, name: &str) -> Result<Json> {
        self.machine.read_parameter_value(&self.axis, name)
    }

    fn write(&mut self, name: &str, value: f64) -> Result<()> {
        self.machine.write_parameter(&self.axis, name, value)
    }

    fn store(&mut self) -> Result<()> {
        self.machine.store_parameters(&self.axis)
    }

    fn close(self: Box<Self>) -> Result<()> {
        self.machine.close().map(drop)
    }
}

#[derive(Clone, Copy)]
pub enum Purpose {
    Reading,
    Writing,
}

pub struct Stepper {
    steppers: Steppers,
    /// It has to outlive the connection.
    _simulator: Option<Simulator>,
    interrupted: Arc<AtomicBool>,
}

impl Stepper {
    pub fn connect(mut config: Config, purpose: Purpose) -> Result<Self> {
        let interrupted = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&interrupted);
        signals::watch_numbered(move |_, _| flag.store(true, Ordering::SeqCst))?;
        let simulator = start_if_simulated(&mut config)?;
        let host = Arc::new(System::default());
        Ok(Self {
            steppers: match purpose {
                Purpose::Reading => Steppers::open_to_read(&config, host)?,
                Purpose::Writing => Steppers::open(&[config], host, Arc::new(|_, _| {}))?,
            },
            _simulator: simulator,
            interrupted,
        })
    }
}

impl Settings for Stepper {
    fn check_interruption(&self) -> Result<()> {
        match self.interrupted.load(Ordering::SeqCst) {
            true => Err(Error::new(Cause::Stopped, "interrupted by a signal")),
            false => Ok(()),
        }
    }

    fn read(&mut self, name: &str) -> Result<Json> {
        self.steppers.read_parameter(0, name).map(Json::from)
    }

    fn write(&mut self, name: &str, value: f64) -> Result<()> {
        self.steppers.write_parameter(0, name, value)
    }

    fn store(&mut self) -> Result<()> {
        self.steppers.store_parameters(0)
    }

    fn close(self: Box<Self>) -> Result<()> {
        self.steppers.close()
    }
}
