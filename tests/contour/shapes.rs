//! Writes G-code, and beside it the path that it means, as a fine polyline.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;

use crate::judge::{Place, between};

/// How far the polyline may be from an arc.
pub const CHORD_ERROR: f64 = 2e-5;

pub struct Drawing {
    pub code: String,
    pub path: Vec<Place>,
    decimals: usize,
}

impl Drawing {
    pub fn new(head: &str, decimals: usize) -> Self {
        Self {
            code: format!("{head}\n"),
            path: vec![[0.0; 6]],
            decimals,
        }
    }

    /// As the contours of the table begin.
    pub fn standard() -> Self {
        Self::new("G21 G17 G90 G94 G64 P0.05 F12000", 4)
    }

    pub fn at(&self) -> Place {
        self.path[self.path.len() - 1]
    }

    pub fn say(&mut self, line: &str) {
        writeln!(self.code, "{line}").unwrap();
    }

    /// Writes the words of the axes that change, and gives what they say.
    fn words(&mut self, to: Place) -> Place {
        let mut said = self.at();
        for (axis, letter) in "XYZABC".chars().enumerate() {
            if to[axis] != said[axis] || axis == 0 {
                let number = format!("{:.*}", self.decimals, to[axis]);
                write!(self.code, " {letter}{number}").unwrap();
                said[axis] = number.parse().unwrap();
            }
        }
        self.code.push('\n');
        said
    }

    pub fn line(&mut self, to: Place) {
        self.code += "G1";
        let end = self.words(to);
        self.path.push(end);
    }

    pub fn flat(&mut self, x: f64, y: f64) {
        let [.., z, a, b, c] = self.at();
        self.line([x, y, z, a, b, c]);
    }

    pub fn height(&mut self, z: f64) {
        let [x, y, _, a, b, c] = self.at();
        self.line([x, y, z, a, b, c]);
    }

    /// Turns about `offset` from here, in G17, G18 or G19 for the `plane` 0, 1 or 2. The axis at
    /// right angles goes on by `rise`.
    pub fn arc(&mut self, plane: usize, offset: [f64; 2], sweep: f64, rise: f64) {
        let [u, v, w] = [[0, 1, 2], [2, 0, 1], [1, 2, 0]][plane];
        let (start, mut end) = (self.at(), self.at());
        end[w] += rise;
        let turned = |share: f64| {
            let (mut point, (sin, cos)) = (between(&start, &end, share), (sweep * share).sin_cos());
            point[u] = start[u] + offset[0] - offset[0] * cos + offset[1] * sin;
            point[v] = start[v] + offset[1] - offset[0] * sin - offset[1] * cos;
            point
        };
        let steps =
            (sweep.abs() * (offset[0].hypot(offset[1]) / 8.0 / CHORD_ERROR).sqrt()) as u32 + 8;
        let centre = ['I', 'J', 'K'];
        let (code, turns) = (if sweep < 0.0 { 2 } else { 3 }, (sweep.abs() / TAU).ceil());
        write!(
            self.code,
            "G{} G{code} P{turns} {}{:.12} {}{:.12}",
            17 + plane,
            centre[u],
            offset[0],
            centre[v],
            offset[1]
        )
        .unwrap();
        let said = self.words(if sweep % TAU == 0.0 { end } else { turned(1.0) });
        self.path
            .extend((1..steps).map(|step| turned(f64::from(step) / f64::from(steps))));
        self.path.push(said);
    }
}

/// Radius 50, in 1000 lines.
pub fn circle() -> Drawing {
    polygon(1000, 50.0)
}

pub fn polygon(sides: u32, radius: f64) -> Drawing {
    let mut drawing = Drawing::standard();
    for side in 1..=sides {
        let (sin, cos) = (TAU * f64::from(side) / f64::from(sides)).sin_cos();
        drawing.flat(radius * cos - radius, radius * sin);
    }
    drawing
}

