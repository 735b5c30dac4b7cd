//! The application behind the node: it hands each object to its axis.

use std::time::Duration;

use super::axis::StandardAxis;
use super::dictionary::Ranges;
use super::power::{self, MASTER_LOST};
use super::setup::AxisSetup;
use crate::base::Time;
use crate::canopen::eds::Eds;
use crate::sim::{Abort, Address, Application, Dictionary, NmtState, Quirks, SlaveEvent};

const FIRST_AXIS: u16 = 0x6000;
const AXIS_SPAN: u16 = 0x800;

pub(super) struct Device {
    pub axes: Vec<StandardAxis>,
    pub quirks: Quirks,
    /// The time up to which it has been simulated.
    pub clock: Time,
    pub was_reset: bool,
    pub lost_master: bool,
    ranges: Ranges,
    last_sync: Option<Time>,
}

/// The number of the axis that an object belongs to, and its address on the first axis.
fn locate((index, sub): Address) -> Option<(u8, Address)> {
    let above = index.checked_sub(FIRST_AXIS)?;
    Some((
        (above / AXIS_SPAN) as u8 + 1,
        (FIRST_AXIS + above % AXIS_SPAN, sub),
    ))
}

impl Device {
    pub fn new(eds: &Eds, axes: &[AxisSetup]) -> Self {
        Self {
            axes: axes.iter().map(StandardAxis::new).collect(),
            quirks: Quirks::default(),
            clock: Time::ZERO,
            was_reset: false,
            lost_master: false,
            ranges: Ranges::of(eds),
            last_sync: None,
        }
    }

    fn axis_at(&mut self, address: Address) -> Option<(&mut StandardAxis, Address)> {
        let (number, own) = locate(address)?;
        Some((
            self.axes.iter_mut().find(|axis| axis.number == number)?,
            own,
        ))
    }

    /// Gives the axes the values that the dictionary holds.
    pub fn load(&mut self, dictionary: &Dictionary) {
        for entry in dictionary.entries() {
            if let Some((axis, own)) = self.axis_at(entry.address) {
                axis.load(own, dictionary.get(entry.address).unwrap_or(0));
                if own == (0x60C1, 0) && entry.size > 1 {
                    axis.objects.record_start = 0;
                }
            }
        }
    }

    pub fn step(&mut self, until: Time) {
        let dt = until.nanos_after(self.clock) as f64 * 1e-9;
        for axis in &mut self.axes {
            axis.step(self.clock, dt, &self.quirks);
        }
        self.clock = until;
    }

    /// The next error code to send, with the error register of the whole node.
    pub fn take_emergency(&mut self) -> Option<(u16, u8)> {
        let code = self.axes.iter_mut().find_map(|axis| axis.news.take())?;
        let faults = self.axes.iter().filter_map(StandardAxis::fault);
        let register = faults
            .chain([code])
            .fold(0, |bits, code| bits | power::register(code));
        Some((code, register))
    }
}

impl Application for Device {
    fn read(&self, address: Address) -> Option<u32> {
        let (number, own) = locate(address)?;
        self.axes
            .iter()
            .find(|axis| axis.number == number)?
            .read(own)
    }

    fn write(&mut self, address: Address, value: u32) -> Result<(), Abort> {
        self.ranges.check(address, value)?;
        self.axis_at(address)
            .map_or(Ok(()), |(axis, own)| axis.write(own, value))
    }

    fn sync(&mut self, at: Time, period: Duration) {
        let gap = self.last_sync.replace(at).map(|last| at.since(last));
        let fallback = gap.filter(|_| period.is_zero()).unwrap_or(period);
        for axis in &mut self.axes {
            axis.sync(at, gap, fallback);
        }
    }

    fn notice(&mut self, event: SlaveEvent, _: Time) {
        self.was_reset |= event == SlaveEvent::Reset;
        self.lost_master |= event == SlaveEvent::MasterLost;
        for axis in &mut self.axes {
            match event {
                SlaveEvent::Reset | SlaveEvent::State(NmtState::Off) => axis.restart(),
                SlaveEvent::State(NmtState::PreOperational) => axis.finish_boot(),
                SlaveEvent::State(NmtState::Stopped | NmtState::Booting) if axis.has_power() => {
                    axis.lose_connection();
                }
                SlaveEvent::MasterLost => {
                    axis.news = Some(MASTER_LOST);
                    axis.lose_connection();
                }
                SlaveEvent::State(_) | SlaveEvent::Store => {}
            }
        }
    }
}
