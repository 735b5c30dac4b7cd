//! What one cycle costs the real-time thread without its system calls, for 1 to 64 moving axes.
//! Prints a JSON line for each size, or for the one given as an argument.
//!
//! The engine runs in virtual time, and the simulator is brought up to date before the stopwatch
//! starts. Each cycle is timed alone, so that the few which the scheduler interrupts can be left
//! out of the mean.

use std::fmt::Write;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use serde_json::json;
use syncaxis::internal::machine::{Machine, Meddler, Options, World};

/// As many as fit into 2 ms at 1 Mbit/s.
const AXES_A_BUS: usize = 4;
const FEWEST_CYCLES: usize = 20_000;

struct Stopwatch {
    buses: usize,
    started: Instant,
    cycles: Sender<Duration>,
}

impl Meddler for Stopwatch {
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

/// The time of each cycle while all axes go to and fro together, shortest first.
fn cycle_times(axes: usize) -> syncaxis::Result<Vec<Duration>> {
    let mut options = Options::default();
    options.virtual_time = true;
    let mut machine = Machine::from_toml(&machine_file(axes), &options)?;
    machine.enable(&[])?;
    let (cycles, timed) = mpsc::channel();
    machine.meddle(Stopwatch {
        buses: axes.div_ceil(AXES_A_BUS),
        started: Instant::now(),
        cycles,
    });
    let names: Vec<_> = (0..axes).map(|axis| format!("a{axis}")).collect();
    let (mut times, mut turns) = (Vec::new(), 10.0);
    while times.len() < FEWEST_CYCLES {
        let targets: Vec<_> = names.iter().map(|name| (name.as_str(), turns)).collect();
        machine.move_to(&targets)?;
        times.extend(timed.try_iter());
        turns = -turns;
    }
    times.sort_unstable();
    Ok(times)
}

fn main() -> syncaxis::Result<()> {
    let asked = std::env::args().find_map(|argument| argument.parse().ok());
    for axes in asked.map_or(vec![1, 2, 4, 8, 16, 32, 64], |axes| vec![axes]) {
        let times = cycle_times(axes)?;
        let kept = &times[..times.len() * 99 / 100];
        let mean = kept.iter().sum::<Duration>() / kept.len() as u32;
        let p99_9 = times[times.len() * 999 / 1000];
        let micros = |span: Duration| span.as_nanos() as f64 / 1e3;
        let line = json!({ "axes": axes, "mean_us": micros(mean), "p99_9_us": micros(p99_9) });
        println!("{line}");
    }
    Ok(())
}
