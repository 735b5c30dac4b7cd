//! Takes a command: checks it for all its axes, then gives each its order.

use std::time::Duration;

use arrayvec::ArrayVec;

use super::axis::{Axis, Order, Phase};
use super::command::{Command, Goal, Hold, MoveKind, Refusal, SdoRequest};
use super::cycle::Master;
use super::plan::GantryPlan;
use crate::motion::{AxisIndex, AxisSet, MAX_AXES, Source, Target};

impl Master {
    /// A refused command changes nothing.
    pub fn command(&mut self, command: Command) -> Result<(), Refusal> {
        if command.starts_something() {
            if let Some(fault) = self.shared.journal.latched {
                return Err(Refusal::Faulted(fault));
            }
            if self.hold != Hold::None || self.closing {
                return Err(Refusal::Held);
            }
        }
        match command {
            Command::Enable(set) => {
                self.check(set, Axis::check_ready)?;
                self.order(set, Order::Enable);
            }
            Command::Disable(set) => self.order(set, Order::Disable),
            Command::Stop(set) => self.order(set, Order::Stop),
            Command::Halt(set) => self.order(set, Order::Halt),
            Command::QuickStop(set) => self.order(set, Order::QuickStop),
            Command::Reset => self.reset()?,
            Command::RetryBuses => self.buses.iter_mut().for_each(|bus| bus.link.retry()),
            Command::Home(set) => self.home(set)?,
            Command::Move(goal, kind) => self.start_move(goal, kind)?,
            Command::Jog {
                axis,
                turns_per_second,
                lasting,
            } => {
                self.jog(axis, turns_per_second, lasting)?;
            }
            Command::Torques(axis, torques, part) => {
                self.axes[axis].take_torques(&torques, part, &mut self.shared)?;
            }
            Command::ClearRows => self.shared.planner.clear_rows()?,
            Command::Follow(start, source) => self.follow(&start, source)?,
            Command::Couple(coupling) => {
                (self.followers).add(&coupling, &self.axes, &mut self.shared.planner)?;
                self.order(AxisSet::one(coupling.follower), Order::Move);
            }
            Command::Sdo { axis, request } => self.queue_sdo(axis, request)?,
            Command::Set(settings, when) => {
                (self.io).set(&settings, when, (&self.axes, &mut self.shared))?;
            }
            Command::Adjust(axis, plan) => {
                self.shared.planner.set_limits(axis, plan.limits)?;
                self.axes[axis].setup.plan = plan;
            }
            Command::Close => {
                self.closing = true;
                self.order(self.all(), Order::Disable);
            }
        }
        Ok(())
    }

    /// Applies the hold that stands now. Called in every cycle, before the commands.
    pub fn hold(&mut self, hold: Hold) {
        if hold > self.hold {
            let stop = match hold {
                Hold::QuickStop => Axis::quick_stop,
                _ => Axis::interrupt,
            };
            for axis in &mut self.axes {
                stop(axis, &mut self.shared);
            }
        }
        self.hold = hold;
    }

    /// Scales all motion, from 0 to 1. At 0 a drive's homing is halted too.
    pub fn set_feed(&mut self, feed: f64) {
        self.shared.planner.set_feed(feed);
    }

    /// Lets a curve pass this many of its pauses.
    pub fn end_pauses(&mut self, count: u32) {
        self.shared.planner.pauses_ended = count;
    }

    fn all(&self) -> AxisSet {
        AxisSet::first(self.axes.len())
    }

    pub(super) fn check(
        &self,
        set: AxisSet,
        check: fn(&Axis) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        (self.with_partners(set).iter()).try_for_each(|axis| check(&self.axes[axis]))
    }

    /// What a gantry is told goes for both of its motors.
    fn with_partners(&self, set: AxisSet) -> AxisSet {
        GantryPlan::complete(self.gantries.iter().map(|gantry| &gantry.plan), set)
    }

