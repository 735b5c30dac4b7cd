//! AKON WAD-STEP-BUS, by the register maps of section 3.2. Its S-curves are drawn as straight ramps.

use std::collections::BTreeMap;

use super::device::Device;
use super::modbus::{self, Exception, Reply, Server};
use super::motor::Ramp;
use super::plant::{Plant, Trouble};

const PRODUCT: u16 = 0;
const ADDRESS_AND_RATE: u16 = 6;
const SAVE: u16 = 8;
const LOAD: u16 = 0xA;
const OPTIONS: u16 = 0x2000;
const LEAST_CLOCK: u16 = 0x2002;
const MOST_CLOCK: u16 = 0x2004;
const RAMP_SECONDS: u16 = 0x2006;
const NO_CURVE_UP_TO: u16 = 0x2007;
const CURVE_FROM: u16 = 0x2009;
const TEMPERATURE: u16 = 0x200B;
const STEP_COUNTER: u16 = 0x200C;
const SWITCHES: u16 = 0x200E;
const JOB_CLOCK: u16 = 0x200F;
const JOB_RIGHT: u16 = 0x2011;
const JOB_STEPS: u16 = 0x2012;
const EXECUTE: u16 = 0x2014;
const PRESENT_CLOCK: u16 = 0x2015;

/// Each property's first register, its width in registers, and its first value.
/// The manual gives no factory settings, so these are made up.
const PROPERTIES: [(u16, u16, u32); 21] = [
    (PRODUCT, 2, 0x1F),
    (2, 2, 0x5511_0042),
    (4, 2, 1),
    (ADDRESS_AND_RATE, 2, 0x0601),
    (SAVE, 2, 0),
    (LOAD, 2, 0),
    (0xC, 2, 0),
    (OPTIONS, 2, 0xC000_0400),
    (LEAST_CLOCK, 2, 1f32.to_bits()),
    (MOST_CLOCK, 2, 1000f32.to_bits()),
    (RAMP_SECONDS, 1, 5),
    (NO_CURVE_UP_TO, 2, 100f32.to_bits()),
    (CURVE_FROM, 2, 50f32.to_bits()),
    (TEMPERATURE, 1, 0),
    (STEP_COUNTER, 2, 0),
    (SWITCHES, 1, 0),
    (JOB_CLOCK, 2, 0),
    (JOB_RIGHT, 1, 0),
    (JOB_STEPS, 2, 0),
    (EXECUTE, 1, 0),
    (PRESENT_CLOCK, 2, 0),
];

pub struct WadStep {
    plant: Plant,
    values: BTreeMap<u16, u32>,
    flash: BTreeMap<u16, u32>,
    /// Where the shaft is when the counter is 0.
    origin: i64,
}

/// The first register and the width of the property that has this register.
fn property(address: u16) -> Reply<(u16, u16)> {
    let found = PROPERTIES
        .iter()
        .find(|(first, width, _)| (*first..first + width).contains(&address));
    found
        .map(|&(first, width, _)| (first, width))
        .ok_or(Exception::Address)
}

impl WadStep {
    pub fn new(unit: u8, plant: Plant) -> Self {
        let mut values: BTreeMap<_, _> = PROPERTIES
            .iter()
            .map(|&(first, _, value)| (first, value))
            .collect();
        values
            .entry(ADDRESS_AND_RATE)
            .and_modify(|value| *value |= u32::from(unit) << 16);
        Self {
            plant,
            flash: values.clone(),
            values,
            origin: 0,
        }
    }

    fn value(&self, first: u16) -> u32 {
        let (plant, step) = (&self.plant, self.plant.position());
        match first {
            TEMPERATURE if plant.trouble == Some(Trouble::Overheating) => 95,
            TEMPERATURE => 31,
            STEP_COUNTER => (step - self.origin) as u32,
            SWITCHES => {
                u32::from(plant.switches.at_limit(step, 1))
                    | u32::from(plant.switches.at_limit(step, -1)) << 1
            }
            PRESENT_CLOCK => (plant.velocity().abs() as f32).to_bits(),
            _ => self.values[&first],
        }
    }

    /// What no step generator could make is taken as its nearest end.
    fn clock(&self, first: u16) -> f64 {
        let clock = f64::from(f32::from_bits(self.values[&first]));
        if clock.is_nan() {
            0.0
        } else {
            clock.clamp(0.0, 1e6)
        }
    }

