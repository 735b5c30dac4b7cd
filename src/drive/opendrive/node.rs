//! The objects and PDOs through which the master runs the drive (sections 3 to 5).

use std::time::Duration;

use super::{Interpolation, Settings};
use crate::canopen::{Address, Mapped, NodeId, Pdo, PdoSlot, Supervision};
use crate::drive::{
    AxisProfile, Dialect, Field, HomingPlan, HomingSettings, Manners, NodePlan, PdoPlan, Search,
    Signal, Step,
};
use crate::ds402::ControlWord;

const CONTROL: Address = Address::new(0x6040, 0);
const STATUS: Address = Address::new(0x6041, 0);
const POSITION: Address = Address::new(0x2027, 0);
const MODE: Address = Address::new(0x6060, 0);
const MODE_DISPLAY: Address = Address::new(0x6061, 0);
const HOMING_MODE: u32 = 6;
/// Any mode but 6 ends homing (4.3); this one is "interpolated position" in CiA 402.
const INTERPOLATED_MODE: u32 = 7;

/// A word of the application table, which has data at sub-index 0 too (3.1).
const fn table(sub: u8) -> Address {
    Address::new(0x201E, sub)
}

fn object(signal: Signal) -> Mapped {
    let (address, bits) = match signal {
        Signal::Reference => (table(0), 32),
        Signal::Position => (table(2), 32),
        Signal::Status => (table(5), 16),
        Signal::ZeroMark => (table(6), 32),
        Signal::Velocity => (table(8), 32),
        Signal::Capture => (Address::new(0x2028, 0), 32),
        _ => (CONTROL, 16),
    };
    Mapped { address, bits }
}

/// A 32-bit value of the table as its two words, low word first.
fn as_words(whole: Mapped) -> Vec<Mapped> {
    if whole.address.index != table(0).index || whole.bits == 16 {
        return vec![whole];
    }
    let word = |sub| Mapped {
        address: table(sub),
        bits: 16,
    };
    vec![word(whole.address.sub), word(whole.address.sub + 1)]
}

/// A drive that maps no single word of the table has its status word at 6041h too (4.2).
fn without_words(whole: Mapped) -> Mapped {
    match whole.address == table(5) {
        true => Mapped {
            address: STATUS,
            ..whole
        },
        false => whole,
    }
}

fn pdo(node: NodeId, slot: PdoSlot, transmission: u8, signals: &[Signal]) -> PdoPlan {
    let whole: Vec<Mapped> = signals.iter().copied().map(object).collect();
    let mapping: Vec<Mapped> = whole.iter().copied().flat_map(as_words).collect();
    let field = |&signal| Field {
        slot: 0,
        signal,
        bits: object(signal).bits,
    };
    PdoPlan {
        fields: signals.iter().map(field).collect(),
        pdo: Pdo {
            slot,
            cob_id: slot.predefined_id(node),
            transmission,
            fallback: if whole == mapping {
                Vec::new()
            } else {
                whole.into_iter().map(without_words).collect()
            },
            mapping,
        },
    }
}

impl Settings {
    pub fn node_plan(
        &self,
        id: NodeId,
        period: Duration,
        guard_time: Option<Duration>,
    ) -> NodePlan {
        let pdos = self.pdos(id);
        let mut setup = Vec::new();
        if let Some(value) = self.vendor_id {
            let address = Address::new(0x1018, 1);
            setup.push(Step::Await {
                address,
                bytes: 4,
                value,
            });
        }
        if !self.classic {
            setup.push(Step::QuickStop {
                slot: 0,
                control: CONTROL,
                status: STATUS,
                position: POSITION,
            });
            setup.push(Step::write(CONTROL, 2, 0));
        }
        setup.push(Step::ensure(
            Address::new(0x1006, 0),
            4,
            period.as_micros() as u32,
        ));
        setup.extend(mapping_steps(&pdos));
        setup.extend(
            self.homing
                .iter()
                .flat_map(|homing| self.homing_steps(homing)),
        );
        // The first SYNC after the start comes before the first RPDO, so the table must hold no
        // reference from an earlier run.
        setup.push(Step::ReadPosition {
            slot: 0,
            address: POSITION,
        });
        setup.extend(reference_steps());
        // Last, in case the life time counts from here.
        match guard_time {
            Some(interval) => setup.extend(Step::guarding(interval)),
            None => setup.push(Step::no_life_guarding()),
        }
        let control_is_apart = self.needs_velocity() && !self.classic;
        NodePlan {
            id,
            dialect: Dialect::OpenDrive,
            setup,
            pdos,
            supervision: guard_time.map_or(Supervision::None, |interval| Supervision::Guarding {
                interval,
            }),
            disarm: vec![Step::no_life_guarding(), Step::no_sync_period()],
            axes: vec![AxisProfile {
                running: (!self.classic).then_some(ControlWord::ENABLE_OPERATION),
                follows_position: !self.velocity_only,
                touch_probe: false,
                homing: self.homing.as_ref().map(homing_plan),
                confirm_reference: reference_steps().into(),
                control_is_apart,
                manners: Manners::default(),
            }],
        }
    }

