//! G-code that must not run.

use syncaxis::internal::gcode::Gcode;
use syncaxis::{Cause, ErrorKind};

use crate::rig::{check, describe, machine_file, mill, read, saved};

#[test]
fn a_refusal_names_the_line_and_the_cause() {
    let cases = [
        ("G41 D1 X1", "G41 is not supported"),
        ("G38.2 Z-1", "G38.2 is not supported"),
        ("G68 R45", "G68 is not supported"),
        ("G10 L2 P1 X1", "G10 is not supported"),
        ("G1.05 X1", "G1.05 is not supported"),
        ("M98 P1", "M98 is not supported"),
        ("M203 X500", "M203 is not supported"),
        ("o100 sub", "O words"),
        ("X1 E2", "E words"),
        ("X1e3", "E words"),
        ("U1", "U words"),
        ("X1,5", "decimal point"),
        ("X1.2.3", "`1.2.3` is not a number"),
        ("X", "a number is missing"),
        ("X1 X2", "second X"),
        ("G0 G1 X1", "G0 and G1"),
        ("G1 G92 X1", "cannot share"),
        ("M3 M5", "M3 and M5"),
        ("X1 (open", "no `)`"),
        ("X1 I2", "I2 has no code"),
        ("G80 X1", "no motion in force"),
        ("G1 X1 F0", "no feed"),
        ("G1 X1 F-5", "negative"),
        ("G93 G1 X1", "F on its own line"),
        ("G4", "G4 needs a word P"),
        ("G43 H2", "length of tool 2"),
        ("G91 G53 X1", "G53"),
        ("G2 X10", "needs R, or I and J"),
        ("G2 X10 I4", "starts 4.0000 from its centre and ends 6.0000"),
        ("G2 X10 I5 K1", "K1 is not in the plane"),
        ("G2 X10 R4", "less than half"),
        ("G2 X0 R4", "full circle"),
        ("G2 I0 J0", "no radius"),
        ("G81 X1 Z-1", "needs a word R"),
        ("G81 R-2 Z-1", "below the bottom"),
        ("G83 R0 Z-1 Q0.0000001", "plunges"),
        ("X[1/0]", "1 / 0 has no value"),
        ("X[SQRT[-1]]", "has no value"),
        ("X#<depth>", "#<depth> has not been given"),
        ("X#5221", "#5221 is not supported"),
        ("X[10**10]", "beyond"),
    ];
    for (line, words) in cases {
        let error = read(format!("G0 F100\n\n{line}\nM2"), "").expect_err(line);
        let message = error.to_string();
        assert!(
            message.starts_with("part.ngc, line 3: ") && message.contains(words),
            "{line}: {message}"
        );
        assert_eq!(error.kind(), ErrorKind::Input);
    }
    assert!(
        read("(nothing)\n", "")
            .unwrap_err()
            .to_string()
            .contains("no G-code")
    );
}

#[test]
fn deep_nesting_is_refused_without_following_it() {
    for opening in ["[", "-", "#", "SIN[", "[1+"] {
        let error = read(format!("G0 X{}1", opening.repeat(15_000)), "").unwrap_err();
        assert!(
            error.to_string().contains("nested more than 64 deep"),
            "{opening}: {error}"
        );
    }
}

#[test]
fn the_travel_is_held_against_the_whole_of_an_arc() {
    let machine = describe(&machine_file(&mill(4e4), "travel = [-1.0, 20.0]", ""));
    assert!(check(&saved("F60\nG2 X20 I10"), &machine).is_ok());
    let error = check(&saved("F60\nG3 X20 I10"), &machine).unwrap_err();
    assert_eq!(
        (error.cause(), error.axis()),
        (Cause::BeyondTravel, Some("y"))
    );
    assert!(
        error
            .to_string()
            .contains("line 2: axis y would be at -10 mm"),
        "{error}"
    );
}

#[test]
fn an_unknown_start_excuses_only_what_depends_on_it() {
    let machine = describe(&machine_file(&mill(4e4), "travel = [0.0, 20.0]", ""));
    assert!(Gcode::check(saved("G91 G0 X-5").path(), &machine, |_| None).is_ok());
    assert!(Gcode::check(saved("G90 G0 X-5").path(), &machine, |_| None).is_err());
}

#[test]
fn a_letter_that_the_machine_lacks_must_not_move() {
    let machine = describe(&machine_file(&mill(4e4)[..2], "", ""));
    assert!(check(&saved("G0 X1 Z0\nG28"), &machine).is_ok());
    let error = check(&saved("G0 X1\nZ1"), &machine).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("line 2: Z: there is no axis `z`"),
        "{error}"
    );
}

#[test]
fn a_file_that_changes_after_its_check_is_not_run() {
    let file = saved("G0 X1");
    let gcode = check(&file, &describe(&machine_file(&mill(4e4), "", ""))).unwrap();
    std::fs::write(&file, "G0 X100").unwrap();
    assert!(
        gcode
            .seconds()
            .unwrap_err()
            .to_string()
            .contains("has changed")
    );
}

#[test]
fn damaged_files_are_refused_or_planned() {
    let words = "G0|G1|G2|G3|G4P|G18|G19|G20|G28|G43.1|G53|G61|G64P|G81|G83Q|G90.1|G91|G92|G93|M6|M62P|X|Y|Z|I|J|K|R|P|L|F|\
                 #1|#<a>|=|[|]|**|/|-|.|0|9|999999|.000001|ATAN[|(|)|;|%|\n|\n|é|\0";
    let words: Vec<&str> = words.split('|').collect();
    let whole = "G1 X10 Y-3\nG91 G2 X4 I2 J1 Z-1\nG90 G0 Z#<a>\nG3 I1.5 P2\nG64 P0.1\nG83 X#1 R1 Z-2 Q1\n\
                 G91 G2 Y3 R-2\nG4 P1\nM3 S100 (on)\nG1 X[#1 * 2] F300\nG90 G1 X0 Y0\nG28";
    let machine = describe(&machine_file(&mill(4e4), "travel = [-300.0, 300.0]", ""));
    let seeds = std::env::var("SYNCAXIS_SEEDS").map_or(40, |seeds| seeds.parse().unwrap());
    let (mut planned, mut refused) = (0, 0);
    for seed in 0..20 * seeds {
        let random = &mut fastrand::Rng::with_seed(seed);
        let lines: Vec<&str> = whole.lines().filter(|_| random.bool()).collect();
        let mut bytes = format!("F900 #1=[2*SIN[30]] #<a>=3\n{}", lines.join("\n")).into_bytes();
        for _ in 0..random.u8(1..3) {
            let at = random.usize(..bytes.len());
            let added = match random.u8(..8) {
                0 => vec![random.u8(..)],
                _ => words[random.usize(..words.len())].into(),
            };
            bytes.splice(at..at + random.usize(..2), added);
        }
        let file = saved(&bytes);
        match check(&file, &machine) {
            Ok(gcode) => {
                let seconds = gcode
                    .seconds()
                    .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
                assert!(seconds.is_finite(), "seed {seed}");
                planned += 1;
            }
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Input, "seed {seed}");
                refused += 1;
            }
        }
    }
    assert!(
        planned > seeds && refused > seeds,
        "{planned} planned, {refused} refused"
    );
}
