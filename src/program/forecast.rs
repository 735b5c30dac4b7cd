//! Walks through a program with no machine, to find the lines that could only fail.

use std::collections::{HashMap, HashSet};

use super::coupling::Followers;
use super::io::Set;
use super::step::{End, Step};
use crate::base::{Error, Result};
use crate::config::{AxisDescription, Description, Version};
use crate::gcode::Gcode;
use crate::master::MoveKind;
use crate::motion::{Counts, Leader};

/// What the check of each has found is kept.
const MOST_GCODES: usize = 1000;

pub(super) struct Forecast<'a> {
    machine: &'a Description,
    /// The enabled axes, each with the end of its last move where that is known.
    enabled: HashMap<&'a str, Option<Counts>>,
    /// The axes that some line so far may have homed.
    homed: HashSet<&'a str>,
    followers: Followers,
    feed: f64,
    /// Only where it is certain.
    is_paused: bool,
    pub gcodes: Vec<Gcode>,
}

impl<'a> Forecast<'a> {
    pub fn new(machine: &'a Description) -> Self {
        Self {
            machine,
            enabled: HashMap::new(),
            homed: HashSet::new(),
            followers: Followers::default(),
            feed: 1.0,
            is_paused: false,
            gcodes: Vec::new(),
        }
    }

    pub fn take(&mut self, step: &Step) -> Result<()> {
        step.check_feed(self.feed)?;
        let machine = self.machine;
        if self.is_paused {
            step.check_paused()?;
        }
        self.is_paused = match step {
            Step::Pause => true,
            Step::Resume
            | Step::Reset
            | Step::Stop(_)
            | Step::Halt(_)
            | Step::QuickStop(_)
            | Step::Disable(_) => false,
            _ => self.is_paused,
        };
        self.check_followers(step)?;
        match step {
            Step::Couple(coupling, _) => {
                let leader = match coupling.leader {
                    Leader::Axis(leader) => Some(machine.axis_of_servo(leader)),
                    Leader::Encoder(_) => None,
                };
                let follower = machine.axis_of_servo(coupling.follower);
                for axis in leader.into_iter().chain([follower]) {
                    self.check_ready(axis, coupling.is_absolute())?;
                }
                self.send(follower, None)?;
                self.followers.add(coupling, machine)?;
            }
            Step::Enable(axes) => {
                for name in axes {
                    self.enabled.entry(&machine.axis(name)?.name).or_default();
                }
            }
            Step::Disable(axes) => self
                .enabled
                .retain(|name, _| !axes.iter().any(|axis| axis == name)),
            Step::QuickStop(axes) => {
                let loses_power = |name: &str| {
                    axes.iter().any(|axis| axis == name) && machine.servo(name).is_ok()
                };
                self.enabled.retain(|name, _| !loses_power(name));
            }
            Step::Home { axes, .. } => {
                for name in axes {
                    self.send(machine.axis(name)?, None)?;
                    self.homed.insert(&machine.axis(name)?.name);
                }
            }
            Step::Jog(jogs) => jogs.iter().try_for_each(|(name, _)| {
                self.check_moves(name)
                    .and_then(|()| self.send(machine.axis(name)?, None))
            })?,
            Step::Torque(name, ..) => self.send(machine.axis(name)?, None)?,
            Step::Probe(name, _) => self.send_to_position(machine.axis(name)?, None)?,
            Step::Move {
                values, kind, end, ..
            } => {
                for (name, value) in values {
                    self.check_moves(name)?;
                    let axis = machine.axis(name)?;
                    let from = if *kind == MoveKind::Relative {
                        self.enabled.get(name.as_str()).copied().flatten()
                    } else {
                        Some(Counts(0))
                    };
                    let to = from
                        .map(|from| axis.target(axis.scale.units(from) + value))
                        .transpose()?;
                    // A move that is not waited for may be cut short.
                    let to = to.filter(|_| *end == End::Awaited);
                    match kind {
                        MoveKind::Relative => self.send(axis, to)?,
                        _ => self.send_to_position(axis, to)?,
                    }
                }
            }
            Step::Follow(path, end) => {
                for (servo, last) in path.end() {
                    machine.check_interpolates(servo)?;
                    let to = (*end == End::Awaited).then_some(last);
                    self.send_to_position(machine.axis_of_servo(servo), to)?;
                }
            }
            Step::Gcode(file, end) => {
                let rest = |servo| {
                    *self
                        .enabled
                        .get(machine.axis_of_servo(servo).name.as_str())?
                };
                if self.gcodes.len() == MOST_GCODES {
                    let words = format!("a program has at most {MOST_GCODES} `gcode` lines");
                    return Err(Error::input(words));
                }
                let gcode = Gcode::check(file, machine, rest)?;
                let ends = gcode
                    .course()
                    .counts(gcode.end)
                    .map(|(servo, last)| {
                        // A file may count from where it starts.
                        (
                            servo,
                            rest(servo).and(Some(last)).filter(|_| *end == End::Awaited),
                        )
                    })
                    .collect::<Vec<_>>();
                for (servo, to) in ends {
                    self.send_to_position(machine.axis_of_servo(servo), to)?;
                }
                self.gcodes.push(gcode);
            }
            Step::Call { axis, .. } => {
                let name = machine.axis(axis)?.name.as_str();
                self.enabled.entry(name).and_modify(|place| *place = None);
                self.homed.insert(name);
            }
            Step::Store(name)
                if self.has_power(machine.axis(name)?) && machine.servo(name).is_ok() =>
            {
                return Err(machine.axis(name)?.error("has to be disabled for `store`"));
            }
            Step::Set(Set {
                when: Some((name, _)),
                ..
            }) => self.check_ready(machine.axis(name)?, true)?,
            Step::Feed(feed) => self.feed = *feed,
            _ => {}
        }
        Ok(())
    }

