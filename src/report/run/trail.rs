//! The path of two axes, of any length, in a fixed room.

use std::collections::HashSet;

use crate::motion::Counts;

const MOST_STEPS: usize = 6000;

type Spot = [Counts; 2];
type Cell = [i64; 2];

/// Keeps each step between two cells of a grid once, so that a path run again takes no more room
/// and a single excursion is never thinned out. The cells double when there are too many steps.
#[derive(Default)]
pub struct Trail {
    /// A cell is 2 to the power of this many counts wide.
    coarseness: u32,
    steps: Vec<[Spot; 2]>,
    known: HashSet<[Cell; 2]>,
    /// Where the path entered the cell that it is in.
    pen: Option<Spot>,
}

impl Trail {
    pub fn add(&mut self, spot: Spot) {
        let from = *self.pen.get_or_insert(spot);
        if self.cell(from) == self.cell(spot) {
            return;
        }
        self.pen = Some(spot);
        self.keep([from, spot]);
        while self.steps.len() > MOST_STEPS {
            self.coarsen();
        }
    }

    /// The next spot starts a new piece.
    pub fn lift(&mut self) {
        self.pen = None;
    }

    fn cell(&self, spot: Spot) -> Cell {
        spot.map(|counts| counts.0 >> self.coarseness)
    }

    fn keep(&mut self, step: [Spot; 2]) {
        let mut cells = step.map(|spot| self.cell(spot));
        cells.sort_unstable();
        if cells[0] != cells[1] && self.known.insert(cells) {
            self.steps.push(step);
        }
    }

    fn coarsen(&mut self) {
        self.coarseness += 1;
        self.known.clear();
        for step in std::mem::take(&mut self.steps) {
            self.keep(step);
        }
    }

    /// The path in unbroken pieces.
    pub fn pieces(&self) -> impl Iterator<Item = impl Iterator<Item = Spot>> {
        let joined = |a: &[Spot; 2], b: &[Spot; 2]| self.cell(a[1]) == self.cell(b[0]);
        self.steps
            .chunk_by(joined)
            .map(|steps| std::iter::once(steps[0][0]).chain(steps.iter().map(|step| step[1])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_rounds_stay_a_circle_and_keep_a_one_cycle_excursion() {
        let mut trail = Trail::default();
        for cycle in 0..200_000 {
            let radius = if cycle == 1234 { 1.2e6 } else { 1e6 };
            let (y, x) = (f64::from(cycle) / 100.0).sin_cos();
            trail.add([x, y].map(|share| Counts((radius * share) as i64)));
            assert!(trail.steps.len() <= MOST_STEPS);
        }
        let radius = |[x, y]: Spot| (x.0 as f64).hypot(y.0 as f64).round() as i64;
        let radii: HashSet<_> = trail
            .pieces()
            .flatten()
            .map(|spot| (radius(spot) + 5) / 10)
            .collect();
        assert_eq!(radii, HashSet::from([100_000, 120_000]));
        // A pixel of the chart is about a 300th of the picture.
        assert!(1 << trail.coarseness < 2_000_000 / 300);
    }
}
