//! What a test can do to a bus. Everything acts at the bus's present time, [`SimBus::now`].

use std::time::Duration;

use super::traffic::{Tamper, Tap};
use super::{AdapterHabits, STRAY_FRAMES, Sender, SimBus, Stray};
use crate::base::Time;
use crate::can::{BusError, BusNotice, Frame};

impl SimBus {
    /// Asks `tamper` about each frame of the master or a node, as it ends on the wire.
    pub fn set_tamper(&mut self, tamper: Tamper) {
        self.tamper = Some(tamper);
    }

    /// Shows `tap` every frame that has been on the wire.
    pub fn set_tap(&mut self, tap: Tap) {
        self.tap = Some(tap);
    }

    /// Has a foreign sender contend for the wire from `at` on. False if 256 frames wait already.
    pub fn inject(&mut self, frame: Frame, at: Time) -> bool {
        self.add_stray(frame, Sender::Foreign, at.max(self.now))
    }

    /// Has a foreign sender repeat a frame from now on, until `end_chatter`.
    pub fn chatter(&mut self, frame: Frame, interval: Duration) {
        if self.inject(frame, self.now)
            && let Some(stray) = self.strays.last_mut()
        {
            stray.interval = Some(interval);
        }
    }

    pub fn end_chatter(&mut self) {
        self.strays.retain(|stray| stray.interval.is_none());
    }

    pub fn set_adapter(&mut self, habits: AdapterHabits) {
        self.master.habits = habits;
    }

    /// A node changes its NMT state for a reason of its own, as if it had been sent this command.
    pub fn change_state(&mut self, node_id: u8, command: u8) {
        let frame = Frame::new(0, &[command, node_id]);
        self.nodes
            .iter_mut()
            .for_each(|node| node.receive(&frame, self.now));
    }

    pub(super) fn add_stray(&mut self, frame: Frame, sender: Sender, ready: Time) -> bool {
        let fits = self.strays.len() < STRAY_FRAMES;
        if fits {
            self.strays.push(Stray {
                frame,
                sender,
                ready,
                interval: None,
            });
        }
        fits
    }

    /// Hands the master a notice. `BusOff` also silences its controller until `Restarted`.
    pub fn notify(&mut self, notice: BusNotice) {
        if matches!(notice, BusNotice::BusOff | BusNotice::Restarted) {
            self.abandon_master_frame();
        }
        self.master.notice(notice, self.now);
    }

    /// Parts the master from all the nodes, which still hear each other.
    pub fn cut_cable(&mut self) {
        self.cable_cut = true;
    }

    pub fn restore_cable(&mut self) {
        self.cable_cut = false;
    }

    /// Purges the master's queues; its calls fail with [`BusError::Down`].
    pub fn interface_down(&mut self) {
        self.fail_interface(BusError::Down);
    }

    /// Like `interface_down`, with any error, such as [`BusError::Gone`].
    pub fn fail_interface(&mut self, error: BusError) {
        self.abandon_master_frame();
        self.master.set_failure(Some(error));
    }

    pub fn interface_up(&mut self) {
        self.master.set_failure(None);
    }

    pub fn power_off(&mut self, node_id: u8) {
        self.set_supply(node_id, false);
    }

    pub fn power_on(&mut self, node_id: u8) {
        self.set_supply(node_id, true);
    }

    pub fn reboot(&mut self, node_id: u8) {
        self.power_off(node_id);
        self.power_on(node_id);
    }

    fn set_supply(&mut self, node_id: u8, on: bool) {
        for node in self.nodes.iter_mut().filter(|n| n.slave().id() == node_id) {
            node.advance(self.now);
            node.set_supply(on);
        }
    }

    fn abandon_master_frame(&mut self) {
        self.flight.take_if(|f| f.source == super::Source::Master);
    }
}
