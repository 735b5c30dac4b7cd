//! The drive behind the CANopen node: its states and its alarms.

use std::time::Duration;

use super::Keypad;
use super::alarms::Alarms;
use super::homing::Homing;
use super::sync_watch::SyncWatch;
use crate::base::Time;
use crate::sim::interpolator::{Interpolator, Knot, Sample};
use crate::sim::mechanics::Mechanics;
use crate::sim::sensors::Sensors;
use crate::sim::{NmtState, Plant, Quirks};

const HOMING_START: u16 = 1 << 4;
const FAULT_RESET: u16 = 1 << 7;
const HALT: u16 = 1 << 8;
const TARGET_REACHED: u16 = 1 << 10;
const HOMING_ATTAINED: u16 = 1 << 12;

/// The rows of table 4.2; an alarm has two here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Resetting,
    Ready,
    ZeroReference,
    Running,
    QuickStop,
    AlarmRamp,
    Alarm,
}

/// What the node has yet to act on.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct News {
    pub alarms: bool,
    pub zero: bool,
    pub capture: bool,
    pub stored: bool,
}

/// Everything that a reboot loses.
pub(super) struct Memory {
    pub control: u16,
    pub mode: u8,
    /// 201Eh:0,1 and 8,9.
    pub received: Knot,
    pub is_reference_new: bool,
    /// What a drive that acts one SYNC later has taken at the last one.
    pub held: Knot,
    pub zero: i32,
    pub captured: i32,
    /// The encoder count at which the position reads 0.
    pub origin: i64,
    pub alarms: Alarms,
    pub homing: Homing,
    pub interpolator: Interpolator,
    pub news: News,
    /// The speed demand of a stop along P20 to P23.
    pub ramp: f64,
    /// The speed that a killed run has left it at.
    pub left_speed: Option<f64>,
}

impl Memory {
    pub fn new(origin: i64) -> Self {
        Self {
            control: 0,
            mode: 0,
            received: Knot::default(),
            is_reference_new: false,
            held: Knot::default(),
            zero: 0,
            captured: 0,
            origin,
            alarms: Alarms::default(),
            homing: Homing::new(),
            interpolator: Interpolator::default(),
            news: News::default(),
            ramp: 0.0,
            left_speed: None,
        }
    }
}

pub(super) struct Servo {
    pub keypad: Keypad,
    pub stored_keypad: Keypad,
    pub quirks: Quirks,
    pub mechanics: Mechanics,
    pub sensors: Sensors,
    pub memory: Memory,
    pub sync: SyncWatch,
    pub state: State,
    pub nmt: NmtState,
    pub run_input: bool,
    /// The time up to which it has been simulated.
    pub clock: Time,
    pub reboot_time: Duration,
    /// The end of the reset cycle.
    pub ready_at: Time,
    /// Whether the limit inputs go low when hit.
    pub limits_open_when_hit: bool,
}

impl Servo {
    pub fn new(keypad: Keypad, plant: &Plant, reboot_time: Duration) -> Self {
        let mut servo = Self {
            keypad,
            stored_keypad: keypad,
            quirks: Quirks::default(),
            mechanics: Mechanics::new(plant, keypad.top_speed()),
            sensors: Sensors::new(plant),
            memory: Memory::new(0),
            sync: SyncWatch::default(),
            state: State::Ready,
            nmt: NmtState::PreOperational,
            run_input: plant.run_input,
            clock: Time::ZERO,
            reboot_time,
            ready_at: Time::ZERO,
            limits_open_when_hit: keypad.c92 == 2,
        };
        servo.realign();
        servo
    }

    /// The position as the drive reports it.
    pub fn position(&self) -> i32 {
        self.reading(self.mechanics.count)
    }

    pub fn reading(&self, count: i64) -> i32 {
        count.wrapping_sub(self.memory.origin) as i32
    }

    pub fn profile(&self, at: Time) -> Sample {
        self.memory.interpolator.sample(at, self.keypad.c90 == 2)
    }

    /// Reference less position, in counts.
    pub fn error(&self, profile: &Sample) -> f64 {
        let target = self.memory.interpolator.target.position;
        f64::from(target.wrapping_sub(self.position())) + profile.offset
    }

    pub fn has_power(&self) -> bool {
        !matches!(self.state, State::Resetting | State::Ready | State::Alarm)
    }

