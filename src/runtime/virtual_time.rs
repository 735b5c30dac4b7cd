//! Turns the engine on the caller's thread, as fast as it goes.

use std::time::Duration;

use super::engine::Engine;
use crate::base::Time;
use crate::master::BusIndex;
use crate::rt::{Cyclic, Tick, next_on_grid};
use crate::sim::SimBus;

/// The simulated world between two cycles.
pub struct World<'a>(&'a mut Clockwork);

impl World<'_> {
    pub fn bus(&mut self, bus: usize) -> Option<&mut SimBus> {
        self.0.engine.simulator(BusIndex(bus))
    }

    /// When the next SYNC is due.
    pub fn deadline(&self) -> Time {
        self.0.deadline
    }

    /// Makes the next SYNC this much late.
    pub fn stall(&mut self, span: Duration) {
        self.0.stall += span;
    }
}

/// Gets the world around every cycle, also while a call blocks.
pub trait CycleHook: Send {
    fn before_cycle(&mut self, world: World<'_>);

    fn after_cycle(&mut self) {}
}

impl<F: FnMut(World<'_>) + Send> CycleHook for F {
    fn before_cycle(&mut self, world: World<'_>) {
        self(world);
    }
}

struct Clockwork {
    engine: Engine,
    deadline: Time,
    missed: u32,
    stall: Duration,
}

pub struct VirtualTime {
    clockwork: Clockwork,
    period: Duration,
    pub hook: Option<Box<dyn CycleHook>>,
    pub ended: bool,
}

impl VirtualTime {
    pub fn new(engine: Engine, period: Duration) -> Self {
        let clockwork = Clockwork {
            engine,
            deadline: Time::ZERO,
            missed: 0,
            stall: Duration::ZERO,
        };
        Self {
            clockwork,
            period,
            hook: None,
            ended: false,
        }
    }

    pub fn world(&mut self) -> World<'_> {
        World(&mut self.clockwork)
    }

    pub fn turn(&mut self) {
        // After a panic in here the cycle is not entered again.
        self.ended = true;
        if let Some(hook) = &mut self.hook {
            hook.before_cycle(World(&mut self.clockwork));
        }
        let Clockwork {
            engine,
            deadline,
            missed,
            stall,
        } = &mut self.clockwork;
        let sent = *deadline + std::mem::take(stall);
        let (next_deadline, skipped) = next_on_grid(*deadline, sent, self.period);
        let exact = Tick::exact(*deadline, self.period);
        let flow = engine.work(&Tick {
            sent,
            handed_over: sent,
            next_deadline,
            missed: *missed,
            ..exact
        });
        (*deadline, *missed) = (next_deadline, skipped);
        if let Some(hook) = &mut self.hook {
            hook.after_cycle();
        }
        self.ended = flow.is_break();
    }

    pub fn engine(&mut self) -> &mut Engine {
        &mut self.clockwork.engine
    }

    pub fn into_engine(self) -> Engine {
        self.clockwork.engine
    }
}
