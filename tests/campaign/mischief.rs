//! What goes wrong, and when.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use syncaxis::Remote;
use syncaxis::internal::base::Time;
use syncaxis::internal::can::{BusNotice, Frame};
use syncaxis::internal::machine::{World, lock};
use syncaxis::internal::sim::{Fate, OpenDrive, SimBus};

use crate::judge::Judge;

pub const KINDS: [&str; 14] = [
    "lost frames",
    "one identifier lost",
    "doubled frames",
    "late frames",
    "malformed frames",
    "foreign frames",
    "host stall",
    "reboot",
    "alarm",
    "blocked shaft",
    "second SYNC",
    "cut cable",
    "interface down",
    "bus-off",
];
/// A master that has not returned by then hangs.
const LONGEST_RUN: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug)]
struct Act {
    kind: &'static str,
    node: u8,
    from: Time,
    until: Time,
    begun: bool,
    /// Of the frames that it hits.
    share: f64,
    id: u16,
}

pub struct Mischief {
    random: Rng,
    acts: Vec<Act>,
    pub done: Vec<&'static str>,
    pub judge: Judge,
}

impl Mischief {
    pub fn new(random: Rng, judge: Judge) -> Arc<Mutex<Self>> {
        Arc::new(Mutex::new(Self {
            random,
            acts: Vec::new(),
            done: Vec::new(),
            judge,
        }))
    }

    /// Plans up to three acts for the `span` after `now`.
    pub fn plan(&mut self, now: Time, span: Duration, nodes: u8) {
        let random = &mut self.random;
        for _ in 0..random.u8(1..=3) {
            let (from, node) = (now + span.mul_f64(random.f64()), random.u8(1..=nodes));
            let id = [0x080, 0x180, 0x200, 0x300, 0x580, 0x600, 0x700][random.usize(..7)]
                + u16::from(node);
            self.acts.push(Act {
                kind: KINDS[random.usize(..KINDS.len())],
                node,
                from,
                until: from + Duration::from_millis(random.u64(12..250)),
                begun: false,
                share: random.f64().powi(2) * 0.6,
                id: if random.u8(..8) == 0 { 0x080 } else { id },
            });
        }
    }

    pub fn is_over(&self) -> bool {
        self.acts.is_empty()
    }

    pub fn before_cycle(&mut self, mut world: World<'_>, remote: &Remote) {
        let bus = world.bus(0).unwrap();
        let now = bus.now();
        self.judge.see_shafts(bus, remote.is_faulted());
        self.judge.hold(
            now.since(Time::ZERO) < LONGEST_RUN,
            format_args!("the master hangs"),
        );
        let mut stall = Duration::ZERO;
        for mut act in std::mem::take(&mut self.acts) {
            if now >= act.from && !act.begun {
                // A stall must not swallow what another act has to show.
                (act.begun, act.until) = (true, now + act.until.since(act.from));
                self.done.push(act.kind);
                if std::env::var_os("CAMPAIGN_LOGS").is_some() {
                    let (from, until) = (now.since(Time::ZERO), act.until.since(Time::ZERO));
                    println!(
                        "{}, node {}, identifier {:X}h, from {from:?} to {until:?}",
                        act.kind, act.node, act.id
                    );
                }
                stall = stall.max(self.begin(&act, bus));
            }
            if act.begun && now >= act.until {
                end(&act, bus);
                continue;
            }
            if act.begun {
                self.go_on(&act, bus);
            }
            self.acts.push(act);
        }
        world.stall(stall);
    }

    /// Gives the time for which the host stalls.
    fn begin(&mut self, act: &Act, bus: &mut SimBus) -> Duration {
        let drive = bus.node_mut::<OpenDrive>(act.node).unwrap();
        match act.kind {
            "host stall" => return Duration::from_secs_f64(0.3 * self.random.f64().powi(4)),
            "alarm" => drive.raise_alarm(self.random.u8(1..14), self.random.u8(..4)),
            "blocked shaft" => drive.block_shaft(),
            "reboot" => bus.reboot(act.node),
            "cut cable" => bus.cut_cable(),
            "interface down" => bus.interface_down(),
            "bus-off" => bus.notify(BusNotice::BusOff),
            _ => {}
        }
        if matches!(
            act.kind,
            "reboot" | "second SYNC" | "cut cable" | "interface down" | "bus-off"
        ) {
            self.judge.expect_fault(act.kind);
        }
        Duration::ZERO
    }

    fn go_on(&mut self, act: &Act, bus: &mut SimBus) {
        let random = &mut self.random;
        let at = bus.now() + Duration::from_micros(random.u64(..2000));
        match act.kind {
            "second SYNC" => drop(bus.inject(Frame::new(0x80, &[]), at)),
            // Anything but what commands a drive or passes for its feedback, which no master can guard against.
            "foreign frames" if random.f64() < act.share => {
                let id = [0x080, 0x380, 0x480, 0x580, 0x700, 0x100, 0x780][random.usize(..7)]
                    + random.u16(1..5);
                let data: Vec<u8> = (0..random.usize(..=8)).map(|_| random.u8(..)).collect();
                bus.inject(
                    if random.u8(..8) == 0 {
                        Frame::remote(id, 8)
                    } else {
                        Frame::new(id, &data)
                    },
                    at,
                );
            }
            _ => {}
        }
    }

    pub fn fate(&mut self, frame: &Frame) -> Fate {
        self.judge.see_frame(frame);
        let random = &mut self.random;
        for act in self.acts.iter().filter(|act| act.begun) {
            let hit = random.f64() < act.share;
            return match act.kind {
                "lost frames" if hit => Fate::Lose,
                "one identifier lost" if frame.id() == act.id => Fate::Lose,
                "doubled frames" if hit => Fate::Double,
                "late frames" if hit => Fate::Delay(Duration::from_micros(random.u64(50..6000))),
                "malformed frames" if hit && !frame.is_remote() => {
                    Fate::Replace(malformed(frame, random))
                }
                _ => continue,
            };
        }
        Fate::Deliver
    }
}

/// Cut short or padded. The checksum of CAN keeps a frame's own bytes from changing.
fn malformed(frame: &Frame, random: &mut Rng) -> Frame {
    let length = random.usize(..=8);
    let data = frame
        .data()
        .iter()
        .copied()
        .chain(std::iter::repeat_with(|| random.u8(..)));
    Frame::new(frame.id(), &data.take(length).collect::<Vec<_>>())
}

fn end(act: &Act, bus: &mut SimBus) {
    match act.kind {
        "blocked shaft" => bus.node_mut::<OpenDrive>(act.node).unwrap().free_shaft(),
        "cut cable" => bus.restore_cable(),
        "interface down" => bus.interface_up(),
        "bus-off" => bus.notify(BusNotice::Restarted),
        _ => {}
    }
}

/// Lets the mischief loose on a machine.
pub fn attach(mischief: &Arc<Mutex<Mischief>>, machine: &mut syncaxis::Machine) {
    let (on_wire, each_cycle, remote) =
        (Arc::clone(mischief), Arc::clone(mischief), machine.remote());
    machine
        .world()
        .unwrap()
        .bus(0)
        .unwrap()
        .set_tamper(Box::new(move |frame, _| lock(&on_wire).fate(frame)));
    machine.meddle(move |world: World<'_>| lock(&each_cycle).before_cycle(world, &remote));
}
