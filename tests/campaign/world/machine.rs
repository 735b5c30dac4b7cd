//! Draws a machine: its file, the habits of its drives, and what the judge knows of it.

use std::fmt::Write;
use std::time::Duration;

use fastrand::Rng;
use syncaxis::internal::sim::{HomingEnd, Quirks, ShortValues};

use super::drives::Station;
use super::full::FullBus;
use super::homes::{self, LIMIT_SWITCHES, Search};
use super::surroundings::Surroundings;
use super::{oddities, sheets};
use crate::judge::record::{Axis, Home, Mark, Record, Steering};

pub(super) const NAMES: [&str; 7] = ["x", "y", "z", "a", "b", "c", "u"];
const OPEN_DRIVE_COUNTS: f64 = 65_536.0;
const WINDOW: f64 = 0.05;
/// Those of a standard drive, each as often as it is to be drawn.
const MODES: [(&str, Steering); 12] = [
    ("csp", Steering::Positions),
    ("csp", Steering::Positions),
    ("csp", Steering::Positions),
    ("csp", Steering::Positions),
    ("ip", Steering::Positions),
    ("ip", Steering::Positions),
    ("ip", Steering::Positions),
    ("csv", Steering::Speeds),
    ("pv", Steering::Speeds),
    ("pp", Steering::SetPoints),
    ("pp", Steering::SetPoints),
    ("cst", Steering::Torques),
];

pub struct Blueprint {
    pub file: String,
    /// One for each axis, and then for each device.
    pub stations: Vec<Station>,
    pub buses: Vec<Surroundings>,
    pub full: Option<FullBus>,
    /// With nothing in it but the machine.
    pub record: Record,
    version: u8,
}

/// An axis while it is drawn.
#[derive(Clone)]
pub(super) struct Draft {
    pub random: Rng,
    /// Units in a turn.
    pub scale: f64,
    pub axis: Axis,
    /// Where its shaft is at first.
    pub start: f64,
    /// If it has homing, and follows positions.
    pub homes_by_input: bool,
    is_odd: bool,
    quirks: Quirks,
    pub keys: String,
    plant: String,
    /// Where in each turn the index pulse lies.
    pulse: f64,
    /// From home to zero.
    offset: f64,
}

pub fn one_in(random: &mut Rng, odds: u32) -> bool {
    random.u32(..odds) == 0
}

pub fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// The axes, the buses, the period and the bit rate.
fn draw_size(random: &mut Rng) -> (usize, usize, u32, u32) {
    let axes = pick(random, &[1, 1, 2, 2, 2, 3]);
    let buses = if axes > 1 && one_in(random, 3) { 2 } else { 1 };
    let (period_us, bitrate) = match (axes + 1 - buses, random.u8(..4)) {
        (1 | 2, 0) => (2000, 1_000_000),
        (1 | 2, 1) => (4000, 500_000),
        _ => (4000, 1_000_000),
    };
    (axes, buses, period_us, bitrate)
}

pub fn draw(random: &mut Rng, full: Option<FullBus>) -> Blueprint {
    let (axes, buses, period_us, bitrate) = match full {
        Some(bus) => (bus.axes, 1, bus.period_us, bus.bitrate),
        None => draw_size(random),
    };
    let mut blueprint = Blueprint::new(random, buses, period_us, bitrate);
    blueprint.full = full;
    for name in &NAMES[..axes] {
        let mut draft = Draft::new(random, name, blueprint.record.units_per_turn, false);
        draft.draw_drive(bitrate, full);
        *random = draft.random.clone();
        blueprint.add(draft);
    }
    blueprint.surround(random)
}

