//! Moves and jogs, seen on the wire and at the shaft.

use syncaxis::{AxisState, ErrorKind};

use crate::rig::*;

#[test]
fn random_moves_and_retargets_keep_the_limits_and_end_on_the_count() {
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rig = Rig::enabled(&two("interpolation = \"cubic\""));
        let mut counts = [0; 2];
        for _ in 0..6 {
            counts = [(); 2].map(|()| random.i32(-300_000..300_000));
            rig.set_feed(random.choice([1.0, 1.0, 0.4]).unwrap())
                .unwrap();
            rig.start_move_to(&[
                ("x", f64::from(counts[0]) * COUNT),
                ("y", f64::from(counts[1]) * COUNT),
            ])
            .unwrap();
            rig.sleep(ms(random.u64(0..400))).unwrap();
        }
        rig.wait(&[]).unwrap();
        let wire = rig.take_wire();
        for (node, count) in [(1, counts[0]), (2, counts[1])] {
            let references = references(&wire, node);
            assert_smooth(&references);
            assert_eq!(references.last(), Some(&count), "seed {seed}");
        }
    }
}

#[test]
fn axes_named_together_stay_on_a_line_and_arrive_together() {
    let mut rig = Rig::enabled(&two(""));
    rig.move_to(&[("x", 10.0), ("y", -2.5)]).unwrap();
    let wire = rig.take_wire();
    for (x, y) in references(&wire, 1).into_iter().zip(references(&wire, 2)) {
        assert_near(y.into(), f64::from(x) / -4.0, 0.7);
    }
    assert_near(rig.shaft(1), 10.0, 8.0 * COUNT);
    assert_near(rig.shaft(2), -2.5, 8.0 * COUNT);
}

#[test]
fn an_endless_axis_crosses_the_wrap_both_ways_without_a_bump() {
    for (start, step) in [(32_766.0, 4.0), (-32_766.0, -4.0)] {
        for mode in ["linear", "cubic"] {
            let mut rig = Rig::enabled(&one(&format!(
                "interpolation = \"{mode}\"\nsim = {{ start = {start} }}"
            )));
            for to in [start + step, start] {
                rig.move_to(&[("x", to)]).unwrap();
                assert_near(rig.shaft(1), to, 8.0 * COUNT);
                assert_near(rig.axis("x").unwrap().position, to, 8.0 * COUNT);
            }
            let references = references(&rig.take_wire(), 1);
            assert_eq!(
                references
                    .windows(2)
                    .filter(|pair| (pair[0] < 0) != (pair[1] < 0))
                    .count(),
                2
            );
            assert_smooth(&references);
            assert!(rig.axis("x").unwrap().peak_following_error < 0.01);
        }
    }
}

#[test]
fn a_jog_ends_at_the_travel_limit_and_a_move_beyond_it_is_refused() {
    let mut rig = Rig::enabled(&one("travel = [-1.0, 3.0]"));
    rig.assert_still(|rig| {
        assert_fails(rig.move_to(&[("x", 3.1)]), &["axis x", "-1 to 3"]);
        assert_fails(rig.move_by(&[("x", -1.5)]), &["axis x", "travel"]);
        assert_fails(rig.jog("x", 20.1), &["max_velocity"]);
        for bad in [f64::NAN, f64::INFINITY] {
            assert!(
                rig.move_to(&[("x", bad)]).is_err()
                    && rig.jog("x", bad).is_err()
                    && rig.set_feed(bad).is_err()
            );
        }
    });
    rig.jog("x", 20.0).unwrap();
    rig.sleep(ms(800)).unwrap();
    let references = references(&rig.take_wire(), 1);
    assert_eq!(references.iter().max(), Some(&(3 * 65536)));
    assert_smooth(&references);
    assert_eq!(rig.state("x"), AxisState::Enabled);
}

#[test]
fn the_feed_scales_a_running_jog_and_zero_holds_a_move() {
    let mut rig = Rig::jogging(&one(""));
    rig.set_feed(0.25).unwrap();
    rig.sleep(ms(300)).unwrap();
    assert_near(rig.drive(1, |drive| drive.shaft_speed()), 2.5, 0.05);
    rig.stop(&[]).unwrap();
    rig.set_feed(0.0).unwrap();
    rig.assert_still(|rig| rig.start_move_to(&[("x", 0.0)]).unwrap());
    rig.set_feed(1.0).unwrap();
    rig.wait(&[]).unwrap();
    assert_near(rig.shaft(1), 0.0, 8.0 * COUNT);
}

#[test]
fn a_jog_with_a_time_ends_by_itself() {
    let mut rig = Rig::enabled(&one(""));
    rig.jog_for("x", 5.0, ms(200)).unwrap();
    rig.sleep(ms(600)).unwrap();
    assert_near(rig.shaft(1), 5.0 * 0.2, 0.02);
}

#[test]
fn a_stop_from_outside_ends_the_call_and_lasts_until_a_reset() {
    let mut rig = Rig::enabled(&one(""));
    let remote = rig.remote();
    let mut cycles = 0;
    rig.meddle(move |_: syncaxis::internal::machine::World<'_>| {
        cycles += 1;
        if cycles == 200 {
            remote.stop();
        }
    });
    assert_eq!(
        rig.move_to(&[("x", 100.0)]).unwrap_err().kind(),
        ErrorKind::Stopped
    );
    assert_smooth(&references(&rig.take_wire(), 1));
    assert!(rig.has_power(1) && rig.shaft(1) < 10.0);
    rig.assert_recovers();
}

#[test]
fn the_following_error_is_aligned_in_time() {
    for mode in ["linear", "cubic"] {
        let mut rig = Rig::jogging(&one(&format!("interpolation = \"{mode}\"")));
        rig.sleep(ms(300)).unwrap();
        // One period too many or too few would show as 10 x 0.002 turns.
        assert_near(rig.axis("x").unwrap().following_error, 0.0, 0.0002);
    }
}

#[test]
fn a_move_that_ends_far_from_its_target_is_not_called_done() {
    let mut rig = Rig::enabled(&one("sim = { blocked_at = 0.5 }"));
    assert_fails(
        rig.move_to(&[("x", 0.9)]),
        &["axis x", "0.4 turns", "position_window"],
    );
    rig.assert_still(|rig| rig.drive(1, |drive| drive.free_shaft()));
    rig.assert_recovers();
}
