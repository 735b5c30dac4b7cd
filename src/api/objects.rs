//! Any object of a servo's dictionary, by SDO.

use super::handle::Machine;
use crate::base::Result;
use crate::canopen::Address;
use crate::config::Description;
use crate::drive::cia402::why_not_while_running;
use crate::master::SDO_BYTES;
use crate::motion::AxisIndex;

/// 1010h and 1011h: a drive that writes its flash may fall silent meanwhile.
const FLASH: [u16; 2] = [0x1010, 0x1011];
/// The table through which an OPEN DRIVE gets its reference.
const APPLICATION_TABLE: u16 = 0x201E;

impl Description {
    /// Checks, with no drive, that the object may be written while the machine runs.
    pub fn check_write(&self, servo: AxisIndex, address: Address, data: &[u8]) -> Result<()> {
        let is_table =
            self.servos[servo].opendrive().is_some() && address.index == APPLICATION_TABLE;
        let reason = match why_not_while_running(address) {
            _ if !(1..=SDO_BYTES).contains(&data.len()) => "a value has 1 to 256 bytes",
            _ if is_table => "the master commands the axis through it",
            Some(reason) if !FLASH.contains(&address.index) => reason,
            _ => return Ok(()),
        };
        let words = format!("cannot have {address} written: {reason}");
        Err((self.axis_of_servo(servo).error(words)).with_object(address.index, address.sub))
    }
}

impl Machine {
    /// Reads up to 256 bytes of a servo's object by SDO.
    ///
    /// # Errors
    ///
    /// If the axis is a stepper, or the drive refuses or does not answer.
    pub fn read_object(&mut self, axis: &str, index: u16, sub: u8) -> Result<Vec<u8>> {
        let servo = self.shared.description.servo(axis)?;
        let data = self.transfer(servo, Address::new(index, sub), None, false)?;
        Ok(data.to_vec())
    }

    /// Writes up to 256 bytes to a servo's object by SDO. Numbers go low byte first, in the
    /// object's own size, as `2500_u32.to_le_bytes()` gives them.
    ///
    /// The value lasts until the drive is switched off. A write is never repeated.
    ///
    /// # Errors
    ///
    /// As [`read_object`](Self::read_object), and for an object through which the master
    /// commands, supervises or scales the axis. 1010h and 1011h need the axis disabled.
    pub fn write_object(&mut self, axis: &str, index: u16, sub: u8, data: &[u8]) -> Result<()> {
        let (description, address) = (&self.shared.description, Address::new(index, sub));
        let servo = description.servo(axis)?;
        description.check_write(servo, address, data)?;
        // It may be one of an OPEN DRIVE's settings.
        self.keypads_verified = false;
        (self.transfer(servo, address, Some(data), FLASH.contains(&index))).map(drop)
    }
}
