//! Cams to an encoder and to another axis.

use std::f64::consts::TAU;

use syncaxis::Cause;

use crate::bench::*;
use crate::rig::*;

/// It passes its seam at full speed, and is not alike on the two sides of it.
fn wave(share: f64) -> f64 {
    1.0 + 0.5 * (TAU * share).sin() + 0.1 * (2.0 * TAU * share).cos()
}

#[test]
fn the_shaft_is_on_the_curve_across_its_seam_either_way() {
    for (rows, velocity, tolerance) in [(360, 3.0, 0.004), (100, -3.0, 0.004), (16, 3.0, 0.01)] {
        // 2.5 turns do not go into the encoder's range, which wraps meanwhile.
        let (_folder, path) = file(&table("belt", 2.5, rows, wave));
        let keys = format!("range = 65536\nsim = {{ velocity = {velocity:?}, position = 4.0 }}");
        let mut rig = Rig::enabled(&(one("") + &encoder(&keys)));
        rig.cam("x", "belt", &path).unwrap();
        rig.sleep(ms(200)).unwrap();
        let log = Log::of(&mut rig);
        rig.sleep(ms(3000)).unwrap();
        let miss = worst(log.take().iter().map(|it| it.x - wave(it.belt / 2.5)));
        assert!(miss < tolerance, "{rows} rows: {miss}");
        rig.stop(&["x"]).unwrap();
        assert_smooth(&references(&rig.take_wire(), 1));
    }
}

#[test]
fn the_seam_has_no_more_jerk_than_the_curve() {
    let (_folder, path) = file(&table("y", 2.0, 200, wave));
    let mut rig = Rig::enabled(&two(""));
    rig.cam("x", "y", &path).unwrap();
    assert_near(rig.axis("x").unwrap().position, wave(0.0), 0.02);
    rig.jog("y", 0.5).unwrap();
    rig.sleep(ms(300)).unwrap();
    rig.jog("y", 0.0).unwrap();
    rig.wait(&["y"]).unwrap();
    for speed in 1..=6 {
        rig.jog("y", 0.5 * f64::from(speed)).unwrap();
        rig.sleep(ms(100)).unwrap();
    }
    rig.take_wire();
    rig.sleep(ms(1500)).unwrap();
    let wire = rig.take_wire();
    let (x, y) = (references(&wire, 1), references(&wire, 2));
    let miss = |(&x, &y): (&i32, &i32)| f64::from(x) - wave(f64::from(y) * COUNT / 2.0) / COUNT;
    assert!(worst(x.iter().zip(&y).map(miss)) < 4.0);
    let third = |it: &[i32]| f64::from(it[3] - 3 * it[2] + 3 * it[1] - it[0]);
    let of_the_curve = (0.5 + 0.8) * (TAU * 1.5 * PERIOD).powi(3) / COUNT;
    assert!(worst(x.windows(4).map(third)) < of_the_curve + 4.5);
}

#[test]
fn a_typed_table_dwells_at_the_ends_of_the_travel() {
    let (_folder, path) = file("belt;x\n0;0\n0,5;0\n1,5;2\n2;2\n3;0\n");
    for start in [0.0, 0.7, 1.3, 2.4] {
        let keys = format!("sim = {{ velocity = 3.0, position = {start:?} }}");
        let mut rig = Rig::enabled(&(one("travel = [0.0, 2.0]") + &encoder(&keys)));
        rig.cam("x", "belt", &path).unwrap();
        rig.sleep(ms(200)).unwrap();
        let log = Log::of(&mut rig);
        rig.sleep(ms(2100)).unwrap();
        let sent = references(&rig.take_wire(), 1);
        assert_smooth(&sent);
        assert_eq!(span(sent.into_iter().map(f64::from)), (0.0, 2.0 / COUNT));
        for row in log.take() {
            match row.belt.rem_euclid(3.0) {
                0.2..0.5 => assert_near(row.x, 0.0, 0.01),
                1.7..2.0 => assert_near(row.x, 2.0, 0.01),
                _ => {}
            }
        }
    }
}

#[test]
fn a_belt_that_is_too_fast_for_the_cam_is_a_fault() {
    let (_folder, path) = file(&table("belt", 1.0, 100, wave));
    for at_the_start in [true, false] {
        let mut rig = Rig::enabled(&line("", 1.0));
        if at_the_start {
            with_belt(&mut rig, |it| it.set_velocity(4.0, None));
            rig.sleep(ms(500)).unwrap();
        }
        let outcome = rig.cam("x", "belt", &path).and_then(|()| {
            with_belt(&mut rig, |it| it.set_velocity(4.0, Some(2.0)));
            rig.sleep(ms(3000))
        });
        assert_eq!(outcome.unwrap_err().cause(), Cause::CannotFollow);
        assert_eq!(rig.shaft(1).abs() < 0.001, at_the_start);
        assert_smooth(&references(&rig.take_wire(), 1));
    }
}
