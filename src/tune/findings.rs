//! What a tuning found, in words.

use super::margins::{GAIN_MARGIN, decibels, ratio};
use super::operator::Keep;
use super::outcome::Tuning;
use super::search::{Choice, Method, RECOMMENDED_SHARE, Reason};
use super::stages::Shortfall;
use super::subject::rounded;
use super::trial::{Figures, ODD_DELAY};

/// A loop that bears no more gain than this is slow to settle.
const SLACK_GAIN: f64 = 6.0;
/// In dB.
const SAFE_MARGIN: f64 = 6.0;

impl Tuning {
    /// Each result with its reason.
    pub fn findings(&self) -> Vec<String> {
        let subject = &self.subject;
        let delay = match self.delay {
            Some(delay) => format!(
                "Delay from reference to feedback: {delay:.2} cycles ({:.2} ms).",
                delay * subject.period * 1e3
            ),
            None => format!(
                "The delay could not be measured, for the error did not come to rest at constant speed; delay_cycles = {} was used.",
                subject.plan.delay_cycles
            ),
        };
        let sag = (self.sag >= self.limit.peak).then(|| {
            "That worst error came when the power came on, and the axis gave way under its weight.".to_owned()
        });
        let verified = format!(
            "Verified: with these values the hardest moves did not trip, and erred by at most {}.",
            subject.counts_and_length(self.verification.peak())
        );
        let findings = [
            Some(delay),
            self.choice.map(|choice| self.gain_finding(choice)),
            self.margin_finding(),
            self.resonance_finding(),
            self.comparison_finding(),
            Some(self.limit.sentence(subject)),
            sag,
            self.settle_time.map(|time| format!(
                "settle_time = {time}: after hard moves the axis needs longer to come to rest than the master would wait."
            )),
            subject.opendrive().map(|_| self.start_up_finding()),
            Some(verified),
        ];
        findings.into_iter().flatten().collect()
    }

    fn gain_finding(
        &self,
        Choice {
            gain,
            reason,
            unstable_at,
        }: Choice,
    ) -> String {
        let highest = self.steps.last().map_or(gain, |step| step.gain);
        let why = match (reason, self.method) {
            (Reason::Maximum, Method::Sweep) => "the drive's maximum, which leaves margin enough".into(),
            (Reason::Maximum, Method::Steps) => {
                "the drive's maximum. Neither ringing nor the error grew enough to stop short of it".into()
            }
            (Reason::GainMargin, _) => format!("the highest that leaves enough gain margin: {GAIN_MARGIN} dB, or a little more on a slow axis"),
            (Reason::Hidden, _) => "the highest that is safe even with what backlash or a sharp resonance may hide from the sweep".into(),
            (Reason::PhaseMargin, _) => "a higher gain would leave too little phase margin, and ring".into(),
            (Reason::Doubt, _) => "the highest that is safe even if the sweep is off by as much as it may be".into(),
            (Reason::Unchanged, _) => "the drive has it already, and it is within the scatter of what was found".into(),
            (Reason::Worse, _) => {
                "a higher gain would be stable, but made the slow move worse than the drive's own gain does".into()
            }
            (Reason::Ringing, _) => format!(
                "{:.0}% of {}, the gain at which the ringing would no longer die away. The search stopped at {highest}",
                RECOMMENDED_SHARE * 100.0,
                rounded(unstable_at.unwrap_or(gain / RECOMMENDED_SHARE), 3)
            ),
            (Reason::GrowingError, _) => {
                format!("the error was growing at {highest}, so the search stopped and backed off")
            }
        };
        format!("P38 = {gain}: {why}.")
    }

