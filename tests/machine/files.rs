//! Machine files: wrong, oddly saved, and mutated.

use syncaxis::ErrorKind;
use syncaxis::internal::machine::Description;

use crate::rig::*;

const SAMPLE: &str = include_str!("../../examples/machine.toml");

#[test]
fn a_mistake_is_named_with_its_line_and_its_mend() {
    for (text, parts) in [
        (
            one("max_velocty = 1.0"),
            &["m.toml, line 11", "did you mean `max_velocity`"][..],
        ),
        (
            one("homing = { method = 3 }"),
            &["line 11", "8, 12 and \"latch\""],
        ),
        (
            one("interpolation = \"spline\""),
            &["line 11", "\"cubic-torque\""],
        ),
        (one("travel = [5.0, -5.0]"), &["line 11", "the lower first"]),
        (
            one("travel = [-1,500, 1,500]"),
            &["line 11", "two finite numbers"],
        ),
        (one("units_per_turn = 1,5"), &["line 11", "decimal point"]),
        (one("units_per_turn = nan"), &["line 11", "out of range"]),
        (one("units_per_turn = inf"), &["line 11", "out of range"]),
        (one("unit = \"mm\""), &["units_per_turn"]),
        (one("unit = “mm”"), &["line 11", "straight quotes"]),
        (one("p65 = 600"), &["max_velocity", "1200 rpm"]),
        (
            one("[axis.sim]\nfrictoin = 1.0"),
            &["line 12", "`friction`"],
        ),
        (
            one("") + &axis("y", 1, ""),
            &["line 14", "axis x is node 1 already"],
        ),
        (one("") + &axis("X", 2, ""), &["line 13", "another axis"]),
        (
            one("").replace("node = 1", "node = 128"),
            &["line 6", "1 to 127"],
        ),
        (
            one("").replace("max_jerk = 4000", ""),
            &["line 4", "max_jerk"],
        ),
        (
            one("").replace("[[axis]]", "[axis]"),
            &["line 4", "double brackets"],
        ),
        (
            one("").replace("[[bus]]", "[[bus]]\nbitrate = 400000"),
            &["line 3", "no CANopen bit rate"],
        ),
        (
            "version = 3\nnew_key = 1\n".to_owned(),
            &["line 1", "newer syncaxis"],
        ),
        (String::new(), &["no [[axis]]"]),
        (
            one("")
                + &(2..=65)
                    .map(|node| axis(&format!("a{node}"), node, ""))
                    .collect::<String>(),
            &["at most 64"],
        ),
    ] {
        assert_eq!(
            describe(&text).err().map(|error| error.kind()),
            Some(ErrorKind::Input),
            "{text}"
        );
        assert_fails(describe(&text), parts);
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = SAMPLE.replace("\"mm\"", "\"µm\"");
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{clean}")
            .encode_utf16()
            .flat_map(order)
            .collect()
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    let read = |bytes: Vec<u8>| {
        std::fs::write(&file, bytes).unwrap();
        format!("{:?}", Description::load(file.path()).unwrap())
    };
    let expected = read(clean.clone().into());
    assert!(expected.contains("µm"));
    for bytes in [
        format!("\u{FEFF}{clean}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        clean.chars().map(|letter| letter as u8).collect(),
        clean.replace('\n', "\r\n").into(),
        clean.replace(" = ", "\t=").into(),
        clean
            .replace("max_velocity", "Max-Velocity")
            .replace("[[axis]]", "[[AXIS]]")
            .replace("cubic", "Cubic")
            .into(),
    ] {
        assert_eq!(read(bytes), expected);
    }
}

#[test]
fn an_endless_file_is_refused() {
    assert_fails(Description::load("/dev/zero".as_ref()), &["/dev/zero"]);
}

/// Swaps words for awkward ones, and drops, doubles and garbles lines.
pub fn mutate(text: &str, random: &mut fastrand::Rng) -> String {
    const WORDS: [&str; 16] = [
        "0",
        "-1",
        "1e308",
        "1e-308",
        "nan",
        "-inf",
        "1e-8",
        "9e14",
        "65536",
        "\"\"",
        "[]",
        "{}",
        "=",
        "x",
        "é\u{202E}",
        "1,5",
    ];
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    for _ in 0..random.usize(1..4) {
        let place = random.usize(..lines.len());
        let (line, word) = (lines[place].clone(), random.choice(WORDS).unwrap());
        match (random.u8(..6), line.rsplit_once('=')) {
            (0..3, Some((key, _))) => lines[place] = format!("{key}={word}"),
            (3, _) => lines.insert(random.usize(..lines.len()), line),
            (4, _) => lines[place].clear(),
            _ => {
                lines[place] = line
                    .chars()
                    .take(random.usize(..30))
                    .chain(word.chars())
                    .collect()
            }
        }
    }
    lines.join("\n")
}

#[test]
fn a_mutated_file_is_refused_or_runs_and_never_panics() {
    let mut random = fastrand::Rng::with_seed(3);
    let sample = SAMPLE.to_owned()
        + "standstill = 0.01\nlife_time_ms = 200\npwm_hz = 5000\n[axis.sim]\nstart = 0.0\nfriction = 0.1\n";
    let mut accepted = 0;
    for _ in 0..1500 {
        let text = mutate(&sample, &mut random);
        if describe(&text).is_ok_and(|machine| machine.is_simulated()) {
            accepted += 1;
            if accepted % 8 == 0 {
                let mut rig = Rig::cold(&text);
                let _ = rig
                    .bring_up()
                    .and_then(|()| rig.enable(&[]))
                    .and_then(|()| rig.start_move_by(&[("x", 1.0)]));
            }
        }
    }
    assert!((100..1400).contains(&accepted), "{accepted}");
}
