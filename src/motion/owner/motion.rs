//! What every owner does, and what it has to work with.

use crate::motion::axis_set::AxisSet;
use crate::motion::coupling::{Leaders, Outrun};
use crate::motion::guard::Violation;
use crate::motion::outcome::Outcome;
use crate::motion::profile::Bounds;
use crate::motion::rows::RowReader;
use crate::motion::track::Track;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The rows of a curve did not come in time.
    RanDry,
    /// The guard held a reference back.
    Guard(Violation),
    Outrun(Outrun),
}

/// How an owner's command has ended; nothing while it goes on. A track that is still in motion
/// then has to be playing its stop.
pub type Ending = Option<Outcome<Failure>>;

/// The axes that an owner holds.
pub struct Group<'a> {
    pub axes: AxisSet,
    /// Of all axes. An owner may read the others.
    pub tracks: &'a mut [Track],
    pub rows: &'a mut RowReader,
    pub leaders: &'a Leaders,
    /// In seconds.
    pub period: f64,
    pub feed: f64,
    /// How many of its pauses a curve may pass.
    pub pauses_ended: u32,
}

pub trait Motion {
    /// Moves each track of the group one period on.
    fn advance(&mut self, group: &mut Group<'_>) -> Ending;

    /// Plans from the tracks' present poses: at the start, and when the feed has changed.
    fn plan(&mut self, _group: &mut Group<'_>) {}

    /// Begins to come to rest. An owner that brakes by itself ends later, in `advance`.
    fn stop(&mut self, group: &mut Group<'_>) -> Ending {
        group.each(Track::stop);
        Some(Outcome::Stopped)
    }

    /// Whether a new command may take its axes over.
    fn yields(&self) -> bool {
        true
    }
}

impl Group<'_> {
    pub fn each(&mut self, mut work: impl FnMut(&mut Track)) {
        for axis in self.axes.iter() {
            work(&mut self.tracks[axis]);
        }
    }

    pub fn all(&self, holds: impl Fn(&Track) -> bool) -> bool {
        self.axes.iter().all(|axis| holds(&self.tracks[axis]))
    }

    /// Plays one period of each track's profile.
    pub fn play(&mut self) {
        let period = self.period;
        self.each(|track| track.advance(period));
    }

    /// Shares the braking out in proportion to the velocities, which keeps the direction.
    #[cold]
    pub fn brake_straight_on(&mut self) {
        let line = Bounds::of_line(self.axes.iter().map(|axis| {
            let track = &self.tracks[axis];
            (track.limits.bounds(), track.state().velocity)
        }));
        self.each(|track| track.stop_gently(line.scaled(track.state().velocity)));
    }
}
