//! Two motors under one name, judged by their shafts. The bridge is square where both are alike.

use std::path::Path;
use std::sync::{Arc, Mutex};

use syncaxis::internal::machine::World;
use syncaxis::internal::program::Program;
use syncaxis::internal::sim::{OpenDrive, SimBus, StandardDrive};
use syncaxis::{AxisState, Cause, EventKind, Result};

use crate::io::DEVICE;
use crate::rig::*;

const MAX_SKEW: f64 = 0.5;
const LIMITS: &str = "max_velocity = 100.0\nmax_acceleration = 1000.0\nmax_jerk = 20000.0";
const STANDARD: &str = concat!(
    "drive = 'cia402'\nmode = 'csp'\neds = '",
    env!("CARGO_MANIFEST_DIR"),
    "/examples/cia402.eds'"
);

/// y has 5 mm in a turn, and y2 has `pitch`, which is negative if it is inverted.
pub fn machine(keys: [&str; 2], pitch: f64) -> String {
    format!(
        "version = 2\n[[bus]]\ninterface = 'sim'\n\
         [[axis]]\nname = 'y'\nnode = 1\nunit = 'mm'\nunits_per_turn = 5.0\n{LIMITS}\n{}\n\
         [[axis]]\nname = 'y2'\nnode = 2\nunit = 'mm'\nunits_per_turn = {:?}\n{LIMITS}\n\
         invert = {}\ngantry = {{ with = 'y', max_skew = {MAX_SKEW} }}\n{}\n",
        keys[0],
        pitch.abs(),
        pitch < 0.0,
        keys[1]
    )
}

pub fn places(bus: &SimBus, pitch: f64) -> [f64; 2] {
    let shaft = |node| match bus.node::<OpenDrive>(node) {
        Some(drive) => drive.shaft_position(),
        None => (bus.node::<StandardDrive>(node).unwrap().axis(1).unwrap()).shaft_position(),
    };
    [shaft(1) * 5.0, shaft(2) * pitch]
}

/// The worst skew of the shafts from now on, in mm.
fn watch_skew(rig: &mut Rig, pitch: f64) -> impl Fn() -> f64 + use<> {
    let worst = Arc::new(Mutex::new(0.0_f64));
    let seen = Arc::clone(&worst);
    rig.meddle(move |mut world: World<'_>| {
        let [first, second] = places(world.bus(0).unwrap(), pitch);
        let mut worst = seen.lock().unwrap();
        *worst = worst.max((second - first).abs());
    });
    move || *worst.lock().unwrap()
}

#[track_caller]
fn assert_at(rig: &mut Rig, pitch: f64, place: f64, tolerance: f64) {
    for found in rig.on_bus(|bus| places(bus, pitch)) {
        assert_near(found, place, tolerance);
    }
}

pub fn run(rig: &mut Rig, text: &str) -> Result<()> {
    Program::parse(
        Path::new("p.txt"),
        &text.replace("; ", "\n"),
        rig.description(),
    )?
    .run(rig, || Ok(()), |_, _| ())
}

/// Home switches on inputs, at -10 mm and at `second`. They are the limit switches too.
fn on_inputs(rack: f64, second: f64, pitch: f64) -> String {
    let homing = |input| format!("homing = {{ input = '{input}', speed = -20.0, offset = 2.0 }}");
    let racked = format!("{}\nsim = {{ start = {:?} }}", homing("b"), rack / pitch);
    let input = |name, bit, axis, edge: f64| {
        format!(
            "[[input]]\nname = '{name}'\nindex = 0x6000\nsub = 1\nbit = {bit}\n\
             role = 'negative-limit'\naxis = '{axis}'\nsim = {{ axis = '{axis}', to = {edge:?} }}\n"
        )
    };
    machine([&homing("a"), &racked], pitch)
        + DEVICE
        + &input("a", 0, "y", -10.0)
        + &input("b", 1, "y2", second)
}

#[test]
fn every_kind_of_motion_takes_both_motors_along() {
    let folder = tempfile::tempdir().unwrap();
    let (path, gcode) = (folder.path().join("p.csv"), folder.path().join("p.ngc"));
    std::fs::write(&path, "time,y\n0,0\n0.5,4\n1,8\n1.5,12\n").unwrap();
    std::fs::write(&gcode, "G1 Y-7 F3000\nM2\n").unwrap();
    for (keys, pitch) in [("", 5.0), ("", -8.0), (STANDARD, -6.0)] {
        let mut rig = Rig::enabled(&machine(["", keys], pitch));
        let worst = watch_skew(&mut rig, pitch);
        for (text, place) in [
            ("move y=30".to_owned(), 30.0),
            ("moveby y=-5; halt y; moveby y=-5".to_owned(), 20.0),
            ("jog y=50; wait 0.3; stop y; move y=3".to_owned(), 3.0),
            (format!("follow {}", path.display()), 12.0),
            (format!("gcode {}", gcode.display()), -7.0),
        ] {
            run(&mut rig, &format!("enable y; {text}")).unwrap();
            assert_at(&mut rig, pitch, place, 0.005);
            assert_near(rig.axis("y2").unwrap().position, place, 0.005);
        }
        assert!(worst() < 0.25, "{}", worst());
        assert_smooth(&references(&rig.take_wire(), 1));
        rig.disable(&["y"]).unwrap();
        assert_eq!(rig.state("y2"), AxisState::Disabled);
    }
}

