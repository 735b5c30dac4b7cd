//! The profile modes, cyclic velocity and torque, and feed-forward.

use std::time::Duration;

use syncaxis::internal::sim::{Fate, OpenDrive, Quirks, StandardDrive};
use syncaxis::{AxisState, Cause, ErrorKind};

use crate::case::{HOMING, enabled, most, with_habits};
use crate::rig::{NODE, Rig, assert_near, assert_says, axis_on, describe_at, open_drive};
use crate::sheet::{I32, Sheet, U32};

const RPM: u32 = 0x00B4_4700;

/// Profile position, profile velocity and homing.
fn profiles_only() -> Sheet {
    Sheet::new().set("6502", "DefaultValue", 0x25)
}

/// Its PDOs carry the control word and the status word, and nothing else.
fn fixed_pdos() -> Sheet {
    let sheet = profiles_only().without_pdos();
    let sheet = sheet.with_fixed_pdo(0x1400, 0x200, &[0x6040_0010]);
    sheet.with_fixed_pdo(0x1800, 0x180, &[0x6041_0010])
}

/// Every way in which a set-point can reach a drive.
pub fn point_to_point_drives() -> [Sheet; 4] {
    let all_in_pdos = fixed_pdos()
        .with_fixed_pdo(0x1400, 0x200, &[0x6040_0010, 0x607A_0020, 0x6060_0008])
        .with_fixed_pdo(0x1800, 0x180, &[0x6041_0010, 0x6064_0020]);
    let no_rpdo = fixed_pdos().without("14").without("16");
    [profiles_only(), all_in_pdos, fixed_pdos(), no_rpdo]
}

fn speed(rig: &mut Rig) -> f64 {
    rig.axis(|axis| axis.shaft_speed())
}

#[test]
fn a_drive_with_only_profiles_goes_from_point_to_point_within_the_limits() {
    for sheet in point_to_point_drives() {
        let mut rig = enabled(&sheet.set("607A", "DefaultValue", 7000), HOMING);
        assert_eq!((rig.axis(|axis| axis.mode()), rig.shaft()), (1, 0.0));
        let speeds = rig.watch(|bus| axis_on(bus, 1).shaft_speed().abs());
        let before = rig.seconds();
        rig.go(2.0);
        // One second at 2 turns a second, a tenth for the ramps, and the handshake.
        assert_near(rig.seconds() - before, 1.5, 0.4);
        rig.run("moveby y=-0.5; moveby y=-0.001; moveby y=0")
            .unwrap();
        assert_near(rig.shaft(), 1.499, 3e-4);
        rig.run("start move y=5; wait 0.6; start moveby y=-3; wait y")
            .unwrap();
        assert_near(rig.shaft(), 2.0, 3e-4);
        assert_near(most(&speeds), 2.0, 0.15);
        rig.run("home y; move y=-1; disable").unwrap();
        assert_near(rig.shaft(), 0.75, 0.01);
    }
}

#[test]
fn the_set_point_handshake_is_that_of_the_standard() {
    let mut rig = enabled(&profiles_only().with("60A9", U32, "ro", RPM), "");
    rig.run("move y=-1.5 speed 0.5").unwrap();
    let words = ["0000", "0600", "0700", "0F01", "3F00", "0F00"];
    assert_eq!(rig.control_words(), words);
    let objects = [0x607A, 0x6081, 0x6083, 0x6084].map(|index| rig.object(index, 0) as i32);
    assert_eq!(objects, [-15_000, 30, 1200, 1200]);
}

#[test]
fn a_stopped_profile_stays_stopped() {
    for sheet in point_to_point_drives() {
        for (stop, after) in [
            ("stop", "wait 1"),
            ("halt", "wait 1"),
            ("jog y=0; wait y", "wait 1"),
            ("disable", "enable; wait 1"),
            ("quickstop", "enable; wait 1"),
            ("stop", "home y; wait 1"),
        ] {
            let mut rig = enabled(&sheet, "homing = { method = 37 }");
            rig.run("start move y=9; wait 1").unwrap();
            assert!(speed(&mut rig) > 1.9);
            rig.run(stop).unwrap();
            assert_near(speed(&mut rig), 0.0, 0.06);
            let rest = rig.shaft();
            rig.run(after).unwrap();
            assert_near(rig.shaft(), rest, 0.005);
            rig.run("moveby y=-1").unwrap();
            assert_near(rig.shaft(), rest - 1.0, 0.005);
        }
    }
}

