//! A module as a node on the bus.

use std::time::Duration;

use super::terminals::Terminals;
use super::wire::{LiveWire, Wire};
use crate::base::Time;
use crate::can::Frame;
use crate::canopen::eds::Eds;
use crate::sim::{Address, NmtState, Node, NodeStatus, Slave, cia402};

const TICK_NANOS: i64 = 500_000;
const BOOT_TIME: Duration = Duration::from_millis(300);
/// Life guard or heartbeat error, and its bits in 1001h.
const MASTER_LOST: (u16, u8) = (0x8130, 0x11);

pub struct IoModule {
    slave: Slave,
    pub(super) terminals: Terminals,
    pub(super) wires: Vec<LiveWire>,
    /// When it was first given the time.
    pub(super) started: Option<Time>,
    /// From the loss of the master until it is operational again.
    is_orphaned: bool,
}

impl IoModule {
    /// A module that is pre-operational, with the default values of `eds`.
    pub fn new(node_id: u8, eds: &Eds, wires: &[Wire]) -> Self {
        let mut slave = Slave::new(node_id, cia402::dictionary_of(eds, &[]));
        slave.boot_time = BOOT_TIME;
        Self {
            terminals: Terminals::new(slave.dictionary()),
            slave,
            wires: wires.iter().copied().map(LiveWire::new).collect(),
            started: None,
            is_orphaned: false,
        }
    }

    /// What an object of its inputs or outputs holds.
    pub fn word(&self, address: Address) -> Option<u32> {
        self.terminals.cell(address).map(|cell| cell.word)
    }

    /// As if something had been connected to these inputs.
    pub fn set_word(&mut self, address: Address, word: u32) {
        self.terminals.change(address, |_| word);
    }

    fn step(&mut self, until: Time) {
        self.terminals.clock = until;
        for wire in &mut self.wires {
            while let Some(quantity) = wire.take_due(until) {
                let input = wire.wire.input;
                (self.terminals).change(input.address, |word| input.write(word, quantity));
            }
        }
        self.slave.poll(until, &mut self.terminals);
        self.react();
    }

    fn react(&mut self) {
        let (slave, terminals) = (&mut self.slave, &mut self.terminals);
        self.is_orphaned &= slave.state() != NmtState::Operational;
        if std::mem::take(&mut terminals.lost_master) {
            self.is_orphaned = true;
            slave.emergency(MASTER_LOST.0, MASTER_LOST.1, [0; 5], terminals.clock);
            slave.follow_error_behaviour(terminals.clock, terminals);
        }
        if std::mem::take(&mut terminals.has_error) {
            terminals.take_error_values(slave.dictionary());
        }
    }
}

impl Node for IoModule {
    fn slave(&self) -> &Slave {
        &self.slave
    }

    fn slave_mut(&mut self) -> &mut Slave {
        &mut self.slave
    }

    fn skip_to(&mut self, now: Time) {
        self.terminals.clock = now;
        self.started.get_or_insert(now);
    }

    fn advance(&mut self, now: Time) {
        while now.nanos_after(self.terminals.clock) >= TICK_NANOS {
            self.step(Time::from_nanos(self.terminals.clock.nanos() + TICK_NANOS));
        }
    }

    fn receive(&mut self, frame: &Frame, at: Time) {
        self.advance(at);
        if at > self.terminals.clock && self.slave.is_sync(frame) {
            self.step(at);
        }
        self.slave.receive(frame, at, &mut self.terminals);
        self.react();
    }

    fn set_supply(&mut self, on: bool) {
        let now = self.terminals.clock;
        self.slave.set_supply(on, now, &mut self.terminals);
        self.is_orphaned = false;
    }

    fn status(&self) -> NodeStatus {
        NodeStatus {
            node: self.slave.id(),
            nmt: self.slave.state(),
            drive: match self.is_orphaned {
                true => "outputs at their error values",
                false => "inputs and outputs",
            },
            alarm: None,
            fault: (self.is_orphaned).then_some((MASTER_LOST.0, "the master has fallen silent")),
        }
    }
}
