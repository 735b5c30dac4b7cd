//! A simulated axis in virtual time, with its tuner.

use std::path::Path;
use std::sync::{Arc, Mutex};

use syncaxis::internal::machine::{Description, World};
use syncaxis::internal::motion::Counts;
use syncaxis::internal::sim::OpenDrive;
use syncaxis::internal::tune::{Course, Figures, Operator, Start, Subject, Tuner, Tuning, Window};
use syncaxis::{Machine, Options, Result};

pub const TURN: f64 = 65536.0;

#[derive(Clone, Copy, Debug)]
pub struct Plant {
    pub name: &'static str,
    pub period_us: u32,
    pub interpolation: &'static str,
    /// Velocity, acceleration and jerk, in turns.
    pub limits: [f64; 3],
    /// The keys of `[axis.sim]`.
    pub sim: &'static str,
}

pub const USUAL: Plant = Plant {
    name: "usual",
    period_us: 2000,
    interpolation: "cubic",
    limits: [20.0, 200.0, 4000.0],
    sim: "",
};

impl Plant {
    /// A machine file. `keys` are further lines for the axis.
    pub fn file(&self, keys: &str) -> String {
        let Self {
            period_us,
            interpolation,
            limits: [velocity, acceleration, jerk],
            sim,
            ..
        } = self;
        format!(
            "period_us = {period_us}\n[[bus]]\ninterface = \"sim\"\nbitrate = 1_000_000\n\
             [[axis]]\nname = \"x\"\nnode = 1\ndrive = \"opendrive\"\ninterpolation = \"{interpolation}\"\n\
             max_velocity = {velocity:?}\nmax_acceleration = {acceleration:?}\nmax_jerk = {jerk:?}\n\
             sim = {{ {sim} }}\n{keys}\n"
        )
    }

    /// Enabled.
    pub fn machine(&self, keys: &str) -> Machine {
        let mut machine = Machine::from_toml(&self.file(keys), &virtual_time()).unwrap();
        machine.enable(&[]).unwrap();
        machine
    }

    pub fn rig(&self, keys: &str) -> Rig {
        let description = Description::parse(Path::new("machine.toml"), &self.file(keys)).unwrap();
        let tuner = Tuner::new(Subject::new(&description, None).unwrap());
        let mut machine =
            Machine::start(description, &virtual_time(), vec![tuner.observer()]).unwrap();
        machine.connect().unwrap();
        Rig {
            machine,
            tuner,
            person: Person::default(),
        }
    }
}

fn virtual_time() -> Options {
    let mut options = Options::default();
    options.virtual_time = true;
    options
}

pub fn in_world<T>(mut world: World<'_>, act: impl FnOnce(&mut OpenDrive) -> T) -> T {
    act(world.bus(0).unwrap().node_mut(1).unwrap())
}

pub fn drive<T>(machine: &mut Machine, act: impl FnOnce(&mut OpenDrive) -> T) -> T {
    in_world(machine.world().unwrap(), act)
}

/// What `see` makes of the drive before each cycle from now on.
pub fn watch<T: Send + 'static>(
    machine: &mut Machine,
    mut see: impl FnMut(&mut OpenDrive) -> T + Send + 'static,
) -> Arc<Mutex<Vec<T>>> {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let kept = Arc::clone(&seen);
    machine.meddle(move |world: World<'_>| kept.lock().unwrap().push(in_world(world, &mut see)));
    seen
}

#[derive(Default)]
pub struct Person {
    pub told: Vec<String>,
    pub tasks: Arc<Mutex<Vec<String>>>,
}

impl Operator for Person {
    fn tell(&mut self, news: &str) {
        self.told.push(news.to_owned());
    }

    fn show(&mut self, step: &Figures) {
        self.told.push(step.cells().join("\t"));
    }

    fn instruct(&mut self, task: &str) -> Result<()> {
        self.tasks.lock().unwrap().push(task.to_owned());
        Ok(())
    }
}

pub struct Rig {
    pub machine: Machine,
    pub tuner: Tuner,
    pub person: Person,
}

impl Rig {
    pub fn tune_between(&mut self, low: f64, high: f64) -> Result<Tuning> {
        let course = Course::new(
            &self.tuner.subject,
            Window::Between(low, high),
            Counts(0),
            Start::WhereItStands,
        )?;
        self.tuner.run(&mut self.machine, course, &mut self.person)
    }

    pub fn tune(&mut self) -> Result<Tuning> {
        self.tune_between(-50.0, 50.0)
    }
}