#[test]
fn a_profile_obeys_jogs_the_travel_the_feed_and_a_pause() {
    let mut rig = enabled(&profiles_only(), "travel = [-1.0, 4.0]");
    for (program, expected) in [
        ("jog y=1; wait 0.5", 1.0),
        ("feed 50; wait 0.4", 0.5),
        ("pause; wait 3", 0.0),
        ("resume; wait 0.4", 0.5),
        ("feed 100; jog y=-2; wait 0.4", -2.0),
        ("jog y=2; wait 4", 0.0),
    ] {
        rig.run(program).unwrap();
        assert_near(speed(&mut rig), expected, 0.06);
        assert_near(rig.machine.axis("y").unwrap().velocity, expected, 0.06);
    }
    assert_near(rig.shaft(), 4.0, 3e-4);
    assert_says(rig.run("moveby y=0.1"), "beyond its travel");
    rig.machine
        .jog_for("y", -1.0, Duration::from_secs(1))
        .unwrap();
    rig.run("wait 2").unwrap();
    assert_near(rig.shaft(), 3.1, 0.1);
}

#[test]
fn an_endless_jog_renews_its_target() {
    let mut rig = enabled(&profiles_only(), "counts_per_turn = 200000000");
    rig.run("jog y=2; wait 4.5").unwrap();
    assert_near(speed(&mut rig), 2.0, 0.06);
    assert!(rig.shaft() * 2e8 > 1.5 * f64::from(1 << 30));
}

#[test]
fn a_profile_that_goes_wrong_is_a_fault() {
    let pp = "mode = 'pp'";
    let ignored = with_habits("ignores_targets = true", pp).run("move y=0.02");
    assert_eq!(ignored.unwrap_err().cause(), Cause::SetPointIgnored);

    let mut blocked = enabled(&profiles_only(), "sim.blocked_at = 1.0");
    assert_says(blocked.run("move y=2"), "stands 1 turns from its target");

    let mut in_rpm = with_habits("velocity_unit = 60.0, acceleration_unit = 60.0", pp);
    assert_says(in_rpm.run("move y=100"), "check `velocity_unit`");
    assert!(in_rpm.shaft() < 6.0, "{}", in_rpm.shaft());

    let mut unstoppable = enabled(&profiles_only(), "");
    let quirks = Quirks {
        ignores_halt: true,
        ..Quirks::default()
    };
    unstoppable.bus(|bus| {
        bus.node_mut::<StandardDrive>(NODE)
            .unwrap()
            .set_quirks(quirks)
    });
    let outcome = unstoppable.run("jog y=1; wait 0.5; stop");
    assert_eq!(outcome.unwrap_err().cause(), Cause::DoesNotStop);
    assert!(!unstoppable.axis(|axis| axis.has_power()));
}

#[test]
fn a_position_by_sdo_outlasts_lost_answers_and_not_their_end() {
    let mut rig = enabled(&fixed_pdos(), "");
    let mut count = 0;
    let tamper = move |frame: &syncaxis::internal::can::Frame, _| {
        let is_position = frame.id() == 0x582 && frame.data()[1] == 0x64;
        count += u32::from(is_position);
        match is_position && (count % 5 == 0 || count > 200) {
            true => Fate::Lose,
            false => Fate::Deliver,
        }
    };
    rig.bus(|bus| bus.set_tamper(Box::new(tamper)));
    rig.go(1.0);
    assert_eq!(rig.run("sdo y 6064").unwrap(), 10_000);
    let outcome = rig.run("jog y=1; wait 10");
    assert_eq!(outcome.unwrap_err().cause(), Cause::NoFeedback);
    assert!(!rig.axis(|axis| axis.has_power()));
}

