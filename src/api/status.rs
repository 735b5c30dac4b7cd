//! What users are told of an axis, and of a whole run.

use std::time::Duration;

use crate::config::{AxisDescription, Description};
use crate::ds402::State;
use crate::master::{AxisView, BusIndex, Phase};
use crate::motion::{Counts, Zero};
use crate::rt::Histogram;
use crate::runtime::Snapshot;
use crate::stepper;

/// What an axis is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AxisState {
    /// Its drive is being configured, or cannot be reached.
    Offline,
    /// Its drive follows no reference.
    Disabled,
    /// Its drive is in alarm.
    Alarm,
    /// It is on the way to `Enabled`.
    Enabling,
    /// It holds its position.
    Enabled,
    /// It is moving, or settling after a move.
    Moving,
    /// It is searching for its zero.
    Homing,
    /// Its drive is braking on its own ramp, and will then be disabled.
    QuickStopping,
    /// It is an encoder, and gives its position.
    Measuring,
}

/// An axis as last seen. Lengths are in its own unit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AxisStatus {
    /// What it is doing.
    pub state: AxisState,
    /// As the drive measures it. That of a rotary axis is at least 0, and below its `modulo`.
    pub position: f64,
    /// Of the reference, per second. An encoder has its filtered velocity here.
    pub velocity: f64,
    /// The reference less the position, at the same instant. Zero for a stepper.
    pub following_error: f64,
    /// The largest following error so far, without its sign.
    pub peak_following_error: f64,
    /// Of the second motor of a gantry: how far it is ahead of the first.
    pub skew: Option<f64>,
    /// Of an axis that follows a leader: whether it has caught up.
    pub locked: Option<bool>,
    /// Whether it has been homed, and has not lost its count since.
    pub homed: bool,
}

impl AxisStatus {
    pub(super) fn of_servo(axis: &AxisDescription, view: &AxisView) -> Self {
        Self {
            state: match view.phase {
                Phase::Offline => AxisState::Offline,
                _ if view.status.state().is_fault() => AxisState::Alarm,
                // It holds the shaft while its brake closes.
                Phase::SwitchingOff if view.status.state() == State::OperationEnabled => {
                    AxisState::Enabled
                }
                Phase::SwitchingOff if view.status.state() == State::QuickStopActive => {
                    AxisState::QuickStopping
                }
                Phase::Disabled | Phase::Resetting | Phase::SwitchingOff => AxisState::Disabled,
                Phase::SwitchingOn | Phase::Aligning | Phase::Starting => AxisState::Enabling,
                Phase::Enabled if view.busy => AxisState::Moving,
                Phase::Enabled => AxisState::Enabled,
                Phase::Homing => AxisState::Homing,
                Phase::QuickStopping => AxisState::QuickStopping,
            },
            position: axis.shown(view.position),
            velocity: axis.scale.units_of_turns(view.velocity),
            following_error: axis.scale.units(view.following_error),
            peak_following_error: axis.scale.units(view.peak_following_error),
            skew: (axis.second_motor_of.as_ref()).map(|_| axis.scale.units(view.skew)),
            locked: view.follows.then_some(view.jogging),
            homed: view.zero == Zero::Known,
        }
    }

    pub(super) fn of_encoder(axis: &AxisDescription, view: &AxisView) -> Self {
        let state = match view.phase {
            Phase::Offline => AxisState::Offline,
            _ => AxisState::Measuring,
        };
        Self {
            state,
            ..Self::of_servo(axis, view)
        }
    }

    pub(super) fn when_closed(axis: &AxisDescription, view: &AxisView) -> Self {
        let phase = if view.status.0 == 0 {
            Phase::Offline
        } else {
            Phase::Disabled
        };
        Self::of_servo(
            axis,
            &AxisView {
                phase,
                position: view.left_at,
                ..*view
            },
        )
    }

    pub(super) fn of_stepper(axis: &AxisDescription, status: &stepper::Status) -> Self {
        Self {
            state: match status {
                stepper::Status { fault: Some(_), .. } => AxisState::Alarm,
                stepper::Status { busy: true, .. } => AxisState::Moving,
                stepper::Status { enabled: true, .. } => AxisState::Enabled,
                _ => AxisState::Disabled,
            },
            position: axis.scale.units(Counts(status.position)),
            velocity: status.velocity * axis.scale.units(Counts(1)),
            following_error: 0.0,
            peak_following_error: 0.0,
            skew: None,
            locked: None,
            homed: status.zero == Zero::Known,
        }
    }

    /// The keys are part of the command's output.
    #[doc(hidden)]
    pub fn to_json(&self) -> serde_json::Value {
        let mut json = serde_json::json!({
            "state": self.state,
            "position": self.position,
            "velocity": self.velocity,
            "following_error": self.following_error,
            "peak_following_error": self.peak_following_error,
            "homed": self.homed,
        });
        if let Some(skew) = self.skew {
            json["skew"] = skew.into();
        }
        if let Some(locked) = self.locked {
            json["locked"] = locked.into();
        }
        json
    }
}

/// How a run went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// Cycles of the loop.
    pub cycles: u64,
    /// SYNCs that were left out because the loop was late.
    pub overruns: u64,
    /// The median error of the SYNC period, timed where the frame is handed to the kernel.
    pub jitter_p50: Duration,
    /// Its 99th percentile.
    pub jitter_p99: Duration,
    /// Its maximum.
    pub jitter_max: Duration,
    /// With simulated drives on a real clock: the periods at which a real one would have tripped.
    pub would_have_tripped: u64,
    /// Each bus, in the order of the machine file.
    pub buses: Vec<BusSummary>,
    /// Events other than faults that nobody took in time.
    pub dropped_events: u64,
    /// Frames that are missing from the log.
    pub dropped_frames: u64,
    /// Cycles that are missing from the recording.
    pub dropped_samples: u64,
}

/// How one bus fared.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BusSummary {
    /// Its name in the machine file.
    pub name: String,
    /// The share of time that frames took, from 0 to 1, at the worst case of bit stuffing.
    pub load: f64,
    /// Error frames from the controller, harmless ones included.
    pub error_frames: u64,
}

impl Summary {
    pub(super) fn new(
        machine: &Description,
        last: &Snapshot,
        jitter: &Histogram,
        untaken_events: u64,
    ) -> Self {
        let counters = last.counters;
        let seconds = machine
            .time_of((counters.cycles + counters.overruns).max(1))
            .as_secs_f64();
        let bus = |bus: BusIndex| BusSummary {
            name: machine.buses[bus].name.clone(),
            load: last.buses[bus].bits as f64
                / f64::from(machine.plan.buses[bus].bitrate.bits_per_second())
                / seconds,
            error_frames: last.buses[bus].error_frames,
        };
        Self {
            cycles: counters.cycles,
            overruns: counters.overruns,
            jitter_p50: jitter.percentile(50.0),
            jitter_p99: jitter.percentile(99.0),
            jitter_max: jitter.max(),
            would_have_tripped: counters.would_have_tripped,
            buses: BusIndex::below(machine.buses.len()).map(bus).collect(),
            dropped_events: counters.dropped_events + untaken_events,
            dropped_frames: counters.dropped_frames,
            dropped_samples: counters.dropped_samples,
        }
    }
}
