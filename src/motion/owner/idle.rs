//! The owners that plan nothing.

use super::motion::{Ending, Failure, Group, Motion};
use crate::motion::outcome::Outcome;

#[derive(Clone, Copy, Debug)]
pub struct Rest;

/// Plays out the stop that the owner before has left.
#[derive(Clone, Copy, Debug)]
pub struct Brake(pub Outcome<Failure>);

/// The drive moves by itself, and the reference is made to follow the shaft.
#[derive(Clone, Copy, Debug)]
pub struct Drive;

impl Motion for Rest {
    fn advance(&mut self, _: &mut Group<'_>) -> Ending {
        None
    }

    fn stop(&mut self, _: &mut Group<'_>) -> Ending {
        None
    }
}

impl Motion for Brake {
    fn advance(&mut self, group: &mut Group<'_>) -> Ending {
        group.play();
        group.all(|track| !track.is_playing()).then_some(self.0)
    }

    fn stop(&mut self, _: &mut Group<'_>) -> Ending {
        None
    }
}

impl Motion for Drive {
    fn advance(&mut self, _: &mut Group<'_>) -> Ending {
        None
    }

    /// Only a control word can stop it.
    fn stop(&mut self, _: &mut Group<'_>) -> Ending {
        None
    }

    fn yields(&self) -> bool {
        false
    }
}
