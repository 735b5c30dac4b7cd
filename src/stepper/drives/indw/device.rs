//! What the driver of an INDW remembers, its speeds, and how it tells a restart.

use std::time::Duration;

use super::terminal::Terminal;
use crate::base::Time;
use crate::stepper::config::Config;
use crate::stepper::drive::{Move, Sample};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Repeat};
use crate::stepper::options::Address;
use crate::stepper::tables::indw::{MODEL, ramp_slope};

pub const EEPROM_TIME: Duration = Duration::from_secs(1);
/// The bits of the answer to `^` for indexing, constant speed, homing and ramping.
const MOVING: i64 = 1 | 2 | 8 | 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Program {
    None,
    /// The drive answers nothing until it ends.
    Running,
    Stopping(Time),
}

/// Each holds the counter value at which the first search ended.
#[derive(Clone, Copy)]
pub enum Stage {
    Searching,
    TestingForLimit(i64),
    BackingOff(i64),
    SearchingAgain(i64),
}

/// The witness on a party line is V, which is kept off the values that the EEPROM may hold.
/// A drive that is alone needs none: after a restart it answers only once it has been woken.
#[derive(Clone, Copy, PartialEq)]
pub enum Witness {
    None,
    /// V was asked to be `speed`, and the drive shows it as `shown`.
    Set {
        speed: i64,
        shown: i64,
    },
    /// V may have been changed, by a program or by a command whose answer was not awaited.
    InDoubt,
    /// The drive has been seen to restart, and the axis has yet to be told.
    Gone,
}

pub struct Indw {
    pub terminal: Terminal,
    /// Its settings are kept up to date.
    pub config: Config,
    pub start_speed: i64,
    /// I, as last sent. It is lowered for a move that is slower still.
    pub start_speed_sent: Option<i64>,
    /// V as it was found, or last stored.
    pub found_speed: i64,
    /// The values of K for speeding up and for slowing down, and whether a program may have changed them.
    pub slopes: [i64; 2],
    pub slopes_in_doubt: bool,
    pub powered: bool,
    pub counter: i64,
    pub program: Program,
    /// The program that was last written, with the address of each instruction.
    pub uploaded: Vec<(i64, String)>,
    pub stage: Stage,
    pub witness: Witness,
}

/// The first numbers in the answer to `X`: K, I, V and, if there is one, the trip point.
pub fn examined(answer: &str) -> Option<Vec<i64>> {
    let fields = answer
        .split([',', ' '])
        .map(|field| field.trim_matches(|c: char| !c.is_ascii_digit() && c != '-'));
    let numbers: Vec<_> = fields
        .filter_map(|field| field.split('/').next()?.parse().ok())
        .collect();
    let is_speed = |&speed: &i64| MODEL.speeds.contains(&(speed as f64));
    numbers.get(1..3)?.iter().all(is_speed).then_some(numbers)
}

