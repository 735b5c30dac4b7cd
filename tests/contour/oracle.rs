//! Holds the reader's moves to those of LinuxCNC's `rs274`. `tools/check-gcode` runs these.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use syncaxis::internal::motion::contour::Segment;

use crate::judge::{Place, between, distance};
use crate::rig::moves;

/// The same offsets and tools, for each of the two.
const TABLE: &str =
    "tools = { 1 = 12.7, 2 = -5.08 }\ng55 = { x = 25.4, z = -12.7 }\ng59 = { y = 50.8 }";
const PRELUDE: &str =
    "G21\nG10 L2 P2 X25.4 Z-12.7\nG10 L2 P6 Y50.8\nG10 L1 P1 Z12.7\nG10 L1 P2 Z-5.08\n";

/// A move by its middle and its end, in the machine's mm.
#[derive(Debug)]
struct Move {
    is_rapid: bool,
    places: [Place; 2],
    /// What four decimals in the program's unit can be off by.
    rounding: f64,
}

fn shared() -> PathBuf {
    std::env::var_os("SYNCAXIS_SHARED")
        .expect("run tools/check-gcode")
        .into()
}

/// The canonical calls, or the complaint.
fn rs274(code: &[u8]) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("part.ngc"), code).unwrap();
    let tools: String = (1..200).map(|tool| format!("T{tool} P{tool}\n")).collect();
    std::fs::write(folder.path().join("tool.tbl"), tools).unwrap();
    let mut command = Command::new(shared().join("contours/linuxcnc/isolated"));
    command
        .arg(folder.path())
        .args(["rs274", "-t", "tool.tbl", "-g", "part.ngc"]);
    let done = command.stdin(Stdio::null()).output().unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    if done.status.success() {
        Ok(text(&done.stdout))
    } else {
        Err(text(&done.stderr))
    }
}

fn their_moves(calls: &str) -> Vec<Move> {
    let (mut found, mut at, mut unit, mut plane) = (Vec::new(), [0.0; 6], 1.0, [0, 1, 2]);
    let (mut offsets, mut rounding) = ([[0.0; 3]; 3], 0.0_f64);
    for (head, text) in calls.lines().filter_map(|line| line.split_once('(')) {
        let n: Vec<f64> = text
            .split([',', ' ', ')'])
            .filter_map(|word| word.parse().ok())
            .collect();
        let lengths = |from: usize| [0, 1, 2].map(|axis| n[from + axis] * unit);
        let placed = |axis: usize, word: f64| {
            word * unit + offsets.iter().map(|offset| offset[axis]).sum::<f64>()
        };
        let (name, mut end) = (head.rsplit(' ').next().unwrap(), at);
        let mut middle = None;
        match name {
            "USE_LENGTH_UNITS" => unit = if text.contains("INCH") { 25.4 } else { 1.0 },
            "SELECT_PLANE" if text.contains("XY") => plane = [0, 1, 2],
            "SELECT_PLANE" => {
                plane = if text.contains("XZ") {
                    [2, 0, 1]
                } else {
                    [1, 2, 0]
                }
            }
            "SET_G5X_OFFSET" => offsets[0] = lengths(1),
            "SET_G92_OFFSET" => offsets[1] = lengths(0),
            "USE_TOOL_LENGTH_OFFSET" => offsets[2] = lengths(0),
            "STRAIGHT_TRAVERSE" | "STRAIGHT_FEED" => {
                end = [
                    placed(0, n[0]),
                    placed(1, n[1]),
                    placed(2, n[2]),
                    n[3],
                    n[4],
                    n[5],
                ];
            }
            "ARC_FEED" => {
                let [u, v, w] = plane;
                (end[u], end[v], end[w]) = (placed(u, n[0]), placed(v, n[1]), placed(w, n[5]));
                let centre = [placed(u, n[2]), placed(v, n[3])];
                let [(first, from), (last, to)] = [at, end].map(|place| {
                    let (x, y) = (place[u] - centre[0], place[v] - centre[1]);
                    (x.hypot(y), y.atan2(x))
                });
                let part = (n[4].signum() * (to - from) - 1e-12).rem_euclid(TAU);
                let angle = from + n[4].signum() * (part + (n[4].abs() - 1.0) * TAU) / 2.0;
                let place = middle.insert(between(&at, &end, 0.5));
                place[u] = centre[0] + (first + last) / 2.0 * angle.cos();
                place[v] = centre[1] + (first + last) / 2.0 * angle.sin();
            }
            _ => {}
        }
        // An offset or a start that was printed in inches lives on in later moves.
        rounding = rounding.max(5e-5 * unit);
        if middle.is_some() || distance(&at, &end) > 1e-9 {
            let places = [middle.unwrap_or(between(&at, &end, 0.5)), end];
            found.push(Move {
                is_rapid: name == "STRAIGHT_TRAVERSE",
                places,
                rounding,
            });
        }
        at = end;
    }
    found
}

