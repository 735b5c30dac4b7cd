//! `invert` in each mode of operation.

use crate::rig::{Rig, assert_near};
use crate::sheet::Sheet;

#[test]
fn the_shaft_goes_the_other_way_in_every_mode() {
    for mode in ["csp", "ip", "csv", "pv", "pp"] {
        let keys = format!(
            "mode = '{mode}'\ninvert = true\nhoming = {{ method = 8, offset = 0.5 }}\n\
             sim = {{ start = 0.3, home_switch = [1.0, 3.0] }}"
        );
        let mut rig = Rig::enabled(&Sheet::new().set("6502", "DefaultValue", 0x3E5), &keys);
        assert_near(rig.shaft(), 0.3, 1e-3);
        rig.run("moveby y=2").unwrap();
        assert_near(rig.shaft(), -1.7, 2e-3);
        rig.run("jog y=1; wait 0.5").unwrap();
        assert_near(rig.axis(|axis| axis.shaft_speed()), -1.0, 0.05);
        // The pulse is at 1.25 turns.
        rig.run("stop; home; move y=1").unwrap();
        assert_near(rig.shaft(), -0.25, 2e-3);
    }
}

#[test]
fn so_does_a_torque() {
    let sheet = Sheet::new().set("6502", "DefaultValue", 0x3E5);
    let mut rig = Rig::enabled(&sheet, "mode = 'cst'\ninvert = true");
    rig.run("torque y=0.05 for 0.05").unwrap();
    let shaft = rig.shaft();
    assert!(shaft < -0.01, "{shaft}");
    assert_near(rig.machine.axis("y").unwrap().position, -shaft, 1e-3);
}
