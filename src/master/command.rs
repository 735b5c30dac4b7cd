//! What the master can be told, and when it says no.

use std::time::Duration;

use arrayvec::ArrayVec;

use super::axis::Axis;
use super::{AxisPlan, Fault, Home, Master, Phase};
use crate::canopen::Address;
use crate::motion::{self, AxisSet, Counts, MAX_AXES};

/// The longest value that a user's SDO transfer carries.
pub const SDO_BYTES: usize = 256;

pub type SdoData = ArrayVec<u8, SDO_BYTES>;

#[derive(Clone, Debug)]
pub struct SdoRequest {
    pub address: Address,
    /// What to write; nothing for a read.
    pub data: Option<SdoData>,
    /// The write stores parameters, which suspends guarding.
    pub stores: bool,
}

/// Where a move takes its axes.
#[derive(Clone, Debug)]
pub struct Goal {
    pub targets: ArrayVec<(usize, Counts), MAX_AXES>,
    /// The targets count from the end of the present move.
    pub relative: bool,
    /// A capture on one of the axes stops the move.
    pub probe: bool,
}

// A box would have to be freed on the real-time thread.
#[allow(clippy::large_enum_variant)]
#[derive(Clone, Debug)]
pub enum Command {
    Enable(AxisSet),
    /// Ramps to rest first.
    Disable(AxisSet),
    Stop(AxisSet),
    Halt(AxisSet),
    QuickStop(AxisSet),
    Reset,
    /// Tries each silent bus with one more SYNC.
    RetryBuses,
    Home(AxisSet),
    Move(Goal),
    Jog {
        axis: usize,
        turns_per_second: f64,
        lasting: Duration,
    },
    /// Streams to axes whose references stand at these positions.
    Stream(Goal),
    Sdo {
        axis: usize,
        request: SdoRequest,
    },
    /// Replaces the limits and the watch of an axis whose reference is at rest.
    Adjust(usize, AxisPlan),
    /// Disables every axis and leaves every node.
    Close,
}

/// A stop from outside that lasts until it is lifted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hold {
    #[default]
    None,
    Stop,
    QuickStop,
}

#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    Faulted(Fault),
    Held,
    Offline(usize),
    NotEnabled(usize),
    NotDisabled(usize),
    Busy(usize),
    HomeVoid(usize),
    OnLimitSwitch(usize),
    Motion(motion::Refusal),
}

impl From<motion::Refusal> for Refusal {
    fn from(refusal: motion::Refusal) -> Self {
        Self::Motion(refusal)
    }
}

impl Axis {
    fn check_free(&self) -> Result<(), Refusal> {
        match self.phase {
            Phase::Enabled if !self.wants_disable => Ok(()),
            Phase::Homing => Err(Refusal::Busy(self.index)),
            _ => Err(Refusal::NotEnabled(self.index)),
        }
    }

    fn check_at_rest(&self) -> Result<(), Refusal> {
        self.check_free()?;
        if !self.settled {
            return Err(Refusal::Busy(self.index));
        }
        self.limit_switch
            .map_or(Ok(()), |_| Err(Refusal::OnLimitSwitch(self.index)))
    }

    fn check_direction(&self, direction: i64) -> Result<(), Refusal> {
        self.check_free()?;
        match self.limit_switch {
            Some(switch) if switch.direction == direction => {
                Err(Refusal::OnLimitSwitch(self.index))
            }
            _ => Ok(()),
        }
    }

    fn check_home(&self) -> Result<(), Refusal> {
        match self.home {
            Home::Void => Err(Refusal::HomeVoid(self.index)),
            _ => Ok(()),
        }
    }
}

impl Master {
    /// A refused command changes nothing.
    pub fn command(&mut self, command: Command) -> Result<(), Refusal> {
        use Command::{Enable, Home, Jog, Move, Stream};
        if matches!(
            command,
            Enable(_) | Home(_) | Move(_) | Jog { .. } | Stream(_)
        ) {
            if let Some(fault) = self.journal.latched {
                return Err(Refusal::Faulted(fault));
            }
            if self.hold != Hold::None || self.closing {
                return Err(Refusal::Held);
            }
        }
        match command {
            Enable(set) => {
                self.check(set, |axis| match axis.phase {
                    Phase::Offline => Err(Refusal::Offline(axis.index)),
                    Phase::Resetting | Phase::QuickStopping => Err(Refusal::Busy(axis.index)),
                    _ => Ok(()),
                })?;
                set.iter().for_each(|axis| self.axes[axis].enable());
            }
            Command::Disable(set) => self.disable(set),
            Command::Stop(set) => self.stop(set),
            Command::Halt(set) => {
                self.stop(set);
                set.iter().for_each(|axis| self.axes[axis].halted = true);
            }
            Command::QuickStop(set) => self.quick_stop(set),
            Command::Reset => self.reset()?,
            Command::RetryBuses => self.retry_buses(),
            Home(set) => {
                self.check(set, Axis::check_at_rest)?;
                for axis in set.iter() {
                    let started = self.axes[axis].start_homing(&mut self.planner);
                    started.inspect_err(|_| self.stop(set))?;
                }
            }
            Move(goal) => self.start_move(goal)?,
            Jog {
                axis,
                turns_per_second,
                lasting,
            } => self.jog(axis, turns_per_second, lasting)?,
            Stream(goal) => self.start_stream(&goal)?,
            Command::Sdo { axis, request } => self.queue_sdo(axis, request)?,
            Command::Adjust(axis, plan) => {
                self.planner.set_limits(axis, plan.limits)?;
                self.axes[axis].plan = plan;
            }
            Command::Close => {
                self.closing = true;
                self.disable(self.all());
            }
        }
        Ok(())
    }

