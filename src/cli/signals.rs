//! Turns the signals that ask a process to end into calls on an ordinary thread.

use crate::base::{Error, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

/// From now on SIGINT, SIGTERM and SIGHUP no longer end the process. Each calls `on_signal` with
/// the number of them so far.
pub fn watch(mut on_signal: impl FnMut(u32) + Send + 'static) -> Result<()> {
    watch_numbered(move |count, _| on_signal(count))
}

/// As [`watch`], with the signal's own number too.
pub fn watch_numbered(mut on_signal: impl FnMut(u32, i32) + Send + 'static) -> Result<()> {
    let failed = |error| Error::machine(format_args!("cannot watch for signals: {error}"));
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP]).map_err(failed)?;
    std::thread::Builder::new()
        .name("syncaxis-signal".to_owned())
        .spawn(move || {
            for (count, signal) in (1..).zip(signals.forever()) {
                on_signal(count, signal);
            }
        })
        .map(drop)
        .map_err(failed)
}
