//! Values of the process image that go by SDO, between the node's other transfers.

use std::time::Duration;

use super::image::{Entry, Image, Name};
use super::plan::NodeIndex;
use crate::canopen::{Direction, SdoClient, SdoErrorKind, SetupError, Transfer};
use crate::drive::{NodePlan, Polled};

/// Like a PDO, such a value can be asked for or sent again at no risk, so the wait is short.
const ANSWER_TIME: Duration = Duration::from_millis(50);

struct Value {
    polled: Polled,
    entry: Entry,
    /// Of an output: what the node has confirmed.
    written: Option<u32>,
}

pub struct Polling {
    values: Vec<Value>,
    under_way: Option<(usize, Transfer)>,
    waited: Duration,
    /// Where the round of inputs goes on.
    turn: usize,
    /// The last transfer was somebody else's.
    is_due: bool,
}

impl Polling {
    pub fn new(plan: &NodePlan, node: NodeIndex, image: &mut Image) -> Self {
        let mut values = Vec::new();
        for (slot, axis) in plan.axes.iter().enumerate() {
            values.extend(axis.manners.by_sdo.iter().map(|&polled| Value {
                polled,
                entry: image.bind(Name {
                    node,
                    slot,
                    signal: polled.signal,
                }),
                written: None,
            }));
        }
        Self {
            values,
            under_way: None,
            waited: Duration::ZERO,
            turn: 0,
            is_due: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub fn restart(&mut self) {
        (self.under_way, self.is_due) = (None, false);
        self.values.iter_mut().for_each(|own| own.written = None);
    }

    pub fn has_channel(&self) -> bool {
        self.under_way.is_some()
    }

    /// Somebody else has begun a transfer, so the next is owed to this.
    pub fn give_way(&mut self) {
        self.is_due = !self.is_empty();
    }

    pub fn is_due(&self) -> bool {
        self.is_due
    }

    /// Begins a transfer on an idle channel. An output that has changed comes first.
    pub fn request(&mut self, sdo: &mut SdoClient, image: &Image) {
        self.is_due = false;
        let count = self.values.len();
        let round = || (self.turn..count).chain(0..self.turn);
        let is_input = |&place: &usize| self.values[place].polled.direction == Direction::Transmit;
        let has_changed = |place: &usize| {
            let value = &self.values[*place];
            !is_input(place) && value.written != Some(image.get(value.entry))
        };
        let Some(place) = round().find(has_changed).or(round().find(is_input)) else {
            return;
        };
        let Polled { address, bytes, .. } = self.values[place].polled;
        let transfer = if is_input(&place) {
            sdo.upload(address);
            Transfer::read(address, bytes)
        } else {
            let value = image.get(self.values[place].entry);
            sdo.download(address, &value.to_le_bytes()[..usize::from(bytes)]);
            // Until it is confirmed, the node may hold either.
            self.values[place].written = None;
            Transfer::write(address, bytes, value)
        };
        self.under_way = Some((place, transfer));
        self.waited = Duration::ZERO;
        self.turn = (place + 1) % count;
    }

    /// One cycle of the transfer that is under way. Silence shows as a lack of feedback.
    pub fn collect(
        &mut self,
        sdo: &mut SdoClient,
        image: &mut Image,
        period: Duration,
    ) -> Result<(), SetupError> {
        let Some((place, transfer)) = self.under_way else {
            return Ok(());
        };
        if sdo.awaits_answer() {
            self.waited += period;
        }
        if self.waited > ANSWER_TIME + 2 * period {
            sdo.time_out();
        }
        let Some(answer) = sdo.take_result() else {
            return Ok(());
        };
        self.under_way = None;
        let value = &mut self.values[place];
        match (answer, transfer.value) {
            (Ok(bytes), None) => image.receive(value.entry, transfer.value_of(bytes)),
            (Ok(_), written) => value.written = written,
            (Err(error), _) if error.kind == SdoErrorKind::TimedOut => {}
            (Err(error), _) => return Err(error.into()),
        }
        Ok(())
    }
}
