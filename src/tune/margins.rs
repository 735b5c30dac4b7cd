//! What a frequency response says: margins, resonances, and the gain to recommend.

use std::f64::consts::FRAC_PI_2;

use super::response::{Point, Response};
use super::search::{Choice, MAX_GAIN, Reason};

/// In dB and degrees: what a recommended gain leaves.
pub(super) const GAIN_MARGIN: f64 = 9.0;
const PHASE_MARGIN: f64 = 30.0;
/// Where the phase runs flat, more margin costs much gain. Beyond the first, the second is enough.
const AMPLE_GAIN_MARGIN: f64 = 10.5;
const LEAST_PHASE_MARGIN: f64 = 15.0;
/// In dB: what it leaves even if each point is off by `DOUBTS` deviations and `PHASE_SLACK` degrees.
pub(super) const LEAST_GAIN_MARGIN: f64 = 6.5;
const DOUBTS: f64 = 2.0;
const PHASE_SLACK: f64 = 3.0;
/// An axis that would oscillate below this many hertz has so little damping that the rattle of
/// backlash can double it. It gets so many dB more.
pub(super) const SLOW_HERTZ: f64 = 3.0;
const SLOW_RESERVE: f64 = 1.5;
/// In dB. A margin with more doubt is given only as "at least".
const MOST_DOUBT: f64 = 2.0;
/// In dB. So is one that may be this much less, by what a sweep can miss.
const MOST_HIDDEN: f64 = 4.0;
/// Above the sweep a speed loop is taken to amplify by this much at most.
const UNSEEN_PEAK: f64 = 2.0;
/// In dB: the least that counts as a peak, and as a dip.
const PEAK: f64 = 3.0;
const DIP: f64 = 1.5;
/// A dip has its shoulders within this factor of its frequency.
const SHOULDER: f64 = 2.5;

pub fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

pub(super) fn ratio(decibels: f64) -> f64 {
    10_f64.powf(decibels / 20.0)
}

/// A figure, and where in the response it is found.
#[derive(Clone, Copy, Debug)]
pub struct Feature {
    pub value: f64,
    pub hertz: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Margins {
    /// In dB, if the sweep shows it clearly.
    pub gain: Option<Feature>,
    /// In dB: what it is at least, in spite of doubt and of what the sweep may hide.
    pub least_gain: f64,
    /// In degrees.
    pub phase: Option<Feature>,
}

fn least(features: impl Iterator<Item = Feature>) -> Option<Feature> {
    features.min_by(|a, b| a.value.total_cmp(&b.value))
}

/// In radians: how far the loop's phase is from -180 degrees.
fn phase_reserve(point: &Point) -> f64 {
    (-point.open_loop(1.0)).arg().abs()
}

/// The least gain that could be unstable at this point's frequency, if any could.
fn doubtful_gain(point: &Point, slack: f64) -> Option<Feature> {
    let (size, doubt) = (
        point.open_loop(1.0).norm(),
        DOUBTS * point.doubt / point.rate(),
    );
    let off = (phase_reserve(point) - slack.to_radians()).max(0.0);
    let (across, along) = (size * off.sin(), size * off.cos());
    let is_in_reach = doubt >= if off < FRAC_PI_2 { across } else { size };
    is_in_reach.then(|| Feature {
        value: 1.0 / (along + (doubt * doubt - across * across).sqrt()),
        hertz: point.hertz,
    })
}

impl Response {
    /// For each place where `side` changes its sign between sure points, `value` there.
    fn crossings(
        &self,
        side: impl Fn(&Point) -> f64,
        value: impl Fn(&Point) -> f64,
    ) -> impl Iterator<Item = Feature> {
        self.points.array_windows().filter_map(move |[a, b]| {
            let share = side(a) / (side(a) - side(b));
            let between = |a: f64, b: f64| a + share * (b - a);
            (a.is_sure() && b.is_sure() && (0.0..=1.0).contains(&share)).then(|| Feature {
                value: between(value(a), value(b)),
                hertz: between(a.hertz, b.hertz),
            })
        })
    }

    /// The least gain at which the loop would be unstable, by the sure points.
    fn unstable_gain(&self) -> Option<Feature> {
        let crossings = self.crossings(
            |point| point.open_loop(1.0).im,
            |point| -point.open_loop(1.0).re,
        );
        let gain = |size: Feature| Feature {
            value: 1.0 / size.value,
            ..size
        };
        least(crossings.filter(|size| size.value > 0.0).map(gain))
    }

    /// Where the gain margin is decided.
    pub(super) fn critical_hertz(&self) -> f64 {
        self.unstable_gain()
            .unwrap_or_else(|| self.stable_gain(0.0))
            .hertz
    }

    /// The gain below which the loop is stable in spite of all doubt, and of `slack` degrees more.
    pub(super) fn stable_gain(&self, slack: f64) -> Feature {
        let (first, last) = (self.points[0], self.points[self.points.len() - 1]);
        let size = (last.speed_loop.norm() + DOUBTS * last.doubt).min(1.0);
        let above = Feature {
            value: last.rate() / (UNSEEN_PEAK * size),
            hertz: last.hertz,
        };
        // A speed loop that lags by 45 degrees at the first point may have done anything below it.
        let below = (phase_reserve(&first) < FRAC_PI_2 / 2.0).then_some(Feature {
            value: 0.0,
            hertz: first.hertz,
        });
        let within = self
            .points
            .iter()
            .filter_map(|point| doubtful_gain(point, slack));
        least(
            within
                .chain(self.unstable_gain())
                .chain(below)
                .chain([above]),
        )
        .unwrap_or(above)
    }

