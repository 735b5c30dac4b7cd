//! Inputs that act within the cycle.

use syncaxis::{AxisState, Cause};

use crate::io::{CHANNELS, DEVICE, SAFE};
use crate::rig::*;

fn machine(keys_of_x: &str, inputs: &[(&str, &str)]) -> String {
    let input = |(bit, (name, keys)): (usize, &(&str, &str))| {
        format!("[[input]]\nname = \"{name}\"\nindex = 0x6000\nsub = 2\nbit = {bit}\n{keys}\n")
    };
    let inputs: String = inputs.iter().enumerate().map(input).collect();
    one(keys_of_x) + DEVICE + CHANNELS + &inputs
}

#[test]
fn a_stop_input_stops_the_machine_until_it_is_back_and_reset() {
    let mut rig = Rig::jogging(&machine("", &[("door", "role = \"stop\"\ninvert = true")]));
    rig.set_outputs(&[("valve", 1.0)]).unwrap();
    rig.take_wire();
    // Its contact is normally closed.
    rig.module(|it| it.set_word((0x6000, 2), 0));
    assert_eq!(rig.sleep(ms(100)).unwrap_err().cause(), Cause::StopInput);
    let wire = rig.take_wire();
    let steps = references(&wire, 1);
    assert_smooth(&steps);
    assert!(steps[6] - steps[5] < steps[1] - steps[0] - 2);
    assert_eq!(data_of(&wire, 0x20A)[2][0], 0x20);
    assert_eq!((rig.outputs(), rig.state("x")), (SAFE, AxisState::Enabled));
    assert_fails(rig.reset(), &["input door"]);
    rig.module(|it| it.set_word((0x6000, 2), 1));
    rig.assert_recovers();
}

#[test]
fn a_limit_input_stops_the_axis_and_bars_the_way_on() {
    for (role, zone, way) in [
        ("positive", "from = 1.0", 1.0),
        ("negative", "to = -1.0", -1.0),
    ] {
        let keys =
            format!("role = \"{role}-limit\"\naxis = \"x\"\nsim = {{ axis = \"x\", {zone} }}");
        let mut rig = Rig::enabled(&machine("", &[("end", &keys)]));
        rig.jog("x", way * 2.0).unwrap();
        let error = rig.sleep(ms(2000)).unwrap_err();
        assert_eq!(
            (error.cause(), error.axis()),
            (Cause::LimitSwitch, Some("x"))
        );
        // Braking from 2 turns a second takes 0.045 turns, and a cycle 0.004.
        assert_near(way * rig.shaft(1), 1.06, 0.015);
        rig.reset().unwrap();
        let further = rig.move_by(&[("x", way * 0.1)]);
        assert_eq!(further.unwrap_err().cause(), Cause::OnLimitSwitch);
        rig.move_to(&[("x", 0.0)]).unwrap();
        rig.move_to(&[("x", way * 0.9)]).unwrap();
    }
}

#[test]
fn the_master_homes_where_an_input_lets_go() {
    let homing = "homing = { input = \"cam\", speed = -4.0, zero_speed = 0.25, offset = 0.5 }";
    let limit = "role = \"negative-limit\"\naxis = \"x\"\n";
    // A long cam, one that the shaft overruns, one that it starts on, and one that is the limit too.
    for (keys, from, edge) in [
        ("", -9.0, -1.0),
        ("", -1.05, -1.0),
        ("", -9.0, 0.1),
        (limit, -9.0, -1.0),
    ] {
        let keys = format!("{keys}sim = {{ axis = \"x\", from = {from:?}, to = {edge:?} }}");
        let mut rig = Rig::enabled(&machine(homing, &[("cam", &keys)]));
        rig.home(&[]).unwrap();
        assert_smooth(&references(&rig.take_wire(), 1));
        rig.move_to(&[("x", 0.0)]).unwrap();
        // A cycle at the slow speed is 0.0005 turns.
        assert_near(rig.shaft(1), edge + 0.5, 0.0006);
    }
    let endless = homing.replace("offset", "time_limit");
    let mut rig = Rig::enabled(&machine(&endless, &[("cam", "")]));
    assert_eq!(rig.home(&[]).unwrap_err().cause(), Cause::HomingFailed);
}

#[test]
fn an_input_ends_a_probe() {
    let keys = "role = \"probe\"\naxis = \"x\"\nsim = { axis = \"x\", from = 1.0 }";
    let mut rig = Rig::enabled(&machine("", &[("tip", keys)]));
    assert_eq!(rig.probe("x", 0.5).unwrap(), None);
    rig.set_feed(0.05).unwrap();
    let found = rig.probe("x", 5.0).unwrap().unwrap();
    // Late by one cycle at most, which is 0.002 turns, and by one step of the simulated drive.
    assert_near(found, 1.00115, 0.00115);
    assert!(rig.shaft(1) < 1.1);
    assert_fails(rig.probe("x", 5.0), &["input tip is 1 before"]);
}
