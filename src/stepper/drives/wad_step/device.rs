//! What the driver of a WAD-STEP-BUS remembers, and its registers.

use std::time::Duration;

use super::order::{ByteOrder, ORDERS};
use crate::stepper::config::Config;
use crate::stepper::drive::Sample;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Modbus, Repeat};
use crate::stepper::tables::wad_step::*;

const FLASH_TIME: Duration = Duration::from_secs(1);
/// One read takes all from the witness to the present frequency.
const SAMPLED: usize = (FREQUENCY + 2 - MAX_CLOCK) as usize;

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    Starting,
    Seeking,
    BackingOff,
    Approaching,
    Clearing,
}

pub struct WadStep {
    pub modbus: Modbus,
    /// Its settings are kept up to date.
    pub config: Config,
    pub options: u32,
    /// That of the system object, as its product code shows it.
    pub system_order: ByteOrder,
    pub min_clock: f64,
    /// What the drive is set to start at with no ramp, in steps/s.
    pub no_ramp_up_to: f64,
    pub ramp_start: f64,
    /// The highest frequency as it has been written: the next number above the one that is meant,
    /// and never stored.
    pub witness: Option<f32>,
    pub stage: Stage,
    /// How far homing has backed off in this stage.
    pub backed_off: i64,
}

impl WadStep {
    pub fn new(config: &Config) -> Self {
        Self {
            modbus: Modbus::new(config),
            config: config.clone(),
            options: 0,
            system_order: ORDERS[0],
            min_clock: 0.0,
            no_ramp_up_to: 0.0,
            ramp_start: 0.0,
            witness: None,
            stage: Stage::Starting,
            backed_off: 0,
        }
    }

    pub fn order(&self) -> ByteOrder {
        ORDERS[(self.options >> 1 & 3) as usize]
    }

    /// To or from the wire: the swap is its own inverse.
    pub fn word(&self, word: u16) -> u16 {
        if self.options & 1 == 1 {
            word.swap_bytes()
        } else {
            word
        }
    }

    pub fn read_options(&mut self, link: &mut Link) -> Attempt {
        let options = ORDERS[0].decode(self.modbus.read(link, OPTIONS)?);
        if !matches!(options >> 8 & 15, 4 | 6) {
            return Err(Failure::drive(format!(
                "its options ({options:#010x}) name neither 4 nor 6 phases, so its byte order is in doubt; set them with the maker's program"
            )));
        }
        self.options = options;
        Ok(())
    }

    pub fn write_options(&mut self, link: &mut Link, options: u32) -> Attempt {
        self.modbus
            .write(link, Repeat::Once, OPTIONS, &ORDERS[0].encode(options))?;
        self.options = options;
        Ok(())
    }

    pub fn read_float(&mut self, link: &mut Link, register: u16) -> Attempt<f64> {
        let words = self.modbus.read(link, register)?;
        // Through its shortest decimal form, so that 0.1 reads back as it was written.
        Ok(f32::from_bits(self.order().decode(words))
            .to_string()
            .parse()
            .unwrap_or(f64::NAN))
    }

    pub fn float(&self, value: f64) -> [u16; 2] {
        self.order().encode((value as f32).to_bits())
    }

    pub fn top_clock(&self) -> f32 {
        let top = self.config.setting("max_speed");
        top.unwrap_or(self.config.max_velocity) as f32
    }

    /// The ramp is a time to the highest frequency, so the two are written together.
    pub fn write_ramp(&mut self, link: &mut Link, top_clock: f32) -> Attempt {
        let [first, second] = self.order().encode(top_clock.to_bits());
        let seconds = self.word(self.config.wad_step_ramp() as u16);
        self.witness = None;
        self.modbus
            .write(link, Repeat::Once, MAX_CLOCK, &[first, second, seconds])
    }

    pub fn set_witness(&mut self, link: &mut Link) -> Attempt {
        let marked = self.top_clock().next_up();
        self.write_ramp(link, marked)?;
        // As the drive has it, in case it rounds.
        self.witness = Some(self.read_float(link, MAX_CLOCK)? as f32);
        Ok(())
    }

    pub fn check_witness(&mut self, link: &mut Link) -> Attempt {
        let words = self.modbus.read(link, MAX_CLOCK)?;
        self.compare_witness(link, words)
    }

    fn compare_witness(&mut self, link: &mut Link, words: [u16; 2]) -> Attempt {
        let found = self.order().decode(words);
        if self.witness.is_none_or(|known| known.to_bits() == found) {
            return Ok(());
        }
        // Its byte order is that of its flash again.
        self.read_options(link)?;
        self.witness = None;
        Err(Failure::Restarted)
    }

    pub fn look(&mut self, link: &mut Link) -> Attempt<Sample> {
        let words: [u16; SAMPLED] = self.modbus.read(link, MAX_CLOCK)?;
        let word = |register: u16| words[usize::from(register - MAX_CLOCK)];
        let pair = |register: u16| [word(register), word(register + 1)];
        self.compare_witness(link, pair(MAX_CLOCK))?;
        let speed = f64::from(f32::from_bits(self.order().decode(pair(FREQUENCY))));
        let switches = self.word(word(SWITCHES));
        Ok(Sample {
            counter: self.order().decode(pair(COUNTER)).cast_signed().into(),
            moving: speed != 0.0,
            speed: speed.is_finite().then_some(speed.abs()),
            at_positive_limit: switches & 1 != 0,
            at_negative_limit: switches & 2 != 0,
            ..Sample::default()
        })
    }

    /// One frame holds the whole job, so that no part of an older job can be carried out.
    pub fn send_job(
        &mut self,
        link: &mut Link,
        repeat: Repeat,
        distance: i64,
        speed: f64,
    ) -> Attempt {
        let (frequency, steps) = (
            self.float(speed),
            self.order().encode(distance.unsigned_abs() as u32),
        );
        let job = [
            frequency[0],
            frequency[1],
            self.word((distance > 0).into()),
            steps[0],
            steps[1],
            self.word(EXECUTE),
        ];
        self.modbus.write(link, repeat, JOB, &job)
    }

    pub fn send_command(&mut self, link: &mut Link, command: u16) -> Attempt {
        self.modbus
            .write(link, Repeat::Once, COMMAND, &[self.word(command)])
    }

    pub fn use_flash(&mut self, link: &mut Link, register: u16) -> Attempt {
        let one = self.system_order.encode(1);
        link.patiently(FLASH_TIME, |link| {
            self.modbus.write(link, Repeat::Once, register, &one)
        })
    }
}
