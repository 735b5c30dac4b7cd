//! Gears to an encoder and to another axis.

use syncaxis::{AxisState, Cause, Gear};

use crate::bench::*;
use crate::rig::*;

fn geared(text: &str, ratio: (i64, i64)) -> Rig {
    let mut rig = Rig::enabled(text);
    rig.gear(&Gear::new("x", "belt").ratio(ratio.0, ratio.1))
        .unwrap();
    rig
}

#[track_caller]
fn assert_braked(rig: &mut Rig) {
    assert_smooth(&references(&rig.take_wire(), 1));
    let before = rig.shaft(1);
    rig.idle(ms(200));
    assert_near(rig.shaft(1), before, 0.002);
}

#[test]
fn it_engages_follows_a_belt_that_changes_speed_and_lets_go_within_its_limits() {
    let mut rig = geared(&line("", 8.0), (-3, 2));
    rig.sleep(ms(200)).unwrap();
    let log = Log::of(&mut rig);
    for velocity in [12.0, 0.0, -5.0] {
        with_belt(&mut rig, |it| it.set_velocity(velocity, Some(10.0)));
        rig.sleep(ms(1600)).unwrap();
        assert_near(rig.axis("x").unwrap().velocity, -1.5 * velocity, 0.01);
    }
    let rows = log.take();
    let slip = |row: &Shafts| row.x + 1.5 * row.belt;
    // The filter is off by up to five times a change of acceleration times its time squared.
    let strayed = worst(rows.iter().map(|row| slip(row) - slip(&rows[0])));
    assert!(strayed < 5.0 * 15.0 * 0.02 * 0.02, "{strayed}");
    // A quarter of a cycle's travel, at the first speed.
    let most = 0.25 * PERIOD * 1.5 * 12.0;
    assert_near(slip(&rows[rows.len() - 1]), slip(&rows[0]), most);
    rig.stop(&["x"]).unwrap();
    assert_eq!(rig.state("x"), AxisState::Enabled);
    assert_braked(&mut rig);
}

#[test]
fn locked_to_a_belt_its_shaft_is_within_a_quarter_of_a_cycles_travel() {
    for (period_us, velocity) in [(2000, 2.0), (2000, -15.0), (1250, 5.0), (4000, 5.0)] {
        let text = (one("") + &encoder(&format!("sim = {{ velocity = {velocity:?} }}")))
            .replace("2000\n", &format!("{period_us}\n"));
        let mut rig = Rig::enabled(&text);
        // The encoder's value starts again at 4096 turns.
        let turns =
            rig.axis("belt").unwrap().position - with_belt(&mut rig, |it| it.shaft_position());
        let wraps = (turns / 4096.0).round() * 4096.0;
        let meeting = with_belt(&mut rig, |it| it.shaft_position()) + velocity;
        rig.gear(&Gear::new("x", "belt").at(0.0, meeting + wraps))
            .unwrap();
        rig.sleep(ms(300)).unwrap();
        let log = Log::of(&mut rig);
        rig.sleep(ms(2000)).unwrap();
        let travel = f64::from(period_us) * 1e-6 * velocity.abs();
        let share = worst(log.take().iter().map(|it| it.x - (it.belt - meeting))) / travel;
        println!("{period_us} us, {velocity} turns/s: {share:.3} of a cycle's travel");
        assert!(share < 0.25, "{share}");
    }
}

#[test]
fn it_waits_for_a_place_that_is_to_come_and_catches_up_with_one_that_has_passed() {
    for ahead in [3.0, -3.0] {
        let mut rig = Rig::enabled(&line("travel = [0.0, 30.0]", 4.0));
        let log = Log::of(&mut rig);
        let meeting = rig.axis("belt").unwrap().position + ahead;
        rig.gear(&Gear::new("x", "belt").at(0.0, meeting)).unwrap();
        rig.sleep(ms(200)).unwrap();
        let (rows, sent) = (log.take(), references(&rig.take_wire(), 1));
        let last = rows[rows.len() - 1];
        assert_near(last.x, last.belt - meeting, 0.002);
        assert!(sent.is_sorted(), "it went backwards");
        assert_smooth(&sent);
        let sets_off = rows.iter().find(|it| it.x > 0.01).unwrap();
        assert_eq!(
            sets_off.belt > meeting - 0.2 && sets_off.belt < meeting,
            ahead > 0.0
        );
    }
}

#[test]
fn a_chain_of_axes_keeps_its_ratios_to_the_count_in_every_cycle() {
    // The follower comes first in the file, and one leads at the very limits of the next.
    let mut rig = Rig::enabled(&(two("") + &axis("z", 3, "")));
    script(&mut rig, "enable\ngear x to y ratio -2/3\ngear y to z").unwrap();
    rig.take_wire();
    script(
        &mut rig,
        "enable\nmove z=9\nstart move z=-40\nwait 0.3\npause\nresume\nwait 0.2\nmove z=3",
    )
    .unwrap();
    let wire = rig.take_wire();
    let [x, y, z] = [1, 2, 3].map(|node| references(&wire, node));
    let start = (f64::from(x[0]), y[0] - z[0]);
    assert!(y.iter().zip(&z).all(|(y, z)| (y - z - start.1).abs() <= 1));
    let slip = |(&x, &y): (&i32, &i32)| f64::from(x) + f64::from(y) * 2.0 / 3.0 - start.0;
    assert!(worst(x.iter().zip(&y).map(slip)) <= 1.0);
    assert_near(rig.shaft(1), -2.0, 0.002);
}

