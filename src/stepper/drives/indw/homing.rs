//! Homing on XHOME. The drive does not say why its search has ended, so the place is put to two
//! tests: a few more steps can be made there, and a second search ends there too.

use super::device::{Indw, Stage};
use crate::stepper::config::HomingPlan;
use crate::stepper::drive::{Move, Search};
use crate::stepper::failure::{Attempt, Failure};
use crate::stepper::link::{Link, Repeat};

/// Further than the two steps that a limit switch takes to act.
const LIMIT_TEST_STEPS: i64 = 4;
/// From how far the second search comes.
const RUN_UP: i64 = 100;
/// How far apart the two searches may end, in steps.
const REPEATABILITY: i64 = 10;

fn inwards(plan: &HomingPlan) -> i64 {
    if plan.method == 19 { 1 } else { -1 }
}

impl Indw {
    pub(super) fn search(&mut self, link: &mut Link, plan: &HomingPlan) -> Attempt {
        self.set_ramps(link, plan.slow as i64)?;
        self.check_witness(link)?;
        let command = format!("F{} {}", plan.fast as i64, inwards(plan).max(0));
        self.terminal.order(link, Repeat::Never, &command)
    }

    pub(super) fn next_homing_stage(
        &mut self,
        link: &mut Link,
        plan: &HomingPlan,
    ) -> Attempt<Search> {
        let (from, inwards, speed) = (self.counter, inwards(plan), plan.slow);
        let (stage, distance) = match self.stage {
            Stage::Searching => (Stage::TestingForLimit(from), inwards * LIMIT_TEST_STEPS),
            Stage::TestingForLimit(home) if from == home + inwards * LIMIT_TEST_STEPS => {
                (Stage::BackingOff(home), home - inwards * RUN_UP - from)
            }
            Stage::BackingOff(home) if from == home - inwards * RUN_UP => {
                self.stage = Stage::SearchingAgain(home);
                return self.search(link, plan).map(|()| Search::GoesOn);
            }
            Stage::SearchingAgain(home) if (from - home).abs() <= REPEATABILITY => {
                return Ok(Search::AtHome);
            }
            Stage::SearchingAgain(home) => {
                return Err(Failure::homing(format!(
                    "two searches for home ended {} steps apart, so the STOP input ended one, or the switch wavers; check XSTOP and the switch on XHOME",
                    (from - home).abs()
                )));
            }
            _ => {
                return Err(Failure::homing(
                    "homing found no switch: a limit switch or the STOP input ended it; check the switch on XHOME and homing.method",
                ));
            }
        };
        self.stage = stage;
        self.index(
            link,
            Move {
                from,
                distance,
                speed,
            },
        )?;
        Ok(Search::GoesOn)
    }
}
