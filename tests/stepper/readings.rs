//! Where a manual says something that is easily missed, or can be read in two ways.

use std::rc::Rc;

use syncaxis::Cause;
use syncaxis::internal::sim::stepper::Trouble;
use syncaxis::internal::stepper::{Access, Command::*, Config, Kind, Steppers, Value};

use crate::rig::*;
use crate::world;

#[test]
fn reading_parameters_writes_nothing() {
    on_all("", |mut config| {
        let simulator = simulate(std::slice::from_ref(&config));
        simulator.plant(0, |plant| plant.powered = true);
        config.options.port = simulator.port().into();
        let steppers = Steppers::open_to_read(&config, host()).unwrap();
        for parameter in config.kind.parameters() {
            if parameter.access != Access::WriteOnly {
                steppers.read_parameter(0, parameter.name).unwrap();
            }
        }
        steppers.close().unwrap();
        assert_eq!(simulator.plant(0, |plant| plant.writes), 0);
    });
}

#[test]
fn what_a_drive_was_lent_for_a_run_is_not_left_in_it() {
    for (kind, keys, speed) in [
        (Kind::WadStep, "", 20_000.0),
        (Kind::Indw, "address = 'X'", 5016.0),
    ] {
        let mut config = config(kind, keys);
        let rig = Rig::enabled(config.clone());
        rig.finish(to(10));
        rig.steppers.close().unwrap();
        config.options.port = rig.simulator.port().into();
        let steppers = Steppers::open_to_read(&config, host()).unwrap();
        assert_eq!(
            steppers.read_parameter(0, "max_speed").unwrap(),
            Value::Number(speed)
        );
    }
}

#[test]
fn ministep_warns_of_heat_and_fails_only_when_it_shuts_down() {
    for keys in ["", "protocol = 'text'"] {
        let rig = Rig::enabled(config(
            Kind::Ministep,
            &format!("{keys}\nhoming = {{ method = 35 }}"),
        ));
        rig.finish(Home);
        rig.tell(to(20_000));
        rig.plant(|plant| plant.trouble = Some(Trouble::Warm));
        assert_eq!((rig.settle(), rig.status().zero), (20_000, Zero::Known));
        assert_eq!(rig.warnings().len(), 1);
        assert_says(&rig.warnings()[0], "getting hot");
        // The coil stays set when the drive has cooled.
        rig.plant(|plant| plant.trouble = Some(Trouble::Overheating));
        rig.simulator.advance(millis(1));
        rig.plant(|plant| plant.trouble = None);
        assert_says(rig.fault(), "shut it down");
    }
}

#[test]
fn ministep_takes_a_reply_delay_only_if_it_fits_the_time_out() {
    let rig = Rig::enabled(config(Kind::Ministep, ""));
    assert_refused(
        rig.steppers.write_parameter(0, "reply_delay", 60.0),
        "timeout_ms = 650",
    );
    assert_eq!(rig.plant(|plant| plant.reply_delay), millis(10));
    let rig = Rig::enabled(config(
        Kind::Ministep,
        "timeout_ms = 650\nsettings = { reply_delay = 60 }",
    ));
    assert_eq!(rig.plant(|plant| plant.reply_delay), millis(600));
    assert_eq!(rig.finish(to(10)), 10);
    rig.jog(100.0);
    world::sleep(millis(10_000));
    assert_eq!(rig.finish(STOP), rig.shaft());
}

#[test]
fn ministep_in_text_goes_anywhere_whether_its_position_has_16_bits_or_32() {
    for is_narrow in [true, false] {
        let configs = [Config {
            max_velocity: 60_000.0,
            ..config(Kind::Ministep, "protocol = 'text'")
        }];
        let simulator = simulate(&configs);
        simulator.plant(0, |plant| plant.readings.narrow_position = is_narrow);
        let rig = Rig::on(simulator, &configs);
        rig.tell(Enable);
        for target in [65_535, 0, -100, 70_000, 65_536, 5, -200_000, 40_000] {
            assert_eq!((rig.finish(to(target)), rig.shaft()), (target, target));
        }
        rig.jog(-60_000.0);
        world::sleep(millis(3000));
        assert_eq!(rig.finish(STOP), rig.shaft());
        rig.call("preset 100000");
        let shaft = rig.shaft();
        assert_eq!((rig.finish(to(100_009)), rig.shaft()), (100_009, shaft + 9));
    }
}

