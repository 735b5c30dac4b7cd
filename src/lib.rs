//! A real-time CANopen master for interpolated motion.
//!
//! A [`Machine`] is opened from a machine file. It runs a real-time loop that sends SYNC and
//! streams references to the drives, and its calls block until their work is done.
//!
//! ```
//! use syncaxis::{Machine, Options};
//!
//! let file = r#"
//!     [[bus]]
//!     interface = "sim"
//!
//!     [[axis]]
//!     name = "x"
//!     node = 1
//!     max_velocity = 20.0
//!     max_acceleration = 200.0
//!     max_jerk = 4000.0
//! "#;
//! let mut machine = Machine::from_toml(file, &Options::default())?;
//! machine.enable(&[])?;
//! machine.move_to(&[("x", 2.5)])?;
//! assert!((machine.axis("x")?.position - 2.5).abs() < 0.001);
//! machine.close()?;
//! # Ok::<(), syncaxis::Error>(())
//! ```
//!
//! This software moves metal, and is no substitute for an emergency-stop circuit.

mod base;
mod can;
mod canopen;
mod commission;
mod drive;
mod ds402;
mod machine;
mod master;
mod motion;
mod program;
#[cfg(feature = "cli")]
mod qualify;
#[cfg(feature = "cli")]
mod report;
mod rt;
mod sim;
mod stepper;
mod stepper_sim;
mod text;
#[cfg(feature = "cli")]
mod tune;

pub use base::{Error, ErrorKind, Result};
pub use machine::{
    AxisState, AxisStatus, BusSummary, Event, EventKind, Machine, Options, Remote, Stream, Summary,
};

/// The inside of the crate, for its own binary, tests and benchmarks. Any release may change it.
#[doc(hidden)]
pub mod internal {
    macro_rules! expose {
        ($($layer:ident)*) => {$(
            pub mod $layer {
                pub use crate::$layer::*;
            }
        )*};
    }
    expose!(base text can motion canopen ds402 drive master stepper stepper_sim);
    expose!(rt sim commission machine program);
    #[cfg(feature = "cli")]
    expose!(qualify report tune);
}

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
