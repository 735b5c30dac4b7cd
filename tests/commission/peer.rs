//! A bus on which a closure plays every other device.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Arrival, Bus, BusError, Frame, Inbox, LogLine, Logged, Received};
use syncaxis::internal::canopen::NodeId;
use syncaxis::internal::commission::Link;

struct Peer<F> {
    answer: F,
    waiting: Vec<Arrival>,
}

impl<F: FnMut(Frame) -> Vec<Frame> + Send> Bus for Peer<F> {
    fn send(&mut self, frames: &[Frame], _: Time) -> Result<usize, BusError> {
        for frame in frames {
            self.waiting.push(Arrival::Echo(*frame));
            let answers = (self.answer)(*frame);
            self.waiting.extend(answers.into_iter().map(Arrival::Frame));
        }
        Ok(frames.len())
    }

    fn receive(&mut self, inbox: &mut Inbox, at: Time) -> Result<(), BusError> {
        let count = self.waiting.len().min(inbox.remaining_capacity());
        inbox.extend(
            self.waiting
                .drain(..count)
                .map(|what| Received { at, what }),
        );
        Ok(())
    }
}

pub fn link(answer: impl FnMut(Frame) -> Vec<Frame> + Send + 'static) -> Link {
    let waiting = Vec::new();
    Link::in_virtual_time("can9", Peer { answer, waiting })
}

/// Plays a conversation: each frame marked `>` must be sent, and is answered by those after it.
/// `client` must take the conversation to its end.
pub fn play<T>(conversation: &str, client: impl FnOnce(&mut Link) -> T) -> T {
    let turns: VecDeque<_> = conversation.split('>').skip(1).map(frames).collect();
    let turns = Arc::new(Mutex::new(turns));
    let due = Arc::clone(&turns);
    let outcome = client(&mut link(move |sent| {
        let mut turn = due.lock().unwrap().pop_front().unwrap_or_default();
        assert_eq!(Some(&sent), turn.first());
        turn.split_off(1)
    }));
    assert_eq!(turns.lock().unwrap().front(), None, "never sent");
    outcome
}

/// Frames such as `181#3702`, with spaces between them.
pub fn frames(words: &str) -> Vec<Frame> {
    let frame = |word| match LogLine::parse(word).map(|line| line.content) {
        Some(Logged::Frame(frame)) => frame,
        _ => panic!("{word} is no frame"),
    };
    words.split_whitespace().map(frame).collect()
}

pub fn node(id: u8) -> NodeId {
    NodeId::new(id).unwrap()
}
