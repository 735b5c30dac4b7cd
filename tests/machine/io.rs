//! Inputs and outputs on a simulated CiA 401 module.

use std::sync::{Arc, Mutex};

use syncaxis::Cause;
use syncaxis::internal::can::Frame;
use syncaxis::internal::machine::World;
use syncaxis::internal::sim::{IoModule, NmtState, Node, SimBus};

use crate::rig::*;

pub const BITS: (u16, u8) = (0x6200, 1);
const LEVEL: (u16, u8) = (0x6411, 2);
/// Bit 5 is the brake, and 2.5 V are 2500 counts.
pub const SAFE: (u32, u32) = (0x20, 2500);

pub const DEVICE: &str = r#"[[device]]
name = "io"
node = 10
"#;

pub const CHANNELS: &str = r#"[[output]]
name = "valve"
device = "io"
index = 0x6200
sub = 1
bit = 3
safe = 0
[[output]]
name = "brake"
index = 0x6200
sub = 1
bit = 5
safe = 1
[[output]]
name = "level"
index = 0x6411
sub = 2
scale = 0.001
unit = "V"
safe = 2.5
[[input]]
name = "closed"
device = "io"
index = 0x6000
sub = 1
bit = 0
sim = { follows = "valve", delay = 0.05 }
[[input]]
name = "echo"
index = 0x6401
sub = 1
scale = 0.01
offset = 1.0
sim = { follows = "level" }
"#;

pub fn machine(keys_of_device: &str) -> String {
    format!("{}{DEVICE}{keys_of_device}\n{CHANNELS}", one(""))
}

pub fn words(bus: &SimBus) -> (u32, u32) {
    let module = bus.node::<IoModule>(10).unwrap();
    (module.word(BITS).unwrap(), module.word(LEVEL).unwrap())
}

impl Rig {
    pub fn outputs(&mut self) -> (u32, u32) {
        self.on_bus(|bus| words(bus))
    }

    pub fn module<T>(&mut self, work: impl FnOnce(&mut IoModule) -> T) -> T {
        self.on_bus(|bus| work(bus.node_mut(10).unwrap()))
    }

    /// With no output at its safe value.
    fn at_work(text: &str) -> Self {
        let mut rig = Self::enabled(text);
        let values = [("valve", 1.0), ("brake", 0.0), ("level", -7.0)];
        rig.set_outputs(&values).unwrap();
        assert_eq!(rig.outputs(), (0x08, 0x1_0000 - 7000));
        rig
    }

    /// The reference of x and the module's first output byte, for each cycle since the last call.
    pub fn take_switching(&self) -> Vec<(f64, u8)> {
        let wire = self.take_wire();
        let cycles = wire.split(|wire| wire.frame.id() == 0x80);
        let pair = |cycle| {
            Some((
                *references(cycle, 1).first()?,
                data_of(cycle, 0x20A).first()?[0],
            ))
        };
        let pairs = cycles.filter_map(pair);
        pairs
            .map(|(at, bits)| (f64::from(at) * COUNT, bits))
            .collect()
    }
}

#[test]
fn outputs_begin_safe_and_values_are_scaled_both_ways() {
    assert_eq!(Rig::up(&machine("")).outputs(), SAFE);
    let mut rig = Rig::at_work(&machine(""));
    // 1 + 0.01 * -800
    assert_eq!(rig.module(|it| it.word((0x6401, 1))).unwrap() as i16, -800);
    assert_eq!(rig.input("echo").unwrap(), -7.0);
    rig.set_outputs(&[("LEVEL", 0.3004)]).unwrap();
    assert_eq!(
        (rig.outputs(), rig.output("level").unwrap()),
        ((8, 300), 0.3)
    );
    assert_fails(
        rig.set_outputs(&[("valve", 0.0), ("level", 33.0)]),
        &["-32.768 to 32.767 V"],
    );
    assert_eq!(rig.outputs(), (8, 300));
}

#[test]
fn an_await_ends_with_the_input_or_with_its_time() {
    let mut rig = Rig::up(&machine(""));
    let start = rig.now();
    let error = rig.await_input("closed", 1.0, ms(200)).unwrap_err();
    assert_eq!(error.cause(), Cause::InputTimedOut);
    assert_near(rig.now().since(start).as_secs_f64(), 0.2, PERIOD);
    let start = rig.now();
    rig.set_outputs(&[("valve", 1.0)]).unwrap();
    rig.await_input("closed", 1.0, ms(200)).unwrap();
    // The valve's 50 ms, and two cycles each for the way out and back at most.
    assert_near(rig.now().since(start).as_secs_f64(), 0.056, 0.0041);
    rig.await_input_in("echo", 2.4..2.6, ms(0)).unwrap();
}

#[test]
fn a_fault_or_a_stop_makes_outputs_safe_in_the_next_cycles_and_a_reset_leaves_them_so() {
    let troubles: [fn(&mut Rig); 3] = [
        |rig| rig.drive(1, |drive| drive.raise_alarm(3, 0)),
        |rig| rig.remote().stop(),
        |rig| {
            let now = rig.now();
            rig.module(|it| it.slave_mut().emergency(0x2310, 3, [0; 5], now));
        },
    ];
    for trouble in troubles {
        let mut rig = Rig::at_work(&machine(""));
        rig.set_outputs_when(&[("valve", 1.0)], "x", 0.5).unwrap();
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&seen);
        rig.meddle(move |mut world: World<'_>| {
            log.lock().unwrap().push(words(world.bus(0).unwrap()))
        });
        trouble(&mut rig);
        rig.idle(ms(20));
        assert!(rig.set_outputs(&[("valve", 1.0)]).is_err());
        rig.reset().unwrap();
        rig.enable(&[]).unwrap();
        rig.move_to(&[("x", 1.0)]).unwrap();
        assert!(seen.lock().unwrap()[4..].iter().all(|&words| words == SAFE));
    }
}

