//! The queue through which a curve reaches the real-time thread, as one row for each period.

use arrayvec::ArrayVec;
use rtrb::chunks::ReadChunk;
use rtrb::{Consumer, Producer, RingBuffer};

use super::axis_set::MAX_AXES;
use super::cue::Cue;
use super::units::SetPoint;
use crate::base::Result;

/// A motion of some axes that keeps their limits at full feed. It runs on an ordinary thread.
pub trait Curve: Send {
    /// The axes in ascending order, one period on. The first and the last row are at rest.
    fn next_row(&mut self) -> Result<Option<&[SetPoint]>>;

    /// The line of its file that the last row comes from.
    fn line(&self) -> u32;

    /// All that goes with the last row.
    fn cue(&self) -> Cue {
        self.line().into()
    }
}

/// One axis's part of a row.
#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub point: SetPoint,
    pub cue: Cue,
}

/// `None` follows the last row.
type Item = Option<Knot>;

pub fn queue(knots: usize) -> (RowWriter, RowReader) {
    let (producer, consumer) = RingBuffer::new(knots + 1);
    (
        RowWriter(producer),
        RowReader {
            queue: consumer,
            played: Cue::default(),
        },
    )
}

#[derive(Debug)]
pub struct RowWriter(Producer<Item>);

impl RowWriter {
    /// The rows of this width that wait.
    pub fn waiting(&self, width: usize) -> usize {
        (self.0.buffer().capacity() - self.0.slots()) / width
    }

    /// The last place is kept for the end.
    pub fn has_room(&self, width: usize) -> bool {
        self.0.slots() > width
    }

    /// Queues the whole row, or nothing if there is no room.
    pub fn push(&mut self, row: &[SetPoint], cue: impl Into<Cue>) {
        let cue = cue.into();
        let knots = row.iter().map(|&point| Some(Knot { point, cue }));
        let knots: ArrayVec<Item, MAX_AXES> = knots.take(MAX_AXES).collect();
        let _ = self.0.push_entire_slice(&knots);
    }

    pub fn end(&mut self) {
        let _ = self.0.push(None);
    }
}

#[derive(Debug)]
pub struct RowReader {
    queue: Consumer<Item>,
    /// Of the row that was played last.
    pub played: Cue,
}

impl RowReader {
    pub fn capacity(&self, width: usize) -> usize {
        self.queue.buffer().capacity() / width
    }

    /// All that has come, left in the queue.
    pub fn peek(&mut self, width: usize) -> Option<Rows<'_>> {
        let chunk = self.queue.read_chunk(self.queue.slots()).ok()?;
        Some(Rows { chunk, width })
    }

    pub fn clear(&mut self) {
        if let Some(rows) = self.peek(1) {
            rows.chunk.commit_all();
        }
    }
}

pub struct Rows<'a> {
    chunk: ReadChunk<'a, Item>,
    width: usize,
}

impl Rows<'_> {
    fn item(&self, place: usize) -> Option<&Item> {
        let (first, second) = self.chunk.as_slices();
        first.get(place).or_else(|| second.get(place - first.len()))
    }

    pub fn knot(&self, row: usize, column: usize) -> Option<&Knot> {
        self.item(row * self.width + column)?.as_ref()
    }

    /// Whether the curve's last row is among these.
    pub fn is_complete(&self) -> bool {
        let last = self.chunk.len().checked_sub(1);
        matches!(last.and_then(|last| self.item(last)), Some(None))
    }

    pub fn count(&self) -> usize {
        (self.chunk.len() - usize::from(self.is_complete())) / self.width
    }

    pub fn drop_first(self, rows: usize) {
        let knots = rows.min(self.count()) * self.width;
        self.chunk.commit(knots);
    }
}
