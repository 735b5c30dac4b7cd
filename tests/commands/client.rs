//! A client of the pipe that goes away, or does not read.

use std::io::Write;
use std::process::Stdio;

use crate::process::*;

const GONE: &str = "nobody reads the answers";

#[test]
fn a_client_that_goes_during_a_blocking_line_has_the_axes_ramp_down() {
    let folder = Folder::with(ONE_AXIS, "");
    let mut run = folder.start("run m.toml - --log f.log");
    run.tell(&["enable", "jog x=10", "wait 0.3"]);
    run.send("status\nwait 3600\nreset\njog x=-20\nwait 1");
    while !run.line().contains("moving") {}
    run.desert().expect(1, &[GONE]);
    Log::parse(&folder.read("f.log")).assert_ramped_down_and_disabled();
}

#[test]
fn a_client_that_goes_during_a_path_has_it_cut_short() {
    let folder = Folder::with(ONE_AXIS, "");
    folder.write("slow.csv", "time,x\n0,0\n300,50\n600,100\n");
    let mut run = folder.start("run m.toml -");
    run.tell(&["enable"]);
    run.send("follow slow.csv");
    // The summary comes on standard error.
    run.desert().expect(1, &[GONE, "axis x: at 0."]);
}

#[test]
fn a_client_that_has_left_nothing_undone_may_close_its_pipes_in_any_order() {
    let folder = Folder::with(ONE_AXIS, "");
    let mut run = folder.start("run m.toml - --virtual-time");
    run.tell(&["enable", "move x=1", "disable"]);
    drop(run.take_input());
    run.desert().expect(0, &["axis x: at "]);
}

#[test]
fn answers_that_cannot_be_written_end_the_run() {
    let folder = Folder::with(ONE_AXIS, "enable\njog x=1\nwait 3600\n");
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .unwrap();
    let input = std::fs::File::open(folder.path().join("p.txt")).unwrap();
    let mut command = folder.command("run m.toml -");
    Ended::of(command.stdin(input).stdout(full).stderr(Stdio::piped())).expect(1, &[GONE]);
}

#[test]
fn memory_stays_flat_however_many_answers_there_are() {
    const BATCH: usize = 10_000;
    let folder = Folder::with(ONE_AXIS, "");
    let mut run = folder.start("run m.toml - --virtual-time");
    let [first, _, last] = [(); 3].map(|()| {
        run.send(&"status\n".repeat(BATCH));
        let lines = std::iter::repeat_with(|| run.line());
        lines.filter(|line| line.contains("axes")).nth(BATCH - 1);
        run.peak_megabytes()
    });
    // All of a batch may wait at once, which is 3 MB. Kept, it would be 20 MB.
    assert!(last <= first + 6, "{first} MB, then {last} MB");
    run.end().expect(0, &[]);
}

#[test]
fn a_client_that_never_reads_is_given_up_while_an_axis_moves() {
    let folder = Folder::with(ONE_AXIS, "");
    let mut run = folder.start("run m.toml - --virtual-time --log f.log");
    run.tell(&["enable", "jog x=10", "wait 0.3"]);
    let mut input = run.take_input();
    std::thread::spawn(move || while input.write_all(&b"status\n".repeat(500)).is_ok() {});
    while !folder.path().join("f.log").exists() {
        assert!(run.peak_megabytes() < 100);
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    run.desert().expect(1, &[GONE]);
    Log::parse(&folder.read("f.log")).assert_ramped_down_and_disabled();
}

#[test]
fn a_program_takes_little_more_memory_than_its_text() {
    let peak = |lines: usize| {
        let program = format!("status\nwait 600\n{}", "stop\n".repeat(lines));
        let folder = Folder::with(ONE_AXIS, &program);
        let mut run = folder.start("run m.toml p.txt");
        run.line();
        run.peak_megabytes()
    };
    // 1 MB of text, which as steps would take 40.
    assert!(peak(200_000) <= peak(1) + 6);
}
