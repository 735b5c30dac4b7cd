//! SYNC as candump sees it, while the steppers work and while they are silent.

use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, SystemTime};

use syncaxis::internal::sim::stepper::{Fault, When};

use crate::listening::listening;
use crate::machine::{Session, syncaxis};

const PERIOD_US: i64 = 2000;
const STRETCH: Duration = Duration::from_secs(4);
/// What the two stretches may differ by: a fiftieth of the drive's default tolerance.
const ALLOWANCE_US: i64 = 5;

fn now_us() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_micros() as i64
}

/// The p99 and the maximum of the period's error between two instants.
fn figures(name: &str, log: &str, from: i64, to: i64) -> [i64; 2] {
    let stamp = |line: &str| {
        line[1..]
            .split_once(')')
            .unwrap()
            .0
            .replace('.', "")
            .parse()
            .unwrap()
    };
    let stamps: Vec<i64> = log
        .lines()
        .map(stamp)
        .filter(|at| (from..to).contains(at))
        .collect();
    assert!(
        stamps.len() as i64 >= (to - from) / PERIOD_US - 1,
        "SYNCs are missing"
    );
    let mut errors: Vec<_> = stamps
        .windows(2)
        .map(|pair| (pair[1] - pair[0] - PERIOD_US).abs())
        .collect();
    errors.sort_unstable();
    let (count, p99, max) = (
        errors.len(),
        errors[errors.len() * 99 / 100],
        errors[errors.len() - 1],
    );
    println!("{name}: {count} periods, error p99 {p99} us, max {max} us");
    [p99, max]
}

#[test]
#[ignore = "needs the guest: tools/check-silent-stepper"]
fn silent_steppers_leave_sync_as_it_was() {
    let mut servos = syncaxis();
    servos.args(["sim", "examples/mixed.toml", "--interface", "vcan0"]);
    let mut servos = listening(|| servos.stdout(Stdio::null()).spawn().unwrap());
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut candump = Command::new("chrt");
    candump.args(["-f", "50", "candump", "-L", "-T", "5000", "vcan0,080:7FF"]);
    let mut session = Session::start("", &["--interface", "vcan0"]);
    session.jog_steppers();
    let mut candump = listening(|| candump.stdout(log.reopen().unwrap()).spawn().unwrap());
    session.tell("jog x=1");
    sleep(Duration::from_millis(500));

    let began = now_us();
    sleep(STRETCH);
    assert_eq!(session.state("gate"), "moving");
    let silenced = now_us();
    for drive in &session.steppers {
        drive.inject(0, Fault::Silence, When::Always);
    }
    sleep(STRETCH);
    let ended = now_us();
    assert_eq!(
        [session.state("gate"), session.state("x")],
        ["alarm", "enabled"]
    );
    assert_eq!(session.end().status.code(), Some(1));
    candump.wait().unwrap();
    servos.kill().and_then(|()| servos.wait()).unwrap();

    let log = std::fs::read_to_string(log.path()).unwrap();
    let healthy = figures("steppers jogging", &log, began, silenced);
    let silent = figures("steppers silent", &log, silenced, ended);
    assert!(
        silent
            .iter()
            .zip(healthy)
            .all(|(&silent, healthy)| silent <= healthy + ALLOWANCE_US)
    );
}
