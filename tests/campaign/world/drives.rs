//! The truth about either kind of drive, and ways to harm it.

use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::sim::{
    Dictionary, Node, OpenDrive, Quirks, SimBus, StandardAxis, StandardDrive,
};

use crate::judge::record::{Alarm, Power, Shaft};

const REBOOT_TIME: Duration = Duration::from_millis(200);
const STATE_BITS: u16 = 0x6F;
const OPERATION_ENABLED: u16 = 0x27;
const HOMING_MODE: i8 = 6;
const PROFILE_MODES: [i8; 2] = [1, 3];

/// Where an axis's drive is.
#[derive(Clone, Copy, Debug)]
pub struct Station {
    pub bus: usize,
    pub node: u8,
    pub quirks: Quirks,
    /// The length of one count, in turns.
    pub count: f64,
    /// A standard drive here has habits.
    pub is_odd: bool,
}

pub enum Drive<'a> {
    Open(&'a mut OpenDrive),
    Standard(&'a mut StandardAxis),
}

/// The two kinds have many methods of one name.
macro_rules! either {
    ($drive:expr, $name:ident => $work:expr) => {
        match $drive {
            Drive::Open($name) => $work,
            Drive::Standard($name) => $work,
        }
    };
}

impl Station {
    pub fn prepare(&self, bus: &mut SimBus) {
        if let Some(drive) = bus.node_mut::<OpenDrive>(self.node) {
            drive.set_reboot_time(REBOOT_TIME);
            drive.set_quirks(self.quirks);
        } else if let Some(drive) = bus.node_mut::<StandardDrive>(self.node) {
            drive.set_quirks(self.quirks);
        }
    }

    pub fn dictionary<'a>(&self, bus: &'a SimBus) -> &'a Dictionary {
        let open = bus.node::<OpenDrive>(self.node).map(Node::slave);
        let slave = open.or_else(|| bus.node::<StandardDrive>(self.node).map(Node::slave));
        slave.unwrap().dictionary()
    }

    pub fn drive<'a>(&self, bus: &'a mut SimBus) -> Drive<'a> {
        match bus.node::<OpenDrive>(self.node) {
            Some(_) => Drive::Open(bus.node_mut(self.node).unwrap()),
            None => Drive::Standard(
                bus.node_mut::<StandardDrive>(self.node)
                    .unwrap()
                    .axis_mut(1)
                    .unwrap(),
            ),
        }
    }
}

impl Drive<'_> {
    /// The place that a position on the wire stands for.
    pub fn place_of(&self, position: i32, count: f64) -> f64 {
        let (place, own) = either!(self, drive => (drive.shaft_position(), drive.position()));
        ((place / count).round() + f64::from(position.wrapping_sub(own))) * count
    }

    /// The control word that has it follow its reference, leaving the halt bit aside.
    pub fn following_word(&self) -> u16 {
        match self {
            Self::Standard(axis) if axis.mode() == 7 => 0x1F,
            _ => 0x0F,
        }
    }

    pub fn shaft(&self, count: f64, is_jammed: bool) -> Shaft {
        let (place, own) = either!(self, drive => (drive.shaft_position(), drive.position()));
        let origin = ((place / count).round() as i64 - i64::from(own)) as i32;
        Shaft {
            place,
            speed: either!(self, drive => drive.shaft_speed()),
            origin: f64::from(origin) * count,
            power: self.power(),
            alarm: self.alarm(),
            is_jammed,
            drops_its_load: matches!(self, Self::Standard(axis) if axis.drops_its_load()),
        }
    }

    fn power(&self) -> Power {
        let (status, control) = either!(self, drive => (drive.status_word(), drive.control_word()));
        let (searches, follows) = match self {
            Self::Open(drive) => (drive.status().drive == "homing", true),
            Self::Standard(axis) if axis.mode() == HOMING_MODE => (control & 0x10 != 0, false),
            Self::Standard(axis) if PROFILE_MODES.contains(&axis.mode()) => {
                (false, control & 0x08 != 0)
            }
            Self::Standard(axis) => (false, axis.should_follow()),
        };
        match status & STATE_BITS {
            _ if !either!(self, drive => drive.has_power()) => Power::Off,
            OPERATION_ENABLED if searches => Power::Searching,
            OPERATION_ENABLED if follows => Power::Following,
            _ => Power::Holding,
        }
    }

    fn alarm(&self) -> Option<Alarm> {
        Some(match self {
            Self::Open(drive) => match drive.alarm()? {
                (12, 1) => Alarm::FollowingError,
                (12, 4) => Alarm::LimitSwitch,
                _ => Alarm::Other,
            },
            Self::Standard(axis) => match axis.fault()? {
                0x8611 => Alarm::FollowingError,
                0x8612 => Alarm::LimitSwitch,
                _ => Alarm::Other,
            },
        })
    }

    /// One that cuts the power, or one that ramps first.
    pub fn raise_alarm(&mut self, random: &mut Rng) {
        match self {
            Self::Open(drive) if random.bool() => drive.raise_alarm(12, random.u8(..4)),
            Self::Open(drive) => drive.raise_alarm(random.u8(1..12), random.u8(..4)),
            Self::Standard(axis) => axis.raise_fault([0x2310, 0x3210, 0x4210][random.usize(..3)]),
        }
    }

    pub fn jam(&mut self) {
        either!(self, drive => drive.block_shaft());
    }

    /// A standard drive may also be the cause itself: it ignores its targets, or has a limit here.
    pub fn stay_behind(&mut self, random: &mut Rng) {
        let follows = self.power() == Power::Following;
        match (self, random.u8(..3)) {
            (Self::Standard(axis), 0) if follows => axis.habits_mut().ignores_targets = true,
            (Self::Standard(axis), 1) if follows => {
                axis.habits_mut().position_limits = Some([axis.shaft_position(); 2]);
            }
            (drive, _) => drive.jam(),
        }
    }

    pub fn free(&mut self) {
        if let Self::Standard(axis) = self {
            axis.habits_mut().ignores_targets = false;
            axis.habits_mut().position_limits = None;
        }
        either!(self, drive => drive.free_shaft());
    }

    pub fn turn_by_hand(&mut self, turns: f64) {
        either!(self, drive => drive.turn_by_hand(turns));
    }
}
