//! A CiA 301 slave for any application. Which services it offers follows from its dictionary.

mod access;
mod dictionary;
mod guard;
mod mapping;
mod nmt;
mod nmt_state;
mod pdo;
mod sdo;
mod state;

use std::time::Duration;

pub use dictionary::{Access, Dictionary, Entry};
pub use nmt_state::NmtState;
use state::{Guard, Rpdo, Tpdo, Transfer};

use super::outbox::Outbox;
use super::{Abort, Address, Quirks};
use crate::base::Time;
use crate::can::Frame;

const LAST_COMMUNICATION_INDEX: u16 = 0x1FFF;
/// Bit 31 of a COB-ID.
const INVALID: u32 = 1 << 31;
/// From a request to its answer being ready for the wire.
const ANSWER_DELAY: Duration = Duration::from_micros(120);

/// The device behind a [`Slave`].
pub trait Application {
    /// The present value of an object, if the application keeps it and not the dictionary.
    fn read(&self, address: Address) -> Option<u32>;

    /// Takes or refuses a number written by SDO or RPDO, from index 2000h up.
    fn write(&mut self, address: Address, value: u32) -> Result<(), Abort>;

    /// A SYNC, after the TPDOs were sampled and the RPDOs written. `period` is 1006h.
    fn sync(&mut self, at: Time, period: Duration);

    fn notice(&mut self, event: SlaveEvent, at: Time);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlaveEvent {
    State(NmtState),
    /// Power-on or NMT reset node: the application starts afresh.
    Reset,
    /// The life time or a consumed heartbeat ran out.
    MasterLost,
    /// 1010h was told to store the application's parameters.
    Store,
}

pub struct Slave {
    id: u8,
    dictionary: Dictionary,
    state: NmtState,
    /// Whether the controller is running, and so acknowledges frames.
    on_bus: bool,
    boot_up_at: Time,
    /// When it goes operational by itself.
    start_at: Time,
    /// No timer runs out before this.
    due: Time,
    sync_id: u16,
    period: Duration,
    transfer: Transfer,
    rpdos: Vec<Rpdo>,
    tpdos: Vec<Tpdo>,
    scan_at: Time,
    guard: Guard,
    pub(super) outbox: Outbox,
    pub(super) quirks: Quirks,
    /// From power-on or reset node to the boot-up message.
    pub(super) boot_time: Duration,
    /// A longer life time is cut to this.
    pub(super) longest_life_time: Duration,
    /// The numbers of the TPDOs that, with type 255, are sent by `trigger` alone.
    pub(super) triggered_tpdos: &'static [usize],
}

impl Slave {
    /// A node that has booted and is pre-operational.
    pub fn new(id: u8, dictionary: Dictionary) -> Self {
        let mut slave = Self {
            id: id & 0x7F,
            rpdos: dictionary.pdos(0x1400).map(Rpdo::at).collect(),
            tpdos: dictionary.pdos(0x1800).map(Tpdo::at).collect(),
            dictionary,
            state: NmtState::PreOperational,
            on_bus: true,
            boot_up_at: Time::NEVER,
            start_at: Time::NEVER,
            due: Time::ZERO,
            sync_id: 0,
            period: Duration::ZERO,
            transfer: Transfer::default(),
            scan_at: Time::NEVER,
            guard: Guard::new(),
            outbox: Outbox::default(),
            quirks: Quirks::default(),
            boot_time: Duration::from_secs(1),
            longest_life_time: Duration::MAX,
            triggered_tpdos: &[],
        };
        slave.load_settings(Time::ZERO);
        slave
    }

    pub fn id(&self) -> u8 {
        self.id
    }

    pub fn state(&self) -> NmtState {
        self.state
    }

    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub(super) fn acknowledges(&self) -> bool {
        self.on_bus
    }

    /// Sets a communication object unchecked, as the value that it also has after a reset.
    pub fn preset(&mut self, address: Address, value: u32) {
        if let Ok(slot) = self.dictionary.find(address) {
            let entry = &mut self.dictionary.0[slot];
            (entry.value, entry.stored) = (value, value);
            self.load_settings(Time::ZERO);
        }
    }

    /// Makes the present communication objects the ones that a reset brings back.
    pub fn store_communication(&mut self) {
        self.dictionary.store(LAST_COMMUNICATION_INDEX);
    }

    /// Takes a frame from the wire.
    pub fn receive(&mut self, frame: &Frame, at: Time, app: &mut impl Application) {
        if matches!(self.state, NmtState::Off | NmtState::Booting) {
            return;
        }
        let own = u16::from(self.id);
        match frame.id() {
            0 => self.command(frame, at, app),
            0x701..=0x77F => self.error_control(frame, at),
            _ if self.state == NmtState::Stopped => {}
            id if id == 0x600 + own => self.serve(frame, at, app),
            id if id == self.sync_id && !frame.is_remote() => {
                if self.state == NmtState::Operational {
                    self.synchronise_pdos(at, app);
                }
                self.time_sync(at);
                app.sync(at, self.period);
            }
            _ if self.state == NmtState::Operational => self.take_pdo(frame, at, app),
            _ => {}
        }
    }

    /// Whether `frame` is a SYNC to this node.
    pub fn is_sync(&self, frame: &Frame) -> bool {
        frame.id() == self.sync_id
    }

    /// Runs the timers. To be called at least every millisecond.
    pub fn poll(&mut self, now: Time, app: &mut impl Application) {
        if now < self.due {
            return;
        }
        if now >= self.boot_up_at {
            self.boot_up(now, app);
        }
        if now >= self.start_at {
            self.start_itself(now, app);
        }
        if now >= self.scan_at {
            self.scan_tpdos(now, app);
        }
        let guard_due = self.poll_guard(now, app);
        self.due = guard_due
            .min(self.boot_up_at)
            .min(self.start_at)
            .min(self.scan_at);
    }

    /// Sets the error register (1001h), and sends an EMCY if the NMT state allows it.
    pub fn emergency(&mut self, code: u16, register: u8, detail: [u8; 5], at: Time) {
        self.dictionary.set((0x1001, 0), register.into());
        let default = 0x80 + u32::from(self.id);
        let cob_id = self.dictionary.get((0x1014, 0)).unwrap_or(default);
        let allowed = matches!(self.state, NmtState::PreOperational | NmtState::Operational);
        if allowed && cob_id & INVALID == 0 {
            let ([low, high], [a, b, c, d, e]) = (code.to_le_bytes(), detail);
            let frame = Frame::new(cob_id as u16, &[low, high, register, a, b, c, d, e]);
            self.outbox.push(frame, at);
        }
    }

    /// Brings the services in line with the communication objects.
    fn load_settings(&mut self, at: Time) {
        self.load_sync();
        (0..self.rpdos.len()).for_each(|n| self.load_rpdo(n));
        (0..self.tpdos.len()).for_each(|n| self.load_tpdo(n));
        self.load_life_time();
        self.load_heartbeats(at);
    }

    fn load_sync(&mut self) {
        self.sync_id = self.dictionary.get((0x1005, 0)).unwrap_or(0x80) as u16 & 0x7FF;
        self.period = Duration::from_micros(self.setting((0x1006, 0)).into());
    }

    /// A number from the dictionary; 0 if the node lacks it.
    fn setting(&self, address: Address) -> u32 {
        self.dictionary.get(address).unwrap_or(0)
    }

    /// Has the next `poll` look at every timer.
    fn wake(&mut self) {
        self.due = Time::ZERO;
    }
}
