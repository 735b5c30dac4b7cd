//! Programs and the library read and write any object.

use serde_json::json;
use syncaxis::{Cause, ErrorKind};

use crate::rig::{Rig, assert_says, open_drive};
use crate::sheet::{I16, Sheet, TEXT, U32};

fn rig() -> Rig {
    let sheet = Sheet::new()
        .with("2010sub1", I16, "rw", 0)
        .set("2010sub1", "HighLimit", 100)
        .with("2002", TEXT, "rw", "")
        .with("2003", 8, "rw", 0)
        .with("1010sub1", U32, "rw", 1);
    let unlisted = "sim.drive.holds = [[0x2F00, 2, 0x1234]]";
    Rig::enabled(&sheet, &format!("{unlisted}\n{}", open_drive()))
}

#[test]
fn a_program_writes_and_reads_by_address_or_name_also_in_motion() {
    let mut rig = rig();
    rig.run("jog y=1").unwrap();
    for (program, value) in [
        ("sdo y 6065=2500; sdo y 0x6065", json!(2500)),
        (
            "SDO y Following error window = 0x1000; sdo y 6065h",
            json!(4096),
        ),
        ("sdo y 2010:1=-3; sdo y 2010sub1", json!(-3)),
        (
            "sdo y 2002=\"left # gantry\"; sdo y 2002",
            json!("left # gantry"),
        ),
        ("sdo y 2003=1,5; sdo y 2003", json!(1.5)),
        ("sdo y 2F00:2 u32", json!(0x1234)),
        (
            "sdo y 2F00:2 i32 = -2; sdo y 2F00:2 u32",
            json!(0xFFFF_FFFE_u32),
        ),
        ("sdo x 607C i32=-9; sdo x 607C i32", json!(-9)),
    ] {
        assert_eq!(rig.run(program).unwrap(), value, "{program}");
    }
    assert_eq!(rig.object(0x2010, 1), 0xFFFD);
    let bytes = rig.run("sdo y 2F00:2").unwrap();
    assert_eq!(bytes.as_str().unwrap().replace(' ', ""), "FEFFFFFF");
}

#[test]
fn the_library_writes_bytes() {
    let mut rig = rig();
    let machine = &mut rig.machine;
    machine
        .write_object("y", 0x6065, 0, &700_u32.to_le_bytes())
        .unwrap();
    machine.write_object("y", 0x2002, 0, &[b'a'; 200]).unwrap();
    assert_eq!(machine.read_object("y", 0x2002, 0).unwrap(), [b'a'; 200]);
    let refused = machine.write_object("y", 0x2010, 1, &[101, 0]).unwrap_err();
    assert!(matches!(
        refused.cause(),
        Cause::SdoAborted {
            code: 0x0609_0031,
            ..
        }
    ));
    assert_says(
        machine.write_object("y", 0x2002, 0, &[0; 257]),
        "1 to 256 bytes",
    );
    let store = machine.write_object("y", 0x1010, 1, b"save");
    assert_eq!(store.unwrap_err().cause(), Cause::NotDisabled);
    machine.disable(&[]).unwrap();
    machine.write_object("y", 0x1010, 1, b"save").unwrap();
    assert_eq!(rig.object(0x6065, 0), 700);
}

#[test]
fn a_bad_line_and_the_master_s_own_objects_are_refused_before_any_frame() {
    let mut rig = rig();
    let requests = rig.sent(0x602).len();
    for (line, words) in [
        ("sdo y", "the object is missing"),
        ("sdo z 6065", "no axis `z`"),
        ("sdo y window of error", "no entry is named"),
        ("sdo x status", "is no address"),
        ("sdo y 6065 u33", "is no type"),
        ("sdo y 6065=-1", "does not fit"),
        ("sdo y 2010:1=101", "beyond the limits"),
        ("sdo y 6041=1", "read-only"),
        ("sdo y 2F00:2=1", "no file gives its type"),
        ("sdo y 607A=100000", "commands the axis"),
        ("sdo y 1017=0", "life_time_ms"),
        ("sdo y 6007=0", "if the master dies"),
        ("sdo y 6092:1 u32=3600", "units follow from it"),
        ("sdo x 201E:1 u16=5", "commands the axis"),
    ] {
        let outcome = rig.run(line);
        assert_eq!(
            outcome.clone().unwrap_err().kind(),
            ErrorKind::Input,
            "{line}"
        );
        assert_says(outcome, words);
    }
    assert_eq!(rig.sent(0x602).len(), requests);
}
