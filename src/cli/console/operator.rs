//! Carries out the orders that are still fresh, and ends a jog whose key has been let go.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use crate::api::Machine;
use crate::base::{ErrorKind, Result};

use super::desk::{Desk, Order};

/// How long a jog outlasts its key. It is longer than the gap between repeats and shorter than
/// the delay before the first, so a held key pauses once and a tap never runs on.
const JOG_TIME: Duration = Duration::from_millis(200);
/// Any other order is dropped at this age.
const ORDER_TIME: Duration = Duration::from_secs(1);
const IDLE_TIME: Duration = Duration::from_millis(20);

/// An order, and the earliest time at which its key can have come.
pub type Stamped = (Instant, Order);

#[derive(Clone, Copy)]
struct Jog {
    axis: usize,
    velocity: f64,
    until: Instant,
}

pub struct Operator<'a> {
    machine: &'a mut Machine,
    desk: &'a Desk,
    jog: Option<Jog>,
    /// A jog key that was held while it could not act has to be let go first.
    held_until: Option<Instant>,
}

impl<'a> Operator<'a> {
    pub fn new(machine: &'a mut Machine, desk: &'a Desk) -> Self {
        Self {
            machine,
            desk,
            jog: None,
            held_until: None,
        }
    }

    /// Until the console is to end, or `check` fails.
    pub fn serve(
        &mut self,
        orders: &Receiver<Stamped>,
        check: impl Fn() -> Result<()>,
    ) -> Result<()> {
        loop {
            let order = orders.recv_timeout(IDLE_TIME);
            check()?;
            if let Some(reason) = self.desk.farewell() {
                return reason;
            }
            if let Ok(order) = order {
                self.carry_out(order);
            }
            if self.jog.is_some_and(|jog| jog.until <= Instant::now()) {
                self.end_jog();
            }
        }
    }

    fn carry_out(&mut self, (typed, order): Stamped) {
        let void = typed < self.desk.panel().void_until;
        let outcome = match order {
            Order::Jog(axis, velocity) => {
                let until = typed + JOG_TIME;
                if void || self.held_until.is_some_and(|held| typed < held) {
                    self.held_until = Some(until);
                    return;
                }
                self.jog(Jog {
                    axis,
                    velocity,
                    until,
                })
            }
            _ if void || typed.elapsed() > ORDER_TIME => return,
            Order::Enable(axis) => self.work("enabling", axis, Machine::enable),
            Order::Disable(axis) => self.work("disabling", axis, Machine::disable),
            Order::Home(axis) => self.work("homing", Some(axis), Machine::home),
            Order::Reset => self.work("resetting", None, |machine, _| machine.reset()),
        };
        // A stop has its own line on the screen, and so has the fault that stands.
        let standing = self.desk.remote.fault().map(|fault| fault.to_string());
        let news = outcome
            .err()
            .filter(|error| error.kind() != ErrorKind::Stopped);
        let news = news.map(|error| error.to_string());
        self.desk.panel().notice = news.filter(|news| Some(news) != standing.as_ref());
    }

    fn name(&self, axis: usize) -> &'a str {
        &self.desk.remote.description().axes[axis].name
    }

    /// A call that blocks. No jog goes on during it, for nobody would be there to end it.
    fn work(
        &mut self,
        verb: &str,
        axis: Option<usize>,
        call: fn(&mut Machine, &[&str]) -> Result<()>,
    ) -> Result<()> {
        self.end_jog();
        let name = axis.map(|axis| self.name(axis));
        self.desk.panel().busy = Some(format!("{verb} {}", name.unwrap_or("all axes")));
        let outcome = call(self.machine, name.as_slice());
        let mut panel = self.desk.panel();
        (panel.busy, panel.void_until) = (None, Instant::now());
        outcome
    }

    fn jog(&mut self, jog: Jog) -> Result<()> {
        let same = self
            .jog
            .is_some_and(|old| (old.axis, old.velocity) == (jog.axis, jog.velocity));
        if !same {
            self.end_jog();
        }
        let left = jog.until.saturating_duration_since(Instant::now());
        if left.is_zero() {
            return Ok(());
        }
        // A stepper runs until it is stopped, and its line has no time to spare.
        let is_stepper = self.machine.description().axes[jog.axis]
            .role
            .servo()
            .is_none();
        if !(same && is_stepper) {
            self.machine
                .jog_for(self.name(jog.axis), jog.velocity, left)?;
        }
        self.jog = Some(jog);
        Ok(())
    }

    fn end_jog(&mut self) {
        let Some(Jog { axis, .. }) = self.jog.take() else {
            return;
        };
        if self.machine.jog(self.name(axis), 0.0).is_err() && self.desk.remote.fault().is_none() {
            self.desk.remote.stop();
        }
    }
}
