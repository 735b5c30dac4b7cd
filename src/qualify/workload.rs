//! The work of a measured cycle: the product's master, moving two cubic axes to and fro.

use std::time::Duration;

use rtrb::Consumer;

use crate::base::{Error, Result, Time};
use crate::can::{Bitrate, Bus, Frame, Inbox};
use crate::canopen::NodeId;
use crate::drive::opendrive::{COUNTS_PER_TURN, Edge, Interpolation, Settings};
use crate::master::{
    AxisPlan, BusPlan, Command, Event, Goal, Master, Phase, PlacedNode, Plan, SYNC,
};
use crate::motion::{AxisSet, Counts, Limits};
use crate::sim::{Keypad, Node, OpenDrive, Plant, SimBus};

/// The drives' own time passes by this much in each cycle, whatever period is measured.
const PERIOD: Duration = Duration::from_millis(2);
const NODES: [u8; 2] = [1, 2];
const MOST_CYCLES_TO_START: usize = 5000;

/// Its only bus is a simulated one, so none of its frames can reach a drive.
pub struct Workload {
    master: Master,
    events: Consumer<Event>,
    bus: SimBus,
    inbox: Box<Inbox>,
    now: Time,
    direction: i64,
}

impl Workload {
    /// Brings the drives up in virtual time, so that the first measured cycle is a moving one.
    pub fn start() -> Result<Self> {
        let (master, events) = Master::new(&plan());
        let drive = |node| -> Box<dyn Node> {
            let keypad = Keypad {
                p38: 30.0,
                c90: 1,
                c93: 1,
                c94: 1,
                ..Keypad::default()
            };
            Box::new(OpenDrive::new(node, keypad, &Plant::default(), false))
        };
        let mut workload = Self {
            master,
            events,
            bus: SimBus::new(Bitrate::MEGABIT, NODES.map(drive).into()),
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
        self.now += PERIOD;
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
        let frames = self.master.frames(0, PERIOD);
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
            return Some(Command::Enable(AxisSet::first(NODES.len())));
        }
        if self.master.views().any(|axis| axis.busy) {
            return None;
        }
        self.direction = -self.direction;
        let target = |axis| (axis, Counts(self.direction << (17 - axis)));
        Some(Command::Move(Goal {
            targets: (0..NODES.len()).map(target).collect(),
            relative: false,
            probe: false,
        }))
    }
}

fn plan() -> Plan {
    let settings = Settings {
        interpolation: Interpolation::Cubic,
        velocity_only: false,
        classic: false,
        limit_switches: None,
        homing: None,
        zero_edge: Edge::Rising,
        capture: false,
        p38: None,
        p65_rpm: 3000.0,
        p180: None,
        p181: None,
        p183: None,
        p184: None,
        pwm_hz: 5000.0,
        vendor_id: None,
        objects: None,
    };
    let id = |node| NodeId::new(node).expect("the ids are constants");
    let node = |axis: usize| PlacedNode {
        bus: 0,
        axes: vec![axis],
        plan: settings.node_plan(id(NODES[axis]), PERIOD, Some(Duration::from_millis(50))),
    };
    let axis = AxisPlan {
        limits: Limits {
            velocity: 20.0,
            acceleration: 200.0,
            jerk: 4000.0,
            travel: None,
            counts_per_turn: COUNTS_PER_TURN,
        },
        max_following_error: settings.following_error_limit(),
        delay_cycles: 2,
        standstill: Counts(65),
        position_window: Counts(3277),
    };
    Plan {
        period: PERIOD,
        boot_time: Duration::from_secs(3),
        buses: vec![BusPlan {
            bitrate: Bitrate::MEGABIT,
            answer_time: Duration::from_micros(200),
            quiet_time: Duration::from_micros(50),
            backlog_cycles: 1,
            master_node: id(127),
        }],
        nodes: (0..NODES.len()).map(node).collect(),
        axes: vec![axis; NODES.len()],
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
