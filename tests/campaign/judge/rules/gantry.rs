//! The two motors of a gantry go together, and its skew stays in bounds.

use std::ops::Range;

use syncaxis::{AxisState, EventKind};

use crate::judge::motion::Motion;
use crate::judge::record::{Axis, Harm, Moment, Power, Record, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Cycles to see a fault for sure, to tell the drives, and for them to act.
const REACTION: usize = 8;
/// Seconds for which one motor may have power before the other, or be slower to lose it.
const APART: f64 = 0.5;

struct Bridge<'a> {
    motors: [&'a Axis; 2],
    max_skew: f64,
    /// At each moment, the skew that the references last had while both were enabled.
    shapes: Vec<Option<f64>>,
}

impl<'a> Bridge<'a> {
    fn of(record: &'a Record) -> Option<Self> {
        let gantry = record.fittings.gantry?;
        let mut bridge = Self {
            motors: gantry.motors.map(|motor| &record.axes[motor]),
            max_skew: gantry.max_skew,
            shapes: Vec::new(),
        };
        let mut shape = None;
        for at in 0..=record.last() {
            shape = bridge.sent(at).or(shape);
            bridge.shapes.push(shape);
        }
        Some(bridge)
    }

    /// The bridge is built square where this is zero.
    fn between(&self, [first, second]: [f64; 2]) -> f64 {
        second * self.motors[1].sense() - first * self.motors[0].sense()
    }

    fn skew(&self, at: Moment) -> f64 {
        self.between(self.motors.map(|motor| motor.sights[at].shaft.place))
    }

    fn sent(&self, at: Moment) -> Option<f64> {
        let [first, second] = self.motors.map(|motor| {
            let is_enabled = matches!(
                motor.sights[at].told.state,
                AxisState::Enabled | AxisState::Moving
            );
            motor.reference(at).filter(|_| is_enabled)
        });
        Some(self.between([first?, second?]))
    }

    fn is_disturbed(&self, span: Range<Moment>) -> bool {
        self.motors.iter().any(|it| it.is_disturbed(span.clone()))
    }

    fn is_homing(&self, at: Moment) -> bool {
        self.motors[0].sights[at].told.state == AxisState::Homing
    }
}

pub fn skew_stays_in_bounds(record: &Record, _: &[Motion<'_>]) -> Verdict {
    let Some(bridge) = Bridge::of(record) else {
        return Ok(());
    };
    let (mut racked_for, mut alone_for) = (0, 0);
    for at in 1..=record.last() {
        let [first, second] = bridge.motors.map(|motor| motor.sights[at].shaft);
        let is_driven =
            [first, second].map(|it| matches!(it.power, Power::Following | Power::Searching));
        let is_in_reach = !bridge.is_disturbed(up_to(at, 1));
        let Some(shape) = bridge.shapes[at] else {
            continue;
        };
        // Homing takes the bridge from the shape that it had to square.
        let square = if bridge.is_homing(at) { 0.0 } else { shape };
        let skew = bridge.skew(at);
        let excess = (shape.min(square) - skew).max(skew - shape.max(square));
        let is_racked = excess > 1.02 * bridge.max_skew
            && is_driven.contains(&true)
            && (bridge.is_homing(at) || bridge.sent(at).is_some());
        racked_for = if is_racked && is_in_reach {
            racked_for + 1
        } else {
            0
        };
        hold!(
            racked_for <= REACTION,
            at,
            "the gantry goes on with a skew of {:.3}",
            skew - shape
        );
        let drags = |motor: usize| {
            is_driven[motor]
                && [second, first][motor].power == Power::Off
                && bridge.motors[motor]
                    .step(at)
                    .is_some_and(|step| step != 0.0)
        };
        alone_for = if (drags(0) || drags(1)) && is_in_reach {
            alone_for + 1
        } else {
            0
        };
        hold!(
            alone_for <= REACTION,
            at,
            "one motor goes on without the other"
        );
    }
    Ok(())
}

pub fn motors_go_together(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    let (Some(bridge), Some(gantry)) = (Bridge::of(record), record.fittings.gantry) else {
        return Ok(());
    };
    let (mut since, mut alone_for) = (0, 0);
    for at in 1..=record.last() {
        let [first, second] = bridge.motors.map(|motor| motor.sights[at]);
        let is_alone = (first.shaft.power == Power::Off) != (second.shaft.power == Power::Off)
            && first.told.state != AxisState::Enabling
            && second.told.state != AxisState::Enabling
            && !bridge.is_homing(at);
        alone_for = if is_alone && !bridge.is_disturbed(at..at + 1) {
            alone_for + 1
        } else {
            0
        };
        hold!(
            alone_for <= record.cycles(APART),
            at,
            "only one motor has power"
        );
        hold!(
            first.told.homed == second.told.homed,
            at,
            "only one motor is homed"
        );
        let Some(shape) = bridge.sent(at) else {
            continue;
        };
        let was_warned = || {
            record.events.iter().any(|(when, event)| {
                (since..=at).contains(when)
                    && event.kind == EventKind::Warning
                    && event.message.contains("racked")
            })
        };
        let change = bridge.shapes[at - 1].map_or(0.0, |before| shape - before);
        hold!(
            change.abs() <= 1.01 * bridge.motors[0].count
                || (since..at).any(|at| bridge.is_homing(at))
                || was_warned(),
            at,
            "the references have racked the bridge by {change}"
        );
        since = at;
    }
    let [first, second] = gantry.motors;
    for motion in motions
        .iter()
        .filter(|it| it.parts.iter().any(|part| part.axis == first))
    {
        let (axis, Some(at)) = (&record.axes[second], motion.done) else {
            continue;
        };
        let shaft = axis.sights[at].shaft;
        hold!(
            axis.reference(at)
                .is_none_or(|it| (it - shaft.place).abs() <= axis.window + 0.002)
                || record
                    .mishaps_in(up_to(at, REACTION))
                    .any(|it| it.axes.contains(&second)),
            at,
            "{} is not there: {shaft:?}",
            axis.name
        );
    }
    Ok(())
}

/// Whether the bridge has been as far from its shape, or from square, as its `max_skew`.
pub fn has_racked(record: &Record, span: Range<Moment>) -> bool {
    let (Some(bridge), Some(gantry)) = (Bridge::of(record), record.fittings.gantry) else {
        return false;
    };
    span.into_iter().any(|at| {
        let (skew, shape) = (
            bridge.skew(at),
            bridge.shapes[at.saturating_sub(1)].unwrap_or(0.0),
        );
        let slack = bridge.motors[0]
            .home
            .map_or(0.0, |home| 2.0 * home.tolerance);
        let is_out_of_square = bridge.is_homing(at) && skew.abs() > 0.98 * bridge.max_skew - slack;
        // Feedback that is late shows a skew that is not there.
        let is_blurred = |&motor: &usize| record.harmed(motor, &[Harm::Noise], at..at + 1);
        (skew - shape).abs() > 0.9 * bridge.max_skew
            || is_out_of_square
            || gantry.motors.iter().any(is_blurred)
    })
}
