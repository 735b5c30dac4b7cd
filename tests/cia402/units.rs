//! Scale, units and modes come from the drive. The figures are worked out by hand from CiA 402.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use syncaxis::ErrorKind;
use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Bitrate, Bus, BusError, Frame, Inbox};
use syncaxis::internal::canopen::NodeId;
use syncaxis::internal::commission::{Link, Measured};
use syncaxis::internal::machine::Description;
use syncaxis::internal::sim::{Node, SimBus, StandardDrive};

use crate::rig::{NODE, Rig, assert_near, assert_says, axis_on, describe, describe_on};
use crate::sheet::{I32, Sheet, U16, U32};

const TENTHS_OF_A_DEGREE: &str = "[0x60A8, 0, 0xFF410000]";
const RPM: &str = "[0x60A9, 0, 0x00B44700]";
const GEAR: &str = "[0x6091, 1, 20], [0x6091, 2, 1]";
const FEED: &str = "[0x6092, 1, 3600], [0x6092, 2, 1]";
const FACTOR: &str = "[0x6093, 1, 10000], [0x6093, 2, 3600]";

/// A drive that holds these objects, whatever its file says.
fn holding(objects: &[&str]) -> String {
    format!("sim.drive.holds = [{}]\n", objects.join(", "))
}

fn lines(machine: &Description) -> String {
    machine.servos[0].cia402().unwrap().describe().join("\n")
}

#[test]
fn two_turns_are_two_turns_however_the_drive_scales() {
    let factory_feed = Sheet::new()
        .with("6092sub1", U32, "rw", 1)
        .with("6092sub2", U32, "rw", 1);
    let cases: [(&[&str], u32, &str); 11] = [
        (&[], 10_000, "608Fh"),
        (&["[0x608F, 1, 4096]"], 4096, "608Fh"),
        (&[TENTHS_OF_A_DEGREE], 3600, "60A8h"),
        (&["[0x60A8, 0, 0xFDB40000]"], 1000, "60A8h"),
        (&["[0x60A8, 0, 0x00B50000]"], 10_000, "608Fh"),
        (&[GEAR], 500, "608Fh and 6091h"),
        (&[FACTOR], 3600, "608Fh and 6093h"),
        (&[FEED], 3600, "6092h"),
        (&[FEED, GEAR], 180, "6092h and 6091h"),
        (&[FEED, FACTOR, TENTHS_OF_A_DEGREE], 3600, "60A8h"),
        (&[FEED, "[0x60A8, 0, 0xFA010000]"], 3600, "6092h"),
    ];
    for (objects, counts, source) in cases {
        let mut rig = Rig::enabled(&factory_feed, &holding(objects));
        rig.machine.move_to(&[("y", 2.0)]).unwrap();
        assert_near(rig.shaft(), 2.0, 2.0 / f64::from(counts));
        assert_eq!(rig.object(0x607A, 0), 2 * counts, "{objects:?}");
        let said = lines(rig.machine.description());
        let expected = format!("{counts} counts a turn, from {source} of the drive");
        assert!(said.contains(&expected), "{said}");
        assert_eq!(said.contains("warning"), objects.contains(&GEAR), "{said}");
    }
}

#[test]
fn what_is_written_at_start_up_outranks_the_drive_and_the_key_outranks_all() {
    let feed = Sheet::new()
        .with("6092sub1", U32, "rw", 36_000)
        .with("6092sub2", U32, "rw", 1);
    let dcf = feed.clone().set("6092sub1", "ParameterValue", 8000);
    let written = "sdo = [{ index = 0x6092, sub = 1, value = 20000 }]";
    for (sheet, keys, counts) in [
        (&feed, written, 20_000),
        (&dcf, &holding(&[FEED]), 8000),
        (&feed, "counts_per_turn = 131072", 131_072),
        (&feed, "sim.drive.lacks = [0x6092]", 10_000),
    ] {
        let mut rig = Rig::enabled(sheet, keys);
        rig.go(1.0);
        assert_eq!(rig.object(0x607A, 0), counts);
    }
}

