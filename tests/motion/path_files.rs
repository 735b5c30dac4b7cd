//! Path files as people save them.

use syncaxis::internal::motion::CheckedPath;

use crate::paths::{axes, follow, save};
use crate::rig::{LIMITS, PERIOD, travelling, turns};

const CLEAN: &str = "time,x,y\n0,0,1\n0.25,1.125,0.5\n0.5,2,-0.5\n";

#[test]
fn spreadsheet_forms_give_the_clean_result() {
    let clean = follow(CLEAN, LIMITS).unwrap();
    assert_eq!(clean.last(), Some(&[2.0, -0.5]));
    let rows = CLEAN.split_once('\n').unwrap().1;
    let german = CLEAN.replace(',', ";").replace('.', ",");
    for saved in [
        format!("\u{FEFF}{}", german.replace('\n', ";;\r\n")),
        format!("sep=;\n{german}"),
        format!("Test 7, x vs time\n2026\n\n,,\n{CLEAN}\n,,\n# end"),
        format!("# t,x,y\n{rows}"),
        format!("# t,y,x\nT (s), X [turns] ,y/rev\n{rows}"),
        format!("time_s,x_turns,y\n{rows}"),
        format!("t,x,y\n[s],[turn],\n{rows}"),
        format!("t,x,y\n-,[-],-\n{rows}"),
        format!("```csv\n{CLEAN}```\n"),
        CLEAN.replace(',', "\t"),
        CLEAN
            .replace("y\n", "y,Notes\n#####\n#0,9,9\n")
            .replace("1\n", "1,\"go, slowly\"\n"),
        CLEAN.replace(',', "   ").replace('-', "\u{2212}"),
        CLEAN.replace('\n', " # note\n"),
        "\"t\",\"x\",\"y\"\n0,0,1\n\"0,25\",\"1,125\",\"0,5\"\n\"0,5\",2,\"-0,5\"".into(),
        ",Y,t [ms],x\n0,1,0,0\n1,5e-1,250,1.125\n2,-.5,500,+2\n".into(),
    ] {
        assert_eq!(follow(&saved, LIMITS).as_ref(), Ok(&clean), "{saved}");
    }
}

#[test]
fn a_path_may_name_only_some_axes() {
    let file = save("t,y\n0,1\n1,2\n");
    let path = CheckedPath::new(file.path(), PERIOD, &axes(LIMITS), 1.0).unwrap();
    let start = Vec::from_iter(path.start().map(|(axis, count)| (axis.0, count)));
    assert_eq!(start, [(1, turns(1.0))]);
}

#[test]
fn a_doubtful_file_is_refused_with_its_cause() {
    for (content, expected) in [
        ("t;x\n0;0\n1;1,500\n", "line 3: `1,500` is ambiguous"),
        ("t;x\n0;0\n1;99,500\n2;1\n", "line 3: `99,500` is ambiguous"),
        ("t;x\n0;0\n0.5;1,500\n", "`1,500` is ambiguous"),
        ("t;x\n0;0\n1;1.500\n", "`1.500` is ambiguous"),
        ("t\tx\n0\t0\n1\t1.500\n2\t0,5\n", "`1.500` is ambiguous"),
        ("t;x\n0;0\n1;1.500,5\n", "thousands separators"),
        (
            "t,x\n0,0\n1,1,500\n",
            "line 3: `500` is in no axis's column",
        ),
        (
            "t,x\n0,0\n1,NaN\n",
            "line 3: column x: `NaN` is not a finite",
        ),
        (
            "t,x\n0,0\ninf,1\n",
            "line 3: column time: `inf` is not a finite",
        ),
        (
            "t,x,y\n0,0,0\n1,1\n",
            "line 3: column y: a number is missing",
        ),
        ("t,x\n0,0\n1,1e300\n", "line 3: axis x cannot go to 1e300"),
        ("t,x\n0,0\n1,1\n1,1\n", "line 4: the time 1 repeats"),
        ("t,x\n0,0\n2,1\n1,1\n", "line 4: the time runs backwards"),
        (
            "t,x\n0,0\n#DIV/0!,1\n2,1\n",
            "line 3: column time: `#DIV/0!`",
        ),
        ("t;x\n0;0\n####;1\n2;1\n", "line 3: column time: `####`"),
        ("t,x,note\n0,0\n1,1,500\n", "`500` is in no axis's column"),
        ("t,x\n0,0\n1e-7,0\n", "100 kHz"),
        ("t,x\n0,0\n1e9,1\n", "7 days"),
        (
            "Title\nt,x,yy\n0,0,0\n",
            "line 2: column `yy` is not an axis (did you mean `y`?)",
        ),
        (
            "# t,x\nt,z\n0,0\n1,1\n",
            "line 2: column `z` is not an axis",
        ),
        ("t,x,X\n0,0,0\n", "column `X` is there twice"),
        (
            "t,x [mm]\n0,0\n",
            "column x is in `mm`, but the axis is in turns",
        ),
        ("t,x\ns,mm\n0,0\n", "line 2: column x is in `mm`"),
        ("t [h],x\n0,0\n", "the time is in `h`"),
        (
            "x,y\n0,0\n1,1\n",
            "line 1: a path needs a header with a `time` column",
        ),
        ("0,0\n1,1\n", "needs a header"),
        ("", "needs a header"),
        ("t,x\n", "line 1: a path needs at least two rows"),
        ("t,x\n\n0,0\n\n", "line 3: a path needs at least two rows"),
        ("t,x\n-,1\n1,1\n2,1\n", "line 2: column x is in `1`"),
    ] {
        let refusal = follow(content, travelling(-5.0, 5.0)).unwrap_err();
        assert!(refusal.contains(expected), "{content:?}: {refusal}");
    }
    let device = CheckedPath::new("/dev/zero".as_ref(), PERIOD, &axes(LIMITS), 1.0);
    assert!(device.unwrap_err().to_string().contains("must be a file"));
}

#[test]
fn a_damaged_file_is_refused_or_played_within_limits() {
    let mut rng = fastrand::Rng::with_seed(8);
    let original =
        "# t\nt [ms],x,y\n0,0,1\n5,0.001,1\n20,0.004,1\n90,0.03,0.99\n150,0.1,0.9\n400,0.2,0.5\n";
    let bytes = b"0123456789000111.,;\t\n\r-e\"# [(\xB5\xE2\0";
    let rounds = std::env::var("MOTION_SEEDS").map_or(300, |seeds| seeds.parse().unwrap());
    follow(original, travelling(-1.0, 1.0)).unwrap();
    let mut played = 0;
    for _ in 0..rounds {
        let mut content = original.as_bytes().to_vec();
        for _ in 0..rng.usize(1..4) {
            let (at, byte) = (rng.usize(..content.len()), bytes[rng.usize(..bytes.len())]);
            match rng.u8(..3) {
                0 => content.insert(at, byte),
                1 => content[at] = byte,
                _ => drop(content.remove(at)),
            }
        }
        // An exponent in the last time would only make the path days long.
        if !content[content.len() - 16..].contains(&b'e') {
            played += usize::from(follow(content, travelling(-1.0, 1.0)).is_ok());
        }
    }
    assert!((rounds / 50..rounds / 2).contains(&played), "{played}");
}
