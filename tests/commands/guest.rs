//! The master on can0 against `syncaxis sim` on can1, watched by candump. `tools/check-guest` runs
//! these in the PREEMPT_RT guest.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::Value;
use syncaxis::internal::rt::{Host, Interrupts};

use crate::listening::listening;
use crate::process::*;

struct Bench {
    folder: Folder,
    drives: Running,
    candump: Running,
}

impl Bench {
    fn new(machine: &str, interface: &str) -> Self {
        let folder = Folder::with(machine, PROGRAM);
        let mut candump = Command::new("sh");
        candump
            .args(["-c", "exec candump -D -L any > wire.log"])
            .current_dir(folder.path());
        let candump = listening(|| Running::new(&mut candump));
        let drives =
            listening(|| folder.start(&format!("sim m.toml --interface {interface} --json")));
        // The drives boot.
        sleep(Duration::from_millis(300));
        Self {
            folder,
            drives,
            candump,
        }
    }

    fn jogging(&self, interface: &str) -> Running {
        let mut run = self
            .folder
            .start(&format!("run m.toml - --interface {interface}"));
        run.tell(&["enable", "jog x=10", "wait 0.4"]);
        run
    }

    /// The frames on one interface, and the alarms of the drives.
    fn end(mut self, interface: &str) -> (Log, Vec<Value>) {
        sleep(Duration::from_millis(400));
        self.drives.signal(Signal::SIGTERM);
        self.candump.signal(Signal::SIGTERM);
        self.candump.end();
        let alarms = self.drives.end().expect(0, &[]).json()["alarms"]
            .as_array()
            .unwrap()
            .clone();
        let wire = self.folder.read("wire.log");
        let lines: Vec<&str> = wire
            .lines()
            .filter(|line| line.contains(&format!(" {interface} ")))
            .collect();
        let aligned: Vec<String> = lines
            .iter()
            .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
            .collect();
        (Log::parse(&aligned.join("\n")), alarms)
    }
}

