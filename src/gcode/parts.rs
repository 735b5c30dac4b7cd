//! A program as one contour after another, with a pause between each two.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::reader::Reader;
use super::source::Source;
use super::tool_path::{Action, Pause};
use crate::base::{Result, lock};
use crate::motion::contour::{ContourAxis, Element, Point, Rows};

/// Actions between two looks at whether the file has changed.
const TRUSTED: u32 = 64;

pub struct Parts {
    /// The rows of a part are made on another thread.
    reading: Arc<Mutex<Reading>>,
    axes: Vec<ContourAxis>,
    period: Duration,
}

struct Reading {
    source: Source,
    reader: Reader,
    count: u32,
    position: Point,
    pause: Option<Pause>,
}

impl Parts {
    pub(super) fn open(source: &Source, axes: Vec<ContourAxis>, period: Duration) -> Result<Self> {
        let reading = Reading {
            source: source.clone(),
            reader: source.read()?,
            count: 0,
            position: source.start,
            pause: None,
        };
        Ok(Self {
            reading: Arc::new(Mutex::new(reading)),
            axes,
            period,
        })
    }

    /// The rows up to the next pause, or to the end.
    pub fn next_part(&self) -> Rows {
        let (reading, start) = (Arc::clone(&self.reading), lock(&self.reading).position);
        let elements = std::iter::from_fn(move || lock(&reading).next_element().transpose());
        Rows::new(Box::new(elements), start, &self.axes, self.period)
    }

    /// What the last part ended in, once all its rows have been made. `None` at the end.
    pub fn take_pause(&self) -> Option<Pause> {
        lock(&self.reading).pause.take()
    }
}

impl Reading {
    fn next_element(&mut self) -> Result<Option<Element>> {
        let action = self.reader.next();
        self.count += 1;
        if self.count == TRUSTED || !matches!(action, Some(Ok(_))) {
            self.count = 0;
            self.source.confirm_unchanged()?;
        }
        match action.transpose()? {
            Some(Action::Go(element)) => {
                if let Element::Move(segment) = &element {
                    self.position = segment.shape.end;
                }
                return Ok(Some(element));
            }
            Some(Action::Wait(pause)) => self.pause = Some(pause),
            None => {}
        }
        Ok(None)
    }
}
