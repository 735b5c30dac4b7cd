//! A machine as its file describes it.

use std::path::{Path, PathBuf};

use super::gcode::GcodeSettings;
use super::io::Io;
use crate::base::{Cause, Error, Result};
use crate::canopen::NodeId;
use crate::drive::opendrive::{self, ParameterObjects};
use crate::drive::{Dialect, cia402};
use crate::master::{BusIndex, DeviceIndex, Plan};
use crate::motion::{AxisIndex, CheckedPath, Counts, Direction, EncoderIndex, PathAxis, Scale};
use crate::sim::{EncoderSetup, Plant};
use crate::text::{Inputs, counted, excerpt};
use crate::{rt, stepper};

/// Counts a second.
const SLOWEST: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Description {
    pub path: PathBuf,
    pub version: Version,
    /// What has been read for this machine, and so is kept from being written.
    pub inputs: Inputs,
    pub realtime: rt::Options,
    pub plan: Plan,
    /// In the order of `plan.buses`.
    pub buses: Vec<BusDescription>,
    /// In the order of the file.
    pub axes: Vec<AxisDescription>,
    /// The axes on CAN, in the order of `plan.axes`.
    pub servos: Vec<Servo>,
    /// In the order of `plan.io.encoders`.
    pub encoders: Vec<Encoder>,
    pub steppers: Vec<stepper::Config>,
    pub gcode: GcodeSettings,
    /// In the order of `plan.io`.
    pub io: Io,
}

/// The format of a machine file. Both have the same keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Version {
    /// Also a file that names none. It gets a warning where version 2 refuses.
    One,
    /// Refuses a guessed scale on a real bus, and a move to a position before homing.
    Two,
}

#[derive(Clone, Debug)]
pub struct BusDescription {
    pub name: String,
    pub interface: String,
}

impl BusDescription {
    pub fn is_simulated(&self) -> bool {
        self.interface.eq_ignore_ascii_case("sim")
    }
}

/// Rates are in the axis's own unit.
#[derive(Clone, Debug)]
pub struct AxisDescription {
    pub name: String,
    pub unit: String,
    pub scale: Scale,
    pub max_velocity: f64,
    pub max_acceleration: f64,
    pub travel: Option<(Counts, Counts)>,
    /// The way that the drive counts when the axis goes forwards.
    pub direction: Direction,
    /// One round of a rotary axis.
    pub modulo: Option<f64>,
    /// The axis under whose name this motor of a gantry is moved.
    pub second_motor_of: Option<String>,
    pub has_homing: bool,
    pub role: Role,
}

/// An index into [`Description::servos`], [`Description::steppers`] or [`Description::encoders`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Servo(AxisIndex),
    Stepper(usize),
    Encoder(EncoderIndex),
}

impl Role {
    pub fn servo(self) -> Option<AxisIndex> {
        match self {
            Self::Servo(index) => Some(index),
            Self::Stepper(_) | Self::Encoder(_) => None,
        }
    }

    pub fn encoder(self) -> Option<EncoderIndex> {
        match self {
            Self::Encoder(index) => Some(index),
            Self::Servo(_) | Self::Stepper(_) => None,
        }
    }
}

/// An axis that is only measured.
#[derive(Clone, Copy, Debug)]
pub struct Encoder {
    /// Its index in [`Description::axes`].
    pub axis: usize,
    pub device: DeviceIndex,
    pub sim: EncoderSetup,
}

#[derive(Clone, Debug)]
pub struct Servo {
    /// Its index in [`Description::axes`].
    pub axis: usize,
    pub bus: BusIndex,
    pub node: NodeId,
    pub drive: Drive,
    pub captures: bool,
    pub plant: Plant,
}

// There is one for each axis, and it is never moved about.
#[allow(clippy::large_enum_variant)]
#[derive(Clone, Debug)]
pub enum Drive {
    OpenDrive(opendrive::Settings),
    Cia402(cia402::Settings),
}

impl Servo {
    pub fn opendrive(&self) -> Option<&opendrive::Settings> {
        match &self.drive {
            Drive::OpenDrive(settings) => Some(settings),
            Drive::Cia402(_) => None,
        }
    }

    pub fn cia402(&self) -> Option<&cia402::Settings> {
        match &self.drive {
            Drive::OpenDrive(_) => None,
            Drive::Cia402(settings) => Some(settings),
        }
    }