#[test]
fn a_profile_axis_shares_a_move_and_no_curve() {
    let mut rig = Rig::enabled(&profiles_only(), &open_drive());
    rig.machine.move_to(&[("x", 3.0), ("y", -2.0)]).unwrap();
    let other = rig.bus(|bus| bus.node::<OpenDrive>(1).unwrap().shaft_position());
    assert_near(other, 3.0, 0.001);
    assert_near(rig.shaft(), -2.0, 0.001);
    let stream = rig.machine.stream(&["y"], Duration::ZERO).map(drop);
    assert_says(stream, "goes from point to point");

    rig.run("jog y=5; jog x=5; wait 0.3").unwrap();
    rig.bus(|bus| bus.reboot(1));
    assert!(rig.pass(1000).is_err());
    assert_near(speed(&mut rig), 0.0, 0.06);
}

#[test]
fn the_velocity_modes_jog_move_and_stream() {
    let in_rpm = Sheet::new().with("60A9", U32, "ro", RPM);
    for (sheet, keys, mode, value) in [
        (Sheet::new(), "mode = 'csv'", 9, 15_000.0),
        (in_rpm.clone(), "mode = 'csv'", 9, 90.0),
        (in_rpm, "mode = 'pv'", 3, 90.0),
        (
            Sheet::new().set("6502", "DefaultValue", 0x24),
            "",
            3,
            15_000.0,
        ),
    ] {
        let sheet = sheet.set("60FF", "DefaultValue", 50);
        let mut rig = enabled(&sheet, &format!("{keys}\n{HOMING}"));
        assert_eq!((rig.axis(|axis| axis.mode()), rig.shaft()), (mode, 0.0));
        rig.run("jog y=1.5; wait 1").unwrap();
        assert_near(f64::from(rig.object(0x60FF, 0)) / value, 1.0, 0.02);
        rig.run("stop; home y; move y=-1").unwrap();
        assert_near(rig.shaft(), 0.75, 0.01);

        let mut stream = rig
            .machine
            .stream(&["y"], Duration::from_millis(50))
            .unwrap();
        for cycle in 0..=100 {
            let velocity = (std::f64::consts::PI * f64::from(cycle) / 100.0)
                .sin()
                .powi(2);
            stream.push_velocities(&[velocity]).unwrap();
        }
        stream.finish().unwrap();
        assert_near(rig.shaft(), 1.25, 0.01);
    }
}

#[test]
fn a_wrong_unit_in_a_velocity_mode_is_a_fault() {
    let mut rig = with_habits("velocity_unit = 60.0", "mode = 'csv'");
    assert!(rig.run("move y=0.5").is_err());
    assert!(!rig.axis(|axis| axis.has_power()));
}

/// Rated torque gives 10 turns a second squared, and friction takes a tenth of it.
const FLYWHEEL: &str =
    "mode = 'cst'\nsim = { startup_time_ms = 5000.0, friction = 0.1, viscous_friction = 0.0 }";

#[test]
fn a_stream_of_torques_reaches_the_drive_one_for_each_period() {
    let mut rig = enabled(&Sheet::new().set("6071", "DefaultValue", 900), FLYWHEEL);
    assert_eq!(rig.shaft(), 0.0);
    let speeds = rig.watch(|bus| axis_on(bus, 1).shaft_speed());
    for lead in [0, 1000] {
        let lead = Duration::from_millis(lead);
        let mut stream = rig.machine.stream_torque("y", lead).unwrap();
        (1..=150).for_each(|cycle| stream.push(-f64::from(cycle) / 1000.0).unwrap());
        stream.finish().unwrap();
    }
    assert_near(most(&speeds), 0.0, 1e-9);
    let mut sent = rig.sent(0x202);
    sent.retain(|data| &data[4..] != "0000");
    let expected = (1..=150).map(|cycle: i16| format!("0F00{:04X}", (-cycle).swap_bytes()));
    assert_eq!(sent, Vec::from_iter(expected.cycle().take(300)));

    let before = rig.shaft();
    rig.run("torque y=0.3 for 0.5").unwrap();
    // 0.5 s at 2 turns a second squared, and then 1 s of coasting.
    assert_near(rig.shaft() - before, 0.75, 0.01);
    assert_eq!(rig.machine.axis("y").unwrap().state, AxisState::Enabled);
}

