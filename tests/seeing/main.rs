//! `--record`, `--report` and `syncaxis console`.
#![cfg(feature = "cli")]

mod console;
mod long_run;
mod page;
mod pty;
mod record;
mod report;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use tempfile::TempDir;

const SYNCAXIS: &str = env!("CARGO_BIN_EXE_syncaxis");
const BUS: &str = "period_us = 2000\n[[bus]]\ninterface = 'sim'\nbitrate = 1_000_000\n";

/// An OPEN DRIVE axis in millimetres with no end to its travel. `more` continues its table.
fn servo(name: &str, node: usize, more: &str) -> String {
    format!(
        "[[axis]]\nname = '{name}'\nnode = {node}\ninterpolation = 'cubic'\nunit = 'mm'\nunits_per_turn = 10.0\n\
         max_velocity = 100.0\nmax_acceleration = 1000.0\nmax_jerk = 20000.0\n{more}\n"
    )
}

fn stepper(name: &str) -> String {
    format!(
        "[[axis]]\nname = '{name}'\ndrive = 'x-plus'\nport = 'sim'\nmax_velocity = 4000.0\nmax_acceleration = 40000.0\n"
    )
}

/// A folder with `machine.toml` in it.
struct Workshop(TempDir);

impl Workshop {
    fn new(parts: &[&str]) -> Self {
        let workshop = Self(TempDir::new().unwrap());
        fs::write(workshop.path("machine.toml"), parts.concat()).unwrap();
        workshop
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments are split at spaces.
    fn syncaxis(&self, arguments: &str) -> Output {
        let mut command = Command::new(SYNCAXIS);
        command
            .current_dir(&self.0)
            .args(arguments.split(' '))
            .output()
            .unwrap()
    }

    /// Runs a program in virtual time, and gives what went to standard error.
    #[track_caller]
    fn run(&self, program: &str, flags: &str, status: i32) -> String {
        fs::write(self.path("program.txt"), program).unwrap();
        let output = self.syncaxis(&format!(
            "run machine.toml program.txt --virtual-time {flags}"
        ));
        let errors = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(status), "{errors}");
        errors
    }

    /// One column of `run.csv`.
    fn column(&self, name: &str) -> Vec<f64> {
        let mut reader = csv::Reader::from_path(self.path("run.csv")).unwrap();
        let index = reader
            .headers()
            .unwrap()
            .iter()
            .position(|title| title == name)
            .unwrap();
        reader
            .records()
            .map(|row| row.unwrap()[index].parse().unwrap())
            .collect()
    }
}

fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).fold(0.0, f64::max)
}

/// "Operation enabled" in a status word of CiA 402.
fn is_enabled(status: f64) -> bool {
    status as u16 & 0x6F == 0x27
}
