//! The command as a user meets it.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Output, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

use crate::rig::{Plant, USUAL};

pub const TRAVEL: &str = "travel = [-50.0, 50.0]";

/// A folder with `machine.toml`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new(machine: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("machine.toml", machine);
        folder
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// `syncaxis` with these arguments, split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(crate::binary::binary());
        command.current_dir(&self.0).args(arguments.split(' '));
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        let output = self.run(&format!("--json {arguments}"));
        assert!(output.status.success(), "{output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    #[track_caller]
    pub fn assert_refuses(&self, arguments: &str, words: &str) {
        let output = self.run(arguments);
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && errors.contains(words),
            "{output:?}"
        );
    }
}

pub fn interrupt(child: &Child) {
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
}

#[test]
fn the_printed_lines_complete_the_machine_file() {
    let plant = Plant {
        period_us: 4000,
        limits: [100.0, 1000.0, 20_000.0],
        ..USUAL
    };
    let keys = format!("{TRAVEL}\nunit = \"mm\"\nunits_per_turn = 5.0\nhoming = {{ method = 8 }}");
    let folder = Folder::new(&plant.file(&keys));
    let output = folder.run("tune machine.toml --axis x --home --virtual-time --report page.html");
    let text = String::from_utf8(output.stdout).unwrap();
    let (_, lines) = text.split_once("\n\n").unwrap();
    folder.write("tuned.toml", folder.read("machine.toml") + lines);
    folder.write("program.txt", "enable\nhome x\nmove x=50\nmove x=-50\n");
    folder.json("run tuned.toml program.txt --virtual-time");
    assert_eq!(folder.read("page.html").matches("<svg").count(), 7);

    let found = folder.json("tune tuned.toml --window -40 40 --margin 10 --virtual-time");
    let number = |key: &str| found[key].as_f64().unwrap();
    let limit = number("p181") * 65536.0 + number("p180");
    assert_eq!(
        (number("p38"), limit),
        (50.0, 10.0 * number("peak_following_error_counts"))
    );
    assert!((number("limit") - limit / 65536.0 * 5.0).abs() < 1e-9);
}

/// Axis x has `homing`, and is tuned both as it stands and homed.
#[test]
fn the_way_from_init_to_a_tuned_axis_is_open() {
    let folder = Folder::new("");
    folder.json("init new");
    folder.assert_refuses("tune new/machine.toml", "name one with --axis");
    for home in ["", " --home"] {
        let found = folder.json(&format!(
            "tune new/machine.toml --axis x --virtual-time{home}"
        ));
        assert_eq!(found["warnings"], serde_json::json!([]));
        let lines = found["machine_file_lines"].as_array().unwrap().iter();
        let lines: Vec<&str> = lines.map(|line| line.as_str().unwrap()).collect();
        let table = format!("name = \"x\"\n{}\n", lines.join("\n"));
        let tuned = folder
            .read("new/machine.toml")
            .replacen("name = \"x\"\n", &table, 1);
        assert!(tuned.contains("\np38 = 50.0\n"));
        folder.write("tuned.toml", tuned);
        folder.json("run tuned.toml new/program.txt --virtual-time");
    }
}

#[test]
fn what_cannot_be_tuned_is_refused_with_its_mend() {
    let cases = [
        ("", "", "give --window LOW HIGH"),
        (TRAVEL, " --window -10 60", "its travel is -50 to 50"),
        (TRAVEL, " --window 0 0.1", "give it at least 0.25 turns"),
        (TRAVEL, " --around 0", "too short"),
        (TRAVEL, " --window 5 20", "stands at 0, outside the window"),
        (TRAVEL, " --home", "has no `homing`"),
        (TRAVEL, " --axis y", "the machine has x"),
        (TRAVEL, " --position-gain 30", "whose gain is P38"),
        (TRAVEL, " --margin 0.9", "from 1.1 to 100"),
        (TRAVEL, " --report machine.toml", "another name"),
        (TRAVEL, " --report nowhere/page.html", "nowhere"),
        (
            TRAVEL,
            " --from-recording a.csv --store",
            "cannot be used with",
        ),
        ("control = \"velocity\"", "", "no position loop"),
        (
            "[[axis]]\nname = \"s\"\ndrive = \"x-plus\"\nport = \"sim\"\nmax_velocity = 4000.0\nmax_acceleration = 8000.0",
            " --axis s",
            "is a stepper",
        ),
    ];
    for (keys, flags, words) in cases {
        Folder::new(&USUAL.file(keys))
            .assert_refuses(&format!("tune machine.toml --virtual-time{flags}"), words);
    }
}

pub const OBJECTS: &str = "parameters = { p = 0x200D, c = 0x200E, d = 0x200F, p38_scale = 10 }";

/// Each is refused before the interface, which does not exist, is opened.
#[test]
fn a_real_axis_needs_leave_and_a_known_place() {
    let cases = [
        (
            format!("{TRAVEL}\n{OBJECTS}"),
            "",
            "no terminal to ask on; give --yes",
        ),
        (TRAVEL.to_owned(), " --yes", "run this in a terminal"),
        (
            format!("{TRAVEL}\n{OBJECTS}\nhoming = {{ method = 8 }}"),
            " --yes",
            "give --home",
        ),
    ];
    for (keys, flags, words) in cases {
        Folder::new(&USUAL.file(&keys)).assert_refuses(
            &format!("tune machine.toml --interface nothing9{flags}"),
            words,
        );
    }
}

#[test]
fn ctrl_c_puts_the_originals_back() {
    let folder = Folder::new(&USUAL.file(&format!("{TRAVEL}\np38 = 0.0")));
    let mut child = folder
        .command("tune machine.toml --apply --report page.html")
        .spawn()
        .unwrap();
    let mut errors = BufReader::new(child.stderr.take().unwrap());
    assert!(
        (&mut errors)
            .lines()
            .any(|line| line.unwrap().contains("overshoot"))
    );
    interrupt(&child);
    let mut rest = String::new();
    errors.read_to_string(&mut rest).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(
        rest.contains("Put back in the drive: P38 = 0, P180 = 1000, P181 = 1."),
        "{rest}"
    );
    assert!(folder.read("page.html").contains("interrupted by a signal"));
}
