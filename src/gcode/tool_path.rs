//! Collects what the lines of a program do, as the elements of a contour.

use std::collections::VecDeque;
use std::fmt;

use super::frame::LINEAR_AXES;
use crate::motion::Cue;
use crate::motion::contour::{Element, Point, Segment, Shape};

/// The tolerance of an exact path, in mm.
const EXACT: f64 = 0.001;
/// The cosine of the sharpest turn that an exact path takes without a stop: half a degree.
const TANGENT: f64 = 0.999_962;

/// What a program does next.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Go(Element),
    /// What the rest before it waits for.
    Wait(Pause),
}

/// A place where a G-code program waits for the operator.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pause {
    /// The line of the M0 or M6.
    pub line: u32,
    /// For M6, the tool to put in.
    pub tool: Option<u32>,
    /// The last `(MSG, …)` comment since the pause before.
    pub message: Option<String>,
}

impl fmt::Display for Pause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.tool {
            Some(tool) => write!(f, "line {}: change to tool {tool}", self.line)?,
            None => write!(f, "line {}: the program pauses", self.line)?,
        }
        self.message
            .iter()
            .try_for_each(|message| write!(f, " ({message})"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blending {
    /// G64, with its tolerance in mm.
    Within(f64),
    /// G61.
    StopAtCorners,
    /// G61.1.
    StopAlways,
}

#[derive(Clone, Copy, Debug)]
pub enum Feed {
    Rapid,
    /// For X, Y and Z together in mm, or else for the rotary axes in degrees.
    PerSecond {
        linear: f64,
        rotary: f64,
    },
    Seconds(f64),
}

#[derive(Debug)]
pub struct ToolPath {
    pub actions: VecDeque<Action>,
    /// In the machine's coordinates.
    pub position: Point,
    pub cue: Cue,
    pub blending: Blending,
    /// The direction in which the last move ended, if it was exact and no rest has followed.
    exact_heading: Option<Point>,
}

impl ToolPath {
    pub fn new(position: Point, tolerance: f64) -> Self {
        Self {
            actions: VecDeque::new(),
            position,
            cue: Cue::default(),
            blending: Blending::Within(tolerance),
            exact_heading: None,
        }
    }

    pub fn line_to(&mut self, end: Point, feed: Feed) {
        self.go(Shape::line(self.position, end), feed);
    }

    pub fn go(&mut self, shape: Shape, feed: Feed) {
        let (way, length) = (shape.unrolled(), shape.length());
        self.position = shape.end;
        if length == 0.0 {
            return;
        }
        let heading = |share| {
            let slope = shape.at(share).1;
            slope * slope.norm().recip()
        };
        if self
            .exact_heading
            .take()
            .is_some_and(|last| last.dot(heading(0.0)) < TANGENT)
        {
            self.rest(0.0);
        }
        let speed = match feed {
            Feed::Rapid => f64::INFINITY,
            Feed::Seconds(seconds) => length / seconds,
            Feed::PerSecond { linear, rotary } => {
                match way.0[..LINEAR_AXES]
                    .iter()
                    .map(|part| part * part)
                    .sum::<f64>()
                    .sqrt()
                {
                    ..1e-9 => rotary,
                    straight => linear * length / straight,
                }
            }
        };
        let tolerance = match self.blending {
            Blending::Within(tolerance) => tolerance,
            _ => EXACT,
        };
        let cue = self.cue;
        self.actions.push_back(Action::Go(Element::Move(Segment {
            shape,
            speed,
            tolerance,
            cue,
        })));
        match self.blending {
            Blending::Within(_) => {}
            Blending::StopAtCorners => self.exact_heading = Some(heading(1.0)),
            Blending::StopAlways => self.rest(0.0),
        }
    }

    pub fn rest(&mut self, seconds: f64) {
        self.exact_heading = None;
        self.actions.push_back(Action::Go(Element::Rest {
            seconds,
            cue: self.cue,
        }));
    }

    pub fn wait(&mut self, tool: Option<u32>, message: Option<String>) {
        self.rest(0.0);
        self.cue.pauses = self.cue.pauses.saturating_add(1);
        self.rest(0.0);
        let line = self.cue.line;
        self.actions.push_back(Action::Wait(Pause {
            line,
            tool,
            message,
        }));
    }
}
