//! Axes connected to simulated drives. Nothing here depends on how fast the host is.

use std::fmt::Debug;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use serde_json::Value as Json;
pub use syncaxis::internal::motion::{Outcome, Zero};
use syncaxis::internal::sim::stepper::{Plant, Simulator};
use syncaxis::internal::stepper::{
    Brake, Command, Config, Host, Kind, Notice, Options, Status, Steppers, System, Target, Value,
};

pub use crate::world::simulate;
use crate::world::{self, Pc};

const PATIENCE: Duration = Duration::from_secs(60);
pub const STOP: Command = Command::Stop(Brake::Ramp);
pub const QUICK_STOP: Command = Command::Stop(Brake::Quick);

pub fn to(position: i64) -> Command {
    let (target, speed) = (Target::At(position), None);
    Command::Move { target, speed }
}

pub fn by(distance: i64) -> Command {
    let (target, speed) = (Target::By(distance), None);
    Command::Move { target, speed }
}

pub fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// The virtual PC if this thread has drives in virtual time, and else the real one.
pub fn host() -> Arc<dyn Host> {
    match world::has_drives() {
        true => Arc::new(Pc),
        false => Arc::new(System::default()),
    }
}

/// Connects, with nobody to hear of faults.
pub fn open(config: &Config, port: &str) -> syncaxis::Result<Steppers> {
    let mut config = config.clone();
    config.options.port = port.into();
    Steppers::open(&[config], host(), Arc::new(|_, _| {}))
}

/// Each drive, in each way of talking to it.
pub const VARIANTS: [(Kind, &str); 6] = [
    (Kind::Ministep, ""),
    (Kind::Ministep, "protocol = 'text'\naddress = 25"),
    (Kind::WadStep, ""),
    (Kind::XPlus, ""),
    (Kind::Indw, ""),
    (Kind::Indw, "address = 'X'"),
];

/// `keys` are those of the machine file.
pub fn config(kind: Kind, keys: &str) -> Config {
    let mut options: Options = toml::from_str(&format!("port = 'sim'\n{keys}")).unwrap();
    if kind == Kind::Indw {
        options
            .settings
            .entry("limits_active_high".into())
            .or_default();
    }
    Config {
        name: "feeder".into(),
        kind,
        options,
        max_velocity: 20_000.0,
        max_acceleration: 60_000.0,
        travel: None,
        steps_per_unit: 1.0,
    }
}

/// Runs `test` on all the variants at once, with `keys` added.
pub fn on_all(keys: &str, test: impl Fn(Config) + Sync) {
    thread::scope(|scope| {
        for (kind, own) in VARIANTS {
            let (test, config) = (&test, config(kind, &format!("{own}\n{keys}")));
            let thread = thread::Builder::new().name(format!("{kind} {own:?}"));
            thread.spawn_scoped(scope, move || test(config)).unwrap();
        }
    });
}

/// Gives the time that it took.
#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) -> Duration {
    let host = host();
    let start = host.now();
    while !holds() {
        let waited = host.now().since(start);
        assert!(waited < PATIENCE, "it never came to pass that {what}");
        host.sleep(millis(2));
    }
    host.now().since(start)
}

#[track_caller]
pub fn assert_says(text: impl ToString, words: &str) {
    let text = text.to_string();
    assert!(text.contains(words), "{:?} lacks {words:?}", text);
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: syncaxis::Result<T>, words: &str) {
    assert_says(result.unwrap_err().to_string(), words);
}

/// Its methods are about the first axis.
pub struct Rig {
    pub steppers: Steppers,
    pub simulator: Rc<Simulator>,
    /// What the machine has been told.
    pub notices: Arc<Mutex<Vec<(usize, Notice)>>>,
}

impl Rig {
    pub fn on(simulator: impl Into<Rc<Simulator>>, configs: &[Config]) -> Self {
        let (simulator, mut configs) = (simulator.into(), configs.to_vec());
        for config in configs.iter_mut().filter(|config| config.is_simulated()) {
            config.options.port = simulator.port().into();
        }
        let notices = Arc::new(Mutex::new(Vec::new()));
        let told = notices.clone();
        let listener = move |axis, notice| told.lock().unwrap().push((axis, notice));
        Self {
            steppers: Steppers::open(&configs, host(), Arc::new(listener)).unwrap(),
            simulator,
            notices,
        }
    }

    /// In virtual time.
    pub fn disabled(config: Config) -> Self {
        let configs = [config];
        Self::on(simulate(&configs), &configs)
    }

