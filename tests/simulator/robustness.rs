//! Seeded random traffic and faults: no panic, no use of the heap, and the same run each time.

// Counting the allocator's calls takes an unsafe trait.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::base::Time;
use syncaxis::internal::can::{Bitrate, Bus, BusNotice, Frame, Inbox};
use syncaxis::internal::sim::{Address, Node, OpenDrive, Plant, SimBus, StandardDrive};

use crate::rig::keypad;
use crate::standard::{EDS, standard_drive};

thread_local!(static HEAP_CALLS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        // SAFETY: the caller's promises are those that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn random_frame(rng: &mut Rng, objects: &[Address]) -> Frame {
    let node = rng.u16(1..=3);
    let mappings = [
        0x6040_0010,
        0x201E_0010,
        0x2027_0020,
        0x0005_0008,
        0x6060_0008,
    ];
    let values = [
        rng.u32(..),
        rng.u32(..16),
        u32::MAX,
        0x8000_0200,
        0x200 + rng.u32(..3),
        mappings[rng.usize(..5)],
    ];
    let [a, b, c, d] = values[rng.usize(..6)].to_le_bytes();
    let (index, sub) = objects[rng.usize(..objects.len())];
    let [low, high] = index.to_le_bytes();
    let noise = rng.u64(..).to_le_bytes();
    match rng.u8(..40) {
        0 => Frame::new(
            0,
            &[
                [1, 1, 1, 1, 1, 2, 0x80, 0x81, 0x82][rng.usize(..9)],
                node as u8,
            ],
        ),
        1..=6 => Frame::new(0x80, &[]),
        7..=10 => Frame::new(
            0x200 + node,
            &[[0x06, 0x0F, 0x1F, 0x80, a][rng.usize(..5)], b],
        ),
        11..=13 => Frame::new(0x300 + node, &noise),
        14 => Frame::remote(0x80 * rng.u16(..16) + node, a),
        15..=17 => Frame::new(0x80 * rng.u16(..16) + node, &noise[..rng.usize(..=8)]),
        18..=24 => Frame::new(0x600 + node, &[rng.u8(..), low, high, sub, a, b, c, d]),
        _ => Frame::new(0x600 + node, &[0x22, low, high, sub, a, b, c, d]),
    }
}

/// Returns what arrived, and where the shafts ended.
fn run(seed: u64) -> (usize, [f64; 3]) {
    let mut rng = Rng::with_seed(seed);
    let plant = Plant {
        capture_at: Some(0.1),
        ..Plant::default()
    };
    let mut drives = [1, 2].map(|id| OpenDrive::new(id, keypad(), &plant, true));
    let standard = standard_drive(3, EDS, plant);
    let entries = [drives[0].slave(), standard.slave()]
        .map(|slave| slave.dictionary().entries())
        .concat();
    let objects: Vec<Address> = entries.iter().map(|entry| entry.address).collect();
    for drive in &mut drives {
        drive.set_reboot_time(Duration::from_millis(4));
        drive.slave_mut().preset((0x1006, 0), 2000);
        drive.tolerate_late_sync();
    }
    let mut nodes: Vec<_> = drives.map(|drive| Box::new(drive) as Box<dyn Node>).into();
    nodes.push(Box::new(standard));
    let mut bus = SimBus::new(Bitrate::MEGABIT, nodes);
    let (mut now, mut inbox, mut arrived) = (Time::ZERO, Inbox::new(), 0);

    let heap_calls = HEAP_CALLS.get();
    for _ in 0..4000 {
        let frame = random_frame(&mut rng, &objects);
        match rng.u16(..1000) {
            0 => bus.cut_cable(),
            1 => bus.interface_down(),
            2 => bus.reboot(1),
            3 => bus.notify(BusNotice::BusOff),
            4 => bus
                .node_mut::<OpenDrive>(2)
                .unwrap()
                .raise_alarm(rng.u8(..20), rng.u8(..)),
            5..=9 => bus.notify(BusNotice::Restarted),
            10..=40 => bus.restore_cable(),
            41..=70 => bus.interface_up(),
            71..=170 => _ = bus.inject(frame, now),
            _ => _ = bus.send(&[frame], now),
        }
        let before = now;
        now += Duration::from_micros(rng.u64(..600));
        inbox.clear();
        _ = bus.receive(&mut inbox, now);
        assert!(inbox.is_sorted_by_key(|received| received.at));
        assert!(
            inbox
                .iter()
                .all(|received| (before..=now).contains(&received.at))
        );
        arrived += inbox.len();
    }
    assert_eq!(HEAP_CALLS.get(), heap_calls);
    let [first, second] = [1, 2].map(|id| bus.node::<OpenDrive>(id).unwrap().shaft_position());
    let third = bus.node::<StandardDrive>(3).unwrap().axis(1).unwrap();
    (arrived, [first, second, third.shaft_position()])
}

#[test]
fn random_traffic_and_faults_do_no_harm() {
    let runs: Vec<_> = (0..150).map(run).collect();
    assert!(HEAP_CALLS.get() > 0);
    assert!(
        runs.iter()
            .all(|(arrived, shafts)| *arrived > 1000 && shafts.iter().all(|s| s.is_finite()))
    );
    assert!(
        [0, 2]
            .iter()
            .all(|&n| runs.iter().any(|(_, shafts)| shafts[n] != 0.0))
    );
    assert_eq!(run(7), runs[7]);
}