#[test]
fn the_second_motor_takes_no_command_of_its_own() {
    let mut rig = Rig::enabled(&machine(["", "capture = true"], 5.0));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "time,y2\n0,0\n1,1\n").unwrap();
    let follow = format!("follow {}", file.path().display());
    let words = ["y2 is the second motor", "name y alone"];
    for text in ["move y2=1", "jog y2=1", "disable y2", "probe y2=1", &follow] {
        assert_fails(run(&mut rig, &format!("enable; {text}")), &words);
    }
    assert_fails(rig.jog("y2", 1.0), &words);
    assert_fails(rig.stream(&["y2"], ms(100)), &words);
    run(&mut rig, "status y2; emergencies y2").unwrap();
}

#[test]
fn homing_on_inputs_squares_a_racked_bridge() {
    for (rack, pitch) in [(0.3, 5.0), (-0.3, 5.0), (0.4, -8.0)] {
        let mut rig = Rig::enabled(&on_inputs(rack, -10.0, pitch));
        let worst = watch_skew(&mut rig, pitch);
        rig.home(&[]).unwrap();
        assert_smooth(&references(&rig.take_wire(), 2));
        assert!(rig.axis("y").unwrap().homed && rig.axis("y2").unwrap().homed);
        rig.move_to(&[("y", 0.0)]).unwrap();
        // A cycle at the slow speed is 0.008 mm.
        assert_at(&mut rig, pitch, -8.0, 0.012);
        assert!(worst() < rack.abs() + 0.03, "{}", worst());
    }
}

#[test]
fn the_drives_own_homing_squares_it_too() {
    // The pulses lie 2.5 mm apart, five times the skew that is allowed, and the offsets say so.
    let motor = |drive: &str, method: &str, offset: f64, plant: &str| {
        format!(
            "{drive}\nhoming = {{ method = {method}, speed = 20.0, offset = {offset:?} }}\nsim = {{ {plant} }}"
        )
    };
    for drive in ["", STANDARD] {
        let first = motor(
            drive,
            "8",
            1.0,
            "home_switch = [3.0, 4.0], index_offset = 0.25",
        );
        for (method, plant, pitch) in [
            (
                "8",
                "start = 0.06, home_switch = [3.0, 4.0], index_offset = 0.75",
                5.0,
            ),
            (
                "12",
                "start = 0.06, home_switch = [-4.0, -3.0], index_offset = 0.25",
                -5.0,
            ),
        ] {
            let mut rig = Rig::enabled(&machine(
                [&first, &motor(drive, method, -1.5, plant)],
                pitch,
            ));
            let worst = watch_skew(&mut rig, pitch);
            for _ in 0..2 {
                rig.home(&["y"]).unwrap();
                rig.move_to(&[("y", 0.0)]).unwrap();
                assert_at(&mut rig, pitch, 17.25, 0.01);
            }
            assert!(worst() < MAX_SKEW, "{drive} {method}: {}", worst());
        }
    }
    let latch = |start| {
        motor(
            "",
            "'latch'",
            0.0,
            &format!("start = {start}, home_switch = [3.0, 9.0]"),
        )
    };
    let mut rig = Rig::enabled(&machine([&latch(0.0), &latch(0.07)], 5.0));
    rig.home(&[]).unwrap();
    rig.move_to(&[("y", 0.0)]).unwrap();
    // The drive's filter is 2.2 ms.
    assert_at(&mut rig, 5.0, 15.044, 0.01);
}

#[test]
fn homing_never_twists_the_bridge_to_suit_a_wrong_or_a_dead_switch() {
    for (edge, code) in [(-11.5, "skew"), (-500.0, "homing_failed")] {
        let mut rig = Rig::enabled(&on_inputs(0.0, edge, 5.0));
        let worst = watch_skew(&mut rig, 5.0);
        let error = rig.home(&[]).unwrap_err();
        assert_eq!(error.cause().code(), code, "{error}");
        assert!(worst() < 0.01 && rig.shaft(1) * 5.0 > -35.0);
        assert!(!rig.axis("y").unwrap().homed && !rig.axis("y2").unwrap().homed);
        rig.reset().unwrap();
        rig.move_by(&[("y", 30.0)]).unwrap();
        assert!(worst() < 0.01);
    }
}

