//! The examples that the manuals print, byte for byte, sent to the simulators.

use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, poll};
use syncaxis::internal::sim::stepper::{self as stepper_sim, Simulator};
use syncaxis::internal::stepper::Kind;

use crate::rig::*;

/// A plain terminal or socket, in place of the client.
pub struct Host(File);

impl Host {
    pub fn on(simulator: &Simulator) -> Self {
        Self(match simulator.port() {
            path if path.starts_with('/') => OpenOptions::new()
                .read(true)
                .write(true)
                .custom_flags(libc::O_NOCTTY)
                .open(path)
                .unwrap(),
            address => OwnedFd::from(TcpStream::connect(address).unwrap()).into(),
        })
    }

    pub fn send(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).unwrap();
    }

    fn has_bytes_within(&self, millis: u16) -> bool {
        poll(
            &mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)],
            millis,
        )
        .unwrap()
            > 0
    }

    /// Throws away what has come.
    pub fn is_quiet(&mut self) -> bool {
        !self.has_bytes_within(100) || self.0.read(&mut [0; 4096]).unwrap() == 0
    }

    #[track_caller]
    fn ask(&mut self, request: &[u8], length: usize) -> Vec<u8> {
        self.send(request);
        let mut answer = vec![0; length];
        for byte in answer.chunks_mut(1) {
            assert!(
                self.has_bytes_within(10_000),
                "no answer to {}",
                request.escape_ascii()
            );
            self.0.read_exact(byte).unwrap();
        }
        answer
    }

    #[track_caller]
    fn expect(&mut self, request: impl AsRef<[u8]>, answer: impl AsRef<[u8]>) {
        let (request, answer) = (request.as_ref(), answer.as_ref());
        assert_eq!(
            self.ask(request, answer.len()).escape_ascii().to_string(),
            answer.escape_ascii().to_string()
        );
    }

    fn write_over_tcp(&mut self, register: u16, word: u16) {
        let request = [
            &[0, 1, 0, 0, 0, 6, 1, 6][..],
            &register.to_be_bytes(),
            &word.to_be_bytes(),
        ]
        .concat();
        self.expect(&request, &request);
    }

    fn read_over_tcp(&mut self, register: u16) -> u16 {
        let answer = self.ask(
            &[
                &[0, 1, 0, 0, 0, 6, 1, 3][..],
                &register.to_be_bytes(),
                &[0, 1],
            ]
            .concat(),
            11,
        );
        u16::from_be_bytes([answer[9], answer[10]])
    }
}

fn simulate(kind: Kind, keys: &str) -> (Simulator, Host) {
    let simulator = stepper_sim::start(&config(kind, keys)).unwrap();
    let host = Host::on(&simulator);
    (simulator, host)
}

fn run_out(simulator: &Simulator) -> i64 {
    simulator.advance(Duration::from_secs(60));
    simulator.plant(0, |plant| plant.position())
}

#[test]
fn wad_step_answers_the_frames_of_section_3_1_and_no_frame_with_a_bad_crc() {
    let (_simulator, mut host) = simulate(Kind::WadStep, "");
    host.expect(
        [0x01, 0x03, 0x00, 0x02, 0x00, 0x01, 0x25, 0xCA],
        [0x01, 0x03, 0x02, 0x55, 0x11, 0x47, 0x18],
    );
    host.expect(
        [
            0x01, 0x10, 0x00, 0x03, 0x00, 0x01, 0x02, 0x12, 0x34, 0xAB, 0x14,
        ],
        [0x01, 0x10, 0x00, 0x03, 0x00, 0x01, 0xF1, 0xC9],
    );
    host.send(&[0x01, 0x03, 0x00, 0x02, 0x00, 0x01, 0x25, 0xCB]);
    assert!(host.is_quiet());
}

#[test]
fn wad_step_makes_the_two_moves_of_section_2_2() {
    let rig = Rig::enabled(config(Kind::WadStep, ""));
    for (speed, distance, end) in [(700.0, 20_000, 20_000), (100.0, -1000, 19_000)] {
        rig.steppers.set_feed(speed / 20_000.0);
        rig.tell(by(distance));
        rig.reach(speed * distance.signum() as f64);
        assert_eq!((run_out(&rig.simulator), rig.settle()), (end, end));
    }
}

