//! What is written before the first PDO, and that enabling moves nothing.

use syncaxis::internal::can::Frame;
use syncaxis::internal::canopen::Supervision;
use syncaxis::internal::sim::{Abort, Node, Quirks, ShortValues, StandardDrive};

use crate::rig::{
    NODE, ON_TARGET, Rig, assert_near, assert_says, axis_on, describe, describe_at, describe_on,
};
use crate::sheet::{I8, I16, I32, Sheet, TEXT, U8, U16};

fn with_quirks(sheet: &Sheet, keys: &str, quirks: Quirks) -> Rig {
    let mut rig = Rig::unconnected(describe(sheet, keys).unwrap());
    rig.bus(|bus| {
        bus.node_mut::<StandardDrive>(NODE)
            .unwrap()
            .set_quirks(quirks)
    });
    rig
}

#[test]
fn enabling_never_moves_the_shaft() {
    let sheet = Sheet::new()
        .with("60B0", I32, "rw", 1000)
        .set("607A", "DefaultValue", 4000)
        .set("60C1sub1", "DefaultValue", -4000);
    for mode in ["csp", "ip"] {
        let mut rig = Rig::new(
            &sheet,
            &format!("mode = '{mode}'\nsim = {{ start = 12.345 }}"),
        );
        for place in [12.345, 12.645] {
            let shafts = rig.watch(|bus| axis_on(bus, 1).shaft_position());
            rig.machine.enable(&[]).unwrap();
            rig.pass(200).unwrap();
            assert!(rig.axis(|axis| axis.has_power()));
            shafts
                .lock()
                .unwrap()
                .iter()
                .for_each(|&shaft| assert_near(shaft, place, ON_TARGET));
            rig.machine.disable(&[]).unwrap();
            rig.axis(|axis| axis.turn_by_hand(0.3));
        }
    }
}

#[test]
fn a_drive_that_was_left_enabled_is_switched_off_first() {
    let mut rig = Rig::unconnected(describe(&Sheet::new(), "").unwrap());
    rig.bus(|bus| {
        for word in [0x06, 0x07, 0x0F] {
            let (request, now) = (
                Frame::new(0x602, &[0x2B, 0x40, 0x60, 0, word, 0, 0, 0]),
                bus.now(),
            );
            bus.node_mut::<StandardDrive>(NODE)
                .unwrap()
                .receive(&request, now);
        }
    });
    let power = rig.watch(|bus| axis_on(bus, 1).has_power());
    rig.machine.bring_up().unwrap();
    assert!(power.lock().unwrap().contains(&true));
    assert!(!rig.axis(|axis| axis.has_power()));
}

#[test]
fn a_drive_that_needs_its_mode_and_hundreds_of_syncs_enables() {
    for (keys, mode) in [("mode = 'csp'", 8), ("mode = 'ip'", 7)] {
        let quirks = Quirks {
            steady_syncs_to_enable: 800,
            mode_to_enable: Some(mode),
            short_values: ShortValues::AsFourBytes,
            needs_bit_30: true,
            ..Quirks::default()
        };
        let mut rig = with_quirks(&Sheet::new(), keys, quirks);
        rig.machine.bring_up().unwrap();
        rig.machine.enable(&[]).unwrap();
        assert!(rig.sent(0x080).len() > 800);
        rig.go(1.0);
    }
}

#[test]
fn a_refused_or_forgotten_setting_fails_the_bring_up() {
    for (quirks, words) in [
        (
            Quirks {
                aborts_write: Some(((0x6060, 0), Abort::BAD_VALUE)),
                ..Quirks::default()
            },
            "6060h:0",
        ),
        (
            Quirks {
                forgets_write: Some((0x6060, 0)),
                ..Quirks::default()
            },
            "6061h:0 reads 0h and should read 8h",
        ),
        (
            Quirks {
                forgets_write: Some((0x60C2, 1)),
                ..Quirks::default()
            },
            "60C2h:1 reads 1h and should read 2h",
        ),
        (
            Quirks {
                forgets_write: Some((0x1016, 1)),
                ..Quirks::default()
            },
            "1016h:1 reads 0h and should read 7F0064h",
        ),
    ] {
        assert_says(
            with_quirks(&Sheet::new(), "", quirks).machine.bring_up(),
            words,
        );
    }
    let mut other_vendor = with_quirks(&Sheet::new(), "vendor_id = 0x9A", Quirks::default());
    assert_says(
        other_vendor.machine.bring_up(),
        "1018h:1 reads 0h and should read 9Ah",
    );
    assert!(
        other_vendor
            .sent(0x602)
            .iter()
            .all(|request| request.starts_with("40"))
    );
}

