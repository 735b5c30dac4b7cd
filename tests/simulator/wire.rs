use std::sync::mpsc;
use std::time::Duration;

use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Arrival, Bitrate, Bus, BusError, BusNotice, Frame, Inbox};
use syncaxis::internal::sim::{Fate, OpenDrive, Plant, Sender, SimBus, frame_bits};

use crate::rig::{Rig, frame, keypad, micros};

/// The remainder of the message times x^15, by long division.
fn crc(message: &[bool]) -> Vec<bool> {
    let mut bits = [message, &[false; 15]].concat();
    for i in 0..message.len() {
        if bits[i] {
            [15, 14, 10, 8, 7, 4, 3, 0]
                .iter()
                .for_each(|power| bits[i + 15 - power] ^= true);
        }
    }
    bits.split_off(message.len())
}

fn bits_of(value: u32, count: u32) -> impl Iterator<Item = bool> {
    (0..count).rev().map(move |bit| value >> bit & 1 == 1)
}

/// Builds the frame bit by bit.
fn length_on_wire(frame: &Frame) -> u32 {
    let mut bits = vec![false];
    bits.extend(bits_of(frame.id().into(), 11));
    bits.extend([frame.is_remote(), false, false]);
    bits.extend(bits_of(frame.dlc().into(), 4));
    bits.extend(frame.data().iter().flat_map(|&b| bits_of(b.into(), 8)));
    bits.extend(crc(&bits));
    let mut wire = Vec::new();
    for bit in bits {
        wire.push(bit);
        if wire.ends_with(&[bit; 5]) {
            wire.push(!bit);
        }
    }
    wire.len() as u32 + 10
}

fn arrivals(rig: &mut Rig) -> Vec<Arrival> {
    rig.log.drain(..).map(|received| received.what).collect()
}

#[test]
fn frames_have_their_exact_length() {
    // The published check value of CRC-15/CAN vouches for the yardstick.
    let message: Vec<bool> = b"123456789"
        .iter()
        .flat_map(|&b| bits_of(b.into(), 8))
        .collect();
    assert!(crc(&message).into_iter().eq(bits_of(0x059E, 15)));
    // 34 dominant bits take 6 stuff bits.
    assert_eq!(frame_bits(&frame("000#")), 50);

    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let (id, len) = (rng.u16(..0x800), rng.u8(..=8));
        let data: Vec<u8> = (0..len)
            .map(|_| [0, 0xFF, rng.u8(..)][rng.usize(..3)])
            .collect();
        for frame in [Frame::new(id, &data), Frame::remote(id, len)] {
            assert_eq!(frame_bits(&frame), length_on_wire(&frame), "{frame}");
        }
    }
}

#[test]
fn frames_are_stamped_at_their_end_at_every_bit_rate() {
    for rate in Bitrate::STANDARD {
        let drive = OpenDrive::new(1, keypad(), &Plant::default(), false);
        let mut rig = Rig::on(SimBus::new(
            Bitrate::new(rate).unwrap(),
            vec![Box::new(drive)],
        ));
        let frames = [frame("555#0102030405060708"), frame("123#FF")];
        rig.bus.send(&frames, rig.now).unwrap();
        rig.wait(50_000);
        let nanos = |bits: u32| i64::from(bits) * 1_000_000_000 / i64::from(rate);
        let [first, second] = frames.map(|frame| length_on_wire(&frame));
        let stamps: Vec<i64> = rig.log.iter().map(|r| r.at.nanos()).collect();
        assert_eq!(stamps, [nanos(first), nanos(first + 3 + second)]);
        // The queue is first in, first out, whatever the identifiers.
        assert_eq!(arrivals(&mut rig), frames.map(Arrival::Echo));
        assert_eq!(
            rig.bus.busy_time().as_nanos() as i64,
            nanos(first + second + 6)
        );
    }
}

#[test]
fn the_lowest_identifier_wins_and_nothing_is_pre_empted() {
    let mut rig = Rig::new();
    let long = frame("7F0#0000000000000000");
    rig.bus.inject(long, micros(0));
    for text in ["300#", "100#R", "100#", "07F#"] {
        rig.bus.inject(frame(text), micros(5));
    }
    rig.wait(10);
    rig.send(frame("080#"));
    rig.wait(1000);
    let foreign = |text| Arrival::Frame(frame(text));
    let sync = Arrival::Echo(frame("080#"));
    let order = [
        Arrival::Frame(long),
        foreign("07F#"),
        sync,
        foreign("100#"),
        foreign("100#R"),
        foreign("300#"),
    ];
    assert_eq!(arrivals(&mut rig), order);
    let waited = length_on_wire(&long) + 3 + length_on_wire(&frame("07F#")) + 3 - 10;
    assert_eq!(
        rig.bus.worst_sync_delay(),
        Duration::from_micros(waited.into())
    );
}

