//! What a PDO carries, and the CiA 301 procedure that makes a node agree.

use super::{Address, NodeId, SdoError, SdoErrorKind};

/// As the node sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Receive,
    Transmit,
}

/// One of a node's PDOs, numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PdoSlot {
    pub direction: Direction,
    pub number: u16,
}

impl PdoSlot {
    pub const fn rpdo(number: u16) -> Self {
        let direction = Direction::Receive;
        Self { direction, number }
    }

    pub const fn tpdo(number: u16) -> Self {
        let direction = Direction::Transmit;
        Self { direction, number }
    }

    pub fn communication(self, sub: u8) -> Address {
        let first = match self.direction {
            Direction::Receive => 0x1400,
            Direction::Transmit => 0x1800,
        };
        Address::new(first + self.number - 1, sub)
    }

    pub fn mapping(self, sub: u8) -> Address {
        Address::new(self.communication(0).index + 0x200, sub)
    }

    /// The identifier in the predefined connection set, which has PDOs 1 to 4.
    pub fn predefined_id(self, node: NodeId) -> u16 {
        let base = match self.direction {
            Direction::Receive => 0x100,
            Direction::Transmit => 0x080,
        };
        node.cob_id(base + 0x100 * self.number)
    }
}

/// An entry of a mapping parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mapped {
    pub address: Address,
    pub bits: u8,
}

impl Mapped {
    fn word(self) -> u32 {
        u32::from(self.address.index) << 16
            | u32::from(self.address.sub) << 8
            | u32::from(self.bits)
    }
}

#[derive(Clone, Debug)]
pub struct Pdo {
    pub slot: PdoSlot,
    pub cob_id: u16,
    pub transmission: u8,
    pub mapping: Vec<Mapped>,
    /// Other entries for the same bytes, tried if the node refuses `mapping`. May be empty.
    pub fallback: Vec<Mapped>,
}

impl Pdo {
    pub const EVERY_SYNC: u8 = 1;
    pub const ON_EVENT: u8 = 255;
    /// In a COB-ID: the PDO does not exist.
    pub const INVALID: u32 = 1 << 31;
    const NO_RTR: u32 = 1 << 30;

    pub fn bytes(&self) -> usize {
        let bits: usize = self.mapping.iter().map(|m| usize::from(m.bits)).sum();
        bits.div_ceil(8)
    }
}

/// An expedited SDO transfer of `bytes` bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    pub address: Address,
    pub bytes: u8,
    /// What to write; nothing for a read.
    pub value: Option<u32>,
}

impl Transfer {
    pub fn read(address: Address, bytes: u8) -> Self {
        let value = None;
        Self {
            address,
            bytes,
            value,
        }
    }

    pub fn write(address: Address, bytes: u8, value: u32) -> Self {
        let value = Some(value);
        Self {
            address,
            bytes,
            value,
        }
    }

    /// The value of an answer, cut to the known size: nodes pad short values with anything.
    pub fn value_of(self, answer: &[u8]) -> u32 {
        let known = answer.iter().take(usize::from(self.bytes));
        known
            .rev()
            .fold(0, |value, &byte| value << 8 | u32::from(byte))
    }
}

/// Why a node could not be configured.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum SetupError {
    #[error("{0}")]
    Sdo(#[from] SdoError),
    #[error("object {address} reads {found:X}h and should read {expected:X}h")]
    Mismatch {
        address: Address,
        expected: u32,
        found: u32,
    },
}

impl SetupError {
    /// Whether the node may take the same request in another state: 08000000h to 08000022h.
    pub fn is_refusal_for_now(self) -> bool {
        let Self::Sdo(SdoError {
            kind: SdoErrorKind::Aborted(code),
            ..
        }) = self
        else {
            return false;
        };
        (0x0800_0000..=0x0800_0022).contains(&code.0)
    }

    pub fn is_abort(self) -> bool {
        matches!(self, Self::Sdo(error) if is_abort(&Err(error)))
    }
}

/// Whether the node answered, with a refusal.
pub fn is_abort(answer: &Result<u32, SdoError>) -> bool {
    matches!(answer, Err(error) if matches!(error.kind, SdoErrorKind::Aborted(_)))
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    ReadId,
    ReadType,
    ReadCount,
    ReadEntry(u8),
    Invalidate,
    WriteType,
    ZeroCount,
    WriteEntry(u8),
    WriteCount,
    Validate,
}

/// Reads a PDO's parameters, writes only what differs, and reads them back.
#[derive(Clone, Copy, Debug, Default)]
pub struct PdoSetup {
    stage: Stage,
    old_id: u32,
    id_differs: bool,
    type_differs: bool,
    mapping_differs: bool,
    use_fallback: bool,
    reading_back: bool,
}

