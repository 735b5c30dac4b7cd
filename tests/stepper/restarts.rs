//! A drive that restarts, and whatever else may cost an axis its zero.

use syncaxis::Cause;
use syncaxis::internal::sim::stepper::{Fault, When};
use syncaxis::internal::stepper::{Command::*, Config, Kind};

use crate::rig::*;
use crate::world;

const HOMES_IN_PLACE: &str = "homing = { method = 35 }";

fn slow(config: Config) -> Config {
    Config {
        max_velocity: 2000.0,
        ..config
    }
}

#[test]
fn a_restart_during_a_move_to_zero_is_no_arrival() {
    on_all(HOMES_IN_PLACE, |config| {
        // Each at another point of the round of polls.
        for (outage, delay) in [0, 200]
            .into_iter()
            .flat_map(|ms| (0..12).map(move |n| (ms, 11 * n)))
        {
            let rig = Rig::enabled(slow(config.clone()));
            rig.finish(Home);
            rig.finish(to(4000));
            rig.tell(to(0));
            world::sleep(millis(500 + delay));
            rig.simulator.cut_supply(0, millis(outage));
            let cause = rig.fault().cause();
            // A drive that dies in the middle of a command leaves it in doubt, which is a fault too.
            let may_be_silence = config.kind == Kind::Indw && cause == Cause::NoAnswer;
            assert!(cause == Cause::Rebooted || may_be_silence, "{cause:?}");
            assert_eq!(rig.outcomes(), ["done", "done", cause.code()]);
            assert_eq!(rig.status().zero, Zero::Lost);
            assert!(rig.shaft() > 2000);
        }
    });
}

#[test]
fn a_restart_at_rest_on_zero_is_seen_even_if_all_was_stored() {
    on_all(HOMES_IN_PLACE, |config| {
        for is_enabled in [true, false] {
            let rig = Rig::enabled(slow(config.clone()));
            rig.finish(Home);
            rig.finish(to(50));
            rig.finish(to(0));
            rig.steppers.store_parameters(0).unwrap();
            if !is_enabled {
                rig.finish(Disable);
            }
            rig.simulator.power_cycle(0);
            rig.fault();
            assert_eq!(rig.status().zero, Zero::Lost);
            rig.recover(30);
        }
    });
}

#[test]
fn a_restart_is_seen_on_a_party_line_whose_drives_round_their_speed() {
    let configs = [Config {
        max_velocity: 5010.0,
        ..config(Kind::Indw, "address = 'X'")
    }];
    let simulator = simulate(&configs);
    simulator.plant(0, |plant| plant.readings.rounded_speed = true);
    let rig = Rig::on(simulator, &configs);
    rig.tell(Enable);
    rig.finish(to(4000));
    rig.finish(to(0));
    rig.simulator.power_cycle(0);
    assert_eq!(rig.fault().cause(), Cause::Rebooted);
}

#[test]
fn a_jog_just_after_a_restart_never_starts_without_its_watchdog() {
    on_all("", |config| {
        for delay in 0..20 {
            let rig = Rig::enabled(config.clone());
            world::sleep(millis(7 * delay));
            rig.simulator.power_cycle(0);
            let _ = rig.steppers.command(0, Jog(500.0));
            rig.fault();
            assert_eq!(rig.shaft(), 0);
        }
    });
}

#[test]
fn after_a_restart_an_axis_goes_to_a_position_only_once_it_is_homed() {
    on_all(HOMES_IN_PLACE, |mut config| {
        config.travel = Some((0, 3000));
        let rig = Rig::enabled(config);
        rig.finish(Home);
        rig.finish(to(2500));
        rig.simulator.cut_supply(0, millis(200));
        rig.fault();
        world::sleep(millis(200));
        rig.recover(-100);
        let refusal = rig.steppers.command(0, to(2000)).unwrap_err();
        assert_eq!(refusal.cause(), Cause::HomeLost);
        // The travel still lies where it did.
        assert_refused(rig.steppers.command(0, by(601)), "outside its travel");
        assert_eq!(rig.shaft(), 2400);
        rig.finish(Home);
        assert_eq!((rig.finish(to(20)), rig.shaft()), (20, 2420));
    });
}

