//! `syncaxis jitter` on SocketCAN, held against candump and against stalls of known length.

use std::ops::ControlFlow;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Bus, Frame, Inbox, SocketBus};
use syncaxis::internal::rt::{self, Cyclic, Options, Thread, Tick};

use crate::listening::listening;
use crate::{assert_fails, document, shell, syncaxis};

const PERIOD: Duration = Duration::from_millis(1);

fn jitter(interface: &str, more: &str) -> Child {
    let arguments = format!("jitter --interface {interface} --period-us 1000 {more}");
    syncaxis(&arguments).spawn().unwrap()
}

/// Waits for the next frame on `bus`.
fn next_stamp(bus: &mut SocketBus) -> Time {
    let mut inbox = Inbox::new();
    assert!(bus.wait(Duration::from_secs(60)));
    bus.receive(&mut inbox, Time::ZERO).unwrap();
    inbox.last().unwrap().at
}

fn figure(run: &Value, key: &str) -> f64 {
    run["periods"][0]["period_error"][key].as_f64().unwrap()
}

/// Takes the only core from the loop, from before one deadline until a given time after it.
struct Stall {
    from: Time,
    until: Time,
}

impl Cyclic for Stall {
    fn prepare(&mut self) {}

    fn sync(&mut self, _now: Time) {}

    fn work(&mut self, _tick: &Tick) -> ControlFlow<()> {
        rt::sleep_until(self.from);
        while rt::now() < self.until {}
        // Sleeping is the quickest way off the core.
        rt::sleep_until(self.until + PERIOD * 10);
        ControlFlow::Break(())
    }
}

