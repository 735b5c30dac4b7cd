//! What the words of G-code mean. The expected values are worked out from RS274/NGC.

use std::f64::consts::{PI, TAU};

use syncaxis::internal::gcode::Action;
use syncaxis::internal::motion::contour::Element;

use crate::rig::{check, describe, machine_file, mill, moves, read, saved};

const TABLE: &str = "tools = { 1 = 30.0, 7 = -2.5 }\ng55 = { x = 100.0, z = -10.0 }\ng59_3 = { y = 3.0 }\n\
                     g28 = { x = 1.0, y = 2.0, z = 50.0 }\ng30 = { z = 20.0 }";

/// Lines are parted by `|`.
#[track_caller]
fn assert_ends(code: &str, expected: &[[f64; 3]]) {
    let moves = moves(code.replace('|', "\n"), TABLE).unwrap();
    let round = |value: f64| (value * 1e6).round() / 1e6;
    let ends: Vec<_> = moves
        .iter()
        .map(|one| [0, 1, 2].map(|axis| round(one.shape.end[axis])))
        .collect();
    assert_eq!(ends, expected, "{code}");
}

#[test]
fn spelling_does_not_matter() {
    let spellings = [
        "G1 X1.5 Y-2 F100|M2",
        "n10g01x+1.50y-2.f100",
        "%|O1234 (part (a; b))|/ G 1 X 1 . 5\tY\u{2212}2 F100 ; (x|%|G0 X9",
        "G0 G17 G40 G49 G80 G90|F100 Y-2 (X7) X1.5 G1|M30|G41 X9",
    ];
    for code in spellings {
        assert_ends(code, &[[1.5, -2.0, 0.0]]);
    }
    let wide: Vec<u8> = "\u{FEFF}(Ø3)\r\nG0 X4\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [&wide[..], b"\xEF\xBB\xBFG0 X4", b"(\xD83)\rG0 X4\r\x1A"] {
        assert_eq!(moves(bytes, "").unwrap()[0].shape.end[0], 4.0);
    }
}

#[test]
fn units_offsets_and_tool_lengths_add_up() {
    assert_ends(
        "G20 G0 X1|G91 X1 Y-1|G21 X1",
        &[[25.4, 0.0, 0.0], [50.8, -25.4, 0.0], [51.8, -25.4, 0.0]],
    );
    assert_ends(
        "G55 G0 X1|Z0|G59.3 Y1|G53 Y1",
        &[
            [101.0, 0.0, 0.0],
            [101.0, 0.0, -10.0],
            [101.0, 4.0, -10.0],
            [101.0, 1.0, -10.0],
        ],
    );
    assert_ends(
        "G43 H1 G0 Z1|T7 M6|G43 Z1|G53 Z2|G49 Z1",
        &[31.0, -1.5, 2.0, 1.0].map(|z| [0.0, 0.0, z]),
    );
    assert_ends(
        "G0 X5|G92 X1|X2|G55 X2|G92.2|X2|G92.3|X3|G92.1|G54 X0",
        &[5.0, 6.0, 106.0, 102.0, 107.0, 0.0].map(|x| [x, 0.0, 0.0]),
    );
}

#[test]
fn going_home_moves_only_the_named_axes() {
    assert_ends(
        "G0 X9|G28 G91 Z0|G90 G30 Z60|G28",
        &[
            [9.0, 0.0, 0.0],
            [9.0, 0.0, 50.0],
            [9.0, 0.0, 60.0],
            [9.0, 0.0, 20.0],
            [1.0, 2.0, 50.0],
        ],
    );
}

#[test]
fn arcs_go_the_right_way_in_each_plane() {
    let half = 5.0 * PI;
    let cases = [
        ("G2 X10 I5 K0", [5.0, 5.0, 0.0], half),
        ("G3 X10 R5", [5.0, -5.0, 0.0], half),
        ("G18 G2 X10 I5", [5.0, 0.0, -5.0], half),
        ("G19 G2 Y10 J5", [0.0, 5.0, 5.0], half),
        ("G2 X6 R5", [3.0, 1.0, 0.0], 10.0 * 0.6_f64.asin()),
        (
            "G2 X6 R-5",
            [3.0, 9.0, 0.0],
            5.0 * TAU - 10.0 * 0.6_f64.asin(),
        ),
        ("G3 J2", [0.0, 4.0, 0.0], 2.0 * TAU),
        ("G3 I1 Z-4 P2", [0.0, 0.0, -2.0], (2.0 * TAU).hypot(4.0)),
        ("G92 X10\nG90.1 G2 X20 I15 J0", [5.0, 5.0, 0.0], half),
    ];
    for (code, middle, length) in cases {
        let shape = moves(format!("F1\n{code}"), "").unwrap()[0].shape;
        let found = shape.at(0.5).0;
        assert!(
            (0..3).all(|axis| (found[axis] - middle[axis]).abs() < 1e-9),
            "{code}: {found:?}"
        );
        assert!((shape.length() - length).abs() < 1e-9, "{code}");
    }
}

