//! The charts and the table of a run's axes.

use super::envelope::Envelope;
use super::facts::Run;
use super::trace::AxisTrace;
use super::trail::Trail;
use crate::config::AxisDescription;
use crate::report::chart::{Chart, Line, Shape};
use crate::report::page::{Fold, Page};

const AXES_IN_A_CHART: usize = 4;
/// Up to this many groups of charts are all shown; more are folded.
const OPEN_GROUPS: usize = 3;
/// A limit this many times the peak would squeeze the error into a flat line.
const FARTHEST_LIMIT: f64 = 5.0;

pub(super) fn length(axis: &AxisDescription, value: f64) -> String {
    format!("{value:.*}", axis.decimals())
}

fn names(group: &[&AxisTrace]) -> String {
    let names: Vec<_> = group.iter().map(|trace| trace.axis.name.as_str()).collect();
    names.join(", ")
}

impl Run<'_> {
    /// The following error at which the master or the drive trips, whichever is first.
    pub(super) fn limit(&self, axis: &AxisDescription) -> Option<f64> {
        let servo = axis.role.servo()?;
        let own = self.machine.plan.axes[servo].max_following_error;
        let drive = self.machine.servos[servo].opendrive();
        let first = drive.map_or(own, |drive| own.min(drive.following_error_limit()));
        Some(axis.rounded(first))
    }

    /// The peak following error, in percent of its limit.
    pub(super) fn share_of_limit(&self, trace: &AxisTrace) -> Option<f64> {
        let limit = self.limit(&trace.axis).filter(|limit| *limit > 0.0)?;
        Some(100.0 * trace.following_error.peak()?.1 / limit)
    }

    pub(super) fn axis_table(&self, page: &mut Page) {
        let row = |trace: &AxisTrace| {
            let axis = &trace.axis;
            let (ends, error) = (trace.position.extremes(), trace.following_error.peak());
            let cells = [
                ends.map(|[low, _]| length(axis, low.1)),
                ends.map(|[_, high]| length(axis, high.1)),
                trace.velocity.peak().map(|peak| format!("{:.2}", peak.1)),
                error.map(|peak| length(axis, peak.1)),
                error.map(|peak| format!("{:.3}", peak.0)),
                self.limit(axis).map(|limit| limit.to_string()),
                self.share_of_limit(trace)
                    .map(|share| format!("{share:.2}")),
            ];
            let head = [axis.name.clone(), axis.unit.clone()];
            head.into_iter()
                .chain(cells.map(Option::unwrap_or_default))
                .collect()
        };
        let header = [
            "axis",
            "unit",
            "lowest",
            "highest",
            "top speed, per s",
            "peak error",
            "at, s",
            "limit",
            "% of limit",
        ];
        page.table(
            &header,
            &self.trace.axes.iter().map(row).collect::<Vec<_>>(),
        );
    }

    /// Nothing unless both of its axes were told to move.
    pub(super) fn path_chart(&self) -> Option<Chart> {
        let traces = self
            .trace
            .plane?
            .map(|servo| &self.trace.axes[self.machine.servos[servo].axis]);
        let moved = |trace: &&AxisTrace| trace.velocity.peak().is_some_and(|peak| peak.1 > 0.0);
        let [x, y] = traces.map(|trace| &trace.axis);
        let drawn = |trail: &Trail| -> Vec<_> {
            let pieces = trail.pieces().flat_map(|piece| {
                let points = piece.map(|[across, up]| (x.scale.units(across), y.scale.units(up)));
                points.chain([(f64::NAN, f64::NAN)])
            });
            pieces.collect()
        };
        let (points, programmed) = (
            drawn(&self.trace.trail),
            drawn(&self.trace.contour.programmed),
        );
        let programmed = (!programmed.is_empty()).then(|| Line::new("programmed", programmed));
        let [x_label, y_label] = [x, y].map(|axis| format!("{}, {}", axis.name, axis.unit));
        (traces.iter().all(moved) && !points.is_empty()).then(|| Chart {
            shape: if x.unit == y.unit {
                Shape::Square
            } else {
                Shape::Wide
            },
            lines: programmed
                .into_iter()
                .chain([Line::new("measured", points)])
                .collect(),
            ..Chart::new(&format!("Path of {}", names(&traces)), &x_label, &y_label)
        })
    }

    pub(super) fn axis_charts(&self, page: &mut Page) {
        let groups = self.groups();
        for (index, group) in groups.iter().enumerate() {
            let draw = |page: &mut Page| self.group_charts(page, group);
            if groups.len() > OPEN_GROUPS {
                let faulted = |trace: &&AxisTrace| {
                    self.faults()
                        .any(|fault| fault.axis.as_ref() == Some(&trace.axis.name))
                };
                let fold = match index == 0 || group.iter().any(faulted) {
                    true => Fold::Open,
                    false => Fold::Closed,
                };
                page.fold(&names(group), fold, draw);
            } else {
                draw(page);
            }
        }
    }

    /// Axes that share their charts: a few of one sort and one unit.
    fn groups(&self) -> Vec<Vec<&AxisTrace>> {
        let mut groups: Vec<Vec<&AxisTrace>> = Vec::new();
        let sort = |axis: &AxisDescription| (axis.role.servo().is_some(), axis.unit.clone());
        let seen = |trace: &&AxisTrace| trace.position.extremes().is_some();
        for trace in self.trace.axes.iter().filter(seen) {
            let fits = |group: &&mut Vec<&AxisTrace>| {
                group.len() < AXES_IN_A_CHART && sort(&group[0].axis) == sort(&trace.axis)
            };
            match groups.iter_mut().find(fits) {
                Some(group) => group.push(trace),
                None => groups.push(vec![trace]),
            }
        }
        groups
    }

    fn group_charts(&self, page: &mut Page, group: &[&AxisTrace]) {
        let chart = |title, unit: &str, signal: fn(&AxisTrace) -> &Envelope| {
            let line = |trace: &&AxisTrace| Line::new(&trace.axis.name, signal(trace).outline());
            self.time_chart(title, unit, group.iter().map(line).collect())
        };
        let AxisDescription { unit, role, .. } = &group[0].axis;
        page.chart(&chart("Position", unit, |trace| &trace.position));
        let velocity = match role.servo() {
            Some(_) => {
                let errors = chart("Following error", unit, |trace| &trace.following_error);
                page.chart(&self.with_limits(errors, group));
                "Velocity of the reference"
            }
            None => "Velocity",
        };
        page.chart(&chart(velocity, &format!("{unit}/s"), |trace| {
            &trace.velocity
        }));
        (group.iter().filter_map(|trace| self.skew_chart(trace))).for_each(|it| page.chart(&it));
    }

    /// Nothing but for the second motor of a gantry.
    fn skew_chart(&self, trace: &AxisTrace) -> Option<Chart> {
        let (axis, mut gantries) = (&trace.axis, self.machine.plan.gantries.iter());
        let plan = gantries.find(|it| Some(it.second) == axis.role.servo())?;
        let title = format!("Skew of the gantry {}", axis.second_motor_of.as_ref()?);
        let line = Line::new(&axis.name, trace.skew.outline());
        let mut chart = self.time_chart(&title, &axis.unit, vec![line]);
        let limit = axis.rounded(plan.max_skew);
        let name = format!("max_skew: ±{limit} {}", axis.unit);
        chart.y_limits = vec![(name.clone(), limit), (name, -limit)];
        Some(chart)
    }

    fn with_limits(&self, mut chart: Chart, group: &[&AxisTrace]) -> Chart {
        let peaks = group
            .iter()
            .filter_map(|trace| trace.following_error.peak());
        let peak = peaks.map(|peak| peak.1).fold(0.0, f64::max);
        let mut beyond = Vec::new();
        for alike in group.chunk_by(|a, b| self.limit(&a.axis) == self.limit(&b.axis)) {
            let axis = &alike[0].axis;
            let limit = self.limit(axis).unwrap_or_default();
            let name = format!("limit of {}: ±{limit} {}", names(alike), axis.unit);
            if limit <= FARTHEST_LIMIT * peak {
                chart
                    .y_limits
                    .extend([(name.clone(), limit), (name, -limit)]);
            } else {
                beyond.push(format!("{name}, off the scale"));
            }
        }
        chart.remark = beyond.join("; ");
        chart
    }
}
