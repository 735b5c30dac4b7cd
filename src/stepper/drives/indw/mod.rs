//! Astel INDW: an indexer with ASCII commands, alone on RS-232 or on an RS-422 party line.

mod terminal;

use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};
use terminal::Terminal;

use crate::stepper::config::{Config, HomingPlan};
use crate::stepper::drive::{Drive, Move, Sample};
use crate::stepper::failure::{Attempt, Failure, lacks};
use crate::stepper::function::Call;
use crate::stepper::link::{Link, Repeat};
use crate::stepper::options::Address;
use crate::stepper::parameter::{Parameter, Place, Value};
use crate::stepper::tables::indw::{MODEL, ramp_slope};

/// The bits of the answer to `^` for indexing, constant speed, homing and ramping.
const MOVING: i64 = 1 | 2 | 8 | 16;
/// Further than the two steps that a limit switch takes to act.
const LIMIT_TEST_STEPS: i64 = 4;
const EEPROM_TIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq)]
enum Program {
    None,
    /// The drive answers nothing until it ends.
    Running,
    Stopping(Instant),
}

#[derive(Clone, Copy)]
enum Stage {
    Searching,
    /// The search ended at this counter value, perhaps on a limit switch instead of at home.
    TestingForLimit(i64),
    Returning(i64),
}

pub(super) struct Indw {
    terminal: Terminal,
    config: Config,
    start_speed: i64,
    /// I, as last sent. It is lowered for a move that is slower still.
    start_speed_sent: Option<i64>,
    /// The values of K for speeding up and for slowing down, and whether a program may have changed them.
    slopes: [i64; 2],
    slopes_in_doubt: bool,
    limits_active_high: bool,
    powered: bool,
    counter: i64,
    program: Program,
    stage: Stage,
}

/// The first numbers in the answer to `X`: K, I, V and, if there is one, the trip point.
fn examined(answer: &str) -> Option<Vec<i64>> {
    let fields = answer
        .split([',', ' '])
        .map(|field| field.trim_matches(|c: char| !c.is_ascii_digit() && c != '-'));
    let numbers: Vec<_> = fields
        .filter_map(|field| field.split('/').next()?.parse().ok())
        .collect();
    let is_speed = |&speed: &i64| MODEL.speeds.contains(&(speed as f64));
    numbers.get(1..3)?.iter().all(is_speed).then_some(numbers)
}

impl Indw {
    pub fn new(config: &Config) -> Self {
        let name = match config.options.address {
            Some(Address::Letter(name)) => Some(name),
            _ => None,
        };
        Self {
            terminal: Terminal { name },
            config: config.clone(),
            start_speed: 0,
            start_speed_sent: None,
            slopes: [ramp_slope(config.max_velocity, config.max_acceleration); 2],
            slopes_in_doubt: true,
            limits_active_high: config.options.settings.get("limits_active_high") == Some(&1.0),
            powered: false,
            counter: 0,
            program: Program::None,
            stage: Stage::Searching,
        }
    }

    fn set(&self, link: &mut Link, letter: &str, value: i64) -> Attempt {
        self.terminal
            .order(link, Repeat::Once, &format!("{letter}{value}"))
    }

    fn set_start_speed(&mut self, link: &mut Link, speed: i64) -> Attempt {
        if self.start_speed_sent.take() != Some(speed) {
            self.set(link, "I", speed)?;
        }
        self.start_speed_sent = Some(speed);
        Ok(())
    }

    fn set_ramps(&mut self, link: &mut Link, top_speed: i64) -> Attempt {
        if self.slopes_in_doubt {
            self.set(link, "K", self.slopes[0])?;
            self.set(link, "K", 128 + self.slopes[1])?;
            self.slopes_in_doubt = false;
        }
        self.set_start_speed(link, self.start_speed.min(top_speed))
    }

    /// Stored programs are handled with the drive alone on the line, as the manual has it.
    fn require_single_axis(&self, function: &str) -> Attempt {
        match self.terminal.name {
            Some(_) => Err(Failure::Input(format!(
                "a party line lacks {function}; connect the drive in single-axis mode, with no `address`"
            ))),
            None => Ok(()),
        }
    }

