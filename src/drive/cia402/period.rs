//! Telling the drive the period: 1006h and 60C2h.

use std::time::Duration;

use super::draft::Draft;
use super::settings::Settings;
use crate::canopen::Address;

const CYCLE_PERIOD: Address = Address::new(0x1006, 0);
/// The powers of ten for 60C2h:2, the most widely taken first.
const POWERS: [i8; 7] = [-3, -4, -5, -6, -2, -1, 0];
/// How far to look for a period that the drive takes, in microseconds.
const LONGEST_SUGGESTION: u32 = 100_000;

impl Draft<'_> {
    pub fn set_cycle_period(&mut self, period: Duration) {
        if self.is_writable(CYCLE_PERIOD) {
            self.set(
                CYCLE_PERIOD,
                period.as_micros() as i128,
                "communication cycle period",
            );
        }
    }

    pub fn set_interpolation_period(&mut self, axis: &Settings, period: Duration) {
        let parts = [axis.object(0x60C2, 1), axis.object(0x60C2, 2)];
        let micros = period.as_micros() as u32;
        if self.eds.entry(parts[0]).is_none() {
            if !self.is_writable(CYCLE_PERIOD) {
                let note = format!(
                    "the drive has neither 1006h nor {:04X}h: set its period of {micros} us by its own means",
                    parts[0].index
                );
                self.notes.push(note);
            }
        } else if let Some(values) = self.spell_period(parts, micros) {
            parts
                .into_iter()
                .zip(values)
                .for_each(|(address, value)| self.set_if_there(address, value));
        } else {
            let next = (micros..=LONGEST_SUGGESTION)
                .find(|&longer| self.spell_period(parts, longer).is_some());
            let next = next.or_else(|| {
                (1..micros).rfind(|&shorter| self.spell_period(parts, shorter).is_some())
            });
            let mend = next
                .map(|next| format!("; period_us = {next} would do"))
                .unwrap_or_default();
            self.lack(format!(
                "{:04X}h (interpolation time period) cannot hold {micros} us{mend}",
                parts[0].index
            ));
        }
    }

    /// The period as a number and a power of ten that the drive takes.
    fn spell_period(&self, [number, power]: [Address; 2], micros: u32) -> Option<[i128; 2]> {
        POWERS.into_iter().find_map(|exponent| {
            let unit = 10_u32.pow((exponent + 6) as u32);
            let values = [(micros / unit).into(), exponent.into()];
            // Where the file gives no power, it is the standard's default.
            let is_unstated = !self.is_writable(power) && self.eds.integer(power).is_none();
            let takes_power = if is_unstated {
                exponent == -3
            } else {
                self.takes(power, values[1])
            };
            (micros.is_multiple_of(unit) && takes_power && self.takes(number, values[0]))
                .then_some(values)
        })
    }
}
