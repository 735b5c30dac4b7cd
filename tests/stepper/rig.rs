//! Axes connected to simulated drives. Nothing here depends on how fast the host is.

use std::fmt::Debug;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value as Json;
use syncaxis::internal::sim::stepper::{self as stepper_sim, Plant, Simulator};
use syncaxis::internal::stepper::{Command, Config, Kind, Status, Steppers, Value};

const PATIENCE: Duration = Duration::from_secs(30);

/// Each drive, in each way of talking to it.
const VARIANTS: [(Kind, &str); 6] = [
    (Kind::Ministep, ""),
    (Kind::Ministep, "protocol = 'text'\naddress = 25"),
    (Kind::WadStep, ""),
    (Kind::XPlus, ""),
    (Kind::Indw, ""),
    (Kind::Indw, "address = 'X'"),
];

/// `keys` are those of the machine file.
pub fn config(kind: Kind, keys: &str) -> Config {
    Config {
        name: "feeder".into(),
        kind,
        options: toml::from_str(&format!("port = 'sim'\n{keys}")).unwrap(),
        max_velocity: 20_000.0,
        max_acceleration: 60_000.0,
        travel: None,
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

#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(
            start.elapsed() < PATIENCE,
            "it never came to pass that {what}"
        );
        thread::sleep(Duration::from_millis(5));
    }
}

#[track_caller]
pub fn assert_says(text: impl AsRef<str>, words: &str) {
    assert!(
        text.as_ref().contains(words),
        "{:?} lacks {words:?}",
        text.as_ref()
    );
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: syncaxis::Result<T>, words: &str) {
    assert_says(result.unwrap_err().to_string(), words);
}

/// Its methods are about the first axis.
pub struct Rig {
    pub steppers: Steppers,
    pub simulator: Simulator,
    /// What the machine has been told of faults.
    pub reported: Arc<Mutex<Vec<(usize, String)>>>,
}

impl Rig {
    pub fn on(simulator: Simulator, configs: &[Config]) -> Self {
        let mut configs = configs.to_vec();
        for config in configs.iter_mut().filter(|config| config.is_simulated()) {
            config.options.port = simulator.port().into();
        }
        let reported = Arc::new(Mutex::new(Vec::new()));
        let report = reported.clone();
        let on_fault = move |axis, cause: &str| report.lock().unwrap().push((axis, cause.into()));
        let steppers = Steppers::open(&configs, Arc::new(on_fault)).unwrap();
        Self {
            steppers,
            simulator,
            reported,
        }
    }

    pub fn disabled(config: Config) -> Self {
        Self::on(stepper_sim::start(&config).unwrap(), &[config])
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
        assert_eq!(self.status().fault, None);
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
    pub fn fault(&self) -> String {
        until("there is a fault", || {
            !self.reported.lock().unwrap().is_empty()
        });
        until("the shaft stands", || {
            !self.plant(|plant| plant.is_moving())
        });
        let fault = self.status().fault.unwrap();
        assert_eq!(*self.reported.lock().unwrap(), [(0, fault.clone())]);
        fault
    }

    /// Resets the fault, and makes sure that the axis moves exactly as told again.
    #[track_caller]
    pub fn recover(&self, distance: i64) {
        assert_refused(
            self.steppers.command(0, Command::MoveBy(distance)),
            "needs a reset",
        );
        self.tell(Command::Reset);
        self.reported.lock().unwrap().clear();
        assert_refused(
            self.steppers.command(0, Command::MoveBy(distance)),
            "not enabled",
        );
        self.tell(Command::Enable);
        let (position, shaft) = (self.status().position, self.shaft());
        assert_eq!(self.finish(Command::MoveBy(distance)), position + distance);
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
