//! The programmed path from one rest to the next, as far as it is needed, by distance along it.

use std::collections::VecDeque;

use super::point::Point;
use super::rules::{Allowance, Rules};
use super::segment::{Element, Segment, Shape};
use crate::base::Result;
use crate::motion::Cue;

/// A move shorter than this is left out, and the next begins where it began.
const SHORTEST: f64 = 1e-7;
/// The share of its allowance by which the path may stray from the chord between two knots.
pub const SAG: f64 = 0.75;
/// The widest angle of a piece of arc, in radians.
const WIDEST: f64 = 0.35;

pub type Elements = Box<dyn Iterator<Item = Result<Element>> + Send>;

/// A line, or a part of an arc that is nearly straight.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub shape: Shape,
    /// The distance along the chain at each end.
    pub from: f64,
    pub to: f64,
    pub speed: f64,
    pub allowance: Allowance,
    pub cue: Cue,
}

impl Piece {
    /// The position at a distance along the chain, and its derivative.
    pub fn at(&self, along: f64) -> (Point, Point) {
        let rate = (self.to - self.from).recip();
        let (point, slope) = self.shape.at((along - self.from) * rate);
        (point, slope * rate)
    }
}

/// Why a chain ends.
#[derive(Clone, Copy, Debug)]
pub enum End {
    Rest { seconds: f64, cue: Cue },
    Finished,
}

pub struct Chain {
    elements: Elements,
    rules: Rules,
    pub pieces: VecDeque<Piece>,
    /// The segment that is being cut up, how many pieces it has given, and how many it gives.
    cutting: Option<(Segment, f64, f64)>,
    /// Where the last piece ends.
    pub position: Point,
    pub length: f64,
    pub end: Option<End>,
}

impl Chain {
    pub fn new(elements: Elements, start: Point, rules: Rules) -> Self {
        Self {
            elements,
            rules,
            pieces: VecDeque::new(),
            cutting: None,
            position: start,
            length: 0.0,
            end: None,
        }
    }

    /// Goes on after a rest.
    pub fn restart(&mut self) {
        self.pieces.clear();
        self.length = 0.0;
        self.end = None;
    }

    /// Reads on until it holds `count` pieces, or ends.
    pub fn fill(&mut self, count: usize) -> Result<()> {
        while self.pieces.len() < count && self.end.is_none() {
            match self.cutting.take() {
                Some((segment, done, all)) => {
                    self.add(&segment, segment.shape.part(done / all, (done + 1.0) / all));
                    self.cutting = (done + 1.0 < all).then_some((segment, done + 1.0, all));
                }
                None => match self.elements.next().transpose()? {
                    Some(Element::Move(segment)) => self.begin(segment),
                    Some(Element::Rest { seconds, cue }) => {
                        self.end = Some(End::Rest { seconds, cue });
                    }
                    None => self.end = Some(End::Finished),
                },
            }
        }
        Ok(())
    }

    fn begin(&mut self, segment: Segment) {
        let Some(turn) = segment.shape.turn else {
            return self.add(&segment, segment.shape);
        };
        let sag = SAG * self.rules.allowance(segment.tolerance).curve;
        let radius = turn.radii[0].max(turn.radii[1]);
        let angle = (8.0 * sag / radius).sqrt().min(WIDEST);
        let count = (turn.sweep.abs() / angle).ceil().max(1.0);
        self.cutting = Some((segment, 0.0, count));
    }

    fn add(&mut self, segment: &Segment, mut shape: Shape) {
        if shape.turn.is_none() || shape.length() < SHORTEST {
            shape = Shape::line(self.position, shape.end);
        }
        let (from, to) = (self.length, self.length + shape.length());
        if to - from >= SHORTEST {
            self.pieces.push_back(Piece {
                shape,
                from,
                to,
                speed: segment.speed.min(self.rules.top_speed()),
                allowance: self.rules.allowance(segment.tolerance),
                cue: segment.cue,
            });
            (self.position, self.length) = (shape.end, to);
        }
    }

    /// The index of the piece that goes on from `along`, or of the last.
    pub fn index(&self, along: f64) -> usize {
        let passed = self.pieces.partition_point(|piece| piece.to <= along);
        passed.min(self.pieces.len() - 1)
    }

    pub fn piece(&self, along: f64) -> &Piece {
        &self.pieces[self.index(along)]
    }

    pub fn point(&self, along: f64) -> Point {
        self.piece(along).at(along).0
    }

    /// The pieces between two distances; at least one. Those that only touch are left out.
    pub fn between(&self, from: f64, to: f64) -> impl Iterator<Item = &Piece> + Clone {
        let first = self.index(from + SHORTEST / 2.0);
        self.pieces
            .range(first..=self.index(to - SHORTEST / 2.0).max(first))
    }

    pub fn forget_before(&mut self, along: f64) {
        self.pieces.drain(..self.index(along));
    }
}