    fn answers_again(&self, link: &mut Link) -> Attempt<bool> {
        self.terminal.interject(link, '^')?;
        Ok(link.drain()?.iter().any(u8::is_ascii_digit))
    }

    fn require_no_program(&self) -> Attempt {
        match self.program {
            Program::None => Ok(()),
            _ => Err(Failure::Input(
                "it answers nothing while a stored program runs; wait for the end or stop it"
                    .into(),
            )),
        }
    }

    fn upload(&mut self, link: &mut Link, address: i64, lines: &[String]) -> Attempt {
        self.require_single_axis("upload")?;
        let opening = format!("P{address}");
        let mut all = [opening.as_str()]
            .into_iter()
            .chain(lines.iter().map(String::as_str))
            .chain(["P"]);
        let stored = link.patiently(EEPROM_TIME, |link| {
            all.try_for_each(|line| {
                self.terminal.enter(link, line)?;
                self.terminal.acknowledgement(link)?;
                // The prompt: the next free address, or "#" after the end.
                link.byte().and_then(|_| link.drain()).map(drop)
            })
        });
        // Out of program mode whatever happened, or the next poll would be stored too.
        stored.and(self.terminal.escape(link))
    }

    fn list(&mut self, link: &mut Link, address: i64) -> Attempt<Json> {
        self.require_single_axis("list")?;
        self.terminal.enter(link, &format!("Q{address}"))?;
        self.terminal.acknowledgement(link)?;
        let mut listing = Vec::new();
        // Nothing marks the end but silence.
        while listing.len() < 1024
            && let Some(first) = link.byte_within(link.timeout())?
        {
            let bytes = [vec![first], link.drain()?].concat();
            let text = String::from_utf8_lossy(&bytes);
            let words: Vec<_> = text.split_whitespace().collect();
            let (Some(Ok(address)), [_, letter, numbers @ ..]) =
                (words.first().map(|word| word.parse::<u16>()), &words[..])
            else {
                break;
            };
            listing.push(json!({ "address": address, "instruction": format!("{letter}{}", numbers.join(" ")) }));
            link.send(b" ")?;
        }
        self.terminal.escape(link)?;
        Ok(listing.into())
    }

    fn run(&mut self, link: &mut Link, address: i64) -> Attempt {
        if self.config.travel.is_some() {
            return Err(Failure::Input("a stored program cannot be held to `travel`, because the drive answers nothing while it runs; remove `travel` to run it".into()));
        }
        let speed = self.config.max_velocity as i64;
        self.set_ramps(link, speed)?;
        self.set(link, "V", speed)?;
        (self.slopes_in_doubt, self.start_speed_sent) = (true, None);
        link.exchange(Repeat::Never, |link| {
            self.terminal.enter(link, &format!("G{address}"))
        })?;
        self.program = Program::Running;
        Ok(())
    }
}

impl Drive for Indw {
    fn attach(&mut self, link: &mut Link) -> Attempt {
        self.program = Program::None;
        self.terminal.sign_on(link)?;
        self.terminal.number(link, "^").map(drop)
    }

    fn prepare(&mut self, link: &mut Link) -> Attempt {
        if self.start_speed == 0 {
            self.start_speed = self.terminal.ask(link, "X", examined)?[1];
        }
        (self.slopes_in_doubt, self.start_speed_sent) = (true, None);
        self.set_ramps(link, self.start_speed)
    }

    fn sample(&mut self, link: &mut Link) -> Attempt<Sample> {
        if self.program != Program::None && !self.answers_again(link)? {
            return match self.program {
                Program::Stopping(since) if since.elapsed() > self.config.stop_patience() => {
                    Err(link.silence())
                }
                _ => Ok(Sample {
                    counter: self.counter,
                    moving: true,
                    ..Sample::default()
                }),
            };
        }
        self.program = Program::None;
        let moving = self.terminal.number(link, "^")? & MOVING != 0;
        self.counter = self.terminal.number(link, "Z")?;
        Ok(Sample {
            counter: self.counter,
            moving,
            ..Sample::default()
        })
    }

    /// Without its automatic power-down the drive keeps the current on.
    fn set_power(&mut self, link: &mut Link, on: bool) -> Attempt {
        self.powered = on;
        self.set(
            link,
            "E",
            i64::from(on) + 4 * i64::from(self.limits_active_high),
        )
    }

