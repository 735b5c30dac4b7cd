//! Runs a list of configuration steps, one SDO transfer at a time.

use std::time::Duration;

use crate::canopen::{
    Address, Pdo, PdoSetup, SdoClient, SdoError, SdoErrorKind, SetupError, Transfer, is_abort,
};
use crate::drive::{PdoPlan, Step};
use crate::ds402::{ControlWord, State, StatusWord};
use crate::motion::Counts;

/// How long [`Step::Await`] keeps asking.
const AWAIT_TIME: Duration = Duration::from_secs(1);
/// [`Step::SetMode`] writes again after this long: a drive that is not ready may drop the value.
const REWRITE_TIME: Duration = Duration::from_millis(500);
/// A read changes nothing, so one that goes unanswered is tried again. A write never is.
const READ_RETRIES: u8 = 2;

/// For [`Step::QuickStop`]: how long a shaft has to stay put, and how long it is waited for.
const STILL_TIME: Duration = Duration::from_millis(20);
const STOP_TIME: Duration = Duration::from_secs(10);

/// What a step needs to know of its node, and of the axis that it names.
pub struct Facts<'a> {
    pub pdos: &'a [PdoPlan],
    pub reference: u32,
    pub speed: u32,
    pub standstill: Counts,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Pass {
    #[default]
    Read,
    Write,
    ReadBack,
    /// The transfer of a step that the node has refused in its first form.
    Fallback,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Script {
    pub step: usize,
    pub in_step: Duration,
    pass: Pass,
    found: u32,
    /// When in the step `found` was read.
    found_at: Duration,
    pdo: PdoSetup,
    retries: u8,
}

impl Script {
    /// The transfer that `step` needs next, unless it writes its own bytes.
    fn transfer(&self, step: &Step, facts: &Facts<'_>) -> Transfer {
        let Facts {
            pdos, reference, ..
        } = *facts;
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
            | Step::Expect { address, bytes, .. }
            | Step::Ask { address, bytes, .. }
            | Step::Await { address, bytes, .. } => Transfer::read(address, bytes),
            Step::SetMode {
                asked,
                shown,
                bytes,
                mode,
                ..
            } => match self.pass {
                Pass::Read | Pass::Write => Transfer::write(asked, bytes, mode.into()),
                Pass::ReadBack => Transfer::read(shown, 1),
                Pass::Fallback => Transfer::read(asked, 1),
            },
            Step::AwaitBrake { status, .. } => Transfer::read(status, 2),
            Step::WriteSpeed { address, bytes, .. } => Transfer::write(address, bytes, facts.speed),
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
            // With no slot, the reference is zero.
            Step::WritePair { low, .. } => match self.pass {
                Pass::Write => {
                    Transfer::write(Address::new(low.index, low.sub + 1), 2, reference >> 16)
                }
                Pass::Fallback => Transfer::write(low, 4, reference),
                _ => Transfer::write(low, 2, reference),
            },
            Step::QuickStop {
                control,
                status,
                position,
                ..
            } => match self.pass {
                Pass::Read => Transfer::read(status, 2),
                Pass::Write => Transfer::write(control, 2, ControlWord::QUICK_STOP.0.into()),
                _ => Transfer::read(position, 4),
            },
        }
    }

    pub fn request(&self, sdo: &mut SdoClient, step: &Step, facts: &Facts<'_>) {
        let Transfer {
            address,
            bytes,
            value,
        } = self.transfer(step, facts);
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
        facts: &Facts<'_>,
        answer: Result<&[u8], SdoError>,
    ) -> Result<Option<u32>, SetupError> {
        let transfer = self.transfer(step, facts);
        let answer = answer.map(|bytes| transfer.value_of(bytes));
        let unanswered =
            matches!(answer, Err(error) if matches!(error.kind, SdoErrorKind::TimedOut));
        if unanswered && transfer.value.is_none() && self.retries < READ_RETRIES {
            self.retries += 1;
            return Ok(None);
        }
        let done = match *step {
            Step::Map(index) => self.pdo.advance(&facts.pdos[index].pdo, answer)?,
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
            Step::Expect { .. } | Step::Ask { .. } if is_abort(&answer) => true,
            Step::Expect {
                address,
                value: expected,
                ..
            } => match answer? {
                found if found == expected => true,
                found => {
                    return Err(SetupError::Mismatch {
                        address,
                        expected,
                        found,
                    });
                }
            },
            Step::SetMode {
                shown,
                mode,
                patience,
                ..
            } => self.await_mode(shown, mode.into(), patience, answer?)?,
            Step::AwaitBrake { patience, .. } => {
                StatusWord(answer? as u16).state() != State::QuickStopActive
                    || self.in_step > patience
            }
            Step::WritePair { .. } if self.pass == Pass::Read => {
                self.pass = match is_abort(&answer) {
                    true => Pass::Fallback,
                    false => answer.map(|_| Pass::Write)?,
                };
                false
            }
            Step::QuickStop { .. } => self.await_standstill(answer?, facts.standstill),
            Step::WritePair { .. }
            | Step::Write { .. }
            | Step::ReadPosition { .. }
            | Step::Ask { .. }
            | Step::WriteSpeed { .. }
            | Step::WriteReference { .. } => answer.map(|_| true)?,
        };
        if done {
            *self = Self {
                step: self.step + 1,
                ..Self::default()
            };
        }
        Ok(answer.ok().filter(|_| done))
    }

    fn await_mode(
        &mut self,
        address: Address,
        expected: u32,
        patience: Duration,
        answer: u32,
    ) -> Result<bool, SetupError> {
        let mismatch = |found| SetupError::Mismatch {
            address,
            expected,
            found,
        };
        self.pass = match self.pass {
            Pass::Read | Pass::Write => {
                self.found_at = self.in_step;
                Pass::ReadBack
            }
            _ if answer == expected => return Ok(true),
            Pass::Fallback => return Err(mismatch(0)),
            _ if answer == 0 && self.in_step > patience => Pass::Fallback,
            _ if self.in_step > patience.max(AWAIT_TIME) => return Err(mismatch(answer)),
            _ if self.in_step > self.found_at + REWRITE_TIME => Pass::Write,
            pass => pass,
        };
        Ok(false)
    }

    fn await_standstill(&mut self, found: u32, standstill: Counts) -> bool {
        let moved = found.wrapping_sub(self.found).cast_signed().unsigned_abs();
        match self.pass {
            Pass::Read if !StatusWord(found as u16).state().is_powered() => return true,
            Pass::Read => self.pass = Pass::Write,
            Pass::Write => self.pass = Pass::ReadBack,
            _ if i64::from(moved) > standstill.0 || self.found_at.is_zero() => {
                self.found = found;
                self.found_at = self.in_step;
            }
            _ => return self.in_step >= self.found_at + STILL_TIME,
        }
        self.in_step > STOP_TIME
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
            Pass::ReadBack | Pass::Fallback => {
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
