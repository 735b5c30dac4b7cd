use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::Frame;
use syncaxis::internal::sim::{Node, OpenDrive, Plant, Server};

use crate::rig::{frame, keypad};

fn at(micros: u64) -> Time {
    Time::from_nanos(1 << 60) + Duration::from_micros(micros)
}

fn server() -> Server {
    let drive =
        |id| Box::new(OpenDrive::new(id, keypad(), &Plant::default(), false)) as Box<dyn Node>;
    Server::new(vec![drive(2), drive(1)], at(0))
}

fn frames(server: &mut Server) -> Vec<Frame> {
    std::iter::from_fn(|| server.next_frame()).collect()
}

fn changes(server: &mut Server) -> Vec<String> {
    std::iter::from_fn(|| server.next_change())
        .map(|status| status.to_string())
        .collect()
}

#[test]
fn answers_come_due_within_200_us_in_order_of_priority() {
    let mut server = server();
    server.receive(frame("702#R1"), at(10));
    server.receive(frame("701#R1"), at(10));
    assert_eq!(frames(&mut server), []);
    assert!((at(11)..=at(210)).contains(&server.next_due()));
    server.advance(server.next_due());
    assert_eq!(frames(&mut server), [frame("701#7F"), frame("702#7F")]);
}

#[test]
fn sync_is_judged_by_its_stamp_and_alarms_are_reported_once() {
    let mut server = server();
    assert_eq!(changes(&mut server).len(), 2);
    server.receive(frame("601#23061000D0070000"), at(0));
    server.receive(frame("000#0101"), at(500));
    for (stamp, woken) in [(1000, 1000), (3000, 4500), (5000, 5100)] {
        server.advance(at(woken));
        server.receive(frame("080#"), at(stamp));
    }
    assert_eq!(changes(&mut server), ["node 1: operational, ready"]);
    server.receive(frame("080#"), at(7300));
    let alarm = "node 1: operational, in alarm (A12: SYNC period off by more than P183)";
    assert_eq!(changes(&mut server), [alarm]);
    assert_eq!(changes(&mut server), [""; 0]);
}

#[test]
fn a_gap_of_a_year_runs_out_the_life_time_and_no_more() {
    let mut server = server();
    for text in ["601#2B0C100064000000", "601#2F0D100003000000", "701#R1"] {
        server.receive(frame(text), at(0));
    }
    let later = at(365 * 86_400 * 1_000_000);
    server.advance(later);
    assert_eq!(
        server.node_mut::<OpenDrive>(1).unwrap().alarm(),
        Some((12, 2))
    );
    assert!(frames(&mut server).contains(&frame("081#0010010010120000")));
    assert!(server.next_due() > later);
}
