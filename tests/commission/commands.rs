//! `scan`, `sdo` and `nmt` as people type them, on the built-in drives.

use std::process::Command;

use serde_json::{Value, json};

/// The exit status and the document of `syncaxis --json`, run in the folder of these tests.
pub fn syncaxis(arguments: &str) -> (i32, Value) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_syncaxis"));
    command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/commission"));
    let output = command.arg("--json").args(arguments.split(' ')).output();
    let output = output.unwrap();
    let document = serde_json::from_slice(&output.stdout);
    let document = document.unwrap_or_else(|error| panic!("{error}: {output:?}"));
    (output.status.code().unwrap(), document)
}

#[track_caller]
pub fn done(arguments: &str) -> Value {
    let (status, document) = syncaxis(arguments);
    assert_eq!((status, &document["ok"]), (0, &json!(true)), "{document}");
    document
}

#[track_caller]
pub fn assert_fails(arguments: &str, expected: i32, words: &str) {
    let (status, document) = syncaxis(arguments);
    assert_eq!(status, expected, "{arguments}: {document}");
    let error = document["error"].as_str().unwrap();
    assert!(error.contains(words), "{error}");
}

fn on_node_1(arguments: &str) -> String {
    format!("{arguments} --node 1 --interface sim")
}

#[test]
fn scan_lists_identity_and_state() {
    let nodes = &done("scan --interface sim")["nodes"];
    assert_eq!(nodes.as_array().unwrap().len(), 2);
    assert_eq!(nodes[1]["node"], 2);
    assert_eq!(nodes[1]["state"], "pre-operational");
    assert_eq!(nodes[1]["device_type"], 0x0002_0192);
    assert_eq!(nodes[1]["name"], "OPEN DRIVE (simulated)");
}

#[test]
fn sdo_takes_types_from_the_standard_the_eds_or_the_user() {
    for (arguments, value, bytes) in [
        ("read statusword", json!(0x21), "2100"),
        ("read 201E:2", json!(null), "0000"),
        ("read 1000 --block", json!(0x0002_0192), "92010200"),
        ("read tpdo1.cob-id --eds sample.eds", json!(385), "81010000"),
        ("write 607C -2", json!(-2), "FEFFFFFF"),
        ("write 201E:0 0xFFFE --type i16", json!(-2), "FEFF"),
        ("write guardtime 256 --block", json!(256), "0001"),
    ] {
        let document = done(&on_node_1(&format!("sdo {arguments}")));
        assert_eq!(document["value"], value, "{arguments}");
        assert_eq!(document["bytes"], bytes, "{arguments}");
    }
}

#[test]
fn a_wrong_write_is_refused_before_the_bus_is_opened() {
    for (arguments, words) in [
        ("2000 1", "give --type or --eds"),
        ("100C", "needs a value"),
        ("100C 65536", "does not fit UNSIGNED16 (0 to 65535)"),
        ("100C 1.5", "is not a whole number"),
        ("100C 1001 --eds sample.eds", "outside the limits"),
        ("gian 1 --eds sample.eds", "did you mean `Gain`?"),
        ("2001 --file absent.bin", "absent.bin: cannot read"),
    ] {
        let arguments = format!("sdo write {arguments} --node 1 --interface absent0");
        assert_fails(&arguments, 2, words);
    }
}

#[test]
fn a_refusal_or_silence_is_the_machines_failure() {
    assert_fails(&on_node_1("sdo write 6041 0"), 1, "read-only");
    assert_fails(&on_node_1("sdo read 5555"), 1, "06020000h");
    assert_fails(&on_node_1("lss"), 1, "--only-device");
    for command in ["sdo write 100C 1", "nmt start"] {
        let arguments = format!("{command} --node 9 --interface sim");
        assert_fails(&arguments, 1, "node 9 does not answer");
    }
}

#[test]
fn a_failed_read_leaves_its_file_alone() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let read = |index| {
        on_node_1(&format!(
            "sdo read {index} --file {}",
            file.path().display()
        ))
    };
    assert_eq!(done(&read("1008"))["size"], 22);
    assert_fails(&read("5555"), 1, "06020000h");
    assert_eq!(std::fs::read(&file).unwrap(), b"OPEN DRIVE (simulated)");
}

#[test]
fn nmt_reports_the_state_that_the_node_reached() {
    for (command, state) in [
        ("start", "operational"),
        ("stop", "stopped"),
        ("pre-operational", "pre-operational"),
        ("reset-node", "boot-up"),
    ] {
        assert_eq!(done(&on_node_1(&format!("nmt {command}")))["state"], state);
    }
}
