//! Runs between the master's cycles: it lets mishaps and other threads' requests loose, and records.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::base::Time;
use syncaxis::internal::can::Frame;
use syncaxis::internal::machine::{World, lock};
use syncaxis::internal::sim::Fate;
use syncaxis::{AxisState, Machine, Remote};

use super::devices::{self, Change};
use super::drives::Station;
use super::full::SyncWatch;
use super::machine::Blueprint;
use super::mishaps::{Blow, Kind, LONGEST_DELAY, Reach};
use super::wire::Tap;
use crate::judge::action::Request;
use crate::judge::record::{Alarm, Harm, Mishap, Moment, Power, Record, Sight, Steering, Told};

/// A master that has not returned by then hangs.
const LONGEST_RUN: Duration = Duration::from_secs(40);

struct Planned {
    kind: Kind,
    axis: usize,
    from: Time,
    seconds: f64,
}

struct Active {
    blow: Blow,
    /// Its place in the record.
    entry: usize,
    until: Time,
}

/// What each frame passes through.
#[derive(Default)]
struct Wires {
    /// For each axis, its bus and its PDOs.
    taps: Vec<(usize, Tap)>,
    active: Vec<Active>,
}

impl Wires {
    fn fate(&mut self, bus: usize, frame: &Frame) -> Fate {
        let mut blows = self
            .active
            .iter_mut()
            .filter(|active| active.blow.station.bus == bus);
        let fate = blows
            .find_map(|active| active.blow.fate(frame))
            .unwrap_or(Fate::Deliver);
        for (_, tap) in self.taps.iter_mut().filter(|(own, _)| *own == bus) {
            tap.see(frame, fate);
        }
        fate
    }
}

pub struct Stage {
    pub record: Record,
    random: Rng,
    remote: Remote,
    stations: Vec<Station>,
    wires: Arc<Mutex<Wires>>,
    /// For each bus, whether frames of the master were still waiting at the last moment.
    backlogs: Vec<bool>,
    /// For each axis, the time until which its messages may be out of order.
    disturbed_until: Vec<Time>,
    /// For each axis, an alarm that a reboot has wiped out since the last moment.
    wiped_alarms: Vec<Option<Alarm>>,
    /// Only on a full bus.
    sync_watch: Option<Arc<Mutex<SyncWatch>>>,
    /// Until this time a mishap may hold a SYNC up by way of planned frames.
    upset_until: Time,
    now: Time,
    /// Whether the moment before the coming cycle is in the record.
    is_recorded: bool,
    planned: Vec<Planned>,
    requests: Vec<(Time, Request)>,
    changes: Vec<(Time, Change)>,
}

