//! G-code through the command.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::rig::{machine_file, mill};

struct Done {
    status: i32,
    out: String,
    notes: String,
}

impl Done {
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).expect(&self.notes)
    }
}

/// With `m.toml`, `part.NC`, and a program `job.txt` that runs it.
fn folder(machine: &str, code: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("m.toml", machine),
        ("part.NC", code),
        ("job.txt", "enable\nmove y=2\ngcode part.NC"),
    ];
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn syncaxis(folder: &TempDir, arguments: &str, input: &str) -> Done {
    let mut command = Command::new(env!("CARGO_BIN_EXE_syncaxis"));
    command.current_dir(folder).args(arguments.split(' '));
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let done = child.wait_with_output().unwrap();
    let [out, notes] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Done {
        status: done.status.code().unwrap(),
        out,
        notes,
    }
}

fn end_of_x(done: &Done) -> f64 {
    (done.json()["axes"]["x"]["position"].as_f64().unwrap() * 100.0).round() / 100.0
}

#[test]
fn check_gives_time_length_and_bounds_in_the_machines_units() {
    let inches =
        machine_file(&[[8.0, 80.0, 1600.0]; 2], "", "").replace("unit = \"mm\"", "unit = \"inch\"");
    let folder = folder(&inches, "G21 G0 X-25.4\nG1 F1524 X50.8");
    let figures = syncaxis(&folder, "check m.toml part.NC --json", "").json()["gcode"].take();
    assert_eq!(figures["feed_length"], 3.0);
    assert_eq!(
        figures["bounds"],
        json!({ "x": [-1.0, 2.0], "y": [0.0, 0.0] })
    );
    // 3 s at the feed, and a rapid move of a quarter of a second.
    assert!(
        (3.2..3.35).contains(&figures["seconds"].as_f64().unwrap()),
        "{figures}"
    );
    let figures = syncaxis(&folder, "check m.toml job.txt --json", "").json()["gcode"].take();
    assert!((figures["bounds"]["y"][0].as_f64().unwrap() - 2.0).abs() < 1e-3);
    assert_eq!(
        end_of_x(&syncaxis(
            &folder,
            "run m.toml job.txt --virtual-time --json",
            ""
        )),
        2.0
    );
}

#[test]
fn a_pause_waits_for_enter_or_resume() {
    let folder = folder(&machine_file(&mill(4e4), "", ""), "M3\nG0 X1\nM0\nX2\nM3");
    let run = "run m.toml part.NC --virtual-time --json";
    let entered = syncaxis(&folder, run, "\n");
    assert_eq!((entered.status, end_of_x(&entered)), (0, 2.0));
    assert_eq!(
        entered.notes.matches("M3 has no output").count(),
        1,
        "{}",
        entered.notes
    );
    assert_eq!(
        end_of_x(&syncaxis(&folder, &format!("{run} --no-pauses"), "")),
        2.0
    );
    let unattended = syncaxis(&folder, run, "");
    assert_eq!(end_of_x(&unattended), 1.0);
    assert!(
        unattended.status != 0 && unattended.notes.contains("--no-pauses"),
        "{}",
        unattended.notes
    );

    let piped = syncaxis(
        &folder,
        "run m.toml - --virtual-time",
        "enable\ngcode part.NC\nstatus x\nresume\n",
    );
    let lines = Vec::from_iter(
        piped
            .out
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap()),
    );
    assert!(
        piped.status == 0 && lines.iter().any(|line| line["event"] == "paused"),
        "{}",
        piped.out
    );
    let status = lines.iter().find(|line| line["line"] == 3).unwrap();
    assert!((status["axes"]["x"]["position"].as_f64().unwrap() - 2.0).abs() < 0.01);
}

#[test]
fn a_run_on_the_clock_shows_its_line() {
    let folder = folder(&machine_file(&mill(4e4)[..1], "", ""), "G1 X10 F600\nM2");
    let done = syncaxis(&folder, "run m.toml part.NC", "");
    assert!(done.notes.contains("line 1 of 2, 50%"), "{}", done.notes);
}

#[test]
fn the_report_has_both_paths_and_the_error_between_them() {
    let peak = |code: &str| {
        let folder = folder(&machine_file(&mill(4e4), "", ""), code);
        assert_eq!(
            syncaxis(
                &folder,
                "run m.toml part.NC --virtual-time --report r.html",
                ""
            )
            .status,
            0
        );
        let page = std::fs::read_to_string(folder.path().join("r.html")).unwrap();
        assert!(
            ["programmed", "measured", "Contour error"]
                .iter()
                .all(|word| page.contains(word))
        );
        let figure = page.split_once("peak contour error</dt>\n<dd>").unwrap().1;
        figure.split_once(' ').unwrap().0.parse::<f64>().unwrap()
    };
    // Alike axes lag along a diagonal, which is no error. A blended corner is.
    assert!(peak("G1 F6000 X20 Y20") < 0.001);
    // The blend misses the corner by nearly 1 mm, and so each side by that over the root of 2.
    assert!((0.6..0.72).contains(&peak("G64 P1 G1 F600 X20\nY20")));
}

#[test]
fn the_demo_runs_a_contour() {
    let done = syncaxis(
        &tempfile::tempdir().unwrap(),
        "demo --contour --virtual-time --json",
        "",
    );
    assert_eq!((done.status, end_of_x(&done)), (0, 0.0));
}
