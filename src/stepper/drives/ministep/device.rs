//! What the driver of a MiniStep remembers, and the steps that its commands are made of.

use serde_json::{Value as Json, json};

use super::counter::{Counter, LONGEST_STRIDE};
use super::wire::Wire;
use crate::base::{Cause, Time};
use crate::stepper::config::Config;
use crate::stepper::drive::Sample;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Repeat};
use crate::stepper::tables::ministep::*;

pub struct Ministep {
    pub wire: Wire,
    pub config: Config,
    pub min_speed: u16,
    /// MINSPEED holds the speed of a release, and must be put back at standstill.
    pub min_speed_borrowed: bool,
    pub enabled: bool,
    /// The motor has had current since it was enabled.
    pub energised: bool,
    /// Homing has come to its second stage, leaving the switch.
    pub releasing: bool,
    pub counter: Counter,
    /// The watchdog is armed. It is off at power-up, which makes it the witness.
    pub armed: bool,
    /// The speed of motion without end, and when the counter was last read in it.
    pub running: Option<(f64, Time)>,
}

impl Ministep {
    pub fn new(config: &Config) -> Self {
        Self {
            wire: Wire::new(config),
            config: config.clone(),
            min_speed: 0,
            min_speed_borrowed: false,
            enabled: false,
            energised: false,
            releasing: false,
            counter: match config.speaks_text() {
                true => Counter::of_unknown_width(),
                false => Counter::wide(),
            },
            armed: false,
            running: None,
        }
    }

    pub fn set_speed(&mut self, link: &mut Link, speed: f64) -> Attempt {
        self.wire.write(link, Repeat::Once, MAX_SPEED, speed as u16)
    }

    pub fn switch_is_on(&mut self, link: &mut Link) -> Attempt<bool> {
        Ok(self.wire.inputs(link)? & input::SWITCH != 0)
    }

    fn watchdog_centis(&self) -> i64 {
        self.config.watchdog().as_millis() as i64 / 10
    }

    /// The text protocol alone has the watchdog, and the drive takes both protocols at once.
    pub fn arm(&mut self, link: &mut Link) -> Attempt {
        if !self.armed {
            let centis = self.watchdog_centis();
            self.wire.assign(link, Repeat::Once, "WDTTIME", centis)?;
            self.armed = true;
        }
        Ok(())
    }

    pub fn check_witness(&mut self, link: &mut Link) -> Attempt {
        // Twice, for text has no checksum.
        for _ in 0..2 {
            if !self.armed || self.wire.ask(link, "WDTTIME")? == self.watchdog_centis() {
                return Ok(());
            }
        }
        (self.armed, self.enabled, self.energised) = (false, false, false);
        self.counter.forget();
        Err(Failure::Restarted)
    }

    /// Sets a coil that starts motion without end, once the watchdog is known to be armed.
    pub fn run(&mut self, link: &mut Link, command: u16, velocity: f64) -> Attempt {
        self.check_witness(link)?;
        self.counter.heading = velocity.signum() as i64;
        self.running = Some((velocity.abs(), link.now()));
        self.wire.set_coil(link, Repeat::Never, command, true)
    }

    /// Starts GOSWITCH or RELSWITCH. Either leaves the counter alone and sets the mark.
    fn start_switch_move(&mut self, link: &mut Link, command: u16, velocity: f64) -> Attempt {
        self.wire
            .set_coil(link, Repeat::Once, coil::SWITCH_MINUS, velocity < 0.0)?;
        self.wire
            .set_coil(link, Repeat::Once, coil::SWITCH_ZEROES, false)?;
        self.run(link, command, velocity)
    }

    pub fn search(&mut self, link: &mut Link, velocity: f64) -> Attempt {
        self.set_speed(link, velocity.abs())?;
        self.start_switch_move(link, coil::GO_SWITCH, velocity)
    }

    /// A release runs at MINSPEED, which is 0 as the drive is shipped.
    pub fn leave_switch(&mut self, link: &mut Link, velocity: f64) -> Attempt {
        if self.min_speed == 0 {
            self.min_speed_borrowed = true;
            self.wire
                .write(link, Repeat::Once, MIN_SPEED, velocity.abs() as u16)?;
        }
        self.start_switch_move(link, coil::RELEASE_SWITCH, velocity)
    }

    pub fn return_min_speed(&mut self, link: &mut Link) -> Attempt {
        if self.min_speed_borrowed {
            self.wire
                .write(link, Repeat::Once, MIN_SPEED, self.min_speed)?;
            self.min_speed_borrowed = false;
        }
        Ok(())
    }

    pub fn look(&mut self, link: &mut Link) -> Attempt<Sample> {
        let inputs = self.wire.inputs(link)?;
        let reading = self.wire.read_long(link, POSITION)?;
        let read_at = link.now();
        let flags = self.wire.flags(link)?;
        let moving = inputs & (input::RUNNING | input::BUSY) != 0;
        let is_hot = inputs & input::HOT != 0;
        let is_shut_down = (is_hot || !moving) && self.wire.coil(link, coil::SHUT_DOWN)?;
        // Last, so that it vouches for all that came before.
        self.check_witness(link)?;
        if !moving {
            self.return_min_speed(link)?;
        }
        let counter = self.counter.follow(reading);
        let stride = self.running.map_or(0.0, |(speed, since)| {
            speed * read_at.since(since).as_secs_f64()
        });
        self.running = self
            .running
            .filter(|_| moving)
            .map(|(speed, _)| (speed, read_at));
        let alarm = if is_shut_down {
            Some("overheating has shut it down; let it cool, and lower the currents")
        } else if stride > LONGEST_STRIDE as f64 && !self.counter.is_wide() {
            Some(
                "it went unread for too long to follow a count of 16 bits; check the line, or set protocol = \"modbus\"",
            )
        } else {
            self.alarm(inputs, flags)
        };
        Ok(Sample {
            counter,
            moving,
            alarm: alarm.map(|words| (Cause::Alarm { code: None }, words.into())),
            warning: is_hot.then_some(
                "it is getting hot, and will shut down if that goes on; lower the currents",
            ),
            ..Sample::default()
        })
    }

    fn alarm(&mut self, inputs: u16, flags: u16) -> Option<&'static str> {
        let floating = inputs & input::FLOATING != 0;
        let lost_current = floating && self.energised;
        self.energised |= self.enabled && !floating;
        let raised = |alarms: &[(u16, &'static str)], bits| {
            alarms
                .iter()
                .find(|(bit, _)| bits & bit != 0)
                .map(|alarm| alarm.1)
        };
        let floats = "the motor has lost its current; check the supply and the drive's temperature";
        raised(FLAG_ALARMS, flags)
            .or(raised(INPUT_ALARMS, inputs))
            .or(lost_current.then_some(floats))
    }

    pub fn inputs(&mut self, link: &mut Link) -> Attempt<Json> {
        let inputs = self.wire.inputs(link)?;
        let mut counters = Vec::new();
        for counter in COUNTERS {
            counters.push(self.wire.read(link, counter)?);
        }
        let (x1, x2, x3) = (inputs & 1 != 0, inputs & 2 != 0, inputs & 4 != 0);
        Ok(
            json!({ "x1": x1, "x2": x2, "x3": x3, "counters": counters, "at_mark": inputs & input::AT_MARK != 0 }),
        )
    }
}
