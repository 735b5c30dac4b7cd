//! What a handle holds. C may hand it to two threads at once, or go on after a panic.

use std::ffi::c_char;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Mutex, PoisonError, TryLockError};

use crate::outcome::{Failure, Result};
use crate::pointers::{answer, check, exactly, path};
use crate::records::Options;
use crate::remote::Remote;

pub struct Shared<T> {
    core: Mutex<T>,
    pub remote: Remote,
}

impl<T> Shared<T> {
    pub fn new(remote: syncaxis::Remote, core: T) -> Self {
        Self {
            core: Mutex::new(core),
            remote: Remote::new(remote),
        }
    }

    /// It never waits for the lock.
    pub fn with<U>(&self, call: impl FnOnce(&mut T) -> Result<U>) -> Result<U> {
        let locked = || match self.core.try_lock() {
            Ok(mut core) => call(&mut core),
            Err(TryLockError::WouldBlock) => Err(Failure::Busy),
            Err(TryLockError::Poisoned(_)) => Err(Failure::Panic),
        };
        catch_unwind(AssertUnwindSafe(locked)).unwrap_or_else(|_| {
            self.remote.core.stop();
            Err(Failure::Panic)
        })
    }

    /// Freeing it under another thread's call would be worse than any error.
    pub fn check_free(&self) -> Result {
        match self.core.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Failure::Busy),
            _ => Ok(()),
        }
    }

    pub fn into_core(self) -> T {
        (self.core.into_inner()).unwrap_or_else(PoisonError::into_inner)
    }
}

pub unsafe fn open<H>(
    (file, options, size): (*const c_char, *const Options, usize),
    handle: *mut *mut H,
    open: impl FnOnce(&Path, &syncaxis::Options) -> syncaxis::Result<H>,
) -> Result {
    check(handle, "machine")?;
    handle.write(std::ptr::null_mut());
    answer(handle, "machine", || {
        let options = exactly(options, size, 1, "options")?[0].read()?;
        Ok(Box::into_raw(Box::new(open(
            path(file, "file")?,
            &options,
        )?)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outcome::{guarded, Outcome};

    #[test]
    fn a_panic_stops_the_axes_and_does_not_reach_the_caller() {
        let mut options = syncaxis::Options::default();
        options.virtual_time = true;
        let mut machine = syncaxis::Machine::open("../../examples/machine.toml", &options).unwrap();
        machine.enable(&[]).unwrap();
        machine.start_move_to(&[("y", 200.0)]).unwrap();
        let shared = Shared::new(machine.remote(), machine);
        let busy = guarded(|| shared.with(|_| shared.with(|_| Ok(()))));
        assert_eq!(busy, Outcome::InputError);
        assert_eq!(guarded(|| panic!()), Outcome::InternalError);
        assert_eq!(
            guarded(|| shared.with(|_| panic!())),
            Outcome::InternalError
        );
        assert_eq!(guarded(|| shared.with(|_| Ok(()))), Outcome::InternalError);
        let stopped = shared.into_core().wait(&[]).unwrap_err();
        assert_eq!(stopped.kind(), syncaxis::ErrorKind::Stopped);
    }
}
