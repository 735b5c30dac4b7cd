//! From the program's coordinates to the machine's: units, offsets and the tool's length.

use std::array::from_fn;

use super::block::Block;
use super::codes::{G, Group};
use crate::base::{Error, Result};
use crate::config::{GcodeSettings, short_way};
use crate::motion::contour::{AXES, NAMES, Point};

pub const INCH: f64 = 25.4;
/// X, Y and Z come first.
pub const LINEAR_AXES: usize = 3;

/// The share of a round by which a move may be longer than half of it, and still go forwards.
const TIE: f64 = 1e-4;

/// The axis words of a line.
pub type Words = [Option<f64>; AXES];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    Absolute,
    Incremental,
}

/// All lengths are in mm, and angles in degrees.
#[derive(Debug)]
pub struct Frame {
    /// The mm in a unit of the program.
    pub unit: f64,
    pub distance: Distance,
    pub centres: Distance,
    /// The two axes of the plane, and the one at right angles to it.
    pub plane: [usize; 3],
    work: Point,
    tool: Point,
    /// That of G92, and what G92.3 would bring back.
    shift: Point,
    saved_shift: Point,
    /// Of the rotary axes.
    rounds: [Option<f64>; AXES],
}

impl Frame {
    pub fn new(settings: &GcodeSettings) -> Self {
        Self {
            unit: 1.0,
            distance: Distance::Absolute,
            centres: Distance::Incremental,
            plane: [0, 1, 2],
            work: settings.work_offsets[0],
            tool: Point::default(),
            shift: Point::default(),
            saved_shift: Point::default(),
            rounds: settings.rounds,
        }
    }

    /// Takes up the plane, the units, the distance modes and the work offset of a line.
    pub fn set_modes(&mut self, block: &Block, settings: &GcodeSettings) {
        let groups = [
            Group::Plane,
            Group::Units,
            Group::Distance,
            Group::Centres,
            Group::WorkOffset,
        ];
        for G(code) in groups.into_iter().filter_map(|group| block.code(group)) {
            match code {
                170 => self.plane = [0, 1, 2],
                180 => self.plane = [2, 0, 1],
                190 => self.plane = [1, 2, 0],
                200 => self.unit = INCH,
                210 => self.unit = 1.0,
                900 => self.distance = Distance::Absolute,
                910 => self.distance = Distance::Incremental,
                901 => self.centres = Distance::Absolute,
                911 => self.centres = Distance::Incremental,
                _ => self.work = settings.work_offsets[usize::from(code / 10 - 54 + code % 10)],
            }
        }
    }

    /// G43, G43.1 and G49. `loaded` is the tool in the spindle.
    pub fn set_tool_length(
        &mut self,
        block: &mut Block,
        loaded: u32,
        settings: &GcodeSettings,
    ) -> Result<()> {
        let length = match block.code(Group::ToolLength) {
            None => return Ok(()),
            Some(G(431)) => {
                let words = self.lengths(block.take_axes());
                self.tool = Point(from_fn(|axis| words[axis].unwrap_or(self.tool[axis])));
                return Ok(());
            }
            Some(G(430)) => match block.take_whole('H')?.unwrap_or(loaded) {
                0 => 0.0,
                tool => *settings.tools.get(&tool).ok_or_else(|| {
                    Error::input(format_args!(
                        "G43 needs the length of tool {tool}; add it to [gcode] in the machine file, as in tools = {{ {tool} = 0.0 }}"
                    ))
                })?,
            },
            Some(_) => {
block.take('H');
0.0
}
        };
        self.tool = Point([0.0, 0.0, length, 0.0, 0.0, 0.0]);
        Ok(())
    }

    /// G92 and its kin, with the axes at `position`.
    pub fn set_shift(&mut self, code: G, block: &mut Block, position: Point) -> Result<()> {
        match code.0 {
            920 if !block.has_axes() => return Err(Error::input("G92 needs an axis word")),
            920 => {
                let (words, bare) = (
                    self.lengths(block.take_axes()),
                    position - self.work - self.tool,
                );
                self.shift = Point(from_fn(|axis| {
                    words[axis].map_or(self.shift[axis], |word| bare[axis] - word)
                }));
                self.saved_shift = self.shift;
            }
            921 => (self.shift, self.saved_shift) = Default::default(),
            922 => self.shift = Point::default(),
            _ => self.shift = self.saved_shift,
        }
        Ok(())
    }

    pub fn is_incremental(&self) -> bool {
        self.distance == Distance::Incremental
    }

    /// Where the program's zero is.
    pub fn origin(&self) -> Point {
        self.work + self.tool + self.shift
    }

    /// Where axis words lead from `position`.
    pub fn target(&self, words: Words, position: Point) -> Point {
        match self.distance {
            Distance::Absolute => self.placed_from(self.origin(), words, position),
            Distance::Incremental => self.counted_from(position, words, position),
        }
    }

    /// The same, for positions that count from `base`.
    pub fn placed_from(&self, base: Point, words: Words, position: Point) -> Point {
        self.short_way(self.counted_from(base, words, position), position)
    }

    /// Rotary axes go to `end` the short way round.
    pub fn short_way(&self, end: Point, position: Point) -> Point {
        Point(from_fn(|axis| {
            let play = self.rounds[axis].unwrap_or(0.0) * TIE;
            short_way(end[axis], (position[axis], play), self.rounds[axis])
        }))
    }

    /// A program that counts on past a round means whole turns, and the short way would drop them.
    pub fn check_rounds(&self, words: Words) -> Result<()> {
        let is_beyond = |(word, round): (Option<f64>, Option<f64>)| {
            word.zip(round)
                .is_some_and(|(word, round)| word.abs() > round * (1.0 + 1e-9))
        };
        let mut each = self.lengths(words).into_iter().zip(self.rounds);
        match each.position(is_beyond).filter(|_| !self.is_incremental()) {
            Some(axis) => Err(Error::input(format_args!(
                "axis {} has `modulo` and goes the short way, so a position has to lie within one round; \
                 give more with G91, or leave `modulo` out",
                NAMES[axis]
            ))),
            None => Ok(()),
        }
    }

    /// Where words lead that count from `base`.
    fn counted_from(&self, base: Point, words: Words, position: Point) -> Point {
        let words = self.lengths(words);
        Point(from_fn(|axis| {
            words[axis].map_or(position[axis], |word| base[axis] + word)
        }))
    }

    fn lengths(&self, words: Words) -> Words {
        from_fn(|axis| {
            words[axis].map(|word| {
                if axis < LINEAR_AXES {
                    word * self.unit
                } else {
                    word
                }
            })
        })
    }
}
