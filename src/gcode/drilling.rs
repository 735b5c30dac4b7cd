//! The drilling cycles G81, G82 and G83.

use super::block::{Block, LETTERS};
use super::codes::G;
use super::frame::{Distance, Frame, INCH, LINEAR_AXES};
use super::tool_path::{Blending, Feed, ToolPath};
use crate::base::{Error, Result};

/// How far above the last peck the drill comes back at rapid speed, in mm.
const CLEARANCE: f64 = 0.01 * INCH;
/// Of one line, over all its holes.
const MOST_PECKS: f64 = 5000.0;

/// Where the drill goes back to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Retract {
    /// G98.
    ToStart,
    /// G99.
    #[default]
    ToPlane,
}

/// What holds from hole to hole. Lengths are in mm, as the program counts them.
#[derive(Debug, Default)]
pub struct Drilling {
    pub retract: Retract,
    /// The height at which the row of cycles began.
    start: Option<f64>,
    plane: Option<f64>,
    bottom: Option<f64>,
    dwell: Option<f64>,
    peck: Option<f64>,
}

impl Drilling {
    /// Another kind of motion ends the row.
    pub fn end(&mut self) {
        *self = Self {
            retract: self.retract,
            ..Self::default()
        };
    }

    pub fn drill(
        &mut self,
        code: G,
        block: &mut Block,
        feed: Feed,
        frame: &Frame,
        path: &mut ToolPath,
    ) -> Result<()> {
        let axis = frame.plane[2];
        let mut words = block.take_axes();
        if words[LINEAR_AXES..].iter().any(Option::is_some) {
            return Err(Error::input(format_args!("{code} cannot move A, B or C")));
        }
        let kept = |slot: &mut Option<f64>, word: Option<f64>, letter: char| {
            *slot = word.or(*slot);
            slot.ok_or_else(|| Error::input(format_args!("{code} needs a word {letter}")))
        };
        let length = |word: Option<f64>| word.map(|word| word * frame.unit);
        let plane = kept(&mut self.plane, length(block.take('R')), 'R')?;
        let bottom = kept(&mut self.bottom, length(words[axis].take()), LETTERS[axis])?;
        let start = *self.start.get_or_insert(path.position[axis]);
        let (plane, bottom) = match frame.distance {
            Distance::Absolute => (frame.origin()[axis] + plane, frame.origin()[axis] + bottom),
            Distance::Incremental => (start + plane, start + plane + bottom),
        };
        if plane < bottom {
            return Err(Error::input(format_args!(
                "{code}: R is below the bottom of the hole"
            )));
        }
        let dwell = match code {
            G::DRILL_AND_DWELL => kept(&mut self.dwell, block.take_not_negative('P')?, 'P')?,
            _ => 0.0,
        };
        let peck = match code {
            G::PECK => kept(&mut self.peck, length(block.take_not_negative('Q')?), 'Q')?,
            _ => f64::INFINITY,
        };
        let holes = block.take_whole('L')?.unwrap_or(1);
        if holes == 0
            || peck == 0.0
            || f64::from(holes) * ((plane - bottom) / peck).max(1.0) > MOST_PECKS
        {
            return Err(Error::input(format_args!(
                "{code}: L and Q must give 1 to {MOST_PECKS} plunges"
            )));
        }

        let to_height = |path: &mut ToolPath, height: f64, feed: Feed| {
            let mut end = path.position;
            end[axis] = height;
            path.line_to(end, feed);
        };
        let clear = match self.retract {
            Retract::ToStart => start.max(plane),
            Retract::ToPlane => plane,
        };
        // A blend would drag the drill sideways in its hole.
        let blending = std::mem::replace(&mut path.blending, Blending::StopAtCorners);
        if start < plane {
            to_height(path, plane, Feed::Rapid);
        }
        for _ in 0..holes {
            let mut above = frame.target(words, path.position);
            if above[axis] <= plane {
                above[axis] = clear;
            }
            path.line_to(above, Feed::Rapid);
            to_height(path, plane, Feed::Rapid);
            let mut depth = plane - peck;
            while depth > bottom + 1e-9 {
                to_height(path, depth, feed);
                to_height(path, plane, Feed::Rapid);
                to_height(path, depth + CLEARANCE, Feed::Rapid);
                depth -= peck;
            }
            to_height(path, bottom, feed);
            path.rest(dwell);
            to_height(path, clear, Feed::Rapid);
        }
        path.blending = blending;
        Ok(())
    }
}
