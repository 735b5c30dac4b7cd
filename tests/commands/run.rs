//! `run` and `demo`.

use std::io::Read;

use crate::process::*;

#[test]
fn a_run_gives_one_json_document_a_log_and_a_recording() {
    let folder = Folder::with(MACHINE, "enable\nhome\nmove x=10 y=-2.5\ndisable\n");
    let run = folder
        .run("run m.toml p.txt --virtual-time --json --log f.log --record r.csv")
        .expect(0, &[])
        .json();
    assert_eq!((&run["ok"], &run["overruns"]), (&true.into(), &0.into()));
    for (axis, target) in [("x", 10.0), ("y", -2.5)] {
        assert!((run["axes"][axis]["position"].as_f64().unwrap() - target).abs() < 0.001);
    }
    assert_eq!(
        run["events"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|event| event["event"] == "enabled")
            .count(),
        3,
        "each axis, and x again after its search"
    );
    let log = Log::parse(&folder.read("f.log"));
    // 10 mm are two turns. Once the power is off, the reference follows the shaft.
    let references = log.with_id(0x201);
    assert!(references.iter().any(|frame| frame.position() == 2 * 65536));
    assert!((references.last().unwrap().position() - 2 * 65536).abs() < 8);
    assert!(run["cycles"].as_u64().unwrap() - (log.with_id(0x80).len() as u64) < 5);
    assert!(
        folder
            .read("r.csv")
            .starts_with("time_s,sync_error_us,x.reference,x.actual,")
    );
}

#[test]
fn a_bad_last_line_means_no_frame_at_all() {
    let folder = Folder::with(MACHINE, "enable\nmoveby x=10\nmove x=900\n");
    let ended = folder
        .run("run m.toml p.txt --log f.log --json")
        .expect(2, &["p.txt, line 3", "travel"]);
    assert_eq!(ended.json()["ok"], false);
    assert!(!folder.path().join("f.log").exists());
}

#[test]
fn bad_arguments_are_refused_and_no_file_is_lost() {
    let folder = Folder::with(MACHINE, PROGRAM);
    folder
        .run("run nothing.toml p.txt")
        .expect(2, &["nothing.toml"]);
    folder
        .run("run m.toml p.txt --log no/folder/f.log")
        .expect(2, &["no/folder/f.log"]);
    folder
        .run("run m.toml p.txt --record ./m.toml")
        .expect(2, &["another name"]);
    folder
        .run("run m.toml p.txt --interface can0 --virtual-time")
        .expect(2, &["virtual time needs the simulator"]);
    folder
        .run("run m.toml p.txt --interface nosuchcan7")
        .expect(1, &["nosuchcan7 does not exist", "ip link"]);
    assert_eq!(folder.read("m.toml"), MACHINE);
}

#[test]
fn a_fault_is_exit_1_with_its_line_and_a_black_box() {
    let folder = Folder::with(
        &format!("{ONE_AXIS}sim = {{ blocked_at = 1.0 }}"),
        "enable\nmove x=5\nmove x=0\n",
    );
    let ended = folder
        .run("run m.toml p.txt --virtual-time --json --black-box box")
        .expect(1, &["line 2", "A12 d50=1"]);
    let run = ended.json();
    assert_eq!(run["ok"], false);
    assert!((run["axes"]["x"]["position"].as_f64().unwrap() - 1.0).abs() < 0.001);
    assert_eq!(
        Log::parse(&folder.read("box/frames.log"))
            .with_id(0x81)
            .len(),
        1
    );
}

#[test]
fn a_program_that_ends_mid_jog_ramps_down() {
    let folder = Folder::with(ONE_AXIS, "enable\njog x=10\nwait 0.3\n");
    folder
        .run("run m.toml p.txt --virtual-time --log f.log")
        .expect(0, &[]);
    Log::parse(&folder.read("f.log")).assert_ramped_down_and_disabled();
}

#[test]
fn a_program_and_its_path_read_the_same_however_they_were_saved() {
    let folder = Folder::with(MACHINE, "");
    std::fs::create_dir(folder.path().join("job")).unwrap();
    let program = "\u{FEFF}ENABLE\r\nHome\r\n\r\nFollow \"my path #1.csv\"  # à droite\r\n";
    folder.write(
        "job/p.txt",
        program
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    folder.write(
        "job/my path #1.csv",
        b"Bahn f\xFCr x\r\n\r\nTime (s);X (mm)\r\n0;0\r\n1,5;2,5\r\n3;12,25\r\n",
    );
    let run = folder
        .run("run m.toml job/p.txt --virtual-time --json")
        .expect(0, &[])
        .json();
    assert!((run["axes"]["x"]["position"].as_f64().unwrap() - 12.25).abs() < 0.001);
}

#[test]
fn an_empty_program_and_a_space_that_is_none_are_named() {
    let folder = Folder::with(ONE_AXIS, "");
    let run = "run m.toml p.txt --virtual-time";
    folder.run(run).expect(0, &["p.txt has no command"]);
    folder.write("m.toml", ONE_AXIS.replace("node = 1", "node =\u{A0}1"));
    folder.run(run).expect(2, &["line 4", "no-break space"]);
}

#[test]
fn a_log_that_nobody_reads_delays_nothing_and_its_losses_are_counted() {
    let folder = Folder::with(MACHINE, "");
    let fifo = folder.path().join("f.log");
    nix::unistd::mkfifo(&fifo, nix::sys::stat::Mode::S_IRWXU).unwrap();
    let mut run = folder.start("run m.toml - --log f.log");
    let mut reader = std::fs::File::open(&fifo).unwrap();
    run.tell(&["enable", "jog x=20", "wait 3", "stop"]);
    let reading = std::thread::spawn(move || reader.read_to_end(&mut Vec::new()).unwrap());
    run.end()
        .expect(0, &["reader was too slow", "frames of the log"]);
    assert!(reading.join().unwrap() > 0);
}

#[test]
fn the_demo_moves_two_axes_and_sums_up() {
    let folder = Folder::with("", "");
    folder
        .run("demo --virtual-time --record r.csv")
        .expect(0, &["100%", "peak following error", "bus load"]);
    let recording = folder.read("r.csv");
    let rows = recording.lines().skip(1).map(|row| {
        row.split(',')
            .map(|cell| cell.parse().unwrap())
            .collect::<Vec<f64>>()
    });
    // The tip of the second petal of a rose of 20 mm.
    let tip = [
        20.0 * 72_f64.to_radians().cos(),
        20.0 * 72_f64.to_radians().sin(),
    ];
    let nearest = rows
        .map(|row| (row[3] - tip[0]).hypot(row[8] - tip[1]))
        .fold(f64::MAX, f64::min);
    assert!(nearest < 0.1, "{nearest}");
}
