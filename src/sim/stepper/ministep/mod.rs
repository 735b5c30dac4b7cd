//! XON MiniStep: Modbus RTU and a text protocol on one line, both at once.

mod addresses;
mod registers;
mod state;
mod text;

use std::time::Duration;

use addresses::*;
pub use state::Ministep;
use state::Task;

use super::device::Device;
use super::modbus;
use super::plant::{Plant, Trouble};

const COLLECT: u8 = 70;
const QUEUE_LENGTH: usize = 32;
const COMMUNICATION_TIMEOUT: u16 = 1 << (26 - 16);

impl Ministep {
    fn turn_motor(&mut self) {
        let task = self.task;
        let Plant {
            motor, switches, ..
        } = &mut self.plant;
        let is_met = |step| match task {
            Task::GoSwitch => switches.at_home(step),
            Task::ReleaseSwitch => !switches.at_home(step),
            _ => false,
        };
        let mut met_at = Some(motor.step()).filter(|&step| is_met(step));
        motor.tick(|step| {
            met_at = met_at.or(is_met(step).then_some(step));
            met_at.is_some() && task == Task::ReleaseSwitch
        });
        if let Some(step) = met_at {
            match self.latched & 1 << SWRZERO {
                0 => self.mark = (step - self.origin) as i32,
                _ => self.origin = step,
            }
            self.stop();
        }
        if !self.plant.is_moving() {
            self.task = Task::None;
        }
    }

    fn condition_inputs(&mut self) {
        let terminals = [
            self.plant.switches.at_home(self.plant.position()),
            self.plant.inputs[0],
            self.plant.inputs[1],
        ];
        for (input, terminal) in (0..).zip(terminals) {
            let (level, differed) = &mut self.levels[usize::from(input)];
            *differed = if *level == terminal {
                0
            } else {
                differed.saturating_add(1)
            };
            let latency = self.words[&(input + if terminal { XLATUP } else { XLATDN })];
            if *level != terminal && *differed >= latency {
                *level = terminal;
                self.words
                    .entry(XCOUNT + input)
                    .and_modify(|count| *count = count.wrapping_add(terminal.into()));
                if self.events.len() < QUEUE_LENGTH {
                    self.event_number = self.event_number.wrapping_add(1);
                    self.events.push_back((self.event_number, self.inputs()));
                }
            }
        }
    }

    fn protect(&mut self) {
        if let Some(trouble) = self
            .plant
            .trouble
            .filter(|&trouble| trouble != Trouble::Warm)
        {
            self.latched |= 1
                << match trouble {
                    Trouble::Stall => 12,
                    Trouble::LowSupply => 13,
                    Trouble::OverCurrent => 14,
                    Trouble::Warm | Trouble::Overheating => 15,
                };
            if trouble != Trouble::Stall {
                self.plant.cut_current();
            }
        }
        if self.watchdog_centis > 0
            && self.plant.unheard > Duration::from_millis(10) * self.watchdog_centis.into()
        {
            self.flags |= COMMUNICATION_TIMEOUT;
        }
        if self.flags & COMMUNICATION_TIMEOUT != 0 {
            self.stop();
        }
    }

    fn collect(&mut self, data: &[u8]) -> Vec<u8> {
        let &[first, last, acknowledged, number] = data else {
            return Vec::new();
        };
        if acknowledged == self.address {
            self.events.pop_front_if(|event| event.0 == number);
        }
        match self.events.front() {
            Some(&(number, inputs)) if (first..=last).contains(&self.address) => {
                let [high, low] = inputs.to_be_bytes();
                modbus::seal_rtu(self.address, &[COLLECT, number, 2, high, low, 0])
            }
            _ => Vec::new(),
        }
    }
}

impl Device for Ministep {
    fn plant(&mut self) -> &mut Plant {
        &mut self.plant
    }

    fn tick(&mut self) -> Vec<u8> {
        self.protect();
        self.turn_motor();
        self.condition_inputs();
        Vec::new()
    }

    fn hear(&mut self, burst: &[u8], refuse: bool) -> Vec<u8> {
        // An alarm cannot be cleared, even for a moment, while its cause lasts.
        self.protect();
        if burst
            .iter()
            .all(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n'))
        {
            return burst
                .iter()
                .filter_map(|&byte| self.type_in(byte, refuse))
                .collect::<String>()
                .into();
        }
        self.typed.clear();
        let Some((unit, function, data)) =
            modbus::open_rtu(burst).filter(|frame| frame.0 == self.address || frame.0 == 0)
        else {
            return Vec::new();
        };
        self.plant.unheard = Duration::ZERO;
        if function == COLLECT {
            return self.collect(data);
        }
        let answer = modbus::answer(self, function, data, refuse);
        if unit == 0 {
            Vec::new()
        } else {
            modbus::seal_rtu(unit, &answer)
        }
    }

    fn power_cycle(&mut self) {
        self.plant.cut_current();
        let (flash, plant) = (self.flash.clone(), std::mem::take(&mut self.plant));
        *self = Self {
            words: flash.clone(),
            flash,
            ..Self::new(self.address, plant)
        };
    }
}
