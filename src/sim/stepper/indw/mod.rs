//! Astel INDW: its line discipline, alone or on a party line.

mod commands;
mod instruction;
mod state;

use instruction::Instruction;
pub use state::Indw;
use state::{Activity, Call, Mode};

use super::device::Device;
use super::plant::Plant;

const RESET: u8 = 3;
const ESCAPE: u8 = 0x1B;
const LONGEST_LINE: usize = 12;

impl Indw {
    fn end_of_line(&self) -> &'static str {
        if self.name.is_some() { "\n" } else { "\r\n" }
    }

    fn escape(&mut self) -> String {
        self.plant.motor.stop_dead();
        self.plant.writes += 1;
        (self.activity, self.pending, self.run, self.call) =
            (Activity::None, None, None, Call::Other);
        self.typed.clear();
        if self.mode == Mode::Asleep {
            return String::new();
        }
        self.mode = Mode::Commands;
        if self.name.is_some() {
            String::new()
        } else {
            "#".into()
        }
    }

    /// Follows the calls on a party line. Gives the answer, unless the character is for us to take.
    fn screen(&mut self, name: u8, character: u8) -> Option<String> {
        let call = self.call;
        if character == b'@' && call != Call::Ours && self.plant.readings.global_soft_stop {
            (self.pending, self.run) = (None, None);
            self.soft_stop();
        }
        self.call = match (call, character) {
            (_, b'\n') => Call::NameIsNext,
            (Call::NameIsNext, _) if character == name => Call::Ours,
            (Call::NameIsNext, _) => Call::Other,
            _ => call,
        };
        match (call, self.call) {
            (Call::Ours, _) => None,
            (_, Call::Ours) if !self.is_deaf() => Some(char::from(name).into()),
            _ => Some(String::new()),
        }
    }

    fn is_deaf(&self) -> bool {
        self.pending.is_some() || self.run.is_some()
    }

    fn take(&mut self, character: u8, refuse: bool) -> String {
        let ends_line = character == if self.name.is_some() { b'\n' } else { b'\r' };
        match (self.mode, character) {
            (Mode::Asleep, b' ') => {
                self.mode = Mode::Commands;
                "V1.40\r\n".into()
            }
            (Mode::Asleep, _) => String::new(),
            (Mode::Listing(address), _) => self.list(address),
            (Mode::Commands, b'@') if self.is_deaf() => {
                (self.pending, self.run) = (None, None);
                self.soft_stop();
                String::new()
            }
            _ if self.is_deaf() => String::new(),
            _ if ends_line => {
                let line = std::mem::take(&mut self.typed);
                if refuse {
                    format!("?{}", self.end_of_line())
                } else {
                    self.take_line(&line)
                }
            }
            (_, 0x08 | 0x7F) if self.name.is_none() => self
                .typed
                .pop()
                .map_or(String::new(), |_| "\x08 \x08".into()),
            (_, b' '..=b'~') if self.typed.len() < LONGEST_LINE => {
                self.typed.push(character.into());
                char::from(character).into()
            }
            _ => String::new(),
        }
    }

    fn take_line(&mut self, line: &str) -> String {
        let end = self.end_of_line();
        let Some(instruction) = Instruction::parse(line) else {
            return end.into();
        };
        match (self.mode, instruction.letter) {
            (Mode::Programming(address), letter) => {
                let next = address + instruction.bytes();
                self.memory
                    .retain(|place, _| !(address..next).contains(place));
                self.plant.stores += 1;
                if letter == 'P' {
                    self.mode = Mode::Commands;
                    return format!("{end}#");
                }
                self.memory.insert(address, instruction);
                self.mode = Mode::Programming(next);
                format!("{end}{next} ")
            }
            (_, 'P') => {
                self.mode = Mode::Programming(instruction.first);
                format!("{end}{} ", instruction.first)
            }
            (_, 'Q') => format!("{end}{}", self.list(instruction.first)),
            // The position alone ends with a bare CR.
            (_, 'Z') if self.name.is_none() => format!("{:>9}\r", self.counter()),
            _ if self.must_wait(instruction) => {
                self.pending = Some(instruction);
                String::new()
            }
            (_, 'G') => self.execute(instruction),
            _ => self.execute(instruction) + end,
        }
    }

    fn list(&mut self, address: i64) -> String {
        let found = self.memory.get(&address);
        self.mode = found.map_or(Mode::Commands, |instruction| {
            Mode::Listing(address + instruction.bytes())
        });
        found.map_or(String::new(), |instruction| {
            format!("{address:>4}  {instruction}{}", self.end_of_line())
        })
    }
}

impl Device for Indw {
    fn plant(&mut self) -> &mut Plant {
        &mut self.plant
    }

    fn tick(&mut self) -> Vec<u8> {
        self.turn_motor();
        let is_done = match self.pending {
            Some(instruction) if self.must_wait(instruction) => false,
            Some(instruction) => {
                self.pending = None;
                self.execute(instruction);
                instruction.letter != 'G'
            }
            // Only the addressed drive of a party line may transmit.
            None => self.step_program() && self.name.is_none(),
        };
        if is_done {
            self.end_of_line().into()
        } else {
            Vec::new()
        }
    }

    fn hear(&mut self, burst: &[u8], refuse: bool) -> Vec<u8> {
        let answers = burst.iter().map(|&character| match character {
            ESCAPE => self.escape(),
            RESET => {
                self.power_cycle();
                String::new()
            }
            _ => self
                .name
                .and_then(|name| self.screen(name, character))
                .unwrap_or_else(|| self.take(character, refuse)),
        });
        answers.collect::<String>().into()
    }

    fn power_cycle(&mut self) {
        self.plant.cut_current();
        let (memory, plant) = (
            std::mem::take(&mut self.memory),
            std::mem::take(&mut self.plant),
        );
        let current_control = self.saved.current_control;
        *self = Self {
            settings: self.saved,
            saved: self.saved,
            memory,
            ..Self::new(self.name, plant)
        };
        self.plant.limits_active_high = current_control & 4 != 0;
        self.plant.holds_current = current_control & 1 == 1;
    }

    fn is_terminal(&self) -> bool {
        true
    }
}
