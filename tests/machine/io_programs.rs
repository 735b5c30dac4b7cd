//! `set`, `await` and `repeat`, and the outputs of G-code.

use std::path::Path;

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use syncaxis::Result;
use syncaxis::internal::program::Program;

use syncaxis::internal::machine::World;
use syncaxis::internal::sim::{IoModule, OpenDrive};

use crate::io::{BITS, CHANNELS, DEVICE, SAFE};
use crate::rig::*;

fn machine() -> String {
    let gcode = "[gcode]\nspindle = \"valve\"\noutputs = [\"brake\"]\n";
    one("unit = \"mm\"\nunits_per_turn = 1.0\ntravel = [-10.0, 10.0]") + DEVICE + CHANNELS + gcode
}

fn parse(text: &str) -> Result<Program> {
    Program::parse(Path::new("p.txt"), text, &describe(&machine()).unwrap())
}

fn run(rig: &mut Rig, text: &str) -> Result<Vec<Value>> {
    let mut answers = Vec::new();
    parse(text)?.run(rig, || Ok(()), |_, fields| answers.push(fields.into()))?;
    Ok(answers)
}

#[test]
fn loops_nest_and_run_as_often_as_they_say() {
    let mut rig = Rig::up(&machine());
    let program = "enable\nrepeat 2\n  SET Valve = 1, level=1,5\n  await closed=1 within 0.1\n  repeat 3\n    moveby x=0.25\n  end\n\
                   repeat 0\n    moveby x=99\n  end\n  set valve=0\n  await closed < 1\nend\n\
                   repeat 4000000000\nend\nset level=4 when x=1\nmove x=0.5\nawait echo>=4 within 0\nstatus";
    let answers = run(&mut rig, program).unwrap();
    assert_eq!(answers[0]["inputs"], json!({ "closed": 0, "echo": 4 }));
    let cycles = rig.take_switching();
    let switched = cycles.windows(2).filter(|pair| pair[0].1 != pair[1].1);
    let switched: Vec<(f64, u8)> = switched.map(|pair| pair[1]).collect();
    assert_eq!(
        switched,
        [(0.0, 0x28), (0.75, 0x20), (0.75, 0x28), (1.5, 0x20)]
    );
}

#[test]
fn an_await_that_runs_out_ends_the_program_on_its_line() {
    let mut rig = Rig::up(&machine());
    let outcome = run(&mut rig, "enable\nawait closed=1 within 0.1\nmove x=1");
    assert_fails(
        outcome,
        &["p.txt", "2", "input closed is 0 and not 1, after 0.1 s"],
    );
    assert_near(rig.shaft(1), 0.0, 0.001);
}

#[test]
fn a_mistake_is_found_before_the_first_line_runs() {
    for (lines, line, words) in [
        ("set valv=1", 2, "did you mean `valve`"),
        ("set closed=1", 2, "no output `closed`"),
        ("set valve=2", 2, "is 0 or 1"),
        ("set valve=1 valve=0", 2, "named twice"),
        ("set valve=1 when x=11", 2, "travel"),
        ("set valve=1 when", 2, "NAME=NUMBER"),
        ("disable\nset valve=1 when x=1", 3, "not enabled"),
        ("await valve=1", 2, "no input `valve`"),
        ("await closed=2", 2, "is 0 or 1"),
        ("await closed", 2, "takes one input"),
        ("await closed=1 within -1", 2, "within takes"),
        ("repeat 1.5\nend", 2, "whole number"),
        ("repeat 2\nrepeat 2\nend", 2, "no `end`"),
        ("end", 2, "no `repeat`"),
        ("repeat 2\nmove x=1\ndisable\nend", 3, "later round"),
        ("move x=0\nrepeat 11\nmoveby x=1\nend", 4, "travel"),
    ] {
        let error = parse(&format!("enable\n{lines}"))
            .err()
            .expect(lines)
            .to_string();
        let place = syncaxis::Error::at(Path::new("p.txt"), line, "").to_string();
        assert!(
            error.starts_with(&place) && error.contains(words),
            "{lines}: {error}"
        );
    }
    // 1 KiB in each line, so that the 1025th is one too many.
    let looped = |lines| {
        format!(
            "repeat 2\n{}end\n",
            format!("{:1023}\n", "stop").repeat(lines)
        )
    };
    parse(&looped(1024).repeat(2)).unwrap();
    let error = parse(&looped(1025)).err().unwrap().to_string();
    assert!(
        error.contains("line 1026") && error.contains("1 MiB"),
        "{error}"
    );
    parse("enable\nmove x=0\nrepeat 10\nmoveby x=1\nend").unwrap();
    parse("enable\nrepeat 1000000000\nrepeat 1000000000\nmove x=1\nend\nend").unwrap();
}

