//! Which sweeps to make, and the gain that their margins allow.

use std::f64::consts::FRAC_PI_2;

use super::bench::Bench;
use super::margins::{GAIN_MARGIN, LEAST_GAIN_MARGIN, SLOW_HERTZ, ratio};
use super::response::{Path, Response};
use super::search::{Choice, Reason, SAME_GAIN, too_soft};
use super::spectrum::Spectra;
use super::sweep::{self, Wobble};
use super::trial::{DELAY_AGREEMENT, ODD_DELAY};
use crate::base::Result;

/// Shares of the greatest wobble. A smaller one keeps the flanks of a gear together.
const SMALLER_LEVELS: [f64; 2] = [0.25, 0.06];
/// The most by which the shaft may amplify the greatest wobble.
const BEARABLE_PEAK: f64 = 3.0;
/// With less, an axis takes seconds to reach its target.
const LEAST_GAIN: f64 = 0.5;
/// In dB of doubt: a sweep that is good enough to stop at, and one that is too poor to use.
const GOOD: f64 = 1.0;
const POOR: f64 = 4.0;
/// In dB: by so much the unstable gains of two sweeps of a linear axis may differ.
const SCATTER: f64 = 1.0;
/// A larger sweep does not cut the gain of a clearer one by more than this factor.
const MOST_CUT: f64 = 3.0;
/// An axis that would oscillate slowly gets a sweep that is so many times as long.
const STRETCH: f64 = 2.5;
/// A closer look takes in this factor to either side of a frequency.
const CLOSE_UP: f64 = 1.5;

/// Sweeps of one size, and what they show.
pub(super) struct Measurement {
    spectra: Vec<Spectra>,
    wobble: Wobble,
    pub response: Response,
}

impl Measurement {
    fn is_good(&self) -> bool {
        self.response.doubt() <= GOOD || self.response.choice().reason == Reason::Maximum
    }

    fn edge(&self) -> f64 {
        let edge = self.response.clear_unstable_gain();
        edge.map_or(f64::INFINITY, |edge| edge.value)
    }

    /// A clear danger counts, even if the other sweep is clearer still and shows none.
    fn tells_more_than(&self, other: &Self) -> bool {
        let is_graver = self.edge() * ratio(SCATTER) < other.edge() && self.is_good();
        is_graver || (self.response.doubt() < other.response.doubt() && !other.is_good())
    }

    pub fn is_poor(&self) -> bool {
        self.response.doubt() > POOR && !self.is_good()
    }
}

