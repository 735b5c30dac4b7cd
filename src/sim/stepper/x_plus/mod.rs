//! R.T.A. X-PLUS MT S4: its states, alarms and status word.

mod addresses;
mod control;
mod motion;
mod registers;
mod state;

use std::time::Duration;

use addresses::WATCHDOG;
use state::State;
pub use state::XPlus;

use super::device::Device;
use super::modbus;
use super::plant::Plant;

impl Device for XPlus {
    fn plant(&mut self) -> &mut Plant {
        &mut self.plant
    }

    fn tick(&mut self) -> Vec<u8> {
        self.now += 1;
        let watchdog = Duration::from_millis(self.values[&WATCHDOG] as u64);
        let is_forsaken = !watchdog.is_zero() && self.plant.unheard > watchdog;
        // The manual gives the watchdog no code.
        if let Some(code) = self.cause_of_fault().or(is_forsaken.then_some(0)) {
            self.fail(code);
        }
        if self.plant.safe_torque_off && self.plant.powered {
            self.enter(State::SwitchOnDisabled);
        }
        self.turn_motor();
        Vec::new()
    }

    fn hear(&mut self, burst: &[u8], refuse: bool) -> Vec<u8> {
        let answer = modbus::answer_tcp(self, burst, refuse);
        if !answer.is_empty() {
            self.plant.unheard = Duration::ZERO;
        }
        answer
    }

    fn power_cycle(&mut self) {
        self.plant.cut_current();
        let (flash, plant) = (self.flash.clone(), std::mem::take(&mut self.plant));
        *self = Self {
            values: flash.clone(),
            flash,
            origin: plant.position(),
            plant,
            ..Self::default()
        };
    }
}
