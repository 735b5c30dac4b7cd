//! `run MACHINE -`

use std::process::Command;

use crate::process::*;

#[test]
fn each_line_is_answered_after_its_events() {
    let folder = Folder::with(
        &format!("{ONE_AXIS}capture = true\nsim = {{ capture_at = 1.5 }}"),
        "",
    );
    let mut run = folder.start("run m.toml - --virtual-time");
    assert_eq!(run.ask("enable").to_string(), r#"{"line":1,"ok":true}"#);
    assert_eq!(run.events.last().unwrap()["event"], "enabled");
    assert_eq!(
        run.ask("# a comment has no answer\nprobe x=5").to_string(),
        r#"{"line":3,"ok":true,"position":1.5}"#
    );
    assert_eq!(run.events.last().unwrap()["position"], 1.5);
    assert_eq!(run.ask("status")["axes"]["x"]["state"], "enabled");
    let ended = run.end().expect(0, &[]);
    assert!(
        ended
            .stdout
            .lines()
            .all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok())
    );
}

#[test]
fn a_failed_line_stops_the_axes_and_the_lines_behind_it_until_a_reset() {
    let folder = Folder::with(ONE_AXIS, "");
    let mut run = folder.start("run m.toml - --virtual-time");
    run.tell(&["enable", "jog x=10", "wait 0.3"]);
    assert_eq!(run.ask("move x=1,500")["kind"], "input");
    let stopped = run.ask("status")["axes"]["x"].clone();
    assert_eq!(
        (&stopped["state"], &stopped["velocity"]),
        (&"enabled".into(), &0.0.into())
    );
    assert_eq!(run.ask("move x=0")["kind"], "stopped");
    run.tell(&["reset", "move x=0"]);
    run.end().expect(0, &[]);

    let mut run = folder.start("run m.toml - --virtual-time --json");
    run.send("enable\nfly x=1\nmove x=3");
    let run = run.end().expect(2, &["standard input, line 2"]).json();
    assert_eq!(run["axes"]["x"]["position"], 0.0);
}

#[test]
fn the_end_of_the_input_ends_a_jog() {
    let folder = Folder::with(ONE_AXIS, "");
    let mut run = folder.start("run m.toml - --virtual-time --log f.log");
    run.tell(&["enable", "jog x=10", "wait 0.3"]);
    run.end().expect(0, &[]);
    Log::parse(&folder.read("f.log")).assert_ramped_down_and_disabled();
}

#[test]
fn the_python_example_drives_the_machine() {
    let mut python = Command::new("python3");
    python.arg("examples/pipe.py").arg(binary()).args([
        "run",
        "examples/machine.toml",
        "-",
        "--virtual-time",
    ]);
    Ended::of(python.current_dir(env!("CARGO_MANIFEST_DIR")))
        .expect(0, &["x is at 30.00 mm", "refused: axis x cannot go to 900"]);
}

#[test]
fn an_error_in_json_has_its_code_and_its_place() {
    let folder = Folder::with(ONE_AXIS, "fly");
    let document = |arguments| folder.run(arguments).json();
    let refused = document("sdo read 0x5FFF --node 1 --interface sim --json");
    let keys = ["code", "node", "index", "sub"].map(|key| refused[key].to_string());
    assert_eq!(keys, ["\"sdo_aborted\"", "1", "24575", "0"]);
    assert_eq!(
        document("sdo read 0x1000 --node 9 --interface sim --json")["code"],
        "no_answer"
    );
    assert_eq!(document("run m.toml p.txt --json")["code"], "bad_input");

    let mut run = folder.start("run m.toml - --virtual-time --json");
    run.send("fly\nenable");
    let run = run.end().json();
    assert_eq!(
        [&run["code"], &run["answers"][1]["code"]],
        ["bad_input", "stopped"]
    );
}