#[test]
fn a_stop_at_any_time_of_homing_leaves_it_unhomed_and_whole() {
    let mut stopped = 0;
    for time in (0..3000).step_by(130) {
        let mut rig = Rig::enabled(&on_inputs(0.3, -10.0, 5.0));
        let worst = watch_skew(&mut rig, 5.0);
        rig.start_homing(&[]).unwrap();
        rig.sleep(ms(time)).unwrap();
        if rig.state("y") == AxisState::Homing {
            stopped += 1;
            rig.stop(&["y"]).unwrap();
            assert!(!rig.axis("y").unwrap().homed);
            rig.move_by(&[("y", 3.0)]).unwrap();
            rig.home(&[]).unwrap();
        }
        rig.move_to(&[("y", 0.0)]).unwrap();
        assert_at(&mut rig, 5.0, -8.0, 0.012);
        assert_smooth(&references(&rig.take_wire(), 2));
        assert!(worst() < 0.33);
    }
    assert!((10..23).contains(&stopped), "{stopped}");
}

#[test]
fn skew_stops_both_and_homing_brings_the_bridge_back() {
    for node in [1, 2] {
        let mut rig = Rig::enabled(&on_inputs(0.0, -10.0, 5.0));
        rig.home(&[]).unwrap();
        rig.jog("y", 10.0).unwrap();
        rig.sleep(ms(500)).unwrap();
        let worst = watch_skew(&mut rig, 5.0);
        rig.drive(node, OpenDrive::block_shaft);
        let error = rig.sleep(ms(500)).unwrap_err();
        let Cause::Skew { skew, limit, .. } = error.cause() else {
            panic!("{error}");
        };
        assert_eq!(
            (limit, error.axis(), skew > 0.0),
            (MAX_SKEW, Some("y"), node == 1)
        );
        // Six cycles to see it and to tell the drive are 0.12 mm, and then comes its ramp.
        assert!(worst() < MAX_SKEW + 0.25, "{}", worst());
        assert!(!rig.has_power(1) && !rig.has_power(2));
        rig.drive(node, OpenDrive::free_shaft);
        rig.reset().unwrap();
        rig.assert_still(|rig| rig.enable(&[]).unwrap());
        assert!(rig.messages(EventKind::Warning)[0].contains("racked"));
        assert_eq!(
            rig.move_to(&[("y", 0.0)]).unwrap_err().cause(),
            Cause::HomeLost
        );
        run(&mut rig, "enable; home; move y=0").unwrap();
        assert_at(&mut rig, 5.0, -8.0, 0.012);
    }
}

#[test]
fn a_pause_holds_the_squaring_of_a_badly_racked_bridge() {
    let mut rig = Rig::enabled(&on_inputs(0.0, -10.0, 5.0));
    rig.disable(&[]).unwrap();
    rig.drive(2, |drive| drive.turn_by_hand(1.0));
    rig.sleep(ms(100)).unwrap();
    rig.enable(&[]).unwrap();
    rig.start_homing(&[]).unwrap();
    let skew = |rig: &mut Rig| rig.shaft(2) - rig.shaft(1);
    while skew(&mut rig) > 0.8 {
        rig.sleep(ms(10)).unwrap();
    }
    rig.pause().unwrap();
    assert!(skew(&mut rig) > 0.7);
    rig.assert_still(|_| {});
    rig.resume();
    rig.wait(&[]).unwrap();
    assert_near(skew(&mut rig), 0.0, 0.005);
    assert_smooth(&references(&rig.take_wire(), 1));
}

#[test]
fn what_befalls_either_motor_stops_both() {
    type Blow = fn(&mut Rig, u8);
    let blows: [(Blow, bool); 3] = [
        (|rig, node| rig.drive(node, |it| it.raise_alarm(3, 0)), true),
        (|rig, node| rig.on_bus(|bus| bus.reboot(node)), false),
        (
            |rig, node| rig.lose(move |it| it.id() == 0x180 + u16::from(node)),
            false,
        ),
    ];
    for (node, (blow, keeps_zero)) in [1, 2]
        .into_iter()
        .flat_map(|it| blows.map(|blow| (it, blow)))
    {
        let mut rig = Rig::enabled(&on_inputs(0.0, -10.0, 5.0));
        rig.home(&[]).unwrap();
        rig.jog("y", 5.0).unwrap();
        rig.sleep(ms(500)).unwrap();
        let before = rig.shaft(3 - node);
        blow(&mut rig, node);
        assert!(rig.sleep(ms(500)).is_err());
        rig.idle(ms(200));
        assert!(!rig.has_power(1) && !rig.has_power(2));
        assert_near(rig.shaft(3 - node), before, 0.03);
        for name in ["y", "y2"] {
            assert_eq!(rig.axis(name).unwrap().homed, keeps_zero);
        }
    }
}