impl Blueprint {
    pub(super) fn new(random: &mut Rng, buses: usize, period_us: u32, bitrate: u32) -> Self {
        let (version, scale) = (random.u8(1..=2), pick(random, &[1.0, 1.0, 5.0]));
        let mut file = format!("version = {version}\nperiod_us = {period_us}\nboot_time = 0.6\n");
        for bus in 0..buses {
            writeln!(file, "[[bus]]\nname = 'can{bus}'\nbitrate = {bitrate}").unwrap();
        }
        Self {
            file,
            stations: Vec::new(),
            buses: vec![Surroundings::default(); buses],
            record: Record {
                period: f64::from(period_us) * 1e-6,
                units_per_turn: scale,
                ..Record::default()
            },
            full: None,
            version,
        }
    }

    pub(super) fn add(&mut self, draft: Draft) {
        let Draft {
            mut axis,
            keys,
            plant,
            start,
            ..
        } = draft;
        // Two buses may each have a node 1.
        let (number, buses) = (self.stations.len(), self.buses.len());
        let (bus, node) = (number % buses, (number / buses) as u8 + 1);
        writeln!(
            self.file,
            "[[axis]]\nname = '{}'\nbus = 'can{bus}'\nnode = {node}\ninvert = {}\n\
             {keys}sim = {{ {plant}, start = {start:.4} }}",
            axis.name, axis.is_inverted
        )
        .unwrap();
        if let Some(home) = &mut axis.home {
            home.is_required = self.version == 2;
        }
        self.stations.push(Station {
            bus,
            node,
            quirks: draft.quirks,
            count: axis.count,
            is_odd: draft.is_odd,
        });
        self.record.axes.push(axis);
    }

    pub(super) fn surround(mut self, random: &mut Rng) -> Self {
        self.buses
            .fill_with(|| Surroundings::draw(random, self.full));
        self
    }
}

impl Draft {
    /// It goes on with a copy of `random`.
    pub fn new(random: &mut Rng, name: &'static str, scale: f64, is_inverted: bool) -> Self {
        let limits = pick(
            random,
            &[
                [20.0, 200.0, 4000.0],
                [12.0, 250.0, 8000.0],
                [15.0, 120.0, 3000.0],
            ],
        );
        let travel =
            one_in(random, 2).then(|| [-pick(random, &[1.0, 2.0]), pick(random, &[1.5, 2.5])]);
        let pulse = pick(random, &[0.25, 0.75]);
        let mut draft = Self {
            axis: Axis {
                name,
                limits,
                travel,
                window: WINDOW,
                is_inverted,
                ..Axis::default()
            },
            quirks: Quirks {
                needs_bit_30: one_in(random, 8),
                short_values: pick(
                    random,
                    &[
                        ShortValues::Exact,
                        ShortValues::AsFourBytes,
                        ShortValues::WithoutSize,
                    ],
                ),
                steady_syncs_to_enable: pick(random, &[0, 0, 0, 30]),
                counts_life_from_write: one_in(random, 4),
                starts_itself: one_in(random, 6).then(|| Duration::from_micros(random.u64(..1000))),
                ..Quirks::default()
            },
            keys: if scale == 1.0 {
                String::new()
            } else {
                format!("unit = 'mm'\nunits_per_turn = {scale:.1}\n")
            },
            plant: format!("friction = 0.1, index_offset = {pulse}"),
            offset: pick(random, &[0.0, 0.0, 0.375, -0.625]),
            random: random.clone(),
            start: 0.0,
            homes_by_input: false,
            is_odd: false,
            scale,
            pulse,
        };
        for (key, limit) in ["max_velocity", "max_acceleration", "max_jerk"]
            .iter()
            .zip(limits)
        {
            draft.key(format!("{key} = {:.1}", limit * scale));
        }
        if let Some([low, high]) = travel {
            let travel = if is_inverted {
                [-high, -low]
            } else {
                [low, high]
            };
            draft.key(format!("travel = {:?}", travel.map(|end| end * scale)));
        }
        draft
    }

    pub fn draw_drive(&mut self, bitrate: u32, full: Option<FullBus>) {
        self.is_odd = full.is_none() && self.one_in(3);
        if self.is_odd {
            self.odd_drive();
        } else if full.is_none() && self.one_in(5) {
            self.standard_drive();
        } else {
            self.open_drive(bitrate, full);
        }
        self.place_shaft();
    }

