//! Reads a machine file into a [`Description`].

mod axes;
mod axis;
mod bus;
mod channel;
mod cia402;
mod device;
mod duty;
mod encoder;
mod fit;
mod gantry;
mod gcode;
mod io;
mod nodes;
mod opendrive;
mod section;
mod servo;
mod stepper;
mod wire;

use std::path::Path;
use std::time::Duration;

use section::Section;

use super::enquiry::{Enquiry, Reach};
use super::{Description, Version};
use crate::base::{Error, Result};
use crate::master::Plan;
use crate::motion::MAX_AXES;
use crate::text::Inputs;
use crate::{rt, text};

const MAX_BYTES: u64 = 1 << 20;
const MAX_DEVICES: usize = 64;
const MAX_BUSES: usize = 16;
const MAX_PERIOD_US: u32 = 100_000;
const KEYS: &[&str] = &[
    "version",
    "period_us",
    "boot_time",
    "realtime",
    "bus",
    "axis",
    "gcode",
    "device",
    "input",
    "output",
];

impl Description {
    /// Asks no real drive.
    pub fn load(path: &Path) -> Result<Self> {
        Self::load_with(path, Reach::Simulated(&[]))
    }

    pub fn load_with(path: &Path, reach: Reach<'_>) -> Result<Self> {
        let inputs = Inputs::begin();
        Self::read(path, &text::read(path, MAX_BYTES)?, reach, inputs)
    }

    /// `path` is named in errors, and other files are looked for beside it.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        Self::parse_with(path, text, Reach::Simulated(&[]))
    }

    pub fn parse_with(path: &Path, text: &str, reach: Reach<'_>) -> Result<Self> {
        Self::read(path, text, reach, Inputs::begin())
    }

    fn read(path: &Path, text: &str, reach: Reach<'_>, inputs: Inputs) -> Result<Self> {
        let root = Section::root(path, text)?;
        let version = version(&root)?;
        root.allow(&[KEYS])?;
        let period_us = root
            .whole("period_us", 250..=MAX_PERIOD_US)?
            .unwrap_or(2000);
        let mut machine = Self {
            path: path.to_owned(),
            version,
            inputs,
            realtime: realtime(&root, period_us)?,
            plan: Plan {
                period: Duration::from_micros(period_us.into()),
                boot_time: Duration::from_secs_f64(
                    root.number("boot_time", 0.1..=120.0)?.unwrap_or(3.0),
                ),
                buses: Vec::new(),
                nodes: Vec::new(),
                axes: Vec::new(),
                gantries: Vec::new(),
                io: Default::default(),
            },
            buses: Vec::new(),
            axes: Vec::new(),
            servos: Vec::new(),
            encoders: Vec::new(),
            steppers: Vec::new(),
            gcode: gcode::read(&root)?,
            io: Default::default(),
        };
        for section in root.tables("bus", MAX_BUSES)? {
            bus::read(&section, &mut machine)?;
        }
        let axes = root.tables("axis", MAX_AXES)?;
        let devices = root.tables("device", MAX_DEVICES)?;
        if axes.is_empty() && devices.is_empty() {
            return Err(Error::in_file(
                path,
                "it has no [[axis]] table; `syncaxis init` writes an example",
            ));
        }
        for section in &devices {
            device::read(section, &mut machine)?;
        }
        let drives: Vec<Section<'_>> = axes.iter().map(duty::for_drive).collect();
        axes::read_all(&drives, &mut machine, &mut Enquiry::new(reach))?;
        io::read_all(&root, (&axes, &devices), &mut machine)?;
        gantry::read_all(&axes, &mut machine)?;
        encoder::plan_all(&axes, &mut machine)?;
        fit::check(&root, &machine)?;
        nodes::check_life_times(&axes, &machine)?;
        Ok(machine)
    }
}

fn version(root: &Section<'_>) -> Result<Version> {
    match root.whole("version", 1..=u32::MAX)? {
        None | Some(1) => Ok(Version::One),
        Some(2) => Ok(Version::Two),
        Some(newer) => Err(root.error(
            "version",
            format_args!("format {newer} needs a newer syncaxis"),
        )),
    }
}

fn realtime(root: &Section<'_>, period_us: u32) -> Result<rt::Options> {
    let mut options = rt::Options::default();
    if let Some(section) = root.table("realtime")? {
        section.allow(&[&[
            "priority",
            "cpu",
            "keep_core_awake",
            "spin_us",
            "irq_priority",
        ]])?;
        options.priority = section
            .whole("priority", 1..=99)?
            .map_or(options.priority, |p| p as u8);
        options.cpu = section.whole("cpu", 0..=1023)?.map(|cpu| cpu as usize);
        options.keep_core_awake = section.flag("keep_core_awake")?;
        let spin = section.whole("spin_us", 0..=period_us * 9 / 10)?;
        options.spin = spin.map(|micros| Duration::from_micros(micros.into()));
        options.irq_priority = section.whole("irq_priority", 1..=99)?.map(|it| it as u8);
    }
    Ok(options)
}
