//! One run: a user who gives random commands, and recovers from whatever stops them.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::machine::{Description, lock};
use syncaxis::internal::sim::OpenDrive;
use syncaxis::{ErrorKind, EventKind, Machine, Options, Result};

use crate::judge::{ACCELERATION, JERK, Judge, VELOCITY};
use crate::mischief::{Mischief, attach};

const NAMES: [&str; 3] = ["x", "y", "z"];
/// The time in which mischief begins.
const SPAN: Duration = Duration::from_millis(1200);

pub struct Outcome {
    pub simulated: Duration,
    pub slowest_stop: Duration,
    pub faults: u64,
    pub mischief: Vec<&'static str>,
}

struct Operator {
    machine: Machine,
    random: Rng,
    axes: usize,
    fault_event_seen: bool,
    mischief: Arc<Mutex<Mischief>>,
}

fn machine_file(random: &mut Rng, axes: usize) -> String {
    let (period, bitrate) =
        [(2000, 1_000_000), (4000, 500_000), (4000, 1_000_000)][random.usize(..3)];
    let mut text = format!("period_us = {period}\nboot_time = 0.6\n[[bus]]\nbitrate = {bitrate}\n");
    for (node, name) in (1..).zip(&NAMES[..axes]) {
        let interpolation = ["linear", "cubic", "cubic-torque"][random.usize(..3)];
        let homing =
            ["8, zero_speed = 4.0", "12, zero_speed = 4.0", "\"latch\""][random.usize(..3)];
        text += &format!(
            "[[axis]]\nname = \"{name}\"\nnode = {node}\ninterpolation = \"{interpolation}\"\n\
             max_velocity = {VELOCITY}\nmax_acceleration = {ACCELERATION}\nmax_jerk = {JERK}\n\
             p180 = 20000\np181 = 0\nhoming = {{ method = {homing}, speed = 8.0, time_limit = 0.9 }}\n\
             sim = {{ friction = 0.1 }}\n"
        );
    }
    text
}

pub fn run(seed: u64) -> Outcome {
    let mut random = Rng::with_seed(seed);
    let axes = random.usize(1..=3);
    let description =
        Description::parse(Path::new("campaign"), &machine_file(&mut random, axes)).unwrap();
    let mut options = Options::default();
    options.virtual_time = true;
    if let Some(folder) = std::env::var_os("CAMPAIGN_LOGS") {
        options.log = Some(Path::new(&folder).join(format!("{seed}.log")));
        options.record = Some(Path::new(&folder).join(format!("{seed}.csv")));
    }
    let mut machine = Machine::start(description, &options, Vec::new()).unwrap();
    for node in 1..=axes as u8 {
        let mut world = machine.world().unwrap();
        world
            .bus(0)
            .unwrap()
            .node_mut::<OpenDrive>(node)
            .unwrap()
            .set_reboot_time(Duration::from_millis(200));
    }
    let mischief = Mischief::new(
        random.fork(),
        Judge::new(seed, machine.period(), axes as u8),
    );
    attach(&mischief, &mut machine);
    machine.bring_up().unwrap();
    let now = machine.world().unwrap().deadline();
    lock(&mischief).plan(now, SPAN, axes as u8);
    let mut operator = Operator {
        machine,
        random,
        axes,
        fault_event_seen: false,
        mischief: Arc::clone(&mischief),
    };
    while !operator.mischief().is_over() {
        operator.take_a_turn();
    }
    operator.prove_recovery();
    let simulated = operator.machine.remote().time();
    operator.machine.close().unwrap();
    let mischief = lock(&mischief);
    let Judge {
        slowest_stop,
        faults_seen,
        ..
    } = mischief.judge;
    Outcome {
        simulated,
        slowest_stop,
        faults: faults_seen,
        mischief: mischief.done.clone(),
    }
}

