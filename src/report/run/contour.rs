//! The programmed path of a contour, and how far the shafts were from it.

use std::collections::VecDeque;
use std::sync::Arc;

use super::envelope::Envelope;
use super::trail::Trail;
use crate::api::Job;
use crate::master::AxisView;
use crate::motion::contour::{Element, Elements, Point, Segment, rules};
use crate::motion::{AxisIndex, Counts};

const SLICES: usize = 1024;
/// Chords on either side of the reference among which the nearest is looked for.
const MOST_CHORDS: usize = 4096;
/// The share of the tolerance by which a chord may leave its arc.
const CHORD_SAG: f64 = 0.005;

pub(super) struct ContourTrace {
    pub programmed: Trail,
    /// In `unit`.
    pub error: Envelope,
    pub unit: String,
    plane: Option<[AxisIndex; 2]>,
    walk: Option<Walk>,
}

#[derive(Clone, Copy)]
struct Chord {
    from: Point,
    to: Point,
    tolerance: f64,
}

impl Chord {
    fn distance(&self, point: Point) -> f64 {
        let (way, off) = (self.to - self.from, point - self.from);
        (off - way * (off.dot(way) / way.dot(way).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)).norm()
    }

    fn length(&self) -> f64 {
        (self.to - self.from).norm()
    }
}

/// Reads the program again, in step with the references.
struct Walk {
    job: Arc<Job>,
    elements: Elements,
    /// The segment that is being cut, the chords that it has given, and all that it gives.
    cutting: Option<(Segment, f64, f64)>,
    chords: VecDeque<Chord>,
    /// The first chord that the reference has not left behind.
    at: usize,
    rounding: f64,
}

impl ContourTrace {
    pub fn new(plane: Option<[AxisIndex; 2]>) -> Self {
        Self {
            programmed: Trail::default(),
            error: Envelope::new(SLICES),
            unit: String::new(),
            plane,
            walk: None,
        }
    }

    /// A cycle in which `job` runs.
    pub fn add(&mut self, job: Arc<Job>, seconds: f64, servos: &[AxisView]) {
        let course = &job.course;
        if !self
            .walk
            .as_ref()
            .is_some_and(|walk| Arc::ptr_eq(&walk.job, &job))
        {
            self.programmed.lift();
            self.walk = (course.elements)().ok().map(|elements| Walk {
                job: Arc::clone(&job),
                elements,
                cutting: None,
                chords: VecDeque::new(),
                at: 0,
                rounding: rules(&course.axes, course.period).least_tolerance(),
            });
        }
        let (Some(walk), Some(first)) = (&mut self.walk, course.axes.first()) else {
            return;
        };
        let [mut reference, mut measured] = [course.start; 2];
        for axis in &course.axes {
            reference[axis.slot] = axis.units(servos[axis.index].reference.0 as f64);
            measured[axis.slot] = axis.units(servos[axis.index].position.0 as f64);
        }
        let (plane, programmed) = (self.plane, &mut self.programmed);
        let mut draw = |point: Point| {
            let counts = |index: AxisIndex| -> Counts {
                let moved = course.counts(point).find(|(axis, _)| *axis == index);
                moved.map_or(servos[index].reference, |(_, counts)| counts)
            };
            plane
                .iter()
                .for_each(|plane| programmed.add(plane.map(counts)));
        };
        if let Some(error) = walk.error(reference, measured, &mut draw) {
            self.unit.clone_from(&first.axis.unit);
            self.error.add((seconds, error * first.factor));
        }
    }
}

impl Walk {
    /// The distance from `measured` to the part of the path that is near the reference.
    fn error(
        &mut self,
        reference: Point,
        measured: Point,
        draw: &mut impl FnMut(Point),
    ) -> Option<f64> {
        let tolerance = loop {
            let chord = self.chord(self.at, draw)?;
            if chord.distance(reference) <= 1.1 * chord.tolerance + self.rounding {
                break chord.tolerance;
            }
            self.at += 1;
            if self.at > MOST_CHORDS {
                self.chords.pop_front();
                self.at -= 1;
            }
        };
        let reach = 2.0 * (measured - reference).norm() + 4.0 * tolerance;
        let mut least = self.chords[self.at].distance(measured);
        for step in [-1, 1] {
            let (mut index, mut way) = (self.at, 0.0);
            while way < reach
                && index.abs_diff(self.at) < MOST_CHORDS
                && let Some(next) = index.checked_add_signed(step)
                && let Some(chord) = self.chord(next, draw)
            {
                (index, way, least) = (
                    next,
                    way + chord.length(),
                    least.min(chord.distance(measured)),
                );
            }
        }
        Some(least)
    }

    fn chord(&mut self, index: usize, draw: &mut impl FnMut(Point)) -> Option<Chord> {
        while self.chords.len() <= index {
            let Some((segment, done, all)) = self.cutting.take() else {
                if let Element::Move(segment) = self.elements.next()?.ok()? {
                    let sag = CHORD_SAG * segment.tolerance;
                    let chords = segment
                        .shape
                        .turn
                        .map(|turn| turn.sweep.abs() * (turn.radii[0] / (8.0 * sag)).sqrt());
                    self.cutting = Some((segment, 0.0, chords.unwrap_or(0.0).floor() + 1.0));
                }
                continue;
            };
            let [from, to] = [done, done + 1.0].map(|at| segment.shape.at(at / all).0);
            draw(from);
            draw(to);
            self.chords.push_back(Chord {
                from,
                to,
                tolerance: segment.tolerance,
            });
            self.cutting = (done + 1.0 < all).then_some((segment, done + 1.0, all));
        }
        Some(self.chords[index])
    }
}
