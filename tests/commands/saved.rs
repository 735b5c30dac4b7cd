//! Files as users of each format version have stored them. They are never edited: each has to
//! keep its meaning in every later release.

use std::process::Command;

use crate::process::*;

fn in_version_1(arguments: &str) -> Ended {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/commands/saved/1");
    Ended::of(
        Command::new(binary())
            .args(arguments.split(' '))
            .current_dir(folder),
    )
}

#[test]
fn a_machine_a_program_and_a_path_of_version_1_run() {
    let run = in_version_1("run machine.toml program.txt --virtual-time --json")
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
