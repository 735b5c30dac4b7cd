//! Puts what the drives do and what the user is told into the judge's record.
//!
//! The judge's times are those of a CAN bus, and a serial line is slower. So it sees the run in
//! fast motion: each of its promises holds here with ten times the time.

use std::cell::RefCell;
use std::time::Duration;

use syncaxis::internal::sim::stepper::Plant;
use syncaxis::internal::stepper::Kind;
use syncaxis::{AxisState, EventKind, Remote};

use super::build::{ACCELERATION, Built, Drive, NAMES, TRAVEL, VELOCITY};
use crate::judge::record::{
    Alarm, Axis, Home, Link, Mark, Moment, Order, Power, Record, Shaft, Sight, Told,
};
use crate::world;

pub const MOMENT: Duration = Duration::from_millis(20);
const FAST_MOTION: f64 = 10.0;
/// The judge's lengths are turns.
pub const STEP: f64 = 0.01;
/// Seconds for a stop to get through, and for the longest ramp from a low speed, an INDW's.
const STOP_LAG: f64 = 1.5;
/// Moments of rest after which a poll has shown the place.
const POLLED: usize = 15;
/// A run that lasts longer hangs.
const LONGEST: Duration = Duration::from_secs(900);

/// What has lately been done to a drive or its line, and until when.
#[derive(Clone, Copy, Default)]
pub struct Trouble {
    pub cut_off_until: Duration,
    /// A dead stop was asked for, which may cost steps.
    pub jolted_until: Duration,
}

pub struct Stage {
    pub record: RefCell<Record>,
    pub drives: Vec<Drive>,
    pub troubles: RefCell<Vec<Trouble>>,
    pub remote: Remote,
}

impl Stage {
    pub fn new(built: &Built) -> Self {
        let axis = |(drive, name): (&Drive, &'static str)| {
            let acceleration = ACCELERATION / 2.0 * STEP * FAST_MOTION.powi(2);
            let switch = drive.plant(|plant| plant.switches.negative_limit);
            Axis {
                name,
                count: STEP,
                // The judge allows a stop two and a half times the time of the jerk.
                limits: [
                    VELOCITY * STEP * FAST_MOTION,
                    acceleration,
                    2.5 * acceleration * FAST_MOTION / STOP_LAG,
                ],
                travel: drive.has_travel.then(|| TRAVEL.map(|steps| steps * STEP)),
                home: Some(Home {
                    mark: drive
                        .home
                        .map_or(Mark::WhereItEnds, |home| Mark::At(home as f64 * STEP)),
                    offset: 0.0,
                    tolerance: 0.0,
                    time_limit: f64::MAX,
                    is_required: built.needs_homing,
                    may_fail: false,
                }),
                switches: switch.map(|low| [low as f64 * STEP, f64::INFINITY]),
                ..Axis::default()
            }
        };
        let record = Record {
            period: MOMENT.as_secs_f64() / FAST_MOTION,
            units_per_turn: 1.0 / STEP,
            axes: built.drives.iter().zip(NAMES).map(axis).collect(),
            ..Record::default()
        };
        Self {
            record: RefCell::new(record),
            drives: built.drives.clone(),
            troubles: RefCell::new(vec![Trouble::default(); built.drives.len()]),
            remote: built.machine.remote(),
        }
    }

    /// Adds a moment to the record.
    pub fn observe(&self) -> Moment {
        let (record, now) = (&mut *self.record.borrow_mut(), world::now());
        assert!(now < LONGEST, "it hangs");
        let at = record.times.len();
        record.times.push(now.as_secs_f64());
        record.faulted.push(self.remote.is_faulted());
        let events = self.remote.take_events().into_iter();
        let mut just_homed = Vec::new();
        for event in events {
            // Homing on the spot voids the zero and sets it anew, within one moment.
            let is_homed = |axis: &&mut Axis| {
                event.kind == EventKind::Homed && event.axis.as_deref() == Some(axis.name)
            };
            for axis in record.axes.iter_mut().filter(is_homed) {
                axis.sights[at - 1].told.homed = false;
                just_homed.push(axis.name);
            }
            record.events.push((at, event));
        }
        let troubles = self.troubles.borrow();
        for ((axis, drive), trouble) in record.axes.iter_mut().zip(&self.drives).zip(&*troubles) {
            let status = self.remote.axis(axis.name).unwrap();
            let shaft = drive.plant(|plant| shaft(drive.kind, plant));
            let is_cut_off = now < trouble.cut_off_until;
            let is_quiet = |sight: &Sight| {
                sight.shaft.place == shaft.place
                    && !sight.link.is_disturbed
                    && sight.told.state != AxisState::Alarm
            };
            let is_polled = at > POLLED && axis.sights[at - POLLED..].iter().all(is_quiet);
            let is_at_rest = matches!(status.state, AxisState::Enabled | AxisState::Disabled);
            // The judge pairs a report with what is told a moment later.
            if let Some(before) = axis
                .sights
                .last_mut()
                .filter(|_| !(is_polled && is_at_rest))
            {
                before.link.reported = None;
            }
            // The drive stops dead on a limit switch.
            let is_jolted = now < trouble.jolted_until || shaft.alarm == Some(Alarm::LimitSwitch);
            axis.sights.push(Sight {
                shaft,
                link: Link {
                    is_commanded: !is_cut_off,
                    // A step generator is its own reference.
                    order: (!is_cut_off).then_some(Order {
                        place: shaft.place,
                        velocity: None,
                        is_to_be_followed: true,
                    }),
                    reported: (is_polled && is_at_rest).then_some(shaft.place),
                    is_silent: false,
                    is_disturbed: is_cut_off || is_jolted,
                },
                told: Told {
                    state: status.state,
                    position: status.position * STEP,
                    velocity: status.velocity * STEP * FAST_MOTION,
                    // The next search may have voided it again already.
                    homed: status.homed || just_homed.contains(&axis.name),
                },
            });
        }
        at
    }
}

fn shaft(kind: Kind, plant: &Plant) -> Shaft {
    // An INDW that has been told to let go does so a while later.
    let holds = plant.powered && (kind != Kind::Indw || plant.holds_current || plant.is_moving());
    let on_switch = plant.switches.at_limit(plant.position(), -1);
    Shaft {
        drops_its_load: false,
        place: plant.position() as f64 * STEP,
        speed: plant.velocity() * STEP * FAST_MOTION,
        // It only has to change whenever the count may have been lost.
        origin: f64::from(plant.restarts + plant.dead_stops()),
        power: if holds { Power::Following } else { Power::Off },
        alarm: (on_switch.then_some(Alarm::LimitSwitch))
            .or(plant.is_forsaken().then_some(Alarm::Other)),
        is_jammed: false,
    }
}