    fn has_power(&self, axis: &AxisDescription) -> bool {
        let name = axis.second_motor_of.as_ref().unwrap_or(&axis.name);
        self.enabled.contains_key(name.as_str())
    }

    fn check_followers(&mut self, step: &Step) -> Result<()> {
        let (axes, ends_leading) = match step {
            Step::Stop(axes) | Step::Halt(axes) => (axes, false),
            Step::Disable(axes) | Step::QuickStop(axes) | Step::Home { axes, .. } => (axes, true),
            _ => return Ok(()),
        };
        for name in axes {
            self.followers.let_go(name, self.machine);
        }
        let mut leaders = axes.iter().filter(|_| ends_leading);
        leaders.try_for_each(|name| self.followers.check_leads_none(name, self.machine))
    }

    fn check_moves(&self, name: &str) -> Result<()> {
        match self.machine.check_torque(name, 0.0) {
            Ok(_) => Err(self.machine.wrong_mode(self.machine.servo(name)?)),
            Err(_) => Ok(()),
        }
    }

    /// After rounds of a loop that were not walked through.
    pub fn forget_places(&mut self) {
        self.enabled.values_mut().for_each(|place| *place = None);
    }

    fn send_to_position(&mut self, axis: &AxisDescription, to: Option<Counts>) -> Result<()> {
        self.send(axis, to)?;
        self.check_ready(axis, true)
    }

    fn check_ready(&self, axis: &AxisDescription, needs_zero: bool) -> Result<()> {
        if !self.enabled.contains_key(axis.name.as_str()) {
            return Err(axis.not_enabled());
        }
        let needs_home = needs_zero && axis.has_homing && self.machine.version != Version::One;
        match needs_home && !self.homed.contains(axis.name.as_str()) {
            true => Err(axis.not_homed()),
            false => Ok(()),
        }
    }

    fn send(&mut self, axis: &AxisDescription, to: Option<Counts>) -> Result<()> {
        self.followers.let_go(&axis.name, self.machine);
        *self
            .enabled
            .get_mut(axis.name.as_str())
            .ok_or_else(|| axis.not_enabled())? = to;
        Ok(())
    }
}

impl Step {
    fn awaits_motion(&self) -> bool {
        matches!(
            self,
            Self::Move {
                end: End::Awaited,
                ..
            } | Self::Home {
                end: End::Awaited,
                ..
            } | Self::Follow(_, End::Awaited)
                | Self::Gcode(_, End::Awaited)
                | Self::Couple(_, End::Awaited)
                | Self::Probe(..)
                | Self::Wait(_)
        )
    }

    /// Refuses a step that would wait for ever at this feed.
    pub(super) fn check_feed(&self, feed: f64) -> Result<()> {
        match feed == 0.0 && self.awaits_motion() {
            true => Err(Error::input(
                "at `feed 0` this would never end; raise the feed first",
            )),
            false => Ok(()),
        }
    }

    /// Likewise, during a pause.
    pub(super) fn check_paused(&self) -> Result<()> {
        match self.awaits_motion() {
            true => Err(Error::input(
                "after `pause` this would never end; `resume` or `stop` first",
            )),
            false => Ok(()),
        }
    }
}