    pub fn status_word(&self) -> u16 {
        let state = match self.state {
            State::Resetting => return 0x0000,
            State::Ready => return 0x0021,
            State::AlarmRamp | State::Alarm => return 0x0008,
            State::ZeroReference => 0x33,
            State::Running => 0x37,
            State::QuickStop => 0x17,
        };
        let homing = &self.memory.homing;
        let at_rest = homing.speed == 0.0 && self.mechanics.is_still();
        let reached = at_rest && (homing.attained || self.is_halted());
        match self.keypad.c95 {
            2 => {
                state
                    | (u16::from(reached) * TARGET_REACHED)
                    | (u16::from(homing.attained) * HOMING_ATTAINED)
            }
            _ => state,
        }
    }

    pub fn take_control_word(&mut self, word: u16) {
        let rising = word & !std::mem::replace(&mut self.memory.control, word);
        if self.keypad.c94 == 0 {
            return;
        }
        if rising & FAULT_RESET != 0 {
            self.reset_alarms();
        }
        self.settle_state();
        if word & HOMING_START == 0 {
            self.memory.homing.suspend();
        } else if rising & HOMING_START != 0 && self.is_homing() {
            self.memory.homing.start(&self.sensors, &self.quirks);
        }
    }

    /// Has no effect while the axis is still on the ramp of its alarm.
    pub fn reset_alarms(&mut self) {
        if self.state == State::Alarm {
            self.memory.alarms = Alarms::default();
            self.memory.news.alarms = true;
            self.settle_state();
        }
    }

    pub fn raise(&mut self, number: u8, sub_code: u8) {
        let alarms = self.memory.alarms.with(number, sub_code);
        if alarms != self.memory.alarms && self.state != State::Resetting {
            self.memory.alarms = alarms;
            self.memory.news.alarms = true;
            self.settle_state();
        }
    }

    pub fn capture(&mut self, count: i64) {
        self.memory.captured = self.reading(count);
        self.memory.news.capture = true;
    }

    /// Section 2.5.
    pub fn realign(&mut self) {
        self.memory.interpolator.rest_at(self.position());
        self.memory.received = self.memory.interpolator.target;
        self.memory.held = self.memory.received;
    }

    /// Sets out to reach `knot` in one period, if the node follows the bus at all.
    pub fn aim(&mut self, knot: Knot, at: Time) {
        let period = self.sync.period.as_nanos() as i64;
        if self.nmt == NmtState::Operational && period != 0 {
            let is_cubic = self.keypad.c93 != 0;
            self.memory.interpolator.aim(knot, is_cubic, at, period);
        }
    }

    pub fn settle_state(&mut self) {
        let state = self.due_state();
        if state != self.state {
            self.memory.ramp = self.mechanics.speed;
            self.memory.homing.abandon();
            self.memory.left_speed = None;
            self.state = state;
        }
    }

    /// Table 4.1 has no sequence to walk: the state follows from the bits as they are now.
    fn due_state(&self) -> State {
        let memory = &self.memory;
        if self.clock < self.ready_at {
            return State::Resetting;
        }
        if memory.alarms.any() {
            let stopped = memory.ramp == 0.0 && self.mechanics.is_still();
            let done = self.state == State::AlarmRamp && stopped;
            let ramps = self.has_power() && self.run_input && memory.alarms.allow_ramp() && !done;
            return if ramps {
                State::AlarmRamp
            } else {
                State::Alarm
            };
        }
        let command = if self.keypad.c94 == 0 {
            0xF
        } else {
            memory.control & 0xF
        };
        match command {
            _ if !self.run_input || command & 3 != 3 => State::Ready,
            _ if !self.has_power() && !self.quirks_allow_power() => State::Ready,
            0xF => State::Running,
            0x7 => State::ZeroReference,
            _ => State::QuickStop,
        }
    }

    fn quirks_allow_power(&self) -> bool {
        let mode = self.memory.mode as i8;
        self.sync.steady >= self.quirks.steady_syncs_to_enable
            && self
                .quirks
                .mode_to_enable
                .is_none_or(|needed| needed == mode)
    }

    pub fn is_halted(&self) -> bool {
        self.memory.control & HALT != 0 && !self.quirks.ignores_halt
    }

    /// Whether homing rules the speed, so that the reference from CAN is ignored.
    pub fn is_homing(&self) -> bool {
        let offered = self.keypad.c95 == 2 && self.keypad.c94 != 0 && self.state == State::Running;
        let asked = self.memory.control & HOMING_START != 0 || self.is_halted();
        offered && (asked || self.memory.homing.speed != 0.0)
    }
}
