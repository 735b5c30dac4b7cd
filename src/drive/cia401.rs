//! What CiA 401 says of an I/O module: where its values lie, and what its outputs do when the
//! master falls silent.

use std::fmt::Write;
use std::path::Path;

use crate::base::Result;
use crate::canopen::eds::Eds;
use crate::canopen::{Address, NodeId};

const SUB_INDICES: u8 = 64;
/// Each with its type.
const INPUTS: [(u16, &str); 7] = [
    (0x6000, "u8"),
    (0x6100, "u16"),
    (0x6120, "u32"),
    (0x6400, "i8"),
    (0x6401, "i16"),
    (0x6402, "i32"),
    (0x6403, "f32"),
];
const OUTPUTS: [(u16, &str); 7] = [
    (0x6200, "u8"),
    (0x6300, "u16"),
    (0x6320, "u32"),
    (0x6410, "i8"),
    (0x6411, "i16"),
    (0x6412, "i32"),
    (0x6413, "f32"),
];
const ERROR_OBJECTS: [(u16, &str); 9] = [
    (0x6206, "u8"),
    (0x6207, "u8"),
    (0x6306, "u16"),
    (0x6307, "u16"),
    (0x6326, "u32"),
    (0x6327, "u32"),
    (0x6443, "u8"),
    (0x6444, "i32"),
    (0x6445, "f32"),
];

/// The objects that rule an output after an error.
pub struct ErrorObjects {
    pub mode: Address,
    /// The mode in which the whole output takes its error value.
    pub mode_on: u32,
    pub value: Address,
}

impl ErrorObjects {
    pub fn of(output: Address) -> Option<Self> {
        let (mode, mode_on, value) = match output.index {
            0x6200 => (0x6206, 0xFF, 0x6207),
            index @ 0x6220..=0x6227 => (index + 0x30, 1, index + 0x40),
            0x6300 => (0x6306, 0xFFFF, 0x6307),
            0x6320 => (0x6326, u32::MAX, 0x6327),
            0x6410..=0x6412 => (0x6443, 1, 0x6444),
            0x6413 => (0x6443, 1, 0x6445),
            _ => return None,
        };
        Some(Self {
            mode: Address::new(mode, output.sub),
            mode_on,
            value: Address::new(value, output.sub),
        })
    }
}

/// What is taken for granted of a module that comes with no file: the objects of the profile, and
/// four PDOs each way that can be mapped.
pub fn assumed_file(node: NodeId) -> Result<Eds> {
    let mut text = String::from(
        "[DeviceInfo]\nGranularity=8\nCompactPDO=0x03\nNrOfRXPDO=4\nNrOfTXPDO=4\n\
         [1000]\nParameterName=Device type\nDataType=u32\nAccessType=ro\nDefaultValue=0xF0191\n",
    );
    let mut add = |index: u16, name: &str, kind: &str, access: &str, more: &str| {
        let _ = writeln!(
            text,
            "[{index:04X}]\nParameterName={name}\nDataType={kind}\nAccessType={access}\n{more}"
        );
    };
    add(0x100C, "Guard time", "u16", "rw", "");
    add(0x100D, "Life time factor", "u8", "rw", "");
    add(0x1016, "Consumer time", "u32", "rw", "CompactSubObj=1");
    add(0x1017, "Producer time", "u16", "rw", "");
    let array = format!("CompactSubObj={SUB_INDICES}");
    let mappable = format!("{array}\nPDOMapping=1");
    for (index, kind) in INPUTS {
        add(index, "Input ", kind, "ro", &mappable);
    }
    for (index, kind) in OUTPUTS {
        add(index, "Output ", kind, "rw", &mappable);
    }
    for (index, kind) in ERROR_OBJECTS {
        add(index, "On error ", kind, "rw", &array);
    }
    Eds::parse(Path::new("CiA 401"), &text, Some(node))
}
