//! The cycle never touches the heap.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use syncaxis::internal::can::Frame;
use syncaxis::internal::machine::{CycleHook, World};
use syncaxis::internal::sim::{OpenDrive, SimBus};
use syncaxis::{Condition, Cyclic, Machine, Options};

use crate::rig::*;

thread_local! {
    static CALLS: Cell<u64> = const { Cell::new(0) };
}
static CALLS_OF_THE_LOOP: AtomicU64 = AtomicU64::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count() {
    CALLS.set(CALLS.get() + 1);
    thread_local! {
        static NAME: Cell<[u8; 16]> = const { Cell::new([0; 16]) };
    }
    // A thread is asked for its name until it has taken its own.
    if CALLS.get() < 100 {
        let mut name = [0_u8; 16];
        // SAFETY: PR_GET_NAME writes at most 16 bytes.
        unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
        NAME.set(name);
    }
    if NAME.get().starts_with(b"syncaxis-rt\0") {
        CALLS_OF_THE_LOOP.fetch_add(1, SeqCst);
    }
}

// SAFETY: every call goes to the system allocator unchanged, and `count` does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        count();
        // SAFETY: the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(memory, layout) }
    }
}

const KEYS: &str = "interpolation = \"cubic\"\nhoming = { method = 8, zero_speed = 3.0 }\ncapture = true\n\
                    sim = { capture_at = 1.0, blocked_at = 4.0 }";

/// Bring-up, homing, replanning, SDO, a stream, a capture, a fault and its reset.
fn do_everything(machine: &mut Machine) {
    machine.bring_up().unwrap();
    machine.enable(&[]).unwrap();
    machine.home(&["x"]).unwrap();
    for target in [1.0, -0.5, 0.7] {
        machine
            .start_move_to(&[("x", target), ("y", -target)])
            .unwrap();
        machine.read_object("x", 0x1008, 0).unwrap();
    }
    machine.wait(&[]).unwrap();
    let mut stream = machine.stream(&["y"], ms(500)).unwrap();
    let start = stream.start()[0];
    (0..50).for_each(|row| {
        stream
            .push(&[start + 1e-6 * f64::from(row).powi(3)])
            .unwrap()
    });
    stream.finish().unwrap();
    assert!(machine.probe("x", 3.0).unwrap().is_some());
    machine.jog("y", 5.0).unwrap();
    assert_fails(machine.move_to(&[("x", 9.0)]), &["following error"]);
    machine.reset().unwrap();
}

#[test]
fn the_real_time_thread_does_not_allocate() {
    let mut machine = Machine::start(
        describe(&two(KEYS)).unwrap(),
        &Options::default(),
        Vec::new(),
    )
    .unwrap();
    machine.sleep(ms(2)).unwrap();
    let at_first = CALLS_OF_THE_LOOP.load(SeqCst);
    assert!(
        at_first > 0,
        "setting the thread up allocates, so the count has to see it"
    );
    do_everything(&mut machine);
    assert_eq!(CALLS_OF_THE_LOOP.load(SeqCst), at_first);
}

/// On the real clock, for in virtual time a cycle does the work of the ordinary threads too.
#[test]
fn no_call_of_a_hosts_loop_allocates() {
    let text = two(KEYS) + crate::io::DEVICE + crate::io::CHANNELS;
    let mut machine = Cyclic::from_toml(&text, &Options::default()).unwrap();
    let before = CALLS.get();
    let mut until = |is_done: &mut dyn FnMut(&mut Cyclic, Condition) -> bool| {
        assert!((0..50_000).any(|_| {
            std::thread::sleep(ms(1) / 20);
            let condition = machine.cycle();
            let x = machine.feedback()[0];
            if !x.follows {
                machine.demands()[0].position = x.status.position;
            }
            is_done(&mut machine, condition)
        }));
    };
    until(&mut |machine, _| {
        (machine.demands()[0].enable, machine.demands()[0].home) = (true, true);
        machine.feedback()[0].status.homed
    });
    until(&mut |machine, _| {
        machine.demands()[0].home = false;
        machine.feedback()[0].follows
    });
    until(&mut |machine, _| {
        machine.demands()[0].position += 1e-4;
        machine.outputs()[2].value = 7.0;
        machine.inputs()[1].value > 6.0
    });
    until(&mut |machine, condition| {
        machine.demands()[0].position += 1.0;
        condition == Condition::Faulted
    });
    until(&mut |machine, condition| {
        machine.reset();
        condition == Condition::Ready
    });
    until(&mut |machine, _| {
        machine.quick_stop();
        machine.feedback()[0].status.state == syncaxis::AxisState::Disabled
    });
    assert_eq!(CALLS.get(), before);
}