impl Bench<'_> {
    /// Two sweeps, the first of half the size. Where they disagree, the response is in doubt.
    fn sweep_twice(&mut self, wobble: Wobble) -> Result<Vec<Spectra>> {
        let half = Wobble {
            level: wobble.level / 2.0,
            phase: wobble.phase + FRAC_PI_2,
            ..wobble
        };
        let spectra = vec![self.sweep(half)?, self.sweep(wobble)?];
        if (spectra[0].lag - spectra[1].lag).abs() <= DELAY_AGREEMENT {
            self.adopt_delay(Some(spectra[0].lag.midpoint(spectra[1].lag)));
        }
        Ok(spectra)
    }

    fn response(&self, spectra: &[Spectra]) -> Response {
        let (period, whole) = (self.subject.period, self.plan.delay_cycles as f64);
        let rest = self.delay.map_or(0.0, |delay| delay - whole);
        let rest = if rest.abs() > ODD_DELAY { rest } else { 0.0 };
        let lead = self.subject.speed_lead();
        let path = match self.subject.opendrive() {
            Some(_) => Path {
                delay: whole + rest,
                feed_forward: 1.0,
                lead,
            },
            // What such a drive does not feed forward, it lags by.
            None => Path {
                delay: whole,
                feed_forward: (1.0 - self.gain() * rest * period).clamp(0.0, 1.0),
                lead,
            },
        };
        Response::of(spectra, path, period)
    }

    /// Sweeps again where the margin is decided. Gives the response by those sweeps alone.
    fn look_closer(&mut self, measurement: &mut Measurement) -> Result<Response> {
        let Measurement {
            spectra,
            wobble,
            response,
        } = measurement;
        let top = (response.critical_hertz() * CLOSE_UP).min(wobble.band.1);
        let band = (top / (CLOSE_UP * CLOSE_UP), top);
        // The shaft must not swing so far that it turns round.
        let peak = response
            .peak(self.gain())
            .map_or(1.0, |peak| ratio(peak.value));
        let level = wobble.level * (BEARABLE_PEAK / peak).min(1.0);
        let closer = self.sweep_twice(Wobble {
            band,
            level,
            ..*wobble
        })?;
        let alone = self.response(&closer).within(band);
        spectra.extend(closer);
        let suspect_gain = response.suspect_gain;
        *response = self.response(spectra);
        response.suspect_gain = suspect_gain;
        Ok(alone)
    }

    fn measure_with(&mut self, wobble: Wobble) -> Result<Measurement> {
        let spectra = self.sweep_twice(wobble)?;
        Ok(Measurement {
            response: self.response(&spectra),
            spectra,
            wobble,
        })
    }

    /// Sweeps ever smaller until the response is clear, and gives the clearest.
    pub fn measure_response(&mut self) -> Result<Measurement> {
        let band = (sweep::LOWEST, sweep::highest(self.subject.period));
        let mut best = self.measure_with(Wobble {
            band,
            level: 1.0,
            stretch: 1.0,
            phase: 0.0,
        })?;
        if self.gain() == 0.0 {
            return Ok(best);
        }
        if best.response.critical_hertz() < SLOW_HERTZ {
            best = self.measure_with(Wobble {
                stretch: STRETCH,
                ..best.wobble
            })?;
        }
        let mut allowed = f64::INFINITY;
        for level in SMALLER_LEVELS {
            // A large wobble can part the flanks at a resonance, and so damp it.
            let is_springy = level == SMALLER_LEVELS[0] && best.response.resonance().is_some();
            if best.is_good() && !is_springy {
                break;
            }
            let smaller = self.measure_with(Wobble {
                level,
                ..best.wobble
            })?;
            if smaller.tells_more_than(&best) {
                // Only backlash makes a smaller sweep clearer, and it may be one of the motor alone.
                allowed = allowed.min(best.response.choice().gain);
                best = smaller;
            }
        }
        if !best.is_good() || self.subject.opendrive().is_none() {
            self.look_closer(&mut best)?;
        }
        let (response, gain) = (&best.response, best.response.choice().gain);
        let by_size = (allowed * SAME_GAIN < gain)
            .then(|| allowed.max(gain / MOST_CUT) * ratio(LEAST_GAIN_MARGIN));
        let suspects = by_size.into_iter().chain(response.hidden_unstable_gain());
        best.response.suspect_gain = suspects.fold(f64::INFINITY, f64::min);
        Ok(best)
    }

    /// Sets the gain that leaves the margins, and sweeps at it to see that it does.
    pub fn choose_by_margins(&mut self, measurement: &mut Measurement) -> Result<Choice> {
        let grain = self.subject.grain();
        let first = measurement.response.choice();
        if first.gain < LEAST_GAIN {
            return Err(too_soft());
        }
        let gain = grain.floor(first.gain);
        self.set_gain(gain)?;
        let earlier = measurement.response.clone();
        let alone = self.look_closer(measurement)?;
        let edge = alone.clear_unstable_gain().map(|edge| edge.value);
        if let Some(edge) = edge.filter(|&edge| edge < gain * ratio(LEAST_GAIN_MARGIN)) {
            // The axis is not what it seemed at the first gain, so the later sweeps count alone.
            measurement.response = alone;
            let gain = grain.floor(edge / ratio(GAIN_MARGIN));
            return Ok(Choice {
                gain,
                reason: Reason::GainMargin,
                unstable_at: Some(edge),
            });
        }
        if measurement.is_poor() {
            measurement.response = earlier;
        }
        let second = measurement.response.choice();
        Ok(match second.gain * SAME_GAIN * SAME_GAIN < gain {
            true => Choice {
                gain: grain.floor(second.gain),
                ..second
            },
            false => Choice {
                gain,
                reason: first.reason,
                ..second
            },
        })
    }
}