    /// As `unstable_gain`, if no point up to it and a little beyond casts doubt on it.
    pub(super) fn clear_unstable_gain(&self) -> Option<Feature> {
        self.unstable_gain().filter(|edge| {
            let points = self
                .points
                .iter()
                .filter(|point| point.hertz < 1.2 * edge.hertz);
            let mut doubts = points.filter_map(|point| doubtful_gain(point, 0.0));
            doubts.all(|doubt| doubt.value * ratio(MOST_DOUBT) >= edge.value)
        })
    }

    /// In dB: how much higher a gain the sweep might have allowed, had it been free of doubt.
    pub(super) fn doubt(&self) -> f64 {
        let enough = MAX_GAIN * ratio(GAIN_MARGIN);
        let seeming = self
            .unstable_gain()
            .map_or(enough, |edge| edge.value.min(enough));
        decibels(seeming / self.stable_gain(0.0).value.min(enough))
    }

    /// The highest gain that leaves the margins. It is not rounded.
    pub(super) fn choice(&self) -> Choice {
        let leaving = |degrees: f64| {
            let points = self
                .sure_points()
                .filter(|point| phase_reserve(point) < degrees.to_radians());
            points
                .map(|point| 1.0 / point.open_loop(1.0).norm())
                .fold(f64::INFINITY, f64::min)
        };
        let edge = self
            .unstable_gain()
            .map_or(f64::INFINITY, |edge| edge.value);
        let by_phase = leaving(PHASE_MARGIN).max(edge / ratio(AMPLE_GAIN_MARGIN));
        let reserve = match self.critical_hertz() < SLOW_HERTZ {
            true => SLOW_RESERVE,
            false => 0.0,
        };
        let bounds = [
            (edge / ratio(GAIN_MARGIN + reserve), Reason::GainMargin),
            (
                by_phase.min(leaving(LEAST_PHASE_MARGIN)),
                Reason::PhaseMargin,
            ),
            (
                self.stable_gain(PHASE_SLACK).value / ratio(LEAST_GAIN_MARGIN + reserve),
                Reason::Doubt,
            ),
            (self.suspect_gain / ratio(LEAST_GAIN_MARGIN), Reason::Hidden),
        ];
        let lower = |a: (f64, Reason), b: (f64, Reason)| if b.0 < a.0 { b } else { a };
        let (gain, reason) = bounds.into_iter().fold((MAX_GAIN, Reason::Maximum), lower);
        Choice {
            gain,
            reason,
            unstable_at: self.clear_unstable_gain().map(|edge| edge.value),
        }
    }

    pub fn margins(&self, gain: f64) -> Margins {
        let margin = |edge: Feature| Feature {
            value: decibels(edge.value / gain),
            ..edge
        };
        let phases = self.crossings(
            |point| point.open_loop(gain).norm().ln(),
            |point| phase_reserve(point).to_degrees(),
        );
        Margins {
            gain: (self.clear_unstable_gain())
                .filter(|edge| edge.value <= self.suspect_gain * ratio(MOST_HIDDEN))
                .map(margin),
            least_gain: decibels(self.stable_gain(0.0).value.min(self.suspect_gain) / gain),
            phase: least(phases),
        }
    }

    /// In dB: where the shaft moves most beyond its reference, if it does so markedly.
    pub fn peak(&self, gain: f64) -> Option<Feature> {
        let sizes = self.sure_points().map(|point| Feature {
            value: decibels(self.closed_loop(point, gain).norm()),
            hertz: point.hertz,
        });
        sizes
            .max_by(|a, b| a.value.total_cmp(&b.value))
            .filter(|peak| peak.value >= PEAK)
    }

    /// In hertz: where the shaft first moves 3 dB less than its reference.
    pub fn bandwidth(&self, gain: f64) -> Option<f64> {
        let size = |point: &Point| decibels(self.closed_loop(point, gain).norm()) + 3.0;
        self.crossings(size, size)
            .next()
            .map(|crossing| crossing.hertz)
    }

    /// In dB: the deepest dip. Where a load swings on its spring it holds the motor still, whatever the gains.
    pub fn resonance(&self) -> Option<Feature> {
        let size = |point: &Point, doubts: f64| point.speed_loop.norm() + doubts * point.doubt;
        let dip = |(place, point): (usize, &Point)| {
            let is_near = |other: &&Point| (other.hertz / point.hertz).ln().abs() < SHOULDER.ln();
            let shoulder = |side: &[Point]| {
                let sizes = side
                    .iter()
                    .filter(is_near)
                    .map(|other| size(other, -DOUBTS));
                sizes.fold(0.0, f64::max)
            };
            let (below, above) = self.points.split_at(place);
            Feature {
                value: decibels(size(point, DOUBTS) / shoulder(below).min(shoulder(above))),
                hertz: point.hertz,
            }
        };
        least(self.points.iter().enumerate().map(dip)).filter(|dip| dip.value <= -DIP)
    }
}
