//! What the drive is left with.

use std::sync::Arc;

use syncaxis::ErrorKind;
use syncaxis::internal::machine::World;
use syncaxis::internal::sim::{Keypad, OpenDrive, Quirks};
use syncaxis::internal::tune::Keep;

use crate::rig::{Plant, Rig, USUAL, drive, in_world, watch};

/// A long period makes for few cycles.
const QUICK: Plant = Plant {
    period_us: 8000,
    ..USUAL
};

fn values(keypad: &Keypad) -> (f64, u32, u32) {
    (keypad.p38, keypad.p180, keypad.p181)
}

/// The drive has other values than its machine file, and a limit that any test would trip.
fn rig(keep: Keep) -> Rig {
    let mut rig = QUICK.rig("p38 = 20.0\np180 = 5000\np181 = 0");
    rig.tuner.keep = keep;
    drive(&mut rig.machine, |drive| {
        let keypad = drive.keypad_mut();
        (keypad.p38, keypad.p180, keypad.p181) = FOUND;
    });
    rig
}

const FOUND: (f64, u32, u32) = (7.5, 9, 0);
const STORED: (f64, u32, u32) = (20.0, 5000, 0);

#[track_caller]
fn assert_left_with(rig: &mut Rig, present: (f64, u32, u32), stored: (f64, u32, u32)) {
    drive(&mut rig.machine, |drive| {
        assert_eq!(
            (values(drive.keypad()), values(drive.stored_keypad())),
            (present, stored)
        );
        assert!(!drive.has_power());
    });
}

#[test]
fn the_new_values_stay_only_when_asked_for() {
    for keep in [Keep::Nothing, Keep::UntilPowerOff, Keep::Stored] {
        let mut rig = rig(keep);
        let tuning = rig.tune().unwrap();
        let new = (50.0, tuning.limit.counts.0 as u32, 0);
        match keep {
            Keep::Nothing => assert_left_with(&mut rig, FOUND, STORED),
            Keep::UntilPowerOff => assert_left_with(&mut rig, new, STORED),
            Keep::Stored => assert_left_with(&mut rig, new, new),
        }
    }
}

/// From the first write, through the sweeps, to the hardest moves.
const MOMENTS: [u32; 6] = [14, 40, 400, 3300, 9500, 11_500];

fn at_cycle(rig: &mut Rig, moment: u32, mut act: impl FnMut(&mut OpenDrive) + Send + 'static) {
    let mut cycle = 0;
    watch(&mut rig.machine, move |drive| {
        cycle += 1;
        if cycle == moment {
            act(drive);
        }
    });
}

#[test]
fn a_stop_or_a_fault_at_any_point_puts_the_originals_back() {
    for (index, moment) in MOMENTS.into_iter().enumerate() {
        let mut stopped = rig(Keep::Stored);
        let remote = stopped.machine.remote();
        at_cycle(&mut stopped, moment, move |_| {
            if index % 2 == 0 {
                remote.stop()
            } else {
                remote.quick_stop()
            }
        });
        assert_eq!(
            stopped.tune().err().unwrap().kind(),
            ErrorKind::Stopped,
            "{moment}"
        );
        assert_left_with(&mut stopped, FOUND, STORED);

        let mut blocked = rig(Keep::Stored);
        at_cycle(&mut blocked, moment, OpenDrive::block_shaft);
        let error = blocked.tune().err().unwrap().to_string();
        assert!(
            error.contains("following") && error.contains("with P38 = "),
            "{error}"
        );
        assert_left_with(&mut blocked, FOUND, STORED);
    }
}

#[test]
fn a_store_that_fails_puts_the_originals_back() {
    let mut rig = rig(Keep::Stored);
    let quirks = Quirks {
        aborts_write: Some(((0x200E, 63), syncaxis::internal::sim::Abort::TOO_HIGH)),
        ..Quirks::default()
    };
    drive(&mut rig.machine, |drive| drive.set_quirks(quirks));
    assert!(rig.tune().is_err());
    assert_left_with(&mut rig, FOUND, STORED);
}

