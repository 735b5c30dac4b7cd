//! A host's references: a position in each cycle, from a planner that may have no limit of jerk.

use super::motion::{Ending, Failure, Group, Motion};
use crate::motion::guard::Violation;
use crate::motion::outcome::Outcome;
use crate::motion::profile::{Bounds, Profile, Ramp, State};
use crate::motion::track::{Pose, Track};
use crate::motion::units::Counts;

/// A reference that has stood for this long has arrived. The guard has forgotten its jerk by then.
const STANDING_CYCLES: u8 = 3;
/// A jerk that stands for none: the acceleration is there within this many seconds.
const AT_ONCE: f64 = 1e-12;

/// The axis runs one period behind the host. So the velocity that goes out is that of the same
/// instant as the position, and a bad position is seen before it has had any effect.
#[derive(Clone, Copy, Debug)]
pub struct Host {
    /// In counts: the position that went out last, the one that is due, and the host's newest.
    last: f64,
    due: f64,
    pub newest: f64,
    stood: u8,
}

impl Host {
    pub fn new(from: Counts, newest: f64) -> Self {
        Self {
            last: from.0 as f64,
            due: from.0 as f64,
            newest,
            stood: 0,
        }
    }

    fn pose(&self, track: &Track, period: f64) -> Result<Pose, Violation> {
        if !self.newest.is_finite() {
            return Err(Violation::Velocity);
        }
        let (origin, newest) = (Counts::nearest(self.due), Counts::nearest(self.newest));
        let mut ahead = track.guard;
        ahead.record(origin);
        ahead.excuse_jerk(newest);
        ahead.check(newest, 0.0, &track.limits)?;

        let position = self.due - origin.0 as f64;
        let velocity = (self.newest - self.last) / (2.0 * period);
        let travel = track.limits.travel_from(origin);
        let room = match velocity > 0.0 {
            true => (travel.high - position).max(0.0),
            false => (position - travel.low).max(0.0),
        };
        let braking = track.limits.bounds().acceleration;
        // Differences overrate the last velocities of a ramp that ends right at the limit.
        let slack = 1.0 + braking * period * period / 16.0;
        if velocity * velocity > 2.0 * braking * (room + slack) {
            return Err(Violation::Travel);
        }
        let stoppable = (2.0 * braking * room).sqrt();
        let state = State {
            position,
            velocity: velocity.clamp(-stoppable, stoppable),
            acceleration: ((self.newest - 2.0 * self.due + self.last) / (period * period))
                .clamp(-braking, braking),
        };
        Ok(Pose { origin, state })
    }
}

/// Within the limit of jerk where that keeps the velocity and the travel, and else as abruptly as
/// the host would.
fn brake(track: &mut Track) {
    let (own, state, origin) = (track.limits.bounds(), track.state(), track.position());
    if own.admit(state) && Ramp::stop(state, own).stays_in(track.limits.travel_from(origin)) {
        return track.stop();
    }
    let jerk = own.acceleration / AT_ONCE;
    let profile = Profile::stopping(state, Bounds { jerk, ..own });
    let rest = origin + Counts::nearest(profile.end().position);
    track.play(profile, Some(rest));
}

impl Motion for Host {
    fn advance(&mut self, group: &mut Group<'_>) -> Ending {
        let track = &mut group.tracks[group.axes.iter().next()?];
        match self.pose(track, group.period) {
            Ok(pose) => track.place(pose),
            Err(violation) => {
                brake(track);
                track.advance(group.period);
                track.guard.excuse_jerk(track.position());
                return Some(Outcome::Failed(Failure::Guard(violation)));
            }
        }
        track.guard.excuse_jerk(track.position());
        self.stood = match self.last == self.due && self.due == self.newest {
            true => self.stood + 1,
            false => 0,
        };
        (self.last, self.due) = (self.due, self.newest);
        (self.stood == STANDING_CYCLES).then(|| {
            track.rest_at(track.position());
            Outcome::Done
        })
    }

    fn stop(&mut self, group: &mut Group<'_>) -> Ending {
        group.each(brake);
        Some(Outcome::Stopped)
    }

    fn yields(&self) -> bool {
        false
    }
}
