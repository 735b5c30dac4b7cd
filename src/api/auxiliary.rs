//! The machine's steppers, and the simulators of those that have `port = "sim"`.

use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};
use std::time::Duration;

use crate::base::{Error, Result, lock};
use crate::sim::stepper::{self as stepper_sim, Simulator};
use crate::stepper::{Brake, Config, Host, Listener, Status, Steppers, System};

#[derive(Default)]
pub(super) struct Auxiliary {
    open: RwLock<Option<Steppers>>,
    /// As they were when they were closed.
    last: Mutex<Vec<Status>>,
    simulators: Mutex<Vec<Simulator>>,
    /// A PC in virtual time, and the steppers as they are wired to that.
    pub stand_in: OnceLock<(Arc<dyn Host>, Vec<Config>)>,
}

impl Auxiliary {
    pub fn open(&self, configs: &[Config], listener: Listener) -> Result<()> {
        let real = || (Arc::new(System::default()) as _, configs.to_vec());
        let (host, mut configs) = self.stand_in.get().cloned().unwrap_or_else(real);
        for config in &mut configs {
            lock(&self.simulators).extend(stepper_sim::start_if_simulated(config)?);
        }
        let steppers = Steppers::open(&configs, host, listener)?;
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

    /// Nothing until the steppers are connected.
    pub fn seen(&self, stepper: usize) -> Option<Status> {
        let open = self.open.read().unwrap_or_else(PoisonError::into_inner);
        let status = open.as_ref().map(|steppers| steppers.status(stepper));
        status.or_else(|| lock(&self.last).get(stepper).cloned())
    }

    pub fn status(&self, stepper: usize) -> Status {
        self.seen(stepper).unwrap_or_default()
    }

    /// For an order that steppers which are not connected have no need of.
    pub fn tell(&self, order: impl FnOnce(&Steppers)) {
        if let Some(steppers) = &*self.open.read().unwrap_or_else(PoisonError::into_inner) {
            order(steppers);
        }
    }

    pub fn stop_all(&self, brake: Brake) {
        self.tell(|steppers| steppers.stop_all(brake));
    }

    /// Lets `span` pass for the steppers, and gives whether any is busy. On the real clock, those
    /// at rest need no time.
    pub fn pass_time(&self, span: Duration) -> bool {
        let mut is_busy = false;
        self.tell(|steppers| is_busy = steppers.any_is_busy());
        match self.stand_in.get() {
            Some((host, _)) => host.sleep(span),
            None if is_busy => std::thread::sleep(span),
            None => {}
        }
        is_busy
    }

    pub fn close(&self, count: usize) -> Result<()> {
        let last = (0..count).map_while(|stepper| self.seen(stepper)).collect();
        *lock(&self.last) = last;
        let steppers = self
            .open
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        let closed = steppers.map_or(Ok(()), Steppers::close);
        for status in lock(&self.last).iter_mut().filter(|_| closed.is_ok()) {
            status.enabled = false;
        }
        lock(&self.simulators).clear();
        closed
    }
}
