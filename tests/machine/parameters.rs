//! Pxx, Cxx and dxx (sections 1.1, 1.2 and 1.5).

use syncaxis::EventKind;

use crate::rig::*;

#[test]
fn parameters_are_read_written_and_range_checked() {
    let mut rig = Rig::enabled(&one("p183 = 300"));
    assert_eq!(rig.read_parameter("x", "p183").unwrap(), 300.0);
    rig.write_parameter("x", "P38", 12.5).unwrap();
    assert_eq!(writes(&rig.take_wire()), [(0x200D, 38, 125)]);
    assert_eq!(
        rig.drive(1, |drive| (drive.keypad().p38, drive.stored_keypad().p38)),
        (12.5, 30.0)
    );
    assert_fails(rig.write_parameter("x", "P38", 50.1), &["0 to 50"]);
    assert_fails(rig.write_parameter("x", "d50", 1.0), &["only be read"]);
    assert_fails(rig.write_parameter("x", "C93", 1.0), &["disabled"]);
    assert!(writes(&rig.take_wire()).is_empty());
    assert_fails(
        rig.read_parameter("x", "P99"),
        &["200Dh:99", "does not exist"],
    );
}

#[test]
fn a_drive_that_differs_from_the_file_fails_bring_up() {
    let mut rig = Rig::cold(&one("interpolation = \"cubic\"\np38 = 20.0"));
    rig.drive(1, |drive| {
        (drive.keypad_mut().c93, drive.keypad_mut().p38) = (0, 5.0)
    });
    assert_fails(
        rig.bring_up(),
        &[
            "axis x",
            "C93 is 0, and has to be 1",
            "P38 is 5, and has to be 20",
        ],
    );
    assert!(rig.enable(&[]).is_err());
    rig.write_parameter("x", "C93", 1.0).unwrap();
    rig.write_parameter("x", "P38", 20.0).unwrap();
    rig.enable(&[]).unwrap();
}

#[test]
fn a_change_of_the_control_mode_is_caught_at_the_next_enable() {
    let mut rig = Rig::up(&one(""));
    rig.write_parameter("x", "C93", 1.0).unwrap();
    assert_fails(rig.enable(&[]), &["C93 is 1"]);
}

#[test]
fn a_drive_that_reboots_into_other_settings_is_not_enabled() {
    let mut rig = Rig::up(&one(""));
    rig.write_parameter("x", "C93", 1.0).unwrap();
    rig.store_parameters("x").unwrap();
    rig.write_parameter("x", "C93", 0.0).unwrap();
    rig.enable(&[]).unwrap();
    rig.on_bus(|bus| bus.reboot(1));
    rig.idle(ms(5000));
    rig.reset().unwrap();
    assert_fails(rig.enable(&[]), &["C93 is 1"]);
}

#[test]
fn a_factory_gain_of_zero_is_warned_of() {
    let rig = Rig::up(&one("sim = { p38 = 0.0 }"));
    assert!(rig.messages(EventKind::Warning)[0].contains("P38 is 0"));
}

#[test]
fn no_object_is_guessed_on_a_real_bus() {
    let real = one("").replace("\"sim\"", "\"can0\"");
    assert_fails(
        describe(&real)
            .unwrap()
            .check_parameter("x", "P38", Some(1.0)),
        &["never guessed", "keypad"],
    );
    let named = real + "parameters = { p = 0x2100, c = 0x2101, d = 0x2102, p38_scale = 100 }";
    let objects = describe(&named)
        .unwrap()
        .objects_of(Default::default())
        .unwrap();
    assert_eq!(
        objects.address("C93".parse().unwrap()).to_string(),
        "2101h:93"
    );
    assert_eq!(objects.encode("P38".parse().unwrap(), 1.25).unwrap(), 125);
}
