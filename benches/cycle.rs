//! What a cycle costs for 1 to 64 moving axes, as a JSON line for each size.
//!
//! `master_us` is the master alone. `engine_us` is all that the real-time thread does, with the
//! simulated bus's queues in place of the system calls. The drives are simulated between the timed
//! stretches. Each cycle is timed alone, so that those which the scheduler interrupts can be left
//! out: a figure is the mean of the quickest 99%, in the best of several rounds.

use std::fmt::Write;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use serde_json::json;
use syncaxis::Result;
use syncaxis::internal::machine::{CycleHook, Machine, Options, World};
use syncaxis::internal::qualify::Workload;

const SIZES: [usize; 7] = [1, 2, 4, 8, 16, 32, 64];
/// As many as fit into 2 ms at 1 Mbit/s.
const AXES_A_BUS: usize = 4;
const ROUNDS: usize = 20;
/// About two moves.
const CYCLES_A_ROUND: usize = 1000;

struct Stopwatch {
    buses: usize,
    started: Instant,
    cycles: Sender<Duration>,
}

impl CycleHook for Stopwatch {
    fn before_cycle(&mut self, mut world: World<'_>) {
        let deadline = world.deadline();
        (0..self.buses).for_each(|bus| world.bus(bus).unwrap().advance(deadline));
        self.started = Instant::now();
    }

    fn after_cycle(&mut self) {
        let _ = self.cycles.send(self.started.elapsed());
    }
}

fn machine_file(axes: usize) -> String {
    let mut file = String::from("period_us = 2000\n");
    for axis in 0..axes {
        let (bus, node) = (axis / AXES_A_BUS, axis % AXES_A_BUS + 1);
        if node == 1 {
            writeln!(file, "[[bus]]\nname = 'b{bus}'\ninterface = 'sim'").unwrap();
        }
        writeln!(
            file,
            "[[axis]]\nname = 'a{axis}'\nbus = 'b{bus}'\nnode = {node}\ndrive = 'opendrive'\n\
             interpolation = 'cubic'\nmax_velocity = 20\nmax_acceleration = 200\nmax_jerk = 4000"
        )
        .unwrap();
    }
    file
}

fn mean_micros(mut times: Vec<Duration>) -> f64 {
    times.sort_unstable();
    times.truncate(times.len() * 99 / 100);
    times.iter().sum::<Duration>().as_secs_f64() * 1e6 / times.len() as f64
}

struct Size {
    names: Vec<String>,
    workload: Workload,
    machine: Machine,
    engine_cycles: Receiver<Duration>,
    master_us: f64,
    engine_us: f64,
}

impl Size {
    fn new(axes: usize) -> Result<Self> {
        let file = machine_file(axes);
        let mut options = Options::default();
        options.virtual_time = true;
        let mut machine = Machine::from_toml(&file, &options)?;
        machine.enable(&[])?;
        let (cycles, engine_cycles) = mpsc::channel();
        machine.meddle(Stopwatch {
            buses: axes.div_ceil(AXES_A_BUS),
            started: Instant::now(),
            cycles,
        });
        Ok(Self {
            names: (0..axes).map(|axis| format!("a{axis}")).collect(),
            workload: Workload::start(&file)?,
            machine,
            engine_cycles,
            master_us: f64::INFINITY,
            engine_us: f64::INFINITY,
        })
    }

    fn round(&mut self) -> Result<()> {
        let cycle = |_| {
            self.workload.exchange();
            let started = Instant::now();
            self.workload.compute();
            started.elapsed()
        };
        let master_us = mean_micros((0..CYCLES_A_ROUND).map(cycle).collect());
        self.master_us = self.master_us.min(master_us);
        for turns in [8.0, -8.0] {
            let targets = self.names.iter().map(|name| (name.as_str(), turns));
            self.machine.move_to(&targets.collect::<Vec<_>>())?;
        }
        let engine_us = mean_micros(self.engine_cycles.try_iter().collect());
        self.engine_us = self.engine_us.min(engine_us);
        self.workload.check()
    }
}

fn main() -> Result<()> {
    let mut sizes = SIZES
        .into_iter()
        .map(Size::new)
        .collect::<Result<Vec<_>>>()?;
    for _ in 0..ROUNDS {
        sizes.iter_mut().try_for_each(Size::round)?;
    }
    for size in sizes {
        let (axes, master, engine) = (size.names.len(), size.master_us, size.engine_us);
        println!(
            "{}",
            json!({ "axes": axes, "master_us": master, "engine_us": engine })
        );
    }
    Ok(())
}
