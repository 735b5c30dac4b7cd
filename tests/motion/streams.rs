use syncaxis::internal::motion::{
    AxisIndex, AxisSet, Counts, Failure, Limits, Outcome, Refusal, Source, StreamCheck, Violation,
};

use crate::rig::{LIMITS, Line, PERIOD, Rig, travelling, turns};

/// Turns against seconds.
type Positions = fn(f64) -> f64;

const DT: f64 = 0.002;

fn begin(rig: &mut Rig) -> StreamCheck {
    let count = rig.limits.len();
    rig.follow(AxisSet::first(count), Source::Stream).unwrap();
    let axes = Vec::from_iter((0..count).map(|axis| rig.stream_axis(axis)));
    StreamCheck::new(PERIOD, &axes)
}

fn feed(rig: &mut Rig, guard: &mut StreamCheck, row: &[f64]) -> Result<(), String> {
    let sample = guard.push(row).map_err(|error| error.to_string())?;
    rig.step_with(sample);
    Ok(())
}

#[test]
fn a_stream_is_played_as_given_and_ends_on_the_count() {
    // The start is not on a whole count, and the end is on the limit.
    let mut rig = Rig::new(&[travelling(0.0, 2.1)]);
    rig.seed(0, turns(0.1));
    let mut guard = begin(&mut rig);
    assert_eq!(rig.jog(0, 1.0), Err(Refusal::Owned(AxisIndex(0))));
    let position = |t: f64| 0.1 + 2.0 * t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t);
    for cycle in 0..=500 {
        let t = f64::from(cycle) * DT;
        feed(&mut rig, &mut guard, &[position(t)]).unwrap();
        let t = (t - DT).max(0.0);
        assert_eq!(rig.position(0), turns(position(t)));
        assert!((rig.velocity(0) - 60.0 * (t - t * t).powi(2)).abs() < 1e-4);
    }
    let end = guard.finish();
    assert!(end.at_rest);
    for row in &end.rows {
        rig.step_with(row);
    }
    rig.rows.end();
    rig.step();
    assert_eq!((rig.position(0), rig.is_moving()), (turns(2.1), false));
}

#[test]
fn a_source_that_runs_dry_stops_along_its_direction() {
    let mut rig = Rig::new(&[LIMITS; 2]);
    let mut guard = begin(&mut rig);
    let line = Line::from_here(&rig, &[(0, turns(30.0)), (1, turns(-10.0))]);
    for cycle in 0..100 {
        let x = 100.0 * (f64::from(cycle) * DT).powi(3);
        feed(&mut rig, &mut guard, &[x, -x / 3.0]).unwrap();
    }
    assert!(!guard.finish().at_rest);
    assert!(rig.velocity(0) > 11.0);
    for _ in 0..100 {
        rig.step();
        line.assert_holds(&rig);
    }
    assert!(!rig.is_moving());
}

#[test]
fn a_broken_limit_is_named_and_the_axis_still_stops_within_all() {
    let gentle = Limits {
        acceleration: 10.0,
        ..LIMITS
    };
    let cases: [(Limits, Positions, &str); 7] = [
        (LIMITS, |_| 1.0, "sample 1: axis x rests at 0 turns"),
        (
            LIMITS,
            |t| (0.003 - t).sqrt() * 0.0,
            "sample 3: axis x cannot go to NaN",
        ),
        (
            LIMITS,
            |t| 1000.0 * t.powi(3),
            "jerk of 5000 turns/s^3, above its max_jerk of 4000",
        ),
        (
            LIMITS,
            |t| if t < 0.01 { 0.0 } else { 1.0 },
            "velocity of 500 turns/s",
        ),
        (LIMITS, |t| 20.0 * t.powi(3), "above its max_velocity of 20"),
        (
            gentle,
            |t| 20.0 * t.powi(3),
            "above its max_acceleration of 10",
        ),
        (
            travelling(-1.0, 1.0),
            |t| -20.0 * t.powi(3),
            "could not stop",
        ),
    ];
    for (limits, position, expected) in cases {
        let mut rig = Rig::new(&[limits]);
        let mut guard = begin(&mut rig);
        let refusal = (0..1000)
            .find_map(|n| feed(&mut rig, &mut guard, &[position(f64::from(n) * DT)]).err())
            .unwrap();
        assert!(refusal.contains(expected), "{refusal}");
        rig.rows.end();
        assert!(rig.settle() <= limits.stop_time().as_secs_f64());
    }
}

#[test]
fn a_stream_checked_from_another_start_moves_nothing() {
    let mut rig = Rig::new(&[LIMITS]);
    let mut guard = StreamCheck::new(PERIOD, &[rig.stream_axis(0)]);
    assert!(guard.push(&[0.0, 0.0]).is_err());
    rig.seed(0, Counts(100));
    rig.follow(AxisSet::one(AxisIndex(0)), Source::Stream)
        .unwrap();
    for _ in 0..2 {
        rig.rows.push(guard.push(&[0.0]).unwrap(), 0);
    }
    rig.planner.advance();
    assert_eq!((rig.position(0), rig.is_moving()), (Counts(100), false));
    let held_back = Outcome::Failed(Failure::Guard(Violation::Acceleration));
    assert_eq!(rig.planner.ending(AxisIndex(0)), Some(held_back));
}