/// Ten turns out to radius 50, in lines of 0.4 mm.
pub fn spiral() -> Drawing {
    let (mut drawing, growth, mut angle) = (Drawing::standard(), 5.0 / TAU, 0.0_f64);
    while angle < 10.0 * TAU {
        angle = (angle + 0.4 / (growth * angle.hypot(1.0))).min(10.0 * TAU);
        drawing.flat(growth * angle * angle.cos(), growth * angle * angle.sin());
    }
    drawing
}

/// A plunge, a zigzag with right angles, a wall with arcs, and a retract.
pub fn pocket() -> Drawing {
    let mut drawing = Drawing::standard();
    drawing.height(-2.0);
    for row in 0..11 {
        let (x, y) = (f64::from(80 * (1 - row % 2)), f64::from(5 * row));
        drawing.flat(x, y);
        drawing.flat(x, y + 5.0);
    }
    let wall = [
        ([3.0, 55.0], [0.0, -8.0], PI / 2.0),
        ([-5.0, 3.0], [8.0, 0.0], PI / 2.0),
        ([36.0, -5.0], [4.0, 0.0], -PI),
        ([77.0, -5.0], [0.0, 8.0], PI / 2.0),
        ([85.0, 50.0], [-5.0, 0.0], PI / 2.0),
    ];
    for ([x, y], offset, sweep) in wall {
        drawing.flat(x, y);
        drawing.arc(0, offset, sweep, 0.0);
    }
    drawing.height(0.0);
    drawing
}

/// A number whose logarithm is even between those of `low` and `high`.
pub fn size(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

/// Moves of every awkward kind on the first `axes`, of which there are at least three.
pub fn tangle(random: &mut fastrand::Rng, axes: usize, tolerance: f64, moves: u32) -> Drawing {
    let mut drawing = Drawing::new(&format!("G64 P{tolerance:.9} F6000"), 12);
    let mut before = drawing.at();
    for _ in 0..moves {
        let (at, length) = (drawing.at(), size(random, 1e-4, 30.0));
        let (sin, cos) = (random.f64() * TAU).sin_cos();
        let (plane, sign) = (random.usize(..3), if random.bool() { 1.0 } else { -1.0 });
        let mut ahead: Place =
            std::array::from_fn(|axis| match axis < axes && random.u8(..3) > 0 {
                true => at[axis] + length * (random.f64() - 0.5),
                false => at[axis],
            });
        match random.u8(..14) {
            0 => drawing.line(at),
            1 => drawing.line(before),
            2 => drawing.line(between(&before, &at, 1.0 + random.f64())),
            3 => drawing.arc(
                plane,
                [length * cos / 3.0, length * sin / 3.0],
                sign * TAU,
                0.0,
            ),
            4 | 5 => {
                let rise = f64::from(random.u8(..2)) * size(random, 1e-3, 5.0);
                drawing.arc(
                    plane,
                    [length * cos / 3.0, length * sin / 3.0],
                    sign * size(random, 0.05, 14.0),
                    rise,
                );
            }
            6 => drawing.say(&format!("F{:.3}", size(random, 600.0, 60_000.0))),
            7 if random.u8(..4) == 0 => drawing.say("G4 P0.003"),
            8 | 9 => {
                // A curve in short lines, each a little off it.
                let (step, bend) = (size(random, 0.003, 2.0), sign * size(random, 1e-3, 0.7));
                let (noise, mut heading) = (size(random, 1e-6, 0.02), random.f64() * TAU);
                ahead = at;
                for _ in 0..random.u32(3..60) {
                    heading += bend;
                    ahead[plane] += step * heading.cos() + noise * (random.f64() - 0.5);
                    ahead[(plane + 1) % 3] += step * heading.sin();
                    drawing.line(ahead);
                }
            }
            _ => drawing.line(ahead),
        }
        before = at;
    }
    drawing
}