impl PdoSetup {
    fn entries<'a>(&self, pdo: &'a Pdo) -> &'a [Mapped] {
        if self.use_fallback {
            &pdo.fallback
        } else {
            &pdo.mapping
        }
    }

    /// The object of the present stage, its size, and the value that belongs there.
    fn object(&self, pdo: &Pdo) -> (Address, u8, u32) {
        let (slot, entries) = (pdo.slot, self.entries(pdo));
        match self.stage {
            Stage::ReadId | Stage::Validate => {
                let id = self.old_id & Pdo::NO_RTR | u32::from(pdo.cob_id);
                (slot.communication(1), 4, id)
            }
            Stage::Invalidate => (slot.communication(1), 4, self.old_id | Pdo::INVALID),
            Stage::ReadType | Stage::WriteType => {
                (slot.communication(2), 1, pdo.transmission.into())
            }
            Stage::ZeroCount => (slot.mapping(0), 1, 0),
            Stage::ReadCount | Stage::WriteCount => (slot.mapping(0), 1, entries.len() as u32),
            Stage::ReadEntry(n) | Stage::WriteEntry(n) => {
                (slot.mapping(n), 4, entries[usize::from(n) - 1].word())
            }
        }
    }

    pub fn transfer(&self, pdo: &Pdo) -> Transfer {
        let (address, bytes, value) = self.object(pdo);
        match self.stage {
            Stage::ReadId | Stage::ReadType | Stage::ReadCount | Stage::ReadEntry(_) => {
                Transfer::read(address, bytes)
            }
            _ => Transfer::write(address, bytes, value),
        }
    }

    /// Takes the answer to [`Self::transfer`]; true when the PDO is as it should be.
    pub fn advance(
        &mut self,
        pdo: &Pdo,
        answer: Result<u32, SdoError>,
    ) -> Result<bool, SetupError> {
        if is_abort(&answer) && self.work_round_refusal(pdo) {
            return Ok(false);
        }
        let found = answer?;
        if self.stage == Stage::ReadId {
            self.old_id = found;
        }
        let (address, _, expected) = self.object(pdo);
        let differs = self.transfer(pdo).value.is_none() && found != expected;
        if differs && self.reading_back {
            return Err(SetupError::Mismatch {
                address,
                expected,
                found,
            });
        }
        let count = self.entries(pdo).len() as u8;
        self.stage = match self.stage {
            Stage::ReadId => {
                self.id_differs = differs;
                Stage::ReadType
            }
            Stage::ReadType => {
                self.type_differs = differs;
                Stage::ReadCount
            }
            Stage::ReadCount if !differs => Stage::ReadEntry(1),
            Stage::ReadEntry(n) if !differs && n < count => Stage::ReadEntry(n + 1),
            Stage::ReadCount | Stage::ReadEntry(_) => {
                self.mapping_differs = differs;
                if !(self.id_differs || self.type_differs || differs) {
                    return Ok(true);
                }
                match self.old_id & Pdo::INVALID {
                    0 => Stage::Invalidate,
                    _ => self.first_write(),
                }
            }
            Stage::Invalidate => {
                self.id_differs = true;
                self.first_write()
            }
            Stage::WriteType => {
                self.type_differs = false;
                self.first_write()
            }
            Stage::ZeroCount => Stage::WriteEntry(1),
            Stage::WriteEntry(n) if n < count => Stage::WriteEntry(n + 1),
            Stage::WriteEntry(_) => Stage::WriteCount,
            Stage::WriteCount => {
                self.mapping_differs = false;
                self.first_write()
            }
            Stage::Validate => {
                self.id_differs = false;
                self.first_write()
            }
        };
        Ok(false)
    }

    /// The first write that is still owed, or else the read-back.
    fn first_write(&mut self) -> Stage {
        if self.type_differs {
            Stage::WriteType
        } else if self.mapping_differs {
            Stage::ZeroCount
        } else if self.id_differs {
            Stage::Validate
        } else {
            self.reading_back = true;
            Stage::ReadId
        }
    }

    fn work_round_refusal(&mut self, pdo: &Pdo) -> bool {
        match self.stage {
            Stage::WriteEntry(_) | Stage::WriteCount
                if !self.use_fallback && !pdo.fallback.is_empty() =>
            {
                self.use_fallback = true;
                self.stage = Stage::WriteEntry(1);
            }
            Stage::Invalidate | Stage::Validate if self.old_id & Pdo::NO_RTR == 0 => {
                self.old_id |= Pdo::NO_RTR;
            }
            // A node with a constant COB-ID takes the other writes while the PDO is live.
            Stage::Invalidate if !self.id_differs => self.stage = self.first_write(),
            _ => return false,
        }
        true
    }
}
