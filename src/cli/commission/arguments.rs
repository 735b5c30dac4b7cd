//! Arguments that several commands take.

use std::time::Duration;

use crate::base::{Cause, Error, Result};
use crate::canopen::NodeId;
use crate::canopen::eds::integer;
use crate::commission::Link;

use crate::cli::output::Output;

pub fn node_id(word: &str) -> Result<NodeId, &'static str> {
    let id = integer(word).and_then(|id| u8::try_from(id).ok());
    id.and_then(NodeId::new).ok_or("a node id is 1 to 127")
}

#[derive(clap::Args)]
pub struct Connection {
    /// The CAN interface, or `sim` for two simulated drives
    #[arg(long, value_name = "IF")]
    interface: String,
    /// How long a node may take to answer
    #[arg(long, value_name = "MS", default_value_t = 500, value_parser = 1..=600_000)]
    timeout_ms: i64,
}

/// What a command would do to a machine that is running.
#[derive(Clone, Copy)]
pub enum Intent {
    Read,
    Disturb { force: bool },
}

impl Connection {
    /// Opens the bus and listens for another master before anything is sent.
    pub fn open(&self, intent: Intent, output: &Output) -> Result<Link> {
        let mut link = Link::open(&self.interface)?;
        link.timeout = Duration::from_millis(self.timeout_ms.unsigned_abs());
        if link.listen()? {
            let running = format!("another master's SYNC is running on {}", self.interface);
            if let Intent::Disturb { force: false } = intent {
                return Err(Error::new(
                    Cause::SecondMaster,
                    format_args!(
                        "{running}, and this command could move or fault its axes; nothing was sent. \
                     Stop that master, or add --force"
                    ),
                ));
            }
            output.note(format_args!(
                "warning: {running}; each request waits for a SYNC"
            ));
        }
        Ok(link)
    }
}
