//! What every drive does while all is well.

use std::time::Duration;

use syncaxis::internal::stepper::{Access, Command::*, Kind, Target};

use crate::rig::*;

#[test]
fn moves_end_on_their_step_and_nothing_is_stored_unasked() {
    on_all("", |config| {
        let rig = Rig::disabled(config);
        assert_refused(rig.steppers.command(0, to(5)), "not enabled");
        rig.tell(Enable);
        assert_eq!(rig.plant(|plant| plant.starts()), 0);
        for (command, end) in [
            (to(301), 301),
            (by(-500), -199),
            (by(1), -198),
            (to(-198), -198),
            (to(0), 0),
        ] {
            assert_eq!((rig.finish(command), rig.shaft()), (end, end));
        }
        assert!(rig.plant(|plant| plant.powered));
        rig.tell(Disable);
        until("the current is off", || !rig.plant(|plant| plant.powered));
        assert_eq!(rig.outcomes(), ["done"; 5]);
        let Rig {
            steppers,
            simulator,
            ..
        } = rig;
        steppers.close().unwrap();
        assert_eq!(simulator.plant(0, |plant| plant.stores), 0);
    });
}

#[test]
fn positions_beyond_16_bits_keep_their_sign_and_word_order() {
    on_all("", |config| {
        let rig = Rig::enabled(config);
        for target in [70_001, -140_003] {
            rig.tell(to(target));
            until("it has arrived", || {
                rig.simulator.advance(Duration::from_secs(1));
                !rig.status().busy
            });
            assert_eq!((rig.settle(), rig.shaft()), (target, target));
        }
    });
}

#[test]
fn a_jog_runs_either_way_until_it_is_stopped() {
    on_all("", |config| {
        let rig = Rig::enabled(config);
        assert_refused(rig.steppers.command(0, Jog(20_001.0)), "cannot jog");
        assert_refused(rig.steppers.command(0, Jog(f64::NAN)), "cannot jog");
        rig.jog(2000.0);
        rig.jog(-300.0);
        until("the status shows it", || rig.status().velocity < 0.0);
        assert_eq!(rig.finish(STOP), rig.shaft());
        assert_eq!(rig.status().velocity, 0.0);
        assert_eq!(rig.outcomes(), ["replaced", "stopped"]);
    });
}

#[test]
fn a_quick_stop_ends_a_move_for_good_and_keeps_the_current() {
    on_all("", |config| {
        let kind = config.kind;
        let rig = Rig::enabled(config);
        rig.tell(to(5_000_000));
        until("it is fast", || {
            rig.plant(|plant| plant.velocity()) > 11_000.0
        });
        rig.tell(QUICK_STOP);
        let ramps = |warning: &String| warning.contains("no immediate stop");
        assert_eq!(rig.warnings().iter().any(ramps), kind == Kind::Ministep);
        let stopped = rig.settle();
        assert!(stopped < 5_000_000 && rig.plant(|plant| plant.powered));
        assert_eq!(
            (rig.finish(by(-10)), rig.shaft()),
            (stopped - 10, stopped - 10)
        );
    });
}

#[test]
fn a_new_target_replaces_the_running_move() {
    on_all("", |config| {
        let rig = Rig::enabled(config);
        rig.steppers.set_feed(0.1);
        rig.tell(to(1_000_000));
        rig.reach(2000.0);
        assert_eq!((rig.finish(to(-7)), rig.shaft()), (-7, -7));
        assert_eq!(rig.outcomes(), ["replaced", "done"]);
    });
}

#[test]
fn a_feed_of_zero_holds_a_move_and_does_not_end_it() {
    on_all("", |config| {
        let rig = Rig::enabled(config);
        rig.steppers.set_feed(0.005);
        rig.tell(to(3000));
        rig.reach(100.0);
        rig.steppers.set_feed(0.0);
        rig.reach(0.0);
        rig.steppers.refresh();
        assert!(rig.status().busy && rig.shaft() < 3000);
        rig.steppers.set_feed(1.0);
        assert_eq!((rig.settle(), rig.shaft()), (3000, 3000));
    });
}

#[test]
fn travel_refuses_a_target_and_ends_a_jog() {
    on_all("", |mut config| {
        config.travel = Some((-200, 900));
        let rig = Rig::enabled(config);
        assert_refused(rig.steppers.command(0, to(901)), "outside its travel");
        assert_refused(rig.steppers.command(0, by(i64::MIN)), "outside its travel");
        for (velocity, end) in [(5000.0, 900), (5000.0, 900), (-5000.0, -200)] {
            assert_eq!((rig.finish(Jog(velocity)), rig.shaft()), (end, end));
        }
    });
}

#[test]
fn homing_finds_the_same_place_from_either_side_of_the_switch() {
    on_all("homing = { position_steps = 50 }", |mut config| {
        let kind = config.kind;
        config.max_velocity = 4000.0;
        let rig = Rig::enabled(config);
        // The simulator puts the edge half a second of searching away: 500 steps.
        let (home, next_start) = match kind {
            Kind::Ministep => (-499, 0),
            Kind::WadStep => (-400, 200),
            Kind::XPlus => (499, 100),
            Kind::Indw => (-500, 0),
        };
        for _ in 0..2 {
            assert_eq!((rig.finish(Home), rig.shaft()), (50, home));
            assert_eq!(rig.status().zero, Zero::Known);
            assert_eq!(
                (rig.finish(to(next_start)), rig.shaft()),
                (next_start, home + next_start - 50)
            );
        }
    });
}

