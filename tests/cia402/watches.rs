//! Heartbeat, guarding and NMT states, as drives really keep them.

use std::time::Duration;

use syncaxis::internal::sim::{NmtState, Node, Quirks, SimBus, StandardDrive};
use syncaxis::{Cause, EventKind};

use crate::rig::*;
use crate::sheet::*;

const WATCHES: [&str; 2] = ["supervision = 'heartbeat'", "supervision = 'guarding'"];

fn drive(bus: &mut SimBus) -> &mut StandardDrive {
    bus.node_mut(NODE).unwrap()
}

fn quirky(keys: &str, quirks: Quirks) -> Rig {
    let mut rig =
        Rig::unconnected(describe_at(10_000, &Sheet::new().with_guarding(), keys).unwrap());
    rig.bus(|bus| drive(bus).set_quirks(quirks));
    rig
}

#[test]
fn a_limit_on_1016h_that_leaves_no_room_for_the_id_does_not_refuse_the_drive() {
    let limited = Sheet::new()
        .set("1016sub1", "LowLimit", 0)
        .set("1016sub1", "HighLimit", 65535);
    // Guarding is the surer way where the drive has it. Otherwise the drive's answer counts.
    for (sheet, consumer) in [(limited.clone().with_guarding(), 0), (limited, 0x7F_0064)] {
        let mut rig = Rig::enabled(&sheet, "");
        rig.go(2.0);
        assert!(rig.bus(|bus| drive(bus).slave().is_guarded()));
        assert_eq!(rig.object(0x1016, 1), consumer);
    }
}

#[test]
fn a_life_time_that_counts_from_its_write_is_met() {
    for keys in WATCHES {
        let mut rig = quirky(
            keys,
            Quirks {
                counts_life_from_write: true,
                ..Quirks::default()
            },
        );
        rig.machine.bring_up().unwrap();
        rig.machine.enable(&[]).unwrap();
        rig.go(2.0);
        assert!(rig.sent(0x082).is_empty(), "{keys}");
    }
}

#[test]
fn a_node_that_leaves_the_operational_state_is_blamed_for_that() {
    for keys in WATCHES {
        for (command, state) in [(0x80, "pre-operational"), (0x02, "stopped")] {
            let mut rig = Rig::enabled(&Sheet::new().with_guarding(), keys);
            rig.machine.start_move_to(&[("y", 20.0)]).unwrap();
            rig.pass(200).unwrap();
            rig.bus(|bus| bus.change_state(NODE, command));
            let outcome = rig.machine.wait(&[]);
            assert_eq!(
                outcome.clone().unwrap_err().cause(),
                Cause::NotOperational,
                "{keys}"
            );
            assert_says(outcome, &format!("NMT state is {state}"));
            let _ = rig.pass(1000);
            assert!(rig.axis(|axis| axis.shaft_speed().abs() < 0.01 && !axis.has_power()));
            rig.machine.reset().unwrap();
            rig.machine.enable(&[]).unwrap();
        }
    }
}

#[test]
fn a_node_that_starts_itself_is_put_back_for_its_configuration() {
    for delay_ms in [0, 1, 45] {
        let starts_itself = Some(Duration::from_millis(delay_ms));
        let mut rig = quirky(
            WATCHES[0],
            Quirks {
                starts_itself,
                ..Quirks::default()
            },
        );
        let states = rig.watch(|bus| drive(bus).slave().state());
        rig.machine.bring_up().unwrap();
        let states = states.lock().unwrap().clone();
        let mut runs = states.chunk_by(|one, next| one == next).rev();
        let (started, configured) = (runs.next().unwrap(), runs.next().unwrap());
        assert_eq!(
            (started[0], configured[0]),
            (NmtState::Operational, NmtState::PreOperational)
        );
        assert!(
            started.len() < 10 && configured.len() > 20,
            "{delay_ms}: {states:?}"
        );
        assert!(rig.told(EventKind::Fault).is_empty());
    }
}

#[test]
fn a_clean_exit_leaves_no_timer_running() {
    for keys in WATCHES.into_iter().chain(["life_time_ms = 0"]) {
        let mut rig = quirky(
            keys,
            Quirks {
                times_sync: true,
                ..Quirks::default()
            },
        );
        rig.machine.bring_up().unwrap();
        let timers = rig.watch(|bus| {
            let objects = drive(bus).slave().dictionary();
            [(0x1006, 0), (0x100D, 0), (0x1016, 1), (0x1017, 0)].map(|at| objects.get(at).unwrap())
        });
        rig.close();
        let timers = timers.lock().unwrap();
        assert_eq!(
            (timers[0][0], *timers.last().unwrap()),
            (10_000, [0; 4]),
            "{keys}"
        );
    }
}

#[test]
fn a_stop_without_the_master_is_promised_only_by_a_standard_value_of_6007h() {
    for (sheet, stops) in [
        (Sheet::new(), true),
        (Sheet::new().with("6007", I16, "rw", 0), true),
        (Sheet::new().with("6007", I16, "ro", 3), true),
        (Sheet::new().with("6007", I16, "rw", -1), false),
        (Sheet::new().without("6007"), false),
    ] {
        let machine = describe(&sheet, "").unwrap();
        assert_eq!(
            machine.servos[0].cia402().unwrap().stops_without_master(),
            stops
        );
    }
}
