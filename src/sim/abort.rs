//! Where an object is, and why an access to it fails.

/// Index and sub-index.
pub type Address = (u16, u8);

/// An SDO abort code (CiA 301, table 22).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Abort(pub u32);

impl Abort {
    pub const TOGGLE: Self = Self(0x0503_0000);
    pub const COMMAND: Self = Self(0x0504_0001);
    pub const UNSUPPORTED_ACCESS: Self = Self(0x0601_0000);
    pub const WRITE_ONLY: Self = Self(0x0601_0001);
    pub const READ_ONLY: Self = Self(0x0601_0002);
    pub const NO_OBJECT: Self = Self(0x0602_0000);
    pub const NOT_MAPPABLE: Self = Self(0x0604_0041);
    pub const PDO_TOO_LONG: Self = Self(0x0604_0042);
    pub const LENGTH: Self = Self(0x0607_0010);
    pub const TOO_LONG: Self = Self(0x0607_0012);
    pub const TOO_SHORT: Self = Self(0x0607_0013);
    pub const NO_SUB_INDEX: Self = Self(0x0609_0011);
    pub const BAD_VALUE: Self = Self(0x0609_0030);
    pub const TOO_HIGH: Self = Self(0x0609_0031);
    pub const TOO_LOW: Self = Self(0x0609_0032);
    pub const NOT_STORED: Self = Self(0x0800_0020);
}
