//! A contour that a program puts together from lines and arcs.

use std::sync::Arc;
use std::time::Duration;

use super::job::Job;
use crate::base::{Error, Result};
use crate::config::{Description, GcodeSettings, short_way};
use crate::motion::contour::{
    AXES, ContourAxis, Course, Element, Point, Rotation, Segment, Shape, radii_agree,
};
use crate::motion::{AxisIndex, Counts, Cue};
use crate::text::counted;

/// Speeds below this are a slip.
const SLOWEST: f64 = 1e-6;

/// Lines, arcs and helices on up to six axes, for [`Machine::contour`](crate::Machine::contour).
///
/// It begins where the axes are. A position has a value for each of the contour's axes, in their
/// order and their units. The steps are joined within the tolerance, without a stop.
///
/// ```
/// use syncaxis::{Contour, Rotation};
///
/// # fn example(machine: &mut syncaxis::Machine) -> syncaxis::Result<()> {
/// let mut slot = Contour::new(&["x", "y"], 0.01);
/// slot.speed(50.0)
///     .line_to(&[30.0, 0.0])
///     .arc_to(&[30.0, 10.0], [30.0, 5.0], Rotation::Anticlockwise)
///     .line_to(&[0.0, 10.0]);
/// machine.contour(&slot)
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Contour {
    axes: Vec<String>,
    tolerance: f64,
    speed: f64,
    plane: [usize; 2],
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
enum Step {
    Move {
        end: Vec<f64>,
        speed: f64,
        round: Option<Round>,
    },
    Rest(Duration),
}

#[derive(Clone, Copy, Debug)]
struct Round {
    plane: [usize; 2],
    centre: [f64; 2],
    rotation: Rotation,
}

impl Contour {
    /// An empty contour. The motion will be within `tolerance` of it, and it of the motion.
    pub fn new(axes: &[&str], tolerance: f64) -> Self {
        Self {
            axes: axes.iter().map(|&name| name.to_owned()).collect(),
            tolerance,
            speed: f64::INFINITY,
            plane: [0, 1],
            steps: Vec::new(),
        }
    }

    /// The most that later steps may go along the contour, in units a second. Until it is set,
    /// only the axes' limits hold.
    pub fn speed(&mut self, speed: f64) -> &mut Self {
        self.speed = speed;
        self
    }

    /// The two axes that later arcs turn in, by their places in the contour. At first 0 and 1.
    pub fn plane(&mut self, first: usize, second: usize) -> &mut Self {
        self.plane = [first, second];
        self
    }

    /// Adds a straight line.
    pub fn line_to(&mut self, end: &[f64]) -> &mut Self {
        self.add(end, None)
    }

    /// Adds an arc about `centre`, which is a full circle if it ends where it starts. Axes outside
    /// the plane move evenly meanwhile, which makes a helix.
    pub fn arc_to(&mut self, end: &[f64], centre: [f64; 2], rotation: Rotation) -> &mut Self {
        self.add(
            end,
            Some(Round {
                plane: self.plane,
                centre,
                rotation,
            }),
        )
    }

    /// Adds a stop exactly at the end of the step before, and a wait.
    pub fn rest(&mut self, span: Duration) -> &mut Self {
        self.steps.push(Step::Rest(span));
        self
    }

    fn add(&mut self, end: &[f64], round: Option<Round>) -> &mut Self {
        self.steps.push(Step::Move {
            end: end.to_vec(),
            speed: self.speed,
            round,
        });
        self
    }

    /// Holds every step to the machine, whose axes rest where `rest` says.
    pub(super) fn check(
        &self,
        machine: &Description,
        rest: impl Fn(AxisIndex) -> Counts,
    ) -> Result<Job> {
        let (axes, tolerances) = (self.axes_of(machine)?, GcodeSettings::TOLERANCES);
        if !(tolerances.start() / 1000.0..=*tolerances.end()).contains(&self.tolerance) {
            return Err(Error::input(format_args!(
                "a contour cannot have a tolerance of {}",
                self.tolerance
            )));
        }
        let mut start = Point::default();
        axes.iter()
            .for_each(|axis| start[axis.slot] = axis.units(rest(axis.index).0 as f64));
        let (mut at, mut elements) = (start, Vec::with_capacity(self.steps.len()));
        for (line, step) in (1..).zip(&self.steps) {
            let cue = Cue::from(line);
            elements.push(match step {
                Step::Rest(span) => Element::Rest {
                    seconds: span.as_secs_f64(),
                    cue,
                },
                Step::Move { end, speed, round } => {
                    let end = go_round(end, at, round.is_some(), &axes, machine);
                    let shape = (end.and_then(|end| shape([start, at], &end, *round, &axes)))
                        .and_then(|shape| match *speed >= SLOWEST {
                            true => Ok(shape),
                            false => Err(Error::input(format_args!("{speed} is not a speed"))),
                        });
                    let shape = shape.map_err(|error| {
                        error.within(format_args!("step {line} of the contour"))
                    })?;
                    at = shape.end;
                    Element::Move(Segment {
                        shape,
                        speed: *speed,
                        tolerance: self.tolerance,
                        cue,
                    })
                }
            });
        }
        let (lines, elements) = (elements.len(), Arc::new(elements));
        let course = Course {
            axes,
            start,
            period: machine.plan.period,
            elements: Arc::new(move || {
                let elements = Arc::clone(&elements);
                Ok(Box::new((0..lines).map(move |at| Ok(elements[at]))))
            }),
        };
        Ok(Job {
            course,
            file: None,
            lines: lines as u32,
            pauses: Vec::new(),
        })
    }

    fn axes_of(&self, machine: &Description) -> Result<Vec<ContourAxis>> {
        if !(1..=AXES).contains(&self.axes.len()) {
            return Err(Error::input(format_args!("a contour has 1 to {AXES} axes")));
        }
        let (names, all) = (
            Vec::from_iter(self.axes.iter().map(String::as_str)),
            machine.path_axes(),
        );
        machine.select(&names)?;
        let mut axes = Vec::new();
        for (slot, name) in names.into_iter().enumerate() {
            let index = machine.servo(name)?;
            machine.check_interpolates(index)?;
            axes.push(ContourAxis {
                index,
                slot,
                factor: 1.0,
                axis: all[index].clone(),
            });
        }
        axes.sort_by_key(|axis| axis.index);
        Ok(axes)
    }
}

/// Rotary axes go to their `values` the short way round.
fn go_round(
    values: &[f64],
    at: Point,
    is_arc: bool,
    axes: &[ContourAxis],
    machine: &Description,
) -> Result<Vec<f64>> {
    let mut values = values.to_vec();
    for axis in axes {
        let own = machine.axis_of_servo(axis.index);
        let Some((value, modulo)) = values.get_mut(axis.slot).zip(own.modulo) else {
            continue;
        };
        if is_arc || value.abs() > modulo {
            return Err(own.error("is rotary, and takes lines to positions within one round"));
        }
        *value = short_way(*value, (at[axis.slot], axis.units(1.0)), own.modulo);
    }
    Ok(values)
}

/// The step from `at`, of a contour that began at `start`.
fn shape(
    [start, at]: [Point; 2],
    values: &[f64],
    round: Option<Round>,
    axes: &[ContourAxis],
) -> Result<Shape> {
    let centre = round.iter().flat_map(|round| &round.centre);
    if values.len() != axes.len() || !values.iter().chain(centre).all(|value| value.abs() <= 1e9) {
        return Err(Error::input(format_args!(
            "give {}, and none beyond 1e9",
            counted(axes.len(), "number")
        )));
    }
    let mut end = Point::default();
    end.0[..values.len()].copy_from_slice(values);
    let shape = match round {
        None => Shape::line(at, end),
        Some(Round {
            plane,
            centre,
            rotation,
        }) => {
            if plane[0] == plane[1] || plane.iter().any(|&slot| slot >= axes.len()) {
                return Err(Error::input(
                    "an arc needs a plane of two of the contour's axes",
                ));
            }
            // The axes rest on whole counts, which must not make a tiny arc of a full circle.
            let count = axes.iter().map(|axis| axis.units(1.0)).fold(0.0, f64::max);
            if plane
                .iter()
                .all(|&slot| at[slot] == start[slot] && (end[slot] - at[slot]).abs() < count)
            {
                plane.iter().for_each(|&slot| end[slot] = at[slot]);
            }
            let shape = Shape::arc([at, end], plane, centre, rotation, 1);
            if !shape
                .turn
                .is_some_and(|turn| turn.radii[0] > 0.0 && radii_agree(turn.radii, 2.0 * count))
            {
                return Err(Error::input(
                    "the arc's ends must be equally far from its centre, and not on it",
                ));
            }
            shape
        }
    };
    let extent = shape.extent();
    let overrun = axes
        .iter()
        .find_map(|axis| Some(axis.beyond_travel(axis.overrun(&extent, start)?)));
    overrun.map_or(Ok(shape), Err)
}