/// A run with one SYNC held up by `length`, and the period errors that candump saw, in order
/// of size.
fn stalled_run(length: Duration) -> (Value, Vec<f64>) {
    let mut candump = Command::new("candump");
    candump.args(["-L", "vcan0"]).stdout(Stdio::piped());
    let candump = listening(|| candump.spawn().unwrap());
    let mut bus = SocketBus::open("vcan0").unwrap();
    let highest = Options {
        priority: 99,
        ..Options::default()
    };
    let staller = Thread::prepare(&highest).unwrap();
    let jitter = jitter("vcan0", "--seconds 0.3");
    // The loop's deadlines lie midway between whole milliseconds.
    let millis = next_stamp(&mut bus).nanos() / 1_000_000;
    let due = Time::from_nanos(millis * 1_000_000) + PERIOD / 2 + PERIOD * 200;
    let stall = Stall {
        from: due - PERIOD / 10,
        until: due + length,
    };
    staller.start(PERIOD, stall).join().unwrap();

    let run = document(&jitter.wait_with_output().unwrap());
    kill(Pid::from_raw(candump.id() as i32), Signal::SIGTERM).unwrap();
    let log = String::from_utf8(candump.wait_with_output().unwrap().stdout).unwrap();
    let stamp_us = |line: &str| {
        assert!(
            line.ends_with(" vcan0 080#"),
            "only SYNC may be sent: {line}"
        );
        let (stamp, _) = line[1..].split_once(')').unwrap();
        stamp.replace('.', "").parse::<i64>().unwrap()
    };
    let stamps: Vec<_> = log.lines().map(stamp_us).collect();
    let error = |pair: &[i64]| (pair[1] - pair[0] - 1000).abs() as f64;
    let mut errors: Vec<_> = stamps.windows(2).map(error).collect();
    errors.sort_by(f64::total_cmp);
    (run, errors)
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn the_figures_agree_with_candump_and_a_stall_shows_at_its_size() {
    // Neither ends on a whole millisecond, where the scheduler's tick would lengthen it.
    for (stall_us, passes, overruns) in [(120, true, 0), (5750, false, 6)] {
        let (run, errors) = stalled_run(Duration::from_micros(stall_us));
        assert_eq!(figure(&run, "count"), errors.len() as f64);
        for (key, share) in [("p50_us", 0.5), ("p99_us", 0.99), ("max_us", 1.0)] {
            let candump = errors[(share * errors.len() as f64).ceil() as usize - 1];
            let tool = figure(&run, key);
            println!("stall of {stall_us} us: {key} is {tool}, and {candump} by candump");
            assert!((tool - candump).abs() <= 2.0);
        }
        // The switch from the staller back to the loop adds 8 us, and an interrupt in it 6 more.
        let excess = figure(&run, "max_us") - stall_us as f64;
        assert!(
            (0.0..20.0).contains(&excess),
            "{excess} us more than the stall"
        );
        let period = &run["periods"][0];
        assert!((period["worst"][0]["at_s"].as_f64().unwrap() - 0.2).abs() < 0.01);
        assert_eq!(period["stamps"], "kernel");
        assert_eq!(period["overruns"], overruns);
        assert_eq!(run["ok"], passes);
    }
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn a_load_that_shakes_plain_sleep_leaves_sync_steady() {
    let jitter = jitter("vcan0", "--seconds 0.5 --load disk,loopback --baseline");
    let run = document(&jitter.wait_with_output().unwrap());
    let plain = &run["periods"][0]["baseline"]["period_error"]["p99_us"];
    let (p99, max) = (figure(&run, "p99_us"), figure(&run, "max_us"));
    println!("p99 is {p99} us and max {max} us; plain sleep's p99 is {plain} us");
    assert!(plain.as_f64().unwrap() > 10.0);
    assert!(p99 <= 3.0 && max <= 25.0);
    assert_eq!(run["ok"], true);
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn an_active_bus_is_refused_without_a_frame_sent_unless_forced() {
    for (frame, words) in [
        (
            Frame::new(0x705, &[5]),
            "nodes are active on can0 (heard 705#05)",
        ),
        (Frame::new(0x080, &[]), "another SYNC producer is on can0"),
    ] {
        let mut node = SocketBus::open("can1").unwrap();
        let mut beside = |more| {
            let mut jitter = listening(|| jitter("can0", more));
            let mut sent = 0;
            let mut inbox = Inbox::new();
            while jitter.try_wait().unwrap().is_none() {
                sent += node.send(&[frame], Time::ZERO).unwrap();
                std::thread::sleep(Duration::from_millis(100));
            }
            node.receive(&mut inbox, Time::ZERO).unwrap();
            (jitter.wait_with_output().unwrap(), inbox.len() - sent)
        };
        let (output, heard) = beside("--seconds 0.1");
        assert_fails(&output, 1, words);
        assert_eq!(heard, 0);
        let (output, heard) = beside("--seconds 0.1 --force");
        assert!(output.status.success(), "{output:?}");
        assert_eq!(heard, 100);
    }
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn a_node_that_answers_sync_ends_the_run() {
    let mut node = SocketBus::open("can1").unwrap();
    let jitter = jitter("can0", "--seconds 60");
    next_stamp(&mut node);
    node.send(&[Frame::new(0x181, &[0])], Time::ZERO).unwrap();
    assert_fails(&jitter.wait_with_output().unwrap(), 1, "heard 181#00");
    let mut inbox = Inbox::new();
    node.receive(&mut inbox, Time::ZERO).unwrap();
    assert!(inbox.len() <= 4, "{inbox:?}");
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn a_bus_that_takes_no_frame_is_an_error_and_holds_few() {
    shell("tc qdisc add dev can0 root netem delay 60s");
    let output = jitter("can0", "--seconds 60").wait_with_output();
    shell("tc -s qdisc show dev can0 | grep -q 'backlog .* 8p'; tc qdisc del dev can0 root");
    assert_fails(&output.unwrap(), 1, "nobody acknowledges SYNC on can0");
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn the_doctors_command_mends_what_it_found() {
    let finding = || {
        let audit = document(&syncaxis("doctor --interface can1").output().unwrap());
        assert_eq!(audit["ok"], true);
        let mut findings = audit["findings"].as_array().unwrap().iter();
        findings
            .find(|found| found["check"] == "interrupt-priority")
            .unwrap()
            .clone()
    };
    shell(
        finding()["mend"]
            .as_str()
            .unwrap()
            .trim_start_matches("sudo "),
    );
    assert_eq!(finding()["level"], "ok");
}
