//! Sending and taking PDOs (CiA 301, 7.2.2).

use std::time::Duration;

use super::mapping::NO_RTR;
use super::state::{Rpdo, Tpdo};
use super::{Application, NmtState, Slave};
use crate::base::Time;
use crate::can::Frame;
use crate::sim::ReferenceActs;

/// From sampling a TPDO to its being ready for the wire.
const TPDO_DELAY: Duration = Duration::from_micros(20);
/// How often event-driven TPDOs are looked at for a change.
const SCAN_PERIOD: Duration = Duration::from_millis(1);

impl Slave {
    /// Sends TPDO `number`, counted from 1, if its type is 255.
    pub fn trigger(&mut self, number: usize, at: Time, app: &impl Application) {
        let is_it = |tpdo: &Tpdo| tpdo.number() == number && tpdo.layout.kind == 255;
        if let Some(n) = self.tpdos.iter().position(is_it)
            && self.state == NmtState::Operational
        {
            self.transmit(n, self.sample(n, app), at);
        }
    }

    /// The PDO whose communication object is `index`.
    pub(super) fn load_pdo(&mut self, index: u16) {
        if let Some(n) = self.rpdos.iter().position(|rpdo| rpdo.index == index) {
            self.load_rpdo(n);
        } else if let Some(n) = self.tpdos.iter().position(|tpdo| tpdo.index == index) {
            self.load_tpdo(n);
        }
    }

    pub(super) fn load_rpdo(&mut self, n: usize) {
        let index = self.rpdos[n].index;
        self.rpdos[n] = Rpdo {
            layout: self.layout(index),
            ..Rpdo::at(index)
        };
    }

    pub(super) fn load_tpdo(&mut self, n: usize) {
        let index = self.tpdos[n].index;
        self.tpdos[n] = Tpdo {
            layout: self.layout(index),
            inhibit: Duration::from_micros(100 * u64::from(self.setting((index, 3)))),
            event_timer: Duration::from_millis(self.setting((index, 5)).into()),
            ..Tpdo::at(index)
        };
        self.scan_at = Time::ZERO;
        self.wake();
    }

    pub(super) fn restart_pdos(&mut self) {
        self.rpdos.iter_mut().for_each(|rpdo| rpdo.pending = None);
        for tpdo in &mut self.tpdos {
            (tpdo.syncs, tpdo.sent) = (0, None);
        }
        self.scan_at = Time::ZERO;
    }

    pub(super) fn take_pdo(&mut self, frame: &Frame, at: Time, app: &mut impl Application) {
        let id = Some(frame.id());
        if frame.is_remote() {
            if let Some(n) = self.tpdos.iter().position(|tpdo| tpdo.layout.id == id)
                && self.setting((self.tpdos[n].index, 1)) & NO_RTR == 0
                && !self.quirks.needs_bit_30
            {
                self.transmit(n, self.sample(n, app), at);
            }
        } else if let Some(n) = self.rpdos.iter().position(|rpdo| rpdo.layout.id == id)
            && frame.data().len() >= self.rpdos[n].layout.len
        {
            let bytes = frame.data().iter().rev();
            let data = bytes.fold(0, |data, &byte| data << 8 | u64::from(byte));
            match self.rpdos[n].layout.kind {
                0..=240 if self.quirks.reference_acts != ReferenceActs::AtOnce => {
                    self.rpdos[n].pending = Some(data);
                }
                _ => self.distribute(n, data, app),
            }
        }
    }

    pub(super) fn synchronise_pdos(&mut self, at: Time, app: &mut impl Application) {
        for n in 0..self.tpdos.len() {
            let tpdo = &mut self.tpdos[n];
            let kind = tpdo.layout.kind;
            if tpdo.layout.id.is_none() || kind > 240 {
                continue;
            }
            tpdo.syncs += 1;
            if tpdo.syncs >= kind {
                tpdo.syncs = 0;
                let data = self.sample(n, app);
                if kind > 0 || self.tpdos[n].sent.is_none_or(|(old, _)| old != data) {
                    self.transmit(n, data, at);
                }
            }
        }
        for n in 0..self.rpdos.len() {
            if let Some(data) = self.rpdos[n].pending.take() {
                self.distribute(n, data, app);
            }
        }
    }

    /// Sends the event-driven TPDOs whose data has changed or whose timer has run out.
    pub(super) fn scan_tpdos(&mut self, now: Time, app: &impl Application) {
        self.scan_at = Time::NEVER;
        if self.state != NmtState::Operational {
            return;
        }
        for n in 0..self.tpdos.len() {
            let tpdo = &self.tpdos[n];
            let kind = tpdo.layout.kind;
            let is_triggered = kind == 255 && self.triggered_tpdos.contains(&tpdo.number());
            if tpdo.layout.id.is_none() || kind < 254 || is_triggered {
                continue;
            }
            self.scan_at = now + SCAN_PERIOD;
            let data = self.sample(n, app);
            let is_due = tpdo.sent.is_none_or(|(old, at)| {
                let age = now.since(at);
                let timed_out = !tpdo.event_timer.is_zero() && age >= tpdo.event_timer;
                age >= tpdo.inhibit && (old != data || timed_out)
            });
            if is_due {
                self.transmit(n, data, now);
            }
        }
    }

    fn sample(&self, n: usize, app: &impl Application) -> u64 {
        let fields = self.tpdos[n].layout.fields.iter().rev();
        fields.fold(0, |data, field| {
            let value = field
                .slot
                .map_or(0, |slot| self.dictionary.0[slot].read(app));
            data << (8 * field.size) | u64::from(value & mask(field.size))
        })
    }

    fn transmit(&mut self, n: usize, data: u64, at: Time) {
        let tpdo = &mut self.tpdos[n];
        if let Some(id) = tpdo.layout.id {
            tpdo.sent = Some((data, at));
            let frame = Frame::new(id, &data.to_le_bytes()[..tpdo.layout.len]);
            self.outbox.replace(frame, at + TPDO_DELAY);
        }
    }

    fn distribute(&mut self, n: usize, mut data: u64, app: &mut impl Application) {
        for field in &self.rpdos[n].layout.fields {
            let value = data as u32 & mask(field.size);
            data >>= 8 * field.size;
            if let Some(slot) = field.slot {
                let entry = &mut self.dictionary.0[slot];
                if app.write(entry.address, value).is_ok() {
                    entry.value = value;
                }
            }
        }
    }
}

fn mask(size: u8) -> u32 {
    ((1u64 << (8 * size)) - 1) as u32
}
