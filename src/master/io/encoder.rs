//! A measured axis: the count of a device, with its wraps taken out.

use crate::drive::cia406::Answers;
use crate::master::axis::{AxisView, Phase, Shared};
use crate::master::event::{EventKind, FaultCause, Source};
use crate::master::image::Entry;
use crate::master::io_plan::{EncoderPlan, WrongScale};
use crate::master::node::Report;
use crate::motion::{Counts, EncoderIndex, Leader, Planner};

const WORD: u64 = 1 << 32;

/// Counts on where a position value starts again.
#[derive(Clone, Copy, Debug)]
pub struct Odometer {
    /// The range, or else a turn: a range of whole turns does not show in what is left of those.
    wrap: u64,
    is_range: bool,
    raw: u32,
    count: Counts,
}

impl Odometer {
    /// Values that may fill the word are signed.
    pub fn new(raw: u32, counts_per_turn: u32, range: Option<u64>) -> Self {
        Self {
            wrap: range.unwrap_or(counts_per_turn.into()),
            is_range: range.is_some(),
            raw,
            count: Counts(match range {
                None | Some(WORD) => raw.cast_signed().into(),
                Some(_) => raw.into(),
            }),
        }
    }

    /// It has gone the short way from the last value.
    pub fn take(&mut self, raw: u32) -> Counts {
        let last = std::mem::replace(&mut self.raw, raw);
        let step = match self.is_range {
            true => i64::from(raw) - i64::from(last),
            false => raw.wrapping_sub(last).cast_signed().into(),
        };
        let wrap = self.wrap as i64;
        self.count = self.count + Counts((step + wrap / 2).rem_euclid(wrap) - wrap / 2);
        self.count
    }
}

pub struct Encoder {
    index: EncoderIndex,
    pub plan: EncoderPlan,
    pub entry: Entry,
    /// Of the bring-up that is under way.
    answers: Answers,
    range: Option<u64>,
    /// It stands until the encoder is configured again.
    flaw: Option<WrongScale>,
    /// Nothing until it has been heard, and after it has been lost.
    odometer: Option<Odometer>,
    position: Counts,
    /// Its probe input in the cycle before, if that was heard.
    was_touched: Option<bool>,
}

impl Encoder {
    pub fn new(index: EncoderIndex, plan: EncoderPlan, entry: Entry) -> Self {
        Self {
            index,
            plan,
            entry,
            answers: Answers::default(),
            range: None,
            flaw: None,
            odometer: None,
            position: Counts(0),
            was_touched: None,
        }
    }

    pub fn take_report(&mut self, report: Report) {
        match report {
            Report::Position { slot, raw } => self.answers.take(slot, raw),
            Report::Offline(_) => self.answers = Answers::default(),
            Report::Online => {
                let (turn, range) = std::mem::take(&mut self.answers).scale();
                let differs = |&turn: &u32| turn != self.plan.counts_per_turn;
                let turn = turn.filter(differs).filter(|_| self.plan.range.is_none());
                self.flaw = turn.map(WrongScale::Turn);
                self.range = self.plan.range.or(range);
                self.odometer = None;
            }
            _ => {}
        }
    }

    /// One cycle of a device that is online.
    pub fn measure(&mut self, is_fresh: bool, is_touched: Option<bool>, shared: &mut Shared) {
        let (source, before) = (Source::Device(self.plan.device), self.position);
        let raw = shared.image.get(self.entry);
        if let Some(range) = self.range.filter(|&range| u64::from(raw) >= range) {
            self.flaw.get_or_insert(WrongScale::Range { raw, range });
        }
        if let Some(flaw) = self.flaw {
            shared.journal.fault(source, FaultCause::WrongScale(flaw));
        }
        let measured = &mut shared.planner.leaders.measured[self.index];
        let has_history = self.odometer.is_some();
        if !has_history {
            measured.restart();
        }
        if is_fresh {
            let start = || Odometer::new(raw, self.plan.counts_per_turn, self.range);
            let count = self.odometer.get_or_insert_with(start).take(raw);
            self.position = Counts(self.plan.sense as i64 * count.0);
        }
        measured.take(is_fresh.then_some(self.position));
        let was_touched = std::mem::replace(&mut self.was_touched, is_touched);
        if (was_touched, is_touched) == (Some(false), Some(true)) && has_history {
            // The edge came some time between the last two samples.
            let edge = match measured.is_ready() {
                true => measured.half_a_period_ago(),
                false => Counts(before.0.midpoint(self.position.0)),
            };
            shared.journal.note(source, EventKind::Capture(edge));
            shared.planner.capture(Leader::Encoder(self.index), edge);
        }
    }

    /// One cycle of a device that is not.
    pub fn miss(&mut self, planner: &mut Planner) {
        self.odometer = None;
        planner.leaders.measured[self.index].restart();
    }

    pub fn view(&self, planner: &Planner) -> AxisView {
        let velocity = planner.leaders.measured[self.index].velocity();
        AxisView {
            phase: self.odometer.map_or(Phase::Offline, |_| Phase::Disabled),
            position: self.position,
            velocity: velocity / f64::from(self.plan.counts_per_turn),
            ..AxisView::default()
        }
    }
}