#[test]
fn g_code_switches_in_step_with_its_path_and_a_stop_makes_that_safe() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("part.ngc");
    std::fs::write(
        &file,
        "G21 G90\nG1 X1 F300\nM3\nG1 X2\nM63 P0\nG1 X3\nM62 P0\nG1 X4\nM2\n",
    )
    .unwrap();
    let mut rig = Rig::enabled(&machine());
    run(&mut rig, &format!("enable\ngcode {}", file.display())).unwrap();
    let cycles = rig.take_switching();
    let switched = cycles.windows(2).filter(|pair| pair[0].1 != pair[1].1);
    let switched: Vec<(f64, u8)> = switched.map(|pair| pair[1]).collect();
    assert_eq!(
        Vec::from_iter(switched.iter().map(|it| it.1)),
        [0x28, 0x08, 0x28, 0x20]
    );
    for (&(at, _), expected) in switched.iter().zip([1.0, 2.0, 3.0, 4.0]) {
        // A cycle is 0.01 mm.
        assert_near(at, expected, 0.0101);
    }
    rig.move_to(&[("x", 0.0)]).unwrap();
    let program = format!(
        "enable\nstart gcode {}\nawait closed=1 within 2\nstop",
        file.display()
    );
    run(&mut rig, &program).unwrap();
    assert!(rig.shaft(1) < 2.0);
    assert_eq!(rig.outputs(), SAFE);
}

#[test]
fn the_example_grips_blows_and_lets_go_where_its_shafts_should_be() {
    let mut rig = Rig::up(include_str!("../../examples/pick.toml"));
    let text = include_str!("../../examples/pick.program");
    let program = Program::parse(Path::new("p"), text, rig.description()).unwrap();
    let moments = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&moments);
    rig.meddle(move |mut world: World<'_>| {
        let bus = world.bus(0).unwrap();
        let bits = bus.node::<IoModule>(10).unwrap().word(BITS).unwrap();
        let shaft = |node| bus.node::<OpenDrive>(node).unwrap().shaft_position();
        // Each zero is 2 mm from its switch, which lies at -12 mm.
        let [x, y, y2] = [shaft(1), shaft(3), -shaft(4)].map(|turns| turns * 10.0 + 10.0);
        log.lock().unwrap().push((bits, [x, y, y2, shaft(2) * 5.0]));
    });
    program.run(&mut rig, || Ok(()), |_, _| ()).unwrap();
    // At rest, a cycle of the search's slow speed; on the way, two cycles at full speed.
    let round = [
        (1, [10.0, 20.0, 20.0, -5.0], 0.02),
        (3, [30.0, 40.0, 40.0, 0.0], 0.8),
        (1, [50.0, 60.0, 60.0, 0.0], 0.8),
        (0, [80.0, 90.0, 90.0, -5.0], 0.02),
    ];
    let moments = moments.lock().unwrap().clone();
    let changes = Vec::from_iter(moments.chunk_by(|a, b| a.0 == b.0).skip(1).map(|it| it[0]));
    assert_eq!(changes.len(), 8);
    for (found, (bits, places, tolerance)) in changes.into_iter().zip(round.repeat(2)) {
        assert_eq!(found.0, bits);
        for (found, place) in found.1.into_iter().zip(places) {
            assert_near(found, place, tolerance);
        }
    }
    // The bridge starts 0.3 mm out of square, never gets worse, and is square at work.
    assert_near(moments[0].1[2] - moments[0].1[1], -0.3, 1e-6);
    for (bits, [_, y, y2, _]) in moments {
        assert_near(y2, y, if bits == 0 { 0.32 } else { 0.02 });
    }
}