    fn margin_finding(&self) -> Option<String> {
        let Some((margins, gain)) = self.margins().zip(self.gain()) else {
            return self.gain().is_none().then(|| {
                "The margins are not known, for CiA 402 has no object for the position gain; give it with --position-gain.".into()
            });
        };
        let gain_margin = match margins.gain {
            Some(margin) => format!(
                "Gain margin {:.1} dB: the axis would oscillate, at {} Hz, from a gain of {}.",
                margin.value,
                rounded(margin.hertz, 3),
                rounded(gain * ratio(margin.value), 3)
            ),
            None => format!(
                "Gain margin at least {:.1} dB: the sweep does not show clearly where the axis would oscillate.",
                margins.least_gain
            ),
        };
        let phase_margin = margins.phase.map(|margin| {
            format!(
                " Phase margin {:.0} degrees, at {} Hz.",
                margin.value,
                rounded(margin.hertz, 3)
            )
        });
        let suspect = decibels(self.response.as_ref()?.suspect_gain / gain);
        let hidden = (margins.gain).filter(|shown| suspect + 1.0 < shown.value).map(|_| {
            format!(" With backlash, or a sharper resonance than the sweep can follow, it may be only {suspect:.1} dB.")
        });
        Some(gain_margin + &hidden.unwrap_or_default() + &phase_margin.unwrap_or_default())
    }

    fn resonance_finding(&self) -> Option<String> {
        let response = self.response.as_ref()?;
        let reach = response.sure_points().last()?.hertz;
        let resonance = match response.resonance() {
            Some(dip) => format!(
                "Resonance at {} Hz: there the load swings on its belt or coupling.",
                rounded(dip.hertz, 3)
            ),
            None => format!(
                "No resonance of the load shows up to {} Hz.",
                rounded(reach, 2)
            ),
        };
        let peak = response.peak(self.gain().unwrap_or(0.0)).map(|peak| {
            format!(
                " At {} Hz the shaft moves {:.1} times as far as its reference.",
                rounded(peak.hertz, 3),
                ratio(peak.value)
            )
        });
        Some(resonance + &peak.unwrap_or_default())
    }

    fn slow_moves(&self) -> String {
        let (before, after) = (&self.before, &self.after);
        format!(
            "at P38 = {} the slow move erred by {:.0} counts at most and {:.1} RMS, against {:.0} and {:.1} at {}",
            after.gain,
            after.peak(),
            after.rms(),
            before.peak(),
            before.rms(),
            before.gain
        )
    }

    fn comparison_finding(&self) -> Option<String> {
        let (before, after) = (&self.before, &self.after);
        let seems_worse = after.peak() > before.peak() || after.rms() > before.rms();
        let remark = if seems_worse {
            "; that much is the scatter of such a move"
        } else {
            ""
        };
        (before.gain != after.gain && !self.is_worse)
            .then(|| format!("Compared: {}{remark}.", self.slow_moves()))
    }

