//! The `sdo` line: reads or writes one object of a servo.

use serde_json::{Number, Value as Json, json};

use super::words;
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::canopen::Address;
use crate::canopen::eds::{DataType, Entry, Value, parse_address};
use crate::config::Description;
use crate::text::excerpt;

const EXAMPLE: &str = "write, for example: sdo x 6065=2500, or sdo x 2010:1 i16";

#[derive(Clone, Debug)]
pub struct Access {
    axis: String,
    address: Address,
    /// Nothing for a read of an object that no file describes.
    data_type: Option<DataType>,
    /// Nothing for a read.
    data: Option<Vec<u8>>,
}

impl Access {
    /// `AXIS OBJECT [TYPE] [= VALUE]`
    pub(super) fn parse(text: &str, machine: &Description) -> Result<Self> {
        let (axis, rest) = words::first(text);
        let (object, value) = match rest.split_once('=') {
            Some((object, value)) => (object.trim_end(), Some(value.trim_start())),
            None => (rest, None),
        };
        if object.is_empty() {
            return Err(Error::input(format_args!(
                "the object is missing; {EXAMPLE}"
            )));
        }
        let servo = machine.servo(axis)?;
        let eds = machine.servos[servo].cia402().map(|settings| &settings.eds);
        let (first, second) = words::first(object);
        let (address, given) = match (parse_address(first), eds) {
            (Some(address), _) if second.is_empty() => (address, None),
            (Some(address), _) => (address, Some(data_type(second)?)),
            (None, Some(eds)) => (eds.find(object)?.address, None),
            (None, None) => {
                let object = excerpt(object);
                return Err(Error::input(format_args!(
                    "`{object}` is no address; {EXAMPLE}"
                )));
            }
        };
        // A type says that the user knows better than the file.
        let entry = eds.and_then(|eds| eds.entry(address));
        let entry = entry.filter(|_| given.is_none());
        let data_type = given.or(entry.map(|entry| entry.data_type));
        let data = value.map(|word| encode(word, data_type, entry).map_err(|e| e.within(address)));
        let data = data.transpose()?;
        (data.iter()).try_for_each(|data| machine.check_write(servo, address, data))?;
        Ok(Self {
            axis: machine.axis_of_servo(servo).name.clone(),
            address,
            data_type,
            data,
        })
    }

    /// Gives the value that was read.
    pub(super) fn execute(&self, machine: &mut Machine) -> Result<Option<Json>> {
        let Address { index, sub } = self.address;
        if let Some(data) = &self.data {
            return machine
                .write_object(&self.axis, index, sub, data)
                .map(|()| None);
        }
        let bytes = machine.read_object(&self.axis, index, sub)?;
        let value = match self.data_type.map(|data_type| data_type.decode(&bytes)) {
            Some(Ok(value)) => value,
            Some(Err(cause)) => {
                let words = format!(
                    "axis {}, {}: {cause}; give its type",
                    self.axis, self.address
                );
                return Err(Error::machine(words).with_object(index, sub));
            }
            None => Value::Bytes(bytes),
        };
        Ok(Some(match value {
            Value::Integer(integer) => json!(Number::from_i128(integer)),
            Value::Real(real) => json!(real),
            Value::Text(text) => json!(text),
            bytes @ Value::Bytes(_) => json!(bytes.to_string()),
        }))
    }
}

fn data_type(name: &str) -> Result<DataType> {
    let unknown = || Error::input(format_args!("`{}` is no type; {EXAMPLE}", excerpt(name)));
    DataType::from_name(name).ok_or_else(unknown)
}

fn encode(word: &str, data_type: Option<DataType>, entry: Option<&Entry>) -> Result<Vec<u8>> {
    let no_type = "no file gives its type; put one before the =, such as u16 or i32";
    let data_type = data_type.ok_or_else(|| Error::input(no_type))?;
    let unquoted = word
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let word = unquoted.unwrap_or(word);
    let bad =
        |cause: &dyn std::fmt::Display| Error::input(format_args!("`{}` {cause}", excerpt(word)));
    let value = data_type.parse(word).map_err(|cause| bad(&cause))?;
    match entry {
        Some(entry) if !entry.access.is_writable() => Err(Error::input("it is read-only")),
        Some(entry) if entry.low_limit != entry.high_limit && !entry.within_limits(&value) => {
            Err(bad(&"is beyond the limits in the drive's file"))
        }
        _ => data_type.encode(&value).map_err(|cause| bad(&cause)),
    }
}
