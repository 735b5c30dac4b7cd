//! The look-ahead: finds the pace through a window of cells, keeps its first part, and moves on.
//!
//! Each window ends in a crawl that keeps the limits whatever follows. So the next window always
//! has a legal pace to start from.

use std::collections::VecDeque;

use super::cell::{Cell, SPREAD, dot};
use super::chain::Chain;
use super::grid::Grid;
use super::leg::Leg;
use super::rules::Rules;
use super::smooth::{Smoother, Stretch};
use super::solver::hasten;
use crate::base::{Error, Result};

/// The cells of a window. It doubles until it is more than twice as long as a stop.
const WINDOW: usize = 384;
const LONGEST_WINDOW: usize = 32 * WINDOW;
/// Cells past the window that the crawl must be ready for.
const RESERVE: usize = 96;
/// Cells before the end of a window that are never kept.
const TAIL: usize = 48;
/// By this factor the crawl may change from cell to cell.
const CRAWL_CHANGE: f64 = SPREAD - 0.1;

pub struct Pace {
    pub grid: Grid,
    rules: Rules,
    /// The next cell to be set up, and the width of the one before it.
    coming: Option<(Stretch, f64)>,
    cells: Vec<Cell>,
    /// The first cells, whose values stand. The very first has been given out.
    fixed: usize,
    /// How many cells have a value.
    valued: usize,
    window: usize,
    legs: VecDeque<Leg>,
}

impl Pace {
    /// For a chain that has its first piece.
    pub fn new(chain: &mut Chain, rules: Rules) -> Result<Self> {
        let mut grid = Grid::new(Smoother::new(chain, rules), rules);
        Ok(Self {
            coming: grid.next(chain)?.map(|first| (first, f64::INFINITY)),
            grid,
            rules,
            cells: Vec::new(),
            fixed: 0,
            valued: 0,
            window: WINDOW,
            legs: VecDeque::new(),
        })
    }

    pub fn next(&mut self, chain: &mut Chain) -> Result<Option<Leg>> {
        while self.legs.is_empty() && (self.coming.is_some() || !self.cells.is_empty()) {
            self.plan(chain)?;
        }
        Ok(self.legs.pop_front())
    }

    fn plan(&mut self, chain: &mut Chain) -> Result<()> {
        let window = self.window.max(self.valued);
        while self.cells.len() < window + RESERVE
            && let Some((stretch, before)) = self.coming
        {
            let next = self.grid.next(chain)?;
            let after = next.map_or(f64::INFINITY, |next| next.span.width);
            self.cells
                .push(Cell::new(&stretch, [before, after], &self.rules));
            self.coming = next.map(|next| (next, stretch.span.width));
        }
        let is_last = self.coming.is_none();
        let (end, free) = if is_last {
            (self.cells.len(), self.cells.len())
        } else {
            (window, window - 2)
        };
        self.crawl_to(end);
        if !hasten(&mut self.cells[..end], self.fixed..free) {
            let line = self
                .grid
                .smoother
                .cues
                .back()
                .map_or(0, |(_, cue)| cue.line);
            let words = format!("the speeds before line {line} differ too much to be planned");
            return Err(Error::input(words));
        }
        let kept = if is_last { end } else { self.unhindered(end) };
        if kept < end / 2 && self.window < LONGEST_WINDOW {
            self.window *= 2;
            return Ok(());
        }
        let kept = kept.max(end / 2);
        for at in self.fixed / 2..kept {
            let values =
                [at.saturating_sub(1), at, (at + 1).min(end - 1)].map(|at| self.cells[at].value);
            let cell = &self.cells[at];
            let squares = cell.bernstein.map(|weights| dot(weights, values));
            self.legs.push_back(Leg::new(cell.span, squares));
        }
        let gone = if is_last { end } else { kept - 1 };
        self.cells.drain(..gone);
        (self.fixed, self.valued) = (2, end - gone);
        Ok(())
    }

    /// Gives the cells up to `end` that have no value one that is sure to keep the limits.
    fn crawl_to(&mut self, end: usize) {
        let cells = &mut self.cells;
        let mut later = f64::INFINITY;
        for at in (self.valued..cells.len()).rev() {
            let near = &cells[at.saturating_sub(1)..cells.len().min(at + 2)];
            later = near.iter().fold(later * CRAWL_CHANGE, |least, cell| {
                least.min(cell.safe / 2.0)
            });
            cells[at].value = later;
        }
        for at in self.valued.max(1)..end {
            cells[at].value = cells[at].value.min(cells[at - 1].value * CRAWL_CHANGE);
        }
        self.valued = end;
    }

    /// How many cells are too far from the end of the window to be slowed by it.
    fn unhindered(&self, end: usize) -> usize {
        let goal = self.cells[end - 1].span.along.value;
        let is_hindered = |cell: &Cell| {
            let slope = cell.span.curve.first;
            let (speed, (acceleration, jerk)) =
                (slope.norm() * cell.value.sqrt(), self.rules.along(slope));
            // About twice the way that a stop takes.
            speed * (speed / acceleration + 2.0 * (speed / jerk).sqrt())
                > goal - cell.span.along.value
        };
        let cells = &self.cells[..end - TAIL];
        cells.iter().position(is_hindered).unwrap_or(cells.len())
    }
}