    fn start_up_finding(&self) -> String {
        match self.start_up_time {
            Some(time) => format!("P184 = {time}: this start-up time, in ms, left the least error while braking."),
            None if !self.subject.has_torque_feed_forward() => {
                "P184 was not estimated: it acts, and shows, only with interpolation = \"cubic-torque\" (C93=2).".into()
            }
            None if self.subject.is_set_by_keypad() && self.method == Method::Sweep => {
                "P184 stays as it was: finding it takes several more changes on the keypad, which --steps leads through.".into()
            }
            None => "P184 could not be estimated, and stays as it was: no value clearly lessened the error while braking.".into(),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let subject = &self.subject;
        let speed = self.verification.top_speed();
        let is_soft = |choice: Choice| choice.gain < SLACK_GAIN && choice.reason != Reason::Worse;
        let warnings = [
            self.shortfall.map(|(_, cause)| self.shortfall_warning(cause)),
            (speed < 0.95 * subject.plan.limits.velocity).then(|| format!(
                "the window let the axis reach only {}, and faster moves may trip this limit; tune in a wider window, or from a recording",
                subject.speed(speed)
            )),
            self.other_delay().map(|delay| format!(
                "the machine file has delay_cycles = {}; unless that becomes {delay}, the master sees an error that is not there, and stops the axis",
                subject.plan.delay_cycles
            )),
            self.lag_warning(),
            (self.response.is_some() && self.method == Method::Steps).then(|| format!(
                "the sweep was too poor to give margins, through noise, backlash, a short window or a long period{}",
                self.choice.map_or("", |_| ", so the gain comes from steps")
            )),
            self.own_gain_warning(),
            self.choice.is_some_and(is_soft).then(|| {
                "the speed loop is too soft for this load, so the axis settles slowly; \
                 stiffen it (P31, P32), and tune again"
                    .into()
            }),
            self.ignores_gain().then(|| "the error was the same at every gain; check that P38 really changed".into()),
            (subject.has_fixed_simulated_gain && self.choice.is_some()).then(|| {
                "`sim` has a p38 of its own, which the simulated drive would keep; take it out of the machine file".into()
            }),
        ];
        warnings
            .into_iter()
            .flatten()
            .chain(self.limit.warnings(subject))
            .collect()
    }

    fn shortfall_warning(&self, cause: Shortfall) -> String {
        let (cause, mend) = match cause {
            Shortfall::Torque => (
                "the motor cannot keep up with the limits in the machine file",
                "",
            ),
            Shortfall::Window => (
                "at the limits in the machine file the error would come too near to what stops the test",
                "; a stiffer speed loop or a wider window may allow more",
            ),
        };
        format!(
            "{cause}. The following-error limit holds only with the lower max_acceleration and max_jerk that are given here{mend}"
        )
    }

    fn lag_warning(&self) -> Option<String> {
        let rest =
            Some(self.delay? - self.delay_cycles as f64).filter(|rest| rest.abs() > ODD_DELAY)?;
        Some(match self.subject.opendrive() {
            Some(_) => "the delay is not a whole number of cycles; the rest counts as following error, and widens the limit".into(),
            None => format!(
                "the shaft lags by {rest:.1} cycles more than delay_cycles, which counts as following error and widens the limit; \
                 the drive may lack velocity feed-forward"
            ),
        })
    }

    /// Says why the gain that the drive had is not an option, where that matters.
    fn own_gain_warning(&self) -> Option<String> {
        if self.is_worse {
            let why = match self.original_gain {
                Some(0.0) => {
                    "The drive's own P38 = 0 is unsafe, for nothing then brings the shaft to its target"
                }
                Some(_) => "The drive's own gain was not safe to run",
                None => "The drive's own gain is not known, and was not run",
            };
            return Some(format!(
                "{}. That first gain is for the tests, and too low to work with. {why}",
                self.slow_moves()
            ));
        }
        let Some(choice) = self.choice else {
            let margin = self
                .margins()?
                .gain
                .filter(|margin| margin.value < SAFE_MARGIN)?;
            return Some(format!(
                "a gain margin of {:.1} dB is unsafe; lower the drive's position gain",
                margin.value
            ));
        };
        let own = self
            .original_gain
            .filter(|&own| own > choice.gain && !self.ran_as_found())?;
        let risk = match choice.unstable_at.map(|edge| decibels(edge / own)) {
            Some(..=0.0) => "is unsafe: the axis would oscillate".into(),
            Some(margin @ ..SAFE_MARGIN) => {
                format!("is unsafe: it leaves a gain margin of only {margin:.1} dB")
            }
            Some(_) => "leaves less margin than is recommended".into(),
            None => "was not shown to be safe".into(),
        };
        Some(format!(
            "the drive's own P38 = {own} {risk}, so it was not run; the lower gain may err more"
        ))
    }

    fn ignores_gain(&self) -> bool {
        let [first, .., last] = self.steps[..] else {
            return false;
        };
        let is_alike = |step: &Figures| (step.rms - first.rms).abs() <= 0.02 * first.rms;
        // Where noise is all of the error, no gain changes it.
        let stands_out = first.peak > 2.0 * self.before.ripple();
        last.gain > 4.0 * first.gain && stands_out && self.steps.iter().all(is_alike)
    }

    /// What the drive has now.
    pub fn fate(&self) -> &'static str {
        match self.keep {
            _ if self.subject.is_simulated => "The drive was simulated, and keeps nothing.",
            Keep::Stored => "The drive has stored the new values.",
            Keep::Nothing if self.choice.is_none() => {
                "The new values were not kept: put them in the machine file, or tune with --store."
            }
            Keep::UntilPowerOff if self.choice.is_none() => {
                "The drive has the new values until it is switched off."
            }
            Keep::Nothing if !self.subject.is_set_by_keypad() => {
                "The new values were not kept: set them on the keypad or with `syncaxis param`, or tune with --store."
            }
            _ => "The drive has the new values until it is switched off; C63 = 1 stores them.",
        }
    }
}
