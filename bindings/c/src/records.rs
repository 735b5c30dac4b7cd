//! The structs that C fills in and reads.

use std::ffi::c_char;

use crate::outcome::{Result, Text};
use crate::pointers::{path, text};

/// How to open a machine. Start from all zeros.
#[repr(C)]
pub struct Options {
    /// Runs simulated drives as fast as they go. Time then passes only inside calls.
    pub virtual_time: bool,
    /// Goes on with a real bus although the loop lacks priority, pinning or locked memory.
    pub without_realtime: bool,
    /// G-code goes on at M0 and M6 without waiting.
    pub no_pauses: bool,
    /// Null, or names with spaces between them that replace the interfaces of the file.
    pub interfaces: *const c_char,
    /// Null, or a file for every frame, in the format of `candump -L`.
    pub log: *const c_char,
    /// Null, or a CSV file for the references and feedback of every cycle.
    pub record: *const c_char,
}

impl Options {
    pub unsafe fn read(&self) -> Result<syncaxis::Options> {
        let mut options = syncaxis::Options::default();
        options.virtual_time = self.virtual_time;
        options.without_realtime = self.without_realtime;
        options.no_pauses = self.no_pauses;
        if !self.interfaces.is_null() {
            let names = text(self.interfaces, "interfaces")?.split_whitespace();
            options.interfaces = names.map(str::to_owned).collect();
        }
        // Only a null pointer fails.
        options.log = path(self.log, "log").ok().map(Into::into);
        options.record = path(self.record, "record").ok().map(Into::into);
        Ok(options)
    }
}

/// A number for an axis or an output.
#[repr(C)]
pub struct Value {
    pub name: *const c_char,
    pub value: f64,
}

#[repr(C)]
pub enum AxisState {
    /// Its drive is being configured, or cannot be reached.
    Offline,
    Disabled,
    Alarm,
    Enabling,
    /// It holds its position.
    Enabled,
    /// It is moving, or settling after a move.
    Moving,
    Homing,
    QuickStopping,
    /// It is an encoder, and gives its position.
    Measuring,
}

/// An axis as last seen.
#[repr(C)]
pub struct AxisStatus {
    pub state: AxisState,
    /// Whether it has been homed, and has not lost its count since.
    pub homed: bool,
    /// As the drive measures it.
    pub position: f64,
    /// Of the reference.
    pub velocity: f64,
    /// The reference less the position, at the same instant.
    pub following_error: f64,
}

impl From<syncaxis::AxisStatus> for AxisStatus {
    fn from(status: syncaxis::AxisStatus) -> Self {
        Self {
            state: match status.state {
                syncaxis::AxisState::Disabled => AxisState::Disabled,
                syncaxis::AxisState::Alarm => AxisState::Alarm,
                syncaxis::AxisState::Enabling => AxisState::Enabling,
                syncaxis::AxisState::Enabled => AxisState::Enabled,
                syncaxis::AxisState::Moving => AxisState::Moving,
                syncaxis::AxisState::Homing => AxisState::Homing,
                syncaxis::AxisState::QuickStopping => AxisState::QuickStopping,
                syncaxis::AxisState::Measuring => AxisState::Measuring,
                _ => AxisState::Offline,
            },
            homed: status.homed,
            position: status.position,
            velocity: status.velocity,
            following_error: status.following_error,
        }
    }
}

#[repr(C)]
pub enum EventKind {
    /// There is no event.
    None,
    /// Every axis is being stopped, and motion needs a reset.
    Fault,
    /// Something to know or to check, which stops nothing.
    Warning,
    /// Anything else, such as an axis that has been homed.
    News,
}

/// Something that has happened to an axis or a bus.
#[repr(C)]
pub struct Event {
    pub kind: EventKind,
    /// Since the start.
    pub time: f64,
    /// The cause of a fault, as from `syncaxis_error_code`. Otherwise it is empty.
    pub code: [c_char; 32],
    /// It is cut if it is longer.
    pub message: [c_char; 1024],
}

impl From<Option<syncaxis::Event>> for Event {
    fn from(event: Option<syncaxis::Event>) -> Self {
        let event = event.as_ref();
        let cause = event.and_then(|event| event.cause);
        Self {
            kind: match event.map(|event| event.kind) {
                None => EventKind::None,
                Some(syncaxis::EventKind::Fault) => EventKind::Fault,
                Some(syncaxis::EventKind::Warning) => EventKind::Warning,
                Some(_) => EventKind::News,
            },
            time: event.map_or(0.0, |event| event.time.as_secs_f64()),
            code: Text::of(cause.map_or("", syncaxis::Cause::code)),
            message: Text::of(event.map_or("", |event| &event.message)),
        }
    }
}
