//! RS-485 as it comes: echoes, stray bytes, RTS and gateways.

use syncaxis::internal::sim::stepper::{self as stepper_sim, Fault, When};
use syncaxis::internal::stepper::{Command::*, Config, Kind, Level};

use crate::rig::*;
use crate::world;

fn works(rig: &Rig) {
    rig.tell(Enable);
    assert_eq!((rig.finish(to(300)), rig.shaft()), (300, 300));
    rig.jog(-400.0);
    assert_eq!(rig.finish(STOP), rig.shaft());
}

fn on_serial(keys: &str, test: impl Fn(Config) + Sync) {
    on_all(keys, |config| {
        if config.kind != Kind::XPlus {
            test(config);
        }
    });
}

#[test]
fn an_adapter_may_hear_its_own_bytes() {
    on_serial("", |mut config| {
        let simulator = simulate(std::slice::from_ref(&config));
        world::cable(simulator.port(), |cable| cable.echoes = true);
        if config.kind == Kind::Indw {
            let error = open(&config, simulator.port()).err().unwrap();
            assert_says(error, "set local_echo = true");
            config.options.local_echo = Some(true);
        }
        works(&Rig::on(simulator, &[config]));
    });
}

#[test]
fn the_echo_of_a_coil_does_not_pass_for_its_answer() {
    let configs = [config(Kind::Ministep, "")];
    let simulator = simulate(&configs);
    world::cable(simulator.port(), |cable| cable.echoes = true);
    let rig = Rig::on(simulator, &configs);
    rig.tell(Enable);
    rig.simulator.inject(0, Fault::LostAnswer, When::OnStart);
    assert_refused(rig.steppers.command(0, Jog(100.0)), "no answer");
}

#[test]
fn a_zero_before_each_answer_is_skipped() {
    on_serial("", |mut config| {
        for echoes in [false, true] {
            config.options.local_echo = (config.kind == Kind::Indw).then_some(echoes);
            let simulator = simulate(std::slice::from_ref(&config));
            world::cable(simulator.port(), |cable| cable.echoes = echoes);
            simulator.inject(0, Fault::StrayZero, When::Always);
            works(&Rig::on(simulator, std::slice::from_ref(&config)));
        }
    });
}

#[test]
fn rts_turns_an_adapter_round() {
    for (kind, level) in [(Kind::Ministep, Level::High), (Kind::WadStep, Level::Low)] {
        let mut config = config(kind, "");
        let simulator = simulate(std::slice::from_ref(&config));
        world::cable(simulator.port(), |cable| cable.turned_by = Some(level));
        assert_says(open(&config, simulator.port()).err().unwrap(), "no answer");
        config.options.port = simulator.port().into();
        config.options.rts = Some(level);
        works(&Rig::on(simulator, &[config]));
    }
}

#[test]
fn a_port_without_rts_is_named() {
    let mut config = config(Kind::WadStep, "");
    let terminal = stepper_sim::start(&config).unwrap();
    config.options.rts = Some(Level::High);
    assert_says(
        open(&config, terminal.port()).err().unwrap(),
        "has no RTS line",
    );
}

#[test]
fn serial_drives_work_behind_a_gateway_that_passes_bytes_on() {
    on_serial("timeout_ms = 5000", |config| {
        let configs = [config];
        let gateway = stepper_sim::start_behind_gateway(&configs).unwrap();
        assert!(gateway.port().starts_with("127.0.0.1:"));
        works(&Rig::on(gateway, &configs));
    });
}

#[test]
fn wad_step_works_behind_a_gateway_that_translates() {
    let rig = Rig::disabled(config(
        Kind::WadStep,
        "protocol = 'modbus-tcp'\naddress = 7",
    ));
    works(&rig);
    rig.simulator.inject(0, Fault::Silence, When::Once);
    assert_eq!(rig.finish(to(5)), 5);
    rig.simulator.inject(0, Fault::Silence, When::Always);
    assert_says(rig.fault(), "no answer behind the gateway");
}

#[test]
fn every_make_works_on_a_real_port_and_the_real_clock() {
    on_all("timeout_ms = 5000", |config| {
        let simulator = stepper_sim::start(&config).unwrap();
        if matches!(config.kind, Kind::Ministep | Kind::WadStep) {
            simulator.echo_locally();
        }
        works(&Rig::on(simulator, &[config]));
    });
}
