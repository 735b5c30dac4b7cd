//! The frames here are written out from CiA 301 and the OPEN DRIVE note.

use std::path::Path;

use super::*;
use crate::can::{LogLine, Logged};

/// Feeds frames such as `181#3702`, and gives the last in words.
fn last(decoder: &mut Decoder, frames: &str) -> String {
    let words = frames.split_whitespace().map(|word| {
        let Logged::Frame(frame) = LogLine::parse(word).unwrap().content else {
            panic!("{word}");
        };
        let decoded = decoder.decode(&frame);
        let node = decoded.node.map_or(0, NodeId::get);
        format!("{node} {} {}", decoded.service, decoded.text)
    });
    words
        .collect::<Vec<_>>()
        .pop()
        .unwrap()
        .trim_end()
        .to_owned()
}

fn alone(frames: &str) -> String {
    last(&mut Decoder::default(), frames)
}

/// TPDO1 of node 1 as a master reads it: status word and position actual value.
const STANDARD_MAPPING: &str = "581#4F001A0002555555 581#43001A0110004160 581#43001A0220006460";

#[test]
fn each_service_is_put_into_words() {
    for (frames, words) in [
        ("000#0105", "5 NMT start"),
        ("000#8200", "0 NMT reset communication, all nodes"),
        ("000#03", "0 NMT malformed"),
        ("080#", "0 SYNC"),
        ("080#07", "0 SYNC counter 7"),
        ("100#E80300000200", "0 TIME 1000 ms into day 2 since 1984"),
        ("083#1186000000000000", "3 EMCY 8611h (following error)"),
        ("703#R1", "3 STATE guarding request"),
        ("703#85", "3 STATE operational"),
        ("7E5#1105000000000000", "0 LSS set node id 5"),
        ("57F#00", "127 RPDO4 mapping not seen"),
        ("6F0#00", "0"),
        ("601#40", "1 SDO malformed"),
        ("601#4041600000000000", "1 SDO read 6041h:0 status word"),
        (
            "581#4341600037025555",
            "1 SDO 6041h:0 status word = 0237h (operation enabled)",
        ),
        (
            "601#2FC26002FD000000",
            "1 SDO write 60C2h:2 interpolation time index = -3",
        ),
        (
            "601#2B40680006000000",
            "1 SDO write 6840h:0 axis 2 control word = 0006h (shutdown)",
        ),
        (
            "581#8000200002000106",
            "1 SDO the node aborts 2000h:0: 06010002h (the object is read-only)",
        ),
    ] {
        assert_eq!(alone(frames), words);
    }
}

#[test]
fn segments_and_blocks_are_joined() {
    let name = "1 SDO 1008h:0 device name = \"ABCDEFGHI\"";
    let doubled = "581#0041424344454647 601#7000000000000000 581#0041424344454647";
    assert_eq!(
        alone(&format!(
            "581#4108100009000000 {doubled} 581#1B48490000000000"
        )),
        name
    );
    let block = "601#A40810007F000000 581#C608100009000000 601#A300000000000000 \
                 581#0141424344454647 581#8248490000000000 601#A2017F0000000000 \
                 581#8148490000000000 601#A2017F0000000000 581#D500000000000000";
    assert_eq!(alone(block), name);
}

#[test]
fn a_mapping_is_learnt_from_reads_and_lost_at_boot_up() {
    let mut decoder = Decoder::default();
    assert_eq!(
        last(
            &mut decoder,
            &format!("{STANDARD_MAPPING} 181#3702FEFFFFFF")
        ),
        "1 TPDO1 status word 0237h (operation enabled), position actual value -2"
    );
    assert_eq!(
        last(&mut decoder, "181#3702"),
        "1 TPDO1 too short: its mapping has 6 bytes"
    );
    assert_eq!(
        last(&mut decoder, "701#00 181#3702FEFFFFFF"),
        "1 TPDO1 mapping not seen"
    );
}

#[test]
fn only_writes_that_the_node_confirms_count() {
    let shorten = format!("{STANDARD_MAPPING} 601#2F001A0001000000");
    let refused = alone(&format!(
        "{shorten} 581#80001A0002000106 581#60001A0000000000 181#2100"
    ));
    assert!(refused.contains("too short"));
    let taken = alone(&format!("{shorten} 581#60001A0000000000 181#2100"));
    assert_eq!(taken, "1 TPDO1 status word 0021h (ready)");
}

#[test]
fn a_pdo_is_followed_to_its_new_identifier() {
    let mut decoder = Decoder::default();
    let moved = "601#2300180122030040 581#6000180100000000";
    let words = last(
        &mut decoder,
        &format!("{STANDARD_MAPPING} {moved} 322#080000000000"),
    );
    assert!(
        words.starts_with("1 TPDO1 status word 0008h (fault)"),
        "{words}"
    );
    assert_eq!(last(&mut decoder, "181#0000"), "0");
}

#[test]
fn an_open_drive_is_known_by_its_mapping() {
    let pairs = "581#4F01160004000000 581#4301160110001E20 581#4301160210011E20 \
                 581#4301160310081E20 581#4301160410091E20";
    let whole = "581#4F01160002000000 581#4301160120001E20 581#4301160220081E20";
    for mapping in [pairs, whole] {
        let mut decoder = Decoder::default();
        assert_eq!(
            last(&mut decoder, &format!("{mapping} 301#0080FEFF00400200")),
            "1 RPDO2 reference -1.50000 turns, velocity 2.25000 turns/s"
        );
        let alarm = last(&mut decoder, "081#0010010010110000");
        assert!(alarm.contains("A12 d50=1, following error"), "{alarm}");
    }
}

#[test]
fn an_eds_gives_names_types_and_the_first_mapping() {
    let entry = |title, data_type, value| {
        format!("[{title}]\nParameterName=Flow\nDataType={data_type}\nDefaultValue={value}\n")
    };
    let text = [
        entry("1804sub1", 7, "$NODEID+0x680"),
        entry("1A04sub0", 5, "2"),
        entry("1A04sub1", 7, "0x00050008"),
        entry("1A04sub2", 7, "0x201E0020"),
        entry("201E", 8, "0"),
    ];
    let node = NodeId::new(2).unwrap();
    let eds = Eds::parse(Path::new("t.eds"), &text.concat(), Some(node)).unwrap();
    let mut decoder = Decoder::default();
    decoder.use_eds(node, eds);
    let words = last(&mut decoder, "582#43041A0220001E20 682#FF0000C03F");
    assert_eq!(words, "2 TPDO5 Flow 1.5");
}
