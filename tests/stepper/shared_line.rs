//! Several drives on one wire.

use serde_json::json;
use syncaxis::internal::sim::stepper::{Fault, When};
use syncaxis::internal::stepper::Kind;

use crate::rig::*;

const RS_485: [(Kind, &str); 3] = [
    (Kind::Ministep, "address = 4\nparity = 'none'\nbaud = 9600"),
    (Kind::WadStep, "address = 2"),
    (
        Kind::Ministep,
        "address = 9\nparity = 'none'\nbaud = 9600\nprotocol = 'text'",
    ),
];
const PARTY_LINE: [(Kind, &str); 3] = [
    (Kind::Indw, "address = 'X'"),
    (Kind::Indw, "address = 'Y'"),
    (Kind::Indw, "address = 'Z'"),
];

fn line(drives: [(Kind, &str); 3]) -> Rig {
    Rig::line(drives.map(|(kind, keys)| config(kind, &format!("timeout_ms = 300\n{keys}"))))
}

#[test]
fn each_drive_makes_its_own_move() {
    for drives in [RS_485, PARTY_LINE] {
        let rig = line(drives);
        let targets = [700, -300, 41];
        (0..3).for_each(|axis| rig.steppers.command(axis, to(targets[axis])).unwrap());
        until("all are at rest", || {
            (0..3).all(|axis| !rig.steppers.status(axis).busy)
        });
        assert_eq!(
            [0, 1, 2].map(|axis| rig.steppers.status(axis).position),
            targets
        );
        assert_eq!(
            [0, 1, 2].map(|axis| rig.simulator.plant(axis, |plant| plant.position())),
            targets
        );
    }
}

#[test]
fn one_silent_drive_stops_and_holds_the_others() {
    for drives in [RS_485, PARTY_LINE] {
        let rig = line(drives);
        (1..3).for_each(|axis| rig.steppers.command(axis, to(8_000_000)).unwrap());
        rig.simulator.inject(0, Fault::Silence, When::Always);
        until("the others are at rest", || {
            (1..3).all(|axis| !rig.steppers.status(axis).busy)
        });
        assert!((1..3).all(|axis| !rig.simulator.plant(axis, |plant| plant.is_moving())));
        assert_says(rig.fault(), "no answer");
        assert_refused(rig.steppers.command(1, by(1)), "needs a reset: axis a0");
        rig.simulator.heal(0);
        rig.recover(3);
    }
}

#[test]
fn collect_gathers_each_change_once_in_the_order_of_addresses() {
    let rig = line(RS_485);
    assert_eq!(rig.call("collect 1 16"), json!([]));
    rig.simulator.plant(2, |plant| plant.inputs = [false, true]);
    rig.simulator.plant(0, |plant| plant.inputs = [true, false]);
    rig.simulator.advance(std::time::Duration::from_millis(3));
    let mut events = Vec::new();
    until("both have reported", || {
        events.extend(rig.call("collect 1 16").as_array().unwrap().clone());
        events.len() >= 2
    });
    let levels = events.iter().map(|event| {
        (
            event["address"].as_u64().unwrap(),
            event["inputs"].as_u64().unwrap() & 7,
        )
    });
    assert_eq!(levels.collect::<Vec<_>>(), [(4, 0b010), (9, 0b100)]);
    assert_eq!(rig.call("collect 1 16"), json!([]));
    assert_refused(
        rig.steppers.call(2, "collect", &["1", "2"]),
        "text protocol lacks Collect",
    );
}
