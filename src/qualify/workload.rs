//! The work of a measured cycle: the product's master, moving simulated axes to and fro.

use std::path::Path;
use std::time::Duration;

use rtrb::Consumer;

use crate::base::{Error, Result, Time};
use crate::can::{Bus, Frame, Inbox};
use crate::config::Description;
use crate::master::{Budget, BusIndex, Command, Event, Handover, Master, MoveKind, Phase, SYNC};
use crate::motion::{AxisIndex, AxisSet, Counts, Target};
use crate::sim::SimBus;

const MOST_CYCLES_TO_START: usize = 5000;

struct Line {
    bus: SimBus,
    inbox: Box<Inbox>,
    outbox: Vec<Frame>,
}

/// Its only buses are simulated ones, so none of its frames can reach a drive.
pub struct Workload {
    master: Master,
    events: Consumer<Event>,
    lines: Vec<Line>,
    /// The drives' own time passes by this much in each cycle, whatever period is measured.
    period: Duration,
    now: Time,
    axes: usize,
    moving: bool,
    direction: i64,
}

impl Workload {
    /// Two cubic axes.
    pub fn standard() -> Result<Self> {
        Self::start(include_str!("workload.toml"))
    }

    /// Brings the drives of a machine file up in virtual time, so that the first measured cycle
    /// is a moving one.
    pub fn start(machine_file: &str) -> Result<Self> {
        let machine = Description::parse(Path::new("workload"), machine_file)?;
        let (master, outlets) = Master::new(&machine.plan);
        let line = |bus: BusIndex| Line {
            bus: SimBus::new(
                machine.plan.buses[bus].bitrate,
                machine.simulated_nodes(bus),
            ),
            inbox: Box::default(),
            outbox: Vec::with_capacity(Budget::of(&machine.plan, bus).frames),
        };
        let mut workload = Self {
            master,
            events: outlets.events,
            lines: BusIndex::below(machine.buses.len()).map(line).collect(),
            period: machine.plan.period,
            now: Time::ZERO,
            axes: machine.servos.len(),
            moving: false,
            direction: 1,
        };
        for _ in 0..MOST_CYCLES_TO_START {
            workload.cycle();
            if workload.moving {
                break;
            }
        }
        workload.check().map(|()| workload)
    }

    /// A master that has stopped its axes does less, which would flatter the PC.
    pub fn check(&self) -> Result<()> {
        match self.master.fault() {
            None if self.moving => Ok(()),
            fault => Err(Error::machine(format_args!(
                "internal error: the simulated axes of the measured cycle stopped ({fault:?})"
            ))),
        }
    }

    pub fn cycle(&mut self) {
        self.exchange();
        self.compute();
    }

    /// The simulator's part: the last cycle's frames, the drives' answers, and the next SYNC.
    pub fn exchange(&mut self) {
        let last = self.now;
        self.now += self.period;
        for (index, line) in (0..).map(BusIndex).zip(&mut self.lines) {
            let _ = line.bus.send(&line.outbox, last);
            let _ = line.bus.receive(&mut line.inbox, self.now);
            if self.master.wants_sync(index) {
                let _ = line.bus.send(&[Frame::new(SYNC, &[])], self.now);
            }
        }
    }

    /// The master's part.
    pub fn compute(&mut self) {
        for (index, line) in (0..).map(BusIndex).zip(&mut self.lines) {
            for received in line.inbox.iter() {
                self.master.hear(index, &received.what);
            }
            line.inbox.clear();
        }
        self.master.supervise();
        self.steer();
        self.master.advance();
        let handover = Handover {
            since_sync: Duration::ZERO,
            until_sync: self.period,
        };
        for (index, line) in (0..).map(BusIndex).zip(&mut self.lines) {
            line.outbox.clear();
            (line.outbox).extend_from_slice(self.master.frames(index, handover));
            if !line.outbox.is_empty() {
                self.master.sent(index, Ok(()));
            }
        }
        while self.events.pop().is_ok() {}
    }

    fn steer(&mut self) {
        if self.master.views().any(|axis| axis.busy) {
            return;
        }
        if self.master.views().any(|axis| axis.phase != Phase::Enabled) {
            let _ = self
                .master
                .command(Command::Enable(AxisSet::first(self.axes)));
            return;
        }
        self.direction = -self.direction;
        let target = |axis: AxisIndex| {
            Target::at_full_speed(axis, Counts(self.direction << (19 - axis.0 % 2)))
        };
        let goal = AxisIndex::below(self.axes).map(target).collect();
        self.moving = (self.master.command(Command::Move(goal, MoveKind::Absolute))).is_ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shafts_really_go_to_and_fro() {
        let mut workload = Workload::standard().unwrap();
        let mut ends = Vec::new();
        for _ in 0..2000 {
            workload.cycle();
            let first = workload.master.views().next().unwrap();
            ends.push((first.position.0 as f64 / 65536.0 / 7.99) as i64);
        }
        ends.dedup();
        assert_eq!(ends[..6], [0, -1, 0, 1, 0, -1]);
        workload.check().unwrap();
    }
}
