//! The watch on an axis: its feedback, following error, emergencies and standstill.

use std::time::Duration;

use super::{Axis, Context, LimitSwitch, Phase, SETTLE_TIME};
use crate::canopen::Emergency;
use crate::drive::Dialect;
use crate::ds402::State;
use crate::master::Cause;
use crate::motion::{Counts, Planner};

/// Cycles in a row that make missing feedback or a following error a fault.
const PERSISTENCE: u32 = 3;
/// A shaft that friction or a low gain keeps off its target has settled after this standstill.
const CREEP_TIME: Duration = Duration::from_millis(200);
/// How long a quick stop is sent to a drive that gives no feedback.
const BLIND_TIME: Duration = Duration::from_secs(1);
/// A limit switch is reported this much after its edge at most, on top of the cycles in between.
const SWITCH_FILTER: Duration = Duration::from_millis(3);

impl Axis {
    pub(super) fn watch(&mut self) -> Result<(), Cause> {
        if self.feedback.missed >= PERSISTENCE {
            return Err(Cause::NoFeedback);
        }
        if !self.feedback.is_fresh() {
            return Ok(());
        }
        let due = self.sent[self.plan.delay_cycles];
        let following =
            self.follows_reference() && self.feedback.state() == State::OperationEnabled;
        if following && due.velocity != 0.0 {
            self.last_velocity = due.velocity;
        }
        self.error = match following && self.profile.follows_position {
            true => due.position - self.position(),
            false => Counts(0),
        };
        self.peak_error = self.peak_error.max(Counts(self.error.0.abs()));
        let excess = self.error.0.abs() > self.plan.max_following_error.0;
        self.excess_cycles = if excess { self.excess_cycles + 1 } else { 0 };
        let position = self.position();
        self.limit_switch
            .take_if(|switch| (position - switch.clear_at).0 * switch.direction < 0);

        if self.feedback.state().is_fault() && self.phase != Phase::Resetting {
            return match self.phase {
                // The stop has its cause already, and has to run its course.
                Phase::QuickStopping => Ok(()),
                _ => Err(self.emergency.map_or(Cause::UnexplainedAlarm, Cause::Alarm)),
            };
        }
        match self.excess_cycles {
            PERSISTENCE.. => Err(Cause::FollowingError(self.error)),
            _ => Ok(()),
        }
    }

    fn follows_reference(&self) -> bool {
        self.phase == Phase::Enabled || (self.phase == Phase::Homing && self.homing.is_by_master())
    }

    /// Notices when the shaft has come to rest after its reference, and when it does not.
    pub fn watch_settling(&mut self, planner: &mut Planner) -> Result<(), Cause> {
        match &mut self.jog {
            Some(0) => self.stop(planner),
            Some(cycles) => *cycles -= 1,
            None => {}
        }
        if planner.is_moving(self.index) {
            (self.settled, self.rest_cycles) = (false, 0);
        } else if !self.settled {
            self.jog = None;
            self.rest_cycles += 1;
            let resting = self.period * self.rest_cycles;
            let on_target = self.error.0.abs() <= (self.plan.standstill.0 / 16).max(1);
            let stuck = resting.min(self.feedback.still_for) >= CREEP_TIME;
            let still = self.feedback.is_still();
            let overdue = resting > SETTLE_TIME && self.feedback.is_fresh();
            let inside = self.error.0.abs() <= self.plan.position_window.0;
            if overdue && !still {
                return Err(Cause::DoesNotStop);
            }
            if overdue && !inside {
                return Err(Cause::OffTarget(self.error));
            }
            self.settled = self.rest_cycles > self.round_trip()
                && still
                && inside
                && (on_target || stuck || overdue);
        }
        Ok(())
    }

    pub fn hear_emergency(
        &mut self,
        context: &mut Context<'_>,
        dialect: Dialect,
        emergency: Emergency,
    ) {
        if dialect.is_all_clear(emergency) {
            self.emergency = None;
            return;
        }
        self.emergency = Some(emergency);
        if dialect.is_limit_switch(emergency) && self.last_velocity != 0.0 {
            let late = (SWITCH_FILTER + self.period * self.round_trip()).as_secs_f64();
            let overshoot = self.last_velocity * late * self.plan.limits.counts_per_turn;
            self.limit_switch = Some(LimitSwitch {
                direction: self.last_velocity.signum() as i64,
                clear_at: self.position() - Counts(overshoot as i64),
            });
        }
        // At rest the status word tells an alarm from a warning. During a reset it cannot, and the
        // next pulse would wipe out a new alarm unseen.
        if !matches!(self.phase, Phase::Offline | Phase::Disabled) {
            self.fail(context, Cause::Alarm(emergency));
        }
    }

    /// Whether the axis has been told to stop for long enough, with no word back.
    pub fn is_lost(&self) -> bool {
        let blind = self.period * self.feedback.missed;
        blind >= BLIND_TIME && blind >= self.plan.limits.stop_time()
    }
}
