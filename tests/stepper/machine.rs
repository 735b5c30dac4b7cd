//! Servos and steppers in one machine, through the `syncaxis` command.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Output, Stdio};

use serde_json::Value;
use syncaxis::internal::sim::stepper::{self as stepper_sim, Fault, Simulator, When};
use syncaxis::internal::stepper::Kind;
use tempfile::NamedTempFile;

use crate::rig::*;

const MIXED: &str = include_str!("../../examples/mixed.toml");
const STEPPERS: [(&str, Kind); 4] = [
    ("feeder", Kind::XPlus),
    ("guide", Kind::Ministep),
    ("gate", Kind::WadStep),
    ("table", Kind::Indw),
];

pub fn syncaxis() -> Command {
    Command::new(crate::binary::binary())
}

fn file(text: &str) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file
}

/// The example machine, taking commands from a pipe, with its steppers in the test's hands.
pub struct Session {
    process: Child,
    answers: Lines<BufReader<ChildStdout>>,
    pub steppers: [Simulator; 4],
    _machine: NamedTempFile,
}

impl Session {
    /// `plant` is the `[axis.sim]` of x.
    pub fn start(plant: &str, arguments: &[&str]) -> Self {
        let steppers = STEPPERS.map(|(_, kind)| stepper_sim::start(&config(kind, "")).unwrap());
        let text = MIXED
            .replace("homing = { method = 8 }", &format!("sim = {{ {plant} }}"))
            .replace("travel =", "# travel =");
        let wire = |text: String, simulator: &Simulator| {
            text.replacen(
                "port = \"sim\"",
                &format!("port = {:?}", simulator.port()),
                1,
            )
        };
        let machine = file(&steppers.iter().fold(text, wire));
        let mut run = syncaxis();
        run.arg("run").arg(machine.path()).arg("-").args(arguments);
        let mut process = run
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut session = Self {
            process,
            answers,
            steppers,
            _machine: machine,
        };
        session.tell("enable");
        session
    }

    fn ask(&mut self, line: &str) -> Value {
        writeln!(self.process.stdin.as_ref().unwrap(), "{line}").unwrap();
        let mut lines = self
            .answers
            .by_ref()
            .map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
        lines.find(|line| line.get("ok").is_some()).unwrap()
    }

    #[track_caller]
    pub fn tell(&mut self, line: &str) -> Value {
        let answer = self.ask(line);
        assert_eq!(answer["ok"], true, "{line}: {answer}");
        answer
    }

    pub fn state(&mut self, axis: &str) -> Value {
        self.tell("status")["axes"][axis]["state"].take()
    }

    pub fn jog_steppers(&mut self) {
        self.tell("jog feeder=2 guide=100 gate=100 table=100");
        until("all four turn", || self.turning() == 4);
    }

    fn turning(&self) -> usize {
        self.steppers
            .iter()
            .filter(|drive| drive.plant(0, |plant| plant.is_moving()))
            .count()
    }

    pub fn end(mut self) -> Output {
        drop(self.process.stdin.take());
        self.answers.for_each(drop);
        self.process.wait_with_output().unwrap()
    }
}

#[test]
fn the_example_runs_to_its_end() {
    let output = syncaxis()
        .args([
            "run",
            "examples/mixed.toml",
            "examples/mixed.program",
            "--json",
        ])
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let run: Value = serde_json::from_slice(&output.stdout).unwrap();
    for (axis, end) in [
        ("x", 1.0),
        ("y", 0.0),
        ("feeder", 80.0),
        ("guide", 1500.0),
        ("gate", -150.0),
        ("table", 800.0),
    ] {
        assert!(
            (run["axes"][axis]["position"].as_f64().unwrap() - end).abs() < 0.002,
            "{axis}: {run}"
        );
    }
}

#[test]
fn a_move_that_names_both_kinds_starts_both_and_waits_for_both() {
    let mut session = Session::start("", &[]);
    // First the stepper takes longer, then the servo.
    for (x, gate) in [(0.01, 500.0), (15.0, 501.0)] {
        session.tell(&format!("move x={x} gate={gate}"));
        let axes = session.tell("status")["axes"].take();
        assert!(
            (axes["x"]["position"].as_f64().unwrap() - x).abs() < 0.01,
            "{axes}"
        );
        assert_eq!(axes["gate"]["position"], gate);
    }
    session.tell("start move x=5000 gate=500000");
    assert_eq!(
        [session.state("x"), session.state("gate")],
        ["moving", "moving"]
    );
    session.tell("stop");
    assert!(session.end().status.success());
}

#[test]
fn a_fault_of_a_stepper_stops_the_servos_and_the_other_steppers() {
    let mut session = Session::start("", &[]);
    session.jog_steppers();
    session.tell("jog x=5");
    session.steppers[1].inject(0, Fault::LostAnswer, When::Always);
    until("all four stand", || session.turning() == 0);
    until("the servo stands", || session.state("x") == "enabled");
    assert_says(
        session.ask("move x=0")["error"].as_str().unwrap(),
        "axis guide: no answer",
    );
    session.steppers[1].heal(0);
    for line in ["reset", "enable", "moveby x=0.1 guide=10"] {
        session.tell(line);
    }
    assert!(session.end().status.success());
}

#[test]
fn a_fault_of_a_servo_stops_the_steppers() {
    let mut session = Session::start("blocked_at = 0.5", &[]);
    session.jog_steppers();
    session.tell("start move x=20");
    until("all four stand", || session.turning() == 0);
    let output = session.end();
    assert_eq!(output.status.code(), Some(1));
    assert_says(String::from_utf8_lossy(&output.stderr), "error: axis x");
}

#[test]
fn follow_refuses_a_stepper_before_anything_moves() {
    let path = file("time,x,gate\n0,0,0\n1,0.1,10\n2,0.2,20\n");
    let program = file(&format!("enable\nfollow {}\n", path.path().display()));
    let output = syncaxis()
        .args(["run", "examples/mixed.toml"])
        .arg(program.path())
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2));
    assert_says(&errors, "gate is a stepper");
    assert!(!errors.contains("enabled"), "{errors}");
}
