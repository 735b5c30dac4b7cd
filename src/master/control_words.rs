//! The control words of a full bus, which go out when they are needed and else in turn.
//!
//! A drive keeps the last word that it got, so an edge such as that of a fault reset is an edge
//! however many cycles lie between its two frames.

use super::image::{Entry, Image, Name};
use super::node::Node;
use super::plan::{NodeIndex, Plan};
use crate::can::Frame;
use crate::drive::Signal;
use crate::ds402::{ControlWord, State, StatusWord};

/// No status word shows that a halt or a start bit has fallen, so every change is repeated for
/// this many cycles at least.
const REPEAT_CYCLES: u32 = 16;

/// Why a word should go out, the most pressing first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    Stop,
    Change,
    /// The axes count on one of two frames to arrive.
    SecondCopy,
    /// The drive's status does not bear it out.
    Repeat,
    /// Others have kept it from its refresh for too long.
    Overdue,
    Refresh,
    None,
}

struct Word {
    node: NodeIndex,
    cob_id: u16,
    control: Entry,
    status: Entry,
    value: ControlWord,
    /// How often this value has gone out, and for how many cycles it has stood.
    copies: u32,
    cycles: u32,
    /// Cycles since it last went out.
    age: u32,
    need: Need,
}

#[derive(Default)]
pub(super) struct ControlWords(Vec<Word>);

impl ControlWords {
    pub fn new(plan: &Plan, nodes: &[NodeIndex], image: &mut Image) -> Self {
        let mut words = Vec::new();
        for &node in nodes {
            let pdos = plan.nodes[node].plan.pdos.iter();
            for pdo in pdos.filter(|pdo| pdo.is_control_word()) {
                let slot = pdo.fields[0].slot;
                let mut bind = |signal| image.bind(Name { node, slot, signal });
                words.push(Word {
                    node,
                    cob_id: pdo.pdo.cob_id,
                    control: bind(Signal::Control),
                    status: bind(Signal::Status),
                    value: ControlWord::default(),
                    copies: 0,
                    cycles: 0,
                    age: 0,
                    need: Need::None,
                });
            }
        }
        Self(words)
    }

    pub fn len(&self) -> u32 {
        self.0.len() as u32
    }

    /// Works out what each word needs in this cycle.
    pub fn review(&mut self, nodes: &[Node], image: &Image) {
        let round = self.len();
        for word in &mut self.0 {
            let value = ControlWord(image.get(word.control) as u16);
            let is_heard = nodes[word.node].exchanges_pdos();
            if value != word.value || !is_heard {
                (word.value, word.copies, word.cycles) = (value, 0, 0);
            }
            word.cycles = word.cycles.saturating_add(1);
            word.age = word.age.saturating_add(1);
            let state = StatusWord(image.get(word.status) as u16).state();
            word.need = match word.copies {
                _ if !is_heard => Need::None,
                0 if value == ControlWord::QUICK_STOP => Need::Stop,
                0 => Need::Change,
                1 => Need::SecondCopy,
                _ if word.cycles <= REPEAT_CYCLES || !confirms(state, value) => Need::Repeat,
                _ if word.age > 2 * round => Need::Overdue,
                _ => Need::Refresh,
            };
        }
    }

    /// The word with the most pressing need up to `least`; of equals, the one that has waited longest.
    /// Repeats and overdue words are equals, or a drive that confirms nothing would shut the rest out.
    pub fn take(&mut self, least: Need) -> Option<Frame> {
        let rank = |word: &&mut Word| {
            let need = match word.need {
                Need::Overdue => Need::Repeat,
                need => need,
            };
            (need, u32::MAX - word.age)
        };
        let due = self.0.iter_mut().filter(|word| word.need <= least);
        let word = due.min_by_key(rank)?;
        (word.need, word.age) = (Need::None, 0);
        word.copies = word.copies.saturating_add(1);
        Some(Frame::new(word.cob_id, &word.value.0.to_le_bytes()))
    }
}

/// A word with bits of a mode, or with the reset bit, is never confirmed.
fn confirms(state: State, word: ControlWord) -> bool {
    match word {
        ControlWord::ENABLE_OPERATION => state == State::OperationEnabled,
        ControlWord::SWITCH_ON => state == State::SwitchedOn,
        ControlWord::QUICK_STOP => state == State::QuickStopActive,
        ControlWord::DISABLE_VOLTAGE => !state.is_powered(),
        _ => false,
    }
}
