//! The trials in their order, and what the operator is told before each.

use super::finding::{Assumption, Finding, Verdict};
use super::report::Report;
use super::subject::Subject;
use super::trial::Operator;
use super::{contact, following, homing, silence};
use crate::base::{Cause, Error, Result};
use crate::drive::opendrive::LimitSwitches;
use Assumption::*;

const SEARCHING: [Assumption; 5] = [HomeCount, HomeOffset, HomeEnd, HomeSpeed, HomeLeaving];
const WORK_THE_SWITCH: &str = "Let go of the home switch. The motor will turn at up to 30 rpm. After a \
    second, work the switch, and hold it until the motor stands.";

/// What ends the trials early is in the report, with all that was found until then.
///
/// # Errors
///
/// If the operator does not agree to begin.
pub fn confirm(subject: &Subject<'_>, operator: &mut dyn Operator) -> Result<Report> {
    let plan = format!(
        "These trials turn the motor of axis {} (node {} on {}) by itself, and heed no travel. It has to be \
         OFF ITS LOAD and held fast, with the emergency stop in reach. Each trial asks first.\n\
         To begin, the drive is brought up and read, with the power off. Any alarm is reset.",
        subject.axis.name,
        subject.node(),
        subject.interface()
    );
    if !operator.agrees(&plan)? {
        let words = "the answer was not yes; nothing has been sent";
        return Err(Error::new(Cause::Stopped, words));
    }
    let mut trials = Trials {
        operator,
        report: Report::new(subject),
    };
    let ended = trials.run(subject);
    Ok(trials.report.ended(ended))
}

struct Trials<'a> {
    operator: &'a mut dyn Operator,
    report: Report,
}

impl Trials<'_> {
    fn run(&mut self, subject: &Subject<'_>) -> Result<()> {
        let settings = subject.settings;
        self.report.add(contact::run(subject, self.operator)?);
        if self.report.verdict(Parameters) == Verdict::Fails {
            return Ok(());
        }
        self.attempt(
            &[Guarding, AlarmMask, SubCode, Pwm, SyncStop, SyncWatch],
            (settings.classic).then_some("with the run input in control, the bus cannot reset an alarm"),
            "With the power off, the master falls silent three times, for about ten seconds in all. \
             The drive will show A12, which is reset each time.",
            |operator| silence::run(subject, operator),
        )?;
        // Nothing turns for a drive that would not stop by itself, or whose alarms are misread.
        if self.report.has_failed() {
            return Ok(());
        }
        self.attempt(
            &[Delay, VelocityControl],
            None,
            "The motor gets power, and makes a quarter of a turn and back at up to 15 rpm.",
            |operator| following::run(subject, operator),
        )?;
        if self.report.has_failed() {
            return Ok(());
        }
        match settings.homing.and_then(|homing| homing.method) {
            Some(method) => self.search(subject, method),
            None => {
                let reason = "the axis has no `homing` with method 8 or 12";
                self.leave_out(&SEARCHING, reason);
                self.leave_out(&[HomeErrorWatch, HomeLimitWatch], reason);
                Ok(())
            }
        }
    }

    fn search(&mut self, subject: &Subject<'_>, method: i8) -> Result<()> {
        self.attempt(
            &SEARCHING,
            None,
            &format!("A search for zero. {WORK_THE_SWITCH}"),
            |operator| homing::first(subject, operator, method),
        )?;
        // Only a search that ended where the drive counts its home has a verdict on its end.
        let sets_count = self.report.verdict(HomeEnd) != Verdict::NotTried;
        let no_count = "the drive was not seen to end a search with its count set";
        self.leave_out(&[HomeOffset, HomeEnd], no_count);
        self.attempt(
            &[HomeErrorWatch],
            (!sets_count).then_some(no_count),
            &format!("A second search, with another offset. {WORK_THE_SWITCH}"),
            |operator| homing::far(subject, operator, method),
        )?;
        let input = if method == 12 {
            "negative limit switch (I32)"
        } else {
            "positive limit switch (I31)"
        };
        let has_none = subject.settings.limit_switches == Some(LimitSwitches::Off);
        self.attempt(
            &[HomeLimitWatch],
            has_none.then_some("the axis has no limit switches"),
            &format!(
                "A search that meets a limit switch. Let go of the home switch. The motor will turn at \
                 up to 30 rpm. After a second, work the {input}."
            ),
            |operator| homing::into_limit(subject, operator, method),
        )
    }

    fn attempt(
        &mut self,
        assumptions: &[Assumption],
        obstacle: Option<&str>,
        plan: &str,
        trial: impl FnOnce(&mut dyn Operator) -> Result<Vec<Finding>>,
    ) -> Result<()> {
        match obstacle {
            Some(reason) => self.leave_out(assumptions, reason),
            None if self.operator.agrees(plan)? => self.report.add(trial(self.operator)?),
            None => self.leave_out(assumptions, "it was left out"),
        }
        Ok(())
    }

    fn leave_out(&mut self, assumptions: &[Assumption], reason: &str) {
        (self.report).add(assumptions.iter().map(|it| it.not_tried(reason)));
    }
}
