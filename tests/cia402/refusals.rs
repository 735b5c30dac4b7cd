//! What a drive lacks, and what is wrong in a machine file, is said before the first frame.

use syncaxis::ErrorKind;

use crate::rig::{assert_says, describe, describe_at, open_drive, standard_axis};
use crate::sheet::{I8, I16, Sheet, U8, U16, U32};

#[test]
fn each_lack_of_a_drive_is_named() {
    let new = Sheet::new;
    let fixed = |mapping: &[u32]| new().without("1401").with_fixed_pdo(0x1400, 0x200, mapping);
    let feedback = new()
        .without("1801")
        .with_fixed_pdo(0x1800, 0x180, &[0x6041_0010, 0x6064_0020]);
    let homing = "homing = { method = 8 }";
    for (sheet, keys, words) in [
        (new().without("604"), "", "it is no CiA 402 drive"),
        (
            new(),
            "node_axis = 2",
            "it has no axis 2: there is neither 6840h:0",
        ),
        (
            new().set("6502", "DefaultValue", 0x60),
            "",
            "no mode 8 (cyclic synchronous position): bit 7 of 6502h:0",
        ),
        (
            new().set("6502", "DefaultValue", 0x80),
            "mode = 'ip'",
            "it lists mode = \"csp\"",
        ),
        (
            new().set("6502", "DefaultValue", 0x80),
            homing,
            "no mode 6 (homing)",
        ),
        (
            new().without("6502").set("6060", "HighLimit", 6),
            "mode = 'csp'",
            "takes only -128 to 6, and would have to be 8",
        ),
        (
            new().without("6064"),
            "",
            "it has no 6064h:0 (position actual value)",
        ),
        (
            new().set("607A", "PDOMapping", 0),
            "",
            "607Ah:0 (target position) cannot be mapped",
        ),
        (
            new().set("607A", "AccessType", "ro"),
            "",
            "607Ah:0 (target position) is read-only",
        ),
        (
            new().with_mappable("60C1sub1", I16),
            "mode = 'ip'",
            "is INTEGER16, not a whole number of 32 bits",
        ),
        (new().without("14"), "", "it has no RPDO"),
        (
            new().without("6081"),
            "mode = 'pp'",
            "it has no 6081h:0 (profile velocity)",
        ),
        (
            new(),
            "feed_forward = true",
            "it has no 60B1h:0 (velocity offset)",
        ),
        (
            new().set("DeviceInfo", "Granularity", 0),
            "",
            "is in none of its RPDOs, whose mappings are fixed",
        ),
        (
            new().without("1401").without("1600sub2"),
            "",
            "its RPDOs have no room for all of",
        ),
        (
            fixed(&[0x6040_0010, 0x607A_0020, 0x2000_0010]),
            "",
            "RPDO1 also carries 2000h:0",
        ),
        (
            feedback.with("1800sub2", U8, "ro", 255),
            "",
            "TPDO1 has the fixed transmission type 255",
        ),
        (
            new().without("1016"),
            "",
            "neither a heartbeat consumer (1016h) nor life guarding",
        ),
        (
            new(),
            "supervision = 'guarding'",
            "it has no life guarding (100Ch, 100Dh)",
        ),
        (
            new(),
            "life_time_ms = 70000",
            "holds a life_time_ms of 65532 at most",
        ),
        (
            new(),
            "sdo = [{ index = 0x6007, value = 0 }]",
            "would not stop if the master died",
        ),
        (
            new().set("6007", "AccessType", "ro"),
            "",
            "6007h:0 (abort connection option code) is read-only",
        ),
        (
            new().without("60B"),
            "capture = true",
            "it has no 60B8h:0 (touch probe function)",
        ),
        (
            new().with("60E3sub1", I8, "ro", 35),
            homing,
            "no homing method 8: 60E3h (supported homing methods) lists [35]",
        ),
        (
            new().set("6099sub1", "HighLimit", 3000),
            homing,
            "would be 50000 in counts and seconds",
        ),
        (
            new()
                .with("2000", U8, "rw", 0)
                .set("2000", "ParameterValue", 256),
            "",
            "the value 256 of 2000h:0",
        ),
    ] {
        let outcome = describe(&sheet, keys);
        assert_eq!(
            outcome.as_ref().err().map(|error| error.kind()),
            Some(ErrorKind::Input),
            "{words}"
        );
        assert_says(outcome.clone(), "machine.toml, line 8: eds: the drive of");
        assert_says(outcome, words);
    }
}

#[test]
fn all_lacks_come_at_once() {
    let message = describe(
        &Sheet::new().without("1016").without("6064").without("607A"),
        "",
    )
    .unwrap_err()
    .to_string();
    assert_eq!(
        message
            .lines()
            .filter(|line| line.starts_with("  - it has"))
            .count(),
        3,
        "{message}"
    );
}

#[test]
fn a_period_that_60c2h_cannot_hold_comes_with_one_that_it_can() {
    assert_says(
        describe_at(2001, &Sheet::new(), ""),
        "cannot hold 2001 us; period_us = 2010 would do",
    );
    let whole_milliseconds = Sheet::new().set("60C2sub2", "AccessType", "ro");
    assert_says(
        describe_at(2500, &whole_milliseconds, ""),
        "period_us = 3000 would do",
    );
    let constant = whole_milliseconds.set("60C2sub1", "AccessType", "ro");
    assert_says(describe(&constant, ""), "period_us = 1000 would do");
}

