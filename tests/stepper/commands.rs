//! Machines of steppers alone through the `syncaxis` command, on terminals and loopback ports.

use std::io::{BufRead, BufReader, Write};
use std::process::{Output, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use syncaxis::internal::sim::stepper::{
    self as stepper_sim, Defect, Fault, Plant, Simulator, When,
};
use syncaxis::internal::stepper::Kind;
use tempfile::TempDir;

use crate::machine::syncaxis;
use crate::rig::*;

/// Its axes are a0, a1 and so on, each on a port of its own.
struct Bench {
    drives: Vec<Simulator>,
    folder: TempDir,
}

impl Bench {
    fn new(kinds: &[Kind], keys: &str) -> Self {
        let start = |&kind| stepper_sim::start(&config(kind, "")).unwrap();
        let drives: Vec<_> = kinds.iter().map(start).collect();
        let mut text = "version = 2\n".to_owned();
        for (index, (kind, drive)) in kinds.iter().zip(&drives).enumerate() {
            text += &format!(
                "[[axis]]\nname = 'a{index}'\ndrive = '{kind}'\nport = '{}'\n\
                 max_velocity = 2000.0\nmax_acceleration = 20000.0\n{keys}\n",
                drive.port()
            );
        }
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("m.toml"), text).unwrap();
        Self { drives, folder }
    }

    fn command(&self, line: &str) -> std::process::Command {
        let mut command = syncaxis();
        command
            .current_dir(self.folder.path())
            .args(line.split(' '));
        command
    }

    fn run(&self, program: &str, flags: &str) -> Output {
        std::fs::write(self.folder.path().join("p"), program).unwrap();
        let line = format!("run m.toml p{flags}");
        self.command(&line).output().unwrap()
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    fn plants<T>(&self, see: impl Fn(&mut Plant) -> T) -> Vec<T> {
        self.drives
            .iter()
            .map(|drive| drive.plant(0, &see))
            .collect()
    }

    /// Starts a long move through the pipe, does `harm`, and gives all that is said after `signals`.
    fn interrupt(&self, harm: impl FnOnce(), signals: usize) -> (Option<i32>, String) {
        let mut run = self.command("run m.toml -");
        run.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = run.stderr(Stdio::piped()).spawn().unwrap();
        let mut input = process.stdin.take().unwrap();
        writeln!(input, "enable\nstart move a0=1000000").unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap())
            .lines()
            .map(Result::unwrap);
        lines
            .by_ref()
            .filter(|line| line.contains("\"ok\""))
            .nth(1)
            .unwrap();
        harm();
        for _ in 0..signals {
            kill(Pid::from_raw(process.id() as i32), Signal::SIGINT).unwrap();
            std::thread::sleep(millis(50));
        }
        let said: String = lines.collect();
        let output = process.wait_with_output().unwrap();
        (output.status.code(), said + &errors(&output))
    }
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

#[track_caller]
fn assert_success(output: &Output) {
    assert!(output.status.success(), "{}", errors(output));
}

const PATIENT: &str = "timeout_ms = 5000";

#[test]
fn a_signal_on_a_dead_line_claims_no_stop() {
    let bench = Bench::new(&[Kind::WadStep], "");
    let (code, said) = bench.interrupt(
        || bench.drives[0].inject(0, Fault::Silence, When::Always),
        1,
    );
    assert_eq!(
        (code, bench.plants(|plant| plant.is_moving())),
        (Some(1), vec![true])
    );
    assert_says(
        &said,
        "error: axis a0: its standstill could not be confirmed",
    );
    assert!(!said.contains("stopped and disabled"), "{said}");
}

#[test]
fn a_drive_that_runs_on_does_not_keep_the_process_from_ending() {
    let bench = Bench::new(&[Kind::WadStep], "");
    let deafen = || drop(bench.plants(|plant| plant.set_defect(Some(Defect::DeafToStops))));
    let (code, said) = bench.interrupt(deafen, 3);
    assert_eq!(code, Some(1));
    assert_says(
        &said,
        "error: axis a0: its standstill could not be confirmed, so cut the drive's power",
    );
    assert!(!said.contains("stopped and disabled"), "{said}");
}

#[test]
fn param_reads_without_a_write_and_writes_to_its_own_axis_alone() {
    let bench = Bench::new(&Kind::ALL, PATIENT);
    bench.plants(|plant| plant.powered = true);
    for axis in 0..4 {
        assert_success(
            &bench
                .command(&format!("param m.toml --axis a{axis}"))
                .output()
                .unwrap(),
        );
    }
    let output = bench
        .command("param m.toml --axis a0 run_current")
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "run_current = 1000\n"
    );
    assert_eq!(bench.plants(|plant| plant.writes), [0; 4]);
    assert_eq!(bench.plants(|plant| plant.powered)[..3], [true; 3]);
    assert_success(
        &bench
            .command("param m.toml --axis a0 run_current=900")
            .output()
            .unwrap(),
    );
    assert_eq!(
        bench.plants(|plant| plant.writes > 0),
        [true, false, false, false]
    );
}

#[test]
fn a_quick_stop_of_idle_steppers_succeeds() {
    assert_success(&Bench::new(&Kind::ALL, PATIENT).run("enable\nquickstop\n", ""));
}

#[test]
fn x_plus_with_another_resolution_is_refused_with_the_mend() {
    let output = Bench::new(&[Kind::XPlus], "steps_per_turn = 3200").run("enable\n", "");
    assert_eq!(output.status.code(), Some(2));
    assert_says(
        errors(&output),
        "write 12800, and give a gear or a screw with units_per_turn",
    );
}

#[test]
fn steppers_are_in_the_recording_and_the_report() {
    let keys = format!("{PATIENT}\nunit = 'mm'\nsteps_per_turn = 200\nunits_per_turn = 2.0");
    let bench = Bench::new(&[Kind::Ministep, Kind::WadStep], &keys);
    let text = bench
        .read("m.toml")
        .replace("2000.0", "20.0")
        .replace("20000.0", "200.0");
    std::fs::write(bench.folder.path().join("m.toml"), text).unwrap();
    let program = "enable\nmove a0=5 a1=-2.5 speed 4\n";
    assert_success(&bench.run(program, " --record r.csv --report r.html"));
    assert_eq!(bench.plants(|plant| plant.position()), [500, -250]);

    let recording = bench.read("r.csv");
    let mut rows = recording.lines();
    let header = "time_s,sync_error_us,a0.actual,a0.velocity,a1.actual,a1.velocity";
    assert_eq!(rows.next(), Some(header));
    let numbers = |row: &str| row.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = rows.map(numbers).collect();
    assert_eq!(rows[0][2..], [0.0; 4]);
    assert_eq!(rows[rows.len() - 1][2..], [5.0, 0.0, -2.5, 0.0]);
    assert!(rows.is_sorted_by_key(|row| row[2]));
    assert!(rows.iter().all(|row| (-4.0..=0.0).contains(&row[5])));
    let page = bench.read("r.html");
    for words in ["Position", "Velocity", "a0", "a1", "-2.5"] {
        assert_says(&page, words);
    }
}

#[test]
fn a_move_that_one_stepper_refuses_starts_no_other() {
    let keys = format!("{PATIENT}\ntravel = [-100.0, 100.0]");
    let bench = Bench::new(&[Kind::WadStep, Kind::XPlus], &keys);
    let output = bench.run("enable\nmoveby a1=60\nmoveby a0=50 a1=60\n", "");
    assert_says(errors(&output), "outside its travel");
    assert_eq!(bench.plants(|plant| plant.starts())[0], 0);
}
