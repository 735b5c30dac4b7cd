//! Followers and leaders that are gantries, inverted or rotary, and what befalls either.

use std::f64::consts::TAU;

use syncaxis::{Cause, Gear};

use crate::bench::*;
use crate::rig::*;

#[test]
fn a_gantry_follows_an_inverted_belt_and_leads_an_inverted_axis() {
    let text = one("")
        + &axis(
            "x2",
            2,
            "invert = true\ngantry = { with = 'x', max_skew = 0.1 }",
        )
        + &axis("z", 3, "invert = true")
        + &encoder("invert = true\nsim = { velocity = 3.0 }");
    let mut rig = Rig::enabled(&text);
    for line in ["gear x2 to belt", "gear z to x2"] {
        assert_fails(script(&mut rig, line), &["name x alone"]);
    }
    let answers = script(
        &mut rig,
        "enable\ngear z to x ratio 1/2\ngear x to belt ratio 2\nwait 0.3\nstatus",
    )
    .unwrap();
    let axes = &answers.last().unwrap()["axes"];
    assert_eq!(axes["z"]["locked"], true);
    assert!(axes["belt"].get("locked").is_none());
    let before = [1, 2, 3].map(|node| rig.shaft(node));
    rig.sleep(ms(1000)).unwrap();
    for (node, turns) in [(1, -6.0), (2, 6.0), (3, 3.0)] {
        assert_near(
            rig.shaft(node) - before[usize::from(node) - 1],
            turns,
            0.002,
        );
    }
    rig.drive(2, |drive| drive.raise_alarm(3, 0));
    assert_eq!(rig.sleep(ms(500)).unwrap_err().axis(), Some("x2"));
    assert!(!rig.has_power(1) && rig.has_power(3));
    assert_smooth(&references(&rig.take_wire(), 3));
    rig.assert_still(|rig| {
        rig.reset().unwrap();
        assert_eq!(rig.axis("z").unwrap().locked, None);
    });
}

#[test]
fn a_rotary_follower_takes_its_place_in_the_nearest_round() {
    let swing = |share: f64| 0.5 + 0.1 * (TAU * share).sin();
    let (_folder, path) = file(&table("y", 2.0, 100, swing));
    let mut rig = Rig::enabled(&(one("modulo = 2.0") + &axis("y", 2, "modulo = 2.0")));
    rig.move_by(&[("x", 10.0), ("y", -5.5)]).unwrap();
    rig.cam("x", "y", &path).unwrap();
    rig.sleep(ms(100)).unwrap();
    assert_near(rig.shaft(1), 10.6, 0.002);
    // y is at 0.5 of its round, which is 0.25 on from there.
    rig.gear(&Gear::new("x", "y").at(1.75, 0.25)).unwrap();
    rig.sleep(ms(100)).unwrap();
    assert_near(rig.shaft(1), 10.0, 0.002);
}

#[test]
fn what_befalls_the_leader_or_the_follower_ends_the_gear() {
    let blows: [fn(&mut Rig, u8); 3] = [
        |rig, node| rig.drive(node, |drive| drive.raise_alarm(3, 0)),
        |rig, node| rig.on_bus(|bus| bus.reboot(node)),
        |rig, _| rig.remote().stop(),
    ];
    for (node, blow) in [1, 2]
        .into_iter()
        .flat_map(|node| blows.map(|blow| (node, blow)))
    {
        let mut rig = Rig::enabled(&two(""));
        script(&mut rig, "enable\ngear x to y ratio 1/2\njog y=8\nwait 0.3").unwrap();
        blow(&mut rig, node);
        assert_ne!(rig.sleep(ms(500)).unwrap_err().cause(), Cause::CannotFollow);
        assert_smooth(&references(&rig.take_wire(), 3 - u16::from(node)));
        rig.assert_recovers();
        let before = rig.shaft(1);
        rig.move_by(&[("y", 1.0)]).unwrap();
        assert_near(rig.shaft(1), before, 0.002);
    }
}

#[test]
fn a_cam_is_back_on_its_curve_after_a_pause() {
    let swing = |share: f64| (TAU * share).sin();
    let (_folder, path) = file(&table("belt", 4.0, 100, swing));
    let mut rig = Rig::enabled(&line("", 2.0));
    rig.cam("x", "belt", &path).unwrap();
    rig.pause().unwrap();
    rig.assert_still(|rig| assert_eq!(rig.axis("x").unwrap().locked, Some(false)));
    rig.resume();
    rig.wait(&["x"]).unwrap();
    rig.sleep(ms(100)).unwrap();
    let log = Log::of(&mut rig);
    rig.sleep(ms(500)).unwrap();
    assert!(worst(log.take().iter().map(|it| it.x - swing(it.belt / 4.0))) < 0.003);
    assert_smooth(&references(&rig.take_wire(), 1));
}