#[test]
fn ministep_answers_the_examples_of_its_text_protocol() {
    let (simulator, mut host) = simulate(Kind::Ministep, "address = 34");
    host.expect("?X1\r\n", "X1=0\r");
    host.expect("?ADDRESS\r", "ADDRESS=034\r");
    for setting in [
        "SERLINE=19200E",
        "ADDRESS=180",
        "WCONF=1",
        "WFLAGS=0",
        "XCOUNT1=0",
        "address = 25",
        "Y1pulse=200",
    ] {
        host.expect(format!(">{setting}\r"), "OK\r");
    }
    assert_eq!(run_out(&simulator), 200);
    host.expect("DEVICE\r@24?DEVICE\r@25?DEVICE\r", "Ministp3 1.2\r");
    host.expect(">Y2=2\r", "Error\r");
    host.expect(">POS=-1\r", "Error\r");
    for (command, velocity) in [(">Y1=1\r", 800.0), (">Y2=1\r", -800.0), (">Y3=1\r", 0.0)] {
        host.expect(command, "OK\r");
        run_out(&simulator);
        assert_eq!(simulator.plant(0, |plant| plant.velocity()), velocity);
    }
}

#[test]
fn x_plus_gives_the_status_words_and_the_relative_move_of_its_manual() {
    let (simulator, mut host) = simulate(Kind::XPlus, "");
    // Table 17: 240,000 steps at 100,000 Hz and 80,000 Hz/s, with the low words first.
    for (register, word) in [
        (1041, 1),
        (1042, 0xA980),
        (1043, 3),
        (1044, 0x86A0),
        (1045, 1),
        (1046, 0x3880),
        (1047, 1),
    ] {
        host.write_over_tcp(register, word);
    }
    for (control, status) in [
        (0x06, 0x0231),
        (0x07, 0x0233),
        (0x0F, 0x0637),
        (0x5F, 0x1637),
        (0x0F, 0x0637),
        (0x5F, 0x1637),
    ] {
        host.write_over_tcp(1040, control);
        run_out(&simulator);
        assert_eq!(host.read_over_tcp(1001), status);
    }
    assert_eq!(run_out(&simulator), 480_000);
    assert_eq!(
        [1004, 1005].map(|register| host.read_over_tcp(register)),
        [0x5300, 7]
    );
    host.write_over_tcp(1162, 0);
    assert_eq!(
        [1004, 1005].map(|register| host.read_over_tcp(register)),
        [7, 0x5300]
    );
}

#[test]
fn indw_takes_the_examples_for_a_single_axis() {
    let (simulator, mut host) = simulate(Kind::Indw, "");
    host.expect(" ", "V1.40\r\n");
    for (command, end) in [
        ("+ 1000", 1000),
        ("+1000", 2000),
        ("E 0", 2000),
        ("E", 2000),
        ("R -1000", -1000),
        ("J 0 5", -1000),
    ] {
        host.expect(format!("{command}\r"), format!("{command}\r\n"));
        assert_eq!(run_out(&simulator), end);
    }
    host.expect("K3\rK130\rX\r", "K3\r\nK130\r\nX K=3/2, I=400, V=5016,\r\n");
    host.expect("\x1b", "#");
}

#[test]
fn indw_answers_the_example_for_a_party_line() {
    let configs = ["address = 'X'", "address = 'Y'"].map(|keys| config(Kind::Indw, keys));
    let simulator = stepper_sim::start_line(&configs).unwrap();
    let mut host = Host::on(&simulator);
    host.expect("\nX+1000\nY-500\n", "X+1000\nY-500\n");
    assert_eq!(
        (
            run_out(&simulator),
            simulator.plant(1, |plant| plant.position())
        ),
        (1000, -500)
    );
    host.expect("XO288\nXZ\n", "XO288\nXZ288\n");
}

#[test]
fn a_drive_found_running_is_stopped_on_connecting() {
    for (kind, start, answer) in [
        (Kind::Ministep, ">Y1=1\r", "OK\r"),
        (Kind::Indw, " M500\r", "V1.40\r\nM500\r\n"),
    ] {
        let (simulator, mut host) = simulate(kind, "");
        host.expect(start, answer);
        assert!(simulator.plant(0, |plant| plant.is_moving()));
        let rig = Rig::on(simulator, &[config(kind, "")]);
        assert_eq!(rig.settle(), rig.shaft());
    }
}
