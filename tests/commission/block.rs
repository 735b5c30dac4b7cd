//! Block transfer on a bus that loses frames. The frames are written out from CiA 301, whose
//! checksum of `123456789` is 31C3h.

use syncaxis::internal::canopen::Address;

use crate::peer::{node, play};

const AT: Address = Address::new(0x2000, 0);
const VALUE: &[u8] = b"123456789";
const READ: &str = ">601#A40020007F000000 581#C600200009000000 >601#A300000000000000";
const WRITE: &str = ">601#C600200009000000";

fn read(conversation: &str) -> Result<Vec<u8>, String> {
    let outcome = play(conversation, |link| link.block_upload(node(1), AT));
    outcome.map_err(|failure| failure.to_string())
}

fn write(conversation: &str) -> Result<(), String> {
    let outcome = play(conversation, |link| link.block_download(node(1), AT, VALUE));
    outcome.map_err(|failure| failure.to_string())
}

#[test]
fn a_read_asks_again_for_a_lost_segment_and_drops_a_doubled_one() {
    let value = read(&format!(
        "{READ} 581#8238390000000000
         >601#A2007F0000000000 581#0131323334353637 581#0131323334353637 581#8238390000000000
         >601#A2027F0000000000 581#D5C3310000000000
         >601#A100000000000000"
    ));
    assert_eq!(value.unwrap(), VALUE);
}

#[test]
fn a_read_recovers_when_the_last_segment_is_lost() {
    let value = read(&format!(
        "{READ} 581#0131323334353637
         >601#A2017F0000000000 581#8138390000000000
         >601#A2017F0000000000 581#D5C3310000000000
         >601#A100000000000000"
    ));
    assert_eq!(value.unwrap(), VALUE);
}

#[test]
fn a_read_with_a_wrong_checksum_is_aborted() {
    let value = read(&format!(
        "{READ} 581#0131323334353637 581#8238380000000000
         >601#A2027F0000000000 581#D5C3310000000000
         >601#8000200004000405"
    ));
    assert!(value.unwrap_err().contains("05040004"));
}

#[test]
fn a_read_past_the_limit_is_aborted_at_once() {
    let value = read(">601#A40020007F000000 581#C6002000FFFFFFFF >601#8000200005000405");
    assert!(value.unwrap_err().contains("16777216"));
}

#[test]
fn a_write_repeats_what_the_node_missed_and_keeps_to_its_block_size() {
    let written = write(&format!(
        "{WRITE} 581#A400200002000000
         >601#0131323334353637 >601#8238390000000000 581#A200010000000000
         >601#0131323334353637 581#A201010000000000
         >601#8138390000000000 581#A201010000000000
         >601#D5C3310000000000 581#A100000000000000"
    ));
    assert_eq!(written, Ok(()));
}

#[test]
fn a_write_that_gets_nowhere_is_given_up() {
    let refusal = ">601#0131323334353637 581#A200010000000000 ".repeat(3);
    let written = write(&format!(
        "{WRITE} 581#A400200001000000 {refusal} >601#8000200003000405"
    ));
    assert!(written.unwrap_err().contains("05040003"));
}

#[test]
fn an_abort_ends_a_write_in_the_middle_of_a_block() {
    let written = write(&format!(
        "{WRITE} 581#A40020007F000000 >601#0131323334353637 581#8000200020000008"
    ));
    assert!(written.unwrap_err().contains("08000020"));
}
