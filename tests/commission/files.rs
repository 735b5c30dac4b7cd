//! `eds` and `decode` on files as people save them.

use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::commands::{assert_fails, done};

pub const SAMPLE: &str = include_str!("sample.eds");

const LOG: &str = "\
(1.000000) can0 000#0101
(1.001000) can0 080#
(1.001100) can0 181#3702FEFFFFFF
(1.001200) can0 182#00
(1.002000) can0 080#
(1.002100) can0 181#3702FEFFFFFF
(1.002500) can0 20000040#0000000000000000
";

/// Gives `run` the name of a file with this content.
fn with_file<T>(content: impl AsRef<[u8]>, run: impl FnOnce(&str) -> T) -> T {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    run(file.path().to_str().unwrap())
}

/// The same text in other encodings, and with other line ends.
fn as_people_save(text: &str) -> [Vec<u8>; 6] {
    let marked = format!("\u{FEFF}{text}");
    [
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.chars().map(|latin| latin as u8).collect(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
    ]
}

fn column(rows: &Value, key: &str) -> Value {
    let rows = rows.as_array().unwrap().iter();
    rows.map(|row| row[key].clone()).collect()
}

#[test]
fn eds_lists_and_searches() {
    let all = done("eds sample.eds --node 5");
    assert_eq!(
        (&all["objects"], &all["warnings"]),
        (&json!(11), &json!([]))
    );
    assert_eq!(all["vendor_name"], "Müller Antriebe");
    for (word, values) in [
        ("cob-id", json!([0x185])),
        ("60C2", json!([-3])),
        ("device", json!([0x0002_0192, "Sample drive"])),
        ("table", json!([null])),
    ] {
        let found = done(&format!("eds sample.eds {word} --node 5"));
        assert_eq!(column(&found["entries"], "value"), values);
    }
}

#[test]
fn encoding_and_line_ends_change_nothing() {
    for (command, text) in [("eds --node 5", SAMPLE), ("decode", LOG)] {
        let run = |file: &str| done(&format!("{command} {file}"));
        let clean = with_file(text, run);
        for saved in as_people_save(text) {
            assert_eq!(with_file(saved, run), clean);
        }
    }
}

#[test]
fn a_file_of_another_kind_is_named_for_what_it_is() {
    for (command, content, words) in [
        ("eds", "<?xml version=\"1.0\"?>", "XML or HTML"),
        ("eds", "PK\x03\x04", "not a text file"),
        ("eds", "", "no object section"),
        ("decode", SAMPLE, "no line holds a frame"),
        ("decode", "", "no line holds a frame"),
    ] {
        with_file(content, |file| {
            assert_fails(&format!("{command} {file}"), 2, words);
        });
    }
}

#[test]
fn decode_reads_pdos_by_the_eds_and_filters() {
    let arguments = "--eds 1=sample.eds --node 1 --changes";
    let document = with_file(LOG, |log| done(&format!("decode {log} {arguments}")));
    let frames = &document["frames"];
    assert_eq!(
        column(frames, "service"),
        json!(["NMT", "SYNC", "TPDO1", "ERROR"])
    );
    assert_eq!(column(&frames[2]["values"], "value"), json!([0x237, -2]));
    assert_eq!(frames[2]["time"], 1.0011);
    assert_eq!(frames[3]["text"], "bus-off");
}

#[test]
fn decode_counts_the_lines_that_it_skips() {
    let log = format!("Monday's run\n\n# a remark\n{LOG}(1.003000) can0 181#370");
    let document = with_file(log, |log| done(&format!("decode {log}")));
    assert_eq!(document["skipped_lines"], 2);
    assert_eq!(document["frames"].as_array().unwrap().len(), 7);
}

#[test]
fn decode_names_the_alarm_of_the_practice_run() {
    let document = done("decode --interface sim");
    let texts = column(&document["frames"], "text").to_string();
    // The fourth step of the run is 16 x 4 x 4 counts of 65,536.
    for words in ["reference 0.00391 turns", "A12 d50=3", "0008h (fault)"] {
        assert!(texts.contains(words), "{words}");
    }
}
