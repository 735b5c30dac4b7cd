use std::time::Duration;

use rsruckig::prelude::{InputParameter, Ruckig, ThrowErrorHandler, Trajectory};
use syncaxis::internal::motion::{AxisIndex, AxisSet, Counts, Limits, Refusal, Source};

use crate::rig::{IN_TURNS, LIMITS, Line, PERIOD, Rig, TURN, travelling, turns};

#[test]
fn a_long_move_takes_the_textbook_time() {
    let mut rig = Rig::new(&[LIMITS]);
    rig.move_to(&[(0, turns(10.0))]).unwrap();
    assert_eq!(rig.target(0), turns(10.0));
    // distance / velocity + velocity / acceleration + acceleration / jerk
    assert_eq!(rig.settle(), 0.65);
    assert_eq!(rig.position(0), turns(10.0));
}

#[test]
fn a_new_target_is_reached_no_later_than_by_ruckig() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut ruckig = Ruckig::<1, ThrowErrorHandler>::new(None, PERIOD.as_secs_f64());
    let (mut input, mut trajectory) = (InputParameter::new(None), Trajectory::new(None));
    input.max_velocity[0] = LIMITS.velocity;
    input.max_acceleration[0] = LIMITS.acceleration;
    input.max_jerk[0] = LIMITS.jerk;
    let mut ties = 0;
    for _ in 0..300 {
        let mut rig = Rig::new(&[LIMITS]);
        input.current_position[0] = 0.0;
        input.current_velocity[0] = 0.0;
        input.current_acceleration[0] = 0.0;
        for retarget in [false, true] {
            let target = turns(10.0 * (rng.f64() - 0.5));
            rig.move_to(&[(0, target)]).unwrap();
            input.target_position[0] = IN_TURNS.units(target);
            ruckig.calculate(&input, &mut trajectory).unwrap();
            if retarget {
                let late = rig.settle() - trajectory.get_duration();
                assert!(late < 0.002001, "{late} s late: {input}");
                ties += usize::from(late > -1e-6);
            } else {
                let cycles = rng.usize(..150);
                rig.run(cycles);
                trajectory.at_time(
                    cycles as f64 * PERIOD.as_secs_f64(),
                    &mut Some(&mut input.current_position),
                    &mut Some(&mut input.current_velocity),
                    &mut Some(&mut input.current_acceleration),
                    &mut None,
                    &mut None,
                );
            }
        }
    }
    assert!(ties > 270, "{ties}");
}

#[test]
fn axes_named_together_hold_and_arrive_together() {
    let slow = Limits {
        velocity: 2.0,
        ..LIMITS
    };
    let mut rig = Rig::new(&[LIMITS, slow]);
    let targets = [(0, turns(10.0)), (1, turns(-2.5))];
    let line = Line::from_here(&rig, &targets);
    rig.move_to(&targets).unwrap();
    for (feed, velocity) in [(1.0, 8.0), (0.25, 2.0), (0.0, 0.0), (0.5, 4.0)] {
        rig.planner.set_feed(feed);
        rig.run(100);
        assert!((rig.velocity(0) - velocity).abs() < 1e-9);
        assert!(rig.moves(0));
    }
    while rig.is_moving() {
        rig.step();
        line.assert_holds(&rig);
        assert_eq!(rig.moves(0), rig.moves(1));
    }
    assert_eq!([(0, rig.position(0)), (1, rig.position(1))], targets);
}

#[test]
fn a_corner_is_taken_without_stopping_and_ends_in_a_straight_line() {
    for (x, y) in [(40.0, 20.0), (30.0, 11.0), (5.0, 30.0), (-20.0, 20.0)] {
        let mut rig = Rig::new(&[LIMITS; 2]);
        (rig.move_to(&[(0, turns(20.0)), (1, turns(10.0))])).unwrap();
        rig.run(150);
        let targets = [(0, turns(x)), (1, turns(y))];
        rig.move_to(&targets).unwrap();
        for _ in 0..150 {
            rig.step();
            assert!(rig.velocity(0).hypot(rig.velocity(1)) > 5.0);
        }
        let line = Line::from_here(&rig, &targets);
        rig.run(300);
        line.assert_holds(&rig);
        rig.settle();
        assert_eq!([(0, rig.position(0)), (1, rig.position(1))], targets);
    }
}

#[test]
fn partners_of_an_axis_that_is_taken_away_come_to_rest() {
    let take_away: [fn(&mut Rig); 3] = [
        |rig| rig.planner.stop(AxisSet::one(AxisIndex(0))),
        |rig| rig.jog(0, 1.0).unwrap(),
        |rig| rig.seed(0, Counts(7)),
    ];
    for take_away in take_away {
        let mut rig = Rig::new(&[LIMITS; 3]);
        (rig.move_to(&[(0, turns(50.0)), (1, turns(50.0))])).unwrap();
        rig.jog(2, 3.0).unwrap();
        rig.run(200);
        take_away(&mut rig);
        rig.run(75);
        assert!(!rig.moves(1));
        // 0.4 s at full speed: what was lost in starting is made up in stopping.
        assert_eq!(rig.position(1), turns(8.0));
        assert_eq!(rig.velocity(2), 3.0);
    }
}

