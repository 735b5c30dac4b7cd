//! The slow move at one gain after another: to search by, and to hold a gain against the drive's own.

use super::bench::Bench;
use super::search::{self, Choice, FIRST_GAIN, Reason, SAME_GAIN, Step, too_soft};
use super::settings::GAIN;
use super::trial::{Figures, Trial};
use crate::base::Result;

/// The slow move at each gain that has been tried.
#[derive(Default)]
pub(super) struct Steps {
    /// By rising gain.
    trials: Vec<Trial>,
    /// In counts: the swing that is there at any gain.
    ripple: f64,
}

impl Steps {
    pub fn at(&self, gain: f64) -> Option<&Trial> {
        self.trials.iter().find(|trial| trial.gain == gain)
    }

    pub fn figures(&mut self, bench: &Bench<'_>) -> Vec<Figures> {
        let figures = |trial: &mut Trial| {
            trial.realign(bench.plan.delay_cycles);
            trial.figures(bench.subject, self.ripple)
        };
        self.trials.iter_mut().map(figures).collect()
    }

    /// Whether the slow move erred more at `gain` than at `other`, by more than it scatters.
    pub fn is_worse(&self, gain: f64, other: f64) -> bool {
        let pair = self.at(gain).zip(self.at(other));
        pair.is_some_and(|(trial, other)| trial.is_worse_than(other, self.ripple))
    }

    /// Sets `gain`, and runs the slow move.
    pub fn take(&mut self, bench: &mut Bench<'_>, gain: f64) -> Result<()> {
        bench.set_gain(gain)?;
        let trial = bench.gentle()?;
        bench.adopt_delay(trial.measured_delay(bench.plan.limits.counts_per_turn));
        if self.trials.is_empty() {
            self.ripple = trial.ripple();
        }
        let place = self.trials.partition_point(|other| other.gain < gain);
        self.trials.insert(place, trial);
        let figures = self.figures(bench)[place];
        if bench.subject.opendrive().is_some() {
            bench.operator.show(&figures);
        }
        Ok(())
    }

    /// Sets `gain`, and runs the slow move unless that has been done.
    pub fn visit(&mut self, bench: &mut Bench<'_>, gain: f64) -> Result<()> {
        match self.at(gain) {
            Some(_) => bench.set_gain(gain),
            None => self.take(bench, gain),
        }
    }

    pub fn search(&mut self, bench: &mut Bench<'_>) -> Result<Choice> {
        loop {
            match search::next(&self.figures(bench), bench.subject.grain()) {
                Step::Try(gain) => self.take(bench, gain)?,
                Step::Choose(choice) => return Ok(choice),
                Step::GiveUp => return Err(too_soft()),
            }
        }
    }

    /// Goes back towards the drive's own gain, if that is safe and the slow move is better with it.
    pub fn weigh(&mut self, bench: &mut Bench<'_>, choice: Choice) -> Result<Choice> {
        // With less gain than the first, friction can hold the shaft back much further.
        let has_room = self.trials[0].peak() * 8.0 < bench.course.guard.0 as f64;
        let is_safe = |own: &f64| {
            (FIRST_GAIN..=SAME_GAIN * choice.gain).contains(own)
                || (has_room && *own > 0.0 && *own <= choice.gain)
        };
        self.visit(bench, choice.gain)?;
        let Some(own) = bench.settings.original(GAIN).filter(is_safe) else {
            return Ok(choice);
        };
        self.visit(bench, own)?;
        if own > choice.gain {
            return Ok(Choice {
                gain: own,
                reason: Reason::Unchanged,
                ..choice
            });
        }
        let halfway = bench
            .subject
            .grain()
            .floor((own * choice.gain).sqrt())
            .max(own);
        for (gain, reason) in [(choice.gain, choice.reason), (halfway, Reason::Worse)] {
            self.visit(bench, gain)?;
            if !self.is_worse(gain, own) {
                return Ok(Choice {
                    gain,
                    reason,
                    ..choice
                });
            }
        }
        bench.set_gain(own)?;
        Ok(Choice {
            gain: own,
            reason: Reason::Worse,
            ..choice
        })
    }
}