    pub fn dialect(&self) -> Dialect {
        self.opendrive()
            .map_or(Dialect::Standard, |_| Dialect::OpenDrive)
    }
}

impl AxisDescription {
    pub fn counts_per_second(&self, velocity: f64) -> f64 {
        self.scale.turns(velocity) * self.scale.counts_per_turn
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(format_args!("axis {} {cause}", self.name)).with_axis(&self.name)
    }

    pub fn not_enabled(&self) -> Error {
        self.error("is not enabled; `enable` it first")
            .with_cause(Cause::NotEnabled)
    }

    pub fn not_driven(&self) -> Error {
        self.error("is an encoder: it is measured, and never driven")
    }

    pub fn check_driven(&self) -> Result<()> {
        (self.role.encoder()).map_or(Ok(()), |_| Err(self.not_driven()))
    }

    pub fn not_homed(&self) -> Error {
        let words =
            "is not homed, so its zero is not known; `home` it first, or move it by a distance";
        self.error(words).with_cause(Cause::NotHomed)
    }

    /// The speed that a move asks for along its line.
    pub fn check_speed(&self, speed: f64) -> Result<()> {
        if self.counts_per_second(speed) >= SLOWEST && speed.is_finite() {
            return Ok(());
        }
        Err(self.error(format_args!(
            "would never arrive at a speed of {speed}; give one above 0"
        )))
    }

    pub fn distance(&self, units: f64) -> Result<Counts> {
        let counts = self.scale.counts(units);
        counts.ok_or_else(|| self.error(format_args!("cannot count to {units:e} {}", self.unit)))
    }

    /// A position that lies within the travel.
    pub fn target(&self, units: f64) -> Result<Counts> {
        let target = self.distance(units)?;
        match self.travel {
            Some((low, high)) if !(low..=high).contains(&target) => Err(self
                .error(format_args!(
                    "cannot go to {units}: its travel is {} to {} {}",
                    self.rounded(low),
                    self.rounded(high),
                    self.unit
                ))
                .with_cause(Cause::BeyondTravel)),
            _ => Ok(target),
        }
    }

    pub fn check_velocity(&self, velocity: f64) -> Result<()> {
        self.check_driven()?;
        if velocity.abs() <= self.max_velocity {
            return Ok(());
        }
        let (limit, unit) = (self.max_velocity, &self.unit);
        Err(self
            .error(format_args!(
                "cannot jog at {velocity}: its max_velocity is {limit} {unit}/s"
            ))
            .with_cause(Cause::TooFast {
                fitting_share: Some(limit / velocity.abs()).filter(|share| *share > 0.0),
            }))
    }

    /// For anything that would move it by itself.
    pub fn check_takes_commands(&self) -> Result<()> {
        match &self.second_motor_of {
            Some(first) => Err(self.error(format_args!(
                "is the second motor of the gantry {first}, and goes where that goes; name {first} alone"
            ))),
            None => self.check_driven(),
        }
    }

    pub fn check_homing(&self) -> Result<()> {
        match self.has_homing {
            true => Ok(()),
            false => Err(self.error("has no `homing` in the machine file")),
        }
    }

    /// Decimal places that tell one count from the next.
    pub fn decimals(&self) -> usize {
        (-self.scale.units(Counts(1)).log10())
            .ceil()
            .clamp(0.0, 15.0) as usize
    }

    /// The shortest number of units that stands for this count.
    pub fn rounded(&self, counts: Counts) -> f64 {
        let exact = self.scale.units(counts);
        let to = |places: usize| {
            (exact * 10_f64.powi(places as i32)).round() / 10_f64.powi(places as i32)
        };
        let mut candidates = (0..=self.decimals()).map(to);
        candidates
            .find(|&units| self.scale.counts(units) == Some(counts))
            .unwrap_or(exact)
    }
}

impl Description {
    /// The axis of this name, in any letter case.
    pub fn axis(&self, name: &str) -> Result<&AxisDescription> {
        let same = |axis: &&AxisDescription| {
            axis.name == name || axis.name.to_lowercase() == name.to_lowercase()
        };
        self.axes.iter().find(same).ok_or_else(|| {
            let names: Vec<&str> = self.axes.iter().map(|axis| axis.name.as_str()).collect();
            Error::new(
                Cause::UnknownAxis,
                format_args!(
                    "there is no axis `{}`; the machine has {}",
                    excerpt(name),
                    names.join(", ")
                ),
            )
        })
    }

