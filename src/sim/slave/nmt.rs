//! The NMT state machine (CiA 301, 7.3.2).

use std::time::Duration;

use super::state::Guard;
use super::{Application, LAST_COMMUNICATION_INDEX, NmtState, Slave, SlaveEvent};
use crate::base::Time;
use crate::can::Frame;

const COMMUNICATION_RESET_TIME: Duration = Duration::from_millis(3);

impl Slave {
    /// Switches the mains. The controller acknowledges nothing until the node has booted.
    pub fn set_supply(&mut self, on: bool, at: Time, app: &mut impl Application) {
        if !on {
            self.reset(Time::NEVER, u16::MAX);
            self.on_bus = false;
            self.enter(NmtState::Off, at, app);
        } else if self.state == NmtState::Off {
            self.reset_node(at, app);
        }
    }

    /// Changes the state as 1029h asks for a lost master. Without it: to pre-operational.
    pub(in crate::sim) fn follow_error_behaviour(&mut self, at: Time, app: &mut impl Application) {
        match (self.setting((0x1029, 1)), self.state) {
            (0, NmtState::Operational) => self.enter(NmtState::PreOperational, at, app),
            (2, NmtState::Operational | NmtState::PreOperational) => {
                self.enter(NmtState::Stopped, at, app)
            }
            _ => {}
        }
    }

    pub(super) fn command(&mut self, frame: &Frame, at: Time, app: &mut impl Application) {
        let &[command, node] = frame.data() else {
            return;
        };
        if node != 0 && node != self.id {
            return;
        }
        match command {
            0x01 => self.enter(NmtState::Operational, at, app),
            0x02 => self.enter(NmtState::Stopped, at, app),
            0x80 => self.enter(NmtState::PreOperational, at, app),
            0x81 => self.reset_node(at, app),
            0x82 => {
                // An alarm outlasts this reset, and so does its trace in 1001h.
                let register = self.setting((0x1001, 0));
                self.reset(at + COMMUNICATION_RESET_TIME, LAST_COMMUNICATION_INDEX);
                self.dictionary.set((0x1001, 0), register);
                self.enter(NmtState::Booting, at, app);
            }
            _ => {}
        }
    }

    fn reset_node(&mut self, at: Time, app: &mut impl Application) {
        self.reset(at + self.boot_time, u16::MAX);
        self.dictionary.set((0x1001, 0), 0);
        self.enter(NmtState::Booting, at, app);
        app.notice(SlaveEvent::Reset, at);
    }

    fn reset(&mut self, boot_up_at: Time, last_index: u16) {
        self.dictionary.restore(last_index);
        self.outbox.clear();
        self.transfer = Default::default();
        self.guard = Guard::new();
        self.boot_up_at = boot_up_at;
        self.start_at = Time::NEVER;
    }

    pub(super) fn boot_up(&mut self, now: Time, app: &mut impl Application) {
        self.boot_up_at = Time::NEVER;
        self.on_bus = true;
        self.load_settings(now);
        self.send_state(0, now);
        self.start_at = self
            .quirks
            .starts_itself
            .map_or(Time::NEVER, |delay| now + delay);
        self.enter(NmtState::PreOperational, now, app);
    }

    pub(super) fn start_itself(&mut self, now: Time, app: &mut impl Application) {
        self.start_at = Time::NEVER;
        self.enter(NmtState::Operational, now, app);
    }

    fn enter(&mut self, state: NmtState, at: Time, app: &mut impl Application) {
        if state != self.state {
            self.state = state;
            self.restart_pdos();
            app.notice(SlaveEvent::State(state), at);
        }
        self.wake();
    }
}
