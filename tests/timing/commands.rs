//! What the commands do on any PC. How late this one runs decides no test.

use std::fs;
use std::io::{BufRead, BufReader};

use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{assert_fails, document, syncaxis};

fn run_in(folder: &TempDir, arguments: &str) -> std::process::Output {
    syncaxis(arguments).current_dir(folder).output().unwrap()
}

fn read(folder: &TempDir, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn a_sweep_gives_one_result_in_every_format() {
    let folder = tempfile::tempdir().unwrap();
    let output = run_in(
        &folder,
        "jitter --interface sim --period-us 4000,8000 --seconds 0.5 --baseline \
         --save a.json --hdr a.hlog --report a.html",
    );
    let run = document(&output);
    assert_eq!(output.status.code(), Some(i32::from(run["ok"] == false)));
    assert_eq!(run, read(&folder, "a.json").parse::<Value>().unwrap());
    assert!(String::from_utf8_lossy(&output.stderr).contains("No frame was sent"));

    let log = read(&folder, "a.hlog");
    let logged_max_us = |tag: &str| {
        IntervalLogIterator::new(log.as_bytes()).find_map(|entry| match entry.unwrap() {
            LogEntry::Interval(line) if line.tag()?.as_str() == tag => Some(line.max() * 1e3),
            _ => None,
        })
    };
    for (index, period_us) in [4000, 8000].into_iter().enumerate() {
        let period = &run["periods"][index];
        assert_eq!(
            (&period["period_us"], &period["stamps"]),
            (&json!(period_us), &json!("loop"))
        );
        let worst = period["period_error"]["max_us"].as_f64().unwrap();
        assert_eq!(period["ok"], worst <= 250.0);
        let logged = logged_max_us(&format!("period-error-{period_us}us")).unwrap();
        assert!(
            (logged - worst).abs() <= 0.6 + worst / 500.0,
            "{logged} against {worst}"
        );
        assert_eq!(period["baseline"]["spin_cpu_percent"], 0.0);
    }
    let page = read(&folder, "a.html");
    assert_eq!(page.matches("<svg").count(), 5);
    assert!(page.contains("8000 us, plain sleep"));
    assert!(!page.contains("src=") && !page.contains("href="));
}

#[test]
fn a_pc_that_stalls_fails_and_an_interrupt_still_gives_the_result() {
    let mut jitter = syncaxis("jitter --period-us 4000 --seconds 8")
        .spawn()
        .unwrap();
    let mut progress = BufReader::new(jitter.stderr.take().unwrap()).lines();
    let mut await_progress = || progress.any(|line| line.unwrap().contains("worst error"));
    let signal = |signal| kill(Pid::from_raw(jitter.id() as i32), signal).unwrap();
    assert!(await_progress());
    signal(Signal::SIGSTOP);
    std::thread::sleep(std::time::Duration::from_millis(300));
    signal(Signal::SIGCONT);
    assert!(await_progress());
    signal(Signal::SIGINT);
    let output = jitter.wait_with_output().unwrap();
    let run = document(&output);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(
        (&run["ok"], &run["interrupted"]),
        (&json!(false), &json!(true))
    );
    assert!(run["periods"][0]["overruns"].as_u64().unwrap() > 0);
}

#[test]
fn saved_runs_are_compared_whatever_saved_them() {
    let folder = tempfile::tempdir().unwrap();
    let mut run = document(&run_in(
        &folder,
        "jitter --period-us 4000 --seconds 0.5 --save old.json",
    ));
    run["host"]["name"] = "<b>mill</b>".into();
    run["a_later_key"] = 1.into();
    let utf16 = format!("\u{feff}{run:#}").replace('\n', "\r\n");
    let utf16: Vec<_> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(folder.path().join("new.json"), utf16).unwrap();
    let output = run_in(
        &folder,
        "jitter --compare old.json new.json --report both.html",
    );
    assert!(output.status.success(), "{output:?}");
    let page = read(&folder, "both.html");
    assert!(page.contains("old: 4000 us") && page.contains("new: 4000 us"));
    assert!(page.contains("&lt;b&gt;mill") && !page.contains("<b>"));

    run["version"] = 2.into();
    for (text, words) in [
        (run.to_string(), "new.json: saved in version 2"),
        ("{}".to_owned(), "new.json: not a saved jitter run"),
    ] {
        fs::write(folder.path().join("new.json"), text).unwrap();
        let output = run_in(&folder, "jitter --compare new.json --report both.html");
        assert_fails(&output, 2, words);
        assert_eq!(read(&folder, "both.html"), page);
    }
}

#[test]
fn bad_arguments_are_refused_before_measuring() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, words) in [
        ("--period-us 0", "100..=100000"),
        ("--seconds nan", "number of seconds"),
        ("--seconds 0.001", "give at least 0.01"),
        ("--load gpu", "loopback"),
        ("--seconds 9999 --save missing/a.json", "missing/a.json"),
        ("--seconds 9999 --save a --report ./a", "named twice"),
        ("--compare a.json", "--report"),
        ("--compare a.json --report a.json", "named twice"),
        (
            "--compare a.json --report a.html --seconds 5",
            "cannot be used with",
        ),
    ] {
        assert_fails(&run_in(&folder, &format!("jitter {arguments}")), 2, words);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn every_load_runs_and_one_that_cannot_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let mut jitter = syncaxis("jitter --period-us 4000 --seconds 0.4 --load all");
    let run = document(&jitter.env("TMPDIR", folder.path()).output().unwrap());
    assert_eq!(run["load"], json!(["cpu", "memory", "disk", "loopback"]));
    assert_eq!(run["error"], Value::Null);
    let output = jitter.env("TMPDIR", folder.path().join("missing")).output();
    assert_fails(&output.unwrap(), 1, "the disk load failed");
}

#[test]
fn a_missing_interface_fails_both_commands_with_the_mend() {
    let output = syncaxis("jitter --interface nosuchcan7").output().unwrap();
    assert_fails(&output, 1, "nosuchcan7 does not exist");

    let output = syncaxis("doctor --interface nosuchcan7").output().unwrap();
    assert_fails(
        &output,
        1,
        "FAIL  interface: interface nosuchcan7 does not exist",
    );
    for finding in document(&output)["findings"].as_array().unwrap() {
        assert_eq!(
            finding["level"] == "ok",
            finding["mend"].is_null(),
            "{finding}"
        );
    }
}
