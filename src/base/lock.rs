use std::sync::{Mutex, MutexGuard, PoisonError};

/// Ignores poisoning: a panic elsewhere must not keep the axes from being stopped.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