#[test]
fn the_period_goes_into_60c2h_with_a_power_of_ten() {
    for (period_us, value, power) in [
        (1000, 1, -3),
        (2500, 25, -4),
        (1250, 125, -5),
        (10_000, 10, -3),
    ] {
        let mut rig = Rig::unconnected(describe_at(period_us, &Sheet::new(), "").unwrap());
        rig.machine.bring_up().unwrap();
        assert_eq!(
            (
                rig.object(0x60C2, 1),
                rig.object(0x60C2, 2) as i8,
                rig.object(0x1006, 0)
            ),
            (value, power, period_us)
        );
    }
}

#[test]
fn dcf_values_are_written_but_for_those_that_the_master_rules() {
    let sheet = Sheet::new()
        .with("2001", I16, "rw", 0)
        .set("2001", "ParameterValue", -2)
        .with("2002", TEXT, "rw", "")
        .set("2002", "ParameterValue", "left gantry")
        .with("2003", U8, "wo", 0)
        .set("2003", "ParameterValue", "$NODEID+1")
        .set("6065", "ParameterValue", 700)
        .set("6040", "ParameterValue", 0x0F)
        .set("60C2sub1", "ParameterValue", 10)
        .set("1017", "ParameterValue", 1000);
    let mut rig = Rig::new(&sheet, "");
    let objects = [
        (0x2001, 0),
        (0x2003, 0),
        (0x6065, 0),
        (0x6040, 0),
        (0x60C2, 1),
        (0x1017, 0),
    ];
    assert_eq!(
        objects.map(|(index, sub)| rig.object(index, sub)),
        [0xFFFE, 3, 700, 0, 2, 25]
    );
    assert_eq!(
        rig.machine.read_object("y", 0x2002, 0).unwrap(),
        b"left gantry"
    );
}

#[test]
fn start_up_writes_come_in_order_and_win_over_the_dcf_and_the_defaults() {
    let sheet = Sheet::new()
        .with("2001sub3", I8, "rw", 0)
        .with("2002", 8, "rw", 0)
        .set("6065", "ParameterValue", 700);
    let keys = "homing = { method = 8 }\nsdo = [\n\
        { index = 0x2001, sub = 3, value = -1 }, { index = 0x2001, sub = 3, value = '0x80' },\n\
        { index = 0x2002, value = 1.5 }, { index = 0x6065, value = 900 }, { index = 0x6099, sub = 1, value = 77 }]";
    let mut rig = Rig::new(&sheet, keys);
    let mut requests = rig.sent(0x602);
    requests.retain(|request| &request[4..6] == "20");
    assert_eq!(
        requests,
        ["2F012003FF000000", "2F01200380000000", "230220000000C03F"]
    );
    assert_eq!((rig.object(0x6065, 0), rig.object(0x6099, 1)), (900, 77));
}

#[test]
fn supervision_follows_the_file_and_ends_with_a_clean_exit() {
    let both = Sheet::new().with_guarding();
    let mut beating = Rig::new(&both, "");
    let objects = [(0x1016, 1), (0x1017, 0), (0x100D, 0), (0x6007, 0)];
    assert_eq!(
        objects.map(|(index, sub)| beating.object(index, sub)),
        [0x007F_0064, 25, 0, 1]
    );
    assert_eq!(
        (beating.last(0x77F), beating.last(0x702)),
        ("05".into(), "05".into())
    );
    assert!(beating.close().contains(&"2316100100000000".to_owned()));

    let talkative = both
        .clone()
        .with("1017", U16, "rw", 100)
        .set("6007", "DefaultValue", 3);
    for (sheet, keys) in [
        (talkative.without("1016"), ""),
        (
            both.set("6007", "DefaultValue", 3),
            "supervision = 'guarding'",
        ),
    ] {
        let mut guarded = Rig::new(&sheet, &format!("life_time_ms = 200\n{keys}"));
        let objects = [(0x100C, 0), (0x100D, 0), (0x1017, 0), (0x6007, 0)];
        assert_eq!(
            objects.map(|(index, sub)| guarded.object(index, sub)),
            [50, 4, 0, 3]
        );
        assert!(guarded.sent(0x77F).is_empty());
        assert!(guarded.close().contains(&"2F0D100000000000".to_owned()));
    }
    Rig::enabled(&Sheet::new().without("1016"), "life_time_ms = 0").go(1.0);
}

#[test]
fn on_a_slow_bus_guarding_is_preferred_because_a_heartbeat_could_delay_sync() {
    let slow = |sheet: &Sheet| {
        describe_on("period_us = 8000\n[[bus]]\nbitrate = 250000", sheet, "").unwrap()
    };
    let supervision = slow(&Sheet::new().with_guarding()).plan.nodes[0]
        .plan
        .supervision;
    assert!(matches!(supervision, Supervision::Guarding { .. }));
    let machine = slow(&Sheet::new());
    let notes = &machine.servos[0].cia402().unwrap().notes;
    assert!(notes[0].contains("delay SYNC by up to 260 us"), "{notes:?}");
}
