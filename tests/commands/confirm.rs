//! `confirm`, on a simulated OPEN DRIVE that is switched to each other reading of its note.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::listening::listening;
use crate::process::*;

const HOMING: &str = "homing = { method = 8 }";

fn folder(keys: &str, readings: &str) -> Folder {
    let machine = format!("{ONE_AXIS}{keys}\nsim.opendrive = {{ {readings} }}\n");
    Folder::with(&machine, "")
}

fn confirm(keys: &str, readings: &str, status: i32) -> Value {
    let ended = folder(keys, readings).run("confirm m.toml --yes --json");
    ended.expect(status, &[]).json()
}

/// Each finding that is neither as assumed nor left untried, as `name verdict`.
fn deviations(report: &Value) -> Vec<String> {
    let findings = report["findings"].as_object().unwrap().iter();
    let verdicts = findings.map(|(name, it)| (name, it["verdict"].as_str().unwrap()));
    verdicts
        .filter(|(_, verdict)| !["holds", "not_tried"].contains(verdict))
        .map(|(name, verdict)| format!("{name} {verdict}"))
        .collect()
}

fn not_tried(report: &Value) -> Vec<&str> {
    let findings = report["findings"].as_object().unwrap().iter();
    let untried = findings.filter(|(_, it)| it["verdict"] == "not_tried");
    untried.map(|(name, _)| name.as_str()).collect()
}

/// Exactly these findings deviate, and the line is among those for the machine file.
#[track_caller]
fn assert_found(readings: &str, expected: &[&str], line: Option<(&str, &str)>) {
    let report = confirm(HOMING, readings, 0);
    assert_eq!(deviations(&report), expected, "{readings}: {report:#}");
    if let Some((table, line)) = line {
        let lines = report["lines"][table].as_array().unwrap();
        assert!(lines.contains(&line.into()), "{readings}: {lines:?}");
    }
}

#[test]
fn every_assumption_holds_on_the_simulator() {
    let objects = "parameters = { p = 0x200D, c = 0x200E, d = 0x200F, p38_scale = 10 }";
    let keys = format!("homing = {{ method = 12 }}\ninterpolation = 'cubic'\n{objects}");
    let report = confirm(&keys, "", 0);
    assert_eq!(deviations(&report), [""; 0], "{report:#}");
    assert_eq!(not_tried(&report), ["velocity_control"]);
    let axis = ["pwm_hz = 5000", "delay_cycles = 2", "p65 = 3000"];
    let lines = json!({ "bus": [], "axis": axis, "homing": ["keeps_count = false"] });
    assert_eq!(report["lines"], lines);
}

#[test]
fn they_hold_on_a_slow_bus_too() {
    let folder = folder(HOMING, "");
    let slow = "period_us = 20000\n[[bus]]\nbitrate = 125000";
    folder.write("m.toml", folder.read("m.toml").replace("[[bus]]", slow));
    let report = folder
        .run("confirm m.toml --yes --json")
        .expect(0, &[])
        .json();
    assert_eq!(deviations(&report), [""; 0], "{report:#}");
    assert_eq!(not_tried(&report), ["parameters", "velocity_control"]);
}

#[test]
fn a_reading_that_needs_a_key_gets_its_line() {
    for (readings, finding, line) in [
        (
            "reference_acts = 'at-once'",
            "delay",
            ("axis", "delay_cycles = 1"),
        ),
        (
            "reference_acts = 'one-sync-later'",
            "delay",
            ("axis", "delay_cycles = 3"),
        ),
        ("pwm_hz = 8000", "pwm", ("axis", "pwm_hz = 8000")),
        ("p65 = 4500", "home_speed", ("axis", "p65 = 4500")),
        // A quarter more, rounded up to 50 us.
        ("answer_us = 350", "answer_time", ("bus", "answer_us = 450")),
        (
            "watches_error_in_homing = true",
            "home_error_watch",
            ("homing", "method = \"latch\""),
        ),
    ] {
        assert_found(readings, &[&format!("{finding} change")], Some(line));
    }
}

#[test]
fn homing_is_told_apart_wherever_it_ends() {
    let (kept, set) = (
        ("homing", "keeps_count = true"),
        ("homing", "keeps_count = false"),
    );
    for end in ["past-pulse", "on-pulse", "at-offset"] {
        let readings = format!("homing_end = '{end}', homing_keeps_count = true");
        assert_found(&readings, &["home_count change"], Some(kept));
    }
    for (end, words) in [("on-pulse", "on the pulse"), ("at-offset", "on to zero")] {
        let readings = format!("homing_end = '{end}', reverses_offset = true");
        assert_found(
            &readings,
            &["home_offset change", "home_end harmless"],
            Some(set),
        );
        let report = confirm(HOMING, &format!("homing_end = '{end}'"), 0);
        assert_eq!(deviations(&report), ["home_end harmless"]);
        let seen = report["findings"]["home_end"]["seen"].as_str().unwrap();
        assert!(seen.contains(words), "{seen}");
    }
}

