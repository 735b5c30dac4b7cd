//! The objects that can be named without an EDS: the usual ones of CiA 301 and CiA 402.

use crate::canopen::Address;
use crate::canopen::eds::DataType::{self, Signed, Unsigned, VisibleString};

const U8: DataType = Unsigned(1);
const U16: DataType = Unsigned(2);
const U32: DataType = Unsigned(4);
const I8: DataType = Signed(1);
const I16: DataType = Signed(2);
const I32: DataType = Signed(4);

/// A second axis has its objects this far on.
pub const AXIS_OFFSET: u16 = 0x800;

pub const OBJECTS: &[(u16, u8, &str, DataType)] = &[
    (0x1000, 0, "device type", U32),
    (0x1001, 0, "error register", U8),
    (0x1003, 0, "number of errors", U8),
    (0x1003, 1, "latest error", U32),
    (0x1005, 0, "SYNC COB-ID", U32),
    (0x1006, 0, "communication cycle period", U32),
    (0x1007, 0, "synchronous window length", U32),
    (0x1008, 0, "device name", VisibleString),
    (0x1009, 0, "hardware version", VisibleString),
    (0x100A, 0, "software version", VisibleString),
    (0x100C, 0, "guard time", U16),
    (0x100D, 0, "life time factor", U8),
    (0x1010, 1, "store all parameters", U32),
    (0x1010, 2, "store communication parameters", U32),
    (0x1011, 1, "restore all parameters", U32),
    (0x1014, 0, "EMCY COB-ID", U32),
    (0x1016, 1, "consumer heartbeat time", U32),
    (0x1017, 0, "producer heartbeat time", U16),
    (0x1018, 1, "vendor id", U32),
    (0x1018, 2, "product code", U32),
    (0x1018, 3, "revision number", U32),
    (0x1018, 4, "serial number", U32),
    (0x6007, 0, "abort connection option code", I16),
    (0x603F, 0, "error code", U16),
    (0x6040, 0, "control word", U16),
    (0x6041, 0, "status word", U16),
    (0x605A, 0, "quick stop option code", I16),
    (0x6060, 0, "modes of operation", I8),
    (0x6061, 0, "modes of operation display", I8),
    (0x6062, 0, "position demand value", I32),
    (0x6064, 0, "position actual value", I32),
    (0x6065, 0, "following error window", U32),
    (0x606C, 0, "velocity actual value", I32),
    (0x6071, 0, "target torque", I16),
    (0x6077, 0, "torque actual value", I16),
    (0x607A, 0, "target position", I32),
    (0x607C, 0, "home offset", I32),
    (0x607D, 1, "min position limit", I32),
    (0x607D, 2, "max position limit", I32),
    (0x6081, 0, "profile velocity", U32),
    (0x6083, 0, "profile acceleration", U32),
    (0x6084, 0, "profile deceleration", U32),
    (0x6085, 0, "quick stop deceleration", U32),
    (0x6098, 0, "homing method", I8),
    (0x6099, 1, "homing speed to switch", U32),
    (0x6099, 2, "homing speed to zero", U32),
    (0x609A, 0, "homing acceleration", U32),
    (0x60B1, 0, "velocity offset", I32),
    (0x60B8, 0, "touch probe function", U16),
    (0x60B9, 0, "touch probe status", U16),
    (0x60BA, 0, "touch probe 1 positive edge", I32),
    (0x60C0, 0, "interpolation sub mode", I16),
    (0x60C1, 1, "interpolation set-point", I32),
    (0x60C2, 1, "interpolation time period", U8),
    (0x60C2, 2, "interpolation time index", I8),
    (0x60F4, 0, "following error actual value", I32),
    (0x60FD, 0, "digital inputs", U32),
    (0x60FF, 0, "target velocity", I32),
    (0x6502, 0, "supported drive modes", U32),
];

/// The place of a profile object for the first axis, and the axis that it is for, from 0.
pub fn first_axis(address: Address) -> (Address, u16) {
    let axis = match address.index {
        index @ 0x6000..=0x9FFF => (index - 0x6000) / AXIS_OFFSET,
        _ => 0,
    };
    (
        Address::new(address.index - axis * AXIS_OFFSET, address.sub),
        axis,
    )
}

pub fn describe(address: Address) -> Option<(String, DataType)> {
    if let Some(parameter) = pdo_parameter(address) {
        return Some(parameter);
    }
    let (Address { index, sub }, axis) = first_axis(address);
    let (.., name, data_type) = OBJECTS.iter().find(|row| (row.0, row.1) == (index, sub))?;
    Some(match axis {
        0 => (name.to_string(), *data_type),
        _ => (format!("axis {} {name}", axis + 1), *data_type),
    })
}

/// `RPDO1` and the like, for a communication or a mapping parameter.
pub fn pdo_name(index: u16) -> String {
    let direction = if index < 0x1800 { 'R' } else { 'T' };
    format!("{direction}PDO{}", (index & 0x1FF) + 1)
}

fn pdo_parameter(Address { index, sub }: Address) -> Option<(String, DataType)> {
    let (part, data_type) = match (index, sub) {
        (0x1600..=0x17FF | 0x1A00..=0x1BFF, 0) => ("mapping count", U8),
        (0x1600..=0x17FF | 0x1A00..=0x1BFF, _) => ("mapping", U32),
        (0x1400..=0x19FF, 1) => ("COB-ID", U32),
        (0x1400..=0x19FF, 2) => ("transmission type", U8),
        (0x1400..=0x19FF, 3) => ("inhibit time", U16),
        (0x1400..=0x19FF, 5) => ("event timer", U16),
        _ => return None,
    };
    Some((format!("{} {part}", pdo_name(index)), data_type))
}
