//! Holds the master to its promises, from the shafts, the wire, and what the user asked and was told.

use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::Frame;
use syncaxis::internal::sim::{OpenDrive, SimBus};

pub const VELOCITY: f64 = 20.0;
pub const ACCELERATION: f64 = 200.0;
pub const JERK: f64 = 4000.0;
/// From a fault until it is reported and every axis is at rest: the life time of 0.1 s, a stall
/// of the host of up to 0.3 s, a ramp of 0.15 s or a coast of 0.2 s, and settling.
pub const STOP_BOUND: Duration = Duration::from_millis(750);
const COUNTS: f64 = 65536.0;
/// Turns that a shaft at rest may stray.
const PLAY: f64 = 0.01;
/// A shaft that stays within a fifth of the play for this long is at rest.
const REST_TIME: Duration = Duration::from_millis(30);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Licence {
    MayMove,
    /// The user's command has ended, or been told of a fault, at this time.
    Ending(Time),
    RestsAt(f64),
}

struct Axis {
    node: u8,
    licence: Licence,
    /// Where the shaft has stayed, and since when.
    anchor: (f64, Time),
    in_alarm: bool,
    /// The references sent last, newest first.
    references: [i32; 3],
    /// How many of them went with a control word that has the drive follow them.
    followed: usize,
}

struct Fault {
    what: &'static str,
    since: Time,
    reported: bool,
}

pub struct Judge {
    seed: u64,
    period: f64,
    now: Time,
    axes: Vec<Axis>,
    faults: Vec<Fault>,
    pub faults_seen: u64,
    pub slowest_stop: Duration,
}

impl Judge {
    /// Nodes count from 1, and their shafts are at zero.
    pub fn new(seed: u64, period: Duration, nodes: u8) -> Self {
        let axis = |node| Axis {
            node,
            licence: Licence::RestsAt(0.0),
            anchor: (0.0, Time::ZERO),
            in_alarm: false,
            references: [0; 3],
            followed: 0,
        };
        Self {
            seed,
            period: period.as_secs_f64(),
            now: Time::ZERO,
            axes: (1..=nodes).map(axis).collect(),
            faults: Vec::new(),
            faults_seen: 0,
            slowest_stop: Duration::ZERO,
        }
    }

    #[track_caller]
    pub fn hold(&self, holds: bool, complaint: std::fmt::Arguments<'_>) {
        assert!(
            holds,
            "seed {} at {:?}: {complaint}",
            self.seed,
            self.now.since(Time::ZERO)
        );
    }

    pub fn command_begins(&mut self, axis: usize) {
        self.axes[axis].licence = Licence::MayMove;
    }

    pub fn commands_end(&mut self) {
        for axis in self
            .axes
            .iter_mut()
            .filter(|axis| axis.licence == Licence::MayMove)
        {
            axis.licence = Licence::Ending(self.now);
        }
    }

    /// Something has happened that the master must report, and stop every axis for.
    pub fn expect_fault(&mut self, what: &'static str) {
        self.faults_seen += 1;
        self.faults.push(Fault {
            what,
            since: self.now,
            reported: false,
        });
    }

    pub fn has_open_case(&self) -> bool {
        !self.faults.is_empty()
    }

    /// `fault_stands` is what a user would be told now.
    pub fn see_shafts(&mut self, bus: &SimBus, fault_stands: bool) {
        self.now = bus.now();
        let mut all_at_rest = true;
        for place in 0..self.axes.len() {
            let drive: &OpenDrive = bus.node(self.axes[place].node).unwrap();
            let was_in_alarm =
                std::mem::replace(&mut self.axes[place].in_alarm, drive.alarm().is_some());
            if drive.alarm().is_some() && !was_in_alarm {
                self.expect_fault("an alarm");
            }
            all_at_rest &= self.see_shaft(
                place,
                drive.shaft_position(),
                drive.is_blocked() && drive.has_power(),
            );
        }
        if fault_stands && self.faults.is_empty() && !all_at_rest {
            self.faults.push(Fault {
                what: "a fault that the master found",
                since: self.now,
                reported: true,
            });
        }
        for fault in &mut self.faults {
            fault.reported |= fault_stands;
        }
        if let Some(oldest) = self.faults.first() {
            let (what, taken) = (oldest.what, self.now.since(oldest.since));
            self.hold(
                taken <= STOP_BOUND || oldest.reported,
                format_args!("{what} was never reported"),
            );
            self.hold(
                taken <= STOP_BOUND,
                format_args!("an axis still moves after {what}"),
            );
            self.slowest_stop = self.slowest_stop.max(taken);
        }
        self.faults.retain(|fault| !(fault.reported && all_at_rest));
    }

    /// Says whether the shaft is at rest. One that `strains` against a jam has not ended its
    /// command: set free, it goes on to where it was sent.
    fn see_shaft(&mut self, place: usize, shaft: f64, strains: bool) -> bool {
        let (now, axis) = (self.now, &mut self.axes[place]);
        if (shaft - axis.anchor.0).abs() > PLAY / 5.0 {
            axis.anchor = (shaft, now);
        }
        let at_rest = now.since(axis.anchor.1) >= REST_TIME;
        match axis.licence {
            Licence::MayMove => {}
            Licence::Ending(since) if at_rest && !strains && now.since(since) >= REST_TIME => {
                axis.licence = Licence::RestsAt(shaft)
            }
            Licence::Ending(since) => {
                self.hold(
                    now.since(since) <= STOP_BOUND,
                    format_args!("axis {place} moves on after its command"),
                );
            }
            Licence::RestsAt(rest) => {
                self.hold(
                    (shaft - rest).abs() <= PLAY,
                    format_args!("axis {place} moved unasked from {rest} to {shaft}"),
                );
            }
        }
        at_rest
    }

    /// Takes each frame as it was sent.
    pub fn see_frame(&mut self, frame: &Frame) {
        let place = usize::from(frame.id() & 0x7F).wrapping_sub(1);
        let (Some(axis), data) = (self.axes.get_mut(place), frame.data()) else {
            return;
        };
        if frame.id() & !0x7F == 0x200 {
            axis.references.rotate_right(1);
            axis.references[0] = i32::from_le_bytes(data[..4].try_into().unwrap());
        }
        let control = match (frame.id() & !0x7F, data) {
            (0x200, &[_, _, _, _, control, _]) | (0x300, &[control, _]) => control,
            _ => return,
        };
        axis.followed = if control == 0x0F {
            axis.followed + 1
        } else {
            0
        };
        let steps = [0, 1].map(|age| {
            f64::from(axis.references[age].wrapping_sub(axis.references[age + 1])) / COUNTS
        });
        let (followed, rounding) = (axis.followed, 2.0 / COUNTS);
        let too_fast = followed >= 2 && steps[0].abs() > VELOCITY * self.period + rounding;
        let too_sudden = followed >= 3
            && (steps[0] - steps[1]).abs() > ACCELERATION * self.period.powi(2) + rounding;
        self.hold(
            !too_fast && !too_sudden,
            format_args!("the reference of axis {place} jumps: steps of {steps:?} turns"),
        );
    }
}