impl Operator {
    fn mischief(&self) -> MutexGuard<'_, Mischief> {
        lock(&self.mischief)
    }

    fn pause(&mut self, most_millis: u64) -> Result<()> {
        self.machine
            .sleep(Duration::from_millis(self.random.u64(2..most_millis)))
    }

    fn take_a_turn(&mut self) {
        let outcome = self.machine.enable(&[]).and_then(|()| self.command());
        if outcome
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Input)
        {
            // A refused command leaves the ones before it running.
            let _ = self.machine.stop(&[]);
        }
        self.mischief().judge.commands_end();
        if outcome.is_err_and(|error| error.kind() == ErrorKind::Machine) {
            let _ = self.pause(80);
            let _ = self.reset();
        }
    }

    /// A fault that stands has had its event.
    fn reset(&mut self) -> Result<()> {
        let faulted = self.machine.remote().is_faulted();
        for event in self.machine.take_events() {
            self.fault_event_seen |= event.kind == EventKind::Fault;
            if std::env::var_os("CAMPAIGN_LOGS").is_some() {
                println!("{event}");
            }
        }
        self.mischief().judge.hold(
            self.fault_event_seen || !faulted,
            format_args!("a fault has no event"),
        );
        self.machine
            .reset()
            .inspect(|()| self.fault_event_seen = false)
    }

    fn distances(&mut self) -> Vec<(&'static str, f64)> {
        let first = self.random.usize(..self.axes);
        let chosen = first..self.random.usize(first..self.axes) + 1;
        chosen
            .clone()
            .for_each(|axis| self.mischief().judge.command_begins(axis));
        chosen
            .map(|axis| (NAMES[axis], 8.0 * self.random.f64() - 4.0))
            .collect()
    }

    fn command(&mut self) -> Result<()> {
        let choice = self.random.u8(..12);
        if choice == 0 {
            self.machine.disable(&[])?;
            return self.pause(100);
        }
        if choice == 1 {
            return self.pause(200);
        }
        let distances = self.distances();
        let names: Vec<&str> = distances.iter().map(|&(name, _)| name).collect();
        match choice {
            2 | 3 => self.machine.home(&names),
            4 | 5 => self.machine.move_by(&distances),
            6 | 7 => {
                self.machine.start_move_by(&distances)?;
                self.pause(250)?;
                let others = self.distances();
                self.machine.start_move_by(&others)?;
                self.machine.wait(&[])
            }
            8 => {
                let mut stream = self
                    .machine
                    .stream(&names[..1], Duration::from_millis(40))?;
                let start = stream.start()[0];
                (0..120).try_for_each(|row| {
                    stream.push(&[start + distances[0].1 * 1e-7 * f64::from(row).powi(3)])
                })?;
                stream.finish()
            }
            _ => {
                distances
                    .iter()
                    .try_for_each(|&(name, distance)| self.machine.jog(name, 5.0 * distance))?;
                self.pause(400)?;
                [
                    Machine::stop,
                    Machine::halt,
                    Machine::quick_stop,
                    Machine::disable,
                ][self.random.usize(..4)](&mut self.machine, &[])
            }
        }
    }

    /// A foreign frame can read as the alarm of a limit switch, which rightly bars one way.
    fn move_a_quarter_turn(&mut self) -> Result<f64> {
        match self.machine.move_by(&[("x", 0.25)]) {
            Err(error) if error.to_string().contains("stands on a limit switch") => {
                self.machine.move_by(&[("x", -0.25)]).map(|()| -0.25)
            }
            outcome => outcome.map(|()| 0.25),
        }
    }

    /// With the mischief over, the machine has to work again with no restart.
    fn prove_recovery(&mut self) {
        // What the mischief has set off takes up to a life time to show.
        for _ in 0..3 {
            let _ = self.machine.sleep(Duration::from_millis(50));
        }
        while self.mischief().judge.has_open_case() {
            let _ = self.pause(4);
        }
        let mut outcome = Ok(());
        for _ in 0..3 {
            outcome = self.reset().and_then(|()| self.machine.enable(&[]));
            if outcome.is_ok() {
                break;
            }
        }
        let shaft = |machine: &mut Machine| {
            machine
                .world()
                .unwrap()
                .bus(0)
                .unwrap()
                .node::<OpenDrive>(1)
                .unwrap()
                .shaft_position()
        };
        let before = shaft(&mut self.machine);
        self.mischief().judge.command_begins(0);
        let outcome = outcome.and_then(|()| self.move_a_quarter_turn());
        self.mischief().judge.commands_end();
        let moved = shaft(&mut self.machine) - before;
        self.mischief().judge.hold(
            outcome
                .as_ref()
                .is_ok_and(|distance| (moved - distance).abs() < 0.005),
            format_args!("no recovery: {outcome:?}, moved {moved}"),
        );
    }
}
