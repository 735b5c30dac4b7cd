//! What goes into the PDOs. The bytes are worked out from CiA 301 and CiA 402.

use syncaxis::internal::sim::OpenDrive;

use crate::rig::{ON_TARGET, Rig, assert_near, axis_on, open_drive, standard_axis};
use crate::sheet::{I16, I32, Sheet, U8, U16, U32};

const CONTROL: u32 = 0x6040_0010;
const STATUS: u32 = 0x6041_0010;
const POSITION: u32 = 0x6064_0020;
const TARGET: u32 = 0x607A_0020;

fn control_words(rig: &Rig) -> Vec<String> {
    let mut words: Vec<String> = rig
        .sent(0x202)
        .iter()
        .map(|data| data[..4].to_owned())
        .collect();
    words.dedup();
    words
}

#[test]
fn csp_sends_the_control_word_and_607ah() {
    let mut rig = Rig::enabled(&Sheet::new(), "mode = 'csp'");
    rig.go(-1.5);
    rig.pass(500).unwrap();
    // -15,000 is FFFFC568h. The status is "operation enabled", remote, following the target.
    assert_eq!(
        (rig.last(0x202), rig.last(0x182)),
        ("0F0068C5FFFF".into(), "371268C5FFFF".into())
    );
    assert_eq!(control_words(&rig), ["0000", "0600", "0700", "0F00"]);
    let requests = rig.sent(0x602);
    for request in [
        "2F60600008000000",
        "2FC2600102000000",
        "23061000D0070000",
        "2300160220007A60",
        "23001A0220006460",
    ] {
        assert!(requests.contains(&request.to_owned()), "{request}");
    }
}

#[test]
fn ip_sends_60c1h_and_sets_bit_4_last() {
    let sheet = Sheet::new()
        .with("60C0", I16, "rw", -1)
        .with("60C4sub6", U8, "wo", 0);
    let mut rig = Rig::enabled(&sheet, "mode = 'ip'");
    rig.go(2.0);
    assert_eq!(rig.last(0x202), "1F00204E0000");
    assert_eq!(
        control_words(&rig),
        ["0000", "0600", "0700", "0F00", "1F00"]
    );
    let objects = [(0x6060, 0), (0x1600, 2), (0x60C0, 0), (0x60C4, 6)]
        .map(|(index, sub)| rig.object(index, sub));
    assert_eq!(objects, [7, 0x60C1_0120, 0, 1]);
}

#[test]
fn a_record_can_hold_a_velocity_and_a_constant() {
    let sheet = Sheet::new()
        .with_mappable("60C1sub2", I32)
        .with_mappable("60C1sub3", U8);
    let mut rig = Rig::enabled(
        &sheet,
        "mode = 'ip'\nip_record = ['position', 'velocity', 2]",
    );
    rig.machine.jog("y", 5.0).unwrap();
    rig.pass(400).unwrap();
    // 50,000 counts a second. The constant still fits into the first PDO.
    assert_eq!(
        (rig.last(0x302).as_str(), &rig.last(0x202)[12..]),
        ("50C30000", "02")
    );
    assert_near(rig.axis(|axis| axis.shaft_speed()), 5.0, 0.1);
}

#[test]
fn a_record_can_split_the_position_into_words() {
    let sheet = Sheet::new()
        .with_mappable("60C1sub1", U16)
        .with_mappable("60C1sub2", I16);
    let mut rig = Rig::enabled(&sheet, "mode = 'ip'\nip_record = ['position-words']");
    rig.go(-7.0);
    // -70,000 is FFFEEE90h.
    assert_eq!(rig.last(0x202), "1F0090EEFEFF");
    assert_eq!(
        (rig.object(0x1600, 2), rig.object(0x1600, 3)),
        (0x60C1_0110, 0x60C1_0210)
    );
}

#[test]
fn fixed_mappings_are_taken_as_they_are_and_the_rest_falls_silent() {
    let sheet = Sheet::new()
        .with("606C", I32, "ro", 0)
        .with_fixed_pdo(0x1400, 0x200, &[CONTROL])
        .with_fixed_pdo(0x1401, 0x300, &[TARGET, CONTROL])
        .with_fixed_pdo(0x1800, 0x180, &[STATUS])
        .with_fixed_pdo(0x1801, 0x280, &[0x606C_0020, POSITION])
        .with_fixed_pdo(0x1802, 0x380, &[0x606C_0020]);
    let mut rig = Rig::enabled(&sheet, "");
    rig.go(1.0);
    assert_eq!(
        (rig.last(0x302), rig.last(0x182)),
        ("102700000F00".into(), "3712".into())
    );
    assert!(rig.sent(0x202).is_empty() && rig.sent(0x382).is_empty());
    let writes_a_mapping =
        |request: &String| request.starts_with('2') && matches!(&request[4..6], "16" | "1A");
    assert!(!rig.sent(0x602).iter().any(writes_a_mapping));
}