#[test]
fn a_wrong_key_is_refused_with_its_line() {
    let sheet = Sheet::new()
        .with("2000", U16, "rw", 0)
        .set("2000", "HighLimit", 9)
        .with("1010sub1", U32, "rw", 0);
    for (keys, words) in [
        ("mode = 'vl'", "mode: \"vl\" is unknown"),
        (
            "max_torque = 0.5",
            "max_torque: this is for mode = \"cst\" only",
        ),
        (
            "feed_forward = true\nmode = 'ip'",
            "feed_forward: this is for mode = \"csp\" only",
        ),
        ("velocity_unit = 'mph'", "velocity_unit: \"mph\" is unknown"),
        ("brake_time = -1", "brake_time: -1 is out of range"),
        ("interpolation = 'cubic'", "unknown key `interpolation`"),
        ("counts_per_turn = 0", "counts_per_turn: 0 is out of range"),
        ("node_axis = 9", "node_axis: 9 is out of range"),
        ("homing = { method = 0 }", "method: 0 is no method"),
        (
            "ip_record = ['position']",
            "ip_record: this is for mode = \"ip\" only",
        ),
        (
            "ip_record = ['velocity']\nmode = 'ip'",
            "ip_record: give the position once",
        ),
        (
            "sdo = [{ index = 0x6040, value = 15 }]",
            "index: 6040h:0 cannot be written here",
        ),
        (
            "sdo = [{ index = 0x1010, sub = 1, value = 1 }]",
            "index: 1010h:1 cannot be written here",
        ),
        (
            "sdo = [{ index = 0x6041, value = 1 }]",
            "index: 6041h:0 is read-only",
        ),
        (
            "sdo = [{ index = 6065, value = 1 }]",
            "index: 17B1h:0 is not in the drive's file; write a hex index with 0x",
        ),
        (
            "sdo = [{ index = 0x2000, value = 65536 }]",
            "value: 65536 does not fit UNSIGNED16",
        ),
        (
            "sdo = [{ index = 0x2000, value = 1.5 }]",
            "value: 1.5 is not a whole number",
        ),
        (
            "sdo = [{ index = 0x2000, value = 10 }]",
            "value: 10 is beyond the limits of 2000h:0",
        ),
        (
            "sdo = [{ index = 0x2000 }]",
            "value: this table needs the key",
        ),
    ] {
        assert_says(describe(&sheet, keys), &format!("line 12: {words}"));
    }
}

#[test]
fn axes_share_a_node_only_as_different_axes_of_one_drive() {
    let (sheet, second) = (Sheet::new().with_second_axis(), standard_axis("z"));
    for (keys, words) in [
        (
            second.clone(),
            "axis y is node 2 already; for another axis of that drive, give its `node_axis`",
        ),
        (
            format!("{second}node_axis = 2\nlife_time_ms = 0"),
            "life_time_ms: give each axis of a node the same",
        ),
        (
            open_drive().replace("node = 1", "node = 2"),
            "axis y is node 2 already",
        ),
        (
            open_drive().replace("node = 1", "node = 127"),
            "give the [[bus]] a free `master_node`",
        ),
        (second.replace("drive.eds", "other.eds"), "other.eds"),
    ] {
        assert_says(describe(&sheet, &keys), words);
    }
}

#[test]
fn no_change_to_a_file_makes_the_planner_panic() {
    let text =
        Sheet::new()
            .with_guarding()
            .with_fixed_pdo(0x1402, 0x400, &[0x6040_0010, 0x607A_0020]);
    let listing = text.to_string();
    let titles: Vec<&str> = listing
        .lines()
        .filter_map(|line| line.strip_prefix('[')?.strip_suffix(']'))
        .collect();
    let numbers = [
        "0",
        "1",
        "-1",
        "8",
        "0x1B",
        "64",
        "255",
        "0x60400010",
        "0x607A00FF",
        "0xFFFFFFFF",
        "1e99",
        "",
    ];
    let mut random = fastrand::Rng::with_seed(402);
    let (mut planned, mut refused) = (0, 0);
    for _ in 0..120 {
        let mut sheet = text.clone();
        for _ in 0..random.usize(1..12) {
            let title = random.choice(&titles).unwrap();
            sheet = match random.choice([
                "DataType",
                "DefaultValue",
                "ParameterValue",
                "HighLimit",
                "AccessType",
                "",
            ]) {
                Some("AccessType") => sheet.set(
                    title,
                    "AccessType",
                    random.choice(["ro", "wo", "rw"]).unwrap(),
                ),
                Some("") | None => sheet.without(title),
                Some(key) => sheet.set(title, key, random.choice(numbers).unwrap()),
            };
        }
        match describe(
            &sheet,
            random
                .choice([
                    "",
                    "mode = 'ip'",
                    "mode = 'pp'",
                    "mode = 'csv'",
                    "capture = true\nhoming = { method = 8 }",
                ])
                .unwrap(),
        ) {
            Ok(description) => {
                planned += 1;
                let mut rig = crate::rig::Rig::unconnected(description);
                // The simulated drive may refuse what such a file asks for.
                let _ = rig.machine.bring_up();
            }
            Err(_) => refused += 1,
        }
    }
    assert!(
        planned > 15 && refused > 15,
        "{planned} planned, {refused} refused"
    );
}
