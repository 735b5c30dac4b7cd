//! The simulators against `mbpoll`, and the client against `pymodbus`. `tools/check-modbus` runs these.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command as Process, Stdio};
use std::time::Duration;

use syncaxis::internal::sim::stepper::{self as stepper_sim, Simulator};
use syncaxis::internal::stepper::{Command, Kind, Value};

use crate::rig::*;

/// Gives the values that were read, or the complaint.
fn try_mbpoll(simulator: &Simulator, options: &str, values: &str) -> Result<Vec<f64>, String> {
    let mut mbpoll = Process::new("mbpoll");
    mbpoll
        .args(["-1", "-0", "-o", "5"])
        .args(options.split(' '));
    match simulator.port().split_once(':') {
        Some((host, port)) => mbpoll.args(["-m", "tcp", "-p", port, host]),
        // A pseudo-terminal has no parity.
        None => mbpoll.args(["-m", "rtu", "-P", "none", simulator.port()]),
    };
    let output = mbpoll
        .arg("--")
        .args(values.split_whitespace())
        .output()
        .unwrap();
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let text = String::from_utf8_lossy(&output.stdout);
    let values = text
        .lines()
        .filter_map(|line| line.split_once("]:")?.1.split_whitespace().next());
    Ok(values.map(|value| value.parse().unwrap()).collect())
}

#[track_caller]
fn mbpoll(simulator: &Simulator, options: &str, values: &str) -> Vec<f64> {
    let read = try_mbpoll(simulator, options, values).unwrap();
    simulator.advance(Duration::from_secs(200));
    read
}

#[test]
#[ignore = "needs mbpoll"]
fn mbpoll_moves_a_ministep() {
    let drive = &stepper_sim::start(&config(Kind::Ministep, "")).unwrap();
    assert_eq!(
        mbpoll(drive, "-t 4 -r 93 -c 4", ""),
        [800.0, 0.0, 1600.0, 1600.0]
    );
    mbpoll(drive, "-t 4 -r 93", "5000");
    mbpoll(drive, "-t 4:int -r 89", "-100000");
    assert_eq!(drive.plant(0, |plant| plant.position()), -100_000);
    assert_eq!(mbpoll(drive, "-t 4:int -r 89", ""), [-100_000.0]);
    mbpoll(drive, "-t 0 -r 3", "1");
    assert_eq!(mbpoll(drive, "-t 1 -r 9", ""), [1.0]);
    mbpoll(drive, "-t 0 -r 9", "1 0 1");
    assert_eq!(mbpoll(drive, "-t 0 -r 9 -c 3", ""), [1.0, 0.0, 1.0]);
    assert_eq!(mbpoll(drive, "-t 1 -r 20 -c 2", ""), [0.0, 1.0]);
    assert_eq!(mbpoll(drive, "-t 3 -r 9", ""), [1.0]);
    assert_says(
        try_mbpoll(drive, "-t 4 -r 500", "").unwrap_err(),
        "Illegal data address",
    );
}

#[test]
#[ignore = "needs mbpoll"]
fn mbpoll_moves_a_wad_step() {
    let drive = &stepper_sim::start(&config(Kind::WadStep, "")).unwrap();
    assert_eq!(mbpoll(drive, "-t 4:int -B -r 0", ""), [31.0]);
    mbpoll(drive, "-t 4:float -B -r 8207", "700.5");
    assert_eq!(mbpoll(drive, "-t 4:float -B -r 8207", ""), [700.5]);
    mbpoll(drive, "-t 4 -r 8209", "1 1 4464 1");
    assert_eq!(drive.plant(0, |plant| plant.position()), 70_000);
    assert_eq!(mbpoll(drive, "-t 4:int -B -r 8204", ""), [70_000.0]);
    // Byte order 1032 is what mbpoll takes without -B.
    mbpoll(drive, "-t 4 -r 8192", "49152 1028");
    assert_eq!(mbpoll(drive, "-t 4:int -r 8204", ""), [70_000.0]);
    // A single register goes by function 06, which the drive lacks.
    assert_says(
        try_mbpoll(drive, "-t 4 -r 8212", "1").unwrap_err(),
        "Illegal function",
    );
}

#[test]
#[ignore = "needs mbpoll"]
fn mbpoll_moves_an_x_plus() {
    let drive = &stepper_sim::start(&config(Kind::XPlus, "")).unwrap();
    assert_eq!(
        mbpoll(drive, "-t 4:int -r 1044 -c 2", ""),
        [24_000.0, 640_000.0]
    );
    mbpoll(drive, "-t 4 -r 1041", "1");
    mbpoll(drive, "-t 4:int -r 1042", "-240000");
    for control in ["6", "15", "31"] {
        mbpoll(drive, "-t 4 -r 1040", control);
    }
    assert_eq!(drive.plant(0, |plant| plant.position()), -240_000);
    assert_eq!(mbpoll(drive, "-t 3:int -r 1004", ""), [-240_000.0]);
    mbpoll(drive, "-t 4 -r 1162", "0");
    assert_eq!(mbpoll(drive, "-t 4:int -B -r 1004", ""), [-240_000.0]);
    assert_says(
        try_mbpoll(drive, "-t 4 -r 1080", "121").unwrap_err(),
        "Illegal data value",
    );
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

#[test]
#[ignore = "needs pymodbus"]
fn the_client_works_against_pymodbus() {
    for (kind, parameter, absent) in [
        (Kind::Ministep, "run_current", "step_mode"),
        (Kind::WadStep, "s_curve_above", "serial_number"),
        (Kind::XPlus, "motor_code", "serial_number"),
    ] {
        let mut python = Process::new("target/pymodbus-venv/bin/python");
        python
            .args(["tools/check-modbus.py", kind.name()])
            .stdout(Stdio::piped());
        let mut server = Server(python.spawn().unwrap());
        let config = config(kind, "timeout_ms = 5000");
        let port = BufReader::new(server.0.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();

        let steppers = open(&config, &port).unwrap();
        assert_eq!(steppers.status(0).position, -123_456, "{kind}");
        steppers.command(0, Command::Enable).unwrap();
        steppers.command(0, to(70_000)).unwrap();
        until("it has arrived", || !steppers.status(0).busy);
        let status = steppers.status(0);
        assert!(
            status.position == 70_000 && status.fault.is_none(),
            "{status:?}"
        );
        steppers.command(0, Command::Disable).unwrap();
        steppers.write_parameter(0, parameter, 2500.0).unwrap();
        assert_eq!(
            steppers.read_parameter(0, parameter).unwrap(),
            Value::Number(2500.0)
        );
        assert_refused(steppers.read_parameter(0, absent), "exception 2");
        steppers.close().unwrap();
    }
}
