//! What can go wrong.

use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::can::{BusNotice, Frame};
use syncaxis::internal::sim::{Fate, SimBus};

use super::drives::Station;
use super::machine::{between, one_in, pick};
use super::wire::{Signal, Tap};
use crate::judge::record::Harm;

/// The longest that a frame is held up.
pub const LONGEST_DELAY: f64 = 0.006;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "title_case")]
pub enum Kind {
    LostFrames,
    LostReferences,
    LostFeedback,
    LostService,
    DoubledFrames,
    LateFrames,
    MangledFrames,
    ForeignFrames,
    ForgedFrames,
    SecondSync,
    CutCable,
    InterfaceDown,
    BusOff,
    Stall,
    Reboot,
    Alarm,
    Jam,
    Nudge,
}

/// Pairs in which the first hides the second.
pub const TREACHEROUS: [[Kind; 2]; 5] = [
    [Kind::Stall, Kind::Reboot],
    [Kind::CutCable, Kind::Reboot],
    [Kind::LostService, Kind::Reboot],
    [Kind::LostFeedback, Kind::Jam],
    [Kind::LostReferences, Kind::Alarm],
];

/// Those that can strike a device alone.
pub const OF_DEVICES: [Kind; 5] = [
    Kind::LostReferences,
    Kind::LostFeedback,
    Kind::LostService,
    Kind::ForgedFrames,
    Kind::Reboot,
];

/// Which axes a mishap strikes.
pub enum Reach {
    Axis,
    Bus,
    Machine,
}

impl Kind {
    pub fn harm(self) -> (Harm, Reach) {
        match self {
            Self::LostReferences | Self::LostFeedback => (Harm::Noise, Reach::Axis),
            Self::LostFrames
            | Self::LostService
            | Self::DoubledFrames
            | Self::LateFrames
            | Self::MangledFrames
            | Self::ForeignFrames => (Harm::Noise, Reach::Bus),
            Self::ForgedFrames => (Harm::Forgery, Reach::Bus),
            Self::SecondSync => (Harm::SecondMaster, Reach::Bus),
            Self::CutCable | Self::InterfaceDown | Self::BusOff => (Harm::Outage, Reach::Bus),
            Self::Stall => (Harm::Stall, Reach::Machine),
            Self::Reboot => (Harm::Reboot, Reach::Axis),
            Self::Alarm => (Harm::Alarm, Reach::Axis),
            Self::Jam => (Harm::Jam, Reach::Axis),
            Self::Nudge => (Harm::Nudge, Reach::Axis),
        }
    }

    /// Whether it makes the master's own frames, or the answers to them, come twice or out of time.
    pub fn upsets_the_plan(self) -> bool {
        matches!(self, Self::DoubledFrames | Self::LateFrames)
            || matches!(
                self.harm().0,
                Harm::Forgery | Harm::SecondMaster | Harm::Outage | Harm::Stall
            )
    }

    /// From under a period to more than a life time.
    pub fn draw_seconds(self, random: &mut Rng) -> f64 {
        match self {
            Self::Alarm | Self::Nudge => 0.0,
            // Until the slower kind of drive is back on the bus.
            Self::Reboot => 0.5,
            Self::Jam if one_in(random, 10) => 2.5,
            Self::Jam | Self::LostReferences => between(random, 0.01, 0.3),
            _ => 0.001 + 0.3 * random.f64().powi(2),
        }
    }
}

/// A mishap that is under way.
pub struct Blow {
    pub kind: Kind,
    pub station: Station,
    /// Of the frames that it hits.
    share: f64,
    /// The one identifier that it hits, if it is of that sort.
    id: u16,
    random: Rng,
}

