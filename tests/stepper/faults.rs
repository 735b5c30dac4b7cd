//! What every drive does when its link, its switches or the drive itself fail.

use std::time::Duration;

use syncaxis::ErrorKind;
use syncaxis::internal::sim::stepper::{self as stepper_sim, Fault, Trouble, When};
use syncaxis::internal::stepper::{Command::*, Config, Kind, Protocol};

use crate::rig::*;

const IMPATIENT: &str = "timeout_ms = 300\nwatchdog_ms = 1000";

fn is_party_line(config: &Config) -> bool {
    config.kind == Kind::Indw && config.options.address.is_some()
}

#[test]
fn a_link_that_stays_bad_stops_a_jog_and_says_why() {
    std::thread::scope(|scope| {
        for (fault, words) in [
            (Fault::LostAnswer, "no answer"),
            (Fault::BadCheck, "garbled"),
            (Fault::Noise, "garbled"),
        ] {
            scope.spawn(move || {
                on_all(IMPATIENT, |config| {
                    let rig = Rig::enabled(config);
                    rig.jog(500.0);
                    rig.simulator.inject(0, fault, When::Always);
                    assert_says(rig.fault(), words);
                    rig.simulator.heal(0);
                    rig.recover(30);
                    assert_eq!(rig.status().position, rig.shaft());
                });
            });
        }
    });
}

#[test]
fn a_jog_ends_by_itself_when_the_drive_hears_nothing() {
    on_all(IMPATIENT, |config| {
        let rig = Rig::enabled(config);
        rig.jog(500.0);
        rig.simulator.inject(0, Fault::Silence, When::Always);
        let cut_at = rig.shaft();
        assert_says(rig.fault(), "no answer");
        // A second at 500 steps/s, and the ramp.
        assert!(rig.shaft() - cut_at <= 520, "{}", rig.shaft() - cut_at);
        rig.simulator.heal(0);
        rig.recover(30);
    });
}

#[test]
fn a_jog_that_is_watched_outlasts_the_watchdog() {
    on_all(IMPATIENT, |config| {
        let rig = Rig::enabled(config);
        rig.jog(500.0);
        until("it has run for 1.5 s", || rig.shaft() > 750);
        rig.finish(STOP);
    });
}

#[test]
fn a_move_whose_answer_is_lost_is_never_sent_again() {
    on_all(IMPATIENT, |config| {
        let rig = Rig::enabled(config);
        rig.simulator.inject(0, Fault::LostAnswer, When::OnStart);
        assert_refused(rig.steppers.command(0, by(-40)), "was not repeated");
        rig.fault();
        assert_eq!((rig.plant(|plant| plant.starts()), rig.shaft()), (1, -40));
        rig.recover(5);
        assert_eq!(rig.status().position, -35);
    });
}

#[test]
fn one_bad_answer_to_a_poll_is_passed_over() {
    on_all(IMPATIENT, |config| {
        // There, half a command can only be cleared by stopping every drive.
        if is_party_line(&config) {
            return;
        }
        let rig = Rig::enabled(config);
        for fault in [Fault::Noise, Fault::BadCheck, Fault::LostAnswer] {
            rig.simulator.inject(0, fault, When::Once);
            rig.steppers.refresh();
            assert!(!rig.simulator.heal(0));
        }
        assert_eq!(rig.finish(to(9)), 9);
    });
}

#[test]
fn an_exception_is_a_fault_in_words() {
    on_all(IMPATIENT, |config| {
        let words = match (config.kind, config.options.protocol) {
            (Kind::Indw, _) => "garbled",
            (_, Some(Protocol::Text)) => "\"Error\"",
            _ => "exception 4: it failed inside",
        };
        let rig = Rig::enabled(config);
        rig.simulator.inject(0, Fault::Exception, When::Always);
        assert_says(rig.fault(), words);
        rig.simulator.heal(0);
        rig.recover(30);
    });
}

#[test]
fn a_dropped_connection_ends_a_jog_and_a_reset_makes_it_again() {
    on_all(IMPATIENT, |mut config| {
        let simulator = stepper_sim::start(&config).unwrap();
        let (folder, is_serial) = (tempfile::tempdir().unwrap(), config.kind != Kind::XPlus);
        let link = folder.path().join("by-id");
        if is_serial {
            std::os::unix::fs::symlink(simulator.port(), &link).unwrap();
            config.options.port = link.to_str().unwrap().into();
        }
        let rig = Rig::on(simulator, &[config]);
        rig.tell(Enable);
        rig.jog(500.0);
        if is_serial {
            std::fs::remove_file(&link).unwrap();
        }
        rig.simulator.unplug();
        assert_says(rig.fault(), "dropped");
        assert!(rig.steppers.command(0, Reset).is_err());
        let port = rig.simulator.plug().unwrap();
        if is_serial {
            std::os::unix::fs::symlink(port, &link).unwrap();
        }
        rig.recover(30);
        assert_eq!(rig.status().position, rig.shaft());
    });
}

