//! The program language.

use std::path::Path;

use serde_json::{Value, json};
use syncaxis::Result;
use syncaxis::internal::program::Program;

use crate::files::mutate;
use crate::rig::*;

fn machine() -> String {
    two(
        "travel = [-10.0, 10.0]\nhoming = { method = 8 }\ncapture = true\nsim = { capture_at = 2.25 }",
    )
}

fn parse(text: &str) -> Result<Program> {
    Program::parse(Path::new("p.txt"), text, &describe(&machine()).unwrap())
}

fn run(rig: &mut Rig, text: &str) -> Result<Vec<Value>> {
    let mut answers = Vec::new();
    parse(text)?.run(rig, || Ok(()), |_, fields| answers.push(fields.into()))?;
    Ok(answers)
}

const EVERYTHING: &str = "enable\nhome\nmove x=1 y=2\nmoveby y=-0.5\nprobe x=9\nfeed 50\nstart move x=0\njog y=1\n\
                          wait x\nhalt y\nfeed 100\nmove y=3\nquickstop y\nreset\nparam y P38=20\nparam y p38\nstore y\n\
                          wait 0.1\nstatus y\nemergencies\nstart moveby x=0.5\n";

#[test]
fn every_command_does_its_work() {
    let mut rig = Rig::up(&machine());
    let answers = run(&mut rig, EVERYTHING).unwrap();
    // Home is the index pulse at -0.75.
    assert_eq!(
        answers[..2],
        [json!({ "position": 3.0 }), json!({ "value": 20 })]
    );
    assert_eq!(answers[2]["axes"]["y"]["state"], "disabled");
    assert_eq!(answers[3], json!({ "emergencies": [] }));
    assert_near(rig.shaft(1), -0.25, 8.0 * COUNT);
    assert_near(rig.shaft(2), 3.0, 8.0 * COUNT);
    assert_eq!(rig.drive(2, |drive| drive.stored_keypad().p38), 20.0);
}

#[test]
fn case_spacing_and_a_plain_decimal_comma_make_no_difference() {
    for line in [
        "MOVE X=1.5 Y=-2",
        "\tmove  x = 1.5\ty =-2  # there",
        "move x=1,5 y=−2",
        "move x=1.5, y=-2e0#go",
    ] {
        let mut rig = Rig::up(&machine());
        run(&mut rig, &format!("Enable x, y\n\n{line}")).unwrap();
        assert_near(rig.shaft(1), 1.5, 8.0 * COUNT);
        assert_near(rig.shaft(2), -2.0, 8.0 * COUNT);
    }
}

#[test]
fn a_mistake_on_any_line_is_found_before_the_first_runs() {
    for (lines, words) in [
        ("mvoe x=1", "did you mean `move`"),
        ("move z=1", "no axis `z`"),
        ("move", "NAME=NUMBER"),
        ("move x", "NAME=NUMBER"),
        ("move x=", "missing"),
        ("move x=1 x=2", "twice"),
        ("move y=1,500", "ambiguous"),
        ("move y=1 500", "`500`"),
        ("move y=nan", "finite"),
        ("move y=1e300", "cannot count"),
        ("move x=10.5", "travel"),
        ("move x=8\nmoveby x=3", "travel"),
        ("jog x=21", "max_velocity"),
        ("wait -1", "seconds"),
        ("wait 1s", "not a number"),
        ("home y", "no `homing`"),
        ("probe y=1", "capture = true"),
        ("follow nowhere.csv", "nowhere.csv"),
        ("feed 101", "0 to 100"),
        ("feed 0\nmove x=1", "never end"),
        ("disable y\njog y=1", "not enabled"),
        ("quickstop\nhome x", "not enabled"),
        ("param x P38=51", "0 to 50"),
        ("store x", "disabled"),
        ("call x list", "only steppers"),
    ] {
        let line = format!("p.txt, line {}", 2 + lines.lines().count());
        assert_fails(
            parse(&format!("# a comment\nenable\n{lines}\ndisable")),
            &[&line, words],
        );
    }
}

#[test]
fn a_probe_that_finds_nothing_ends_the_program_at_its_line() {
    let mut rig = Rig::up(&machine());
    assert_fails(
        run(&mut rig, "enable\nprobe x=1\nmove y=5"),
        &["line 2", "no capture"],
    );
    assert_near(rig.shaft(2), 0.0, 8.0 * COUNT);
}

#[test]
fn mutated_and_random_programs_never_panic() {
    let (mut random, description) = (fastrand::Rng::with_seed(4), describe(&machine()).unwrap());
    let mut accepted = 0;
    for _ in 0..3000 {
        let noise: String = (0..random.usize(..40))
            .map(|_| {
                random
                    .choice("move xy=#\",.-1é \n".chars().collect::<Vec<_>>())
                    .unwrap()
            })
            .collect();
        for text in [mutate(EVERYTHING, &mut random), noise] {
            accepted += u32::from(Program::parse(Path::new("p"), &text, &description).is_ok());
        }
    }
    assert!((100..5000).contains(&accepted), "{accepted}");
}
