//! What has been printed, as far as it is kept for the summary and the report.

use crate::api::{Event, EventKind};

/// Of the events and of the answers. Past this, as many faults again are kept.
const MOST_KEPT: usize = 100_000;
const MOST_ANSWER_BYTES: usize = 40 << 20;

#[derive(Default)]
pub struct Transcript {
    pub events: Vec<Event>,
    pub events_left_out: u64,
    /// In JSON, a line each: as values they would take twenty times the room.
    pub answers: String,
    pub answers_kept: usize,
    pub answers_left_out: u64,
}

impl Transcript {
    pub fn keep_event(&mut self, event: Event) {
        let room = match event.kind {
            EventKind::Fault => 2 * MOST_KEPT,
            _ => MOST_KEPT,
        };
        if self.events.len() < room {
            self.events.push(event);
        } else {
            self.events_left_out += 1;
        }
    }

    pub fn keep_answer(&mut self, json: &str) {
        if self.answers_kept < MOST_KEPT && self.answers.len() < MOST_ANSWER_BYTES {
            self.answers.extend([json, "\n"]);
            self.answers_kept += 1;
        } else {
            self.answers_left_out += 1;
        }
    }
}