    pub(super) fn order(&mut self, set: AxisSet, order: Order) {
        for axis in self.with_partners(set).iter() {
            self.axes[axis].take_order(order, &mut self.shared);
        }
    }

    fn reset(&mut self) -> Result<(), Refusal> {
        self.check(self.all(), Axis::check_ready)?;
        self.io.check_online()?;
        self.shared.journal.reset();
        self.stopped_for_fault = false;
        self.axes.iter_mut().for_each(Axis::reset);
        Ok(())
    }

    fn home(&mut self, set: AxisSet) -> Result<(), Refusal> {
        self.check(set, Axis::check_settled)?;
        self.followers.check_none_leads(set, &self.shared.planner)?;
        for axis in set.iter() {
            self.shared.planner.check_at_rest(axis)?;
        }
        for axis in set.iter() {
            match self.gantries.iter_mut().find(|it| it.plan.first == axis) {
                Some(gantry) => gantry.start_homing(&mut self.axes, &mut self.shared)?,
                None => self.axes[axis].start_homing(&mut self.shared)?,
            }
        }
        Ok(())
    }

    /// A drive that makes its own profile sets off with the others, and goes its own way.
    fn start_move(&mut self, mut goal: Goal, kind: MoveKind) -> Result<(), Refusal> {
        let set = axes_of(&goal);
        self.check(set, Axis::check_powered)?;
        if kind == MoveKind::Relative {
            for Target { axis, position, .. } in &mut goal {
                *position = *position + self.axes[*axis].target(&self.shared.planner);
            }
        } else {
            self.check(set, Axis::check_zero)?;
        }
        let mut legs = ArrayVec::<_, MAX_AXES>::new();
        for &target in goal.iter().filter(|t| !self.axes[t.axis].interpolates()) {
            legs.push((target.axis, self.axes[target.axis].leg_to(target)?));
        }
        goal.retain(|target| self.axes[target.axis].interpolates());
        if !goal.is_empty() {
            self.shared.planner.move_to(&goal)?;
        }
        for (axis, leg) in legs {
            self.axes[axis].start_leg(leg);
        }
        match kind {
            MoveKind::Probe => self.order(set, Order::Probe),
            _ => self.order(set, Order::Move),
        }
        Ok(())
    }

    fn jog(&mut self, index: AxisIndex, speed: f64, lasting: Duration) -> Result<(), Refusal> {
        let axis = &mut self.axes[index];
        if axis.interpolates() {
            axis.check_enabled()?;
            self.shared.planner.jog(index, speed, lasting)?;
        } else if let Some(leg) = axis.leg_at(speed, lasting)? {
            axis.start_leg(leg);
        } else {
            axis.interrupt(&mut self.shared);
        }
        self.order(AxisSet::one(index), Order::Jog);
        Ok(())
    }

    fn follow(&mut self, start: &Goal, source: Source) -> Result<(), Refusal> {
        let set = axes_of(start);
        self.check(set, Axis::check_enabled)?;
        if matches!(source, Source::Stream) {
            self.check(set, Axis::check_settled)?;
        }
        self.check(set, Axis::check_zero)?;
        self.shared.planner.follow(start, source)?;
        self.io.begin_curve(set.iter().next());
        self.order(set, Order::Move);
        Ok(())
    }

    fn queue_sdo(&mut self, axis: AxisIndex, request: SdoRequest) -> Result<(), Refusal> {
        let node = &mut self.nodes[self.axes[axis].node];
        if !node.is_running() {
            return Err(Refusal::Offline(axis));
        }
        let mut sharing = node.placed.axes.iter();
        let powered = sharing.find(|&&axis| self.axes[axis].phase() != Phase::Disabled);
        if let Some(&axis) = powered.filter(|_| request.stores) {
            return Err(Refusal::NotDisabled(axis));
        }
        node.service.queued = Some(request);
        Ok(())
    }
}

fn axes_of(goal: &Goal) -> AxisSet {
    goal.iter().map(|target| target.axis).collect()
}
