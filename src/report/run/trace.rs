//! What the page needs of a run, gathered as it goes, in a room that does not grow.

use std::time::Duration;

use super::contour::ContourTrace;
use super::envelope::Envelope;
use super::trail::Trail;
use crate::api::Remote;
use crate::base::Result;
use crate::can::{Frame, worst_case_bits};
use crate::config::{AxisDescription, Channel, Description, Role};
use crate::master::{AxisView, Phase};
use crate::motion::AxisIndex;
use crate::runtime::{CycleSample, Observer};

/// Slices of time in a chart. Many axes get fewer each, to keep the page small.
const MOST_SLICES: usize = 1024;
const FEWEST_SLICES: usize = 128;
const SLICES_OF_ALL_AXES: usize = 4096;
const STEPPER_INTERVAL: Duration = Duration::from_millis(10);
pub(super) const LOAD_WINDOW: Duration = Duration::from_millis(100);

/// The observer behind a run's page.
pub struct RunTrace {
    period: Duration,
    pub(super) axes: Vec<AxisTrace>,
    pub(super) channels: Vec<ChannelTrace>,
    /// The two servos whose path is kept.
    pub(super) plane: Option<[AxisIndex; 2]>,
    pub(super) trail: Trail,
    pub(super) contour: ContourTrace,
    /// In microseconds, without the sign.
    pub(super) sync_error: Envelope,
    pub(super) buses: Vec<BusTrace>,
    /// Of the last cycle.
    pub(super) seconds: f64,
    /// The cycles whose frames the buses have counted.
    window: Duration,
    remote: Option<Remote>,
    steppers_due: Duration,
}

/// In the axis's own unit.
pub(super) struct AxisTrace {
    pub axis: AxisDescription,
    /// Among the views of a cycle.
    view: Option<usize>,
    pub position: Envelope,
    pub velocity: Envelope,
    pub following_error: Envelope,
    /// Empty but for the second motor of a gantry.
    pub skew: Envelope,
}

/// An input or an output.
pub(super) struct ChannelTrace {
    pub title: String,
    pub channel: Channel,
    pub values: Envelope,
    /// In the cycle that is about to come.
    raw: Option<u32>,
}

pub(super) struct BusTrace {
    bits: u64,
    bits_per_second: f64,
    /// In percent.
    pub load: Envelope,
}

impl RunTrace {
    pub fn new(machine: &Description) -> Self {
        let slices =
            (SLICES_OF_ALL_AXES / machine.axes.len().max(1)).clamp(FEWEST_SLICES, MOST_SLICES);
        let axes = machine.axes.iter().map(|axis| AxisTrace {
            axis: axis.clone(),
            view: machine.view_of(axis.role),
            position: Envelope::new(slices),
            velocity: Envelope::new(slices),
            following_error: Envelope::new(slices),
            skew: Envelope::new(slices),
        });
        let buses = machine.plan.buses.iter().map(|bus| BusTrace {
            bits: 0,
            bits_per_second: bus.bitrate.bits_per_second().into(),
            load: Envelope::new(FEWEST_SLICES),
        });
        let channels = machine.io.channels().map(|(kind, channel)| ChannelTrace {
            title: format!("{kind}.{}", channel.name),
            channel: channel.clone(),
            values: Envelope::new(MOST_SLICES / 2),
            raw: None,
        });
        let named = machine.servo("x").ok().zip(machine.servo("y").ok());
        let first_two = (machine.servos.len() > 1).then_some([0, 1].map(AxisIndex));
        let plane = named.map(Into::into).or(first_two);
        Self {
            period: machine.plan.period,
            axes: axes.collect(),
            channels: channels.collect(),
            plane,
            contour: ContourTrace::new(plane),
            trail: Trail::default(),
            sync_error: Envelope::new(MOST_SLICES / 2),
            buses: buses.collect(),
            seconds: 0.0,
            window: Duration::ZERO,
            remote: None,
            steppers_due: Duration::ZERO,
        }
    }

    /// The loop knows nothing of steppers and of programmed paths, so they are looked up, from now on.
    pub fn watch(&mut self, remote: Remote) {
        self.remote = Some(remote);
    }

    fn add_servos(&mut self, servos: &[AxisView]) {
        for trace in &mut self.axes {
            let view = trace.view.map(|place| &servos[place]);
            let Some(view) = view.filter(|view| view.phase != Phase::Offline) else {
                continue;
            };
            let (scale, time) = (trace.axis.scale, self.seconds);
            trace.position.add((time, trace.axis.shown(view.position)));
            if trace.axis.second_motor_of.is_some() {
                trace.skew.add((time, scale.units(view.skew)));
            }
            trace
                .velocity
                .add((time, scale.units_of_turns(view.velocity)));
            if trace.axis.role.servo().is_some() {
                let error = scale.units(view.following_error);
                trace.following_error.add((time, error));
            }
        }
    }

    fn add_steppers(&mut self) {
        let Some(remote) = &self.remote else { return };
        for trace in &mut self.axes {
            if let Role::Stepper(_) = trace.axis.role
                && let Ok(status) = remote.axis(&trace.axis.name)
            {
                trace.position.add((self.seconds, status.position));
                trace.velocity.add((self.seconds, status.velocity));
            }
        }
    }

    fn add_loads(&mut self) {
        self.window += self.period;
        if self.window < LOAD_WINDOW {
            return;
        }
        let window = std::mem::take(&mut self.window).as_secs_f64();
        for bus in &mut self.buses {
            let share = std::mem::take(&mut bus.bits) as f64 / bus.bits_per_second / window;
            bus.load.add((self.seconds, 100.0 * share));
        }
    }
}

impl Observer for RunTrace {
    fn frame(&mut self, bus: usize, _stamp: Duration, frame: Frame) {
        self.buses[bus].bits += u64::from(worst_case_bits(frame.data().len()));
    }

    fn io(&mut self, values: &[Option<u32>]) {
        for (trace, &raw) in self.channels.iter_mut().zip(values) {
            trace.raw = raw;
        }
    }

    fn cycle(&mut self, sample: &CycleSample, servos: &[AxisView]) {
        self.seconds = sample.time.as_secs_f64();
        let sync_error_us = sample.sync_error_nanos.unsigned_abs() as f64 / 1000.0;
        self.sync_error.add((self.seconds, sync_error_us));
        self.add_servos(servos);
        for trace in &mut self.channels {
            let value = trace.raw.map(|raw| trace.channel.value(raw));
            if let Some(value) = value.filter(|value| value.is_finite()) {
                trace.values.add((self.seconds, value));
            }
        }
        if sample.time >= self.steppers_due {
            self.steppers_due = sample.time + STEPPER_INTERVAL;
            self.add_steppers();
        }
        self.add_loads();
        if sample.line > 0
            && let Some(job) = self.remote.as_ref().and_then(Remote::job)
        {
            self.contour.add(job, self.seconds, servos);
        }
        if let Some(views) = self.plane.map(|plane| plane.map(|servo| &servos[servo])) {
            // Homing moves the zero, which is no motion.
            let placed = |view: &&AxisView| !matches!(view.phase, Phase::Offline | Phase::Homing);
            match views.iter().all(placed) {
                true => self.trail.add(views.map(|view| view.position)),
                false => self.trail.lift(),
            }
        }
    }

    /// A stepper may have arrived since it was last looked up.
    fn finish(&mut self) -> Result<()> {
        self.add_steppers();
        Ok(())
    }
}
