//! Events as users get them.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use super::bus_words;
use super::words::notice_words;
use crate::base::Cause;
use crate::canopen::NodeId;
use crate::config::Description;
use crate::master::{self, Fault, News, Source};

/// Events that wait to be taken. Past this only faults are kept.
const BACKLOG: usize = 10_000;
const EMERGENCIES_KEPT: usize = 64;

/// Something that happened to an axis or a bus.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// The machine's time, which starts when it is opened.
    pub time: Duration,
    /// What sort of thing it was.
    pub kind: EventKind,
    /// The axis, unless the event is about a bus, a device or the PC.
    pub axis: Option<String>,
    /// The CANopen node, which may be one that the machine file does not name.
    pub node: Option<u8>,
    /// Of a capture or a zero mark, in the axis's unit.
    pub position: Option<f64>,
    /// Of a fault, or of a warning that has one.
    pub cause: Option<Cause>,
    /// All of it in words.
    pub message: String,
}

/// The sorts of [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// Every axis is being stopped, and motion needs a reset. Never dropped.
    Fault,
    /// Something to know or to check, which stops nothing.
    Warning,
    /// A drive is configured and sends feedback, or a lost bus is back.
    Online,
    /// The axis follows its reference.
    Enabled,
    /// The axis has been switched off.
    Disabled,
    /// The axis has found its zero.
    Homed,
    /// A node has sent an emergency message, or the all-clear.
    Emergency,
    /// The capture input had an edge.
    Capture,
    /// The zero switch had an edge.
    ZeroMark,
    /// A stream's source fell behind, and the axis is ramping to rest.
    StreamRanDry,
    /// A G-code program has come to an M0 or an M6, and waits.
    Paused,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = match self.kind {
            EventKind::Fault => "FAULT ",
            EventKind::Warning => "warning: ",
            _ => "",
        };
        write!(
            f,
            "{:9.3} s  {label}{}",
            self.time.as_secs_f64(),
            self.message
        )
    }
}

impl Event {
    /// The keys are part of the command's output.
    #[doc(hidden)]
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "event": self.kind,
            "time": self.time.as_secs_f64(),
            "axis": self.axis,
            "position": self.position,
            "message": self.message,
            "node": self.node,
            "code": self.cause.map(Cause::code),
        })
    }
}

impl Description {
    pub(super) fn time_of(&self, cycle: u64) -> Duration {
        Duration::from_nanos(cycle.saturating_mul(self.plan.period.as_nanos() as u64))
    }

    pub(super) fn event(
        &self,
        master::Event {
            cycle,
            source,
            kind,
        }: master::Event,
    ) -> Event {
        use master::EventKind as Raw;
        let servo = match source {
            Source::Axis(servo) => Some(servo),
            Source::Bus(_) | Source::Device(_) => None,
        };
        let axis = match source {
            Source::Device(device) => {
                (self.io.devices[device].encoder).map(|it| self.axis_of_encoder(it))
            }
            _ => servo.map(|servo| self.axis_of_servo(servo)),
        };
        let position = match kind {
            Raw::Capture(counts) | Raw::ZeroMark(counts) => {
                axis.map(|axis| axis.shown_briefly(counts))
            }
            _ => None,
        };
        let place = self.place(source);
        let say = |words: &str| match axis.zip(position) {
            Some((axis, position)) => format!("{place}: {words} at {position} {}", axis.unit),
            None => format!("{place}: {words}"),
        };
        let mut typed = None;
        let mut node = match source {
            Source::Device(device) => Some(self.io.devices[device].node),
            _ => servo.map(|servo| self.servos[servo].node),
        };
        let (kind, message) = match kind {
            Raw::Fault(cause) => {
                let error = self.fault_error(Fault { source, cause });
                typed = Some(error.cause());
                (EventKind::Fault, error.to_string())
            }
            Raw::Stalls { count, longest } => {
                typed = Some(Cause::Stalled { gap: longest });
                let length = format!("{:.1} ms", longest.as_secs_f64() * 1e3);
                let stalls = match count {
                    1 => format!("for {length}"),
                    _ => format!("{count} times, for up to {length},"),
                };
                let mend = "run `syncaxis doctor` and `syncaxis jitter`";
                (
                    EventKind::Warning,
                    format!("this PC stalled {stalls} while axes were moving; {mend}"),
                )
            }
            Raw::Notice(notice) => (EventKind::Warning, say(notice_words(notice))),
            Raw::Neighbour(news) => {
                let words;
                (node, words) = bus_words::neighbour(news);
                match news {
                    News::Emergency(..) => (EventKind::Emergency, say(&words)),
                    _ => (EventKind::Warning, say(&words)),
                }
            }
            Raw::LateEcho(cycles) => (EventKind::Warning, say(&bus_words::late_echo(cycles))),
            Raw::Online => (EventKind::Online, say("online")),
            Raw::Enabled => (EventKind::Enabled, say("enabled")),
            Raw::Disabled => (EventKind::Disabled, say("disabled")),
            Raw::Homed => (EventKind::Homed, say("homed")),
            Raw::Emergency(emergency) => {
                let words = servo.map(|servo| self.servos[servo].dialect().explain(emergency));
                (
                    EventKind::Emergency,
                    say(&words.unwrap_or_else(|| emergency.to_string())),
                )
            }
            Raw::Capture(_) => (EventKind::Capture, say("capture")),
            Raw::ZeroMark(_) => (EventKind::ZeroMark, say("zero mark")),
            Raw::StreamRanDry => (
                EventKind::StreamRanDry,
                say("the stream ran dry; ramping to rest"),
            ),
        };
        Event {
            time: self.time_of(cycle),
            kind,
            axis: axis.map(|axis| axis.name.clone()),
            node: node.map(NodeId::get),
            position,
            cause: typed,
            message,
        }
    }
}

/// Events on their way to the user, and what is remembered of them.
#[derive(Default)]
pub(super) struct Backlog {
    waiting: VecDeque<Event>,
    pub emergencies: VecDeque<Event>,
    pub dropped: u64,
}

impl Backlog {
    pub fn push(&mut self, event: Event) {
        let same_axis = |other: &Event| other.axis == event.axis;
        if event.kind == EventKind::Emergency {
            if self.emergencies.iter().filter(|old| same_axis(old)).count() == EMERGENCIES_KEPT {
                let oldest = self.emergencies.iter().position(same_axis);
                self.emergencies.remove(oldest.unwrap_or_default());
            }
            self.emergencies.push_back(event.clone());
        }
        if self.waiting.len() < BACKLOG || event.kind == EventKind::Fault {
            self.waiting.push_back(event);
        } else {
            self.dropped += 1;
        }
    }

    pub fn take(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.waiting).into()
    }
}