#[test]
fn the_end_leaves_outputs_safe_and_no_timer_running() {
    let mut rig = Rig::at_work(&machine(""));
    let last = Arc::new(Mutex::new(None));
    let log = Arc::clone(&last);
    rig.meddle(move |mut world: World<'_>| {
        let bus = world.bus(0).unwrap();
        let slave = bus.node::<IoModule>(10).unwrap().slave();
        *log.lock().unwrap() = Some((words(bus), slave.state(), slave.is_guarded()));
    });
    let ending = rig.machine.finish();
    ending.outcome.unwrap();
    assert_eq!(
        *last.lock().unwrap(),
        Some((SAFE, NmtState::PreOperational, false))
    );
    assert_eq!(
        ending.io["outputs"],
        serde_json::json!({ "valve": 1, "brake": 0, "level": -7 })
    );
}

#[test]
fn the_module_goes_safe_by_itself_when_the_master_falls_silent() {
    for keys in ["", "supervision = \"guarding\""] {
        let mut rig = Rig::at_work(&machine(keys));
        let now = rig.now();
        rig.on_bus(|bus| bus.advance(now + ms(70)));
        assert_ne!(rig.outputs(), SAFE);
        rig.on_bus(|bus| bus.advance(now + ms(102)));
        assert_eq!(rig.outputs(), SAFE);
    }
}

#[test]
fn a_module_that_fails_stops_the_axes_and_comes_back_safe() {
    type Trouble = fn(&mut Rig);
    let troubles: [(Trouble, &str); 5] = [
        (
            |rig| rig.on_bus(|bus| bus.reboot(10)),
            "device io (node 10): no inputs",
        ),
        (
            |rig| rig.lose(|frame: &Frame| frame.id() == 0x18A),
            "no inputs",
        ),
        (
            |rig| rig.lose(|frame: &Frame| frame.id() == 0x70A),
            "heartbeat for 100 ms",
        ),
        (
            |rig| rig.on_bus(|bus| bus.change_state(10, 0x80)),
            "left the operational state",
        ),
        (|rig| rig.on_bus(SimBus::cut_cable), "bus lost"),
    ];
    for (trouble, words) in troubles {
        let mut rig = Rig::at_work(&machine(""));
        rig.jog("x", 5.0).unwrap();
        trouble(&mut rig);
        assert_fails(rig.sleep(ms(200)), &[words]);
        assert_eq!(rig.input("closed").unwrap_err().cause(), Cause::Offline);
        rig.lose(|_| false);
        rig.on_bus(SimBus::restore_cable);
        rig.idle(ms(300));
        assert_near(rig.drive(1, |drive| drive.shaft_speed()), 0.0, 0.01);
        rig.reset().unwrap();
        assert_eq!(rig.outputs(), SAFE, "{words}");
        rig.set_outputs(&[("valve", 1.0)]).unwrap();
        rig.await_input("closed", 1.0, ms(100)).unwrap();
    }
}

#[test]
fn a_module_that_is_missing_is_named() {
    let mut rig = Rig::cold(&machine(""));
    rig.on_bus(|bus| bus.power_off(10));
    assert_fails(rig.bring_up(), &["device io (node 10)", "does not answer"]);
}

#[test]
fn a_module_needs_no_axis_beside_it() {
    let mut rig = Rig::up(&format!("[[bus]]\n{DEVICE}{CHANNELS}"));
    rig.set_outputs(&[("valve", 1.0)]).unwrap();
    rig.await_input("closed", 1.0, ms(100)).unwrap();
    rig.machine.close().unwrap();
}

#[test]
fn an_output_switches_in_the_cycle_in_which_the_reference_passes() {
    for way in [1.0, -1.0] {
        let mut rig = Rig::enabled(&machine(""));
        // The first two lie within one cycle's travel, and are armed in the other order.
        for (name, value, point) in [
            ("valve", 0.0, 1.7001),
            ("valve", 1.0, 1.7),
            ("brake", 0.0, 2.0),
            ("valve", 1.0, 3.0),
        ] {
            rig.set_outputs_when(&[(name, value)], "x", way * point)
                .unwrap();
        }
        rig.move_to(&[("x", way * 3.0)]).unwrap();
        let cycles = rig.take_switching();
        assert!(cycles.len() > 100);
        for (at, bits) in cycles {
            let expected = match way * at {
                ..2.0 => 0x20,
                2.0..3.0 => 0,
                _ => 0x08,
            };
            assert_eq!(bits, expected, "at {at}");
        }
        rig.set_outputs(&[("valve", 0.0), ("brake", 1.0)]).unwrap();
        rig.move_to(&[("x", 0.0)]).unwrap();
        assert_eq!(rig.outputs(), SAFE, "each switches once");
    }
}

#[test]
fn a_module_that_is_given_up_is_stopped_though_it_hears_the_heartbeat() {
    let mut rig = Rig::enabled(&machine(""));
    rig.set_outputs(&[("valve", 1.0), ("brake", 0.0)]).unwrap();
    // All its PDOs, both ways.
    rig.lose(|frame| frame.id() & 0x7F == 10 && (0x180..0x580).contains(&frame.id()));
    rig.idle(ms(200));
    assert_eq!(rig.outputs(), SAFE);
}