/// The pulse lies where the drive would count minus the first search's offset.
#[test]
fn a_count_that_happens_to_be_right_is_settled_by_the_second_search() {
    let keys = format!("{HOMING}\nsim.start = -0.5\nsim.index_offset = 0.875");
    for (keeps, line) in [(true, "keeps_count = true"), (false, "keeps_count = false")] {
        let report = confirm(&keys, &format!("homing_keeps_count = {keeps}"), 0);
        assert_eq!(report["lines"]["homing"], json!([line]), "{report:#}");
    }
}

#[test]
fn a_reading_that_the_master_copes_with_is_named() {
    for (readings, finding) in [
        ("maps_in_pairs", "mapping"),
        ("sdo_in_pairs", "mapping"),
        ("decimal_sub_code", "sub_code"),
        ("trips_without_sync", "sync_stop"),
        ("watches_sync_only_with_power", "sync_watch"),
        ("watches_limits_in_homing", "home_limit_watch"),
    ] {
        let finding = format!("{finding} harmless");
        assert_found(&format!("{readings} = true"), &[&finding], None);
    }
    for (obeys, verdict) in [(false, "holds"), (true, "harmless")] {
        let readings = format!("obeys_sent_velocity = {obeys}");
        let report = confirm("control = 'velocity'", &readings, 0);
        assert_eq!(report["findings"]["velocity_control"]["verdict"], verdict);
    }
}

#[test]
fn what_no_key_mends_fails_before_the_motor_gets_power() {
    let objects = "parameters = { p = 0x200E, c = 0x200D, d = 0x200F, p38_scale = 10 }";
    for (keys, readings, finding) in [
        ("", "ignores_life_time = true", "guarding fails"),
        ("", "alarms_count_from_one = true", "alarm_mask fails"),
        (objects, "", "parameters fails"),
    ] {
        let report = confirm(keys, readings, 1);
        assert_eq!(deviations(&report), [finding]);
        assert!(not_tried(&report).contains(&"delay"));
    }
}

#[test]
fn a_drive_without_a_position_loop_gets_no_delay_and_a_jammed_one_no_search() {
    for friction in [0.01, 0.017, 0.033] {
        let report = confirm(&format!("p38 = 0\nsim.friction = {friction}"), "", 0);
        assert!(not_tried(&report).contains(&"delay"), "{report:#}");
    }
    let report = confirm(&format!("{HOMING}\nsim.blocked_at = 0.1"), "", 1);
    assert_eq!(deviations(&report), ["delay fails"]);
    assert!(not_tried(&report).contains(&"home_speed"));
}

#[test]
fn it_asks_before_each_trial() {
    let folder = folder(HOMING, "");
    let answered = |answers: &[&str]| {
        let mut running = folder.start("confirm m.toml --json --report r.txt");
        answers.iter().for_each(|answer| running.send(answer));
        running.end()
    };
    answered(&["no"]).expect(1, &["OFF ITS LOAD", "nothing has been sent"]);
    answered(&["yes"]).expect(2, &["give --yes"]);
    assert!(folder.read("r.txt").contains("The trials ended early"));
    let report = answered(&["yes", "no", "Y", "", "no"])
        .expect(0, &[])
        .json();
    assert_eq!(report["lines"]["axis"], json!(["delay_cycles = 2"]));
    assert!(folder.read("r.txt").contains("\ndelay_cycles = 2\n"));
    folder
        .run("confirm m.toml --yes --report m.toml")
        .expect(2, &[]);
}

/// Here one drive lives through all the trials, and keeps whatever each leaves in it.
#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn it_works_on_a_can_card() {
    let keys = "homing = { method = 8 }\nlimit_switches = 'off'\npwm_hz = 16000\n\
                sim.home_switch = [0.1, 0.4]";
    let folder = folder(
        keys,
        "reference_acts = 'one-sync-later', decimal_sub_code = true",
    );
    let slow = "period_us = 8000\n[[bus]]\nanswer_us = 4000";
    folder.write("m.toml", folder.read("m.toml").replace("[[bus]]", slow));
    let mut drive = listening(|| folder.start("sim m.toml --interface can1"));
    let ended = folder.run("confirm m.toml --yes --json --interface can0");
    drive.signal(Signal::SIGTERM);
    drive.end();
    let report = ended.expect(0, &[]).json();
    assert_eq!(
        deviations(&report),
        ["sub_code harmless", "delay change"],
        "{report:#}"
    );
    assert_eq!(report["findings"]["home_error_watch"]["verdict"], "holds");
}
