//! The CiA 402 drive of `examples/cia402.eds`, which counts 10,000 to a turn.

use std::path::Path;

use syncaxis::internal::can::{Bitrate, Frame};
use syncaxis::internal::canopen::NodeId;
use syncaxis::internal::canopen::eds::Eds;
use syncaxis::internal::sim::{AxisSetup, Plant, SimBus, StandardAxis, StandardDrive};

use crate::rig::{PERIOD_US, Rig, assert_near, frame};

pub const EDS: &str = include_str!("../../examples/cia402.eds");

pub fn standard_drive(node: u8, text: &str, plant: Plant) -> StandardDrive {
    let eds = Eds::parse(Path::new("drive.eds"), text, NodeId::new(node)).unwrap();
    let axis = AxisSetup {
        counts_per_turn: Some(10_000.0),
        plant,
        ..AxisSetup::default()
    };
    StandardDrive::new(node, &eds, &[axis])
}

fn drive_from(text: &str, plant: Plant) -> Rig {
    let drive = standard_drive(1, text, plant);
    Rig::on(SimBus::new(Bitrate::MEGABIT, vec![Box::new(drive)]))
}

fn drive() -> Rig {
    drive_from(EDS, Plant::default())
}

impl Rig {
    fn axis(&mut self) -> &mut StandardAxis {
        self.bus
            .node_mut::<StandardDrive>(1)
            .unwrap()
            .axis_mut(1)
            .unwrap()
    }

    /// Writes the control word, and gives the status word.
    fn command(&mut self, word: u16) -> u32 {
        self.write(0x6040, 0, &word.to_le_bytes()).unwrap();
        self.read(0x6041, 0).unwrap()
    }

    fn enable_in(&mut self, mode: u8) {
        self.write(0x60C2, 1, &[2]).unwrap();
        self.write(0x6060, 0, &[mode]).unwrap();
        self.command(0x06);
        assert_eq!(self.command(0x0F) & 0x6F, 0x27);
    }

    fn syncs(&mut self, count: u32) {
        for _ in 0..count {
            self.send(frame("080#"));
            self.wait(PERIOD_US);
        }
    }
}

#[test]
fn commands_walk_the_standard_state_machine() {
    let mut rig = drive();
    let (disabled, ready, on, enabled) = (0x40, 0x21, 0x23, 0x27);
    for (word, state) in [
        (0x0F, disabled),
        (0x07, disabled),
        (0x06, ready),
        (0x02, disabled),
        (0x06, ready),
        (0x07, on),
        (0x06, ready),
        (0x0F, enabled),
        (0x07, on),
        (0x0F, enabled),
        (0x06, ready),
        (0x0F, enabled),
        (0x0D, disabled),
        (0x06, ready),
        (0x0F, enabled),
        (0x0B, disabled),
    ] {
        assert_eq!(rig.command(word) & 0x6F, state, "{word:02X}");
        assert_eq!(rig.axis().has_power(), state == enabled);
    }
    rig.write(0x605A, 0, &[6, 0]).unwrap();
    rig.enable_in(8);
    assert_eq!(rig.command(0x0B) & 0x6F, 0x07);
    assert_eq!(rig.command(0x0F) & 0x6F, enabled);
}

#[test]
fn the_file_rules_access_limits_modes_and_mapping() {
    let text = EDS
        .replace("DefaultValue=0x3E5", "DefaultValue=0xA0")
        .replace("DefaultValue=5000", "HighLimit=9\nParameterValue=7");
    let mut rig = drive_from(&text, Plant::default());
    assert_eq!(rig.write32(0x608F, 1, 1), Err(0x0601_0002));
    assert_eq!(rig.read(0x6065, 0), Ok(0));
    assert_eq!(rig.write32(0x6065, 0, 10), Err(0x0609_0031));
    assert_eq!(rig.write(0x6060, 0, &[7]), Err(0x0609_0030));
    assert_eq!(rig.write32(0x1601, 1, 0x607C_0020), Err(0x0604_0041));
    assert_eq!(rig.write32(0x1601, 1, 0x607A_0020), Ok(()));
    assert_eq!(rig.exchange("701#R1"), [], "the file has no guarding");

    let mut fixed = drive_from(
        &EDS.replace("Granularity=8", "Granularity=0"),
        Plant::default(),
    );
    assert_eq!(fixed.write32(0x1601, 1, 0x607A_0020), Err(0x0601_0002));
}

#[test]
fn a_stale_target_makes_the_axis_jump() {
    let mut rig = drive();
    rig.write32(0x607A, 0, 2500).unwrap();
    rig.enable_in(8);
    rig.syncs(300);
    assert_near(rig.axis().shaft_position(), 0.25, 2e-4);
}

#[test]
fn interpolation_waits_for_bit_4() {
    let mut rig = drive();
    rig.enable_in(7);
    rig.write32(0x60C1, 1, 1000).unwrap();
    rig.syncs(50);
    assert_eq!((rig.axis().position(), rig.command(0x0F) & 0x1000), (0, 0));
    assert_eq!(rig.command(0x1F) & 0x1000, 0x1000);
    rig.syncs(300);
    assert_near(rig.axis().shaft_position(), 0.1, 2e-4);
}

