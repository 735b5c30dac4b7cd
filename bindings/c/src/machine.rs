//! The library's `Machine`.

use std::ffi::c_char;
use std::time::Duration;

use syncaxis::{Machine as Core, Move};

use crate::outcome::{guarded, Failure, Outcome, Result};
use crate::pointers::{answer, one, path, some, text};
use crate::records::{Options, Value};
use crate::remote::Remote;
use crate::shared::{self, Shared};

/// A machine with a real-time thread of its own. Its calls block until their work is done, unless
/// their name says `start`. `axes` are names with spaces between them, and "" means all.
pub struct Machine(Shared<Core>);

unsafe fn with(machine: *mut Machine, call: impl FnOnce(&mut Core) -> Result) -> Outcome {
    guarded(|| one(machine, "machine")?.0.with(call))
}

unsafe fn on_axes(
    machine: *mut Machine,
    axes: *const c_char,
    call: fn(&mut Core, &[&str]) -> syncaxis::Result<()>,
) -> Outcome {
    with(machine, |core| {
        let names = Vec::from_iter(text(axes, "axes")?.split_whitespace());
        Ok(call(core, &names)?)
    })
}

unsafe fn named<'a>(values: *const Value, size: usize) -> Result<Vec<(&'a str, f64)>> {
    let values = some(values, size, "values")?.iter();
    values
        .map(|it| Ok((text(it.name, "name")?, it.value)))
        .collect()
}

fn at_most(motion: Move<'_>, speed: f64) -> Move<'_> {
    match speed == f64::INFINITY {
        true => motion,
        false => motion.speed(speed),
    }
}

fn span(seconds: f64) -> Result<Duration> {
    match Duration::try_from_secs_f64(seconds) {
        Ok(span) => Ok(span),
        Err(_) if seconds > 0.0 => Ok(Duration::MAX),
        Err(_) => Err(Failure::Argument("seconds", "has to be 0 or more")),
    }
}

/// Reads a machine file, starts the loop and configures every drive. All axes are disabled.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_open(
    file: *const c_char,
    options: *const Options,
    size: usize,
    machine: *mut *mut Machine,
) -> Outcome {
    guarded(|| {
        shared::open((file, options, size), machine, |file, options| {
            Core::open(file, options).map(|core| Machine(Shared::new(core.remote(), core)))
        })
    })
}

/// Ramps every axis to rest, disables, and frees the machine. It fails if a fault stands, and frees
/// it all the same. Only a machine that another thread's call has stays open.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_close(machine: *mut Machine) -> Outcome {
    guarded(|| {
        one(machine, "machine")?.0.check_free()?;
        Ok(Box::from_raw(machine).0.into_core().close().map(drop)?)
    })
}

/// The handle for seeing the machine, and for other threads.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote(
    machine: *mut Machine,
    remote: *mut *const Remote,
) -> Outcome {
    guarded(|| answer(remote, "remote", || Ok(&one(machine, "machine")?.0.remote)))
}

/// Switches the power on. The axes stay where they are.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_enable(machine: *mut Machine, axes: *const c_char) -> Outcome {
    on_axes(machine, axes, Core::enable)
}

/// Ramps to rest, confirms standstill, and switches the power off.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_disable(machine: *mut Machine, axes: *const c_char) -> Outcome {
    on_axes(machine, axes, Core::disable)
}

/// Finds the zero of each axis, all at once.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_home(machine: *mut Machine, axes: *const c_char) -> Outcome {
    on_axes(machine, axes, Core::home)
}

/// Waits until the axes have finished what was started. It waits for no jog.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_wait(machine: *mut Machine, axes: *const c_char) -> Outcome {
    on_axes(machine, axes, Core::wait)
}

/// Ramps to rest within the limits, and confirms standstill.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_stop(machine: *mut Machine, axes: *const c_char) -> Outcome {
    on_axes(machine, axes, Core::stop)
}

/// Moves to positions along a straight line, and waits until the axes have settled there.
/// `speed` is the most that it may go along the line: INFINITY leaves it to the limits.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_move_to(
    machine: *mut Machine,
    values: *const Value,
    size: usize,
    speed: f64,
) -> Outcome {
    with(machine, |core| {
        Ok(core.perform(&at_most(Move::to(&named(values, size)?), speed))?)
    })
}

/// The same, by distances.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_move_by(
    machine: *mut Machine,
    values: *const Value,
    size: usize,
    speed: f64,
) -> Outcome {
    with(machine, |core| {
        Ok(core.perform(&at_most(Move::by(&named(values, size)?), speed))?)
    })
}

/// Begins what `syncaxis_move_to` does. A later call gives the axes a new target.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_start_move_to(
    machine: *mut Machine,
    values: *const Value,
    size: usize,
    speed: f64,
) -> Outcome {
    with(machine, |core| {
        Ok(core.start_move(&at_most(Move::to(&named(values, size)?), speed))?)
    })
}

/// Runs an axis at a velocity until its next command. It returns at once.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_jog(
    machine: *mut Machine,
    axis: *const c_char,
    velocity: f64,
) -> Outcome {
    with(machine, |core| Ok(core.jog(text(axis, "axis")?, velocity)?))
}

/// Follows the path of a CSV file to its end.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_follow(machine: *mut Machine, file: *const c_char) -> Outcome {
    with(machine, |core| Ok(core.follow(path(file, "file")?)?))
}

/// Runs a G-code file to its end.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_gcode(machine: *mut Machine, file: *const c_char) -> Outcome {
    with(machine, |core| Ok(core.gcode(path(file, "file")?)?))
}

/// Sets outputs, all in one cycle.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_set_outputs(
    machine: *mut Machine,
    values: *const Value,
    size: usize,
) -> Outcome {
    with(machine, |core| Ok(core.set_outputs(&named(values, size)?)?))
}

/// Lets the machine's time pass. A fault or a stop ends it early.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_sleep(machine: *mut Machine, seconds: f64) -> Outcome {
    with(machine, |core| Ok(core.sleep(span(seconds)?)?))
}

/// Lifts a fault or a stop: waits for lost drives to return, and resets their alarms.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_reset(machine: *mut Machine) -> Outcome {
    with(machine, |core| Ok(core.reset()?))
}
