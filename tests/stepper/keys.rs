//! What is refused before any port is opened.

use syncaxis::internal::stepper::{Config, Kind, check_call, check_lines, check_parameter};

use crate::rig::*;

#[test]
fn a_key_that_a_drive_cannot_take_is_named() {
    for (kind, keys, key) in [
        (Kind::Ministep, "baud = 115200", "baud"),
        (Kind::Ministep, "address = 248", "address"),
        (Kind::Ministep, "stop_bits = 2", "stop_bits"),
        (Kind::Ministep, "watchdog_ms = 600", "watchdog_ms"),
        (
            Kind::Ministep,
            "settings = { run_current = 3001 }",
            "settings",
        ),
        (Kind::WadStep, "parity = 'even'", "parity"),
        (Kind::WadStep, "protocol = 'text'", "protocol"),
        (Kind::WadStep, "homing = { method = 19 }", "homing"),
        (Kind::Ministep, "protocol = 'modbus-tcp'", "protocol"),
        (
            Kind::Ministep,
            "settings = { reply_delay = 60 }",
            "settings",
        ),
        (Kind::WadStep, "rts = 'high'", "rts"),
        (Kind::XPlus, "local_echo = true", "local_echo"),
        (Kind::XPlus, "baud = 9600", "baud"),
        (Kind::XPlus, "homing = { steps_per_s = 16000 }", "homing"),
        (Kind::Indw, "address = 1", "address"),
        (Kind::Indw, "timeout_ms = 0", "timeout_ms"),
        (
            Kind::Indw,
            "homing = { position_steps = 8388608 }",
            "homing",
        ),
    ] {
        assert_eq!(
            config(kind, keys).validate().unwrap_err().0,
            key,
            "{kind}: {keys}"
        );
    }
}

#[test]
fn drives_share_a_line_only_if_they_can() {
    let on_line = |kind, keys| {
        let mut config = config(kind, keys);
        config.options.port = "/no/such/port".into();
        config
    };
    let wad: Config = on_line(Kind::WadStep, "");
    for (kind, keys, key) in [
        (Kind::WadStep, "address = 1", "address"),
        (Kind::Ministep, "address = 2\nbaud = 9600", "parity"),
        (Kind::Indw, "", "port"),
    ] {
        let (axis, found, _) = check_lines(&[wad.clone(), on_line(kind, keys)]).unwrap_err();
        assert_eq!((axis, found), (1, key));
    }
}

#[test]
fn a_wrong_call_or_parameter_says_what_would_do() {
    assert_refused(
        check_parameter(&config(Kind::Ministep, ""), "run_curent", None),
        "the nearest is run_current",
    );
    assert_refused(
        check_parameter(&config(Kind::XPlus, ""), "current_ratio", Some(f64::NAN)),
        "0 to 120 %",
    );
    assert_refused(
        check_parameter(&config(Kind::Indw, ""), "resolution", None),
        "can only be written",
    );
    for (kind, call, words) in [
        (Kind::WadStep, "probe", "it has preset, limits, reload"),
        (Kind::Ministep, "search", "write: search plus|minus"),
        (Kind::Ministep, "collect 9 1", "FIRST is above LAST"),
        (Kind::Indw, "upload 230 H0", "holds the drive's parameters"),
        (Kind::Indw, "upload 220 +1; +1", "does not fit"),
        (Kind::Indw, "upload 0 E2", "E takes 0, 1, 4 or 5"),
        (Kind::Indw, "upload 0 E3", "E takes 0, 1, 4 or 5"),
        (Kind::Indw, "upload 0 M5", "M takes 0, or 18"),
        (Kind::Indw, "upload 0 M-17", "M takes 0, or 18"),
        (Kind::Indw, "upload 0 C1", "can hold only"),
    ] {
        let words_of_call: Vec<_> = call.split(' ').collect();
        assert_refused(
            check_call(kind, words_of_call[0], &words_of_call[1..]),
            words,
        );
    }
    check_call(
        Kind::Indw,
        "upload",
        &["0", "E0; E1; E4; E5; M-18; M18; M0"],
    )
    .unwrap();
}

#[test]
fn the_docs_name_every_parameter_and_function_under_its_drive() {
    let page = include_str!("../../docs/reference/stepper-drives.md");
    for kind in Kind::ALL {
        let section = page
            .split("\n## ")
            .find(|section| section.starts_with(&format!("`{kind}`")))
            .unwrap();
        let parameters = kind
            .parameters()
            .iter()
            .map(|parameter| parameter.name.to_owned());
        let functions = kind
            .functions()
            .iter()
            .filter(|function| function.name != "preset");
        for name in parameters.chain(functions.map(|function| function.usage().replace('|', "\\|")))
        {
            assert_says(section, &format!("`{name}`"));
        }
    }
}
