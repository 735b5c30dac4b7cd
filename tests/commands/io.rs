//! Inputs and outputs through the command.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::listening::listening;
use crate::process::*;

const STATION: &str = include_str!("../../examples/pick.toml");

#[test]
fn a_run_gives_the_values_after_its_last_line_and_keeps_them_in_its_files() {
    let program = "set gripper=1 pressure=2.5\nawait holding=1 within 1\nblackbox box";
    let folder = Folder::with(STATION, program);
    let run = folder.run("run m.toml p.txt --virtual-time --json --record r.csv --report r.html");
    let run = run.expect(0, &[]).json();
    assert_eq!(
        run["outputs"],
        json!({ "gripper": 1, "blower": 0, "pressure": 2.5 })
    );
    assert_eq!(run["inputs"]["holding"], 1);
    for (file, ends_safe) in [("r.csv", true), ("box/samples.csv", false)] {
        let text = folder.read(file);
        let rows: Vec<Vec<&str>> = text.lines().map(|row| row.split(',').collect()).collect();
        let column = |name| rows[0].iter().position(|it| *it == name).unwrap();
        let rises = |name| {
            rows.iter()
                .position(|row| row[column(name)] == "1")
                .unwrap()
        };
        // The gripper's 50 ms, a cycle until it takes the value, and two for the way back.
        assert!((26..=28).contains(&(rises("inputs.holding") - rises("outputs.gripper"))));
        assert_eq!(
            rows[rows.len() - 1][column("outputs.pressure")],
            if ends_safe { "0" } else { "2.5" }
        );
    }
    assert!(folder.read("r.html").contains("outputs.gripper"));

    folder.write("p.txt", "await holding=1 within 0.1");
    let run = folder.run("run m.toml p.txt --virtual-time --json");
    assert_eq!(
        run.expect(1, &["input holding is 0"]).json()["code"],
        "input_timed_out"
    );
}

#[test]
fn check_says_what_happens_when_the_master_dies() {
    let folder = Folder::with(STATION, "");
    folder
        .run("check m.toml")
        .expect(0, &["safe values 100 ms after"]);
    folder.write(
        "m.toml",
        STATION.replace("node = 10", "life_time_ms = 0\nnode = 10"),
    );
    let checked = folder
        .run("check m.toml --json")
        .expect(0, &["cannot be made safe"]);
    assert_eq!(
        checked.json()["devices"]["io"]["unprotected"],
        json!(["gripper", "blower", "pressure"])
    );
}

#[test]
fn the_pipe_runs_a_loop_as_it_comes_and_repeats_it_at_its_end() {
    let folder = Folder::with(ONE_AXIS, "");
    let mut run = folder.start("run m.toml - --virtual-time");
    let place =
        |answer: &serde_json::Value| answer["axes"]["x"]["position"].as_f64().unwrap().round();
    run.tell(&["enable", "repeat 3", "moveby x=1"]);
    assert_eq!(place(&run.ask("status")), 1.0);
    let later = run.ask("end")["answers"].clone();
    assert_eq!([place(&later[0]), place(&later[1])], [2.0, 3.0]);
    run.tell(&["repeat 3", "moveby x=1"]);
    assert_eq!(run.ask("fly")["ok"], false);
    run.tell(&["reset"]);
    assert_eq!(run.ask("end")["ok"], false);
    assert_eq!(place(&run.ask("status")), 4.0);
    run.tell(&["reset", "repeat 2"]);
    run.end().expect(2, &["has no `end`"]);
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn after_sigkill_a_module_goes_to_its_safe_values() {
    let machine = "[[bus]]\n[[device]]\nname = \"io\"\nnode = 10\n\
                   [[output]]\nname = \"on\"\nindex = 0x6200\nsub = 1\nsafe = 0x5A\n\
                   [[input]]\nname = \"echo\"\nindex = 0x6000\nsub = 1\nsim = { follows = \"on\" }\n";
    let folder = Folder::with(machine, "");
    let mut module = listening(|| folder.start("sim m.toml --interface can1 --json"));
    let mut run = folder.start("run m.toml - --interface can0");
    run.tell(&["set on=3", "await echo=3 within 1"]);
    run.signal(Signal::SIGKILL);
    run.outlive();
    std::thread::sleep(std::time::Duration::from_millis(150));
    let read = folder.run("sdo read 6200:1 --type u8 --node 10 --interface can0 --json");
    assert_eq!(read.expect(0, &[]).json()["value"], 0x5A);
    module.signal(Signal::SIGTERM);
    module.end().expect(0, &["the master has fallen silent"]);
}

const FLYING_CUT: &str = include_str!("../../examples/flying-cut.toml");

#[test]
fn the_pipe_gears_an_axis_and_the_files_show_its_encoder() {
    let folder = Folder::with(FLYING_CUT, "");
    let mut run = folder.start("run m.toml - --virtual-time --record r.csv --report r.html");
    run.tell(&["enable", "gear saw to belt ratio 1/4", "wait 0.5"]);
    let axes = run.ask("status")["axes"].clone();
    assert_eq!(axes["belt"]["state"], "measuring");
    assert_eq!(axes["saw"]["locked"], true);
    assert_eq!(axes["saw"]["velocity"].as_f64().unwrap().round(), 25.0);
    run.end().expect(0, &[]);
    let text = folder.read("r.csv");
    let [titles, last] = [text.lines().next(), text.lines().nth(300)].map(Option::unwrap);
    let mut cells = titles.split(',').zip(last.split(','));
    let (_, speed) = cells.find(|(title, _)| *title == "belt.velocity").unwrap();
    assert_eq!(speed.parse::<f64>().unwrap().round(), 100.0);
    assert!(folder.read("r.html").contains("axis belt"));
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn sim_serves_an_encoder_that_turns() {
    let machine = "[[bus]]\n[[axis]]\nname = \"belt\"\nnode = 5\ndrive = \"cia406\"\n\
                   counts_per_turn = 8192\nsim = { position = 7.0, velocity = -0.001 }\n";
    let folder = Folder::with(&format!("period_us = 20000\n{machine}"), "");
    let mut encoder = listening(|| folder.start("sim m.toml --interface can1 --json"));
    let mut run = folder.start("run m.toml - --interface can0");
    run.tell(&["wait 0.5"]);
    let position = run.ask("status")["axes"]["belt"]["position"]
        .as_f64()
        .unwrap();
    assert!((6.9..6.9996).contains(&position), "{position}");
    run.end().expect(0, &[]);
    encoder.signal(Signal::SIGTERM);
    encoder.end().expect(0, &[]);
}