#[test]
fn one_missed_answer_costs_no_home() {
    on_all(HOMES_IN_PLACE, |config| {
        if config.kind == Kind::Indw && config.options.address.is_some() {
            // There, half a command can only be cleared by stopping every drive.
            return;
        }
        let rig = Rig::enabled(slow(config));
        rig.finish(Home);
        rig.finish(to(3000));
        rig.tell(to(0));
        rig.simulator.inject(0, Fault::LostAnswer, When::Once);
        assert_eq!((rig.settle(), rig.status().zero), (0, Zero::Known));
    });
}

#[test]
fn an_indw_whose_search_is_cut_short_is_not_homed() {
    for (keys, is_restart) in [
        ("", false),
        ("", true),
        ("address = 'X'", false),
        ("address = 'X'", true),
    ] {
        // Until after the second search.
        for delay in (100..3500).step_by(50) {
            let rig = Rig::enabled(config(
                Kind::Indw,
                &format!("{keys}\nhoming = {{ steps_per_s = 1000 }}"),
            ));
            rig.plant(|plant| plant.switches.home = Some(i64::MIN..=-2000));
            rig.tell(Home);
            world::sleep(millis(delay));
            if is_restart {
                rig.simulator.cut_supply(0, millis(200));
            }
            rig.plant(|plant| plant.stop_input = true);
            world::sleep(millis(20));
            rig.plant(|plant| plant.stop_input = false);
            world::sleep(millis(8000));
            let status = rig.status();
            assert_eq!(status.zero == Zero::Known, status.fault.is_none());
            if status.zero == Zero::Known {
                assert!(
                    delay > 1900 && !is_restart && (rig.shaft() + 2000).abs() <= 10,
                    "{delay}"
                );
            }
        }
    }
}

#[test]
fn an_indw_that_restarts_in_a_program_is_not_waited_for() {
    let rig = Rig::enabled(config(Kind::Indw, ""));
    rig.call("upload 0 +500000");
    rig.call("run 0");
    world::sleep(millis(1000));
    rig.simulator.cut_supply(0, millis(200));
    assert_eq!(rig.fault().cause(), Cause::Rebooted);
}

#[test]
fn a_dead_stop_costs_the_home_and_a_ramp_does_not() {
    on_all(HOMES_IN_PLACE, |config| {
        let kind = config.kind;
        let rig = Rig::enabled(config);
        rig.finish(Home);
        rig.finish(QUICK_STOP);
        rig.jog(3000.0);
        rig.finish(STOP);
        assert_eq!((rig.status().zero, rig.warnings()), (Zero::Known, vec![]));
        rig.jog(3000.0);
        rig.finish(QUICK_STOP);
        assert_eq!(rig.status().zero == Zero::Known, kind == Kind::Ministep);
    });
}

#[test]
fn x_plus_takes_what_changes_its_count_only_while_disabled_and_then_needs_homing() {
    let rig = Rig::enabled(config(
        Kind::XPlus,
        &format!("{HOMES_IN_PLACE}\nsettings = {{ following_error_reaction = 0 }}"),
    ));
    rig.finish(Home);
    rig.finish(to(5000));
    let writes = rig.plant(|plant| plant.writes);
    for (name, value) in [
        ("following_error_reaction", 17.0),
        ("output_config", 5.0),
        ("direction", 1.0),
        ("encoder_counts", 800.0),
    ] {
        let refusal = rig.steppers.write_parameter(0, name, value).unwrap_err();
        assert_eq!(refusal.cause(), Cause::NotDisabled, "{name}");
    }
    assert_eq!(
        (rig.plant(|plant| plant.writes), rig.status().zero),
        (writes, Zero::Known)
    );
    rig.finish(Disable);
    rig.write("encoder_counts", 800.0);
    rig.tell(Enable);
    assert_eq!(
        rig.steppers.command(0, to(1000)).unwrap_err().cause(),
        Cause::HomeLost
    );
    assert_eq!((rig.finish(by(-4000)), rig.shaft()), (1000, 1000));
}
