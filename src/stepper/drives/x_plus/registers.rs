//! Registers of 16 and 32 bits, in the word order that the drive is set to.

use crate::ds402::State;
use crate::stepper::config::Config;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Modbus, Repeat};
use crate::stepper::tables::x_plus::*;

/// 0.9°, 1.8°, 3.6°, 5.4°, 7.2° and 9°, in steps.
const ENCODER_WINDOWS: [i64; 6] = [32, 64, 128, 192, 256, 320];

/// The motion that the drive has been given and has not been seen to finish.
#[derive(Clone, Copy, PartialEq)]
pub enum Motion {
    None,
    /// A move or homing, which "target reached" ends, halted or not.
    ToTarget,
    Endless {
        direction: i64,
    },
}

pub struct XPlus {
    pub modbus: Modbus,
    pub config: Config,
    pub low_word_first: bool,
    pub shows_safe_torque_off: bool,
    pub input_config: u16,
    /// The encoder window in steps, or 0 without an encoder.
    pub tolerance: i64,
    /// The speed that an encoder at rest on the edge of a count can show, in steps/s.
    pub speed_noise: u32,
    pub state: State,
    pub enabled: bool,
    pub motion: Motion,
    /// Homing has just set the counter, more exactly than a preset could.
    pub just_homed: bool,
    /// The slow speed of homing has been written. It is 0 at power-up and cannot be stored, which
    /// makes it the witness.
    pub has_witness: bool,
}

impl XPlus {
    pub fn new(config: &Config) -> Self {
        Self {
            modbus: Modbus::new(config),
            config: config.clone(),
            low_word_first: true,
            shows_safe_torque_off: false,
            input_config: u16::MAX,
            tolerance: 0,
            speed_noise: 0,
            state: State::Undefined,
            enabled: false,
            motion: Motion::None,
            just_homed: false,
            has_witness: false,
        }
    }

    pub(super) fn long(&self, [first, second]: [u16; 2]) -> u32 {
        let (low, high) = if self.low_word_first {
            (first, second)
        } else {
            (second, first)
        };
        u32::from(high) << 16 | u32::from(low)
    }

    pub(super) fn words(&self, value: i64) -> [u16; 2] {
        let (low, high) = (value as u16, (value >> 16) as u16);
        if self.low_word_first {
            [low, high]
        } else {
            [high, low]
        }
    }

    pub(super) fn read_word(&mut self, link: &mut Link, register: u16) -> Attempt<u16> {
        self.modbus.read(link, register).map(|[word]| word)
    }

    pub(super) fn read_long(&mut self, link: &mut Link, register: u16) -> Attempt<u32> {
        let words = self.modbus.read(link, register)?;
        Ok(self.long(words))
    }

    pub(super) fn write_word(&mut self, link: &mut Link, register: u16, value: u16) -> Attempt {
        self.modbus.write(link, Repeat::Once, register, &[value])
    }

    pub(super) fn write_long(&mut self, link: &mut Link, register: u16, value: i64) -> Attempt {
        self.modbus
            .write(link, Repeat::Once, register, &self.words(value))
    }

    fn witness(&self) -> u32 {
        self.config.homing().map_or(1, |plan| plan.slow as u32)
    }

    pub(super) fn set_witness(&mut self, link: &mut Link) -> Attempt {
        if !self.has_witness {
            self.write_long(link, HOMING_SLOW, self.witness().into())?;
            self.has_witness = true;
        }
        Ok(())
    }

    pub(super) fn check_witness(&mut self, link: &mut Link) -> Attempt {
        if !self.has_witness || self.read_long(link, HOMING_SLOW)? == self.witness() {
            return Ok(());
        }
        self.read_setup(link)?;
        (self.has_witness, self.enabled, self.motion) = (false, false, Motion::None);
        Err(Failure::Restarted)
    }

    /// Reads the settings that decide how the other registers are to be understood.
    pub(super) fn read_setup(&mut self, link: &mut Link) -> Attempt {
        let order = self.read_word(link, LOW_WORD_FIRST)?;
        let [window, reaction] = self.modbus.read(link, ENCODER_WINDOW)?;
        let (0 | 1, Some(&window)) = (order, ENCODER_WINDOWS.get(usize::from(window))) else {
            return Err(Failure::drive(
                "its registers are not those of an X-PLUS MT; check `port` and `drive`",
            ));
        };
        self.low_word_first = order == 1;
        self.input_config = self.read_word(link, INPUT_CONFIG)?;
        (self.tolerance, self.speed_noise) = (0, 0);
        if reaction != NO_ENCODER {
            let millis = u32::from(self.read_word(link, VELOCITY_SAMPLES)?).max(1);
            let counts = 4 * u32::from(self.read_word(link, ENCODER_COUNTS)?).max(1);
            self.tolerance = window;
            self.speed_noise = 2 * STEPS_PER_TURN.div_ceil(counts) * 1000 / millis;
        }
        Ok(())
    }
}
