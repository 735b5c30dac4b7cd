//! No output replaces a file that the run reads.

use std::fs;

use syncaxis::{ErrorKind, Machine, Options};

use crate::process::*;

const PATH: &str = "time,x\n0,0\n1,1\n2,2\n";
const REFUSAL: &str = "this run reads it";

/// A machine with an EDS, a program with a path, and two more names for each.
fn job() -> Folder {
    let machine = format!("{ONE_AXIS}drive = \"cia402\"\neds = \"d.eds\"\n");
    let folder = Folder::with(&machine, "enable\nfollow samples.csv\n");
    folder.write("d.eds", include_str!("saved/1/drive.eds"));
    folder.write("samples.csv", PATH);
    for name in ["m.toml", "p.txt", "d.eds", "samples.csv"] {
        let place = |prefix: &str| folder.path().join(format!("{prefix}{name}"));
        std::os::unix::fs::symlink(name, place("soft-")).unwrap();
        fs::hard_link(place(""), place("hard-")).unwrap();
    }
    folder
}

#[test]
fn an_output_over_any_input_under_any_name_is_refused_before_anything_moves() {
    let folder = job();
    for name in ["m.toml", "p.txt", "d.eds", "samples.csv"] {
        let before = folder.read(name);
        for (flag, prefix) in [("log", "./"), ("record", "soft-"), ("report", "hard-")] {
            let ended = folder
                .run(&format!(
                    "run m.toml p.txt --virtual-time --{flag} {prefix}{name}"
                ))
                .expect(2, &[name, REFUSAL]);
            assert!(!ended.stderr.contains("enabled"));
            assert_eq!(folder.read(&format!("{prefix}{name}")), before);
        }
    }
    for arguments in [
        "run m.toml p.txt --virtual-time --black-box .",
        "sdo read 0x1000 --node 1 --interface sim --eds d.eds --file hard-d.eds",
    ] {
        folder.run(arguments).expect(2, &[REFUSAL]);
    }
    folder.write("m.toml", ONE_AXIS);
    folder
        .run("tune m.toml --around 5 --virtual-time --report soft-m.toml")
        .expect(2, &[REFUSAL]);
}

#[test]
fn a_path_that_the_pipe_names_after_the_output_was_opened_is_kept() {
    let folder = job();
    for output in [
        "--record samples.csv",
        "--log soft-samples.csv",
        "--report hard-samples.csv",
    ] {
        let mut run = folder.start(&format!("run m.toml - --virtual-time {output}"));
        run.tell(&["enable"]);
        assert_eq!(run.ask("follow samples.csv")["code"], "bad_input");
        run.tell(&["reset"]);
        run.end().expect(2, &[REFUSAL]);
        assert_eq!(
            [folder.read("samples.csv"), folder.read("hard-samples.csv")],
            [PATH; 2]
        );
    }
    let mut run = folder.start("run m.toml - --virtual-time");
    run.tell(&["enable", "follow soft-samples.csv"]);
    assert_eq!(run.ask("blackbox .")["kind"], "input");
    run.end().expect(2, &[REFUSAL]);
    assert_eq!(folder.read("samples.csv"), PATH);
}

#[test]
fn a_file_on_standard_input_is_an_input() {
    let folder = job();
    let program = fs::File::open(folder.path().join("p.txt")).unwrap();
    let mut command = folder.command("run m.toml - --virtual-time --log p.txt");
    Ended::of(command.stdin(program)).expect(2, &[REFUSAL]);
}

#[test]
fn the_library_keeps_its_inputs_until_the_machine_is_closed() {
    let folder = job();
    let place = |name: &str| folder.path().join(name);
    let open = |record: Option<&str>| {
        let mut options = Options::default();
        (options.virtual_time, options.record) = (true, record.map(place));
        Machine::open(place("m.toml"), &options)
    };
    for input in ["m.toml", "hard-d.eds"] {
        assert_eq!(open(Some(input)).err().unwrap().kind(), ErrorKind::Input);
    }
    let mut machine = open(None).unwrap();
    machine.enable(&[]).unwrap();
    machine.follow(place("samples.csv")).unwrap();
    assert!(machine.save_black_box(folder.path()).is_err());
    machine.close().unwrap();
    assert_eq!(folder.read("samples.csv"), PATH);

    // To the next run it is a file like any other.
    open(Some("samples.csv")).unwrap().close().unwrap();
    assert!(folder.read("samples.csv").starts_with("time_s,"));
}
