//! `SocketBus` against the kernel, with can-utils as the other party.

use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::{
    Arrival, Bus, BusError, BusNotice, Frame, Inbox, Interface, SocketBus,
};
use syncaxis::internal::rt::now;

use crate::shell;

fn arrivals(bus: &mut SocketBus) -> Vec<Arrival> {
    let mut all = Vec::new();
    while bus.wait(Duration::from_millis(20)) {
        let mut inbox = Inbox::new();
        bus.receive(&mut inbox, Time::ZERO).unwrap();
        all.extend(inbox.iter().map(|received| received.what));
    }
    all
}

fn sync() -> Frame {
    Frame::new(0x080, &[])
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn frames_cross_the_wire_in_order_and_come_back_as_stamped_echoes() {
    let mut near = SocketBus::open("can0").unwrap();
    let mut far = SocketBus::open("can1").unwrap();
    let mut frames = [
        Frame::new(0x601, &[1, 2, 3, 4, 5, 6, 7, 8]),
        Frame::remote(0x701, 1),
        sync(),
    ];
    near.prepare();
    let before = now();
    assert_eq!(near.send(&frames, before), Ok(3));
    // The guest's cards carry a remote request only with length 0.
    frames[1] = Frame::remote(0x701, 0);
    assert_eq!(arrivals(&mut far), frames.map(Arrival::Frame));

    let mut inbox = Inbox::new();
    near.receive(&mut inbox, Time::ZERO).unwrap();
    let echoes: Vec<_> = inbox.iter().map(|received| received.what).collect();
    assert_eq!(echoes, frames.map(Arrival::Echo));
    // They were read 20 ms later, so these are the kernel's stamps.
    let soon = before..before + Duration::from_millis(5);
    assert!(
        inbox.iter().all(|received| soon.contains(&received.at)),
        "{inbox:?}"
    );
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn only_classic_standard_frames_and_errors_arrive() {
    shell("ip link add vcan1 mtu 72 up type vcan");
    let mut bus = SocketBus::open("vcan1").unwrap();
    bus.prepare();
    shell(
        "for frame in 00000181#01 181##10203 20000040#0000000000000000 181#04; do
            cansend vcan1 $frame
        done",
    );
    let frame = Arrival::Frame(Frame::new(0x181, &[4]));
    assert_eq!(
        arrivals(&mut bus),
        [Arrival::Notice(BusNotice::BusOff), frame]
    );
    shell("grep -qx 4 /sys/class/net/vcan1/statistics/tx_packets");
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn lost_frames_are_told_of() {
    let mut deaf = SocketBus::open("vcan0").unwrap();
    shell("cangen vcan0 -g 0 -I 181 -n 2000");
    assert!(arrivals(&mut deaf).len() < 2000);
    shell("cansend vcan0 080#");
    let expected = [Arrival::Notice(BusNotice::Overflow), Arrival::Frame(sync())];
    assert_eq!(arrivals(&mut deaf), expected);
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn a_full_queue_takes_part_of_a_batch_and_then_none() {
    shell("ip link add vcan2 up type vcan; tc qdisc add dev vcan2 root netem delay 60s limit 4");
    let mut bus = SocketBus::open("vcan2").unwrap();
    assert_eq!(bus.send(&[sync(); 6], Time::ZERO), Ok(4));
    assert_eq!(bus.send(&[sync()], Time::ZERO), Err(BusError::QueueFull));
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn the_same_socket_outlives_its_interface() {
    shell("ip link add vcan3 type vcan");
    let refusal = SocketBus::open("vcan3").err().unwrap().to_string();
    assert!(refusal.contains("is down; bring it up with `sudo ip link set vcan3 up`"));
    shell("ip link set vcan3 up");
    let mut bus = SocketBus::open("vcan3").unwrap();
    let rebinder = bus.rebinder();

    shell("ip link set vcan3 down");
    // The kernel tells of this once, to whichever call comes first.
    bus.prepare();
    assert_eq!(
        bus.receive(&mut Inbox::new(), Time::ZERO),
        Err(BusError::Down)
    );
    assert_eq!(bus.send(&[sync()], Time::ZERO), Err(BusError::Down));
    assert!(rebinder.poll().is_none());

    shell("ip link del vcan3");
    assert_eq!(
        bus.receive(&mut Inbox::new(), Time::ZERO),
        Err(BusError::Gone)
    );
    assert_eq!(bus.send(&[sync()], Time::ZERO), Err(BusError::Gone));
    assert!(rebinder.poll().is_none());

    shell("ip link add vcan3 up type vcan");
    assert!(rebinder.poll().is_some() && rebinder.poll().is_none());
    assert_eq!(bus.send(&[sync()], Time::ZERO), Ok(1));
    shell("cansend vcan3 080#");
    assert_eq!(
        arrivals(&mut bus),
        [Arrival::Echo(sync()), Arrival::Frame(sync())]
    );
}

#[test]
#[ignore = "needs the guest: tools/check-jitter"]
fn interfaces_tell_their_bit_rate_and_queue() {
    let facts = |name| Interface::query(name).map(|found| (found.bitrate, found.queue_length));
    assert_eq!(facts("can0").unwrap(), (Some(1_000_000), Some(10)));
    assert_eq!(facts("vcan0").unwrap(), (None, None));
    assert!(
        facts("lo")
            .unwrap_err()
            .to_string()
            .starts_with("lo is not a CAN interface")
    );
}