#[test]
fn a_limit_switch_of_the_second_motor_bars_the_gantry() {
    let mut rig = Rig::enabled(&on_inputs(0.0, -4.0, 5.0));
    rig.jog("y", -10.0).unwrap();
    assert_eq!(rig.sleep(ms(900)).unwrap_err().cause(), Cause::LimitSwitch);
    rig.reset().unwrap();
    let further = rig.move_by(&[("y", -1.0)]);
    assert_eq!(further.unwrap_err().cause(), Cause::OnLimitSwitch);
    let before = rig.shaft(1) * 5.0;
    rig.move_by(&[("y", 3.0)]).unwrap();
    assert_at(&mut rig, 5.0, before + 3.0, 0.005);
}

#[test]
fn enabling_takes_back_what_the_bridge_has_racked_without_power() {
    let mut rig = Rig::enabled(&on_inputs(0.0, -10.0, 5.0));
    run(&mut rig, "enable; home; move y=8; disable; feed 0").unwrap();
    rig.drive(2, |drive| drive.turn_by_hand(0.06));
    rig.sleep(ms(100)).unwrap();
    assert_near(rig.axis("y2").unwrap().skew.unwrap(), 0.3, 0.005);
    rig.enable(&[]).unwrap();
    assert_at(&mut rig, 5.0, 0.0, 0.012);
    assert!(rig.axis("y").unwrap().homed);
}

#[test]
fn both_keep_the_lower_limits_and_the_travel_of_either() {
    let text = machine(["travel = [-50.0, 50.0]", "travel = [-60.0, 20.0]"], 5.0);
    let slower = text.replacen("max_velocity = 100.0", "max_velocity = 150.0", 1);
    let mut rig = Rig::enabled(&slower);
    assert_fails(rig.move_to(&[("y", 21.0)]), &["-50 to 20 mm"]);
    assert_fails(rig.jog("y", 120.0), &["100 mm/s"]);
}

#[test]
fn a_bad_gantry_is_refused_with_its_line_and_cause() {
    let good = machine(["", ""], 5.0);
    let third = |with| good.clone() + &axis("w", 3, &format!("gantry = {{ with = '{with}' }}"));
    let fast = "homing = { method = 8, speed = 100.0 }";
    let stepper = "[[axis]]\nname = 's'\ndrive = 'x-plus'\ngantry = { with = 'y' }";
    for (text, line, cause) in [
        (
            good.replace("with = 'y'", "with = 'Y2'"),
            "gantry",
            "its own second motor",
        ),
        (
            good.replace("with = 'y'", "with = 'q'"),
            "gantry",
            "no axis `q`",
        ),
        (good.replace("with = 'y', ", ""), "gantry", "with = "),
        (
            good.replace(", max_skew = 0.5", ""),
            "gantry",
            "max_skew = 0.5",
        ),
        (good.replace("0.5", "-1"), "gantry", "out of range"),
        (good.replace("0.5", "0.001"), "gantry", "stand still"),
        (
            good.replace("max_skew", "max_skw"),
            "gantry",
            "did you mean `max_skew`",
        ),
        (good.replacen("'mm'", "'in'", 1), "unit =", "counts in in"),
        (third("y2"), "gantry", "second motor itself"),
        (third("y"), "gantry", "y2 already"),
        (machine(["", "modulo = 360.0"], 5.0), "modulo", "rotary"),
        (
            machine(["control = 'velocity'", ""], 5.0),
            "control",
            "position loop",
        ),
        (
            machine(["", "enable_by = 'run-input'"], 5.0),
            "enable_by",
            "control word",
        ),
        (machine(["", fast], 5.0), "homing", "both motors"),
        (
            machine([fast, fast], 5.0)
                .replacen("max_velocity = 100.0", "max_velocity = 50.0", 1)
                .replacen("speed = 100.0", "speed = 9.0", 1),
            "homing",
            "50 mm/s",
        ),
        (
            machine(["", &STANDARD.replace("csp", "pp")], 5.0),
            "mode",
            "references",
        ),
        (
            machine(["travel = [0.0, 1.0]", "travel = [2.0, 3.0]"], 5.0),
            "travel",
            "outside",
        ),
        (good.clone() + stepper, "gantry", "stepper"),
    ] {
        let lines = Vec::from_iter(text.lines());
        let line = 1 + lines.iter().rposition(|it| it.starts_with(line)).unwrap();
        assert_fails(describe(&text), &[&format!("m.toml, line {line}:"), cause]);
    }
}
