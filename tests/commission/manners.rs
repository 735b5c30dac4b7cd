//! The commands leave a machine as they found it.

use std::sync::mpsc::{self, Receiver, channel};
use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Bitrate, Bus, BusError, Frame, Inbox};
use syncaxis::internal::canopen::{Address, NmtCommand, NmtState};
use syncaxis::internal::commission::Link;
use syncaxis::internal::sim::{Keypad, Node, OpenDrive, Plant, Sender, SimBus, WireFrame};

use crate::peer::node;

/// Drives with these ids, after `prepare` has had the bus; and all that reaches the wire.
fn machine(ids: &[u8], prepare: impl FnOnce(&mut SimBus)) -> (Link, Receiver<WireFrame>) {
    let drive = |id: &u8| OpenDrive::new(*id, Keypad::default(), &Plant::default(), false);
    let drives = ids.iter().map(|id| Box::new(drive(id)) as Box<dyn Node>);
    let mut bus = SimBus::new(Bitrate::MEGABIT, drives.collect());
    let (tap, wire) = channel();
    bus.set_tap(Box::new(move |frame| _ = tap.send(*frame)));
    bus.advance(Time::ZERO);
    prepare(&mut bus);
    let mut link = Link::in_virtual_time("can9", bus);
    link.timeout = Duration::from_millis(20);
    (link, wire)
}

fn sent(wire: &Receiver<WireFrame>) -> Vec<Frame> {
    let ours = wire.try_iter().filter(|w| w.sender == Sender::Master);
    ours.map(|w| w.frame).collect()
}

#[test]
fn a_scan_only_reads_and_never_arms_life_guarding() {
    let (mut link, wire) = machine(&[1, 2], |_| {});
    for (index, value) in [(0x100C, &[10, 0][..]), (0x100D, &[3])] {
        link.download(node(2), Address::new(index, 0), value)
            .unwrap();
    }
    sent(&wire);
    let states: Vec<_> = link.scan().unwrap().iter().map(|n| n.state).collect();
    assert_eq!(states, [Some(NmtState::PreOperational), None]);
    let is_read =
        |f: &Frame| f.id() >> 7 == 0x600 >> 7 && [0x40, 0x60, 0x70].contains(&f.data()[0]);
    let others: Vec<_> = sent(&wire).into_iter().filter(|f| !is_read(f)).collect();
    assert_eq!(others, [Frame::remote(0x701, 1)]);
}

#[test]
fn a_scan_notices_two_devices_with_one_id() {
    let found = machine(&[3, 3, 4], |_| {}).0.scan().unwrap();
    let doubled: Vec<_> = found.iter().map(|n| n.answered_twice).collect();
    assert_eq!(doubled, [true, false]);
}

/// Takes frames into its queue, and never gets one acknowledged.
struct DeadBus(mpsc::Sender<Frame>);

impl Bus for DeadBus {
    fn send(&mut self, frames: &[Frame], _: Time) -> Result<usize, BusError> {
        frames.iter().for_each(|frame| self.0.send(*frame).unwrap());
        Ok(frames.len())
    }

    fn receive(&mut self, _: &mut Inbox, _: Time) -> Result<(), BusError> {
        Ok(())
    }
}

#[test]
fn a_dead_bus_is_left_with_no_command_in_its_queue() {
    for (target, read) in [(Some(node(1)), 0x601), (None, 0x67F)] {
        let (queue, queued) = channel();
        let mut link = Link::in_virtual_time("can9", DeadBus(queue));
        let error = link.command(NmtCommand::Start, target).unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("nothing on can9 acknowledges")
        );
        let ids: Vec<_> = queued.try_iter().map(|frame| frame.id()).collect();
        assert_eq!(ids, [read]);
    }
}

#[test]
fn requests_follow_the_sync_of_another_master() {
    let period = Duration::from_millis(2);
    let (mut link, wire) = machine(&[1], |bus| {
        for cycle in 1..=250 {
            assert!(bus.inject(Frame::new(0x80, &[]), Time::ZERO + period * cycle));
        }
    });
    assert!(link.listen().unwrap());
    let name = link.upload(node(1), Address::new(0x1008, 0)).unwrap();
    assert_eq!(name, b"OPEN DRIVE (simulated)");
    let transfer: Vec<_> = wire.try_iter().filter(|w| w.frame.id() >= 0x580).collect();
    let in_first_half = |w: &&WireFrame| w.end.nanos() % 2_000_000 < 1_000_000;
    let is_sdo = |w: &&WireFrame| w.frame.id() < 0x700;
    let on_time = transfer.iter().filter(is_sdo).filter(in_first_half);
    // The request and its answer, then four segments each way.
    assert_eq!(on_time.count(), 10);
}
