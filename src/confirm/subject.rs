//! The drive under trial, and the machine of that drive alone on which the trials run.

use std::time::Duration;

use crate::api::Options;
use crate::base::{Error, Result};
use crate::canopen::NodeId;
use crate::commission::Link;
use crate::config::{AxisDescription, Description, Drive, Servo};
use crate::drive::opendrive::{Interpolation, Settings};
use crate::master::{BusIndex, BusPlan};
use crate::motion::AxisIndex;
use crate::sim::SimBus;

/// No trial asks for more, in turns a second.
pub const TOP_SPEED: f64 = 0.5;
/// In turns a second squared.
pub const ACCELERATION: f64 = 10.0;

pub struct Subject<'a> {
    pub machine: &'a Description,
    pub axis: &'a AxisDescription,
    pub settings: &'a Settings,
    pub options: Options,
    index: AxisIndex,
}

/// How the machine of one trial differs from the bare drive.
#[derive(Default)]
pub struct Setup {
    /// Further lines of its `[[axis]]` table, in turns.
    pub keys: String,
    /// Sends positions alone, whatever C90 is.
    pub withholds_velocity: bool,
    /// For the simulator, which has no hand to work them: the home switch, and the limit
    /// switches, in turns from where the shaft starts.
    pub switches: [Option<[f64; 2]>; 2],
}

impl<'a> Subject<'a> {
    pub fn new(machine: &'a Description, axis: Option<&str>, mut options: Options) -> Result<Self> {
        let axis = machine.axis_or_only(axis)?;
        let index = axis.role.servo();
        let found = index.and_then(|index| Some((index, machine.servos[index].opendrive()?)));
        let (index, settings) =
            found.ok_or_else(|| axis.error("is no OPEN DRIVE, and there is nothing to confirm"))?;
        let is_simulated = machine.buses[machine.servos[index].bus].is_simulated();
        if options.virtual_time && !is_simulated {
            return Err(axis.error("is on a real bus, and virtual time needs the simulator"));
        }
        options.virtual_time = is_simulated;
        options.interfaces.clear();
        Ok(Self {
            machine,
            axis,
            settings,
            options,
            index,
        })
    }

    fn servo(&self) -> &Servo {
        &self.machine.servos[self.index]
    }

    pub fn node(&self) -> NodeId {
        self.servo().node
    }

    pub fn bus(&self) -> BusPlan {
        self.machine.plan.buses[self.servo().bus]
    }

    pub fn interface(&self) -> &str {
        &self.machine.buses[self.servo().bus].interface
    }

    pub fn period(&self) -> Duration {
        self.machine.plan.period
    }

    pub fn delay_cycles(&self) -> usize {
        self.machine.plan.axes[self.index].delay_cycles
    }

    /// The drive alone, in motor turns, with no travel, gearing or switches of the master's.
    pub fn alone(&self, setup: &Setup) -> Result<Description> {
        let (settings, bus) = (self.settings, self.bus());
        let interpolation = match settings.interpolation {
            Interpolation::Linear => "linear",
            Interpolation::Cubic => "cubic",
            Interpolation::CubicWithTorque => "cubic-torque",
        };
        let control = match settings.velocity_only && !setup.withholds_velocity {
            true => "velocity",
            false => "position",
        };
        let enable_by = match settings.classic {
            true => "run-input",
            false => "control-word",
        };
        let text = format!(
            "period_us = {period}\n\
             [[bus]]\nbitrate = {bitrate}\nanswer_us = {answer}\nquiet_us = {quiet}\n\
             [[axis]]\nname = '{name}'\nnode = {node}\nmax_velocity = {TOP_SPEED}\n\
             max_acceleration = {ACCELERATION}\nmax_jerk = 400\nmax_following_error = 1\n\
             interpolation = '{interpolation}'\ncontrol = '{control}'\nenable_by = '{enable_by}'\n\
             p65 = {p65}\npwm_hz = {pwm}\ndelay_cycles = {delay}\n{keys}",
            period = self.period().as_micros(),
            bitrate = bus.bitrate.bits_per_second(),
            answer = bus.answer_time.as_micros(),
            quiet = bus.quiet_time.as_micros(),
            name = self.axis.name,
            node = self.node(),
            p65 = settings.p65_rpm,
            pwm = settings.pwm_hz,
            delay = self.delay_cycles(),
            keys = setup.keys,
        );
        let mut alone = Description::parse("the machine of the trial".as_ref(), &text)?;
        alone.realtime = self.machine.realtime;
        alone.plan.boot_time = self.machine.plan.boot_time;
        alone.plan.buses[0].backlog_cycles = bus.backlog_cycles;
        alone.use_interfaces(&[self.interface().to_owned()])?;

        // The plan is made. What follows sets up a simulated drive as its owner would have.
        let servo = &mut alone.servos[0];
        servo.drive = Drive::OpenDrive(Settings {
            // Or `enable` would hold the drive to a p65 that is yet to be measured.
            homing: settings.homing.filter(|_| settings.latches_zero()),
            objects: None,
            ..settings.clone()
        });
        let plant = &mut servo.plant;
        plant.clone_from(&self.servo().plant);
        let from_start = |span: [f64; 2]| span.map(|turns| plant.start + turns);
        [plant.home_switch, plant.limit_switches] = setup.switches.map(|it| it.map(from_start));
        Ok(alone)
    }

    /// The bus with no master on it.
    pub fn link(&self) -> Result<Link> {
        let mut link = match self.options.virtual_time {
            true => {
                let nodes = self.alone(&Setup::default())?.simulated_nodes(BusIndex(0));
                Link::in_virtual_time("sim", SimBus::new(self.bus().bitrate, nodes))
            }
            false => Link::open(self.interface())?,
        };
        if link.listen()? {
            let words = "another master is sending SYNC; stop it first";
            return Err(Error::new(crate::base::Cause::SecondMaster, words));
        }
        Ok(link)
    }
}
