use std::time::Duration;

use nix::sys::signal::Signal;
use nix::sys::termios::{FlowArg, tcflow};

use crate::pty::Console;
use crate::{BUS, Workshop, is_enabled, peak, servo, stepper};

const DOWN: &str = "\x1b[B";
const RIGHT: &str = "\x1b[C";
const LEFT: &str = "\x1b[D";

fn enabled(shop: &Workshop) -> Console<'_> {
    let mut console = Console::start(shop, "");
    console.press("e", |console| console.is("x", "enabled"));
    console
}

fn start_homing(console: &mut Console<'_>, started: &str) {
    let mut keys = ["h", "y"].into_iter().cycle();
    console.wait_for(|console| {
        console.send(keys.next().unwrap());
        std::thread::sleep(Duration::from_millis(100));
        console.shows(started)
    });
}

/// The reference came to rest within 1000 mm/s^2, and the drive was switched off.
#[track_caller]
fn assert_ramped_down(shop: &Workshop) {
    let (times, velocity) = (shop.column("time_s"), shop.column("x.velocity"));
    let rates = (1..times.len())
        .map(|row| (velocity[row] - velocity[row - 1]) / (times[row] - times[row - 1]));
    assert!(peak(rates) <= 1001.0);
    assert!(peak(velocity.clone()) > 10.0);
    assert_eq!(velocity.last(), Some(&0.0));
    assert!(!is_enabled(shop.column("x.status").pop().unwrap()));
}

/// Homing by the master, towards a switch that is minutes away.
fn far_from_home() -> Workshop {
    let homing = "homing = { method = 'latch', speed = 50.0 }\nsim = { home_switch = [5000.0, 5001.0], limit_switches = [-9000.0, 9000.0] }";
    Workshop::new(&[BUS, &servo("x", 1, homing)])
}

fn searching(shop: &Workshop) -> Console<'_> {
    let mut console = enabled(shop);
    start_homing(&mut console, "Busy homing x");
    console.wait_for(|console| console.position("x") > 5.0);
    console
}

#[test]
fn a_jog_ends_when_its_key_is_let_go_on_a_servo_and_on_a_stepper() {
    let shop = Workshop::new(&[BUS, &servo("x", 1, ""), &stepper("feeder")]);
    let mut console = enabled(&shop);
    assert!(console.is("feeder", "disabled") && console.shows("Jog x at 5 mm/s"));
    assert!(console.shows("jitter, us: max") && console.shows("bus load: sim"));
    console.hold(RIGHT, |console| {
        console.position("x") > 2.0 && console.is("x", "moving")
    });
    console.wait_for(|console| console.is("x", "enabled") && console.shows("x (node 1): enabled"));

    console.press(DOWN, |console| console.shows("> feeder"));
    console.press(LEFT, |console| console.shows("axis feeder is not enabled"));
    console.press("E", |console| console.is("feeder", "enabled"));
    console.press("+", |console| {
        console.shows("Jog feeder at") && !console.shows("(5%)")
    });
    console.hold(LEFT, |console| {
        console.position("feeder") < -200.0 && console.is("feeder", "moving")
    });
    console.wait_for(|console| console.is("feeder", "enabled"));
    console.press("D", |console| {
        console.is("x", "disabled") && console.is("feeder", "disabled")
    });
    assert_eq!(console.end("q", 0)["ok"], true);
    assert!((peak(shop.column("x.velocity")) - 5.0).abs() < 1e-3);
}

#[test]
fn homing_asks_first() {
    let shop = Workshop::new(&[
        BUS,
        &servo("x", 1, "homing = { method = 8, speed = 100.0 }"),
    ]);
    let mut console = enabled(&shop);
    console.press("h", |console| console.shows("Home x?"));
    console.press("n", |console| console.shows("Jog x"));
    console.send("y");
    console.press("-", |console| {
        console.shows("Jog x") && !console.shows("(5%)")
    });
    assert!(console.is("x", "enabled") && console.position("x").abs() < 0.01);
    start_homing(&mut console, "Busy homing x");
    console.wait_for(|console| console.shows("x (node 1): homed"));
    assert_eq!(console.end("q", 0)["axes"]["x"]["homed"], true);
}

