//! The planned motion, one sample for each period.

use super::chain::{Chain, Elements, End};
use super::leg::{Leg, Sample};
use super::pace::Pace;
use super::point::Point;
use super::rules::Rules;
use crate::base::Result;
use crate::motion::Cue;

/// Plans a contour as it is asked for, in memory that does not grow with its length.
pub struct Samples {
    chain: Chain,
    rules: Rules,
    /// The motion to the next rest, and the leg of it that is being sampled.
    moving: Option<(Pace, Leg)>,
    /// Of the last sample, in that leg.
    time: f64,
    /// Samples at rest that come before anything else.
    waiting: u64,
    cue: Cue,
}

impl Samples {
    pub fn new(elements: Elements, start: Point, rules: Rules) -> Self {
        Self {
            chain: Chain::new(elements, start, rules),
            rules,
            moving: None,
            time: 0.0,
            waiting: 1,
            cue: Cue::default(),
        }
    }

    /// What holds at the last sample.
    pub fn cue(&self) -> Cue {
        self.cue
    }

    /// The first sample is the start and the last the end, both at rest.
    pub fn next_sample(&mut self) -> Result<Option<Sample>> {
        while self.waiting == 0 {
            if self.moving.is_some() {
                self.time += self.rules.period;
                if let Some(sample) = self.in_motion()? {
                    return Ok(Some(sample));
                }
            } else if !self.go_on()? {
                return Ok(None);
            }
        }
        self.waiting -= 1;
        let position = self.chain.position;
        Ok(Some(Sample {
            position,
            ..Sample::default()
        }))
    }

    /// The time from the first sample to the last, without making them.
    pub fn seconds(mut self) -> Result<f64> {
        let (period, mut periods) = (self.rules.period, 0.0);
        self.waiting = 0;
        while self.go_on()? {
            if let Some((mut pace, first)) = self.moving.take() {
                let mut seconds = first.seconds;
                while let Some(leg) = pace.next(&mut self.chain)? {
                    seconds += leg.seconds;
                    let cues = &mut pace.grid.smoother.cues;
                    cues.drain(..cues.len().saturating_sub(1));
                }
                periods += (seconds / period).ceil() - 1.0;
                self.arrive();
            }
            periods += std::mem::take(&mut self.waiting) as f64;
        }
        Ok(periods * period)
    }

    /// The sample at `time`, or none if the motion is over by then.
    fn in_motion(&mut self) -> Result<Option<Sample>> {
        while let Some((pace, leg)) = &mut self.moving {
            let cues = &mut pace.grid.smoother.cues;
            if self.time < leg.seconds {
                let (sample, along) = leg.at(self.time);
                while let Some((_, cue)) = cues.pop_front_if(|(from, _)| *from <= along) {
                    self.cue = cue;
                }
                return Ok(Some(sample));
            }
            self.time -= leg.seconds;
            match pace.next(&mut self.chain)? {
                Some(next) => *leg = next,
                None => self.arrive(),
            }
        }
        Ok(None)
    }

    fn arrive(&mut self) {
        (self.moving, self.waiting) = (None, 1);
        self.cue = self.chain.pieces.back().map_or(self.cue, |piece| piece.cue);
        self.chain.pieces.clear();
    }

    /// Takes up what follows a rest: a motion or a wait. False at the end.
    fn go_on(&mut self) -> Result<bool> {
        self.chain.fill(1)?;
        match self.chain.end {
            Some(End::Finished) => return Ok(false),
            Some(End::Rest { seconds, cue }) => {
                // An output needs a sample to switch in, and a pause is held between two.
                let switches = (cue.on, cue.switched) != (self.cue.on, self.cue.switched);
                let least = if cue.pauses == self.cue.pauses {
                    switches.into()
                } else {
                    2
                };
                let periods = (seconds / self.rules.period - 1e-6).ceil() as u64;
                (self.waiting, self.cue) = (periods.max(least), cue);
                self.chain.restart();
            }
            None => {
                let mut pace = Pace::new(&mut self.chain, self.rules)?;
                self.moving = pace.next(&mut self.chain)?.map(|leg| (pace, leg));
                self.time = 0.0;
            }
        }
        Ok(true)
    }
}
