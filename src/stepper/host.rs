//! The seam between the steppers and the PC: its clock, its threads and its ports.

use std::io;
use std::task::Waker;
use std::time::Duration;

use super::options::{Framing, Level};
use crate::base::Time;

/// All that the steppers ask of the PC. Tests give them one that lives in virtual time.
pub trait Host: Send + Sync {
    fn now(&self) -> Time;
    fn sleep(&self, span: Duration);
    /// Sleeps for `span`, or until the calling thread's waker is used. It may return early.
    fn park(&self, span: Duration);
    /// What ends the next [`park`](Self::park) of the calling thread.
    fn waker(&self) -> Waker;
    /// Does `work` on a thread of its own.
    ///
    /// # Errors
    /// If the system has no thread to give.
    fn spawn(&self, work: Box<dyn FnOnce() + Send>) -> io::Result<()>;
    /// Opens a serial device if there is `framing`, and else a TCP connection.
    ///
    /// # Errors
    /// If the port is missing, taken, or not reached within `timeout`.
    fn open(
        &self,
        name: &str,
        framing: Option<Framing>,
        timeout: Duration,
    ) -> io::Result<Box<dyn Port>>;
}

/// An open serial device or socket. Each method fails if the port is gone.
pub trait Port: Send {
    /// Whether bytes take time on it, as they do not on a pseudo-terminal.
    fn is_wire(&self) -> bool;
    /// Queues the bytes, and does not wait for them to leave.
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()>;
    /// Waits until the last queued bit has left.
    fn finish_sending(&mut self) -> io::Result<()>;
    fn set_rts(&mut self, level: Level) -> io::Result<()>;
    /// The next byte, or nothing if `patience` passes without one.
    fn read_byte(&mut self, patience: Duration) -> io::Result<Option<u8>>;
}