/// The highest mean acceleration since the start of a move, from a tenth of a second on.
fn steepest(rig: &Rig) -> f64 {
    rig.tell(by(10_000));
    let mut steepest = 0.0;
    // It may have begun while the answer was on its way.
    for tenth in 1..10 {
        world::sleep(millis(100));
        let seconds = f64::from(tenth) / 10.0 + 0.05;
        steepest = (rig.plant(|plant| plant.velocity()) / seconds).max(steepest);
    }
    rig.settle();
    steepest
}

fn wad_step(keys: &str) -> Config {
    Config {
        max_velocity: 2000.0,
        max_acceleration: 2000.0,
        ..config(Kind::WadStep, keys)
    }
}

#[test]
fn wad_step_keeps_max_acceleration_whatever_its_top_speed_and_s_curve() {
    let rig = Rig::enabled(wad_step("settings = { max_speed = 20000 }"));
    assert!((1500.0..=2050.0).contains(&steepest(&rig)));
    assert_eq!(rig.read("ramp_time"), 10.0);
    rig.write("max_speed", 6000.0);
    assert!((1500.0..=2050.0).contains(&steepest(&rig)));
    assert_eq!(rig.warnings(), [""; 0]);

    rig.write("s_curve_above", 5000.0);
    assert_says(&rig.warnings()[0], "s_curve_above is 5000");
    assert!(steepest(&rig) > 10_000.0);
    rig.steppers.close().unwrap();
    let rig = Rig::on(rig.simulator, &[wad_step("")]);
    rig.tell(Enable);
    assert!((1500.0..=2050.0).contains(&steepest(&rig)));
}

#[test]
fn x_plus_is_stored_only_after_five_seconds_with_its_watchdog_off() {
    let rig = Rc::new(Rig::disabled(config(Kind::XPlus, "")));
    let watcher = rig.clone();
    world::spawn(move || {
        until("it stores", || watcher.plant(|plant| plant.stores) == 1);
        let is_armed = || watcher.plant(|plant| plant.watchdog.is_some());
        assert!(until("it is armed again", is_armed) >= millis(5000));
    });
    let start = world::now();
    rig.steppers.store_parameters(0).unwrap();
    assert!(world::now() - start >= millis(5000));
    until("the watcher is through", || Rc::strong_count(&rig) == 1);
}

#[test]
fn x_plus_loses_its_current_to_its_watchdog() {
    use syncaxis::internal::sim::stepper::{Fault, When};
    let config = config(Kind::XPlus, "");
    assert_says(
        config.required_settings(),
        "cuts the current: the load then coasts or falls",
    );
    let rig = Rig::enabled(config);
    rig.jog(500.0);
    rig.simulator.inject(0, Fault::Silence, When::Always);
    assert_eq!(rig.fault().cause(), Cause::NoAnswer);
    assert!(!rig.plant(|plant| plant.powered));
}

#[test]
fn the_sense_of_an_indws_limit_switches_is_never_guessed() {
    let told = config(Kind::Indw, "settings = { limits_active_high = 1 }");
    let mut untold = told.clone();
    untold.options.settings.clear();
    assert_says(untold.required_settings(), "limits_active_high");
    let simulator = simulate(std::slice::from_ref(&told));
    for (config, warnings) in [(told, 0), (untold, 1)] {
        let rig = Rig::on(simulator.clone(), &[config]);
        for command in [Enable, by(10), Disable] {
            rig.finish(command);
            assert!(rig.plant(|plant| plant.limits_active_high));
        }
        rig.steppers.store_parameters(0).unwrap();
        assert_eq!(rig.warnings().len(), warnings);
        rig.steppers.close().unwrap();
        simulator.power_cycle(0);
        assert!(simulator.plant(0, |plant| plant.limits_active_high));
    }
}
