//! What an axis exchanges with its drive in each cycle.

use super::draft::Draft;
use super::layout::Want;
use super::mode::Mode;
use super::objects::first_axis_index;
use super::settings::{FeedForward, RecordPart, Settings};
use crate::canopen::Direction::{self, Receive, Transmit};
use crate::canopen::{Address, Mapped};
use crate::drive::{Polled, Signal};

impl Draft<'_> {
    /// 6064h. A drive that makes its own profiles may get by with its count of increments.
    pub fn position_object(&self, axis: &Settings) -> Address {
        let [scaled, internal] = [0x6064, 0x6063].map(|index| axis.object(index, 0));
        let has = |address| self.eds.entry(address).is_some();
        let has_factors = [0x6091, 0x6092, 0x6093].map(|index| has(axis.object(index, 1)));
        let will_do = axis.mode == Mode::ProfilePosition && !has_factors.contains(&true);
        match will_do && !has(scaled) && has(internal) {
            true => internal,
            false => scaled,
        }
    }

    /// What the axis in `slot` needs in PDOs, and what can go by SDO since no PDO takes it.
    pub fn wants(&mut self, axis: &Settings, slot: usize) -> (Vec<Want>, Vec<Polled>) {
        let own = |index| axis.object(index, 0);
        let position = self.position_object(axis);
        let mut list = vec![
            (Receive, Signal::Control, own(0x6040), 16, "control word"),
            (Transmit, Signal::Status, own(0x6041), 16, "status word"),
            (
                Transmit,
                Signal::Position,
                position,
                32,
                "position actual value",
            ),
        ];
        let mut send =
            |signal, index, bits, name| list.push((Receive, signal, own(index), bits, name));
        match axis.mode {
            Mode::Cyclic => send(Signal::Reference, 0x607A, 32, "target position"),
            Mode::ProfileVelocity | Mode::CyclicVelocity => {
                send(Signal::Velocity, 0x60FF, 32, "target velocity");
            }
            Mode::CyclicTorque => send(Signal::Torque, 0x6071, 16, "target torque"),
            Mode::ProfilePosition | Mode::Homing | Mode::Interpolated => {}
        }
        if axis.feed_forward != FeedForward::Off {
            send(Signal::Velocity, 0x60B1, 32, "velocity offset");
        }
        if axis.capture {
            list.extend([
                (
                    Receive,
                    Signal::ProbeControl,
                    own(0x60B8),
                    16,
                    "touch probe function",
                ),
                (
                    Transmit,
                    Signal::ProbeStatus,
                    own(0x60B9),
                    16,
                    "touch probe status",
                ),
                (
                    Transmit,
                    Signal::ProbePosition,
                    own(0x60BA),
                    32,
                    "touch probe position",
                ),
            ]);
        }
        let (mut wants, mut polled) = (Vec::new(), Vec::new());
        for (direction, signal, address, bits, name) in list {
            let may_poll = axis.mode == Mode::ProfilePosition
                && matches!(signal, Signal::Control | Signal::Position);
            match self.want(direction, (slot, signal), &[address], bits, name) {
                Some(want) if may_poll && !self.has_pdo_for(&want, axis) => polled.push(Polled {
                    signal,
                    direction,
                    address,
                    bytes: bits / 8,
                }),
                want => wants.extend(want),
            }
        }
        if axis.mode == Mode::Interpolated {
            wants.extend(self.record_wants(axis, slot));
        }
        (wants, polled)
    }

    fn record_wants(&mut self, axis: &Settings, slot: usize) -> Vec<Want> {
        const NAME: &str = "interpolation data record";
        // The standard's number of entries has 8 bits. A wider sub-index 0 is data.
        let first = u8::from(
            self.size(axis.object(0x60C1, 0))
                .is_none_or(|bytes| bytes == 1),
        );
        let mut subs = (first..).map(|sub| axis.object(0x60C1, sub));
        let mut wants = Vec::new();
        for &part in &axis.record {
            let count = if part == RecordPart::PositionWords {
                2
            } else {
                1
            };
            let objects: Vec<Address> = subs.by_ref().take(count).collect();
            let (signal, bits) = match part {
                RecordPart::Position => (Signal::Reference, 32),
                RecordPart::PositionWords => (Signal::Reference, 16),
                RecordPart::Velocity => (Signal::Velocity, 32),
                RecordPart::Constant(value) if self.check(objects[0], value.into(), NAME) => (
                    Signal::Constant(value as u32),
                    8 * self.size(objects[0]).unwrap_or(4),
                ),
                RecordPart::Constant(_) => continue,
            };
            wants.extend(self.want(Receive, (slot, signal), &objects, bits, NAME));
        }
        wants
    }

    /// A signal in `objects` of `bits` each, if the drive has them.
    fn want(
        &mut self,
        direction: Direction,
        (slot, signal): (usize, Signal),
        objects: &[Address],
        bits: u8,
        name: &'static str,
    ) -> Option<Want> {
        for &address in objects {
            let entry = self.need(address, name)?;
            let cause = match direction {
                _ if entry.data_type.size() != Some(usize::from(bits / 8))
                    || entry.data_type.range().is_none() =>
                {
                    let is_record = first_axis_index(address.index) == 0x60C1;
                    let mend = if is_record {
                        "; `ip_record` describes other layouts"
                    } else {
                        ""
                    };
                    format!(
                        "is {}, not a whole number of {bits} bits{mend}",
                        entry.data_type
                    )
                }
                Receive if !entry.access.is_writable() => "is read-only".to_owned(),
                Transmit if !entry.access.is_readable() => "is write-only".to_owned(),
                _ => continue,
            };
            self.lack(format!("{address} ({name}) {cause}"));
            return None;
        }
        let objects = objects
            .iter()
            .map(|&address| Mapped { address, bits })
            .collect();
        Some(Want {
            direction,
            slot,
            signal,
            objects,
            name,
        })
    }
}
