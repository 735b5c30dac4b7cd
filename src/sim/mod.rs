//! A bit-timed bus and simulated drives.
//!
//! Written from CiA 301 and the drives' manuals, with nothing taken from the master: a mistake
//! that both shared would cancel out. After construction nothing on the bus allocates, frees or locks.

mod abort;
mod bus;
mod cia402;
mod drive_habits;
mod drivetrain;
mod encoder;
mod interpolator;
mod io;
mod mechanics;
mod node;
mod opendrive;
mod outbox;
mod plant;
mod quirks;
mod readings;
mod sensors;
mod server;
mod slave;
pub mod stepper;

pub use abort::{Abort, Address};
pub use bus::{AdapterHabits, Fate, Sender, SimBus, WireFrame, frame_bits};
pub use cia402::{AxisSetup, RecordEntry, StandardAxis, StandardDrive};
pub use drive_habits::DriveHabits;
pub use encoder::{Encoder, EncoderSetup};
pub use io::{Feed, IoModule, Terminal, Wire};
pub use node::{Node, NodeStatus};
pub use opendrive::{Keypad, OpenDrive};
pub use plant::Plant;
pub use quirks::{HomingEnd, Quirks, ReferenceActs, ShortValues};
pub use readings::Readings;
pub use server::Server;
pub use slave::{Access, Application, Dictionary, Entry, NmtState, Slave, SlaveEvent};