#[test]
fn a_drive_that_never_answers_is_named_on_opening() {
    on_all("timeout_ms = 50", |config| {
        let simulator = stepper_sim::start(&config).unwrap();
        simulator.inject(0, Fault::Silence, When::Always);
        let error = open(&config, simulator.port()).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Machine);
        assert_says(
            error.to_string(),
            &format!("axis feeder: no answer on {}", simulator.port()),
        );
    });
}

#[test]
fn a_loss_of_supply_is_noticed_and_costs_the_home() {
    on_all(
        &format!("{IMPATIENT}\nhoming = {{ method = 35 }}"),
        |config| {
            let rig = Rig::enabled(config);
            rig.finish(Home);
            rig.finish(to(100));
            rig.simulator.power_cycle(0);
            rig.fault();
            assert_ne!(rig.status().zero, Zero::Known);
            rig.recover(30);
        },
    );
}

#[test]
fn a_limit_switch_is_a_fault_and_can_be_left() {
    on_all("", |mut config| {
        let words = match config.kind {
            // It has no input for one.
            Kind::Ministep => return,
            Kind::Indw => "check its limit switches",
            Kind::WadStep | Kind::XPlus => "on the positive limit switch",
        };
        if config.kind == Kind::XPlus {
            config.options.settings.insert("input_config".into(), 9.0);
        }
        let rig = Rig::enabled(config);
        rig.plant(|plant| plant.switches.positive_limit = Some(200));
        for command in [to(100_000), Jog(1000.0)] {
            rig.tell(command);
            assert_says(rig.fault(), words);
            assert!((200..500).contains(&rig.shaft()), "{}", rig.shaft());
            rig.recover(-rig.shaft());
        }
    });
}

#[test]
fn homing_without_a_switch_gives_up() {
    on_all("homing = { max_steps = 600 }", |config| {
        let rig = Rig::enabled(config);
        rig.plant(|plant| plant.switches = Default::default());
        rig.tell(Home);
        assert_says(rig.fault(), "found no switch within 600 steps");
        assert_ne!(rig.status().zero, Zero::Known);
    });
}

#[test]
fn an_alarm_comes_in_words_and_a_reset_needs_its_cause_gone() {
    on_all("", |config| {
        let words = match config.kind {
            Kind::Ministep => [
                "overheating has shut it down",
                "over-current",
                "supply voltage dropped",
            ],
            Kind::XPlus => [
                "4310h, it is too hot",
                "2130h, short circuit",
                "5100h, its supply",
            ],
            // They have no alarms.
            Kind::WadStep | Kind::Indw => return,
        };
        let rig = Rig::enabled(config);
        for (trouble, words) in [
            Trouble::Overheating,
            Trouble::OverCurrent,
            Trouble::LowSupply,
        ]
        .into_iter()
        .zip(words)
        {
            rig.jog(500.0);
            rig.plant(|plant| plant.trouble = Some(trouble));
            assert_says(rig.fault(), words);
            assert_refused(rig.steppers.command(0, Reset), words);
            rig.plant(|plant| plant.trouble = None);
            rig.recover(30);
        }
    });
}

#[test]
fn random_bytes_from_a_drive_cause_no_panic() {
    on_all(
        "timeout_ms = 40\nwatchdog_ms = 30000\nhoming = {}",
        |config| {
            let kind = config.kind;
            let simulator = simulate(std::slice::from_ref(&config));
            let steppers = open(&config, simulator.port()).unwrap();
            let mut errors = Vec::new();
            for seed in 0..60 {
                simulator.heal(0);
                errors.extend([Reset, Enable].map(|command| steppers.command(0, command).err()));
                simulator.inject(0, Fault::Babble(seed), When::Always);
                let (parameters, seed) = (kind.parameters(), seed as usize);
                errors.push(
                    steppers
                        .command(0, [by(20), Jog(-50.0), Home][seed % 3])
                        .err(),
                );
                errors.push(
                    steppers
                        .read_parameter(0, parameters[seed % parameters.len()].name)
                        .err(),
                );
                steppers.refresh();
                simulator.advance(Duration::from_secs(1));
            }
            simulator.heal(0);
            errors.push(steppers.close().err());
            let errors: Vec<_> = errors
                .into_iter()
                .flatten()
                .map(|error| error.to_string())
                .collect();
            assert!(
                errors.iter().any(|error| error.contains("garbled")),
                "{errors:?}"
            );
        },
    );
}

#[test]
fn random_bytes_from_a_host_leave_a_simulator_working() {
    on_all("", |config| {
        let simulator = stepper_sim::start(&config).unwrap();
        let mut host = crate::manuals::Host::on(&simulator);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let bytes: Vec<_> = (0..random.usize(1..40)).map(|_| random.u8(..)).collect();
            host.send(&bytes);
            std::thread::sleep(Duration::from_millis(1));
        }
        until("all has been heard", || host.is_quiet());
        drop(host);
        simulator.power_cycle(0);
        let rig = Rig::on(simulator, &[config]);
        rig.tell(Enable);
        assert_eq!(rig.finish(to(10)), 10);
    });
}
