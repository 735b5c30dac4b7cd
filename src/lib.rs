//! A real-time CANopen master for interpolated motion.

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

pub use base::{Error, ErrorKind, Result};
pub use machine::{
    AxisState, AxisStatus, BusSummary, Event, EventKind, Machine, Options, Remote, Stream, Summary,
};

/// The inside of the crate, for its own binary, tests and benchmarks. Any release may change it.
#[doc(hidden)]
pub mod internal {
    macro_rules! expose {
        ($($layer:ident),*) => {$(
            pub mod $layer {
                #[allow(unused_imports)]
                pub use crate::$layer::*;
            }
        )*};
    }
    expose!(
        base,
        text,
        can,
        motion,
        canopen,
        ds402,
        drive,
        master,
        stepper,
        stepper_sim,
        rt,
        sim,
        commission
    );
    expose!(machine, program);
    #[cfg(feature = "cli")]
    expose!(qualify, report);
}
