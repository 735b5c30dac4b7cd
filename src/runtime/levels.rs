//! What any thread can set for the loop, at any time: stops, the feed, and a pause.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU8, AtomicU32, AtomicU64};
use std::time::Duration;

use crate::base::Time;
use crate::master::Hold;
use crate::rt;

const HOLD_BITS: u32 = 2;
const HOLD_MASK: u64 = (1 << HOLD_BITS) - 1;

/// Who has paused the machine.
#[derive(Clone, Copy)]
pub enum Pauser {
    /// The thread that gives the commands. Its pause ends with the motion that it holds.
    Commander = 1,
    Remote = 2,
}

pub struct Levels {
    pub period: Duration,
    /// The hold in the low bits, and above them how many stops have been asked for.
    hold: AtomicU64,
    feed: AtomicU64,
    pausers: AtomicU8,
    /// How many pauses of the running G-code the operator has ended.
    pub pauses_ended: AtomicU32,
    deadline: AtomicI64,
    pub stepper_faulted: AtomicBool,
}

impl Levels {
    pub fn new(period: Duration) -> Self {
        Self {
            period,
            hold: AtomicU64::new(Hold::None as u64),
            feed: AtomicU64::new(1_f64.to_bits()),
            pausers: AtomicU8::new(0),
            pauses_ended: AtomicU32::new(0),
            deadline: AtomicI64::new(0),
            stepper_faulted: AtomicBool::new(false),
        }
    }

    pub fn raise(&self, hold: Hold) {
        let raised =
            |old: u64| ((old & !HOLD_MASK) + HOLD_MASK + 1) | (old & HOLD_MASK).max(hold as u64);
        self.hold.update(SeqCst, SeqCst, raised);
    }

    /// Lifts the hold, unless a stop has been asked for since there were `stops` of them.
    pub fn release(&self, stops: u64) {
        let released = |old: u64| match old >> HOLD_BITS == stops {
            true => old & !HOLD_MASK,
            false => old,
        };
        self.hold.update(SeqCst, SeqCst, released);
    }

    /// The hold that the user has asked for.
    pub fn hold(&self) -> Hold {
        [Hold::None, Hold::Stop, Hold::QuickStop][(self.hold.load(SeqCst) & HOLD_MASK) as usize]
    }

    pub fn stops(&self) -> u64 {
        self.hold.load(SeqCst) >> HOLD_BITS
    }

    pub fn set_feed(&self, feed: f64) {
        self.feed.store(feed.to_bits(), SeqCst);
    }

    /// As it was set, paused or not.
    pub fn feed(&self) -> f64 {
        f64::from_bits(self.feed.load(SeqCst))
    }

    pub fn pause(&self, by: Pauser) {
        self.pausers.fetch_or(by as u8, SeqCst);
    }

    pub fn end_pause(&self, of: Pauser) {
        self.pausers.fetch_and(!(of as u8), SeqCst);
    }

    pub fn is_paused(&self, by: Pauser) -> bool {
        self.pausers.load(SeqCst) & by as u8 != 0
    }

    /// What the axes go by.
    pub fn feed_in_force(&self) -> f64 {
        match self.pausers.load(SeqCst) {
            0 => self.feed(),
            _ => 0.0,
        }
    }

    /// Takes some point of the loop's grid.
    pub fn set_deadline(&self, deadline: Time) {
        self.deadline.store(deadline.nanos(), Relaxed);
    }

    /// Sleeps for `span` or more, and wakes early in a cycle, where the timer's interrupt cannot
    /// delay a SYNC.
    pub fn sleep(&self, span: Duration) {
        let earliest = rt::now() + span;
        let wake = Time::from_nanos(self.deadline.load(Relaxed)) + self.period / 4;
        let wait = (wake.nanos_after(earliest)).rem_euclid(self.period.as_nanos() as i64);
        rt::sleep_until(earliest + Duration::from_nanos(wait.unsigned_abs()));
    }
}