#[test]
fn drilling_cycles_repeat_and_retract() {
    let at = |x: f64, heights: &[f64]| Vec::from_iter(heights.iter().map(|&z| [x, 0.0, z]));
    let holes = [
        at(0.0, &[9.0]),
        at(1.0, &[9.0, 2.0, -1.0, 9.0]),
        at(2.0, &[9.0, 2.0, -1.0, 2.0]),
    ];
    assert_ends("F9 G0 Z9|G98 G81 X1 R2 Z-1|G99 X2", &holes.concat());
    assert_ends(
        "F9 G83 R0 Z-2.5 Q1",
        &at(0.0, &[-1.0, 0.0, -0.746, -2.0, 0.0, -1.746, -2.5, 0.0]),
    );
    let row = [
        at(0.0, &[1.0]),
        at(4.0, &[1.0, -1.0, 1.0]),
        at(8.0, &[1.0, -1.0, 1.0]),
    ];
    assert_ends("F9 G91 G82 X4 R1 Z-2 P0.5 L2", &row.concat());
    let dwell = |action: &Action| matches!(action, Action::Go(Element::Rest { seconds: 0.5, .. }));
    assert_eq!(
        read("F9 G82 R1 Z-2 P0.5\nX1", "")
            .unwrap()
            .into_iter()
            .filter(dwell)
            .count(),
        2
    );
}

#[test]
fn expressions_follow_their_precedence() {
    let cases = [
        ("[1 + 2 * 3 ** 2 - 8 / 4 / 2]", 18.0),
        ("[-7 MOD 3]", 2.0),
        (
            "[[1 LT 2] + [2 GE 3] + [1 EQ 1 AND 0 OR 1] + [1 XOR 1]]",
            2.0,
        ),
        (
            "[SIN[30] + COS[60] + TAN[45] + ATAN[1]/[-1] + ASIN[1] + ACOS[1]]",
            227.0,
        ),
        (
            "[FIX[-1.5] + FUP[1.2] * 10 + ROUND[2.5] * 100 + ABS[-4] + SQRT[9] + LN[EXP[2]]]",
            327.0,
        ),
        ("-##2", -7.0),
        (
            "[#<Safe Z> + #99 + EXISTS[#<safez>] + EXISTS[#<other>]]",
            9.0,
        ),
    ];
    for (expression, value) in cases {
        assert_ends(
            &format!("#1=7 #2=1|#<safez>=[#1+1]|G0 X{expression}"),
            &[[value, 0.0, 0.0]],
        );
    }
    // A setting takes effect after its line.
    assert_ends("#1=1|#1=2 G0 X#1|X#1", &[[1.0, 0.0, 0.0], [2.0, 0.0, 0.0]]);
}

#[test]
fn a_feed_counts_along_x_y_and_z_or_else_in_degrees() {
    let cases = [
        ("G1 X3 Y4 F600", 0.5),
        ("G20 G1 X1 F60", 1.0),
        ("G20 F60\nG21 G1 X25.4", 1.0),
        ("G1 X10 A360 F600", 1.0),
        ("G20 G1 A90 F5400", 1.0),
        ("G93 G1 X7 A3 F30", 2.0),
        ("G1 X5", 1.0),
    ];
    for (code, seconds) in cases {
        let one = moves(code, "feed = 300").unwrap()[0];
        assert!(
            (one.shape.length() / one.speed - seconds).abs() < 1e-12,
            "{code}"
        );
    }
}

#[test]
fn the_tolerance_is_the_machines_until_the_file_gives_one() {
    let moves = moves(
        "G0 X1\nG20 G64 P0.01 Q0.01 X2\nG61 X3\nG64 X4",
        "tolerance = 0.02",
    )
    .unwrap();
    assert_eq!(
        Vec::from_iter(moves.iter().map(|one| one.tolerance)),
        [0.02, 0.254, 0.001, 0.02]
    );
}

#[test]
fn m0_and_m6_wait_and_m1_does_not() {
    let actions = read("T3\n(MSG, 6 mm drill)\nM6\nM1\nG0 X1 M0", "").unwrap();
    let pauses = actions.iter().filter_map(|action| match action {
        Action::Wait(pause) => Some(pause.to_string()),
        Action::Go(_) => None,
    });
    assert_eq!(
        Vec::from_iter(pauses),
        [
            "line 3: change to tool 3 (6 mm drill)",
            "line 5: the program pauses"
        ]
    );
}

#[test]
fn a_check_measures_in_mm_and_warns_once_for_each_m_code() {
    let file = saved("M3\nG0 X-1\nG2 X9 I5 F60\nM3 M8\nM5 M9\nM107\nM107");
    let gcode = check(&file, &describe(&machine_file(&mill(4e4), "", ""))).unwrap();
    assert!((gcode.feed_length - 5.0 * PI).abs() < 1e-9);
    assert_eq!(
        [
            gcode.extent.low[0],
            gcode.extent.high[0],
            gcode.extent.high[1]
        ],
        [-1.0, 9.0, 5.0]
    );
    assert_eq!(gcode.warnings.len(), 3);
    for (warning, words) in
        gcode
            .warnings
            .iter()
            .zip(["line 1: M3 ", "line 4: M8 ", "line 6: M107 "])
    {
        assert!(warning.contains(words), "{warning}");
    }
}
