//! What the console's threads share, and what each key does.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use crate::api::Remote;
use crate::base::Result;
use crate::base::lock;
use crate::config::AxisDescription;
use signal_hook::consts::SIGINT;

use super::keys::Key;

/// In percent of an axis's `max_velocity`.
const JOG_SPEEDS: [f64; 10] = [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];
const FIRST_JOG_SPEED: usize = 5;
const ANSWER_TIME: Duration = Duration::from_secs(5);

/// Work for the machine. An axis is its place in the machine file, and no axis means all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Enable(Option<usize>),
    Disable(Option<usize>),
    Home(usize),
    Jog(usize, f64),
    Reset,
}

#[derive(Clone)]
pub struct Panel {
    pub selected: usize,
    jog_speed: usize,
    /// Why the last key did nothing.
    pub notice: Option<String>,
    /// The work that the machine is at.
    pub busy: Option<String>,
    homing_asked: Option<Instant>,
    /// Orders from before this have been overtaken by a stop, or waited behind other work.
    pub void_until: Instant,
}

impl Panel {
    pub fn jog_percent(&self) -> f64 {
        JOG_SPEEDS[self.jog_speed]
    }

    pub fn jog_velocity(&self, axis: &AxisDescription) -> f64 {
        axis.max_velocity * (self.jog_percent() / 100.0)
    }

    pub fn asks_to_home(&self) -> bool {
        self.homing_asked
            .is_some_and(|then| then.elapsed() < ANSWER_TIME)
    }
}

pub struct Desk {
    pub remote: Remote,
    panel: Mutex<Panel>,
    /// Set once the console is to end.
    farewell: OnceLock<Result<()>>,
    closed: AtomicBool,
}

impl Desk {
    pub fn new(remote: Remote) -> Self {
        let panel = Panel {
            selected: 0,
            jog_speed: FIRST_JOG_SPEED,
            notice: None,
            busy: None,
            homing_asked: None,
            void_until: Instant::now(),
        };
        Self {
            remote,
            panel: Mutex::new(panel),
            farewell: OnceLock::new(),
            closed: AtomicBool::new(false),
        }
    }

    pub fn panel(&self) -> MutexGuard<'_, Panel> {
        lock(&self.panel)
    }

    /// Stops the axes and ends the console. The first reason counts.
    pub fn leave(&self, reason: Result<()>) {
        let _ = self.farewell.set(reason);
        self.remote.stop();
    }

    pub fn farewell(&self) -> Option<Result<()>> {
        self.farewell.get().cloned()
    }

    /// Ends the threads of the keyboard and the screen.
    pub fn close(&self) {
        self.closed.store(true, Ordering::SeqCst);
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(Ordering::SeqCst)
    }

    /// Never waits for the machine, so that a stop is never held up.
    pub fn press(&self, key: Key) -> Option<Order> {
        let axes = &self.remote.description().axes;
        let mut panel = self.panel();
        let (selected, asked) = (panel.selected, panel.asks_to_home());
        panel.homing_asked = None;
        if !matches!(key, Key::Left | Key::Right) {
            panel.notice = None;
        }
        let velocity = panel.jog_velocity(&axes[selected]);
        match key {
            Key::Stop => {
                self.remote.stop();
                panel.void_until = Instant::now();
            }
            // As in every other command: the first ramps down, and the second quick-stops.
            Key::Interrupt => drop(signal_hook::low_level::raise(SIGINT)),
            Key::Heap => {
                panel.notice = Some("ignored keys that came in a heap, as pasted text does".into())
            }
            Key::Up => panel.selected = selected.saturating_sub(1),
            Key::Down => panel.selected = (selected + 1).min(axes.len() - 1),
            Key::Left => return Some(Order::Jog(selected, -velocity)),
            Key::Right => return Some(Order::Jog(selected, velocity)),
            Key::Letter(b'+' | b'=') => {
                panel.jog_speed = (panel.jog_speed + 1).min(JOG_SPEEDS.len() - 1)
            }
            Key::Letter(b'-') => panel.jog_speed = panel.jog_speed.saturating_sub(1),
            Key::Letter(b'e') => return Some(Order::Enable(Some(selected))),
            Key::Letter(b'E') => return Some(Order::Enable(None)),
            Key::Letter(b'd') => return Some(Order::Disable(Some(selected))),
            Key::Letter(b'D') => return Some(Order::Disable(None)),
            Key::Letter(b'h' | b'H') => match axes[selected].check_homing() {
                Ok(()) => panel.homing_asked = Some(Instant::now()),
                Err(error) => panel.notice = Some(error.to_string()),
            },
            Key::Letter(b'y' | b'Y') if asked => return Some(Order::Home(selected)),
            Key::Letter(b'r' | b'R') => return Some(Order::Reset),
            Key::Letter(b'q' | b'Q') => self.leave(Ok(())),
            Key::Letter(_) | Key::Other => {}
        }
        None
    }
}