#[test]
fn homing_speeds_and_ramps_are_in_the_drive_s_units() {
    let by_factors = "[0x6094, 1, 10000], [0x6094, 2, 3600], [0x6097, 1, 10000], [0x6097, 2, 3600]";
    let cases: [(&[&str], &str, [u32; 2]); 7] = [
        (&[TENTHS_OF_A_DEGREE, RPM], "", [120, 12_000]),
        (&[TENTHS_OF_A_DEGREE], "", [7200, 720_000]),
        (&[RPM, "[0x60AA, 0, 0x00B45700]"], "", [120, 200]),
        (
            &["[0x60A9, 0, 0xFDB44700], [0x60AA, 0, 0x00C00300]"],
            "",
            [120_000, 12_000],
        ),
        (&[RPM, GEAR], "", [6, 600]),
        (&[FACTOR, by_factors], "", [7200, 720_000]),
        (
            &[],
            "velocity_unit = 600\nacceleration_unit = 'turns/s2'",
            [1200, 200],
        ),
    ];
    for (objects, keys, expected) in cases {
        let homing = "homing = { method = 19, speed = 2.0 }";
        let keys = format!("{keys}\n{homing}\n{}", holding(objects));
        let mut rig = Rig::enabled(&Sheet::new(), &keys);
        let written = [rig.object(0x6099, 1), rig.object(0x609A, 0)];
        assert_eq!(written, expected, "{keys}");
        let speeds = rig.watch(|bus| axis_on(bus, 1).shaft_speed().abs());
        rig.machine.home(&["y"]).unwrap();
        let top = speeds.lock().unwrap().iter().copied().fold(0.0, f64::max);
        assert_near(top, 2.0, 0.5);
    }
}

#[test]
fn a_unit_that_cannot_be_known_is_a_warning_and_version_2_refuses_a_real_bus() {
    let ratio = |sheet: Sheet, index: &str, [above, below]: [u32; 2]| {
        let sheet = sheet.with(&format!("{index}sub1"), U32, "rw", above);
        sheet.with(&format!("{index}sub2"), U32, "rw", below)
    };
    let unit = |index, code: u32| Sheet::new().with(index, U32, "ro", code);
    let scale = "counts_per_turn = 4096";
    for (sheet, words, mend) in [
        (Sheet::new().without("608F"), "`syncaxis scale`", scale),
        (
            ratio(Sheet::new().without("608F"), "6093", [16, 1]),
            "so 4096 are assumed",
            scale,
        ),
        (
            ratio(unit("60A8", 0xFF41_0000), "6092", [1000, 1]),
            "disagree on a turn: 3600 by 60A8h; 1000 by 6092h, so 1000",
            scale,
        ),
        (unit("60A8", 0xFA01_0000), "60A8h (SI unit position)", scale),
        (unit("60A8", 0x8041_0000), "no axis can count", scale),
        (unit("60A9", 0x0001_0300), "60A9h", "velocity_unit = 'rpm'"),
        (
            ratio(Sheet::new(), "6096", [1, 10]),
            "6096h holds a factor",
            "velocity_unit = 'counts/s'",
        ),
    ] {
        let on = |head: &str, keys: &str| {
            let slow = "units_per_turn = 100.0\nhoming = { method = 8 }";
            describe_on(head, &sheet, &format!("{keys}\n{slow}")).unwrap()
        };
        let (old, new) = (
            "[[bus]]\ninterface = 'can0'",
            "version = 2\n[[bus]]\ninterface = 'can0'",
        );
        assert!(lines(&on(old, "")).contains(words), "{words}");
        on(old, "").check_units().unwrap();
        on("version = 2\n[[bus]]", "").check_units().unwrap();
        on(new, mend).check_units().unwrap();
        let refusal = on(new, "").check_units();
        assert_eq!(refusal.clone().unwrap_err().kind(), ErrorKind::Input);
        assert_says(refusal, words);
    }
}

#[test]
fn a_drive_that_scales_otherwise_than_when_it_was_asked_is_not_started() {
    let sheet = Sheet::new().set("608Fsub1", "AccessType", "rw");
    let mut rig = Rig::unconnected(describe(&sheet, "").unwrap());
    let write = Frame::new(0x602, &[0x23, 0x8F, 0x60, 1, 0, 0x10, 0, 0]);
    rig.bus(|bus| bus.inject(write, bus.now()));
    assert_says(
        rig.machine.bring_up(),
        "608Fh:1 reads 1000h and should read 2710h",
    );
}