    /// With C90=2 the note leaves open whether linear interpolation takes the velocity that is sent.
    fn needs_velocity(&self) -> bool {
        self.interpolation != Interpolation::Linear || self.velocity_only
    }

    fn pdos(&self, id: NodeId) -> Vec<PdoPlan> {
        use Signal::{Capture, Control, Position, Reference, Status, Velocity, ZeroMark};
        let received: &[&[Signal]] = match (self.needs_velocity(), self.classic) {
            (false, true) => &[&[Reference]],
            (false, false) => &[&[Reference, Control]],
            (true, true) => &[&[Reference, Velocity]],
            (true, false) => &[&[Reference, Velocity], &[Control]],
        };
        let mut pdos: Vec<PdoPlan> = (1..)
            .zip(received)
            .map(|(number, signals)| pdo(id, PdoSlot::rpdo(number), Pdo::EVERY_SYNC, signals))
            .collect();
        pdos.push(pdo(
            id,
            PdoSlot::tpdo(1),
            Pdo::EVERY_SYNC,
            &[Position, Status],
        ));
        if self.latches_zero() {
            pdos.push(pdo(id, PdoSlot::tpdo(3), Pdo::ON_EVENT, &[ZeroMark]));
        }
        if self.capture {
            pdos.push(pdo(id, PdoSlot::tpdo(4), Pdo::ON_EVENT, &[Capture]));
        }
        pdos
    }

    /// The units are those of 5.2: speeds in 1/16384 of P65, acceleration as the time to reach it.
    fn homing_steps(&self, homing: &HomingSettings) -> Vec<Step> {
        let Some(method) = homing.method else {
            return Vec::new();
        };
        let top_speed = self.p65_rpm / 60.0;
        let speed = |turns_per_second: f64| {
            (turns_per_second / top_speed * 16384.0).round().max(1.0) as u32
        };
        let ramp_time = (100.0 * top_speed / homing.acceleration).ceil() as u32;
        vec![
            // A search that was cut short leaves the drive in homing mode.
            Step::write(MODE, 1, INTERPOLATED_MODE),
            Step::ensure(Address::new(0x6098, 0), 1, method as u32),
            Step::ensure(
                Address::new(0x607C, 0),
                4,
                homing.drive_offset().wire() as u32,
            ),
            Step::ensure(Address::new(0x6099, 1), 4, speed(homing.speed)),
            Step::ensure(Address::new(0x6099, 2), 4, speed(homing.zero_speed)),
            Step::ensure(Address::new(0x609A, 0), 4, ramp_time),
        ]
    }
}

/// Unused PDOs are switched off, or a stored configuration could add frames to the cycle.
fn mapping_steps(pdos: &[PdoPlan]) -> impl Iterator<Item = Step> {
    let all = (1..=4).flat_map(|number| [PdoSlot::rpdo(number), PdoSlot::tpdo(number)]);
    let unused = all.filter(|&slot| pdos.iter().all(|plan| plan.pdo.slot != slot));
    unused
        .map(Step::Unmap)
        .chain((0..pdos.len()).map(Step::Map))
}

/// Writes the present reference, at rest.
fn reference_steps() -> [Step; 2] {
    [(None, 8), (Some(0), 0)].map(|(slot, sub)| Step::WritePair {
        slot,
        low: table(sub),
    })
}

fn homing_plan(homing: &HomingSettings) -> HomingPlan {
    let search = match homing.method {
        Some(_) => Search::ByDrive {
            enter: vec![
                Step::write(MODE, 1, HOMING_MODE),
                Step::Await {
                    address: MODE_DISPLAY,
                    bytes: 1,
                    value: HOMING_MODE,
                },
            ],
            leave: vec![Step::write(MODE, 1, INTERPOLATED_MODE)],
            leave_switched_on: true,
        },
        None => Search::ByMaster,
    };
    HomingPlan {
        search,
        settings: *homing,
    }
}
