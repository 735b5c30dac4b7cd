//! The torques that an axis in cyclic synchronous torque mode has yet to send.

use std::collections::VecDeque;

use super::setup::Setup;
use crate::master::command::{TORQUE_BATCH, Torque};
use crate::motion::Planner;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Done,
    RanDry,
}

pub struct Push {
    queue: VecDeque<Torque>,
    is_under_way: bool,
    /// It was cut short, and has no torque of its own to brake with.
    pub must_stand: bool,
    /// In thousandths of the rated torque.
    pub torque: i16,
}

impl Push {
    pub fn new(setup: &Setup) -> Self {
        let lead = Planner::LEAD.div_duration_f64(setup.period) as usize;
        Self {
            queue: VecDeque::with_capacity(lead + 4 * TORQUE_BATCH),
            is_under_way: false,
            must_stand: false,
            torque: 0,
        }
    }

    pub fn is_under_way(&self) -> bool {
        self.is_under_way
    }

    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// Replaces the torques before.
    pub fn start(&mut self) {
        self.queue.clear();
        self.is_under_way = true;
        self.must_stand = false;
    }

    /// False if they do not fit, or the queue has ended.
    pub fn add(&mut self, torques: &[Torque]) -> bool {
        let fits = self.is_under_way && self.queue.len() + torques.len() <= self.queue.capacity();
        if fits {
            self.queue.extend(torques);
        }
        fits
    }

    pub fn stop(&mut self) {
        self.queue.clear();
        self.is_under_way = false;
        self.must_stand = true;
        self.torque = 0;
    }

    /// Takes the torque for the next cycle.
    pub fn step(&mut self) -> Option<End> {
        if !self.is_under_way {
            return None;
        }
        let end = match self.queue.front_mut() {
            Some(Torque::Hold { per_mille, cycles }) => {
                self.torque = *per_mille;
                *cycles = cycles.saturating_sub(1);
                if *cycles == 0 {
                    self.queue.pop_front();
                }
                return None;
            }
            Some(Torque::End) => End::Done,
            None => End::RanDry,
        };
        self.stop();
        self.must_stand = end == End::RanDry;
        Some(end)
    }
}