    /// Drives on one wire, in virtual time, named a0, a1 and so on, and enabled.
    pub fn line(drives: impl IntoIterator<Item = Config>) -> Self {
        let named = (0..).zip(drives).map(|(index, config)| Config {
            name: format!("a{index}"),
            ..config
        });
        let configs: Vec<_> = named.collect();
        let rig = Self::on(simulate(&configs), &configs);
        for axis in 0..configs.len() {
            rig.steppers.command(axis, Command::Enable).unwrap();
        }
        rig
    }

    fn told<T>(&self, pick: impl Fn(&Notice) -> Option<T>) -> Vec<T> {
        let notices = self.notices.lock().unwrap();
        notices
            .iter()
            .filter_map(|(_, notice)| pick(notice))
            .collect()
    }

    /// Of every axis.
    pub fn faults(&self) -> Vec<String> {
        self.told(|notice| match notice {
            Notice::Fault(error) => Some(error.to_string()),
            _ => None,
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        self.told(|notice| match notice {
            Notice::Warning(words) => Some(words.clone()),
            _ => None,
        })
    }

    /// How each motion command has ended: done, replaced, stopped, or the code of a cause.
    pub fn outcomes(&self) -> Vec<&'static str> {
        self.told(|notice| match notice {
            Notice::Ended(Outcome::Done) => Some("done"),
            Notice::Ended(Outcome::Replaced) => Some("replaced"),
            Notice::Ended(Outcome::Stopped) => Some("stopped"),
            Notice::Ended(Outcome::Failed(error)) => Some(error.cause().code()),
            _ => None,
        })
    }

    #[track_caller]
    pub fn assert_no_fault(&self) {
        assert_eq!(self.status().fault.map(|fault| fault.to_string()), None);
    }

    pub fn enabled(config: Config) -> Self {
        let rig = Self::disabled(config);
        rig.tell(Command::Enable);
        rig
    }

    #[track_caller]
    pub fn tell(&self, command: Command) {
        self.steppers.command(0, command).unwrap();
    }

    pub fn status(&self) -> Status {
        self.steppers.status(0)
    }

    pub fn plant<T>(&self, work: impl FnOnce(&mut Plant) -> T) -> T {
        self.simulator.plant(0, work)
    }

    pub fn shaft(&self) -> i64 {
        self.plant(|plant| plant.position())
    }

    /// Waits for the axis to come to rest with no fault, and gives its position.
    #[track_caller]
    pub fn settle(&self) -> i64 {
        until("the axis is at rest", || !self.status().busy);
        self.assert_no_fault();
        assert!(!self.plant(|plant| plant.is_moving()));
        self.status().position
    }

    #[track_caller]
    pub fn finish(&self, command: Command) -> i64 {
        self.tell(command);
        self.settle()
    }

    /// Returns once the shaft turns at that velocity.
    #[track_caller]
    pub fn jog(&self, velocity: f64) {
        self.tell(Command::Jog(velocity));
        self.reach(velocity);
    }

    #[track_caller]
    pub fn reach(&self, velocity: f64) {
        until("the shaft is at speed", || {
            self.plant(|plant| plant.velocity()) == velocity
        });
    }

    /// Waits for a fault and for the shaft to stop, and gives the fault.
    #[track_caller]
    pub fn fault(&self) -> syncaxis::Error {
        until("there is a fault", || !self.faults().is_empty());
        until("the shaft stands", || {
            !self.plant(|plant| plant.is_moving())
        });
        let fault = self.status().fault.unwrap();
        assert_eq!(self.faults(), [fault.to_string()]);
        fault
    }

    /// Resets the fault, and makes sure that the axis moves exactly as told again.
    #[track_caller]
    pub fn recover(&self, distance: i64) {
        assert_refused(self.steppers.command(0, by(distance)), "needs a reset");
        self.tell(Command::Reset);
        self.notices.lock().unwrap().clear();
        assert_refused(self.steppers.command(0, by(distance)), "not enabled");
        self.tell(Command::Enable);
        let (position, shaft) = (self.status().position, self.shaft());
        assert_eq!(self.finish(by(distance)), position + distance);
        assert_eq!(self.shaft(), shaft + distance);
    }

    pub fn try_call(&self, line: &str) -> syncaxis::Result<Json> {
        let words: Vec<_> = line.split(' ').collect();
        self.steppers.call(0, words[0], &words[1..])
    }

    #[track_caller]
    pub fn call(&self, line: &str) -> Json {
        self.try_call(line).unwrap()
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> f64 {
        match self.steppers.read_parameter(0, name).unwrap() {
            Value::Number(number) => number,
            Value::Text(text) => panic!("{name} is {text:?}"),
        }
    }

    #[track_caller]
    pub fn write(&self, name: &str, value: f64) {
        self.steppers.write_parameter(0, name, value).unwrap();
    }
}
