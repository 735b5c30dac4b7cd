//! The contour that is running, as any thread can see it.

use std::path::PathBuf;

use crate::base::Error;
use crate::gcode::Pause;
use crate::motion::Cue;
use crate::motion::contour::Course;

/// How far a G-code file or a [`Contour`](crate::Contour) has come.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The line that the axes are on, from 1. In a `Contour`, the number of the step.
    pub line: u32,
    /// The last line.
    pub lines: u32,
    /// What the program waits for, if it does. [`Remote::resume`](crate::Remote::resume) goes on.
    pub pause: Option<Pause>,
}

pub struct Job {
    pub course: Course,
    pub(super) file: Option<PathBuf>,
    pub(super) lines: u32,
    /// The first pauses, in their order.
    pub(super) pauses: Vec<Pause>,
}

impl Job {
    /// At a cue, when the operator has ended so many pauses.
    pub(super) fn progress(&self, cue: Cue, ended: u32) -> Progress {
        let pause = (cue.pauses > ended).then(|| {
            let known = self.pauses.get(cue.pauses as usize - 1).cloned();
            known.unwrap_or(Pause {
                line: cue.line,
                tool: None,
                message: None,
            })
        });
        Progress {
            line: cue.line.max(1),
            lines: self.lines,
            pause,
        }
    }

    /// The error, led by the line at which it arose.
    pub(super) fn place(&self, error: Error, line: u32) -> Error {
        match &self.file {
            _ if line == 0 => error,
            Some(file) => error.on_line(file, line as usize),
            None => error.within(format_args!("step {line} of the contour")),
        }
    }
}