/// Whether these bytes hold what a drive says as it wakes: "Vx.xx".
pub fn has_version(heard: &[u8]) -> bool {
    heard
        .windows(3)
        .any(|text| matches!(text, [b'V', b'0'..=b'9', b'.']))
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
            found_speed: 0,
            slopes: [ramp_slope(config.max_velocity, config.max_acceleration); 2],
            slopes_in_doubt: true,
            powered: false,
            counter: 0,
            program: Program::None,
            uploaded: Vec::new(),
            stage: Stage::Searching,
            witness: Witness::None,
        }
    }

    pub fn is_alone(&self) -> bool {
        self.terminal.name.is_none()
    }

    pub fn set(&self, link: &mut Link, letter: &str, value: i64) -> Attempt {
        self.terminal
            .order(link, Repeat::Once, &format!("{letter}{value}"))
    }

    pub fn set_start_speed(&mut self, link: &mut Link, speed: i64) -> Attempt {
        if self.start_speed_sent.take() != Some(speed) {
            self.set(link, "I", speed)?;
        }
        self.start_speed_sent = Some(speed);
        Ok(())
    }

    pub fn set_ramps(&mut self, link: &mut Link, top_speed: i64) -> Attempt {
        if self.slopes_in_doubt {
            self.set(link, "K", self.slopes[0])?;
            self.set(link, "K", 128 + self.slopes[1])?;
            self.slopes_in_doubt = false;
        }
        self.set_start_speed(link, self.start_speed.min(top_speed))
    }

    /// V as the user knows it, and as it is stored and left behind.
    pub fn own_speed(&self) -> i64 {
        let set = self.config.setting("max_speed");
        set.map_or(self.found_speed, |speed| speed as i64)
    }

    pub fn shown_speed(&self, link: &mut Link) -> Attempt<i64> {
        Ok(self.terminal.ask(link, "X", examined)?[2])
    }

    /// Sets V at rest: on a party line to a hair below `speed`, if that makes it a witness.
    pub fn set_speed(&mut self, link: &mut Link, speed: i64) -> Attempt {
        if self.is_alone() {
            self.witness = Witness::Set {
                speed,
                shown: speed,
            };
            return self.set(link, "V", speed);
        }
        self.check_witness(link)?;
        if matches!(self.witness, Witness::Set { speed: known, .. } if known == speed) {
            return Ok(());
        }
        self.witness = Witness::InDoubt;
        let stored = [self.found_speed, self.own_speed()];
        let mut shown = speed;
        // The longer steps are for a drive that rounds V to its table of speeds.
        for less in [0, 1, 2, speed / 100, speed / 30] {
            let near = if speed - less >= 18 {
                speed - less
            } else {
                speed + less
            };
            if !stored.contains(&near) {
                self.set(link, "V", near)?;
                shown = self.shown_speed(link)?;
                if shown != self.found_speed {
                    break;
                }
            }
        }
        // A restart just now would have been covered up.
        if self.terminal.number(link, "Z")? != self.counter {
            return Err(self.restarted());
        }
        self.witness = Witness::Set { speed, shown };
        Ok(())
    }

    pub fn check_witness(&mut self, link: &mut Link) -> Attempt {
        let is_gone = match self.witness {
            Witness::Gone => true,
            _ if self.is_alone() => false,
            Witness::None => false,
            // Twice, for there is no checksum.
            Witness::Set { shown, .. } => {
                self.shown_speed(link)? != shown && self.shown_speed(link)? != shown
            }
            Witness::InDoubt => {
                self.shown_speed(link)? == self.found_speed && self.terminal.number(link, "Z")? == 0
            }
        };
        if is_gone {
            Err(self.restarted())
        } else {
            Ok(())
        }
    }

    fn restarted(&mut self) -> Failure {
        (self.witness, self.program) = (Witness::None, Program::None);
        (self.slopes_in_doubt, self.start_speed_sent) = (true, None);
        Failure::Restarted
    }

    /// Fails if a drive that is alone is silent because it has restarted.
    fn check_awake(&mut self, link: &mut Link) -> Attempt {
        if self.is_alone() && has_version(&self.terminal.wake(link)?) {
            return Err(self.restarted());
        }
        Ok(())
    }

    fn answers_again(&mut self, link: &mut Link) -> Attempt<bool> {
        self.check_awake(link)?;
        self.terminal.interject(link, '^')?;
        Ok(link.wire.drain()?.iter().any(u8::is_ascii_digit))
    }

    pub fn look(&mut self, link: &mut Link) -> Attempt<Sample> {
        if self.program != Program::None && !self.answers_again(link)? {
            return match self.program {
                Program::Stopping(since)
                    if link.now().since(since) > self.config.stop_patience() =>
                {
                    Err(link.silence())
                }
                _ => Ok(Sample {
                    counter: self.counter,
                    moving: true,
                    stale: true,
                    ..Sample::default()
                }),
            };
        }
        self.program = Program::None;
        if link.half_a_command {
            // The last command went unanswered, and two more time-outs would delay the news.
            self.check_awake(link)?;
        }
        let status = self.terminal.number(link, "^");
        let both = status.and_then(|status| Ok((status, self.terminal.number(link, "Z")?)));
        if let Err(Failure::Link(_)) = both {
            // If the port has failed, the first failure says more.
            if let Err(Failure::Restarted) = self.check_awake(link) {
                return Err(Failure::Restarted);
            }
        }
        let (status, counter) = both?;
        // Last, so that it vouches for all that came before.
        self.check_witness(link)?;
        self.counter = counter;
        Ok(Sample {
            counter,
            moving: status & MOVING != 0,
            ..Sample::default()
        })
    }

    pub fn index(&mut self, link: &mut Link, wanted: Move) -> Attempt {
        self.set_ramps(link, wanted.speed as i64)?;
        self.set_speed(link, wanted.speed as i64)?;
        self.terminal
            .order(link, Repeat::Never, &format!("R{}", wanted.target()))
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
