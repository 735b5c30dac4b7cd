//! The machine's steppers, and the simulators of those that have `port = "sim"`.

use std::sync::{Mutex, PoisonError, RwLock};

use crate::base::lock;
use crate::base::{Error, Result};
use crate::sim::stepper::{self as stepper_sim, Simulator};
use crate::stepper::{Config, OnFault, Status, Steppers};

#[derive(Default)]
pub(super) struct Auxiliary {
    open: RwLock<Option<Steppers>>,
    /// As they were when they were closed.
    last: Mutex<Vec<Status>>,
    simulators: Mutex<Vec<Simulator>>,
}

impl Auxiliary {
    pub fn open(&self, configs: &[Config], on_fault: OnFault) -> Result<()> {
        let mut configs = configs.to_vec();
        for config in configs.iter_mut().filter(|config| config.is_simulated()) {
            let simulator = stepper_sim::start(config)?;
            config.options.port = simulator.port().to_owned();
            lock(&self.simulators).push(simulator);
        }
        let steppers = Steppers::open(&configs, on_fault)?;
        *self.open.write().unwrap_or_else(PoisonError::into_inner) = Some(steppers);
        Ok(())
    }

    pub fn with<T>(&self, work: impl FnOnce(&Steppers) -> Result<T>) -> Result<T> {
        let open = self.open.read().unwrap_or_else(PoisonError::into_inner);
        open.as_ref().map_or_else(
            || Err(Error::machine("the steppers are not connected")),
            work,
        )
    }

    pub fn status(&self, stepper: usize) -> Status {
        let status = self.with(|steppers| Ok(steppers.status(stepper)));
        status.unwrap_or_else(|_| lock(&self.last).get(stepper).cloned().unwrap_or_default())
    }

    /// For an order that steppers which are not connected have no need of.
    pub fn tell(&self, order: impl FnOnce(&Steppers)) {
        if let Some(steppers) = &*self.open.read().unwrap_or_else(PoisonError::into_inner) {
            order(steppers);
        }
    }

    pub fn close(&self, count: usize) -> Result<()> {
        let last = (0..count).map(|stepper| self.status(stepper)).collect();
        *lock(&self.last) = last;
        let steppers = self
            .open
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        let closed = steppers.map_or(Ok(()), Steppers::close);
        lock(&self.simulators).clear();
        closed
    }
}
