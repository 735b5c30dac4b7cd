//! The same registers, reached through either of a MiniStep's protocols.

use crate::stepper::config::Config;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Modbus, Repeat};
use crate::stepper::tables::ministep::{Register, coil};

const FIRST_FLAG: u16 = 16;
const DIP_SWITCH_4: u16 = 129;

pub struct Wire {
    unit: u8,
    /// None if only text is spoken.
    modbus: Option<Modbus>,
}

impl Wire {
    pub fn new(config: &Config) -> Self {
        let unit = config.unit();
        Self {
            unit,
            modbus: (!config.speaks_text()).then(|| Modbus::new(config)),
        }
    }

    pub fn inputs(&mut self, link: &mut Link) -> Attempt<u16> {
        match &mut self.modbus {
            Some(modbus) => modbus.read_input(link, 0),
            None => Ok(self.ask(link, "XWORD")? as u16),
        }
    }

    pub fn flags(&mut self, link: &mut Link) -> Attempt<u16> {
        match &mut self.modbus {
            Some(modbus) => modbus.read_discretes(link, FIRST_FLAG, 16),
            None => Ok(self.ask(link, "FLAGS")? as u16),
        }
    }

    /// The text protocol cannot see the DIP switches.
    pub fn is_in_step_mode(&mut self, link: &mut Link) -> Attempt<bool> {
        let Some(modbus) = &mut self.modbus else {
            return Ok(false);
        };
        Ok(modbus.read_discretes(link, DIP_SWITCH_4, 1)? & 1 != 0)
    }

    pub fn coil(&mut self, link: &mut Link, coil: u16) -> Attempt<bool> {
        match &mut self.modbus {
            Some(modbus) => modbus.read_coil(link, coil),
            None => Ok(self.ask(link, &format!("Y{}", coil + 1))? != 0),
        }
    }

    pub fn set_coil(&mut self, link: &mut Link, repeat: Repeat, coil: u16, on: bool) -> Attempt {
        match &mut self.modbus {
            Some(modbus) => modbus.write_coil(link, repeat, coil, on),
            None => self.assign(link, repeat, &format!("Y{}", coil + 1), on.into()),
        }
    }

    pub fn read(&mut self, link: &mut Link, (address, name): Register) -> Attempt<u16> {
        match &mut self.modbus {
            Some(modbus) => modbus.read(link, address).map(|[word]| word),
            None => Ok(self.ask(link, name)? as u16),
        }
    }

    pub fn write(
        &mut self,
        link: &mut Link,
        repeat: Repeat,
        (address, name): Register,
        value: u16,
    ) -> Attempt {
        match &mut self.modbus {
            Some(modbus) => modbus.write(link, repeat, address, &[value]),
            None => self.assign(link, repeat, name, value.into()),
        }
    }

    /// The low word comes first. In text, a negative value may have a sign or be in two's complement.
    pub fn read_long(&mut self, link: &mut Link, (address, name): Register) -> Attempt<i64> {
        let bits = match &mut self.modbus {
            Some(modbus) => modbus
                .read(link, address)
                .map(|[low, high]| u32::from(high) << 16 | u32::from(low))?,
            None => self.ask(link, name)? as u32,
        };
        Ok(bits.cast_signed().into())
    }

    pub fn write_long(
        &mut self,
        link: &mut Link,
        repeat: Repeat,
        (address, name): Register,
        value: i64,
    ) -> Attempt {
        match &mut self.modbus {
            Some(modbus) => {
                modbus.write(link, repeat, address, &[value as u16, (value >> 16) as u16])
            }
            None if value < 0 => Err(Failure::input(
                "the text protocol lacks negative values; set protocol = \"modbus\"",
            )),
            None => self.assign(link, repeat, name, value),
        }
    }

    pub fn store(&mut self, link: &mut Link) -> Attempt {
        match &mut self.modbus {
            Some(modbus) => modbus.write_coil(link, Repeat::Once, coil::STORE, true),
            None => self.assign(link, Repeat::Once, "WCONF", 1),
        }
    }

    pub fn device(&mut self, link: &mut Link) -> Attempt<String> {
        self.say(link, Repeat::Once, "?DEVICE", |answer| {
            Some(answer.trim_start_matches("DEVICE=").into())
        })
    }

    /// Reads in text, whichever protocol is in use.
    pub fn ask(&mut self, link: &mut Link, name: &str) -> Attempt<i64> {
        self.say(link, Repeat::Once, &format!("?{name}"), |answer| {
            let (echo, value) = answer.split_once('=')?;
            value
                .trim()
                .parse()
                .ok()
                .filter(|_| echo.trim().eq_ignore_ascii_case(name))
        })
    }

    /// Writes in text, whichever protocol is in use.
    pub fn assign(&mut self, link: &mut Link, repeat: Repeat, name: &str, value: i64) -> Attempt {
        self.say(link, repeat, &format!(">{name}={value}"), |answer| {
            (answer == "OK").then_some(())
        })
    }

    fn say<T>(
        &self,
        link: &mut Link,
        repeat: Repeat,
        command: &str,
        understand: impl Fn(&str) -> Option<T>,
    ) -> Attempt<T> {
        link.exchange(repeat, |link| {
            link.send_afresh(format!("@{}{command}\r", self.unit).as_bytes())?;
            let answer = link.line()?;
            if answer.starts_with("Error") {
                return Err(Failure::Refused(format!("the drive refused {command} with {answer:?}; check the value and the drive's state")));
            }
            understand(&answer).ok_or_else(|| link.garbled(format_args!("{answer:?} to {command}")))
        })
    }
}
