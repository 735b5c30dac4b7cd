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

// The simulator's probes and other parts serve only the tests.
#![cfg_attr(not(feature = "internal"), allow(dead_code, unused_imports))]

mod api;
mod base;
mod can;
mod canopen;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod commission;
mod config;
#[cfg(feature = "cli")]
mod confirm;
mod drive;
mod ds402;
mod gcode;
mod master;
mod motion;
mod program;
#[cfg(feature = "cli")]
mod qualify;
#[cfg(feature = "cli")]
mod report;
mod rt;
mod runtime;
mod sim;
mod stepper;
mod text;
#[cfg(feature = "cli")]
mod tune;

pub use api::{
    AxisState, AxisStatus, BusSummary, Contour, Event, EventKind, Gear, Machine, Move, Options,
    Progress, Remote, Stream, Summary, TorqueStream,
};
pub use api::{Condition, Cyclic, Demand, Feedback, Signal};
pub use base::{Cause, Error, ErrorKind, Result};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run_command_line;
pub use gcode::Pause;
pub use motion::contour::Rotation;

/// The inside of the crate, for its own tests and benchmarks. Any release may change it.
#[cfg(feature = "internal")]
#[doc(hidden)]
pub mod internal {
    macro_rules! expose {
        ($($layer:ident)*) => {$(
            pub mod $layer {
                pub use crate::$layer::*;
            }
        )*};
    }
    expose!(base text can motion canopen ds402 drive master stepper rt sim gcode program);
    #[cfg(feature = "cli")]
    expose!(commission qualify report tune);

    /// A machine from its file to its handle.
    pub mod machine {
        pub use crate::api::*;
        pub use crate::base::lock;
        pub use crate::config::*;
        pub use crate::runtime::*;
    }
}

#[cfg(doctest)]
#[doc = include_str!("../docs/reference/library.md")]
struct LibraryPage;