    pub fn key(&mut self, line: impl AsRef<str>) {
        writeln!(self.keys, "{}", line.as_ref()).unwrap();
    }

    pub fn one_in(&mut self, odds: u32) -> bool {
        one_in(&mut self.random, odds)
    }

    /// The master's own watch is as tight as the drive's, or much tighter.
    fn watch_error(&mut self, drives_limit: f64) {
        let limit = pick(&mut self.random, &[drives_limit, 0.125]);
        self.key(format!("max_following_error = {:?}", limit * self.scale));
        self.axis.following_limit = Some(limit);
    }

    fn capture(&mut self) {
        let edge = (between(&mut self.random, -1.0, 1.0) * 16.0).round() / 16.0;
        self.key("capture = true");
        write!(self.plant, ", capture_at = {edge:?}").unwrap();
        self.axis.capture_at = Some(edge);
    }

    fn open_drive(&mut self, bitrate: u32, full: Option<FullBus>) {
        self.axis.count = 1.0 / OPEN_DRIVE_COUNTS;
        let interpolations: &[&str] = match full.map(|bus| bus.is_cubic) {
            None => &["linear", "linear", "cubic", "cubic-torque"],
            Some(true) => &["cubic", "cubic-torque"],
            Some(false) => &["linear"],
        };
        let interpolation = pick(&mut self.random, interpolations);
        // At 500 kbit/s a frame on an event can hold SYNC up for longer than the factory's P183.
        let least = if bitrate < 1_000_000 { 1000 } else { 250 };
        let p183 = pick(
            &mut self.random,
            &[full.map_or(least, FullBus::safe_p183), 19_000],
        );
        self.key(format!(
            "interpolation = '{interpolation}'\np183 = {p183}\np180 = 32768\np181 = 0"
        ));
        // Velocity control takes the frames of a cubic axis.
        match self.one_in(8) && full.is_none_or(|bus| bus.is_cubic) {
            true => self.key("control = 'velocity'"),
            false => self.watch_error(0.5),
        }
        if self.one_in(3) {
            self.capture();
        }
        let in_pairs = self.one_in(5);
        self.quirks = Quirks {
            maps_in_pairs: in_pairs.then_some(0x201E),
            sdo_in_pairs: in_pairs && self.one_in(2),
            decimal_sub_code: self.one_in(4),
            obeys_sent_velocity: self.one_in(2),
            watches_sync_only_with_power: self.one_in(3),
            trips_without_sync: self.one_in(4),
            // Its note knows no such setting.
            starts_itself: None,
            left_turning_rpm: if self.one_in(20) {
                pick(&mut self.random, &[-120, 120])
            } else {
                0
            },
            ..self.quirks
        };
        match self.random.u8(..6) {
            0 | 1 => {}
            2 => {
                let search = homes::latch(&mut self.random);
                self.homing(search);
            }
            _ => self.open_drives_search(),
        }
    }

    fn open_drives_search(&mut self) {
        let mut search = homes::method(pick(&mut self.random, &[8, 12]), self.pulse);
        let quirks = Quirks {
            homing_keeps_count: self.one_in(4),
            homing_end: pick(
                &mut self.random,
                &[
                    HomingEnd::PastPulse,
                    HomingEnd::OnPulse,
                    HomingEnd::AtOffset,
                ],
            ),
            watches_error_in_homing: self.one_in(8),
            watches_limits_in_homing: self.one_in(4),
            ..self.quirks
        };
        let is_declared = quirks.homing_keeps_count && !self.one_in(3);
        if is_declared {
            search.keys += ", keeps_count = true";
            (search.mark, search.tolerance) = (Mark::WhereItEnds, 0.002);
        } else if quirks.homing_keeps_count {
            // With an offset the count that is kept may be the very one that a search would have set.
            self.offset = 0.0;
        }
        self.quirks = quirks;
        self.homing(search).may_fail =
            quirks.watches_error_in_homing || quirks.homing_keeps_count != is_declared;
    }