#[test]
fn other_objects_in_a_fixed_rpdo_get_harmless_values() {
    let sheet = Sheet::new()
        .with("6072", U16, "rw", 1000)
        .with("60FF", I32, "rw", 77)
        .with_fixed_pdo(
            0x1400,
            0x200,
            &[CONTROL, 0x6060_0008, 0x0005_0008, 0x60FF_0020],
        )
        .with_fixed_pdo(0x1401, 0x300, &[TARGET, 0x6072_0010]);
    for (keys, torque) in [
        ("", "E803"),
        ("sdo = [{ index = 0x6072, value = 300 }]", "2C01"),
    ] {
        let mut rig = Rig::enabled(&sheet, &format!("homing = {{ method = 37 }}\n{keys}"));
        rig.machine.home(&["y"]).unwrap();
        assert!(
            rig.sent(0x202).contains(&"1F00060000000000".to_owned()),
            "mode 6 has to be in the PDO"
        );
        rig.go(1.0);
        assert_eq!(
            (rig.last(0x202), rig.last(0x302)),
            ("0F00080000000000".into(), format!("10270000{torque}"))
        );
    }
}

#[test]
fn constant_cob_ids_and_single_entries_still_give_a_layout() {
    let mut sheet = Sheet::new();
    for (own, mapping, id) in [
        ("1400", "1600", 0x200),
        ("1401", "1601", 0x300),
        ("1800", "1A00", 0x180),
        ("1801", "1A01", 0x280),
    ] {
        sheet = sheet.with(&format!("{own}sub1"), U32, "ro", format!("$NODEID+{id}"));
        sheet = sheet
            .without(&format!("{mapping}sub2"))
            .without(&format!("{mapping}sub3"));
    }
    let mut rig = Rig::enabled(&sheet, "");
    rig.go(1.0);
    assert_eq!(
        (rig.last(0x202), rig.last(0x302)),
        ("0F00".into(), "10270000".into())
    );
}

#[test]
fn a_pdo_above_the_fourth_borrows_a_free_identifier() {
    let sheet = Sheet::new()
        .without_pdos()
        .with_fixed_pdo(0x1400, 0x200, &[CONTROL, TARGET]);
    let sheet = sheet
        .with_fixed_pdo(0x1800, 0x180, &[STATUS])
        .with_fixed_pdo(0x1814, 0, &[STATUS, POSITION]);
    let mut rig = Rig::enabled(&sheet.with("1814sub1", U32, "rw", "0x80000000"), "");
    rig.go(1.0);
    assert_eq!(rig.object(0x1814, 1), 0x282);
}

#[test]
fn a_move_with_an_open_drive_keeps_to_its_line() {
    for mode in ["csp", "ip"] {
        let mut rig = Rig::enabled(&Sheet::new(), &format!("mode = '{mode}'\n{}", open_drive()));
        let shafts = rig.watch(|bus| {
            (
                bus.node::<OpenDrive>(1).unwrap().shaft_position(),
                axis_on(bus, 1).shaft_position(),
            )
        });
        rig.machine.move_to(&[("x", 12.0), ("y", -6.0)]).unwrap();
        assert_near(rig.shaft(), -6.0, ON_TARGET);
        // One cycle between the axes would put them 0.02 turns off the line.
        for (x, y) in shafts.lock().unwrap().iter() {
            assert_near(*y, -x / 2.0, 0.004);
        }
    }
}

#[test]
fn a_second_axis_uses_the_objects_800h_above() {
    let second = format!(
        "{}node_axis = 2\nmode = 'ip'\ncounts_per_turn = 4096\nhoming = {{ method = 34 }}",
        standard_axis("z")
    );
    let mut rig = Rig::enabled(&Sheet::new().with_second_axis(), &second);
    rig.machine.home(&["z"]).unwrap();
    rig.machine.move_to(&[("y", 1.0), ("z", -2.0)]).unwrap();
    assert_near(rig.shaft(), 1.0, ON_TARGET);
    assert_near(rig.bus(|bus| axis_on(bus, 2).shaft_position()), -1.75, 5e-4);
    assert_eq!(
        (rig.last(0x202), rig.last(0x302)),
        ("0F00102700001F00".into(), "00E0FFFF".into())
    );
    let objects = [(0x1600, 3), (0x1601, 1), (0x6860, 0), (0x68C2, 1)]
        .map(|(index, sub)| rig.object(index, sub));
    assert_eq!(objects, [0x6840_0010, 0x68C1_0120, 7, 2]);

    rig.machine.disable(&["y"]).unwrap();
    assert_eq!(
        rig.bus(|bus| [1, 2].map(|number| axis_on(bus, number).has_power())),
        [false, true]
    );
}

#[test]
fn a_record_begins_at_sub_index_0_where_that_holds_data() {
    let sheet = Sheet::new()
        .with_mappable("60C1sub0", I32)
        .with_mappable("60C1sub1", U8)
        .with_mappable("60C1sub2", I32);
    let keys = "mode = 'ip'\nip_record = ['position', 10, 'velocity']";
    let mut rig = Rig::enabled(&sheet, keys);
    rig.go(2.0);
    let mapped = [(0x1600, 2), (0x1600, 3), (0x1601, 1)].map(|(index, sub)| rig.object(index, sub));
    assert_eq!(mapped, [0x60C1_0020, 0x60C1_0108, 0x60C1_0220]);
    assert_eq!(rig.last(0x202), "1F00204E00000A");
}
