//! The motions that the user set going: where each should end, and how long it had a right to last.

use syncaxis::ErrorKind;

use super::action::{Action, Basis, Manner};
use super::curve::Strand;
use super::record::{Call, Moment, Record};

pub struct Motion<'a> {
    pub call: &'a Call,
    pub parts: Vec<Part>,
    /// Its axes had no other command when it began.
    pub is_from_rest: bool,
    /// When a call said that it was done.
    pub done: Option<Moment>,
    /// When another motion took one of its axes, or else the end of the run.
    pub replaced: Moment,
    /// When a call first cut it short, or else `replaced`.
    pub cut: Moment,
}

/// One axis of a motion.
pub struct Part {
    pub axis: usize,
    /// Its way, in places. Nothing for a jog or a search, or where the master's zero cannot be told.
    pub way: Option<Strand>,
    /// From here on the user has reason to think that it stands.
    pub over: Moment,
}

pub fn of(record: &Record) -> Vec<Motion<'_>> {
    let mut motions: Vec<Motion<'_>> = Vec::new();
    for (number, call) in record.calls.iter().enumerate() {
        if !sets_going(call) {
            continue;
        }
        let (axes, later) = (call.action.axes(), &record.calls[number + 1..]);
        let shares = |other: &Call| other.action.axes().iter().any(|axis| axes.contains(axis));
        let replaced = later
            .iter()
            .find(|other| sets_going(other) && shares(other));
        let replaced = replaced.map_or(record.last(), |other| other.begin);
        let cut = later.iter().find(|other| match other.action {
            Action::Stop(..) => shares(other),
            Action::Reset | Action::Close => true,
            _ => has_broken_off(other),
        });
        let cut = cut.map_or(replaced, |other| other.begin.min(replaced));
        let is_open = call.result.is_ok() && call.action.manner() == Some(Manner::Started);
        let waited = later.iter().take_while(|other| other.end <= cut).find(|other| {
            matches!(&other.action, Action::Wait(named) if axes.iter().all(|axis| named.contains(axis)))
                && other.result.is_ok()
        });
        let done = match call.action {
            _ if call.action.is_endless() => None,
            _ if is_open => waited.map(|wait| wait.end),
            _ => call.result.is_ok().then_some(call.end),
        };
        let running = |axis: usize| {
            let mut parts = motions
                .iter()
                .rev()
                .flat_map(|motion| motion.parts.iter().map(move |part| (motion, part)));
            parts
                .find(|(_, part)| part.axis == axis)
                .filter(|(_, part)| part.over > call.begin)
        };
        let part = |&axis: &usize| Part {
            axis,
            way: way(record, call, axis, running(axis)),
            over: match is_open {
                true => later
                    .iter()
                    .find(|other| ends(other, call, axis))
                    .map_or(record.last(), |other| other.end),
                false => call.end,
            },
        };
        let motion = Motion {
            call,
            parts: axes.iter().map(part).collect(),
            is_from_rest: axes.iter().all(|&axis| running(axis).is_none()),
            done,
            replaced,
            cut,
        };
        motions.push(motion);
    }
    motions
}

/// A command that is refused moves nothing. A stream may be refused half-way.
fn sets_going(call: &Call) -> bool {
    let is_refused = call
        .result
        .as_ref()
        .is_err_and(|error| error.kind() == ErrorKind::Input);
    call.action.manner().is_some() && (!is_refused || matches!(call.action, Action::Stream(..)))
}

fn has_broken_off(call: &Call) -> bool {
    call.result
        .as_ref()
        .is_err_and(|error| error.kind() != ErrorKind::Input)
}

/// Whether `later` returns only when `axis` is through with what `started` began.
fn ends(later: &Call, started: &Call, axis: usize) -> bool {
    match &later.action {
        _ if has_broken_off(later) => true,
        Action::Close => true,
        Action::Stop(axes, _) => axes.contains(&axis),
        Action::Wait(axes) => axes.contains(&axis) && !started.action.is_endless(),
        action => sets_going(later) && action.axes().contains(&axis),
    }
}

fn way(
    record: &Record,
    call: &Call,
    axis: usize,
    running: Option<(&Motion<'_>, &Part)>,
) -> Option<Strand> {
    let (zero, here) = (
        record.axes[axis].zeros[call.begin].used,
        record.axes[axis].outset(call.begin),
    );
    match &call.action {
        Action::Move { values, basis, .. } => {
            let base = match (basis, running) {
                (Basis::Absolute, _) => zero?,
                (Basis::Relative, None) => here?,
                (Basis::Relative, Some((old, part))) => {
                    let goes_on =
                        matches!(old.call.action, Action::Move { .. }) && old.cut == call.begin;
                    part.way.filter(|_| goes_on)?.at(1.0)
                }
            };
            let count = record.axes[axis].count;
            let (_, value) = values.iter().find(|(named, _)| *named == axis)?;
            // A rotary axis carries the part of a count over into its next move.
            let is_exact = record.axes[axis].round.is_some();
            let value = if is_exact {
                *value
            } else {
                (value / count).round() * count
            };
            Some(Strand::line(here?, base + value))
        }
        Action::Probe { target, .. } => Some(Strand::line(here?, zero? + target)),
        Action::Follow(course, _) | Action::Stream(course, _) => {
            let &(_, strand) = course.strands.iter().find(|(named, _)| *named == axis)?;
            let start = match call.action {
                Action::Stream(..) => here?,
                _ => zero? + strand.start,
            };
            Some(Strand { start, ..strand })
        }
        _ => None,
    }
}