    /// Applies the hold that stands now. Called in every cycle, before the commands.
    pub fn hold(&mut self, hold: Hold) {
        match hold {
            _ if hold <= self.hold => {}
            Hold::QuickStop => self.quick_stop(self.all()),
            _ => self.stop(self.all()),
        }
        self.hold = hold;
    }

    /// Scales moves and jogs, from 0 to 1. At 0 a drive's homing is halted too.
    pub fn set_feed(&mut self, feed: f64) {
        self.planner.set_feed(feed);
        self.paused = feed == 0.0;
    }

    pub(super) fn all(&self) -> AxisSet {
        AxisSet::first(self.axes.len())
    }

    fn check(
        &self,
        set: AxisSet,
        check: impl Fn(&Axis) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        set.iter().try_for_each(|axis| check(&self.axes[axis]))
    }

    pub(super) fn stop(&mut self, set: AxisSet) {
        self.planner.stop(set);
        set.iter()
            .for_each(|axis| self.axes[axis].stop(&mut self.planner));
    }

    fn quick_stop(&mut self, set: AxisSet) {
        self.planner.stop(set);
        set.iter()
            .for_each(|axis| self.axes[axis].quick_stop(&mut self.planner));
    }

    fn disable(&mut self, set: AxisSet) {
        self.stop(set);
        for axis in set.iter() {
            self.axes[axis].wants_disable = self.axes[axis].phase != Phase::Offline;
        }
    }

    fn reset(&mut self) -> Result<(), Refusal> {
        self.check(self.all(), |axis| match axis.phase {
            Phase::Offline => Err(Refusal::Offline(axis.index)),
            Phase::QuickStopping => Err(Refusal::Busy(axis.index)),
            _ => Ok(()),
        })?;
        self.journal.reset();
        self.stopped_for_fault = false;
        self.axes.iter_mut().for_each(Axis::reset);
        Ok(())
    }

    fn start_move(&mut self, mut goal: Goal) -> Result<(), Refusal> {
        for (index, target) in &mut goal.targets {
            let axis = &self.axes[*index];
            if goal.relative {
                *target = *target + self.planner.target(*index);
            } else {
                axis.check_home()?;
            }
            axis.check_direction(
                (*target - self.planner.reference(*index).position)
                    .0
                    .signum(),
            )?;
        }
        self.planner.move_to(&goal.targets)?;
        self.begin_motion(&goal);
        Ok(())
    }

    fn begin_motion(&mut self, goal: &Goal) {
        for &(axis, _) in &goal.targets {
            self.axes[axis].begin_motion();
        }
        let set = goal.targets.iter().map(|&(axis, _)| axis).collect();
        self.end_probe(set);
        if goal.probe {
            self.probing = set;
        }
    }

    fn end_probe(&mut self, commanded: AxisSet) {
        if !(self.probing & commanded).is_empty() {
            self.probing = AxisSet::EMPTY;
        }
    }

    fn jog(
        &mut self,
        index: usize,
        turns_per_second: f64,
        lasting: Duration,
    ) -> Result<(), Refusal> {
        let direction = i64::from(turns_per_second > 0.0) - i64::from(turns_per_second < 0.0);
        self.axes[index].check_direction(direction)?;
        self.planner.jog(index, turns_per_second)?;
        self.end_probe(AxisSet::one(index));
        self.axes[index].begin_motion();
        let cycles = u64::try_from(lasting.as_nanos() / self.period.as_nanos());
        self.axes[index].jog = Some(cycles.unwrap_or(u64::MAX));
        Ok(())
    }

    fn start_stream(&mut self, goal: &Goal) -> Result<(), Refusal> {
        for &(index, start) in &goal.targets {
            self.axes[index].check_at_rest()?;
            self.axes[index].check_home()?;
            if self.planner.reference(index).position != start {
                return Err(Refusal::Busy(index));
            }
        }
        self.planner
            .begin_stream(goal.targets.iter().map(|&(axis, _)| axis).collect())?;
        self.begin_motion(goal);
        Ok(())
    }

    fn queue_sdo(&mut self, axis: usize, request: SdoRequest) -> Result<(), Refusal> {
        let mut nodes = self.nodes.iter_mut();
        let node = nodes.find(|node| node.placed.axes.contains(&axis) && node.is_running());
        let node = node.ok_or(Refusal::Offline(axis))?;
        let powered = node
            .placed
            .axes
            .iter()
            .find(|&&axis| self.axes[axis].phase != Phase::Disabled);
        if let Some(&axis) = powered.filter(|_| request.stores) {
            return Err(Refusal::NotDisabled(axis));
        }
        node.service.queued = Some(request);
        Ok(())
    }
}
