//! The command under test.

use std::path::PathBuf;

/// Only a release build keeps time in the guest, so there `SYNCAXIS` names one.
pub fn binary() -> PathBuf {
    let named = std::env::var_os("SYNCAXIS").map(|path| std::path::absolute(path).unwrap());
    named.unwrap_or(env!("CARGO_BIN_EXE_syncaxis").into())
}