#[test]
fn a_following_error_is_a_fault_until_bit_7_rises() {
    let mut rig = drive();
    rig.enable_in(8);
    rig.axis().block_shaft();
    rig.write32(0x607A, 0, 5000).unwrap();
    rig.syncs(10);
    assert_eq!(rig.axis().fault(), None);
    rig.write32(0x607A, 0, 5001).unwrap();
    rig.syncs(10);
    assert_eq!(rig.heard_from(0x81), [frame("081#1186210000000000")]);
    assert_eq!(rig.command(0x00) & 0x4F, 0x08);
    assert!(
        rig.exchange("601#2B40600080000000")
            .contains(&frame("081#0000000000000000"))
    );
    assert_eq!(rig.command(0x00) & 0x4F, 0x40);
}

#[test]
fn a_lost_heartbeat_does_what_6007h_says() {
    for (option, state) in [(0, 0x27), (1, 0x08), (2, 0x40), (3, 0x40)] {
        let mut rig = drive();
        rig.write(0x6007, 0, &[option, 0]).unwrap();
        rig.write32(0x1016, 1, 0x007F_0064).unwrap();
        rig.enable_in(8);
        rig.wait(500_000);
        rig.exchange("77F#05");
        rig.wait(98_000);
        assert_eq!(rig.heard(), []);
        rig.wait(3000);
        assert_eq!(
            rig.heard(),
            [Frame::new(0x81, &[0x30, 0x81, 0x11, 0, 0, 0, 0, 0])]
        );
        assert_eq!(
            rig.read(0x6041, 0).unwrap() & 0x6F,
            state,
            "option {option}"
        );
    }
}

/// Gives the status word, and the shaft position at which the drive then counts zero.
fn home(method: u8, start: f64, home_switch: [f64; 2]) -> (u32, f64) {
    let plant = Plant {
        start,
        home_switch: Some(home_switch),
        limit_switches: Some([-3.0, 3.0]),
        ..Plant::default()
    };
    let mut rig = drive_from(EDS, plant);
    rig.write(0x6098, 0, &[method]).unwrap();
    for (index, sub, value) in [
        (0x6099, 1, 100_000),
        (0x6099, 2, 40_000),
        (0x609A, 0, 3_000_000),
    ] {
        rig.write32(index, sub, value).unwrap();
    }
    rig.enable_in(6);
    rig.command(0x1F);
    rig.wait(2_000_000);
    let axis = rig.axis();
    let zero = axis.shaft_position() - f64::from(axis.position()) / 10_000.0;
    (rig.read(0x6041, 0).unwrap() & 0x3400, zero)
}

/// Index pulses lie at 0.25 of each turn.
#[test]
fn each_method_finds_its_pulse_or_edge_from_every_side() {
    let (cam, upper, lower) = ([-1.0, 1.0], [1.0, 9.0], [-9.0, -1.0]);
    for (method, switch, pulse, edge) in [
        (1, cam, -2.75, -3.0),
        (2, cam, 2.25, 3.0),
        (3, upper, 0.25, 1.0),
        (4, upper, 1.25, 1.0),
        (5, lower, -0.75, -1.0),
        (6, lower, -1.75, -1.0),
        (7, cam, -1.75, -1.0),
        (8, cam, -0.75, -1.0),
        (9, cam, 0.25, 1.0),
        (10, cam, 1.25, 1.0),
        (11, cam, 1.25, 1.0),
        (12, cam, 0.25, 1.0),
        (13, cam, -0.75, -1.0),
        (14, cam, -1.75, -1.0),
    ] {
        // The input filter of 2.2 ms, at 4 turns a second.
        let searches = [-2.0, 0.0, 2.0].map(|start| (method, start, pulse, 2e-4));
        for (method, start, expected, tolerance) in
            searches
                .into_iter()
                .chain([(method + 16, 0.0, edge, 0.012)])
        {
            let (status, zero) = home(method, start, switch);
            assert!(
                status == 0x1400 && (zero - expected).abs() < tolerance,
                "method {method} from {start}: {status:X}h, {zero}"
            );
        }
    }
    for (method, expected) in [(33, 0.25), (34, 1.25), (35, 0.5), (37, 0.5)] {
        assert_near(home(method, 0.5, cam).1, expected, 2e-4);
    }
}

#[test]
fn a_missing_switch_and_an_unknown_method_are_homing_errors() {
    for method in [4, 8, 15, 0xFF] {
        assert_eq!(home(method, 0.0, [8.0, 9.0]).0, 0x2400, "method {method}");
    }
}

#[test]
fn the_touch_probe_keeps_the_first_edge_unless_it_is_continuous() {
    for (function, status, position) in [
        (0x00, 0, 0),
        (0x01, 1, 0),
        (0x11, 3, 10_000),
        (0x13, 3, 20_000),
    ] {
        let mut rig = drive();
        rig.write(0x60B8, 0, &[function, 0]).unwrap();
        for _ in 0..2 {
            rig.axis().turn_by_hand(1.0);
            rig.axis().pulse_capture();
        }
        assert_eq!(
            (rig.read(0x60B9, 0), rig.read(0x60BA, 0)),
            (Ok(status), Ok(position))
        );
    }
}
