//! The work of a measured cycle: the product's master, moving two cubic axes to and fro.

use std::path::Path;
use std::time::Duration;

use rtrb::Consumer;

use crate::base::{Error, Result, Time};
use crate::can::{Bus, Frame, Inbox};
use crate::machine::Description;
use crate::master::{Command, Event, Goal, Master, Phase, SYNC};
use crate::motion::{AxisSet, Counts};
use crate::sim::SimBus;

const MACHINE: &str = include_str!("workload.toml");
const AXES: usize = 2;
const MOST_CYCLES_TO_START: usize = 5000;

/// Its only bus is a simulated one, so none of its frames can reach a drive.
pub struct Workload {
    master: Master,
    events: Consumer<Event>,
    bus: SimBus,
    inbox: Box<Inbox>,
    /// The drives' own time passes by this much in each cycle, whatever period is measured.
    period: Duration,
    now: Time,
    direction: i64,
}

impl Workload {
    /// Brings the drives up in virtual time, so that the first measured cycle is a moving one.
    pub fn start() -> Result<Self> {
        let machine = Description::parse(Path::new("workload.toml"), MACHINE)?;
        let (master, events) = Master::new(&machine.plan);
        let mut workload = Self {
            master,
            events,
            bus: SimBus::new(machine.plan.buses[0].bitrate, machine.simulated_nodes(0)),
            period: machine.plan.period,
            inbox: Box::default(),
            now: Time::ZERO,
            direction: 1,
        };
        for _ in 0..MOST_CYCLES_TO_START {
            workload.cycle();
            if workload.is_enabled() {
                break;
            }
        }
        workload.check().map(|()| workload)
    }

    /// A master that has stopped its axes does less, which would flatter the PC.
    pub fn check(&self) -> Result<()> {
        match self.master.faults() {
            None if self.is_enabled() => Ok(()),
            fault => Err(Error::machine(format_args!(
                "internal error: the simulated axes of the measured cycle stopped ({fault:?})"
            ))),
        }
    }

    pub fn cycle(&mut self) {
        self.now += self.period;
        let sync = self.master.wants_sync(0);
        let sync = sync.then(|| self.bus.send(&[Frame::new(SYNC, &[])], self.now));
        let _ = self.bus.receive(&mut self.inbox, self.now);
        for received in self.inbox.drain(..) {
            self.master.hear(0, received.what);
        }
        self.master.supervise();
        if let Some(outcome) = sync {
            self.master.sent(0, outcome.map(drop));
        }
        if let Some(command) = self.next_command() {
            let _ = self.master.command(command);
        }
        self.master.advance();
        let frames = self.master.frames(0, self.period);
        if !frames.is_empty() {
            let outcome = self.bus.send(frames, self.now);
            self.master.sent(0, outcome.map(drop));
        }
        while self.events.pop().is_ok() {}
    }

    fn is_enabled(&self) -> bool {
        self.master.views().all(|axis| axis.phase == Phase::Enabled)
    }

    fn next_command(&mut self) -> Option<Command> {
        if !self.is_enabled() {
            return Some(Command::Enable(AxisSet::first(AXES)));
        }
        if self.master.views().any(|axis| axis.busy) {
            return None;
        }
        self.direction = -self.direction;
        let target = |axis| (axis, Counts(self.direction << (17 - axis)));
        Some(Command::Move(Goal {
            targets: (0..AXES).map(target).collect(),
            relative: false,
            probe: false,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shafts_really_go_to_and_fro() {
        let mut workload = Workload::start().unwrap();
        let mut turns = Vec::new();
        for _ in 0..2000 {
            workload.cycle();
            let first = workload.master.views().next().unwrap();
            turns.push((first.position.0 as f64 / 65536.0 / 1.99) as i64);
        }
        turns.dedup();
        assert_eq!(turns[..7], [0, -1, 0, 1, 0, -1, 0]);
        workload.check().unwrap();
    }
}