    fn start_move(&mut self, link: &mut Link, wanted: Move) -> Attempt<i64> {
        self.set_ramps(link, wanted.speed as i64)?;
        self.set(link, "V", wanted.speed as i64)?;
        self.terminal
            .order(link, Repeat::Never, &format!("R{}", wanted.target()))?;
        Ok(wanted.distance)
    }

    fn stop(&mut self, link: &mut Link, quick: bool) -> Attempt {
        if self.program == Program::Running {
            self.program = Program::Stopping(Instant::now());
        }
        if quick {
            self.terminal.escape(link)
        } else {
            self.terminal.soft_stop(link)
        }
    }

    /// The drive does not say whether its search ended at home or on a limit switch. It was home
    /// if a few more steps can be made in the same direction.
    fn home(&mut self, link: &mut Link, plan: &HomingPlan, begin: bool) -> Attempt<bool> {
        let up = plan.method == 19;
        if begin {
            self.stage = Stage::Searching;
            self.set_ramps(link, plan.slow as i64)?;
            self.terminal.order(
                link,
                Repeat::Never,
                &format!("F{} {}", plan.fast as i64, u8::from(up)),
            )?;
            return Ok(false);
        }
        let (from, onwards) = (
            self.counter,
            if up {
                LIMIT_TEST_STEPS
            } else {
                -LIMIT_TEST_STEPS
            },
        );
        let (stage, distance) = match self.stage {
            Stage::Searching => (Stage::TestingForLimit(from), onwards),
            Stage::TestingForLimit(home) if from == home + onwards => (Stage::Returning(home), -onwards),
            Stage::Returning(home) if from == home => return Ok(true),
            _ => return Err(Failure::Drive("homing found no switch: a limit switch or the STOP input ended it; check the switch on XHOME and homing.method".into())),
        };
        self.stage = stage;
        self.start_move(
            link,
            Move {
                from,
                distance,
                speed: plan.slow,
            },
        )
        .map(|_| false)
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
        Ok(Value::Number(
            self.terminal.ask(link, "X", examined)?[field] as f64,
        ))
    }

    fn write(&mut self, link: &mut Link, parameter: &Parameter, value: f64) -> Attempt {
        let value = value as i64;
        match parameter.place {
            Place::Text("I") => self.start_speed = value,
            Place::Text("K") => (self.slopes, self.slopes_in_doubt) = ([value; 2], true),
            Place::Text("K+128") => (self.slopes[1], self.slopes_in_doubt) = (value, true),
            Place::Text("E") => {
                self.limits_active_high = value == 1;
                return self.set_power(link, self.powered);
            }
            Place::Text(letter) => return self.set(link, letter, value),
            _ => return Err(lacks(parameter.name)),
        }
        self.set_ramps(link, self.start_speed)
    }

    fn store(&mut self, link: &mut Link) -> Attempt {
        self.set_ramps(link, self.start_speed)?;
        link.patiently(EEPROM_TIME, |link| {
            self.terminal.enter(link, "S")?;
            self.terminal.acknowledgement(link)
        })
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
            ("list", &[address]) => return self.list(link, address),
            ("run", &[address]) => self.run(link, address)?,
            (name, _) => return Err(lacks(name)),
        }
        Ok(Json::Null)
    }

    /// Puts back the start speed that a slow move lowered, for the next program to find.
    fn release(&mut self, link: &mut Link) -> Attempt {
        if self.start_speed == 0 {
            Ok(())
        } else {
            self.set_start_speed(link, self.start_speed)
        }
    }

    fn least_speed(&self) -> f64 {
        *MODEL.speeds.start()
    }
}

#[cfg(test)]
mod tests {
    use super::examined;

    #[test]
    fn both_forms_of_the_parameter_line_are_understood() {
        assert_eq!(
            examined("K=5/5, I=400, V=5016, (T=-70) X"),
            Some(vec![5, 400, 5016, -70])
        );
        assert_eq!(examined("K= 5, I= 400, V= 5016,"), Some(vec![5, 400, 5016]));
        assert_eq!(examined("5 400 5016 Y"), Some(vec![5, 400, 5016]));
        assert_eq!(examined("V1.40"), None);
    }
}
