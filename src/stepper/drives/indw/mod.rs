//! Astel INDW: an indexer with ASCII commands, alone on RS-232 or on an RS-422 party line.

mod device;
mod ending;
mod homing;
mod programs;
mod terminal;

use std::time::Duration;

pub(super) use device::Indw;
use device::{EEPROM_TIME, Program, Stage, Witness, examined, has_version};
use serde_json::{Value as Json, json};
use terminal::ESCAPE;

use crate::stepper::command::Brake;
use crate::stepper::config::HomingPlan;
use crate::stepper::drive::{Drive, Move, Power, Sample, Search};
use crate::stepper::failure::{Attempt, Failure, lacks};
use crate::stepper::function::Call;
use crate::stepper::link::{Link, Repeat};
use crate::stepper::parameter::{Parameter, Place, Value};
use crate::stepper::tables::indw::MODEL;

const POLARITY: &str = "limits_active_high";

impl Indw {
    /// Tries the drive after signing on. `heard` is what came back from that.
    fn greet(&self, link: &mut Link, heard: &[u8]) -> Attempt {
        let has_echo = heard.contains(&ESCAPE) && self.config.options.local_echo != Some(true);
        match self.terminal.number(link, "^") {
            Err(Failure::Link(words)) if has_echo => Err(Failure::Link(format!(
                "{words}. The adapter seems to hear its own bytes: if so, set local_echo = true"
            ))),
            answer => answer.map(drop),
        }
    }

    /// One command sets both the current and the sense of the limit switches, which cannot be read.
    /// Without its automatic power-down the drive keeps the current on.
    fn send_power(&self, link: &mut Link) -> Attempt {
        self.config.setting(POLARITY).map_or(Ok(()), |high| {
            self.set(link, "E", i64::from(self.powered) + 4 * high as i64)
        })
    }
}

impl Drive for Indw {
    fn identify(&mut self, link: &mut Link) -> Attempt {
        if self.is_alone() {
            // Another program may have left half a command.
            link.half_a_command = true;
            self.terminal.wake(link)?;
        }
        self.greet(link, &[])
    }

    fn attach(&mut self, link: &mut Link) -> Attempt {
        self.program = Program::None;
        let heard = self.terminal.sign_on(link)?;
        if has_version(&heard) && self.witness != Witness::None {
            self.witness = Witness::Gone;
        }
        self.greet(link, &heard)
    }

    fn prepare(&mut self, link: &mut Link) -> Attempt {
        if self.start_speed == 0 {
            let found = self.terminal.ask(link, "X", examined)?;
            (self.start_speed, self.found_speed) = (found[1], found[2]);
        }
        self.finish_storing(link)?;
        (self.slopes_in_doubt, self.start_speed_sent) = (true, None);
        self.set_ramps(link, self.start_speed)
    }

    /// Puts back the speeds that moves have changed, for the next program to find.
    fn release(&mut self, link: &mut Link) -> Attempt {
        if self.start_speed == 0 {
            return Ok(());
        }
        self.set_start_speed(link, self.start_speed)?;
        self.witness = Witness::None;
        self.set(link, "V", self.own_speed())
    }

    fn sample(&mut self, link: &mut Link) -> Attempt<Sample> {
        self.look(link)
    }

    fn set_power(&mut self, link: &mut Link, power: Power) -> Attempt {
        self.powered = power == Power::On;
        self.send_power(link)
    }

    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64> {
        self.index(link, wanted).map(|()| wanted.distance)
    }

    fn stop(&mut self, link: &mut Link, brake: Brake) -> Attempt {
        if self.program == Program::Running {
            self.program = Program::Stopping(link.now());
        }
        match brake {
            Brake::Quick => self.terminal.escape(link).map(drop),
            Brake::Ramp => self.terminal.soft_stop(link),
        }
    }

    fn start_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt {
        self.stage = Stage::Searching;
        self.search(link, plan)
    }

    fn continue_homing(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt<Search> {
        self.next_homing_stage(link, plan)
    }

    fn preset(&mut self, link: &mut Link, counter: i64) -> Attempt {
        self.set(link, "O", counter)
    }

    fn read(&mut self, link: &mut Link, parameter: &Parameter) -> Attempt<Value> {
        let Some(field) = ["K", "I", "V"]
            .into_iter()
            .position(|letter| parameter.place == Place::Text(letter))
        else {
            return Err(lacks(parameter.name));
        };
        self.require_no_program()?;
        if parameter.place == Place::Text("V") && self.witness != Witness::None {
            return Ok(Value::Number(self.own_speed() as f64));
        }
        Ok(Value::Number(
            self.terminal.ask(link, "X", examined)?[field] as f64,
        ))
    }

    fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Attempt {
        self.config.set(parameter.name, value);
        let value = value as i64;
        match parameter.place {
            Place::Text("I") => self.start_speed = value,
            Place::Text("K") => (self.slopes, self.slopes_in_doubt) = ([value; 2], true),
            Place::Text("K+128") => (self.slopes[1], self.slopes_in_doubt) = (value, true),
            Place::Text("E") => return self.send_power(link),
            Place::Text("V") => return self.set_speed(link, value),
            Place::Text(letter) => return self.set(link, letter, value),
            _ => return Err(lacks(parameter.name)),
        }
        self.set_ramps(link, self.start_speed)
    }

    fn store(&mut self, link: &mut Link) -> Attempt<Duration> {
        self.set_ramps(link, self.start_speed)?;
        self.release(link)?;
        self.found_speed = self.shown_speed(link)?;
        link.patiently(EEPROM_TIME, |link| {
            self.terminal.enter(link, "S")?;
            self.terminal.acknowledgement(link)
        })?;
        Ok(Duration::ZERO)
    }

    fn finish_storing(&mut self, link: &mut Link) -> Attempt {
        match self.witness {
            Witness::Set { .. } => Ok(()),
            _ => self.set_speed(link, self.own_speed()),
        }
    }

    fn call(&mut self, link: &mut Link, call: &Call) -> Attempt<Json> {
        self.require_no_program()?;
        match (call.function.name, &call.numbers[..]) {
            // H0 switches the output on.
            ("output", &[on]) => self.set(link, "H", 1 - on)?,
            ("inputs", []) => return Ok(self.terminal.number(link, "]")?.into()),
            ("set-trip", [0]) => self.terminal.order(link, Repeat::Once, "T-0")?,
            ("set-trip", &[position]) => self.set(link, "T", position)?,
            ("clear-trip", []) => self.set(link, "T", 0)?,
            ("trip", []) => return Ok(json!(self.terminal.ask(link, "X", examined)?.get(3))),
            ("upload", &[address]) => self.upload(link, address, &call.program)?,
            ("list", &[address]) => {
                let listing = self.list(link, address)?.into_iter();
                let line = |(address, text)| json!({ "address": address, "instruction": text });
                return Ok(listing.map(line).collect());
            }
            (name @ ("run" | "run-endless"), &[address]) => {
                self.require_no_travel()?;
                if name == "run" {
                    self.require_an_end(link, address)?;
                }
                self.run(link, address)?;
            }
            (name, _) => return Err(lacks(name)),
        }
        Ok(Json::Null)
    }

    fn least_speed(&self) -> f64 {
        *MODEL.speeds.start()
    }

    fn caution(&self) -> Option<String> {
        self.config.setting(POLARITY).is_none().then(|| {
            format!("enable and disable leave its current as the drive is set, because the same command sets the sense of its limit switches; give {POLARITY} = 0 or 1 in `settings`")
        })
    }
}
