//! The library's `Cyclic`.

use std::ffi::c_char;

use syncaxis::Cyclic as Core;

use crate::outcome::{guarded, Outcome, Result};
use crate::pointers::{answer, exactly, fill, one};
use crate::records::{AxisStatus, Options};
use crate::remote::Remote;
use crate::shared::{self, Shared};

/// A machine that your own real-time loop turns. Only opening and closing it block or allocate.
/// Each array has an item for every axis, input or output, in the order of the machine file.
pub struct Cyclic(Shared<Core>);

#[repr(C)]
pub enum Condition {
    /// The drives are being configured: at first, and during a reset.
    Starting,
    /// The axes and the outputs do as they are told.
    Ready,
    /// A fault or a stop stands until a reset. The axes brake, and the outputs are safe.
    Faulted,
}

/// What is wanted of an axis. It stands until it is changed.
#[repr(C)]
pub struct Demand {
    /// It counts only while the axis `follows`. Until then, keep it at the axis's position.
    pub position: f64,
    /// An axis that has lost its power stays off until this has been false.
    pub enable: bool,
    /// Hold it until the axis is `homed` and enabled again. False breaks the search off.
    pub home: bool,
}

/// An axis after a cycle.
#[repr(C)]
pub struct Feedback {
    /// The position of a rotary axis counts on, round after round.
    pub status: AxisStatus,
    /// Whether it goes by the position of its demand.
    pub follows: bool,
    /// Whether it has run into a limit switch, and may only move off.
    pub on_negative_limit: bool,
    pub on_positive_limit: bool,
}

/// An input or an output.
#[repr(C)]
pub struct Signal {
    /// In its unit. An input is NaN while its device is offline.
    pub value: f64,
    /// Whether it is 0 or 1. Setting this has no effect.
    pub is_digital: bool,
}

fn signals(own: &[syncaxis::Signal]) -> impl ExactSizeIterator<Item = Signal> + '_ {
    own.iter().map(|signal| Signal {
        value: signal.value,
        is_digital: signal.is_digital(),
    })
}

unsafe fn with(machine: *mut Cyclic, call: impl FnOnce(&mut Core) -> Result) -> Outcome {
    guarded(|| one(machine, "machine")?.0.with(call))
}

/// Reads a machine file and opens its buses. The first cycles configure the drives.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_open(
    file: *const c_char,
    options: *const Options,
    size: usize,
    machine: *mut *mut Cyclic,
) -> Outcome {
    guarded(|| {
        shared::open((file, options, size), machine, |file, options| {
            Core::open(file, options).map(|core| Cyclic(Shared::new(core.remote(), core)))
        })
    })
}

/// As `syncaxis_close`. It turns the last cycles itself, so call it right after your last one.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_close(machine: *mut Cyclic) -> Outcome {
    guarded(|| {
        one(machine, "machine")?.0.check_free()?;
        Ok(Box::from_raw(machine).0.into_core().close().map(drop)?)
    })
}

/// The handle for ordinary threads, with the names and the events. Its feed and its pause do not
/// reach your references.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_remote(
    machine: *mut Cyclic,
    remote: *mut *const Remote,
) -> Outcome {
    guarded(|| answer(remote, "remote", || Ok(&one(machine, "machine")?.0.remote)))
}

/// The time that has to pass from one cycle to the next.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_period(
    machine: *mut Cyclic,
    seconds: *mut f64,
) -> Outcome {
    with(machine, |core| {
        answer(seconds, "seconds", || Ok(core.period().as_secs_f64()))
    })
}

/// Gives the next cycle what it asks of each axis.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_set_demands(
    machine: *mut Cyclic,
    demands: *const Demand,
    size: usize,
) -> Outcome {
    with(machine, |core| {
        let given = exactly(demands, size, core.demands().len(), "demands")?;
        for (own, given) in core.demands().iter_mut().zip(given) {
            (own.position, own.enable, own.home) = (given.position, given.enable, given.home);
        }
        Ok(())
    })
}

/// Gives the next cycle the value of each output.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_set_outputs(
    machine: *mut Cyclic,
    outputs: *const Signal,
    size: usize,
) -> Outcome {
    with(machine, |core| {
        let given = exactly(outputs, size, core.outputs().len(), "outputs")?;
        for (own, given) in core.outputs().iter_mut().zip(given) {
            own.value = given.value;
        }
        Ok(())
    })
}

/// Sends SYNC, reads the drives' answers to the one before, and sends the references.
/// A fault of the machine is no failure of the call: it shows in `condition`, and is an event.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_cycle(
    machine: *mut Cyclic,
    condition: *mut Condition,
) -> Outcome {
    with(machine, |core| {
        answer(condition, "condition", || {
            Ok(match core.cycle() {
                syncaxis::Condition::Starting => Condition::Starting,
                syncaxis::Condition::Ready => Condition::Ready,
                _ => Condition::Faulted,
            })
        })
    })
}

/// Each axis after the last cycle.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_feedback(
    machine: *mut Cyclic,
    feedback: *mut Feedback,
    size: usize,
) -> Outcome {
    with(machine, |core| {
        let own = core.feedback().iter().map(|axis| Feedback {
            status: axis.status.into(),
            follows: axis.follows,
            on_negative_limit: axis.on_negative_limit,
            on_positive_limit: axis.on_positive_limit,
        });
        fill(feedback, size, own, "feedback")
    })
}

/// Each input after the last cycle.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_inputs(
    machine: *mut Cyclic,
    inputs: *mut Signal,
    size: usize,
) -> Outcome {
    with(machine, |core| {
        fill(inputs, size, signals(core.inputs()), "inputs")
    })
}

/// Each output as it has been set. At first, and under a fault or a stop, that is its safe value.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_outputs(
    machine: *mut Cyclic,
    outputs: *mut Signal,
    size: usize,
) -> Outcome {
    with(machine, |core| {
        fill(outputs, size, signals(core.outputs()), "outputs")
    })
}

/// Has each drive brake on its own ramp, and switch off. The machine is then faulted.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_quick_stop(machine: *mut Cyclic) -> Outcome {
    with(machine, |core| {
        core.quick_stop();
        Ok(())
    })
}

/// Begins to lift a fault or a stop. Without one it does nothing.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_cyclic_reset(machine: *mut Cyclic) -> Outcome {
    with(machine, |core| {
        core.reset();
        Ok(())
    })
}
