//! Simulated stepper drives that speak their real bytes on a pseudo-terminal or a loopback port.
//!
//! They are written from the manuals, and take only the description of an axis from `stepper`.

mod device;
mod faults;
mod indw;
mod line;
mod ministep;
mod modbus;
mod motor;
mod plant;
mod socket;
mod wad_step;
mod x_plus;

use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use device::Device;
pub use faults::{Fault, When};
use line::Line;
pub use motor::Defect;
pub use plant::{Plant, Trouble};
use socket::Socket;

use crate::base::{Error, Result, lock};
use crate::stepper::{Address, Config, Kind};

/// The drives of one line, numbered in the order of their configurations. Those that have a
/// port run on the real clock until this is dropped.
pub struct Simulator {
    port: String,
    line: Arc<Mutex<Line>>,
    thread: Option<JoinHandle<()>>,
}

/// Starts the drive of one axis on a port of its own.
///
/// # Errors
/// If the system has no port or thread to give.
pub fn start(config: &Config) -> Result<Simulator> {
    start_line(std::slice::from_ref(config))
}

/// If `config` has `port = "sim"`, starts its drive and puts the drive's port in its place.
///
/// # Errors
/// As for [`start`].
pub fn start_if_simulated(config: &mut Config) -> Result<Option<Simulator>> {
    let simulator = config.is_simulated().then(|| start(config)).transpose()?;
    if let Some(simulator) = &simulator {
        config.options.port = simulator.port.clone();
    }
    Ok(simulator)
}

/// Starts drives that share a line.
///
/// # Errors
/// As for [`start`].
pub fn start_line(configs: &[Config]) -> Result<Simulator> {
    if configs.iter().any(Config::speaks_modbus_tcp) {
        serve(configs, Socket::loopback())
    } else {
        serve(configs, Socket::terminal())
    }
}

/// Starts serial drives behind a gateway that passes the bytes of a TCP connection on unchanged.
///
/// # Errors
/// As for [`start`].
pub fn start_behind_gateway(configs: &[Config]) -> Result<Simulator> {
    serve(configs, Socket::loopback())
}

/// Drives with no port and no clock, for an owner that calls [`Simulator::hear`] and
/// [`Simulator::tick`]. `port` only names them.
pub fn in_virtual_time(configs: &[Config], port: &str) -> Simulator {
    Simulator {
        port: port.into(),
        line: line(configs, None),
        thread: None,
    }
}

fn line(configs: &[Config], socket: Option<Socket>) -> Arc<Mutex<Line>> {
    let mut line = Line::new(socket, configs.iter().map(device));
    let is_translated = |config: &Config| config.speaks_modbus_tcp() && config.kind != Kind::XPlus;
    line.translated = configs.iter().any(is_translated);
    Arc::new(Mutex::new(line))
}

fn serve(configs: &[Config], socket: std::io::Result<Socket>) -> Result<Simulator> {
    let socket = socket.map_err(cannot_start)?;
    let port = socket.name().to_owned();
    let line = line(configs, Some(socket));
    let served = line.clone();
    let thread = thread::Builder::new()
        .name("stepper-sim".into())
        .spawn(move || {
            loop {
                let Some(files) = lock(&served).serve() else {
                    return;
                };
                socket::wait_for_bytes(&files);
            }
        });
    let thread = Some(thread.map_err(cannot_start)?);
    Ok(Simulator { port, line, thread })
}

fn cannot_start(error: std::io::Error) -> Error {
    Error::machine(format_args!(
        "cannot start a simulated stepper drive: {error}"
    ))
}

