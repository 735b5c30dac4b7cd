//! Files as users of each format version have stored them. They are never edited: each has to
//! keep its meaning in every later release.

use std::process::Command;

use crate::process::*;

fn in_version(version: u32, arguments: &str) -> Ended {
    let root = env!("CARGO_MANIFEST_DIR");
    let folder = format!("{root}/tests/commands/saved/{version}");
    Ended::of(
        Command::new(binary())
            .args(arguments.split(' '))
            .current_dir(folder),
    )
}

#[test]
fn a_machine_a_program_and_a_path_of_version_1_run() {
    let run = in_version(1, "run machine.toml program.txt --virtual-time --json")
        .expect(0, &[])
        .json();
    for (axis, position) in [("x", 12.5), ("y", 4.0), ("z", 0.0)] {
        assert!(
            (run["axes"][axis]["position"].as_f64().unwrap() - position).abs() < 0.001,
            "{axis}"
        );
    }
    assert_eq!(run["answers"][0]["position"], 15.0);
}

#[test]
fn standard_drives_and_steppers_of_version_1_run() {
    let run = in_version(1, "run mixed.toml mixed.txt --json")
        .expect(0, &[])
        .json();
    let ends = [
        ("a", 1.0),
        ("b", -2.0),
        ("feeder", 5.0),
        ("guide", 300.0),
        ("gate", 150.0),
        ("table", 400.0),
    ];
    for (axis, position) in ends {
        let found = run["axes"][axis]["position"].as_f64().unwrap();
        assert!((found - position).abs() < 0.01, "{axis}: {found}");
    }
}

#[test]
fn a_recording_of_version_1_gives_its_limit() {
    let tuned = in_version(
        1,
        "tune machine.toml --axis x --from-recording recording.csv --json",
    );
    // Its largest error is 0.003586 mm, at 5 mm to 65,536 counts.
    assert_eq!(
        tuned.expect(0, &[]).json()["peak_following_error_counts"],
        47
    );
}

#[test]
fn a_jitter_run_of_version_1_is_drawn() {
    let folder = Folder::with("", "");
    folder.write("guest.json", include_str!("saved/1/jitter.json"));
    folder
        .run("jitter --compare guest.json --report page.html")
        .expect(0, &[]);
    let page = folder.read("page.html");
    assert!(page.contains("6.1.0-59-rt-amd64") && page.contains("PASS") && page.contains("<svg"));
}

#[test]
fn what_init_wrote_in_version_2_runs() {
    let run = in_version(2, "run machine.toml program.txt --virtual-time --json")
        .expect(0, &[])
        .json();
    assert_eq!(run["axes"]["x"]["homed"], true);
    assert!(run["axes"]["y"]["position"].as_f64().unwrap().abs() < 0.001);
}