impl Blow {
    pub fn new(kind: Kind, station: Station, tap: &Tap, mut random: Rng) -> Self {
        let node = u16::from(station.node);
        let id = match kind {
            Kind::LostReferences => tap.id_of(Signal::Reference).unwrap_or(0x200 + node),
            Kind::LostFeedback => tap.id_of(Signal::Position).unwrap_or(0x180 + node),
            _ => pick(
                &mut random,
                &[
                    0x080,
                    0x080 + node,
                    tap.id_of(Signal::Control).unwrap_or(0x200 + node),
                    0x580 + node,
                    0x600 + node,
                    0x700 + node,
                    0x700 + node,
                    0x77F,
                ],
            ),
        };
        Self {
            kind,
            station,
            share: 0.6 * random.f64().powi(2),
            id,
            random,
        }
    }

    pub fn begin(&mut self, bus: &mut SimBus) {
        match self.kind {
            Kind::Alarm => self.station.drive(bus).raise_alarm(&mut self.random),
            Kind::Jam if self.station.is_odd => {
                self.station.drive(bus).stay_behind(&mut self.random)
            }
            Kind::Jam => self.station.drive(bus).jam(),
            Kind::Nudge => self
                .station
                .drive(bus)
                .turn_by_hand(pick(&mut self.random, &[-0.3, -0.04, 0.04, 0.3])),
            Kind::Reboot => bus.reboot(self.station.node),
            Kind::CutCable => bus.cut_cable(),
            Kind::InterfaceDown => bus.interface_down(),
            Kind::BusOff => bus.notify(BusNotice::BusOff),
            _ => {}
        }
    }

    pub fn end(&self, bus: &mut SimBus) {
        match self.kind {
            Kind::Jam => self.station.drive(bus).free(),
            Kind::CutCable => bus.restore_cable(),
            Kind::InterfaceDown => bus.interface_up(),
            Kind::BusOff => bus.notify(BusNotice::Restarted),
            _ => {}
        }
    }

    /// Once in each cycle. It forges nothing that commands a drive or passes for its feedback or
    /// for a limit switch, which no master can guard against.
    pub fn go_on(&mut self, bus: &mut SimBus) {
        let random = &mut self.random;
        let id = match self.kind {
            Kind::SecondSync => 0x080,
            _ if random.f64() >= self.share => return,
            Kind::ForeignFrames => 0x80 * random.u16(1..16) + random.u16(10..20),
            Kind::ForgedFrames => {
                pick(random, &[0x080, 0x580, 0x700]) + u16::from(self.station.node)
            }
            _ => return,
        };
        let length = if id == 0x080 { 0 } else { random.usize(..=8) };
        let data: Vec<u8> = (0..length).map(|_| random.u8(..) & !0x06).collect();
        let frame = if id != 0x080 && one_in(random, 8) {
            Frame::remote(id, 8)
        } else {
            Frame::new(id, &data)
        };
        bus.inject(frame, bus.now() + Duration::from_micros(random.u64(..1800)));
    }

    pub fn fate(&mut self, frame: &Frame) -> Option<Fate> {
        let random = &mut self.random;
        let is_hit = random.f64() < self.share;
        Some(match self.kind {
            Kind::LostReferences | Kind::LostFeedback | Kind::LostService
                if frame.id() == self.id =>
            {
                Fate::Lose
            }
            Kind::LostFrames if is_hit => Fate::Lose,
            Kind::DoubledFrames if is_hit => Fate::Double,
            Kind::LateFrames if is_hit => Fate::Delay(Duration::from_secs_f64(between(
                random,
                50e-6,
                LONGEST_DELAY,
            ))),
            // Cut short or padded: the checksum of CAN keeps a frame's own bytes from changing.
            Kind::MangledFrames if is_hit && !frame.is_remote() => {
                let length = random.usize(..=8);
                let padding = std::iter::repeat_with(|| random.u8(..));
                let data: Vec<u8> = frame
                    .data()
                    .iter()
                    .copied()
                    .chain(padding)
                    .take(length)
                    .collect();
                Fate::Replace(Frame::new(frame.id(), &data))
            }
            _ => return None,
        })
    }
}
