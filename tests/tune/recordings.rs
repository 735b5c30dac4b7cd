//! The limit from a recording.

use crate::commands::Folder;
use crate::rig::USUAL;

const TUNE: &str = "tune machine.toml --from-recording work.csv";
const HEADER: &str = "time_s,x.velocity,x.following_error,x.status\n";
/// 0.015625 turns are 1,024 counts. 563 is "switched on", and 567 "operation enabled".
const ROWS: &str =
    "0.000,0.000000,0.500000,563\n0.002,1.500000,0.001000,567\n0.004,0.000000,-0.015625,567\n";

fn folder(recording: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new(&USUAL.file(""));
    folder.write("work.csv", recording);
    folder
}

#[test]
fn recorded_work_passes_its_limit_and_a_wrong_delay_is_noticed() {
    let folder = folder("");
    folder.write("program.txt", "enable\nmove x=8\nmove x=0\n");
    let run = folder.json("run machine.toml program.txt --virtual-time --record work.csv");
    let found = folder.json(TUNE);
    assert_eq!(
        found["peak_following_error"],
        run["axes"]["x"]["peak_following_error"]
    );
    assert_eq!(found["warnings"], serde_json::json!([]));
    folder.write(
        "tuned.toml",
        USUAL.file(&format!(
            "p180 = {}\np181 = {}",
            found["p180"], found["p181"]
        )),
    );
    folder.json("run tuned.toml program.txt --virtual-time");

    folder.write("machine.toml", USUAL.file("delay_cycles = 1"));
    folder.json("run machine.toml program.txt --virtual-time --record work.csv");
    assert!(
        folder.json(TUNE)["warnings"][0]
            .as_str()
            .unwrap()
            .contains("1.0 cycles' worth")
    );
}

#[test]
fn a_spreadsheet_changes_nothing() {
    let plain = format!("{HEADER}{ROWS}");
    let german = HEADER.replace(',', ";") + &ROWS.replace(',', ";").replace('.', ",");
    let utf16 = format!("\u{FEFF}{}", plain.replace(',', "\t"));
    let forms = [
        plain.clone().into_bytes(),
        format!(
            "\u{FEFF}Line 3;;;\r\n;;;\r\n{}",
            german.replace('\n', "\r\n")
        )
        .into_bytes(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("{}{ROWS}\n{plain}", HEADER.to_uppercase()).into_bytes(),
    ];
    for form in forms {
        assert_eq!(folder(form).json(TUNE)["p180"], 2048);
    }
}

#[test]
fn a_recording_that_would_mislead_is_refused() {
    let cases = [
        ("0.006,1.0,0.9,8\n", "line 5: the drive goes into alarm"),
        ("0.006,1.0,#REF!,567\n", "line 5: column x.following_error"),
        ("0.006,1.0,0.0", "line 5: column x.status"),
        ("0,006,1,0,0,001,567\n", "write decimals with a point"),
        ("0.006,100.0,0.001,567\n", "above its max_velocity"),
    ];
    for (row, words) in cases {
        folder(format!("{HEADER}{ROWS}{row}")).assert_refuses(TUNE, words);
    }
    folder(format!("{HEADER}0.00,1.00,0.00,567\n")).assert_refuses(TUNE, "too coarse");
    folder(HEADER).assert_refuses(TUNE, "never moves");
    folder(HEADER.replace("x.", "y."))
        .assert_refuses(TUNE, "no header with the columns x.following_error");
}
