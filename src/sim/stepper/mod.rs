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

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use device::Device;
pub use faults::{Fault, When};
use line::Line;
pub use plant::{Plant, Trouble};
use socket::Socket;

use crate::base::{Error, Result};
use crate::stepper::{Address, Config, Kind};

/// The drives of one line, numbered in the order of their configurations. They run on the real
/// clock until this is dropped.
pub struct Simulator {
    port: String,
    line: Arc<Mutex<Line>>,
    thread: Option<JoinHandle<()>>,
}

/// Starts the drive of one axis on a port of its own.
pub fn start(config: &Config) -> Result<Simulator> {
    start_line(std::slice::from_ref(config))
}

/// Starts drives that share a line.
pub fn start_line(configs: &[Config]) -> Result<Simulator> {
    let on_network = configs.iter().any(|config| config.kind == Kind::XPlus);
    let socket = if on_network {
        Socket::loopback()
    } else {
        Socket::terminal()
    }
    .map_err(cannot_start)?;
    let port = socket.name().to_owned();
    let line = Arc::new(Mutex::new(Line::new(socket, configs.iter().map(device))));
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

fn lock(line: &Mutex<Line>) -> MutexGuard<'_, Line> {
    line.lock().unwrap_or_else(PoisonError::into_inner)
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
        self.now().stations[drive].device.power_cycle();
    }

    /// Drops the connection, as when a cable or a USB adapter is pulled.
    pub fn unplug(&self) {
        self.now().socket.unplug();
    }

    /// Restores the connection. Like a USB adapter, a terminal comes back under another path.
    pub fn plug(&mut self) -> Result<()> {
        let mut line = lock(&self.line);
        line.socket.plug().map_err(cannot_start)?;
        self.port = line.socket.name().to_owned();
        Ok(())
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