#[test]
fn a_sync_on_a_quiet_wire_does_not_wait() {
    let mut rig = Rig::enabled(keypad(), &Plant::default());
    rig.hold(0.0, 20);
    assert_eq!(rig.bus.worst_sync_delay(), Duration::ZERO);
}

#[test]
fn a_full_queue_refuses() {
    let mut rig = Rig::new();
    rig.bus.set_queue_length(10);
    assert_eq!(rig.bus.send(&[frame("123#"); 12], rig.now), Ok(10));
    assert_eq!(
        rig.bus.send(&[frame("123#")], rig.now),
        Err(BusError::QueueFull)
    );
}

#[test]
fn unacknowledged_frames_go_out_when_a_node_returns() {
    for by_cable in [false, true] {
        let mut rig = Rig::new();
        rig.drive().set_reboot_time(Duration::from_millis(20));
        if by_cable {
            rig.bus.cut_cable()
        } else {
            rig.bus.power_off(1)
        }
        rig.send(frame("201#0F00"));
        rig.wait(50_000);
        let mut notices = vec![Arrival::Notice(BusNotice::NoAcknowledge); 16];
        notices.push(Arrival::Notice(BusNotice::ErrorPassive));
        assert_eq!(arrivals(&mut rig), notices);
        assert_eq!(rig.bus.queued(), 1);

        if by_cable {
            rig.bus.restore_cable()
        } else {
            rig.bus.power_on(1)
        }
        rig.wait(50_000);
        let seen = arrivals(&mut rig);
        assert!(seen.contains(&Arrival::Echo(frame("201#0F00"))));
        assert_eq!(seen.contains(&Arrival::Frame(frame("701#00"))), !by_cable);
    }
}

#[test]
fn a_lone_node_keeps_its_emergency_until_the_cable_is_back() {
    let mut rig = Rig::new();
    rig.bus.cut_cable();
    rig.drive().raise_alarm(3, 0);
    rig.wait(10_000);
    assert_eq!(rig.heard(), []);
    rig.bus.restore_cable();
    rig.wait(1000);
    assert!(rig.log[0].at > micros(10_000));
    assert_eq!(rig.heard(), [frame("081#0010030800000000")]);
}

#[test]
fn interface_down_and_bus_off_purge_the_queue() {
    let mut rig = Rig::new();
    rig.send(frame("123#00"));
    rig.wait(10);
    rig.bus.interface_down();
    assert_eq!(rig.bus.send(&[frame("123#")], rig.now), Err(BusError::Down));
    assert_eq!(
        rig.bus.receive(&mut Inbox::new(), rig.now),
        Err(BusError::Down)
    );
    rig.bus.interface_up();
    rig.bus.notify(BusNotice::BusOff);
    rig.send(frame("124#00"));
    rig.wait(1000);
    rig.bus.notify(BusNotice::Restarted);
    rig.wait(1000);
    assert_eq!(
        arrivals(&mut rig),
        [BusNotice::BusOff, BusNotice::Restarted].map(Arrival::Notice)
    );
    rig.expect("701#R1", "701#7F");
}

#[test]
fn an_unread_bus_overflows_and_says_so() {
    let mut rig = Rig::new();
    for n in 0..3000 {
        rig.bus.send(&[frame("123#")], micros(100 * n)).unwrap();
    }
    (0..10).for_each(|_| rig.wait(300_000));
    assert_eq!(
        rig.log.last().unwrap().what,
        Arrival::Notice(BusNotice::Overflow)
    );
}

#[test]
fn frames_meet_their_fate() {
    let (answer, other) = (frame("701#7F"), frame("701#05"));
    let cases = [
        (Fate::Deliver, vec![answer], vec![]),
        (Fate::Lose, vec![], vec![]),
        (Fate::Double, vec![answer, answer], vec![]),
        (Fate::Delay(Duration::from_millis(3)), vec![], vec![answer]),
        (Fate::Replace(other), vec![other], vec![]),
    ];
    for (fate, soon, later) in cases {
        let mut rig = Rig::new();
        let (tap, tapped) = mpsc::channel();
        rig.bus
            .set_tap(Box::new(move |wire| tap.send(*wire).unwrap()));
        rig.bus.set_tamper(Box::new(
            move |f, _| if f.is_remote() { Fate::Deliver } else { fate },
        ));
        assert_eq!(rig.exchange("701#R1"), soon);
        rig.wait(5000);
        assert_eq!(rig.heard(), later);
        let delivered = tapped
            .try_iter()
            .filter(|w| w.delivered && w.sender == Sender::Node(1));
        assert_eq!(
            delivered.map(|w| w.frame).collect::<Vec<_>>(),
            [soon, later].concat()
        );
    }
}

#[test]
fn time_may_begin_anywhere() {
    let drive = OpenDrive::new(1, keypad(), &Plant::default(), false);
    let bus = SimBus::new(Bitrate::MEGABIT, vec![Box::new(drive)]);
    let mut rig = Rig {
        bus,
        now: Time::from_nanos(1 << 60),
        log: Vec::new(),
    };
    rig.expect("701#R1", "701#7F");
}