#[test]
fn values_that_cannot_be_put_back_are_named() {
    let mut rig = rig(Keep::Nothing);
    rig.machine.meddle(|mut world: World<'_>| {
        let bus = world.bus(0).unwrap();
        if bus.node::<OpenDrive>(1).unwrap().shaft_speed() > 1.0 {
            bus.cut_cable();
        }
    });
    let error = rig.tune().err().unwrap().to_string();
    assert!(
        error.contains("Set P38 = 7.5, P180 = 9, P181 = 0 on its keypad"),
        "{error}"
    );
}

fn on_the_keypad(rig: &mut Rig, obeys: bool) {
    rig.tuner.subject.objects = None;
    let (tasks, mut done) = (Arc::clone(&rig.person.tasks), 0);
    rig.machine.meddle(move |world: World<'_>| {
        let tasks = tasks.lock().unwrap();
        let settings = tasks[done..]
            .iter()
            .flat_map(|task| task.split("; "))
            .filter_map(|task| task.strip_prefix("set "));
        in_world(world, |drive| {
            let keypad = drive.keypad_mut();
            for setting in settings.flat_map(|list| list.split(", ")) {
                match setting.split_once(" = ").unwrap_or_default() {
                    ("P38", value) if obeys => keypad.p38 = value.parse().unwrap(),
                    ("P180", value) => keypad.p180 = value.parse().unwrap(),
                    ("P181", value) => keypad.p181 = value.parse().unwrap(),
                    ("P184", value) => keypad.p184 = value.parse().unwrap(),
                    _ => {}
                }
            }
        });
        done = tasks.len();
    });
}

#[test]
fn a_person_at_the_keypad_is_led_to_the_same_values() {
    let plant = Plant {
        period_us: 8000,
        ..crate::plants::HEAVY
    };
    let by_sdo = plant.rig("").tune().unwrap();
    let mut rig = plant.rig("");
    on_the_keypad(&mut rig, true);
    let tuning = rig.tune().unwrap();
    assert!((tuning.gain().unwrap() - by_sdo.gain().unwrap()).abs() <= 1.0);
    let limit = tuning.limit.counts.0 as u32;
    assert!(limit.abs_diff(by_sdo.limit.counts.0 as u32) < limit / 10);
    assert_left_with(
        &mut rig,
        (tuning.gain().unwrap(), limit, 0),
        (30.0, 1000, 1),
    );
    assert_eq!(
        rig.person.tasks.lock().unwrap()[0],
        "write down the present values of P38, P180, P181"
    );
    assert!(
        rig.person
            .told
            .last()
            .unwrap()
            .contains("set P38, P180, P181 back to what you wrote down")
    );
}

#[test]
fn a_person_is_sent_to_the_keypad_three_times() {
    for (keep, interpolation) in [
        (Keep::Nothing, "cubic-torque"),
        (Keep::UntilPowerOff, "linear"),
        (Keep::Stored, "cubic"),
    ] {
        let mut rig = Plant {
            period_us: 8000,
            interpolation,
            ..crate::plants::HEAVY
        }
        .rig("");
        rig.tuner.keep = keep;
        on_the_keypad(&mut rig, true);
        let tuning = rig.tune().unwrap();
        let tasks = rig.person.tasks.lock().unwrap().clone();
        let [writing_down, _, _, last] = &tasks[..] else {
            panic!("{tasks:#?}")
        };
        assert!(!writing_down.contains("set"));
        assert_eq!(last.contains("C63 = 1"), keep == Keep::Stored, "{last}");
        assert_eq!(
            last.contains("P184 back"),
            interpolation == "cubic-torque",
            "{last}"
        );
        assert_left_with(
            &mut rig,
            (tuning.gain().unwrap(), tuning.limit.counts.0 as u32, 0),
            (30.0, 1000, 1),
        );
    }
}

#[test]
fn a_gain_that_never_changed_is_noticed() {
    let mut rig = QUICK.rig("");
    on_the_keypad(&mut rig, false);
    assert!(
        rig.tune()
            .unwrap()
            .warnings()
            .concat()
            .contains("check that P38 really changed")
    );
}
