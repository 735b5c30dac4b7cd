//! `init`, `check`, `param`, completions and the manual page.

use crate::process::*;

#[test]
fn init_writes_files_that_run_and_never_overwrites() {
    let folder = Folder::with("", "");
    folder.run("init new").expect(0, &[]);
    folder
        .run("run new/machine.toml new/program.txt --virtual-time")
        .expect(0, &["homed"]);
    let machine = folder.read("new/machine.toml");
    let schema = machine.lines().next().unwrap().replace("#:schema .", "new");
    assert_eq!(folder.read(&schema), folder.run("schema").stdout);
    folder.write("new/program.txt", "mine");
    folder.run("init new").expect(2, &["exists"]);
    assert_eq!(folder.read("new/program.txt"), "mine");
}

#[test]
fn check_gives_the_budget_and_the_keypad_settings() {
    let folder = Folder::with(MACHINE, PROGRAM);
    let ended = folder.run("check m.toml p.txt --json").expect(
        0,
        &["C93 = 1", "C94 = 1", "P162 = 2", "C48 = 0", "9 commands"],
    );
    // SYNC, two axes of 8 and 6 bytes, one SDO both ways, and 50 us of quiet.
    assert_eq!(
        ended.json()["buses"][0]["shortest_period_us"],
        55 + 2 * (135 + 115) + 2 * 135 + 50
    );
    folder.write("m.toml", MACHINE.replace("2000 ", "800 "));
    folder.run("check m.toml").expect(
        2,
        &["m.toml, line 5", "the shortest period that fits is 875 us"],
    );
}

#[test]
fn check_draws_the_cycle_and_warns_of_events_that_could_trip_a_drive() {
    let machine = |axes: usize, keys: &str| {
        let axis = |node| {
            format!(
                "[[axis]]\nname = 'a{node}'\nnode = {node}\ninterpolation = 'cubic'\n\
                 max_velocity = 1\nmax_acceleration = 1\nmax_jerk = 1\n{keys}\n"
            )
        };
        let axes: String = (1..=axes).map(axis).collect();
        Folder::with(&format!("period_us = 2000\n[[bus]]\n{axes}"), "")
    };
    // A column is 2000 / 64 us. The parts end at 55, 745, 1555, 1825, 1950 and 2000 us.
    let bar = [("S", 2), ("f", 22), ("r", 26), ("s", 8), (".", 4), ("q", 2)];
    let bar = bar.map(|(letter, columns)| letter.repeat(columns)).concat();
    // Six emergencies of 135 us, less the quiet time.
    let warning = "warning: a SYNC that is 760 us late trips a1, a2, a3, a4, a5, a6";
    let ended = machine(6, "").run("check m.toml --json");
    let bus = &ended.expect(0, &[&format!("|{bar}|"), warning]).json()["buses"][0];
    assert_eq!(bus["event_delay_us"], 135);
    assert_eq!(bus["burst_delay_us"], 760);
    assert_eq!(bus["could_trip"].as_array().unwrap().len(), 6);
    for folder in [machine(6, "p183 = 760"), machine(2, "")] {
        let document = folder.run("check m.toml --json").expect(0, &[]).json();
        assert!(
            document["buses"][0]["could_trip"]
                .as_array()
                .unwrap()
                .is_empty()
        );
    }
}

#[test]
fn param_reads_writes_and_stores() {
    let folder = Folder::with(MACHINE, "");
    let all = folder
        .run("param m.toml --axis y --virtual-time --json")
        .expect(0, &[])
        .json();
    assert_eq!(
        (&all["values"]["P183"], &all["values"]["C93"]),
        (&250.into(), &1.into())
    );
    folder
        .run("param m.toml --axis y P38=12.5 p38 --store --virtual-time")
        .expect(0, &["p38 = 12.5", "stored"]);
    folder.run("param m.toml P38").expect(2, &["--axis"]);
    folder
        .run("param m.toml --axis x P38=51")
        .expect(2, &["0 to 50"]);
    folder
        .run("param m.toml --axis x P38=1 --interface nosuchcan7")
        .expect(2, &["never guessed"]);
}

#[test]
fn completions_and_manual_pages_come_from_the_binary() {
    let folder = Folder::with("", "");
    for shell in ["bash", "zsh", "fish"] {
        folder
            .run(&format!("completions {shell}"))
            .expect(0, &["virtual-time"]);
    }
    folder.run("man").expect(0, &[".TH syncaxis 1"]);
    folder.run("man --to pages").expect(0, &[]);
    assert!(folder.read("pages/syncaxis-run.1").contains("virtual"));
}

#[test]
fn each_example_of_init_does_what_it_advises() {
    let folder = Folder::with("", "");
    let refusal = folder.run("init --example none").expect(2, &[]).stderr;
    let names = refusal.split("possible values: ").nth(1).unwrap();
    let names = names.split(']').next().unwrap();
    let machines = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let machines =
        machines.filter(|it| it.as_ref().unwrap().path().extension() == Some("toml".as_ref()));
    assert_eq!(names.split(',').count(), machines.count(), "{names}");
    for name in names.split(',').map(str::trim) {
        let advice = folder
            .run(&format!("init {name} --example {name}"))
            .expect(0, &[])
            .stdout;
        let command = advice.trim_end().rsplit_once("  syncaxis ").unwrap().1;
        let command = match command.split(' ').next() {
            Some("run") => format!("{command} --virtual-time"),
            // `tests/tune` tunes these.
            Some("tune") => "check machine.toml".to_owned(),
            _ => command.to_owned(),
        };
        Ended::of(
            folder
                .command(&command)
                .current_dir(folder.path().join(name)),
        )
        .expect(0, &[]);
    }
    assert!(
        folder
            .read("pick/machine.toml")
            .contains("run machine.toml program.txt")
    );
}

#[test]
fn init_starts_from_a_scan_with_a_program_that_moves_nothing() {
    let folder = Folder::with("", "");
    folder
        .run("init --scan sim")
        .expect(0, &["node 2: an OPEN DRIVE, axis y"]);
    let run = folder.run("run machine.toml program.txt --virtual-time --json");
    let run = run.expect(0, &[]).json();
    assert_eq!(run["answers"][0]["axes"]["y"]["state"], "disabled");
    folder
        .run("init other --scan nosuchcan7")
        .expect(1, &["nosuchcan7"]);
    assert!(!folder.path().join("other").exists());
}

#[test]
fn a_gantry_is_not_moved_for_tuning_but_gets_its_limits_from_a_recording() {
    let machine = include_str!("../../examples/pick.toml");
    let folder = Folder::with(machine, "enable\nmoveby y=20\n");
    folder
        .run("tune m.toml --axis y --virtual-time")
        .expect(2, &["uncouple it"]);
    folder
        .run("run m.toml p.txt --virtual-time --record r.csv")
        .expect(0, &[]);
    folder
        .run("tune m.toml --axis y2 --from-recording r.csv")
        .expect(0, &["p180 = "]);
}
