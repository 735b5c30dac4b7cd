//! Bad gears and cams get their file, line and cause before anything moves.

use std::path::Path;

use syncaxis::internal::program::Program;
use syncaxis::{Cause, ErrorKind, Gear};

use crate::bench::*;
use crate::rig::*;

fn machine() -> String {
    line("travel = [-5.0, 5.0]", 2.0) + &axis("z", 3, "")
}

fn check(path: &Path, program: &str) -> syncaxis::Result<Program> {
    Program::parse(path, program, &describe(&machine()).unwrap())
}

#[test]
fn a_bad_line_is_named() {
    for (lines, part) in [
        ("gear x to belt ratio 1/0", "divides by zero"),
        ("gear x to belt ratio 1.5/0.0", "divides by zero"),
        ("gear x to belt ratio 0/3", "moves nothing"),
        ("gear x to belt ratio 1e9", "out of range"),
        ("gear x to belt ratio 1e300/1e-300", "out of range"),
        (
            "gear x to belt ratio -9223372036854775808/-1",
            "out of range",
        ),
        ("gear x to belt ratio nan", "ratio"),
        ("gear x to belt ratio", "ratio"),
        ("gear x to belt ratio 1/2/3", "ratio"),
        ("gear x to belt 3/2", "expected `ratio`"),
        ("gear x belt", "FOLLOWER to LEADER"),
        ("gear x to bolt", "no axis `bolt`"),
        ("gear x to X", "cannot follow itself"),
        ("gear x to belt at x=0", "a position of each axis"),
        ("gear x to belt at x=0 y=1", "a position of each axis"),
        ("gear x to belt at x=0 belt=1e300", "cannot count"),
        ("gear x to belt at x=0 belt=capture", "captures no position"),
        (
            "gear x to y\ngear y to z\nstart gear z to x",
            "circle of followers, for x follows y follows z",
        ),
        ("gear x to y\ndisable y", "axis y leads axis x"),
        ("disable y\ngear x to y", "axis y is not enabled"),
        ("pause\ngear x to belt", "never end"),
        ("cam x to belt", "name is missing"),
        ("cam x to belt none.csv", "cannot read"),
    ] {
        let error = check(Path::new("p.txt"), &format!("enable\n{lines}"))
            .err()
            .expect(lines);
        assert_eq!(error.kind(), ErrorKind::Input);
        let place = format!("p.txt, line {}", 1 + lines.lines().count());
        assert_fails::<()>(Err(error), &[&place, part]);
    }
    for between in ["stop x", "move x=0", "gear x to belt", "stop"] {
        check(
            Path::new("p"),
            &format!("enable\ngear x to y\n{between}\ngear y to x\ndisable"),
        )
        .unwrap();
    }
}

#[test]
fn the_loop_refuses_a_circle_too() {
    let mut rig = Rig::enabled(&machine());
    rig.gear(&Gear::new("x", "y")).unwrap();
    rig.gear(&Gear::new("y", "z")).unwrap();
    assert_fails(rig.gear(&Gear::new("z", "x")), &["circle of followers"]);
    rig.move_to(&[("z", 1.0)]).unwrap();
    assert_near(rig.shaft(1), 1.0, 0.002);
}

#[test]
fn a_bad_cam_is_named_with_its_row() {
    let step = table("belt", 1.0, 200, |it| {
        f64::from(u8::from((0.5..0.8).contains(&it))) * (0.8 - it)
    });
    for (text, place, part) in [
        ("belt,x\n0,0\n1,1\n2,0.5\n", "t.csv, line 4", "not cyclic"),
        ("belt,x\n0,0\n1,0.5\n2,1\n", "t.csv, line 4", "`modulo`"),
        (
            "belt,x\n0,0\n1,0\n1.01,4\n2,4\n4,0\n",
            "t.csv, line 3",
            "too steep",
        ),
        (&step, "t.csv, line 10", "too steep"),
        (
            "belt,x\n0,0\n2,1\n1,2\n3,0\n",
            "t.csv, line 4",
            "has to rise",
        ),
        ("belt,x\n0,0\n0,0\n", "t.csv, line 3", "has to rise"),
        (
            "belt,x\n0,0\n4,6\n8,0\n",
            "t.csv, line 3",
            "outside its travel",
        ),
        ("belt,x\n0,0\n1,one\n2,0\n", "t.csv, line 3", "column x"),
        ("belt,x\n0,0\n1e-9,0\n", "t.csv, line 3", "cannot count"),
        ("belt,x\n0,0\n", "t.csv, line 2", "two rows"),
        ("time,x\n0,0\n1,0\n", "t.csv, line 1", "belt and x"),
        ("belt,y\n0,0\n1,0\n", "t.csv, line 1", "belt and x"),
        ("belt [mm],x\n0,0\n1,0\n", "t.csv, line 1", "is in `mm`"),
        ("", "t.csv", "needs a header"),
    ] {
        let (_folder, path) = file(text);
        let error = check(&path.with_file_name("p.txt"), "enable\ncam x to belt t.csv");
        let error = error.err().expect(text);
        assert_eq!(error.kind(), ErrorKind::Input);
        assert_fails::<()>(Err(error), &["p.txt, line 2", place, part]);
    }
}

#[test]
fn a_steep_cam_says_at_which_speed_it_fits() {
    // A sine of 2 turns in a turn of the belt reaches 20 turns a second at 5 / pi.
    let (_folder, path) = file(&table("belt", 1.0, 100, |it| {
        2.0 * (std::f64::consts::TAU * it).sin()
    }));
    let error = Rig::enabled(&machine())
        .cam("x", "belt", &path)
        .unwrap_err();
    let Cause::TooFast { fitting_share, .. } = error.cause() else {
        panic!("{error}");
    };
    assert_near(
        2.0 * fitting_share.unwrap(),
        5.0 / std::f64::consts::PI,
        0.002,
    );
}