#[test]
fn a_leader_that_asks_too_much_is_a_fault_and_no_lag() {
    type Change = fn(&mut Rig);
    let cases: [(&str, Change, &str); 4] = [
        (
            "",
            |rig| with_belt(rig, |it| it.set_velocity(11.0, Some(10.0))),
            "max_velocity",
        ),
        (
            "",
            |rig| with_belt(rig, |it| it.set_velocity(-8.0, Some(500.0))),
            "max_",
        ),
        ("", |rig| with_belt(rig, |it| it.jump(0.3)), "max_"),
        ("travel = [-1.0, 12.0]", |_| {}, "beyond its travel"),
    ];
    for (keys, change, part) in cases {
        let mut rig = geared(&line(keys, 4.0), (2, 1));
        change(&mut rig);
        let error = rig.sleep(ms(3000)).unwrap_err();
        assert_eq!(
            (error.cause(), error.axis()),
            (Cause::CannotFollow, Some("x"))
        );
        assert_fails::<()>(Err(error), &["following belt", part]);
        assert!(keys.is_empty() || rig.shaft(1) < 12.01);
        assert_braked(&mut rig);
    }
    let mut rig = Rig::enabled(&line("", 4.0));
    assert_fails(
        rig.gear(&Gear::new("x", "belt").ratio(6, 1)),
        &["max_velocity"],
    );
    assert_near(rig.shaft(1), 0.0, 0.001);

    let mut rig = Rig::enabled(&two(""));
    rig.gear(&Gear::new("x", "y").ratio(3, 2)).unwrap();
    assert_fails(rig.move_to(&[("y", 10.0)]), &["following y", "max_"]);
    assert_braked(&mut rig);
}

#[test]
fn a_leader_that_is_lost_stops_its_follower() {
    let losses: [fn(&mut Rig); 3] = [
        |rig| rig.on_bus(|bus| bus.power_off(BELT)),
        |rig| rig.on_bus(|bus| bus.reboot(BELT)),
        |rig| rig.lose(|frame| frame.id() == 0x185),
    ];
    for lose in losses {
        let mut rig = geared(&line("", 8.0), (1, 1));
        let before = rig.shaft(1);
        lose(&mut rig);
        assert_eq!(rig.sleep(ms(500)).unwrap_err().axis(), Some("belt"));
        // A ramp of 0.36 turns, and six cycles.
        assert!(rig.shaft(1) - before < 0.47);
        assert_braked(&mut rig);
    }
    for quick in [false, true] {
        let mut rig = Rig::enabled(&two("homing = { method = 8 }"));
        rig.gear(&Gear::new("y", "x")).unwrap();
        assert_fails(rig.home(&["x"]), &["axis x leads axis y"]);
        rig.jog("x", 5.0).unwrap();
        rig.sleep(ms(200)).unwrap();
        let outcome = if quick {
            rig.quick_stop(&["x"])
        } else {
            rig.disable(&["x"])
        };
        assert_fails(outcome, &["axis y", "its leader x is no longer enabled"]);
        assert_smooth(&references(&rig.take_wire(), 2));
    }
}

#[test]
fn single_lost_samples_are_bridged() {
    let mut rig = geared(&line("", 8.0), (1, 1));
    rig.sleep(ms(300)).unwrap();
    let mut count = 0;
    rig.tamper(move |frame| {
        count += u32::from(frame.id() == 0x185);
        match frame.id() == 0x185 && count % 7 < 2 {
            true => syncaxis::internal::sim::Fate::Lose,
            false => syncaxis::internal::sim::Fate::Deliver,
        }
    });
    let log = Log::of(&mut rig);
    rig.sleep(ms(1000)).unwrap();
    assert!(spread(log.take().iter().map(|it| it.x - it.belt)) < 0.001);
}

#[test]
fn a_pause_holds_a_follower_and_a_move_takes_it_over() {
    let mut rig = geared(&line("", 8.0), (1, 1));
    rig.set_feed(0.5).unwrap();
    rig.pause().unwrap();
    let before = rig.shaft(1);
    rig.sleep(ms(300)).unwrap();
    assert_near(rig.shaft(1), before, 0.002);
    rig.resume();
    rig.sleep(ms(300)).unwrap();
    assert_near(rig.axis("x").unwrap().velocity, 8.0, 0.01);
    rig.gear(&Gear::new("x", "belt").ratio(-2, 1)).unwrap();
    assert_near(rig.axis("x").unwrap().velocity, -16.0, 0.02);
    rig.move_to(&[("x", 1.0)]).unwrap();
    assert_near(rig.shaft(1), 1.0, 0.002);
    assert_braked(&mut rig);
}

#[test]
fn it_locks_on_to_the_capture_of_an_axis() {
    let text = one("") + &axis("y", 2, "capture = true\nsim = { capture_at = 2.0 }");
    let mut rig = Rig::enabled(&text);
    let program = "enable\njog y=5\ngear x to y ratio 1:2 at y = Capture, x=-0.5\nmove y=9";
    script(&mut rig, program).unwrap();
    assert_near(rig.shaft(1), -0.5 + (9.0 - 2.0) / 2.0, 0.002);
}
