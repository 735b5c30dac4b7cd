//! The library's `Remote`.

use std::collections::VecDeque;
use std::ffi::{c_char, CString};
use std::sync::{Mutex, PoisonError};

use crate::outcome::{guarded, Outcome, Result};
use crate::pointers::{answer, check_room, fill, one, text};
use crate::records::{AxisStatus, Event};

/// Watches and stops a machine from any ordinary thread, also while a call blocks. It belongs to its
/// machine, and ends with it.
pub struct Remote {
    pub(crate) core: syncaxis::Remote,
    names: [NameList; 3],
    events: Mutex<VecDeque<syncaxis::Event>>,
}

struct NameList {
    _texts: Vec<CString>,
    pointers: Vec<*const c_char>,
}

impl NameList {
    fn new(names: Vec<&str>) -> Self {
        let text = |name| CString::new(name).unwrap_or_default();
        let texts: Vec<CString> = names.into_iter().map(text).collect();
        Self {
            pointers: texts.iter().map(|text| text.as_ptr()).collect(),
            _texts: texts,
        }
    }
}

impl Remote {
    pub(crate) fn new(core: syncaxis::Remote) -> Self {
        Self {
            names: [core.axis_names(), core.input_names(), core.output_names()].map(NameList::new),
            core,
            events: Mutex::default(),
        }
    }
}

/// In the order of the machine file. They end with the machine.
#[repr(C)]
pub struct Names {
    pub axes: *const *const c_char,
    pub axis_count: usize,
    pub inputs: *const *const c_char,
    pub input_count: usize,
    pub outputs: *const *const c_char,
    pub output_count: usize,
}

unsafe fn with(remote: *const Remote, call: impl FnOnce(&Remote) -> Result) -> Outcome {
    guarded(|| call(one(remote, "remote")?))
}

unsafe fn tell(remote: *const Remote, call: fn(&syncaxis::Remote)) -> Outcome {
    with(remote, |remote| {
        call(&remote.core);
        Ok(())
    })
}

/// Ramps every axis to rest, and keeps the power on. Motion is refused until a reset.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_stop(remote: *const Remote) -> Outcome {
    tell(remote, syncaxis::Remote::stop)
}

/// The same, but each drive brakes on its own ramp, and is disabled.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_quick_stop(remote: *const Remote) -> Outcome {
    tell(remote, syncaxis::Remote::quick_stop)
}

/// Brings all motion to rest on its line or its path, and holds it.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_pause(remote: *const Remote) -> Outcome {
    tell(remote, syncaxis::Remote::pause)
}

/// Ends a pause, and the wait at an M0 or M6.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_resume(remote: *const Remote) -> Outcome {
    tell(remote, syncaxis::Remote::resume)
}

/// Scales the speed of all motion by 0 to 1.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_set_feed(remote: *const Remote, feed: f64) -> Outcome {
    with(remote, |remote| Ok(remote.core.set_feed(feed)?))
}

/// An axis as it was last seen.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_axis(
    remote: *const Remote,
    name: *const c_char,
    status: *mut AxisStatus,
    size: usize,
) -> Outcome {
    with(remote, |remote| {
        let seen = remote.core.axis(text(name, "name")?)?;
        fill(status, size, [seen.into()].into_iter(), "status")
    })
}

/// An input as it was last seen, in its unit. A digital one is 0 or 1.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_input(
    remote: *const Remote,
    name: *const c_char,
    value: *mut f64,
) -> Outcome {
    with(remote, |remote| {
        answer(value, "value", || {
            Ok(remote.core.input(text(name, "name")?)?)
        })
    })
}

/// Takes the oldest event that has not been taken.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_next_event(
    remote: *const Remote,
    event: *mut Event,
    size: usize,
) -> Outcome {
    with(remote, |remote| {
        check_room(event, size, 1, "event")?;
        let mut events = (remote.events.lock()).unwrap_or_else(PoisonError::into_inner);
        if events.is_empty() {
            *events = remote.core.take_events().into();
        }
        event.write(events.pop_front().into());
        Ok(())
    })
}

/// The names of the axes, the inputs and the outputs.
#[no_mangle]
pub unsafe extern "C" fn syncaxis_remote_names(
    remote: *const Remote,
    names: *mut Names,
    size: usize,
) -> Outcome {
    with(remote, |remote| {
        let [axes, inputs, outputs] = remote.names.each_ref().map(|list| &list.pointers);
        let own = Names {
            axes: axes.as_ptr(),
            axis_count: axes.len(),
            inputs: inputs.as_ptr(),
            input_count: inputs.len(),
            outputs: outputs.as_ptr(),
            output_count: outputs.len(),
        };
        fill(names, size, [own].into_iter(), "names")
    })
}
