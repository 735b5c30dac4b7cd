//! An OPEN DRIVE with application 007. Numbers in comments are sections of its note.

mod alarms;
mod homing;
mod keypad;
mod loops;
mod objects;
mod probe;
mod servo;
mod sync_watch;

use std::time::Duration;

pub use keypad::Keypad;
use servo::{News, Servo, State};

use super::sensors::{HOME_SWITCH, LIMIT_SWITCHES};
use super::{Node, NodeStatus, Plant, Quirks, ReferenceActs, Slave};
use crate::base::Time;
use crate::can::Frame;

const REBOOT_TIME: Duration = Duration::from_secs(2);
/// Ahead of the start, for the latch of C95=1: there the master searches, blind to the level.
const LATCH_SWITCH: [f64; 2] = [1.75, 4.75];
const ZERO_TPDO: usize = 3;
const CAPTURE_TPDO: usize = 4;

pub struct OpenDrive {
    slave: Slave,
    servo: Servo,
    pwm_nanos: i64,
}

impl OpenDrive {
    /// A drive that is ready and pre-operational, with `keypad` as its stored parameters.
    ///
    /// `has_switches` gives it the home and limit switches that `plant` does not place itself.
    pub fn new(node_id: u8, mut keypad: Keypad, plant: &Plant, has_switches: bool) -> Self {
        let mut plant = plant.clone();
        if has_switches {
            let home = if keypad.c95 == 1 {
                LATCH_SWITCH
            } else {
                HOME_SWITCH
            };
            plant.home_switch.get_or_insert(home);
            plant.limit_switches.get_or_insert(LIMIT_SWITCHES);
        }
        keypad.p38 = plant.p38.unwrap_or(keypad.p38);
        let readings = plant.opendrive;
        keypad.p65_rpm = readings.p65.unwrap_or(keypad.p65_rpm);
        keypad.pwm_hz = readings.pwm_hz.unwrap_or(keypad.pwm_hz);
        let pwm_nanos = ((1e9 / keypad.pwm_hz).round() as i64).clamp(20_000, 1_000_000);
        let mut slave = Slave::new(node_id, objects::dictionary(node_id));
        slave.longest_life_time = Duration::from_nanos(32_767 * pwm_nanos.unsigned_abs());
        slave.triggered_tpdos = &[ZERO_TPDO, CAPTURE_TPDO];
        let servo = Servo::new(keypad, &plant, REBOOT_TIME);
        let mut drive = Self {
            slave,
            servo,
            pwm_nanos,
        };
        drive.set_reboot_time(REBOOT_TIME);
        drive.set_quirks(readings.quirks());
        drive
    }

    /// From power-on or reset node until it is ready; 2 s at first. Boot-up is sent half-way.
    pub fn set_reboot_time(&mut self, time: Duration) {
        self.servo.reboot_time = time;
        self.slave.boot_time = time / 2;
    }

    pub fn set_quirks(&mut self, quirks: Quirks) {
        self.slave.quirks = quirks;
        self.servo.quirks = quirks;
        if quirks.left_turning_rpm != 0 {
            let speed = f64::from(quirks.left_turning_rpm) / 60.0;
            self.servo.memory.control = 0x000F;
            self.servo.state = State::Running;
            self.servo.memory.left_speed = Some(speed);
            self.servo.mechanics.speed = speed;
        }
    }

    /// Has SYNC periods beyond P183 counted in `sync_violations`, with no alarm.
    pub fn tolerate_late_sync(&mut self) {
        self.servo.sync.is_lenient = true;
    }

    fn step(&mut self, until: Time) {
        self.servo.step(until);
        self.slave.poll(until, &mut self.servo);
        self.pass_on_news();
    }

    fn pass_on_news(&mut self) {
        if self.servo.memory.news == News::default() {
            return;
        }
        let news = std::mem::take(&mut self.servo.memory.news);
        let Self { slave, servo, .. } = self;
        if news.alarms {
            let (code, register, detail) = servo.memory.alarms.emergency(&servo.quirks);
            slave.emergency(code, register, detail, servo.clock);
        }
        if news.zero {
            slave.trigger(ZERO_TPDO, servo.clock, servo);
        }
        if news.capture {
            slave.trigger(CAPTURE_TPDO, servo.clock, servo);
        }
        if news.stored {
            slave.suspend_guarding(servo.clock);
        }
    }
}

impl Node for OpenDrive {
    fn slave(&self) -> &Slave {
        &self.slave
    }

    fn slave_mut(&mut self) -> &mut Slave {
        &mut self.slave
    }

    fn skip_to(&mut self, now: Time) {
        self.servo.clock = now;
    }

    fn advance(&mut self, now: Time) {
        while now.nanos_after(self.servo.clock) >= self.pwm_nanos {
            self.step(Time::from_nanos(self.servo.clock.nanos() + self.pwm_nanos));
        }
    }

    fn receive(&mut self, frame: &Frame, at: Time) {
        self.advance(at);
        // The drive locks its PWM to SYNC, so a period ends here.
        if self.slave.is_sync(frame) && at > self.servo.clock {
            self.step(at);
        }
        self.slave.receive(frame, at, &mut self.servo);
        if std::mem::take(&mut self.servo.memory.is_reference_new)
            && self.servo.quirks.reference_acts == ReferenceActs::AtOnce
        {
            self.servo.aim(self.servo.memory.received, at);
        }
        self.pass_on_news();
    }

    fn set_supply(&mut self, on: bool) {
        self.slave.set_supply(on, self.servo.clock, &mut self.servo);
    }

    fn status(&self) -> NodeStatus {
        NodeStatus {
            node: self.slave.id(),
            nmt: self.slave.state(),
            drive: match self.servo.state {
                State::Resetting => "not ready",
                State::Ready => "ready",
                State::ZeroReference => "powered with zero reference",
                State::Running if self.servo.is_homing() => "homing",
                State::Running => "running",
                State::QuickStop => "quick stop",
                State::AlarmRamp => "stopping on an alarm",
                State::Alarm => "in alarm",
            },
            alarm: self.alarm().map(|(n, sub)| (n, alarms::cause(n, sub))),
            fault: None,
        }
    }
}
