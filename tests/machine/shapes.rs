//! Inverted and rotary axes, judged by their shafts.

use syncaxis::{Cause, Contour, EventKind};

use crate::gantry::run;
use crate::io::{BITS, CHANNELS, DEVICE};
use crate::rig::*;

/// 7 turns of the motor make 3 rounds, so a round is 152,917 1/3 counts.
const TURNS_IN_A_ROUND: f64 = 7.0 / 3.0;

fn table(keys: &str) -> String {
    format!(
        "[[bus]]\ninterface = 'sim'\n[[axis]]\nname = 'a'\nnode = 1\nunit = 'deg'\n\
         units_per_turn = {:?}\nmodulo = 360.0\n\
         max_velocity = 6000.0\nmax_acceleration = 40000.0\nmax_jerk = 1e6\n{keys}\n",
        360.0 / TURNS_IN_A_ROUND
    )
}

fn degrees(rig: &mut Rig) -> f64 {
    rig.shaft(1) * 360.0 / TURNS_IN_A_ROUND
}

#[test]
fn an_inverted_axis_is_mirrored_in_all_that_the_user_sees_and_gives() {
    for keys in ["", "interpolation = 'cubic'", "control = 'velocity'"] {
        let mut rig = Rig::up(&one(&format!(
            "invert = true\ntravel = [-2.0, 5.0]\ncapture = true\n{keys}\n\
             sim = {{ start = 0.5, capture_at = -1.0, limit_switches = [-4.0, 9.0] }}"
        )));
        assert_near(rig.axis("x").unwrap().position, -0.5, COUNT);
        rig.assert_still(|rig| rig.enable(&[]).unwrap());
        assert_eq!(rig.probe("x", 3.0).unwrap(), Some(1.0));
        rig.move_to(&[("x", 3.0)]).unwrap();
        assert_near(rig.shaft(1), -3.0, 0.05);
        assert_fails(rig.move_to(&[("x", -3.0)]), &["travel"]);
        rig.jog("x", 2.0).unwrap();
        rig.sleep(ms(200)).unwrap();
        assert_near(rig.axis("x").unwrap().velocity, 2.0, 1e-9);
        assert_near(rig.drive(1, |drive| drive.shaft_speed()), -2.0, 0.1);
        assert_eq!(rig.sleep(ms(900)).unwrap_err().cause(), Cause::LimitSwitch);
        rig.reset().unwrap();
        rig.enable(&[]).unwrap();
        assert_eq!(rig.jog("x", 1.0).unwrap_err().cause(), Cause::OnLimitSwitch);
        rig.move_by(&[("x", -1.0)]).unwrap();
    }
}

#[test]
fn the_offset_of_its_home_is_mirrored_and_the_method_is_the_drives() {
    for (homing, home, tolerance) in [
        ("method = 8", 2.25, 0.001),
        // The filter of 2.2 ms shifts the edge.
        ("method = 'latch', speed = -1.0", 2.0022, 0.001),
    ] {
        let mut rig = Rig::enabled(&one(&format!(
            "invert = true\nhoming = {{ {homing}, offset = 0.5 }}\nsim = {{ home_switch = [2.0, 4.0] }}"
        )));
        run(&mut rig, "enable; home; move x=0").unwrap();
        assert_near(rig.shaft(1), home - 0.5, tolerance);
    }
}

#[test]
fn a_rotary_axis_goes_the_short_way_and_shows_where_it_is_in_its_round() {
    let mut rig = Rig::enabled(&table(""));
    for (text, shaft, shown) in [
        ("move a=350", -10.0, 350.0),
        ("move a=20", 20.0, 20.0),
        ("move a=200", 200.0, 200.0),
        ("move a=20", 380.0, 20.0),
        ("moveby a=-1000", -620.0, 100.0),
        ("move a=-45", -765.0, 315.0),
        ("move a=730", -710.0, 10.0),
    ] {
        run(&mut rig, &format!("enable; {text}")).unwrap();
        assert_near(degrees(&mut rig), shaft, 0.02);
        assert_near(rig.axis("a").unwrap().position, shown, 0.02);
    }
}

