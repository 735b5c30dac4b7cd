//! The objects of one axis: its mode, its homing, and what it exchanges in each cycle.

use super::draft::{Draft, range};
use super::layout::Want;
use super::mode::Mode;
use super::objects::first_axis_index;
use super::settings::{RecordPart, Settings};
use super::units::Unit;
use crate::canopen::Direction::{self, Receive, Transmit};
use crate::canopen::{Address, Mapped};
use crate::drive::{AxisProfile, HomingPlan, HomingSettings, Search, Signal, Step};
use crate::ds402::ControlWord;

/// 60C0h.
const LINEAR_INTERPOLATION: i128 = 0;
const POSITION_OFFSET: u16 = 0x60B0;
const VELOCITY_OFFSET: u16 = 0x60B1;

impl Draft<'_> {
    /// Whether 6060h takes `mode`, for all that the file says; if not, that is a lack.
    pub fn check_mode(&mut self, axis: &Settings, mode: Mode) -> bool {
        let modes = axis.object(0x6502, 0);
        let bit = mode as u8 - 1;
        match self.eds.integer(modes).filter(|&bits| bits != 0) {
            Some(bits) if bits >> bit & 1 == 0 => {
                let other = [(Mode::Cyclic, "csp"), (Mode::Interpolated, "ip")].into_iter();
                let mut other = other.filter(|&(other, _)| {
                    mode != Mode::Homing && bits >> (other as u8 - 1) & 1 == 1
                });
                let mend = other
                    .next()
                    .map(|(_, name)| format!("; it lists mode = \"{name}\""))
                    .unwrap_or_default();
                let whose = match axis.has_answered(modes) {
                    true => "",
                    false => " in the file",
                };
                self.lack(format!("it has no {mode}: bit {bit} of {modes} (supported drive modes, {bits:X}h{whose}) is clear{mend}"));
                return false;
            }
            // The drive's word outranks the limits in its file.
            Some(_) if axis.has_answered(modes) && self.is_writable(axis.object(0x6060, 0)) => {
                return true;
            }
            Some(_) => {}
            None => self.notes.push(format!(
                "the file does not say whether the drive has {mode}; the drive is asked for it"
            )),
        }
        self.check(axis.object(0x6060, 0), mode as i128, "modes of operation")
    }

    /// Writes the mode, and waits until the drive shows it.
    pub fn mode_steps(&self, axis: &Settings, mode: Mode) -> Vec<Step> {
        let (asked, shown) = (axis.object(0x6060, 0), axis.object(0x6061, 0));
        let value = mode as u32;
        let write = self
            .size(asked)
            .filter(|_| self.is_writable(asked))
            .map(|bytes| Step::write(asked, bytes, value));
        let confirm = self.size(shown).map(|bytes| Step::Await {
            address: shown,
            bytes,
            value,
        });
        write.into_iter().chain(confirm).collect()
    }

    /// In bytes, of a number that fits into one expedited transfer.
    pub fn size(&self, address: Address) -> Option<u8> {
        let bytes = self.eds.entry(address)?.data_type.size()?;
        (bytes <= 4).then_some(bytes as u8)
    }

    /// Without a choice by the user: linear interpolation, and an empty buffer that takes records.
    pub fn prepare_interpolation(&mut self, axis: &Settings) {
        let (sub_mode, clear) = (axis.object(0x60C0, 0), axis.object(0x60C4, 6));
        if !self.is_chosen(sub_mode) {
            self.set_if_there(sub_mode, LINEAR_INTERPOLATION);
        }
        if let Some(bytes) = self
            .size(clear)
            .filter(|_| self.is_writable(clear) && self.own_write(clear).is_none())
        {
            self.setup
                .extend([0, 1].map(|value| Step::write(clear, bytes, value)));
        }
    }

    /// The drive adds these to the target, so one from an earlier run would move the axis.
    pub fn clear_offsets(&mut self, axis: &Settings) {
        for index in [POSITION_OFFSET, VELOCITY_OFFSET] {
            self.set_if_there(axis.object(index, 0), 0);
        }
    }

    pub fn profile(&mut self, axis: &Settings) -> AxisProfile {
        let running = match axis.mode {
            Mode::Interpolated => ControlWord::ENABLE_OPERATION | ControlWord::START,
            _ => ControlWord::ENABLE_OPERATION,
        };
        let homing = axis.homing.map(|homing| {
            if self.check_mode(axis, Mode::Homing) {
                self.set_homing(axis, &homing);
            }
            let search = Search::ByDrive {
                enter: self.mode_steps(axis, Mode::Homing),
                leave: self.mode_steps(axis, axis.mode),
                leave_switched_on: false,
            };
            HomingPlan {
                search,
                settings: homing,
            }
        });
        AxisProfile {
            running: Some(running),
            follows_position: true,
            touch_probe: axis.capture,
            homing,
            confirm_reference: Vec::new(),
            control_is_apart: false,
        }
    }

    fn set_homing(&mut self, axis: &Settings, homing: &HomingSettings) {
        let method = homing.method.unwrap_or(0);
        let list = self
            .eds
            .entries_of(axis.object(0x60E3, 0).index)
            .filter(|entry| entry.address.sub > 0);
        let methods: Vec<i8> = list
            .filter_map(|entry| Some(entry.value()?.integer()? as i8))
            .filter(|&m| m != 0)
            .collect();
        if !methods.is_empty() && !methods.contains(&method) {
            self.lack(format!("it has no homing method {method}: 60E3h (supported homing methods) lists {methods:?}"));
        }
        self.set(axis.object(0x6098, 0), method.into(), "homing method");
        let offset = axis.object(0x607C, 0);
        if homing.drive_offset().0 != 0 || self.is_writable(offset) {
            self.set(offset, homing.drive_offset().0.into(), "home offset");
        }
        // These two take the present position as home.
        if matches!(method, 35 | 37) {
            return;
        }
        let units = &axis.units;
        for (sub, speed) in [(1, homing.speed), (2, homing.zero_speed)] {
            let address = axis.object(0x6099, sub);
            self.set_rate(address, speed, &units.velocity, "homing speed");
        }
        let address = axis.object(0x609A, 0);
        if self.is_writable(address) {
            let name = "homing acceleration";
            self.set_rate(address, homing.acceleration, &units.acceleration, name);
        }
    }

    /// `turns` is a speed or a ramp.
    fn set_rate(&mut self, address: Address, turns: f64, unit: &Unit, name: &str) {
        let value = (turns * unit.per_turn).round().max(1.0) as i128;
        match self.eds.entry(address).and_then(range) {
            Some(range) if !range.contains(&value) && self.own_write(address).is_none() => {
                let reading = match unit.is_stated() {
                    true => "in its unit",
                    false => "in counts and seconds",
                };
                self.lack(format!(
                    "{address} ({name}) takes only {} to {}, and would be {value} {reading}; \
                     if the drive has another unit, give `velocity_unit` and `acceleration_unit`",
                    range.start(),
                    range.end()
                ));
            }
            _ => self.set(address, value, name),
        }
    }

    /// What the axis in `slot` needs in PDOs.
    pub fn wants(&mut self, axis: &Settings, slot: usize) -> Vec<Want> {
        let mut wants = Vec::new();
        let mut want = |direction, signal, index, bits, name| {
            wants.extend(self.want(
                direction,
                (slot, signal),
                &[axis.object(index, 0)],
                bits,
                name,
            ));
        };
        want(Receive, Signal::Control, 0x6040, 16, "control word");
        want(Transmit, Signal::Status, 0x6041, 16, "status word");
        want(
            Transmit,
            Signal::Position,
            0x6064,
            32,
            "position actual value",
        );
        if axis.mode == Mode::Cyclic {
            want(Receive, Signal::Reference, 0x607A, 32, "target position");
        }
        if axis.capture {
            want(
                Receive,
                Signal::ProbeControl,
                0x60B8,
                16,
                "touch probe function",
            );
            want(
                Transmit,
                Signal::ProbeStatus,
                0x60B9,
                16,
                "touch probe status",
            );
            want(
                Transmit,
                Signal::ProbePosition,
                0x60BA,
                32,
                "touch probe position",
            );
        }
        if axis.mode == Mode::Interpolated {
            wants.extend(self.record_wants(axis, slot));
        }
        wants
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
