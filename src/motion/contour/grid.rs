//! Cuts the smooth curve into cells: short ones where the speed is low and changes quickly.

use std::collections::VecDeque;

use super::chain::Chain;
use super::rules::Rules;
use super::smooth::{Smoother, Stretch};
use crate::base::Result;

/// Spans that are looked ahead for a slow place.
const AHEAD: usize = 24;
/// How much wider a cell may be for each unit that it is farther from a slow place.
const GROWTH: f64 = 0.3;
/// The share that a cell takes of the way in which the speed can change much.
const FINENESS: f64 = 0.25;

pub struct Grid {
    pub smoother: Smoother,
    rules: Rules,
    /// Spans, each with the width of cell that suits it.
    coming: VecDeque<(Stretch, f64)>,
    /// The width that suits the start of the next span, for what lies behind it.
    behind: f64,
    cells: VecDeque<Stretch>,
}

impl Grid {
    pub fn new(smoother: Smoother, rules: Rules) -> Self {
        Self {
            smoother,
            rules,
            coming: VecDeque::new(),
            behind: f64::INFINITY,
            cells: VecDeque::new(),
        }
    }

    pub fn next(&mut self, chain: &mut Chain) -> Result<Option<Stretch>> {
        if self.cells.is_empty() {
            while self.coming.len() < AHEAD
                && let Some(stretch) = self.smoother.next(chain)?
            {
                self.coming
                    .push_back((stretch, suitable_width(&stretch, &self.rules)));
            }
            if let Some((stretch, width)) = self.coming.pop_front() {
                self.cut(&stretch, width);
            }
        }
        Ok(self.cells.pop_front())
    }

    fn cut(&mut self, stretch: &Stretch, own: f64) {
        let length = stretch.span.width;
        let ahead = self
            .coming
            .iter()
            .rev()
            .fold(f64::INFINITY, |later, (next, width)| {
                width.min(later + GROWTH * next.span.width)
            });
        let first = own.min(self.behind).min(ahead + GROWTH * length);
        let last = own.min(ahead).min(first + GROWTH * length);
        self.behind = last;
        // Cells grow from both ends towards a peak. `rise` and `fall` count them.
        let peak = (first + last + GROWTH * length) / 2.0;
        let (rise, fall) = ((peak / first).ln() / GROWTH, (peak / last).ln() / GROWTH);
        let count = (rise + fall).ceil().clamp(1.0, 400.0) as u32;
        let mut from = 0.0;
        for cell in 1..=count {
            let place = (rise + fall) * f64::from(cell) / f64::from(count);
            let to = match place < rise {
                _ if cell == count => length,
                true => first * (GROWTH * place).exp_m1() / GROWTH,
                false => length - last * (GROWTH * (rise + fall - place)).exp_m1() / GROWTH,
            };
            let span = stretch.span.part(from, to - from);
            self.cells.push_back(Stretch { span, ..*stretch });
            from = to;
        }
    }
}

/// The width of cell for the speed that a span allows.
fn suitable_width(stretch: &Stretch, rules: &Rules) -> f64 {
    let (curve, width) = (&stretch.span.curve, stretch.span.width);
    let end = curve.shifted(width);
    let slope = curve.first.zip(end.first, |a, b| a.abs().max(b.abs()));
    let bend = curve.second.zip(end.second, |a, b| a.abs().max(b.abs()));
    let rate = (stretch.speed / slope.norm())
        .min(slope.share_of(rules.velocity).recip())
        .min(bend.share_of(rules.acceleration).sqrt().recip())
        .min(curve.third.share_of(rules.jerk).cbrt().recip());
    let seconds =
        (rate * slope.share_of(rules.acceleration)).max((rate * slope.share_of(rules.jerk)).sqrt());
    (FINENESS * rate * seconds)
        .max(1e-9 * width)
        .min(1e3 * width.max(1.0))
}
