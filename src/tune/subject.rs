//! The axis that is to be tuned, as the machine file describes it.

use crate::base::Result;
use crate::config::{AxisDescription, Description};
use crate::drive::opendrive::{Interpolation, ParameterObjects, Settings};
use crate::master::AxisPlan;
use crate::motion::{AxisIndex, Counts};

#[derive(Clone, Debug)]
pub struct Subject {
    pub axis: AxisDescription,
    pub servo: AxisIndex,
    pub plan: AxisPlan,
    pub settings: Settings,
    /// Without them a person sets each value on the keypad.
    pub objects: Option<ParameterObjects>,
    pub is_simulated: bool,
    /// In seconds.
    pub period: f64,
}

impl Subject {
    /// Refuses an axis that has no P38 to tune.
    pub fn new(machine: &Description, name: Option<&str>) -> Result<Self> {
        let axis = machine.axis_or_only(name)?;
        let Some(servo) = axis.role.servo() else {
            return Err(axis.error("is a stepper, and has no position loop to tune"));
        };
        let Some(settings) = machine.servos[servo].opendrive() else {
            return Err(axis.error(
                "is not an OPEN DRIVE, so it has no P38, P180 or P181; tune it with its maker's tool",
            ));
        };
        if settings.velocity_only {
            return Err(axis.error(
                "has control = \"velocity\" (C90=2), so its drive has no position loop and checks no following error",
            ));
        }
        Ok(Self {
            axis: axis.clone(),
            servo,
            plan: machine.plan.axes[servo],
            settings: settings.clone(),
            objects: machine.parameter_objects(servo),
            is_simulated: machine.buses[machine.servos[servo].bus].is_simulated(),
            period: machine.plan.period.as_secs_f64(),
        })
    }

    pub(super) fn has_torque_feed_forward(&self) -> bool {
        self.settings.interpolation == Interpolation::CubicWithTorque
    }

    /// The file's `max_following_error`, where it is not simply the drive's limit.
    pub(super) fn own_limit(&self) -> Option<Counts> {
        Some(self.plan.max_following_error)
            .filter(|&limit| limit != self.settings.following_error_limit())
    }

    /// Whether P38 takes tenths, as it does on the keypad.
    pub(super) fn takes_tenths(&self) -> bool {
        self.objects
            .is_none_or(|objects| objects.p38_scale % 10.0 == 0.0)
    }

    pub(super) fn cycles(&self, seconds: f64) -> usize {
        (seconds / self.period).ceil() as usize
    }

    pub fn units(&self, counts: f64) -> f64 {
        let scale = self.axis.scale;
        scale.units_of_turns(counts / scale.counts_per_turn)
    }

    /// A length in the axis's unit, to three digits.
    pub fn length(&self, counts: f64) -> String {
        format!("{} {}", rounded(self.units(counts), 3), self.axis.unit)
    }

    pub fn counts_and_length(&self, counts: f64) -> String {
        format!("{counts:.0} counts ({})", self.length(counts))
    }

    pub fn speed(&self, turns_per_second: f64) -> String {
        self.length(turns_per_second * self.axis.scale.counts_per_turn) + "/s"
    }
}

/// `value` to this many significant digits.
pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    let text = format!("{value:.*e}", digits - 1);
    text.parse().unwrap_or(value)
}
