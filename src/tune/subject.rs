//! The axis that is to be tuned, as the machine file describes it.

use std::fmt;

use crate::base::Result;
use crate::config::{AxisDescription, Description, Drive};
use crate::drive::cia402::{self, Mode, RecordPart};
use crate::drive::opendrive::{self, Interpolation, Parameter, ParameterObjects};
use crate::master::AxisPlan;
use crate::motion::{AxisIndex, AxisSet, Counts};

/// The rate of the control loops of a drive that does not state it.
const USUAL_LOOP_HERTZ: f64 = 5000.0;

/// A value in the drive that a tuning changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Setting {
    Keypad(Parameter),
    Object { index: u16, bytes: usize },
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Keypad(parameter) => parameter.fmt(f),
            Self::Object { index, .. } => write!(f, "{index:04X}h"),
        }
    }
}

/// The steps in which P38 can be set.
#[derive(Clone, Copy)]
pub(super) enum Grain {
    Whole,
    Tenths,
}

impl Grain {
    /// Tenths are worth setting only in a low gain.
    pub fn steps_per_unit(self, gain: f64) -> f64 {
        match self {
            Self::Tenths if gain < 10.0 => 10.0,
            _ => 1.0,
        }
    }

    pub fn floor(self, gain: f64) -> f64 {
        let steps = self.steps_per_unit(gain);
        (gain * steps + 1e-9).floor().max(1.0) / steps
    }
}

#[derive(Clone, Debug)]
pub struct Subject {
    pub axis: AxisDescription,
    pub servo: AxisIndex,
    pub plan: AxisPlan,
    drive: Drive,
    /// An OPEN DRIVE's. Without them a person sets each value on the keypad.
    pub objects: Option<ParameterObjects>,
    /// A CiA 402 drive's position gain in 1/s, if the user knows it.
    pub stated_gain: Option<f64>,
    /// A CiA 402 drive's 6065h and 6066h, if it has them.
    pub(super) window: Option<Setting>,
    pub(super) time_out: Option<Setting>,
    pub is_simulated: bool,
    pub(super) is_in_gantry: bool,
    pub(super) has_fixed_simulated_gain: bool,
    /// In seconds.
    pub period: f64,
}

fn writable(settings: &cia402::Settings, index: u16, bytes: usize) -> Option<Setting> {
    let address = settings.object(index, 0);
    let index = address.index;
    let entry = settings.eds.entry(address)?;
    entry
        .access
        .is_writable()
        .then_some(Setting::Object { index, bytes })
}

impl Subject {
    /// # Errors
    ///
    /// The axis is not there, or has no position loop.
    pub fn new(machine: &Description, name: Option<&str>) -> Result<Self> {
        let axis = machine.axis_or_only(name)?;
        axis.check_driven()?;
        let Some(index) = axis.role.servo() else {
            return Err(axis.error("is a stepper, and has no position loop to tune"));
        };
        if axis.modulo.is_some() {
            return Err(axis.error(
                "is rotary, and tuning needs positions that do not go round; leave `modulo` out meanwhile",
            ));
        }
        let servo = &machine.servos[index];
        if servo
            .opendrive()
            .is_some_and(|settings| settings.velocity_only)
        {
            return Err(axis.error(
                "has control = \"velocity\" (C90=2), so its drive has no position loop and checks no following error",
            ));
        }
        let follows_positions = |mode| matches!(mode, Mode::Cyclic | Mode::Interpolated);
        if let Some(settings) = servo
            .cia402()
            .filter(|settings| !follows_positions(settings.mode))
        {
            return Err(axis.error(format_args!(
                "is in {}, where its drive follows no positions from the bus; tune it with mode = \"csp\" or \"ip\"",
                settings.mode
            )));
        }
        let is_simulated = machine.buses[servo.bus].is_simulated();
        Ok(Self {
            axis: axis.clone(),
            servo: index,
            plan: machine.plan.axes[index],
            drive: servo.drive.clone(),
            objects: machine.parameter_objects(index),
            stated_gain: None,
            is_in_gantry: machine.plan.with_partners(AxisSet::one(index)).len() > 1,
            window: servo
                .cia402()
                .and_then(|settings| writable(settings, 0x6065, 4)),
            time_out: servo
                .cia402()
                .and_then(|settings| writable(settings, 0x6066, 2)),
            is_simulated,
            has_fixed_simulated_gain: is_simulated && servo.plant.p38.is_some(),
            period: machine.plan.period.as_secs_f64(),
        })
    }

    pub fn opendrive(&self) -> Option<&opendrive::Settings> {
        match &self.drive {
            Drive::OpenDrive(settings) => Some(settings),
            Drive::Cia402(_) => None,
        }
    }

    pub fn is_set_by_keypad(&self) -> bool {
        self.opendrive().is_some() && self.objects.is_none()
    }

    pub(super) fn has_torque_feed_forward(&self) -> bool {
        self.opendrive()
            .is_some_and(|settings| settings.interpolation == Interpolation::CubicWithTorque)
    }

    /// Whether the drive joins its references by cubics, and not by straight lines.
    pub(super) fn draws_cubics(&self) -> bool {
        match &self.drive {
            Drive::OpenDrive(settings) => settings.interpolation != Interpolation::Linear,
            Drive::Cia402(settings) => {
                settings.mode == Mode::Interpolated
                    && settings.record.contains(&RecordPart::Velocity)
            }
        }
    }

    /// In cycles. A drive takes a line's speed for the whole of its next own period, and so is
    /// half of that ahead of the line.
    pub(super) fn speed_lead(&self) -> f64 {
        let hertz = self
            .opendrive()
            .map_or(USUAL_LOOP_HERTZ, |settings| settings.pwm_hz);
        if self.draws_cubics() {
            0.0
        } else {
            0.5 / hertz / self.period
        }
    }

    /// The file's `max_following_error`, where it is not simply the drive's limit.
    pub(super) fn own_limit(&self) -> Option<Counts> {
        let of_drive = self
            .opendrive()
            .map(opendrive::Settings::following_error_limit);
        Some(self.plan.max_following_error).filter(|&limit| Some(limit) != of_drive)
    }

    /// P38 takes tenths on the keypad.
    pub(super) fn grain(&self) -> Grain {
        match self
            .objects
            .is_none_or(|objects| objects.p38_scale % 10.0 == 0.0)
        {
            true => Grain::Tenths,
            false => Grain::Whole,
        }
    }

    pub(super) fn counts(&self, turns: f64) -> Counts {
        Counts((turns * self.plan.limits.counts_per_turn) as i64)
    }

    pub(super) fn turns(&self, counts: Counts) -> f64 {
        counts.0 as f64 / self.plan.limits.counts_per_turn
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