    /// Turns a value into its order on the wire, high half first, and back again.
    fn reorder(&self, first: u16, width: u16, value: u32) -> u32 {
        let options = self.values[&OPTIONS];
        match (width, options & 1, options >> 1 & 3) {
            _ if first <= OPTIONS => value,
            (1, 1, _) => (value as u16).swap_bytes().into(),
            (2, _, 1) => value.swap_bytes(),
            (2, _, 2) => value.rotate_left(16),
            (2, _, 3) => value.swap_bytes().rotate_left(16),
            _ => value,
        }
    }

    fn execute(&mut self, command: u32) -> Reply {
        match command {
            1 if self.clock(JOB_CLOCK) == 0.0 => self.plant.motor.ramp_down(),
            1 => {
                let most = self.clock(MOST_CLOCK);
                let clock = self.clock(JOB_CLOCK).max(self.clock(LEAST_CLOCK)).min(most);
                let ramp = match self.values[&RAMP_SECONDS] {
                    seconds @ 1.. if clock > self.clock(NO_CURVE_UP_TO) => {
                        Ramp::even(self.clock(CURVE_FROM), most / f64::from(seconds))
                    }
                    _ => Ramp::NONE,
                };
                let sign = if self.values[&JOB_RIGHT] == 0 { -1 } else { 1 };
                let target = self.plant.position() + sign * i64::from(self.values[&JOB_STEPS]);
                self.plant.motor.go_to(target, clock, ramp);
                self.plant.powered = true;
            }
            2 => self.plant.powered &= self.plant.is_moving(),
            255 => self.plant.motor.stop_dead(),
            _ => return Err(Exception::Value),
        }
        Ok(())
    }
}

impl Server for WadStep {
    const FUNCTIONS: &[u8] = &[3, 16];

    fn read(&mut self, _function: u8, address: u16) -> Reply<u16> {
        let (first, width) = property(address)?;
        let on_wire = self.reorder(first, width, self.value(first));
        Ok((on_wire >> (16 * (first + width - 1 - address))) as u16)
    }

    fn write(&mut self, start: u16, words: &[u16]) -> Reply {
        for (&word, address) in words.iter().zip(start..=u16::MAX) {
            let (first, width) = property(address)?;
            if matches!(
                first,
                PRODUCT | TEMPERATURE | STEP_COUNTER | SWITCHES | PRESENT_CLOCK
            ) {
                return Err(Exception::Address);
            }
            let shift = 16 * (first + width - 1 - address);
            let kept = self.reorder(first, width, self.values[&first]) & !(0xFFFF << shift);
            let value = self.reorder(first, width, kept | u32::from(word) << shift);
            match (first, value) {
                (EXECUTE, command) => self.execute(command)?,
                (SAVE, 1) => {
                    self.flash = self.values.clone();
                    self.plant.stores += 1;
                }
                (LOAD, 1) => self.values = self.flash.clone(),
                _ => drop(self.values.insert(first, value)),
            }
        }
        Ok(())
    }
}

impl Device for WadStep {
    fn plant(&mut self) -> &mut Plant {
        &mut self.plant
    }

    fn tick(&mut self) -> Vec<u8> {
        if self.plant.is_blocked() {
            self.plant.motor.stop_dead();
        }
        let Plant {
            motor, switches, ..
        } = &mut self.plant;
        let direction = motor.direction();
        motor.tick(|step| switches.at_limit(step, direction));
        if self.values[&OPTIONS] >> 29 & 1 == 1 && switches.at_limit(motor.step(), -1) {
            self.origin = motor.step();
        }
        Vec::new()
    }

    fn hear(&mut self, burst: &[u8], refuse: bool) -> Vec<u8> {
        let own = (self.values[&ADDRESS_AND_RATE] >> 16) as u8;
        let Some((unit, function, data)) =
            modbus::open_rtu(burst).filter(|frame| frame.0 == own || frame.0 == 0)
        else {
            return Vec::new();
        };
        let answer = modbus::answer(self, function, data, refuse);
        // Of all broadcasts, only the reading of the product code is answered.
        if unit == own || (function == 3 && data.starts_with(&[0, 0])) {
            modbus::seal_rtu(own, &answer)
        } else {
            Vec::new()
        }
    }

    fn power_cycle(&mut self) {
        self.plant.cut_current();
        (self.values, self.origin) = (self.flash.clone(), self.plant.position());
    }
}