fn device(config: &Config) -> Box<dyn Device> {
    let (unit, name) = match config.options.address {
        Some(Address::Unit(unit)) => (unit, None),
        Some(Address::Letter(name)) => (1, Some(name as u8)),
        None => (1, None),
    };
    let mut plant = Plant::default();
    let method = config.homing_method();
    // Half a second of searching away from where the axis starts.
    let search = config.options.homing.and_then(|homing| homing.steps_per_s);
    let away = (search.unwrap_or(config.max_velocity / 4.0) / 2.0).ceil() as i64;
    match method {
        Some(17) => plant.switches.negative_limit = Some(-away),
        Some(18) => plant.switches.positive_limit = Some(away),
        Some(3 | 4 | 19 | 20) => plant.switches.home = Some(away..=i64::MAX),
        Some(5 | 6 | 21 | 22) => plant.switches.home = Some(i64::MIN..=-away),
        _ => {}
    }
    match config.kind {
        Kind::Ministep => Box::new(ministep::Ministep::new(unit, plant)),
        Kind::WadStep => Box::new(wad_step::WadStep::new(unit, plant)),
        Kind::XPlus => Box::new(x_plus::XPlus::new(matches!(method, Some(3..=6)), plant)),
        Kind::Indw => Box::new(indw::Indw::new(name, plant)),
    }
}

impl Simulator {
    /// What to write for `port`: the path of a terminal, or `127.0.0.1:PORT`.
    pub fn port(&self) -> &str {
        &self.port
    }

    /// Looks at or changes what a drive is wired to.
    pub fn plant<T>(&self, drive: usize, work: impl FnOnce(&mut Plant) -> T) -> T {
        work(self.now().stations[drive].device.plant())
    }

    /// Lets `time` pass at once for the motors. The watchdogs stay on the real clock.
    pub fn advance(&self, time: Duration) {
        self.now().skip(time);
    }

    /// Replaces the fault on the link to a drive.
    pub fn inject(&self, drive: usize, fault: Fault, when: When) {
        self.now().stations[drive].injection = Some(faults::Injection::new(fault, when));
    }

    /// Ends the fault on the link to a drive, and tells whether it was still to come or going on.
    pub fn heal(&self, drive: usize) -> bool {
        self.now().stations[drive].injection.take().is_some()
    }

    /// Switches a drive off and on. It keeps only what it has stored.
    pub fn power_cycle(&self, drive: usize) {
        self.cut_supply(drive, Duration::ZERO);
    }

    /// As [`power_cycle`](Self::power_cycle), and the drive hears nothing for `outage`.
    pub fn cut_supply(&self, drive: usize, outage: Duration) {
        let station = &mut self.now().stations[drive];
        station.device.power_cycle();
        station.outage = outage;
        let plant = station.device.plant();
        plant.restarts += 1;
        plant.watchdog = None;
    }

    /// From now on the port gives the host its own bytes back, before each answer.
    pub fn echo_locally(&self) {
        self.now().echoes = true;
    }

    /// Gives the drives bytes that came with no pause between them, and returns their answer.
    pub fn hear(&self, burst: &[u8]) -> Vec<u8> {
        self.now().hear(burst)
    }

    /// Lets a millisecond of virtual time pass, and returns what the drives say by themselves.
    pub fn tick(&self) -> Vec<u8> {
        self.now().tick()
    }

    /// Drops the connection, as when a cable or a USB adapter is pulled.
    pub fn unplug(&self) {
        self.now().socket.iter_mut().for_each(Socket::unplug);
    }

    /// Restores the connection, and gives the port: like a USB adapter, a terminal comes back
    /// under another path.
    ///
    /// # Errors
    /// If the system has no terminal to give.
    pub fn plug(&self) -> Result<String> {
        let Some(socket) = &mut self.now().socket else {
            return Ok(self.port.clone());
        };
        socket.plug().map_err(cannot_start)?;
        Ok(socket.name().to_owned())
    }

    fn now(&self) -> MutexGuard<'_, Line> {
        let mut line = lock(&self.line);
        line.catch_up();
        line
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        lock(&self.line).closed = true;
        if let Some(thread) = self.thread.take() {
            // A panic there has been printed, and its drives have fallen silent.
            let _ = thread.join();
        }
    }
}
