//! The frames here are written out from the tables of CiA 301.

use super::*;
use crate::can::Frame;
use crate::canopen::{Address, NodeId};

const NAME: Address = Address::new(0x1008, 0);

fn client() -> SdoClient {
    SdoClient::new(NodeId::new(5).unwrap(), 16)
}

fn answer(bytes: u64) -> Frame {
    Frame::new(0x585, &bytes.to_be_bytes())
}

fn request(bytes: u64) -> Option<Frame> {
    Some(Frame::new(0x605, &bytes.to_be_bytes()))
}

#[track_caller]
fn exchange(client: &mut SdoClient, asked: u64, answered: u64) {
    assert_eq!(client.take_request(), request(asked));
    assert_eq!(client.take_request(), None);
    assert!(client.awaits_answer());
    client.receive(&answer(answered));
}

fn reading(first_answer: u64) -> SdoClient {
    let mut client = client();
    client.upload(NAME);
    exchange(&mut client, 0x4008_1000_0000_0000, first_answer);
    client
}

fn failure(client: &mut SdoClient) -> SdoErrorKind {
    client.take_result().unwrap().unwrap_err().kind
}

#[test]
fn expedited_values_are_returned_as_they_came() {
    for (command, length) in [(0x4F, 1), (0x4B, 2), (0x47, 3), (0x43, 4), (0x42, 4)] {
        let mut client = reading(command << 56 | 0x08_1000_0102_0304);
        assert!(!client.is_busy());
        assert_eq!(client.take_result(), Some(Ok(&[1, 2, 3, 4][..length])));
        assert_eq!(client.take_result(), None);
    }
}

#[test]
fn a_short_write_is_expedited() {
    let mut client = client();
    client.download(Address::new(0x6040, 0), &[0x0F, 0x01]);
    exchange(&mut client, 0x2B40_6000_0F01_0000, 0x6040_6000_0000_0000);
    assert_eq!(client.take_result(), Some(Ok(&[][..])));
}

#[test]
fn a_long_write_goes_in_segments() {
    let mut client = client();
    client.download(NAME, &[1, 2, 3, 4, 5, 6, 7, 8, 9]);
    exchange(&mut client, 0x2108_1000_0900_0000, 0x6008_1000_0000_0000);
    exchange(&mut client, 0x0001_0203_0405_0607, 0x2000_0000_0000_0000);
    exchange(&mut client, 0x1B08_0900_0000_0000, 0x2000_0000_0000_0000);
    assert!(client.awaits_answer(), "that answer was a double");
    client.receive(&answer(0x3000_0000_0000_0000));
    assert_eq!(client.take_result(), Some(Ok(&[][..])));
}

#[test]
fn an_empty_write_is_one_empty_segment() {
    let mut client = client();
    client.download(NAME, &[]);
    exchange(&mut client, 0x2108_1000_0000_0000, 0x6008_1000_0000_0000);
    exchange(&mut client, 0x0F00_0000_0000_0000, 0x2000_0000_0000_0000);
    assert_eq!(client.take_result(), Some(Ok(&[][..])));
}

#[test]
fn a_long_read_ends_by_either_size() {
    for (begun, last) in [(0x41, 0x1B), (0x40, 0x1B), (0x41, 0x11)] {
        let mut client = reading(begun << 56 | 0x08_1000_0900_0000);
        exchange(&mut client, 0x60 << 56, 0x0001_0203_0405_0607);
        exchange(&mut client, 0x70 << 56, 0x0001_0203_0405_0607);
        client.receive(&answer(last << 56 | 0x08_09AA_AAAA_AAAA));
        let expected = [1, 2, 3, 4, 5, 6, 7, 8, 9];
        assert_eq!(client.take_result(), Some(Ok(&expected[..])));
    }
}

#[test]
fn answers_that_are_not_due_are_dropped() {
    let good = answer(0x4F08_1000_0700_0000);
    let mut client = client();
    client.upload(NAME);
    client.receive(&good);
    assert_eq!(client.take_result(), None, "nothing was asked yet");
    client.take_request();
    for stray in [
        answer(0x4F09_1000_0700_0000),
        answer(0x4F08_1001_0700_0000),
        answer(0x6008_1000_0000_0000),
        answer(0x8009_1000_0000_0206),
        Frame::new(0x586, good.data()),
        Frame::new(0x585, &good.data()[..5]),
        Frame::remote(0x585, 8),
    ] {
        client.receive(&stray);
        assert!(client.awaits_answer(), "{stray}");
    }
    client.receive(&good);
    assert_eq!(client.take_result(), Some(Ok(&[7][..])));
}

#[test]
fn an_abort_names_node_object_and_cause() {
    let mut client = reading(0x8008_1000_0000_0206);
    assert!(!client.is_busy());
    assert_eq!(
        client.take_result().unwrap().unwrap_err().to_string(),
        "node 5, object 1008h:0: SDO abort 06020000h (the object does not exist)"
    );
}

#[test]
fn a_time_out_aborts_before_the_next_transfer_and_repeats_nothing() {
    let mut client = client();
    client.download(NAME, &[1]);
    client.take_request();
    client.time_out();
    assert_eq!(failure(&mut client), SdoErrorKind::TimedOut);
    client.upload(NAME);
    assert_eq!(client.take_request(), request(0x8008_1000_0000_0405));
    assert!(!client.awaits_answer());
    exchange(&mut client, 0x4008_1000_0000_0000, 0x6008_1000_0000_0000);
    assert!(client.awaits_answer(), "that answered the write");
}

#[test]
fn cancelling_sends_nothing() {
    let mut client = reading(0x4108_1000_0900_0000);
    client.time_out();
    client.cancel();
    assert!(!client.is_busy());
    assert_eq!(client.take_result(), None);
}

#[test]
fn lengths_are_checked() {
    let too_long = SdoErrorKind::TooLong { capacity: 16 };
    let mut client = reading(0x4108_1000_1100_0000);
    assert_eq!(failure(&mut client), too_long);
    assert_eq!(client.take_request(), request(0x8008_1000_0500_0405));

    client.download(NAME, &[0; 17]);
    assert!(!client.is_busy());
    assert_eq!(failure(&mut client), too_long);

    let mut client = reading(0x4108_1000_0900_0000);
    exchange(&mut client, 0x60 << 56, 0x0B01_0200_0000_0000);
    let (announced, received) = (9, 2);
    assert_eq!(
        failure(&mut client),
        SdoErrorKind::WrongLength {
            announced,
            received
        }
    );
}

#[test]
fn random_answers_never_overfill_the_buffer() {
    let mut random = fastrand::Rng::with_seed(301);
    let mut client = client();
    let mut completed = 0;
    for _ in 0..50_000 {
        if !client.is_busy() {
            match random.bool() {
                true => client.upload(NAME),
                false => client.download(NAME, &[7; 20][..random.usize(..20)]),
            }
        }
        client.take_request();
        let size = random.u64(..24) << 24;
        client.receive(&answer(random.u64(..256) << 56 | 0x08_1000 << 32 | size));
        if let Some(Ok(value)) = client.take_result() {
            assert!(value.len() <= 16);
            completed += 1;
        }
    }
    assert!(completed > 100);
}