#[test]
fn the_stop_key_cuts_a_blocking_call_short_and_holds_until_a_reset() {
    let shop = far_from_home();
    let mut console = searching(&shop);
    console.send(" ");
    console.wait_for(|console| console.shows("STOPPED") && console.is("x", "enabled"));
    let stopped_at = console.position("x");
    let mut repeats = 0..40;
    console.hold(LEFT, |_| repeats.next().is_none());
    assert!((console.position("x") - stopped_at).abs() < 0.01);
    console.press("r", |console| console.shows("Jog x"));
    console.press(LEFT, |console| console.position("x") < stopped_at - 0.5);
    console.end("q", 0);
    assert_ramped_down(&shop);
}

#[test]
fn an_alarm_is_shown_and_reset() {
    let shop = Workshop::new(&[
        BUS,
        &servo("x", 1, "p180 = 3000\np181 = 0\nsim = { blocked_at = 0.01 }"),
    ]);
    let mut console = enabled(&shop);
    console.hold(RIGHT, |console| console.is("x", "ALARM"));
    console.wait_for(|console| console.shows("FAULT, r resets: axis x (node 1): alarm A12"));
    console.press("r", |console| {
        console.is("x", "disabled") && console.shows("Press e to enable")
    });
    console.end("q", 0);
}

#[test]
fn keys_typed_before_the_machine_was_up_do_nothing() {
    let shop = Workshop::new(&[BUS, &servo("x", 1, "")]);
    let mut console = Console::start(&shop, "E");
    console.press(RIGHT, |console| console.shows("axis x is not enabled"));
    console.end("q", 0);
    assert!(!shop.column("x.status").into_iter().any(is_enabled));
}

#[test]
fn pasted_text_and_keys_that_lay_waiting_move_nothing() {
    let shop = Workshop::new(&[BUS, &servo("x", 1, "homing = { method = 8 }")]);
    let mut console = enabled(&shop);
    for text in [
        format!("\x1b[200~{RIGHT}\x1b[201~"),
        "why".to_owned(),
        RIGHT.repeat(20),
    ] {
        console.send(&text);
        console.wait_for(|console| console.shows("ignored keys"));
        console.press("n", |console| !console.shows("ignored keys"));
    }
    console.signal(Signal::SIGSTOP);
    console.wait_for(|console| console.is_suspended());
    console.send(RIGHT);
    std::thread::sleep(Duration::from_millis(500));
    console.signal(Signal::SIGCONT);
    std::thread::sleep(Duration::from_millis(300));
    console.press("d", |console| console.is("x", "disabled"));
    console.end("q", 0);
    assert!(peak(shop.column("x.actual")) < 0.01);
}

#[test]
fn quitting_ramps_down() {
    let shop = far_from_home();
    searching(&shop).end("q", 0);
    assert_ramped_down(&shop);
}

#[test]
fn control_c_and_each_signal_ramp_down_and_restore_the_terminal() {
    for signal in [
        None,
        Some(Signal::SIGINT),
        Some(Signal::SIGTERM),
        Some(Signal::SIGHUP),
    ] {
        let shop = far_from_home();
        let mut console = searching(&shop);
        match signal {
            Some(signal) => console.signal(signal),
            None => console.send("\x03"),
        }
        let document = console.end("", 1);
        assert!(
            document["error"].to_string().contains("signal"),
            "{document}"
        );
        assert_ramped_down(&shop);
    }
}

#[test]
fn a_terminal_that_is_gone_ramps_down() {
    let shop = far_from_home();
    let mut console = searching(&shop);
    console.master = None;
    console.end("", 1);
    assert_ramped_down(&shop);
}

#[test]
fn a_screen_that_hangs_does_not_hold_up_the_axes() {
    let shop = far_from_home();
    let mut console = searching(&shop);
    tcflow(&console.slave, FlowArg::TCOOFF).unwrap();
    // Long enough for a frame to get stuck. The recording appears once the machine is closed.
    std::thread::sleep(Duration::from_millis(300));
    console.press("q", |_| shop.path("run.csv").exists());
    assert_ramped_down(&shop);
    tcflow(&console.slave, FlowArg::TCOON).unwrap();
    console.end("", 0);
}

#[test]
fn it_refuses_to_run_without_a_terminal_or_a_real_clock() {
    let shop = Workshop::new(&[BUS, &servo("x", 1, "")]);
    for (flag, cause) in [
        ("--json", "needs a terminal"),
        ("--virtual-time", "real clock"),
    ] {
        let output = shop.syncaxis(&format!("console machine.toml {flag}"));
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause));
    }
}