/// The greatest difference on an axis, in mm, and that less what `rs274` loses in printing.
fn compare(ours: &[Segment], calls: &str, what: &str) -> (f64, f64) {
    let theirs = their_moves(calls);
    let ours: Vec<_> = ours
        .iter()
        .filter(|one| one.shape.length() > 1e-9)
        .collect();
    let (mut worst, mut beyond) = (0.0_f64, 0.0_f64);
    for (our, their) in ours.iter().zip(&theirs) {
        let off = |share, place: Place| {
            (0..6).fold(0.0, |most, axis| {
                (our.shape.at(share).0[axis] - place[axis]).abs().max(most)
            })
        };
        let (middle, end) = (off(0.5, their.places[0]), off(1.0, their.places[1]));
        // The middle of an arc rests on three rounded points.
        let unexplained = (end - their.rounding).max(middle - 3.0 * their.rounding);
        assert!(
            unexplained < 1e-3 && our.speed.is_infinite() == their.is_rapid,
            "{what}, line {}: {our:?} is not {their:?}",
            our.cue.line
        );
        (worst, beyond) = (worst.max(middle).max(end), beyond.max(unexplained));
    }
    assert_eq!(ours.len(), theirs.len(), "{what}");
    (worst, beyond)
}

#[test]
#[ignore = "needs rs274 and files of CAM programs: tools/check-gcode"]
fn files_of_cam_programs() {
    let folders = ["gcode", "contours"].map(|folder| shared().join(folder).read_dir().unwrap());
    let mut compared = 0;
    for file in folders
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
    {
        if !syncaxis::internal::gcode::is_gcode(&file) {
            continue;
        }
        let (code, name) = (
            std::fs::read(&file).unwrap(),
            file.file_name().unwrap().to_string_lossy(),
        );
        match (moves(&code, ""), rs274(&code)) {
            (Ok(ours), Ok(calls)) => {
                let (worst, beyond) = compare(&ours, &calls, &name);
                println!(
                    "{name}: {} moves agree to {worst:.5} mm, {beyond:.5} beyond its rounding",
                    ours.len()
                );
                compared += 1;
            }
            (Err(error), Ok(_)) => panic!("{name}: rs274 takes it, but {error}"),
            (Ok(ours), Err(_)) => println!("{name}: rs274 refuses it; {} moves", ours.len()),
            (Err(error), Err(_)) => println!("{name}: both refuse it; {error}"),
        }
    }
    assert!(compared > 0);
}

fn random_program(random: &mut fastrand::Rng) -> String {
    let mut code = "G21 F500\n#1=2.5\n".to_owned();
    // rs274 does not convert a tool's length when the unit changes.
    let modes = [
        "G17", "G18", "G19", "G49\nG20", "G49\nG21", "G90", "G90", "G91", "G54", "G55", "G59",
        "G43 H1", "G43 H2", "G49", "G98", "G99", "G92.1",
    ];
    let mut plane = 0;
    for _ in 0..120 {
        let [a, b, c] = [0; 3].map(|_| f64::from(random.i32(-400..400)) / 100.0);
        let [u, v, w] = [["X", "Y", "Z"], ["Z", "X", "Y"], ["Y", "Z", "X"]][plane];
        let [i, j] = [["I", "J"], ["K", "I"], ["J", "K"]][plane];
        let (turn, cycle) = (
            random.u8(2..4),
            ["G81", "G82 P0.1", "G83 Q0.7071"][random.usize(..3)],
        );
        let line = match random.u8(..14) {
            0..4 => {
                let mode = random.usize(..modes.len());
                plane = if mode < 3 { mode } else { plane };
                modes[mode].to_owned()
            }
            4 => format!("G0 X{a} Z{b}"),
            5 => format!("G1 X{a} Y[#1 * COS[{b}] - {c} MOD 1.5] A{c} #1={b}"),
            6 => format!("G92 {u}{a}"),
            7 => format!("G90 G53 G0 {v}{a}"),
            8 => format!("G{} {w}{a}", [28, 30][random.usize(..2)]),
            9 => format!(
                "G91 G{turn} {u}{:.2} {v}{b} {w}{c} R{}",
                a.abs() + 2.0,
                [7, -7][random.usize(..2)]
            ),
            10 => format!(
                "G91 G{turn} {u}{:.2} {i}{:.2} {j}{b} P{}",
                2.0 * a.abs() + 2.0,
                a.abs() + 1.0,
                random.u8(1..3)
            ),
            11 => format!(
                "G90 {cycle} {u}{a} {v}{b} R{c} {w}{:.2}\n{u}{b}\nG9{} {v}{a} R{:.2}\nG80",
                c - 2.0,
                random.u8(8..10),
                c + a / 4.0
            ),
            12 => format!("G91 {cycle} {u}{a} R{c} {w}-1.5 L2\n{v}{b}\nG80"),
            _ => format!("G1 Y{a} Z{b}"),
        };
        writeln!(code, "{line}").unwrap();
    }
    code + "M2\n"
}

#[test]
#[ignore = "needs rs274: tools/check-gcode"]
fn random_programs() {
    for seed in 0..25 {
        let code = random_program(&mut fastrand::Rng::with_seed(seed));
        let calls = rs274(format!("{PRELUDE}{code}").as_bytes()).unwrap();
        compare(
            &moves(&code, TABLE).unwrap(),
            &calls,
            &format!("{code}\nseed {seed}"),
        );
    }
}
