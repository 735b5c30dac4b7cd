//! A jog: a move of one axis towards the end of its travel, for a while.

use super::line::Line;
use super::motion::{Ending, Group, Motion};

#[derive(Clone, Copy, Debug)]
pub struct Jog {
    line: Line,
    seconds_left: f64,
}

impl Jog {
    pub fn lasting(seconds: f64) -> Self {
        Self {
            line: Line::default(),
            seconds_left: seconds,
        }
    }
}

impl Motion for Jog {
    fn advance(&mut self, group: &mut Group<'_>) -> Ending {
        let ending = self.line.advance(group);
        self.seconds_left -= group.period;
        match ending {
            None if self.seconds_left <= 0.0 => self.stop(group),
            _ => ending,
        }
    }

    fn plan(&mut self, group: &mut Group<'_>) {
        self.line.plan(group);
    }
}
