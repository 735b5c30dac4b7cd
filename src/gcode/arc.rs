//! G2 and G3: the arc that a line's words describe.

use std::f64::consts::SQRT_2;

use super::block::Block;
use super::frame::{Distance, Frame, INCH};
use crate::base::{Error, Result};
use crate::motion::contour::{Point, Rotation, Shape, radii_agree};

const CENTRE_LETTERS: [char; 3] = ['I', 'J', 'K'];
const MOST_TURNS: u32 = 10_000;

pub fn arc(
    block: &mut Block,
    ends: [Point; 2],
    rotation: Rotation,
    frame: &Frame,
) -> Result<Shape> {
    let [first, second, normal] = frame.plane;
    let plane = [first, second];
    let offsets = plane.map(|axis| {
        block
            .take(CENTRE_LETTERS[axis])
            .map(|word| word * frame.unit)
    });
    let letters = format_args!(
        "{} and {}",
        CENTRE_LETTERS[first.min(second)],
        CENTRE_LETTERS[first.max(second)]
    );
    if let Some(word) = block
        .take(CENTRE_LETTERS[normal])
        .filter(|word| *word != 0.0)
    {
        let letter = CENTRE_LETTERS[normal];
        return Err(Error::input(format_args!(
            "{letter}{word} is not in the plane in force, where a centre has {letters}"
        )));
    }
    let turns = block.take_whole('P')?.unwrap_or(1);
    if !(1..=MOST_TURNS).contains(&turns) {
        return Err(Error::input(format_args!(
            "P{turns}: an arc has 1 to {MOST_TURNS} turns"
        )));
    }
    // What rounding to two decimals of a mm, or three of an inch, can do to a radius.
    let rounding = 2.0
        * SQRT_2
        * if frame.unit == INCH {
            0.001 * INCH
        } else {
            0.01
        };
    let [from, to] = ends.map(|point| plane.map(|axis| point[axis]));
    let origin = frame.origin();
    let centre = match (block.take('R'), offsets, frame.centres) {
        (Some(radius), [None, None], _) => {
            centre_of(from, to, radius * frame.unit, rotation, rounding / 10.0)?
        }
        (Some(_), ..) => {
            return Err(Error::input(format_args!(
                "an arc has either R or {letters}, not both"
            )));
        }
        (None, [None, None], _) => {
            return Err(Error::input(format_args!("an arc needs R, or {letters}")));
        }
        (None, [x, y], Distance::Incremental) => {
            [from[0] + x.unwrap_or(0.0), from[1] + y.unwrap_or(0.0)]
        }
        (None, [Some(x), Some(y)], Distance::Absolute) => [origin[first] + x, origin[second] + y],
        (None, ..) => {
            return Err(Error::input(format_args!(
                "after G90.1 an arc needs both {letters}"
            )));
        }
    };
    let [start, end] = [from, to].map(|[x, y]| (x - centre[0]).hypot(y - centre[1]));
    if start.min(end) < 1e-6 {
        return Err(Error::input(
            "the arc has no radius: its centre is at one of its ends",
        ));
    }
    if !radii_agree([start, end], rounding) {
        let (start, end) = (start / frame.unit, end / frame.unit);
        return Err(Error::input(format_args!(
            "the arc starts {start:.4} from its centre and ends {end:.4} from it; check {letters}, the plane, and G90.1 or G91.1"
        )));
    }
    Ok(Shape::arc(ends, plane, centre, rotation, turns))
}

/// A negative radius asks for the longer way round. One that is short by up to `slack` gives a half.
fn centre_of(
    from: [f64; 2],
    to: [f64; 2],
    radius: f64,
    rotation: Rotation,
    slack: f64,
) -> Result<[f64; 2]> {
    let (x, y) = (to[0] - from[0], to[1] - from[1]);
    let chord = x.hypot(y);
    if chord < 1e-6 {
        return Err(Error::input(
            "R cannot tell where a full circle lies; give its centre",
        ));
    }
    if chord / 2.0 > radius.abs() + slack {
        return Err(Error::input(
            "R is less than half the way to the end of the arc",
        ));
    }
    let height = (radius * radius - chord * chord / 4.0).max(0.0).sqrt() / chord;
    let left = if (rotation == Rotation::Anticlockwise) == (radius > 0.0) {
        height
    } else {
        -height
    };
    Ok([from[0] + x / 2.0 - y * left, from[1] + y / 2.0 + x * left])
}
