//! What an emergency message means, by the make of its sender.

use super::opendrive::Alarm;
use super::plan::Dialect;
use crate::canopen::Emergency;

impl Dialect {
    pub fn explain(self, emergency: Emergency) -> String {
        match self {
            Self::OpenDrive => Alarm::from(emergency).to_string(),
            Self::Standard => emergency.to_string(),
        }
    }

    pub fn is_limit_switch(self, emergency: Emergency) -> bool {
        self == Self::OpenDrive && Alarm::from(emergency).is_limit_switch()
    }

    /// A standard drive also warns by emergency, and its status word tells the two apart. But one
    /// that has lost the master's signs of life may no longer watch for them.
    pub fn is_always_fault(self, emergency: Emergency) -> bool {
        self == Self::OpenDrive || emergency.code == 0x8130
    }

    /// Whether the message says that no error is left.
    pub fn is_all_clear(self, emergency: Emergency) -> bool {
        match self {
            Self::OpenDrive => Alarm::from(emergency).is_clear(),
            Self::Standard => emergency.is_reset(),
        }
    }
}
