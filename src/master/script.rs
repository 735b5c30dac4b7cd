//! Runs a list of configuration steps, one SDO transfer at a time.

use std::time::Duration;

use crate::canopen::{
    Address, Pdo, PdoSetup, SdoClient, SdoError, SdoErrorKind, SetupError, Transfer, is_abort,
};
use crate::drive::{PdoPlan, Step};

/// How long [`Step::Await`] keeps asking.
const AWAIT_TIME: Duration = Duration::from_secs(1);
/// A read changes nothing, so one that goes unanswered is tried again. A write never is.
const READ_RETRIES: u8 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Pass {
    #[default]
    Read,
    Write,
    ReadBack,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Script {
    pub step: usize,
    pub in_step: Duration,
    pass: Pass,
    found: u32,
    pdo: PdoSetup,
    retries: u8,
}

impl Script {
    /// The transfer that `step` needs next, unless it writes its own bytes.
    fn transfer(&self, step: &Step, pdos: &[PdoPlan], reference: u32) -> Transfer {
        let writing = self.pass == Pass::Write;
        match *step {
            Step::Write { address, .. } => Transfer::write(address, 0, 0),
            Step::Ensure {
                address,
                bytes,
                value,
            }
            | Step::Prefer {
                address,
                bytes,
                value,
            } if writing => Transfer::write(address, bytes, value),
            Step::Ensure { address, bytes, .. }
            | Step::Prefer { address, bytes, .. }
            | Step::Await { address, bytes, .. } => Transfer::read(address, bytes),
            Step::Map(index) => self.pdo.transfer(&pdos[index].pdo),
            Step::Unmap(slot) if writing => {
                Transfer::write(slot.communication(1), 4, self.found | Pdo::INVALID)
            }
            Step::Unmap(slot) => Transfer::read(slot.communication(1), 4),
            Step::ReadPosition { address, .. } => Transfer::read(address, 4),
            Step::WriteReference {
                address,
                bytes,
                shift,
                ..
            } => Transfer::write(address, bytes, reference >> shift),
        }
    }

    /// `reference` is that of the axis which a [`Step::WriteReference`] names.
    pub fn request(&self, sdo: &mut SdoClient, step: &Step, pdos: &[PdoPlan], reference: u32) {
        let Transfer {
            address,
            bytes,
            value,
        } = self.transfer(step, pdos, reference);
        match (step, value) {
            (Step::Write { data, .. }, _) => sdo.download(address, data),
            (_, Some(value)) => sdo.download(address, &value.to_le_bytes()[..usize::from(bytes)]),
            (_, None) => sdo.upload(address),
        }
    }

    /// Takes an answer, and gives the value read once that completes `step`.
    pub fn answer(
        &mut self,
        step: &Step,
        pdos: &[PdoPlan],
        answer: Result<&[u8], SdoError>,
    ) -> Result<Option<u32>, SetupError> {
        let transfer = self.transfer(step, pdos, 0);
        let answer = answer.map(|bytes| transfer.value_of(bytes));
        let unanswered =
            matches!(answer, Err(error) if matches!(error.kind, SdoErrorKind::TimedOut));
        if unanswered && transfer.value.is_none() && self.retries < READ_RETRIES {
            self.retries += 1;
            return Ok(None);
        }
        let done = match *step {
            Step::Map(index) => self.pdo.advance(&pdos[index].pdo, answer)?,
            Step::Prefer { .. } if is_abort(&answer) || self.pass == Pass::ReadBack => true,
            // The node has no such PDO.
            Step::Unmap(_) if is_abort(&answer) && self.pass == Pass::Read => true,
            Step::Unmap(slot) => {
                self.found = answer?;
                self.converge(slot.communication(1), self.found | Pdo::INVALID, self.found)?
            }
            Step::Ensure { address, value, .. } | Step::Prefer { address, value, .. } => {
                self.converge(address, value, answer?)?
            }
            Step::Await {
                address,
                value: expected,
                ..
            } => match answer? {
                found if found != expected && self.in_step > AWAIT_TIME => {
                    return Err(SetupError::Mismatch {
                        address,
                        expected,
                        found,
                    });
                }
                found => found == expected,
            },
            Step::Write { .. } | Step::ReadPosition { .. } | Step::WriteReference { .. } => {
                answer.map(|_| true)?
            }
        };
        if done {
            *self = Self {
                step: self.step + 1,
                ..Self::default()
            };
        }
        Ok(answer.ok().filter(|_| done))
    }

    fn converge(
        &mut self,
        address: Address,
        expected: u32,
        found: u32,
    ) -> Result<bool, SetupError> {
        self.pass = match self.pass {
            Pass::Write => Pass::ReadBack,
            _ if found == expected => return Ok(true),
            Pass::Read => Pass::Write,
            Pass::ReadBack => {
                return Err(SetupError::Mismatch {
                    address,
                    expected,
                    found,
                });
            }
        };
        Ok(false)
    }
}
