//! The switches of an axis that are wired to a device, and not to its drive.

use crate::master::io_plan::InputIndex;
use crate::motion::Direction;

#[derive(Default)]
pub struct WiredSwitches {
    /// Those that are pressed: the negative and the positive one.
    limits: [Option<InputIndex>; 2],
    pub is_home: bool,
    pub is_touching: bool,
    /// The search for zero has found its switch, and is on the way off it.
    pub is_backing_off: bool,
}

impl WiredSwitches {
    pub fn limit(&mut self, side: Direction) -> &mut Option<InputIndex> {
        &mut self.limits[usize::from(side == Direction::Positive)]
    }

    pub fn barred(&self) -> Option<Direction> {
        match self.limits {
            [Some(_), _] => Some(Direction::Negative),
            [_, Some(_)] => Some(Direction::Positive),
            _ => None,
        }
    }
}