fn ip(arguments: &str) {
    Ended::of(Command::new("ip").args(arguments.split(' '))).expect(0, &[]);
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn a_program_runs_at_2_ms_with_no_alarm() {
    let bench = Bench::new(MACHINE, "can1");
    let ended = bench
        .folder
        .run("run m.toml p.txt --interface can0 --json")
        .expect(0, &["homed", "check on the keypad: C90=1"]);
    assert_eq!(ended.json()["overruns"], 0);
    let (wire, alarms) = bench.end("can1");
    assert!(alarms.is_empty(), "{alarms:?}");
    // 50 mm are ten turns.
    let farthest = wire
        .with_id(0x181)
        .iter()
        .map(|frame| frame.position())
        .max()
        .unwrap();
    assert!((farthest - 10 * 65536).abs() < 200, "{farthest}");
    let syncs = wire.with_id(0x80);
    let worst = syncs
        .windows(2)
        .map(|pair| (pair[1].time - pair[0].time - 0.002).abs())
        .fold(0.0, f64::max);
    println!(
        "{} SYNCs, the worst period off by {:.0} us",
        syncs.len(),
        worst * 1e6
    );
    assert!(syncs.len() > 1500 && worst < 250e-6);
    // No parameter object was named, so none of the simulator's was touched.
    assert!(
        wire.with_id(0x601)
            .iter()
            .all(|frame| !matches!(frame.data[1..3], [0x0D..=0x0F, 0x20]))
    );
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn sigint_and_sigterm_ramp_down_and_disable() {
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        let bench = Bench::new(ONE_AXIS, "can1");
        let mut run = bench.jogging("can0");
        run.signal(signal);
        run.outlive().expect(1, &["interrupted by a signal"]);
        let (wire, alarms) = bench.end("can1");
        wire.assert_ramped_down_and_disabled();
        assert!(alarms.is_empty(), "{alarms:?}");
    }
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn after_sigkill_the_drive_stops_itself_within_its_life_time() {
    // With velocity alone, nothing but guarding would ever stop the shaft.
    let bench = Bench::new(
        &format!("{ONE_AXIS}control = \"velocity\"\ninterpolation = \"cubic\""),
        "can1",
    );
    let mut run = bench.jogging("can0");
    run.signal(Signal::SIGKILL);
    run.outlive();
    sleep(Duration::from_millis(1000));
    let mut next = bench.folder.start("run m.toml - --interface can0");
    assert_eq!(next.ask("enable")["kind"], "machine");
    next.tell(&["reset", "enable"]);
    next.end().expect(0, &[]);
    let (wire, alarms) = bench.end("can1");
    assert!(
        alarms.len() == 1 && alarms[0]["cause"].as_str().unwrap().contains("guarding"),
        "{alarms:?}"
    );
    let alarm = wire.with_id(0x81)[0];
    let (before, after): (Vec<_>, Vec<_>) = wire
        .with_id(0x181)
        .into_iter()
        .partition(|frame| frame.time < alarm.time);
    let last = before.last().unwrap();
    let run_on = f64::from(after[0].position() - last.position()) / 65536.0;
    println!(
        "A12 came {:.0} ms after the last cycle; the shaft ran on for {run_on:.2} turns",
        (alarm.time - last.time) * 1e3
    );
    assert_eq!(alarm.data[5], 0x12);
    // The life time of 100 ms, and the 1 ms in which the simulator looks at it.
    assert!(alarm.time - last.time <= 0.102);
    // That long at 10 turns a second, then the drive's ramp of 0.1 turns.
    assert!(run_on < 1.15);
}

fn assert_outage_is_reported_and_outlived(
    bench: Bench,
    [master, drives]: [&str; 2],
    lose: &str,
    mend: &str,
) {
    let mut run = bench.jogging(master);
    ip(lose);
    let error = run.ask("wait 1")["error"].to_string();
    sleep(Duration::from_millis(500));
    ip(mend);
    assert!(
        error.contains("bus lost") && error.contains(master),
        "{error}"
    );
    run.tell(&["wait 1.5"]);
    assert_eq!(run.ask("jog x=1")["kind"], "machine");
    run.tell(&["reset", "wait 0.3"]);
    let rested = run.ask("status")["axes"]["x"].clone();
    assert_eq!(rested["state"], "disabled");
    run.tell(&["enable", "wait 0.1", "moveby x=1"]);
    run.end().expect(0, &[]);
    let (wire, _) = bench.end(drives);
    // From the second bring-up to the move, the shaft stands still.
    let restart = wire
        .with_id(0x000)
        .into_iter()
        .rfind(|frame| frame.data == [1, 1])
        .unwrap()
        .time;
    let moves = wire
        .with_id(0x201)
        .into_iter()
        .find(|frame| frame.time > restart && frame.data[4] == 0x0F)
        .unwrap()
        .time
        + 0.1;
    let rest = rested["position"].as_f64().unwrap() * 65536.0;
    let since: Vec<_> = wire
        .with_id(0x181)
        .into_iter()
        .filter(|frame| frame.time > restart)
        .collect();
    let idle: Vec<_> = since.iter().filter(|frame| frame.time < moves).collect();
    assert!(
        idle.len() > 200
            && idle
                .iter()
                .all(|frame| (f64::from(frame.position()) - rest).abs() < 66.0)
    );
    assert!((f64::from(since.last().unwrap().position()) - rest - 65536.0).abs() < 66.0);
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn an_interface_taken_down_and_up_is_reported_and_the_axis_stays_still() {
    let bench = Bench::new(ONE_AXIS, "can1");
    assert_outage_is_reported_and_outlived(
        bench,
        ["can0", "can1"],
        "link set can0 down",
        "link set can0 up",
    );
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn an_interface_that_vanishes_and_returns_needs_no_restart() {
    ip("link add vcan7 up type vcan");
    let bench = Bench::new(ONE_AXIS, "vcan7");
    assert_outage_is_reported_and_outlived(
        bench,
        ["vcan7"; 2],
        "link delete vcan7",
        "link add vcan7 up type vcan",
    );
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn what_is_wrong_with_the_bus_is_told_before_anything_moves() {
    let axis = |node| {
        ONE_AXIS
            .replace("[[bus]]", "")
            .replace("\"x\"", &format!("\"a{node}\""))
            .replace("node = 1", &format!("node = {node}"))
    };
    let folder = Folder::with(
        &format!(
            "period_us = 4000\n[[bus]]\n{}",
            (1..=8).map(axis).collect::<String>()
        ),
        "enable",
    );
    folder
        .run("run m.toml p.txt --interface can0")
        .expect(1, &["sudo ip link set can0 txqueuelen 11"]);
    folder.write(
        "m.toml",
        ONE_AXIS.replace("[[bus]]", "[[bus]]\nbitrate = 500000"),
    );
    folder
        .run("run m.toml p.txt --interface can0")
        .expect(1, &["runs at 1000000 bit/s", "bitrate 500000"]);
    folder.write("m.toml", ONE_AXIS);
    folder
        .run("run m.toml p.txt --interface vcan0")
        .expect(1, &["axis x (node 1)", "does not answer on vcan0"]);
    ip("link set can0 down");
    let ended = folder.run("run m.toml p.txt --interface can0");
    ip("link set can0 up");
    ended.expect(1, &["can0 is down", "sudo ip link set can0 up"]);

    let bench = Bench::new(ONE_AXIS, "can1");
    let mut first = bench.jogging("can0");
    folder
        .run("run m.toml p.txt --interface can0")
        .expect(1, &["another master"]);
    first.tell(&["stop"]);
    first.end().expect(0, &[]);
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn without_privileges_a_real_bus_is_refused_unless_told() {
    let bench = Bench::new(&format!("{ONE_AXIS}p183 = 19000"), "can1");
    let folder = bench.folder.path();
    bench.folder.write("p.txt", "enable");
    std::fs::set_permissions(folder, std::fs::Permissions::from_mode(0o755)).unwrap();
    std::fs::copy(binary(), folder.join("syncaxis")).unwrap();
    let as_nobody = |arguments: &str| {
        Ended::of(
            Command::new(folder.join("syncaxis"))
                .args(arguments.split(' '))
                .current_dir(folder)
                .uid(65534)
                .gid(65534),
        )
    };
    as_nobody("run m.toml p.txt").expect(0, &["no real-time priority"]);
    as_nobody("run m.toml p.txt --interface can0").expect(
        1,
        &["no real-time priority", "rtprio", "--without-realtime"],
    );
    as_nobody("run m.toml p.txt --interface can0 --without-realtime").expect(0, &["enabled"]);
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn named_parameter_objects_are_verified_and_written() {
    let named = format!(
        "{ONE_AXIS}parameters = {{ p = 0x200D, c = 0x200E, d = 0x200F, p38_scale = 10 }}\n"
    );
    let bench = Bench::new(&named, "can1");
    bench.folder.write("m.toml", named + "p38 = 18.5");
    bench.folder.write("p.txt", "enable");
    bench
        .folder
        .run("run m.toml p.txt --interface can0")
        .expect(1, &["P38 is 30, and has to be 18.5"]);
    bench
        .folder
        .run("param m.toml P38=18.5 --store --interface can0")
        .expect(0, &["stored"]);
    bench
        .folder
        .run("run m.toml p.txt --interface can0")
        .expect(0, &[]);
    assert!(bench.end("can1").1.is_empty());
}

/// A standard drive, which has heartbeats and no alarm for a late SYNC.
fn standard_bench() -> Bench {
    let eds = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/cia402.eds");
    Bench::new(
        &format!("period_us = 10000\n{ONE_AXIS}drive = 'cia402'\neds = '{eds}'"),
        "can1",
    )
}

fn shell(script: &str) {
    Ended::of(Command::new("sh").args(["-ec", script])).expect(0, &[]);
}

fn heard(run: &Running, kind: &str, words: &str) -> usize {
    let is_it =
        |event: &&Value| event["event"] == kind && event["message"].to_string().contains(words);
    run.events.iter().filter(is_it).count()
}

/// The positions that the drive has sent never go back, and end at rest short of `turns`.
fn assert_no_motion_beyond(wire: &Log, turns: f64) {
    let counts: Vec<i32> = wire
        .with_id(0x181)
        .iter()
        .map(|frame| i32::from_le_bytes(frame.data[2..6].try_into().unwrap()))
        .collect();
    let (last, most) = (counts[counts.len() - 1], *counts.iter().max().unwrap());
    assert!(
        f64::from(most) / 10_000.0 < turns && most - last < 100,
        "{most}, then {last}"
    );
    assert!(
        counts[counts.len() - 5..]
            .iter()
            .all(|count| (count - last).abs() <= 2)
    );
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn a_slow_queue_is_a_fault_and_stays_short() {
    let bench = standard_bench();
    shell("tc qdisc add dev can0 root netem rate 1000kbit");
    let mut run = bench.folder.start("run m.toml - --interface can0");
    run.tell(&["enable", "jog x=0.5", "wait 0.3"]);
    let before = run.ask("status")["axes"]["x"]["position"].as_f64().unwrap();
    shell("tc qdisc change dev can0 root netem rate 26kbit");
    let answer = run.ask("wait 1");
    run.ask("wait 0.5");
    let queue = Ended::of(Command::new("tc").args("-s -j qdisc show dev can0".split(' '))).json();
    shell("tc qdisc change dev can0 root netem rate 1000kbit");
    run.ask("wait 0.3");
    run.end();
    shell("tc qdisc del dev can0 root");
    println!("{}; {} frames waited", answer["error"], queue[0]["qlen"]);
    assert_eq!(answer["code"], "bus_lost");
    assert!(queue[0]["qlen"].as_u64().unwrap() < 20);
    assert_no_motion_beyond(&bench.end("can1").0, before + 0.3);
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn a_move_outlives_steps_of_the_wall_clock_and_a_chattering_neighbour() {
    let bench = standard_bench();
    // Node 9 is played by a second simulator, and is silent unless asked.
    bench
        .folder
        .write("other.toml", ONE_AXIS.replace("node = 1", "node = 9"));
    let mut other = listening(|| bench.folder.start("sim other.toml --interface can1"));
    sleep(Duration::from_millis(100));
    let mut run = bench.folder.start("run m.toml - --interface can0");
    run.tell(&["enable", "feed 2", "start move x=1"]);
    for step in ["-1 hour", "+2 hours", "-1 hour", "-1 second", "+1 second"] {
        shell(&format!("date -s '{step}'"));
        run.tell(&["wait 0.05"]);
    }
    shell(
        "cansend can1 089#2031050000000000; cansend can1 709#00; cangen can1 -g 3 -I 18A -L 8 -n 100",
    );
    run.tell(&["feed 100", "wait", "disable"]);
    let told = [
        ("warning", "does not name: 9"),
        ("emergency", "3120h"),
        ("warning", "has booted"),
        (
            "warning",
            "node 10, which is not in the machine file, sends",
        ),
        ("fault", ""),
    ];
    assert_eq!(
        told.map(|(kind, words)| heard(&run, kind, words)),
        [1, 1, 1, 1, 0],
        "{:#?}",
        run.events
    );
    let summary = run.end().expect(0, &[]).stderr;
    let (_, rest) = summary.split_once("axis x: at ").unwrap();
    let position: f64 = rest.split(' ').next().unwrap().parse().unwrap();
    assert!((position - 1.0).abs() < 0.001, "{summary}");
    other.signal(Signal::SIGTERM);
    other.end();
    let (wire, alarms) = bench.end("can1");
    assert!(alarms.is_empty(), "{alarms:?}");
    assert_no_motion_beyond(&wire, 1.01);
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn a_foreign_heartbeat_under_the_masters_id_is_refused() {
    let bench = standard_bench();
    let heartbeat = "can1 -g 50 -I 77F -L 1 -D 05".split(' ');
    let _foreign = Running::new(Command::new("cangen").args(heartbeat));
    bench.folder.write("p.txt", "enable\njog x=0.5\nwait 1");
    let ended = bench
        .folder
        .run("run m.toml p.txt --interface can0")
        .expect(1, &["`master_node`"]);
    assert!(!ended.stderr.contains("enabled"));
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn a_link_that_comes_back_is_checked_again() {
    let bench = Bench::new(ONE_AXIS, "can1");
    let mut run = bench.folder.start("run m.toml - --interface can0");
    run.tell(&["wait 0.1"]);
    ip("link set can0 down");
    run.ask("wait 0.3");
    ip("link set can0 up type can bitrate 500000");
    sleep(Duration::from_millis(500));
    run.ask("status");
    let again = [
        "back, and can0 runs at 500000 bit/s",
        "back, and can0: thread irq/",
    ];
    let counts = again.map(|words| heard(&run, "warning", words));
    run.end();
    shell("ip link set can0 down; ip link set can0 up type can bitrate 1000000");
    assert_eq!(counts, [1, 1], "{:#?}", run.events);
}

/// The priority of can0's interrupt thread.
fn irq_priority() -> u8 {
    Interrupts::of(&Host::this(), "can0").threads[0].priority
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn irq_priority_holds_for_the_run_and_after_the_link_is_back() {
    let before = irq_priority();
    let bench = Bench::new(&format!("realtime.irq_priority = 91\n{ONE_AXIS}"), "can1");
    let mut run = bench.folder.start("run m.toml - --interface can0");
    run.tell(&["wait 0.1"]);
    assert_eq!(irq_priority(), 91);
    ip("link set can0 down");
    sleep(Duration::from_millis(100));
    ip("link set can0 up");
    sleep(Duration::from_millis(600));
    assert_eq!(irq_priority(), 91);
    run.end();
    assert_eq!(irq_priority(), before);
    bench.end("can1");
}