    fn odd_drive(&mut self) {
        self.standard_drive();
        let odd = oddities::draw(&mut self.random);
        self.axis.count = 1.0 / odd.counts_per_turn;
        self.axis.homes_from_idle = odd.homes_from_idle;
        self.quirks.times_sync = self.one_in(4);
        self.keys += &odd.keys;
        // That mode has no bit for an open brake, so the manual asks for its time.
        let hides_brake = self.keys.contains("mode = 'pv'") && odd.habits.contains("brake_opens");
        if hides_brake && !odd.keys.contains("brake_time") {
            self.key("brake_time = 0.08");
        }
        write!(self.plant, ", drive = {{ {} }}", odd.habits).unwrap();
    }

    fn standard_drive(&mut self) {
        self.axis.count = 1.0 / sheets::COUNTS_PER_TURN;
        let sheet = self.random.usize(..sheets::FILES.len());
        let (mode, steering) = match sheet {
            sheets::APART => MODES[0],
            _ => pick(&mut self.random, &MODES),
        };
        self.axis.steering = steering;
        if matches!(mode, "pp" | "pv") {
            // A drive locks on to SYNC only in a cyclic mode.
            self.quirks.steady_syncs_to_enable = 0;
        }
        self.key(format!(
            "drive = 'cia402'\neds = {:?}\nmode = '{mode}'",
            sheets::FILES[sheet]
        ));
        if steering != Steering::Torques {
            self.watch_error(0.5);
        }
        if sheet != sheets::APART && steering != Steering::Torques && self.one_in(3) {
            self.capture();
        }
        if !self.one_in(4) {
            let number = homes::any_standard_method(&mut self.random);
            self.homing(homes::method(number, self.pulse));
        }
    }

    fn homing(&mut self, search: Search) -> &mut Home {
        let (offset, sense) = (self.offset, self.axis.sense());
        let has_reference =
            self.axis.steering == Steering::Positions && self.axis.following_limit.is_some();
        let search = match self.homes_by_input && has_reference {
            true => homes::by_input(&mut self.random, self.axis.name),
            false => search,
        };
        let time_limit = if self.one_in(12) { 0.15 } else { 2.5 };
        let [speed, zero_speed] = search.speeds.map(|speed| speed * self.scale);
        // The way of a drive's own search is that of its method.
        let speed = if search.keys.contains('\'') {
            speed * sense
        } else {
            speed
        };
        let zero_speed = if zero_speed > 0.0 {
            format!(", zero_speed = {zero_speed:?}")
        } else {
            String::new()
        };
        self.key(format!(
            "homing = {{ {}, speed = {speed:?}{zero_speed}, offset = {:?}, time_limit = {time_limit} }}",
            search.keys,
            offset * sense * self.scale
        ));
        write!(self.plant, ", home_switch = {:?}", search.switch).unwrap();
        self.axis.home.insert(Home {
            mark: search.mark,
            offset,
            tolerance: search.tolerance,
            time_limit,
            is_required: false,
            may_fail: false,
        })
    }

    /// Among limit switches, in the open, or where the drive's count is about to wrap.
    fn place_shaft(&mut self) {
        let mut start = between(&mut self.random, -1.2, 1.4);
        if self.axis.home.is_some() || self.one_in(2) {
            write!(self.plant, ", limit_switches = {LIMIT_SWITCHES:?}").unwrap();
            self.axis.switches = Some(LIMIT_SWITCHES);
        } else if self.axis.travel.is_none()
            && self.axis.capture_at.is_none()
            // A target cannot lie beyond the wrap.
            && self.axis.steering != Steering::SetPoints
        {
            start += (2_f64.powi(31) * self.axis.count).floor();
        }
        self.start = start;
    }
}