#[test]
fn homing_in_place_and_preset_move_nothing() {
    on_all("homing = { method = 37, position_steps = -40 }", |config| {
        let rig = Rig::enabled(config);
        assert_eq!(rig.finish(Home), -40);
        rig.call("preset 1000");
        assert_eq!(
            (rig.status().position, rig.plant(|plant| plant.starts())),
            (1000, 0)
        );
        assert_eq!((rig.finish(to(1020)), rig.shaft()), (1020, 20));
    });
}

#[test]
fn a_counter_that_wraps_leaves_the_position_whole() {
    on_all("", |config| {
        let top = if config.kind == Kind::Indw {
            (1 << 23) - 1
        } else {
            i64::from(i32::MAX)
        };
        let rig = Rig::enabled(config);
        rig.call(&format!("preset {}", top - 10));
        assert_eq!((rig.finish(by(100)), rig.shaft()), (top + 90, 100));
    });
}

#[test]
fn every_parameter_reads_and_takes_both_ends_of_its_range() {
    // Long enough for the longest `reply_delay`.
    on_all("timeout_ms = 2100", |config| {
        let kind = config.kind;
        let rig = Rig::disabled(config);
        for parameter in kind.parameters() {
            let name = parameter.name;
            if parameter.access == Access::ReadOnly {
                rig.steppers.read_parameter(0, name).unwrap();
                assert_refused(rig.steppers.write_parameter(0, name, 1.0), "only be read");
                continue;
            }
            assert_refused(
                rig.steppers.write_parameter(0, name, parameter.max + 1.0),
                "it takes",
            );
            for value in [parameter.min, parameter.max] {
                rig.write(name, value);
                if parameter.access == Access::ReadWrite {
                    assert_eq!(rig.read(name), value, "{name}");
                }
            }
        }
        rig.assert_no_fault();
    });
}

#[test]
fn only_what_is_stored_outlives_the_supply() {
    on_all("", |config| {
        let name = match config.kind {
            Kind::Ministep => "run_current",
            Kind::WadStep => "s_curve_above",
            Kind::XPlus => "current_ratio",
            Kind::Indw => "start_speed",
        };
        let rig = Rig::on(
            simulate(std::slice::from_ref(&config)),
            std::slice::from_ref(&config),
        );
        rig.write(name, 77.0);
        rig.steppers.store_parameters(0).unwrap();
        rig.write(name, 88.0);
        let Rig {
            steppers,
            simulator,
            ..
        } = rig;
        steppers.close().unwrap();
        simulator.power_cycle(0);
        let rig = Rig::on(simulator, &[config]);
        assert_eq!((rig.read(name), rig.plant(|plant| plant.stores)), (77.0, 1));
    });
}

#[test]
fn a_moving_axis_takes_no_setting_and_is_stopped_by_closing() {
    on_all("", |config| {
        let rig = Rig::enabled(config);
        rig.jog(1000.0);
        assert_refused(rig.steppers.store_parameters(0), "it is moving");
        let Rig {
            steppers,
            simulator,
            ..
        } = rig;
        steppers.close().unwrap();
        assert!(!simulator.plant(0, |plant| plant.is_moving()));
        until("the current is off", || {
            !simulator.plant(0, |plant| plant.powered)
        });
    });
}

#[test]
fn max_speed_caps_a_jog_and_min_speed_cannot_break_max_velocity() {
    on_all("", |config| {
        let kind = config.kind;
        let rig = Rig::enabled(config);
        if matches!(kind, Kind::Ministep | Kind::WadStep) {
            rig.write("min_speed", 20_001.0);
            assert_refused(rig.steppers.command(0, by(1)), "above max_velocity");
            rig.write("min_speed", 10.0);
        }
        if kind != Kind::XPlus {
            rig.write("max_speed", 90.0);
            rig.tell(Jog(5000.0));
            // On a party line V is kept a step per second off the value that may be stored.
            until("it is at 90 steps/s", || {
                (89.0..=90.0).contains(&rig.plant(|plant| plant.velocity()))
            });
            crate::world::sleep(millis(500));
            assert!(rig.plant(|plant| plant.velocity()) <= 90.0);
        }
    });
}

#[test]
fn a_move_keeps_to_the_speed_that_it_is_given() {
    on_all("", |config| {
        let rig = Rig::enabled(config);
        let at = |speed| Move {
            target: Target::At(2000),
            speed: Some(speed),
        };
        assert_refused(rig.steppers.command(0, at(0.5)), "choose a speed");
        rig.tell(at(1000.0));
        let mut fastest = 0.0;
        let took = until("it has arrived", || {
            fastest = rig.plant(|plant| plant.velocity()).max(fastest);
            !rig.status().busy
        });
        assert_eq!((fastest, rig.settle()), (1000.0, 2000));
        assert!((1900..2400).contains(&took.as_millis()), "{took:?}");
    });
}

#[test]
fn a_feed_of_zero_holds_a_search_for_home() {
    on_all("homing = {}", |config| {
        let rig = Rig::enabled(config);
        rig.tell(Home);
        rig.steppers.set_feed(0.0);
        crate::world::sleep(millis(3000));
        assert!(rig.status().busy && !rig.plant(|plant| plant.is_moving()));
        rig.steppers.set_feed(1.0);
        assert_eq!((rig.settle(), rig.status().zero), (0, Zero::Known));
    });
}
