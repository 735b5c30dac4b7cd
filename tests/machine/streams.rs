//! Paths and the user's own streams.

use std::f64::consts::TAU;
use std::fmt::Write;

use syncaxis::{ErrorKind, EventKind};

use crate::rig::*;

/// From 0 to 2 and back in a second, with no step in velocity or acceleration.
fn bump(row: u32) -> f64 {
    2.0 * (TAU / 2.0 * f64::from(row) * PERIOD).sin().powi(4)
}

#[test]
fn a_stream_reaches_the_wire_row_for_row_in_the_callers_order() {
    let mut rig = Rig::enabled(&two(""));
    let mut stream = rig.stream(&["y", "x"], ms(50)).unwrap();
    assert_eq!(stream.start(), [0.0, 0.0]);
    (0..=500).for_each(|row| stream.push(&[bump(row), -bump(row) / 2.0]).unwrap());
    stream.finish().unwrap();
    let wire = rig.take_wire();
    let moving = |counts: Vec<i32>| {
        counts
            .into_iter()
            .filter(|&count| count != 0)
            .collect::<Vec<_>>()
    };
    let expected = |scale: f64| {
        moving(
            (0..=500)
                .map(|row| (bump(row) * scale / COUNT).round() as i32)
                .collect(),
        )
    };
    assert_eq!(moving(references(&wire, 2)), expected(1.0));
    assert_eq!(moving(references(&wire, 1)), expected(-0.5));
}

#[test]
fn a_stream_that_runs_dry_ramps_to_rest_and_stays_there() {
    let mut rig = Rig::enabled(&one(""));
    let mut stream = rig.stream(&["x"], ms(20)).unwrap();
    (0..170).for_each(|row| stream.push(&[bump(row)]).unwrap());
    stream.machine().sleep(ms(30)).unwrap();
    assert_fails(stream.push(&[bump(170)]), &["ran dry"]);
    assert!(stream.finish().is_err());
    assert_eq!(rig.messages(EventKind::StreamRanDry).len(), 1);
    rig.assert_still(|_| ());
    assert_smooth(&references(&rig.take_wire(), 1));
}

#[test]
fn a_stream_that_breaks_a_limit_or_is_dropped_ramps_to_rest() {
    for bad in [Some(50.0), Some(f64::NAN), None] {
        let mut rig = Rig::enabled(&one(""));
        let mut stream = rig.stream(&["x"], ms(20)).unwrap();
        (0..170).for_each(|row| stream.push(&[bump(row)]).unwrap());
        if let Some(bad) = bad {
            assert_eq!(stream.push(&[bad]).unwrap_err().kind(), ErrorKind::Input);
        }
        drop(stream);
        rig.assert_still(|_| ());
        // Nothing that was left in the queue is played by the next stream.
        let mut stream = rig.stream(&["x"], ms(20)).unwrap();
        let start = stream.start()[0];
        (0..=500).for_each(|row| stream.push(&[start + bump(row)]).unwrap());
        stream.finish().unwrap();
        assert_smooth(&references(&rig.take_wire(), 1));
        assert_near(rig.shaft(1), start, 8.0 * COUNT);
    }
}

#[test]
fn a_stream_needs_enabled_axes_at_rest_and_the_full_feed() {
    let mut rig = Rig::up(&one(""));
    assert_fails(rig.stream(&["x"], ms(20)), &["not enabled"]);
    rig.enable(&[]).unwrap();
    rig.jog("x", 1.0).unwrap();
    assert_fails(rig.stream(&["x"], ms(20)), &["still moving"]);
    rig.stop(&[]).unwrap();
    rig.set_feed(0.5).unwrap();
    assert_fails(rig.stream(&["x"], ms(20)), &["feed"]);
}

fn circle(radius: f64) -> tempfile::NamedTempFile {
    let mut text = String::from("time,x,y\n");
    for row in 0..=100 {
        let share = f64::from(row) / 100.0;
        let angle = TAU * share - (TAU * share).sin();
        writeln!(
            text,
            "{},{:.6},{:.6}",
            3.0 * share,
            radius * angle.cos(),
            radius * angle.sin()
        )
        .unwrap();
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    file
}

#[test]
fn a_path_is_approached_and_followed() {
    let mut rig = Rig::enabled(&two(""));
    rig.follow(circle(2.0)).unwrap();
    let wire = rig.take_wire();
    let (xs, ys) = (references(&wire, 1), references(&wire, 2));
    assert_smooth(&xs);
    assert_smooth(&ys);
    let on_circle: Vec<_> = xs.iter().zip(&ys).filter(|&(_, &y)| y != 0).collect();
    assert!(on_circle.len() > 1400);
    for (&x, &y) in on_circle {
        assert_near(f64::from(x).hypot(y.into()) * COUNT, 2.0, 0.001);
    }
    assert_near(rig.shaft(1), 2.0, 8.0 * COUNT);
}

#[test]
fn a_path_beyond_a_limit_moves_nothing() {
    let mut rig = Rig::enabled(&two("travel = [-1.0, 5.0]"));
    rig.assert_still(|rig| assert_fails(rig.follow(circle(2.0)), &["line", "travel"]));
}

#[test]
fn a_fault_ends_a_path_and_it_does_not_resume() {
    let mut rig = Rig::enabled(&two("sim = { blocked_at = -0.5 }"));
    assert_fails(rig.follow(circle(2.0)), &["axis x", "following error"]);
    assert_smooth(&references(&rig.take_wire(), 2));
    rig.drive(1, |drive| drive.free_shaft());
    rig.assert_recovers();
}
