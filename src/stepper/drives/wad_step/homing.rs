//! Homing on a limit switch. The drive stops itself there: first from speed, then slowly.

use super::device::{Stage, WadStep};
use crate::stepper::config::HomingPlan;
use crate::stepper::drive::Search;
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Repeat};

/// How far homing backs off a limit switch at a time, and so how far from it home lies.
const CLEARANCE: i64 = 100;

impl WadStep {
    pub(super) fn next_homing_stage(
        &mut self,
        link: &mut Link,
        plan: &HomingPlan,
    ) -> Attempt<Search> {
        let inwards = if plan.method == 18 { 1 } else { -1 };
        let on_switch = self.look(link)?.blocked(inwards);
        let (stage, distance, speed) = match (self.stage, on_switch) {
            (Stage::Starting, false) => (Stage::Seeking, inwards * plan.max_steps, plan.fast),
            (Stage::Starting | Stage::Seeking | Stage::BackingOff, true) => {
                (Stage::BackingOff, -inwards * CLEARANCE, plan.slow)
            }
            (Stage::BackingOff, false) => (
                Stage::Approaching,
                inwards * (self.backed_off + CLEARANCE),
                plan.slow,
            ),
            (Stage::Approaching | Stage::Clearing, true) => {
                (Stage::Clearing, -inwards * CLEARANCE, plan.slow)
            }
            (Stage::Clearing, false) => return Ok(Search::AtHome),
            (Stage::Seeking | Stage::Approaching, false) => {
                return Err(Failure::homing(format!(
                    "homing found no switch within {} steps; check the limit switch and homing.method, or raise homing.max_steps",
                    plan.max_steps
                )));
            }
        };
        self.backed_off = CLEARANCE
            + if stage == self.stage {
                self.backed_off
            } else {
                0
            };
        self.stage = stage;
        if self.backed_off > 50 * CLEARANCE && on_switch {
            return Err(Failure::homing(
                "homing could not leave the limit switch; check it and its level",
            ));
        }
        self.send_job(link, Repeat::Never, distance, speed)
            .map(|()| Search::GoesOn)
    }
}