    /// The named axis, or the only one.
    pub fn axis_or_only(&self, name: Option<&str>) -> Result<&AxisDescription> {
        match (name, &self.axes[..]) {
            (Some(name), _) => self.axis(name),
            (None, [only]) => Ok(only),
            (None, _) => Err(Error::input(
                "the machine has several axes; name one with --axis",
            )),
        }
    }

    /// The named axes, each once, or all that take commands if none is named. A gantry is its
    /// first motor.
    pub fn select(&self, names: &[&str]) -> Result<Vec<&AxisDescription>> {
        self.select_fit(names, AxisDescription::check_takes_commands)
    }

    /// The same, with the second motors of gantries.
    pub fn select_motors(&self, names: &[&str]) -> Result<Vec<&AxisDescription>> {
        self.select_fit(names, AxisDescription::check_driven)
    }

    fn select_fit(
        &self,
        names: &[&str],
        check: fn(&AxisDescription) -> Result<()>,
    ) -> Result<Vec<&AxisDescription>> {
        let mut axes = self.select_any(names)?;
        axes.retain(|axis| !names.is_empty() || check(axis).is_ok());
        axes.iter().try_for_each(|axis| check(axis))?;
        Ok(axes)
    }

    /// The same, with encoders too.
    pub fn select_any(&self, names: &[&str]) -> Result<Vec<&AxisDescription>> {
        if names.is_empty() {
            return Ok(self.axes.iter().collect());
        }
        let mut axes: Vec<&AxisDescription> = Vec::new();
        for name in names {
            let axis = self.axis(name)?;
            if axes.iter().any(|known| known.role == axis.role) {
                return Err(axis.error("is named twice"));
            }
            axes.push(axis);
        }
        Ok(axes)
    }

    /// The axes of a move, each with its target or its distance.
    pub fn goal(
        &self,
        values: &[(&str, f64)],
        relative: bool,
    ) -> Result<Vec<(&AxisDescription, Counts)>> {
        if values.is_empty() {
            return Err(Error::input("a move needs at least one axis"));
        }
        let names: Vec<&str> = values.iter().map(|&(name, _)| name).collect();
        let axes = self.select(&names)?.into_iter().zip(values);
        axes.map(|(axis, &(_, units))| {
            Ok((
                axis,
                if relative {
                    axis.distance(units)
                } else {
                    axis.target(units)
                }?,
            ))
        })
        .collect()
    }

    /// The named axes, or all that have homing.
    pub fn select_homing(&self, names: &[&str]) -> Result<Vec<&AxisDescription>> {
        let mut axes = self.select(names)?;
        axes.retain(|axis| axis.has_homing || !names.is_empty());
        if axes.is_empty() {
            return Err(Error::input("no axis has `homing` in the machine file"));
        }
        axes.iter().try_for_each(|axis| axis.check_homing())?;
        Ok(axes)
    }

    /// The index of an axis that interpolates.
    pub fn servo(&self, name: &str) -> Result<AxisIndex> {
        let axis = self.axis(name)?;
        match axis.role {
            Role::Servo(index) => Ok(index),
            Role::Encoder(_) => Err(axis.not_driven()),
            Role::Stepper(_) => {
                Err(axis.error("is a stepper, and this needs an axis that interpolates"))
            }
        }
    }

    /// For a motion that the servo's mode of operation does not have.
    pub fn wrong_mode(&self, servo: AxisIndex) -> Error {
        let mode = self.servos[servo].cia402().map(|settings| settings.mode);
        self.axis_of_servo(servo).error(match mode {
            Some(cia402::Mode::ProfilePosition) => {
                "is in profile position mode: its drive goes from point to point, and follows no curve"
            }
            Some(cia402::Mode::CyclicTorque) => "is in cyclic torque mode, and takes only torques",
            _ => "needs mode = \"cst\" to take a torque",
        })
    }

    /// For a motion that needs the servo to follow the master's reference.
    pub fn check_interpolates(&self, servo: AxisIndex) -> Result<()> {
        match self.servos[servo].cia402() {
            Some(settings) if !settings.mode.interpolates() => Err(self.wrong_mode(servo)),
            _ => Ok(()),
        }
    }

