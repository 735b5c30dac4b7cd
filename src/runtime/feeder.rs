//! Keeps the loop's queue of rows filled from the curve that is being followed.

use arrayvec::ArrayVec;

use crate::base::Error;
use crate::motion::{Curve, MAX_AXES, RowWriter};

pub struct Feeder {
    pub rows: RowWriter,
    /// With the number of its axes, until it has given its last row.
    curve: Option<(Box<dyn Curve>, usize)>,
    /// Why the curve has stopped giving rows. The axes slow down on what they have.
    pub failure: Option<Error>,
}

impl Feeder {
    pub fn new(rows: RowWriter) -> Self {
        Self {
            rows,
            curve: None,
            failure: None,
        }
    }

    pub fn unload(&mut self) {
        self.curve = None;
        self.failure = None;
    }

    pub fn load(&mut self, curve: Box<dyn Curve>, axes: usize) {
        self.curve = Some((curve, axes));
        self.top_up();
    }

    pub fn top_up(&mut self) {
        while let Some((curve, axes)) = &mut self.curve
            && self.rows.has_room(*axes)
        {
            // The line is known only after its row.
            let row = curve
                .next_row()
                .map(|row| row.map(|row| row.iter().copied().collect::<ArrayVec<_, MAX_AXES>>()));
            match row {
                Ok(Some(row)) => {
                    self.rows.push(&row, curve.cue());
                    continue;
                }
                Ok(None) => self.rows.end(),
                Err(error) => self.failure = Some(error),
            }
            self.curve = None;
        }
    }
}