#[test]
fn it_does_not_drift_though_a_step_is_no_whole_count_and_the_wire_wraps() {
    // 14,040 rounds are 32,760 turns, and the wire wraps at 32,768.
    let mut rig = Rig::enabled(&table("sim = { start = 32760.0 }"));
    run(&mut rig, "enable; move a=0; repeat 60; moveby a=120; end").unwrap();
    // Rounding each step would have lost 27 counts, which are 0.06 degrees.
    assert_near(degrees(&mut rig), 14_060.0 * 360.0, 0.02);
    run(
        &mut rig,
        "enable; repeat 10; move a=120; move a=240; move a=0; end",
    )
    .unwrap();
    assert_near(degrees(&mut rig), 14_070.0 * 360.0, 0.02);
}

#[test]
fn curves_begin_in_the_round_that_it_is_in() {
    let folder = tempfile::tempdir().unwrap();
    let (path, gcode) = (folder.path().join("p.csv"), folder.path().join("p.ngc"));
    let mut rig = Rig::enabled(&table(""));
    rig.move_by(&[("a", 1070.0)]).unwrap();
    std::fs::write(&path, "time,a\n0,0\n0.5,200\n1,400\n").unwrap();
    rig.follow(&path).unwrap();
    assert_near(degrees(&mut rig), 1480.0, 0.02);
    std::fs::write(&gcode, "G0 A350\nG91 G0 A-720\nG90 G0 A10\nM2\n").unwrap();
    rig.gcode(&gcode).unwrap();
    assert_near(degrees(&mut rig), 730.0, 0.02);
    std::fs::write(&gcode, "G0 A5\nG0 A720\nM2\n").unwrap();
    assert_fails(rig.gcode(&gcode), &["p.ngc, line 2", "G91"]);
    rig.contour(Contour::new(&["a"], 0.01).line_to(&[358.0]))
        .unwrap();
    assert_near(degrees(&mut rig), 718.0, 0.02);
    let mut stream = rig.stream(&["a"], ms(100)).unwrap();
    let start = stream.start()[0];
    assert_near(start, 358.0, 0.01);
    for row in 0..=500 {
        let t = f64::from(row) / 500.0;
        let way = 10.0 * t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t);
        stream.push(&[(start + way) % 360.0]).unwrap();
    }
    stream.finish().unwrap();
    assert_near(degrees(&mut rig), 728.0, 0.02);
}

#[test]
fn its_captures_points_and_switches_come_in_each_round() {
    let flag = "[[input]]\nname = 'flag'\nindex = 0x6000\nsub = 2\nbit = 0\nrole = 'probe'\naxis = 'a'\n\
                sim = { axis = 'a', from = 100.0, to = 130.0 }";
    let mut rig = Rig::enabled(&(table("invert = true") + DEVICE + CHANNELS + flag));
    rig.move_by(&[("a", 720.0)]).unwrap();
    rig.set_feed(0.01).unwrap();
    rig.take_events();
    assert_near(rig.probe("a", 170.0).unwrap().unwrap(), 100.07, 0.07);
    assert!(rig.messages(EventKind::Capture)[0].contains("at 100."));
    rig.set_feed(1.0).unwrap();
    for (text, valve) in [
        ("set valve=1 when a=10; move a=260; move a=5", 0),
        ("move a=10", 8),
    ] {
        run(&mut rig, &format!("enable; {text}")).unwrap();
        assert_eq!(rig.module(|it| it.word(BITS).unwrap()) & 8, valve);
    }
    assert_near(degrees(&mut rig), -1090.0, 0.02);
}

#[test]
fn what_cannot_be_rotary_or_inverted_is_refused_with_its_line() {
    let stepper = |keys| format!("[[axis]]\nname = 's'\ndrive = 'x-plus'\n{keys}");
    for (text, parts) in [
        (
            table("travel = [0.0, 360.0]"),
            ["m.toml, line 8: modulo", "endless"],
        ),
        (
            table("").replace("modulo = 360.0", "modulo = 0"),
            ["m.toml, line 8: modulo", "range"],
        ),
        (
            table("").replace("modulo = 360.0", "modulo = 0.001"),
            ["m.toml, line 8: modulo", "counts"],
        ),
        (
            table("invert = 1"),
            ["m.toml, line 12: invert", "true or false"],
        ),
        (
            stepper("invert = true"),
            ["m.toml, line 4: invert", "winding"],
        ),
        (
            stepper("modulo = 360.0"),
            ["m.toml, line 4: modulo", "moveby"],
        ),
    ] {
        assert_fails(describe(&text), &parts);
    }
}