    /// The index of an axis that reports captured positions.
    pub fn capturing_servo(&self, name: &str) -> Result<AxisIndex> {
        let servo = self.servo(name)?;
        match self.servos[servo].captures {
            true => Ok(servo),
            false => Err(self
                .axis_of_servo(servo)
                .error("needs `capture = true` in the machine file to probe")),
        }
    }

    /// The indices of `servo` and of the other axes of its drive.
    pub fn servos_of_node(&self, servo: &Servo) -> Vec<AxisIndex> {
        let place = |servo: &Servo| (servo.bus, servo.node);
        AxisIndex::below(self.servos.len())
            .filter(|&other| place(&self.servos[other]) == place(servo))
            .collect()
    }

    pub fn each_servo(&self) -> impl Iterator<Item = (AxisIndex, &Servo)> {
        AxisIndex::below(self.servos.len()).zip(&self.servos)
    }

    pub fn axis_of_servo(&self, servo: AxisIndex) -> &AxisDescription {
        &self.axes[self.servos[servo].axis]
    }

    pub fn axis_of_encoder(&self, encoder: EncoderIndex) -> &AxisDescription {
        &self.axes[self.encoders[encoder].axis]
    }

    /// Where the loop's view of an axis lies among those of a cycle.
    pub fn view_of(&self, role: Role) -> Option<usize> {
        match role {
            Role::Servo(servo) => Some(servo.0),
            Role::Encoder(encoder) => Some(self.servos.len() + encoder.0),
            Role::Stepper(_) => None,
        }
    }

    /// The index in `axes` of a stepper.
    pub fn axis_of_stepper(&self, stepper: usize) -> usize {
        self.axes
            .iter()
            .position(|axis| axis.role == Role::Stepper(stepper))
            .unwrap_or_default()
    }

    /// A path that is too fast is taken if it fits at `feed`.
    pub fn check_path(&self, file: &Path, feed: f64) -> Result<CheckedPath> {
        let path =
            CheckedPath::new(file, self.plan.period, &self.path_axes(), feed).map_err(|error| {
                let (name, kind) = match error.axis().and_then(|name| self.axis(name).ok()) {
                    Some(axis) if axis.role.encoder().is_some() => (&axis.name, "an encoder"),
                    Some(axis) if axis.role.servo().is_none() => (&axis.name, "a stepper"),
                    _ => return error,
                };
                error.followed_by(format_args!(
                    ". Axis {name} is {kind}, which cannot follow a path"
                ))
            })?;
        for (servo, _) in path.start() {
            let taken = self.axis_of_servo(servo).check_takes_commands();
            taken.map_err(|error| error.within(file.display()))?;
        }
        Ok(path)
    }

    pub fn path_axes(&self) -> Vec<PathAxis> {
        let axis = |servo: AxisIndex| {
            let AxisDescription {
                name, unit, scale, ..
            } = self.axis_of_servo(servo).clone();
            PathAxis {
                name,
                unit,
                scale,
                limits: self.plan.axes[servo].limits,
            }
        };
        AxisIndex::below(self.servos.len()).map(axis).collect()
    }

    /// The objects behind a servo's Pxx, Cxx and dxx. Only the built-in simulator's are known
    /// without the user's word.
    pub fn parameter_objects(&self, servo: AxisIndex) -> Option<ParameterObjects> {
        let servo = &self.servos[servo];
        let named = servo.opendrive()?.objects;
        match self.buses[servo.bus].is_simulated() {
            true => Some(ParameterObjects::SIMULATOR),
            false => named,
        }
    }

    /// Replaces the interfaces of the file, in the order of its buses.
    pub fn use_interfaces(&mut self, interfaces: &[String]) -> Result<()> {
        if !interfaces.is_empty() && interfaces.len() != self.buses.len() {
            let (given, buses) = (interfaces.len(), self.buses.len());
            let cause = format!(
                "give one interface for each bus, in order: it has {}, and you gave {given}",
                counted(buses, "bus")
            );
            return Err(Error::in_file(&self.path, cause));
        }
        let alone = self.buses.len() == 1;
        for (bus, interface) in self.buses.iter_mut().zip(interfaces) {
            if alone && bus.name == bus.interface {
                bus.name.clone_from(interface);
            }
            bus.interface.clone_from(interface);
        }
        Ok(())
    }

    pub fn is_simulated(&self) -> bool {
        self.buses.iter().all(BusDescription::is_simulated)
            && self.steppers.iter().all(stepper::Config::is_simulated)
    }
}
