//! Signals mid-jog, on the real-time thread with the built-in simulator.

use nix::sys::signal::Signal;

use crate::process::*;

#[test]
fn a_signal_ramps_down_and_disables() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let folder = Folder::with(
            ONE_AXIS,
            "enable\njog x=10\nwait 0.4\nstatus\nwait 600\nreset\njog x=-10\nwait 1\n",
        );
        let mut run = folder.start("run m.toml p.txt --log f.log");
        assert!(run.line().contains("moving"));
        run.signal(signal);
        run.outlive().expect(1, &["interrupted by a signal"]);
        Log::parse(&folder.read("f.log")).assert_ramped_down_and_disabled();
    }
}

#[test]
fn a_second_signal_quick_stops() {
    // At this rate the ramp would take as long as the axis has run.
    let folder = Folder::with(&ONE_AXIS.replace("200.0", "0.5"), "");
    let mut run = folder.start("run m.toml - --log f.log");
    run.tell(&["enable", "jog x=10", "wait 2"]);
    run.signal(Signal::SIGINT);
    run.signal(Signal::SIGTERM);
    run.outlive().expect(1, &["interrupted by a signal"]);
    let log = Log::parse(&folder.read("f.log"));
    assert!(log.with_id(0x201).iter().any(|frame| frame.data[4] == 0x0B));
    assert_eq!(log.with_id(0x181).last().unwrap().data[4], 0x21);
}

#[test]
fn with_the_unit_of_the_manual_only_sigterm_is_a_success() {
    let manual = include_str!("../../docs/how-to/service.md");
    let unit = manual.lines().find(|line| line.starts_with("ExecStart="));
    assert!(unit.unwrap().contains(" --service"));
    for (signal, status) in [(Signal::SIGTERM, 0), (Signal::SIGINT, 1)] {
        let folder = Folder::with(ONE_AXIS, "enable\njog x=10\nwait 0.4\nstatus\nwait 600\n");
        let mut run = folder.start("run m.toml p.txt --service --log f.log");
        assert!(run.line().contains("moving"));
        run.signal(signal);
        run.outlive().expect(status, &[]);
        Log::parse(&folder.read("f.log")).assert_ramped_down_and_disabled();
    }
    let folder = Folder::with(&format!("{ONE_AXIS}sim = {{ blocked_at = 1.0 }}"), "");
    let mut run = folder.start("run m.toml - --service --virtual-time");
    run.tell(&["enable"]);
    assert_eq!(run.ask("move x=9")["kind"], "machine");
    run.signal(Signal::SIGTERM);
    run.outlive().expect(1, &[]);
}