#[test]
fn a_torque_is_kept_to_its_limits_and_ends_with_a_shaft_that_stands() {
    let stands = |rig: &mut Rig| {
        assert_near(speed(rig), 0.0, 0.06);
        assert!(!rig.axis(|axis| axis.has_power()));
    };
    let mut fast = enabled(&Sheet::new(), FLYWHEEL);
    let cause = fast.run("torque y=1 for 5").unwrap_err().cause();
    assert!(
        matches!(cause, Cause::Overspeed { velocity, .. } if velocity < 2.6),
        "{cause:?}"
    );
    stands(&mut fast);

    let mut far = enabled(&Sheet::new(), &format!("{FLYWHEEL}\ntravel = [-1.0, 1.0]"));
    assert_says(far.run("torque y=0.15 for 5"), "beyond its travel");
    assert_near(far.shaft(), 0.95, 0.05);

    let mut rig = enabled(&Sheet::new(), &format!("{FLYWHEEL}\nmax_torque = 0.5"));
    for line in ["torque y=0.6 for 1", "torque y=0.1", "move y=1", "jog y=1"] {
        assert_eq!(
            rig.run(line).unwrap_err().kind(),
            ErrorKind::Input,
            "{line}"
        );
    }
    let mut stream = rig.machine.stream_torque("y", Duration::ZERO).unwrap();
    (0..40).for_each(|_| stream.push(0.3).unwrap());
    assert_says(stream.push(f64::NAN), "max_torque");
    drop(stream);
    stands(&mut rig);
    assert_says(
        with_habits("", "").run("torque y=0.1 for 1"),
        "mode = \"cst\"",
    );
}

fn with_offset() -> Sheet {
    Sheet::new().with_mappable("60B1", I32)
}

#[test]
fn feed_forward_takes_the_following_error_away() {
    let in_rpm = with_offset().with("60A9", U32, "ro", RPM);
    let needs = "sim.drive.needs_feed_forward = true";
    // Without it the shaft lags by its speed over the gain of 30.
    for (sheet, keys, offset, error) in [
        (&in_rpm, "", 120, 0.0),
        (&in_rpm, "feed_forward = false", 0, 2.0 / 30.0),
        (&with_offset(), "", 0, 2.0 / 30.0),
        (&with_offset(), "feed_forward = true", 20_000, 0.0),
    ] {
        let mut rig = enabled(sheet, &format!("{keys}\n{needs}"));
        rig.run("jog y=2; wait 1").unwrap();
        assert_eq!(rig.object(0x60B1, 0), offset);
        assert_near(rig.machine.axis("y").unwrap().following_error, error, 0.003);
        rig.run("stop").unwrap();
        assert_eq!(rig.object(0x60B1, 0), 0);
    }
}

#[test]
fn feed_forward_that_nobody_asked_for_gives_way() {
    let sheet = with_offset().with("60A9", U32, "ro", RPM);
    let pdos = |period, sheet: &Sheet, keys| {
        describe_at(period, sheet, keys).map(|machine| machine.plan.nodes[0].plan.pdos.len())
    };
    assert_eq!(pdos(2000, &sheet, "").unwrap(), 3);
    assert_eq!(pdos(2000, &sheet.clone().without("1401"), "").unwrap(), 2);
    let fits = |period: &u32| pdos(*period, &Sheet::new(), "").is_ok();
    let shortest = (250..2000).step_by(10).find(fits).unwrap();
    assert_eq!(pdos(shortest, &sheet, "").unwrap(), 2);
    assert_says(pdos(shortest, &sheet, "feed_forward = true"), "do not fit");
}
