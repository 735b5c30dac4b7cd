//! What a test from outside cannot bring about: a panic, and keys of a chosen age.

use std::cell::Cell;
use std::os::fd::AsFd;

use crate::api::{AxisState, Machine, Options};
use nix::sys::termios::tcgetattr;
use ratatui::backend::TestBackend;

use super::desk::Order;
use super::keys::Key;
use super::*;

/// Keys are dated this far ahead, so that they stay fresh however slowly the test runs.
const AHEAD: Duration = Duration::from_secs(3600);

fn enabled_machine() -> (Machine, Desk) {
    let options = Options {
        virtual_time: true,
        ..Options::default()
    };
    let mut machine = Machine::from_toml(include_str!("../axes/demo.toml"), &options).unwrap();
    machine.enable(&[]).unwrap();
    let desk = Desk::new(machine.remote());
    (machine, desk)
}

fn serve(machine: &mut Machine, desk: &Desk, orders: &[Stamped]) {
    let (sender, queue) = mpsc::channel();
    orders.iter().for_each(|order| sender.send(*order).unwrap());
    let served = Cell::new(0);
    let check = || match served.replace(served.get() + 1) < orders.len() {
        true => Ok(()),
        false => Err(Error::input("all served")),
    };
    let ended = Operator::new(machine, desk).serve(&queue, check);
    assert_eq!(ended.unwrap_err().to_string(), "all served");
}

fn state(machine: &Machine) -> AxisState {
    machine.axis("x").unwrap().state
}

#[test]
fn a_jog_key_held_through_other_work_has_to_be_let_go_first() {
    let (mut machine, desk) = enabled_machine();
    let pressed = Instant::now() + AHEAD;
    desk.panel().void_until = pressed + Duration::from_millis(150);
    let key = |millis| (pressed + Duration::from_millis(millis), Order::Jog(0, 1.0));
    serve(&mut machine, &desk, &[0, 100, 200, 300, 400].map(key));
    assert_eq!(state(&machine), AxisState::Enabled);
    serve(&mut machine, &desk, &[0, 100, 200, 700].map(key));
    assert_eq!(state(&machine), AxisState::Moving);
}

#[test]
fn keys_that_queued_behind_a_blocking_call_are_dropped() {
    let (mut machine, desk) = enabled_machine();
    let first = (Instant::now() + AHEAD, Order::Disable(None));
    serve(
        &mut machine,
        &desk,
        &[first, (Instant::now(), Order::Enable(None))],
    );
    assert_eq!(state(&machine), AxisState::Disabled);
}

#[test]
fn a_reset_typed_before_a_stop_does_not_lift_it() {
    let (mut machine, desk) = enabled_machine();
    let reset = (Instant::now(), Order::Reset);
    desk.press(Key::Stop);
    serve(&mut machine, &desk, &[reset]);
    assert!(desk.remote.is_held());
}

#[test]
fn a_panic_on_any_thread_stops_the_axes_and_restores_the_terminal() {
    let (mut machine, desk) = enabled_machine();
    let pty = nix::pty::openpty(None, None).unwrap();
    let usual = tcgetattr(&pty.slave).unwrap();
    let terminal = Arc::new(Terminal::new(pty.slave.as_fd(), pty.slave.as_fd()).unwrap());
    leave_on_panic(Arc::new(desk), Arc::clone(&terminal));
    terminal.take_over().unwrap();
    assert_ne!(tcgetattr(&pty.slave).unwrap(), usual);
    machine.jog("x", 1.0).unwrap();
    assert!(thread::spawn(|| panic!("on purpose")).join().is_err());
    drop(panic::take_hook());
    assert_eq!(tcgetattr(&pty.slave).unwrap(), usual);
    assert!(machine.sleep(Duration::from_secs(1)).is_err());
    assert_eq!(state(&machine), AxisState::Enabled);
}

#[test]
fn any_size_can_be_drawn_and_a_small_one_keeps_the_axis_and_the_stop_key() {
    let (machine, desk) = enabled_machine();
    let mut readings = Readings::new(
        machine.remote(),
        Arc::new(Mutex::new(Jitter(Histogram::new()))),
    );
    readings.refresh();
    desk.press(Key::Down);
    for (width, height) in [0, 1, 2, 9, 26, 80]
        .into_iter()
        .flat_map(|w| [0, 1, 2, 4, 9, 24].map(|h| (w, h)))
    {
        let mut screen = ratatui::Terminal::new(TestBackend::new(width, height)).unwrap();
        screen
            .draw(|frame| view::draw(frame, &desk, &readings))
            .unwrap();
        let cells = screen.backend().buffer().content();
        let text: String = cells.iter().map(|cell| cell.symbol()).collect();
        let whole = ["> y", "enabled", "0.0000", "Space STOP"]
            .iter()
            .all(|words| text.contains(words));
        assert!(whole || width < 26 || height < 4, "{text}");
    }
}