#[test]
fn the_drive_s_modes_outrank_those_of_its_file() {
    let old_file = Sheet::new().set("6502", "DefaultValue", 0x2D);
    for keys in ["", "mode = 'csp'"] {
        let mut rig = Rig::enabled(&old_file, &(holding(&["[0x6502, 0, 0xE0]"]) + keys));
        rig.go(2.0);
        assert_eq!(rig.object(0x6060, 0), 8);
    }
    let keys = holding(&["[0x6502, 0, 0x60]"]) + "sim.drive.shows_any_mode = true";
    assert_says(describe(&Sheet::new(), &keys), "it has no mode 8");
}

#[test]
fn the_dcf_of_another_node_is_named() {
    let dcf = |node: u8| {
        let sheet = Sheet::new().with("6073", U16, "rw", 1000);
        let sheet = sheet.set("6073", "ParameterValue", 3000);
        sheet.set("DeviceComissioning", "NodeID", node)
    };
    let words = "is the DCF of node 5";
    assert!(lines(&describe(&dcf(5), "").unwrap()).contains(words));
    let strict = |sheet: &Sheet, keys| describe_on("version = 2\n[[bus]]", sheet, keys);
    assert_says(strict(&dcf(5), ""), words);
    assert_says(strict(&dcf(5), "dcf_node = 4"), "set `dcf_node = 5`");
    let no_values = Sheet::new().set("DeviceComissioning", "NodeID", 5);
    for (sheet, keys) in [(dcf(5), "dcf_node = 5"), (dcf(NODE), ""), (no_values, "")] {
        assert!(!lines(&strict(&sheet, keys).unwrap()).contains("warning"));
    }
}

/// A bus that the test can reach while a link holds it.
struct Shared(Arc<Mutex<SimBus>>);

impl Bus for Shared {
    fn send(&mut self, frames: &[Frame], now: Time) -> Result<usize, BusError> {
        self.0.lock().unwrap().send(frames, now)
    }

    fn receive(&mut self, inbox: &mut Inbox, now: Time) -> Result<(), BusError> {
        self.0.lock().unwrap().receive(inbox, now)
    }
}

/// `hand` acts fifty times.
fn measure(keys: &str, turns: u32, hand: impl Fn(&mut SimBus)) -> syncaxis::Result<Measured> {
    let sheet = Sheet::new().without("608F").with("606C", I32, "ro", 0);
    let nodes = describe(&sheet, keys)
        .unwrap()
        .simulated_nodes(Default::default());
    let bus = Arc::new(Mutex::new(SimBus::new(Bitrate::MEGABIT, nodes)));
    let mut link = Link::in_virtual_time("sim", Shared(Arc::clone(&bus)));
    let mut pushes = 0..50;
    link.measure_scale((NodeId::new(NODE).unwrap(), 1), turns, |_| {
        let push = pushes.next().map(|_| hand(&mut bus.lock().unwrap()));
        push.map_or(ControlFlow::Break(()), ControlFlow::Continue)
    })
}

#[test]
fn a_turn_by_hand_measures_the_scale() {
    let by_hand = |counts: u32, turns: u32, truly: f64| {
        let keys = format!("sim.drive.counts_per_turn = {counts}");
        measure(&keys, turns, |bus| {
            axis_on(bus, 1).turn_by_hand(truly / 50.0)
        })
        .unwrap()
    };
    let backwards = by_hand(3600, 1, -1.01);
    assert_eq!((backwards.counts, backwards.usual[0]), (-3636, 3600));
    assert_eq!(by_hand(4096, 1, 0.99).usual, [4096, 4000]);
    assert_eq!(by_hand(4096, 10, 9.99).usual, [4096]);
    // The count wraps twice on the way.
    assert_eq!(by_hand(1 << 30, 8, 8.0).counts, 1 << 33);
}

#[test]
fn no_scale_is_measured_on_a_shaft_that_has_power_or_was_not_turned() {
    assert_says(measure("", 1, |_| ()), "the shaft was not turned");
    let enable = |bus: &mut SimBus| {
        for word in [0x06, 0x07, 0x0F] {
            let request = Frame::new(0x602, &[0x2B, 0x40, 0x60, 0, word, 0, 0, 0]);
            let now = bus.now();
            let drive = bus.node_mut::<StandardDrive>(NODE).unwrap();
            drive.receive(&request, now);
        }
    };
    assert_says(measure("", 1, enable), "has its power on");
}