impl Stage {
    pub fn set_up(machine: &mut Machine, blueprint: Blueprint, random: Rng) -> Arc<Mutex<Self>> {
        let Blueprint {
            stations,
            buses,
            full,
            mut record,
            ..
        } = blueprint;
        let (wires, mut world) = (Arc::<Mutex<Wires>>::default(), machine.world().unwrap());
        for (axis, station) in stations.iter().enumerate() {
            station.prepare(world.bus(station.bus).unwrap());
            if let Some(axis) = record.axes.get_mut(axis) {
                axis.echoes_early = buses[station.bus].echoes_early();
            }
            lock(&wires).taps.push((station.bus, Tap::default()));
            if station.quirks.left_turning_rpm != 0 {
                let (name, harm) = ("Left Turning", Harm::LeftTurning);
                record.mishaps.push(Mishap {
                    name,
                    harm,
                    axes: vec![axis],
                    span: 0..1,
                    seconds: 0.0,
                });
            }
        }
        for (number, surroundings) in buses.iter().enumerate() {
            let (wires, bus) = (Arc::clone(&wires), world.bus(number).unwrap());
            surroundings.prepare(bus);
            bus.set_tamper(Box::new(move |frame, _| lock(&wires).fate(number, frame)));
        }
        let sync_watch = full.map(|full| {
            let watch = Arc::new(Mutex::new(SyncWatch::new(full, buses[0].pause())));
            let tap = Arc::clone(&watch);
            (world.bus(0).unwrap()).set_tap(Box::new(move |wire| lock(&tap).see(wire)));
            watch
        });
        let stage = Arc::new(Mutex::new(Self {
            record,
            random,
            remote: machine.remote(),
            wires,
            backlogs: vec![false; buses.len()],
            disturbed_until: vec![Time::ZERO; stations.len()],
            wiped_alarms: vec![None; stations.len()],
            stations,
            sync_watch,
            upset_until: Time::ZERO,
            now: Time::ZERO,
            is_recorded: false,
            planned: Vec::new(),
            requests: Vec::new(),
            changes: Vec::new(),
        }));
        let each_cycle = Arc::clone(&stage);
        machine.meddle(move |world: World<'_>| lock(&each_cycle).before_cycle(world));
        stage
    }

    /// Reads the drives' PDO mappings, which the master has to have written.
    pub fn tap_wires(&mut self, mut world: World<'_>) {
        let drives = self.stations.iter().take(self.record.axes.len());
        for (station, (_, tap)) in drives.zip(&mut lock(&self.wires).taps) {
            let dictionary = station.dictionary(world.bus(station.bus).unwrap());
            *tap = Tap::new(dictionary, self.sync_watch.is_some());
        }
    }

    pub fn plan(&mut self, kind: Kind, axis: usize, delay: f64) {
        let (from, seconds) = (
            self.now + Duration::from_secs_f64(delay),
            kind.draw_seconds(&mut self.random),
        );
        self.planned.push(Planned {
            kind,
            axis,
            from,
            seconds,
        });
    }

    /// Has another thread ask for something after `delay` seconds.
    pub fn request(&mut self, request: Request, delay: f64) {
        let at = self.now + Duration::from_secs_f64(delay);
        self.requests.insert(
            self.requests.partition_point(|&(other, _)| other <= at),
            (at, request),
        );
    }

    /// Has something happen at a device after `delay` seconds.
    pub fn change(&mut self, change: Change, delay: f64) {
        self.changes
            .push((self.now + Duration::from_secs_f64(delay), change));
    }

    pub fn is_idle(&self) -> bool {
        let is_draining = self.sync_watch.is_some() && self.backlogs[0];
        !is_draining
            && self.planned.is_empty()
            && self.changes.is_empty()
            && self.requests.is_empty()
            && lock(&self.wires).active.is_empty()
    }

    /// Runs the world up to the coming cycle, and records that moment, unless this has been done.
    pub fn look(&mut self, world: &mut World<'_>) -> Moment {
        if !std::mem::replace(&mut self.is_recorded, true) {
            let due = world.deadline();
            assert!(due.since(Time::ZERO) < LONGEST_RUN, "the master hangs");
            self.run_until(due, world);
            world.stall(self.now.since(due));
            self.record_moment(world);
            self.record_late_sync();
        }
        self.record.last()
    }

    fn before_cycle(&mut self, mut world: World<'_>) {
        let moment = self.look(&mut world);
        self.is_recorded = false;
        let due = self.requests.partition_point(|&(at, _)| at <= self.now);
        for (_, request) in self.requests.drain(..due) {
            match request {
                Request::Stop => self.remote.stop(),
                Request::QuickStop => self.remote.quick_stop(),
                Request::Feed(feed) => self.remote.set_feed(feed).unwrap(),
                Request::Pause => self.remote.pause(),
                Request::Resume => self.remote.resume(),
            }
            self.record.requests.push((moment, request));
        }
        for (_, change) in self.changes.extract_if(.., |(at, _)| *at <= self.now) {
            change.make(world.bus(0).unwrap(), &mut self.record);
        }
        for active in &mut lock(&self.wires).active {
            active
                .blow
                .go_on(world.bus(active.blow.station.bus).unwrap());
        }
    }

    /// Mishaps begin and end between cycles, and also while a stall puts the next one off.
    fn run_until(&mut self, mut cycle: Time, world: &mut World<'_>) {
        loop {
            let ends = lock(&self.wires)
                .active
                .iter()
                .map(|active| active.until)
                .min();
            let next = self
                .planned
                .iter()
                .map(|planned| planned.from)
                .chain(ends)
                .fold(cycle, Time::min);
            self.now = self.now.max(next);
            (0..self.backlogs.len()).for_each(|bus| world.bus(bus).unwrap().advance(self.now));
            if next == cycle {
                return;
            }
            let wires = Arc::clone(&self.wires);
            let mut wires = lock(&wires);
            for Active { blow, .. } in wires.active.extract_if(.., |active| active.until <= next) {
                blow.end(world.bus(blow.station.bus).unwrap());
            }
            while let Some(due) = self.planned.iter().position(|planned| planned.from <= next) {
                let planned = self.planned.remove(due);
                let span = Duration::from_secs_f64(planned.seconds);
                if self.begin(&planned, &mut wires, world) && planned.kind == Kind::Stall {
                    cycle += span;
                    self.disturb(&Vec::from_iter(0..self.stations.len()), cycle);
                }
            }
        }
    }

    fn disturb(&mut self, axes: &[usize], until: Time) {
        let settled = until + Duration::from_secs_f64(LONGEST_DELAY + 2.0 * self.record.period);
        for &axis in axes {
            self.disturbed_until[axis] = self.disturbed_until[axis].max(settled);
        }
    }

    /// Says whether it could.
    fn begin(&mut self, planned: &Planned, wires: &mut Wires, world: &mut World<'_>) -> bool {
        let (kind, station) = (planned.kind, self.stations[planned.axis]);
        let bus = world.bus(station.bus).unwrap();
        let (harm, reach) = kind.harm();
        // The end of one would undo the other.
        let clashes = |active: &Active| {
            matches!(harm, Harm::Outage | Harm::Jam) && active.blow.kind.harm().0 == harm
        };
        let axis = self.record.axes.get(planned.axis);
        let shaft = axis.map(|_| station.drive(bus).shaft(station.count, false));
        let is_free = shaft.zip(axis).is_some_and(|(shaft, axis)| {
            shaft.power == Power::Off
                && self.remote.axis(axis.name).unwrap().state == AxisState::Disabled
        });
        if wires.active.iter().any(clashes) || (kind == Kind::Nudge && !is_free) {
            return false;
        }
        let mut blow = Blow::new(
            kind,
            station,
            &wires.taps[planned.axis].1,
            self.random.fork(),
        );
        blow.begin(bus);
        if kind == Kind::Reboot {
            let wiped = &mut self.wiped_alarms[planned.axis];
            *wiped = shaft.and_then(|shaft| shaft.alarm).or(*wiped);
        }
        let axes = (0..self.stations.len()).filter(|&axis| match reach {
            Reach::Axis => axis == planned.axis,
            Reach::Bus => self.stations[axis].bus == station.bus,
            Reach::Machine => true,
        });
        let (axes, at): (Vec<_>, _) = (axes.collect(), self.record.times.len());
        let until = self.now + Duration::from_secs_f64(planned.seconds);
        if !matches!(harm, Harm::Alarm | Harm::Jam | Harm::Nudge) {
            self.disturb(&axes, until);
        }
        if kind.upsets_the_plan() {
            self.upset_until = self.upset_until.max(self.disturbed_until[planned.axis]);
        }
        wires.active.push(Active {
            blow,
            entry: self.record.mishaps.len(),
            until,
        });
        self.record.mishaps.push(Mishap {
            name: kind.into(),
            harm,
            axes,
            span: at..at + 1,
            seconds: planned.seconds,
        });
        true
    }

    fn record_late_sync(&mut self) {
        let Some(watch) = self.sync_watch.clone() else {
            return;
        };
        let mut watch = lock(&watch);
        let excess = std::mem::take(&mut watch.excess);
        if self.now <= self.upset_until {
            watch.is_upset = true;
        } else if !excess.is_zero() {
            (self.record.late_syncs).push((self.record.last(), excess.as_secs_f64()));
        }
        // What a mishap has added to a full bus takes long to drain.
        if watch.is_upset && self.backlogs[0] {
            self.disturb(&Vec::from_iter(0..self.stations.len()), self.now);
        }
    }

    fn record_moment(&mut self, world: &mut World<'_>) {
        let (moment, record) = (self.record.times.len(), &mut self.record);
        let Wires { taps, active } = &mut *lock(&self.wires);
        record.times.push(self.now.since(Time::ZERO).as_secs_f64());
        record.faulted.push(self.remote.is_faulted());
        record.events.extend(
            self.remote
                .take_events()
                .into_iter()
                .map(|event| (moment, event)),
        );
        for active in active.iter() {
            record.mishaps[active.entry].span.end = moment + 2;
        }
        for (number, (axis, station)) in record.axes.iter_mut().zip(&self.stations).enumerate() {
            let bus = world.bus(station.bus).unwrap();
            let is_behind = self.backlogs[station.bus] || bus.queued() > 0;
            // One unplanned frame leaves a full bus behind for a cycle, with no stale command in it.
            let is_little = self.sync_watch.is_some() && bus.queued() <= self.stations.len();
            let suffers = |kind| {
                active.iter().any(|active| {
                    active.blow.kind == kind && record.mishaps[active.entry].axes.contains(&number)
                })
            };
            let drive = station.drive(bus);
            let mut link = taps[number].1.take(&drive, station.count);
            link.order =
                (link.order).filter(|_| !is_behind && axis.steering == Steering::Positions);
            link.is_commanded &= !is_behind || is_little;
            link.is_disturbed = self.now < self.disturbed_until[number];
            // Frames that were held up or doubled do not pass the tap again.
            link.is_silent &= !suffers(Kind::LateFrames) && !suffers(Kind::DoubledFrames);
            let (status, scale) = (self.remote.axis(axis.name).unwrap(), record.units_per_turn);
            let (position, scale) = (status.position / scale * axis.sense(), scale * axis.sense());
            // The judge counts the rounds of a rotary axis.
            let position = match axis.sights.last().filter(|_| axis.round.is_some()) {
                Some(last) => last.told.position + axis.within_round(position - last.told.position),
                None => position,
            };
            let mut shaft = drive.shaft(station.count, suffers(Kind::Jam));
            shaft.alarm = shaft.alarm.or(self.wiped_alarms[number].take());
            axis.sights.push(Sight {
                shaft,
                link,
                told: Told {
                    state: status.state,
                    position,
                    velocity: status.velocity / scale,
                    homed: status.homed,
                },
            });
        }
        let loses_inputs = |active: &&Active| active.blow.kind == Kind::LostFeedback;
        let silent = active.iter().filter(loses_inputs);
        let silent = Vec::from_iter(silent.map(|active| record.mishaps[active.entry].axes[0]));
        devices::look(world.bus(0).unwrap(), &self.remote, record, |number| {
            (
                self.now < self.disturbed_until[number],
                silent.contains(&number),
            )
        });
        for (bus, backlog) in self.backlogs.iter_mut().enumerate() {
            *backlog = world.bus(bus).unwrap().queued() > 0;
        }
    }
}