#[test]
fn a_jog_rests_on_the_limit_and_an_axis_outside_only_comes_back() {
    let mut rig = Rig::new(&[travelling(-1.0, 3.0)]);
    rig.seed(0, turns(5.0));
    let beyond = Err(Refusal::BeyondTravel(AxisIndex(0)));
    assert_eq!(rig.jog(0, 1.0), beyond);
    assert_eq!(rig.move_to(&[(0, turns(5.1))]), beyond);
    rig.move_to(&[(0, turns(4.0))]).unwrap();
    rig.settle();
    for (velocity, end) in [(-20.0, -1.0), (7.0, 3.0), (7.0, 3.0)] {
        rig.jog(0, velocity).unwrap();
        rig.settle();
        assert_eq!(rig.position(0), turns(end));
    }
}

#[test]
fn a_refused_command_leaves_the_motion_untouched() {
    let broken = Limits {
        jerk: f64::NAN,
        ..LIMITS
    };
    let mut rig = Rig::new(&[LIMITS, travelling(-1.0, 1.0), broken]);
    rig.move_to(&[(0, turns(10.0))]).unwrap();
    rig.planner.advance();
    for (second, refusal) in [
        ((1, turns(2.0)), Refusal::BeyondTravel(AxisIndex(1))),
        ((0, turns(2.0)), Refusal::Repeated(AxisIndex(0))),
        ((2, turns(2.0)), Refusal::NoPlan(AxisIndex(2))),
        ((99, turns(2.0)), Refusal::NoPlan(AxisIndex(99))),
    ] {
        assert_eq!(rig.move_to(&[(0, Counts(0)), second]), Err(refusal));
    }
    assert_eq!(rig.jog(0, 20.1), Err(Refusal::TooFast(AxisIndex(0))));
    assert_eq!(rig.jog(0, f64::NAN), Err(Refusal::TooFast(AxisIndex(0))));
    assert_eq!(
        rig.planner.set_limits(AxisIndex(0), LIMITS),
        Err(Refusal::Moving(AxisIndex(0)))
    );
    let streamed = rig.follow(AxisSet::first(2), Source::Stream);
    assert_eq!(streamed, Err(Refusal::Moving(AxisIndex(0))));
    (0..324).for_each(|_| rig.planner.advance());
    assert_eq!(rig.position(0), turns(10.0));
}

#[test]
fn an_axis_runs_through_the_wrap_in_both_directions() {
    let mut rig = Rig::new(&[LIMITS]);
    let mut unwrapped = Counts(i32::MAX.into()) - turns(1.0);
    rig.seed(0, unwrapped);
    for (velocity, wire_sign) in [(10.0, -1), (-20.0, 1)] {
        rig.jog(0, velocity).unwrap();
        for _ in 0..400 {
            rig.step();
            unwrapped = unwrapped.unwrap_near(rig.position(0).wire());
            assert_eq!(unwrapped, rig.position(0));
        }
        assert_eq!(unwrapped.wire().signum(), wire_sign);
    }
}

#[test]
fn a_month_of_jogging_loses_no_count() {
    let mut rig = Rig::with_period(Duration::from_secs(10), &[LIMITS]);
    rig.jog(0, 20.0).unwrap();
    (0..259_200).for_each(|_| rig.planner.advance());
    // Getting up to speed costs half of 0.15 s.
    let expected = turns(20.0 * 2_592_000.0 - 1.5);
    assert_eq!(rig.position(0), expected);
    rig.move_to(&[(0, expected + Counts(1))]).unwrap();
    rig.planner.advance();
    assert_eq!(rig.position(0), expected + Counts(1));
}

#[test]
fn extreme_limits_and_distances_end_on_the_count() {
    let rates = [1e-4, 1.0, 1e5, 1e12];
    for index in 0..64 {
        let [velocity, acceleration, jerk] =
            [index % 4, index / 4 % 4, index / 16].map(|n| rates[n]);
        let limits = Limits {
            velocity,
            acceleration,
            jerk,
            ..LIMITS
        };
        for target in [1, 100_000, 1 << 40].map(Counts) {
            let distance = target.0 as f64 / TURN;
            let scale = (distance / velocity)
                .max((distance / acceleration).sqrt())
                .max((distance / jerk).cbrt());
            let period = Duration::from_secs_f64((scale / 50.0).max(1e-6));
            let mut rig = Rig::with_period(period, &[limits]);
            rig.move_to(&[(0, target)]).unwrap();
            rig.run(300);
            assert_eq!((rig.position(0), rig.is_moving()), (target, false));
        }
    }
}

#[test]
fn positions_that_cannot_be_counted_are_refused() {
    assert_eq!(IN_TURNS.counts(-1.5), Some(Counts(-98304)));
    for units in [f64::NAN, f64::INFINITY, 1e11] {
        assert_eq!(IN_TURNS.counts(units), None);
    }
}
