//! A move: the axes go to their tracks' targets together, along a straight line.

use arrayvec::ArrayVec;

use super::motion::{Ending, Group, Motion};
use crate::motion::axis_set::MAX_AXES;
use crate::motion::chase::Chase;
use crate::motion::outcome::Outcome;
use crate::motion::profile::Profile;
use crate::motion::route::{Leg, Route};
use crate::motion::track::Track;

/// From this many new targets in a row, each within so many seconds, the target is a moving one.
const RETARGETS: u8 = 2;
const RETARGET_TIME: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default)]
pub struct Line {
    /// In seconds.
    age: f64,
    retargets: u8,
}

impl Line {
    /// The move that gives the axes of this one a new target.
    pub fn successor(self) -> Self {
        let retargets = match self.age <= RETARGET_TIME {
            true => self.retargets.saturating_add(1),
            false => 0,
        };
        Self {
            age: 0.0,
            retargets,
        }
    }
}

impl Motion for Line {
    fn advance(&mut self, group: &mut Group<'_>) -> Ending {
        self.age += group.period;
        group.play();
        group.all(Track::has_arrived).then_some(Outcome::Done)
    }

    fn plan(&mut self, group: &mut Group<'_>) {
        let mut legs = ArrayVec::<Leg, MAX_AXES>::new();
        group.each(|track| legs.push(track.leg()));
        let target_moves = self.retargets >= RETARGETS && legs.len() > 1;
        let chase = target_moves.then(|| Chase::plan(&legs, group.feed));
        if let Some(chase) = chase.flatten() {
            for (axis, leg) in group.axes.iter().zip(&legs) {
                let track = &mut group.tracks[axis];
                match chase.profile(leg) {
                    (Some(profile), _) => track.play(profile, Some(track.target)),
                    (None, bounds) => track.play(Profile::stopping(leg.start, bounds), None),
                }
            }
            return;
        }
        let route = Route::plan(&mut legs, group.feed);
        for (axis, leg) in group.axes.iter().zip(&legs) {
            let track = &mut group.tracks[axis];
            track.play(route.profile(leg), route.arrives.then_some(track.target));
        }
    }
}