struct Tally {
    before: u64,
    in_cycles: Arc<AtomicU64>,
}

impl CycleHook for Tally {
    fn before_cycle(&mut self, _: World<'_>) {
        self.before = CALLS.get();
    }

    fn after_cycle(&mut self) {
        self.in_cycles.fetch_add(CALLS.get() - self.before, SeqCst);
    }
}

#[test]
fn no_cycle_allocates_for_inputs_and_outputs() {
    let mut rig = Rig::cold(&crate::io::machine(""));
    rig.on_bus(|bus| bus.set_tap(Box::new(|_| {})));
    let in_cycles = Arc::new(AtomicU64::new(0));
    rig.meddle(Tally {
        before: 0,
        in_cycles: Arc::clone(&in_cycles),
    });
    rig.bring_up().unwrap();
    rig.enable(&[]).unwrap();
    rig.set_outputs_when(&[("valve", 1.0)], "x", 0.1).unwrap();
    rig.move_to(&[("x", 0.2)]).unwrap();
    rig.await_input("closed", 1.0, ms(100)).unwrap();
    rig.on_bus(|bus| bus.reboot(10));
    assert!(rig.sleep(ms(200)).is_err());
    rig.reset().unwrap();
    rig.machine.close().unwrap();
    assert_eq!(in_cycles.load(SeqCst), 0);
}

#[test]
fn no_cycle_allocates_for_gears_and_cams() {
    let examples = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let mut rig = Rig::cold(include_str!("../../examples/knife.toml"));
    rig.on_bus(|bus| bus.set_tap(Box::new(|_| {})));
    let in_cycles = Arc::new(AtomicU64::new(0));
    rig.meddle(Tally {
        before: 0,
        in_cycles: Arc::clone(&in_cycles),
    });
    rig.bring_up().unwrap();
    rig.enable(&[]).unwrap();
    // The second cam takes the place of the first, which the loop must not free.
    for _ in 0..2 {
        rig.cam("knife", "web", examples.join("knife.csv")).unwrap();
        rig.gear(&syncaxis::Gear::new("knife", "web")).unwrap();
    }
    rig.on_bus(|bus| bus.reboot(5));
    assert!(rig.sleep(ms(200)).is_err());
    rig.reset().unwrap();
    assert_eq!(in_cycles.load(SeqCst), 0);
}

#[test]
fn no_cycle_allocates_under_any_fault() {
    let mut machine = Machine::start(
        describe(&two(KEYS)).unwrap(),
        &in_virtual_time(),
        Vec::new(),
    )
    .unwrap();
    let in_cycles = Arc::new(AtomicU64::new(0));
    machine.meddle(Tally {
        before: 0,
        in_cycles: Arc::clone(&in_cycles),
    });
    do_everything(&mut machine);
    let faults: [fn(&mut SimBus); 5] = [
        |bus| bus.reboot(1),
        |bus| bus.node_mut::<OpenDrive>(2).unwrap().raise_alarm(3, 0),
        |bus| assert!(bus.inject(Frame::new(0x80, &[]), bus.now())),
        SimBus::cut_cable,
        SimBus::interface_down,
    ];
    for fault in faults {
        machine.enable(&[]).unwrap();
        machine.jog("y", 5.0).unwrap();
        fault(machine.world().unwrap().bus(0).unwrap());
        assert!(machine.sleep(ms(100)).is_err());
        machine.world().unwrap().bus(0).unwrap().restore_cable();
        machine.world().unwrap().bus(0).unwrap().interface_up();
        machine.sleep(ms(3000)).unwrap();
        machine.reset().unwrap();
    }
    machine.close().unwrap();
    assert_eq!(in_cycles.load(SeqCst), 0);
}
