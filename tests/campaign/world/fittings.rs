//! What one machine in four has beside plain axes: a gantry, inverted and rotary axes, a module
//! with outputs and inputs that act, and a belt with an encoder.

use std::fmt::Write;

use fastrand::Rng;

use super::drives::Station;
use super::homes::INPUT_EDGE;
use super::machine::{Blueprint, Draft, NAMES, between, one_in, pick};
use crate::judge::fittings::{Device, Gantry};
use crate::judge::record::{Mark, Record, Steering};

const ROUND: f64 = 8.0;
const MAX_SKEW: f64 = 0.25;
const WIRED_LIMITS: [f64; 2] = [-2.0, 2.0];
/// A mark farther out is that of a search for a limit switch.
const FARTHEST_HOME: f64 = 2.1;
pub const OUTPUTS: [&str; 3] = ["valve", "lamp", "marker"];
pub const BUTTON: (u16, u8) = (0x6000, 3);

pub fn are_drawn(seed: u64) -> bool {
    seed % 4 == 3
}

pub fn draw(random: &mut Rng) -> Blueprint {
    let [has_gantry, has_module, has_belt] = [3, 2, 3].map(|odds| one_in(random, odds));
    let motors = pick(random, &[1, 2, 2, 3]).max(1 + usize::from(has_gantry));
    let buses = if motors > 1 && one_in(random, 3) {
        2
    } else {
        1
    };
    let is_sparse = motors + usize::from(has_module) + usize::from(has_belt) <= 2;
    let period_us = if is_sparse && one_in(random, 3) {
        2000
    } else {
        4000
    };
    let mut blueprint = Blueprint::new(random, buses, period_us, 1_000_000);
    let (scale, mut wires) = (blueprint.record.units_per_turn, String::new());
    while let number = blueprint.stations.len()
        && number < motors
    {
        let is_gantry = has_gantry && number + 2 == motors;
        // The simulator wires up only what is on one bus.
        let is_wired = has_module && (buses == 1 || (number % 2 == 0 && !is_gantry));
        let is_inverted = one_in(random, 3);
        let mut draft = Draft::new(&mut random.fork(), NAMES[number], scale, is_inverted);
        draft.homes_by_input = is_wired && draft.one_in(2);
        draft.draw_drive(1_000_000, None);
        if is_gantry && !draft.suits_a_gantry() {
            continue;
        }
        let is_plain = draft.start.abs() < WIRED_LIMITS[1];
        let axis = &mut draft.axis;
        let has_reference = axis.steering == Steering::Positions && axis.following_limit.is_some();
        if is_wired && is_plain && has_reference && axis.switches.is_none() {
            axis.wired_limits = Some(WIRED_LIMITS);
        } else if is_plain && !is_gantry && !draft.homes_by_input && draft.may_go_round() {
            draft.axis.round = Some(ROUND);
            draft.key(format!("modulo = {:?}", ROUND * scale));
        }
        let second = is_gantry.then(|| draft.second_motor(NAMES[number + 1]));
        for draft in [Some(draft), second].into_iter().flatten() {
            wires += &draft.wires(blueprint.stations.len());
            blueprint.add(draft);
        }
        if is_gantry {
            blueprint.record.fittings.gantry = Some(Gantry {
                motors: [number, number + 1],
                max_skew: MAX_SKEW,
            });
        }
    }
    if has_belt {
        blueprint.add_belt(random);
    }
    if has_module {
        blueprint.add_module(&wires);
    }
    blueprint.surround(random)
}

impl Draft {
    fn may_go_round(&mut self) -> bool {
        self.axis.travel.is_none() && self.axis.steering != Steering::SetPoints && self.one_in(2)
    }

    /// Both motors have to find one mark, wherever the other has left them.
    fn suits_a_gantry(&self) -> bool {
        let axis = &self.axis;
        let is_fixed = |mark| matches!(mark, Mark::At(place) if place.abs() < FARTHEST_HOME);
        axis.steering == Steering::Positions
            && axis.following_limit.is_some()
            && axis
                .home
                .is_none_or(|home| is_fixed(home.mark) && !home.may_fail)
    }

    /// Its like, a little out of square. It may be mounted the other way round, unless its drive's
    /// own switches would then have to be too.
    fn second_motor(&mut self, name: &'static str) -> Self {
        let is_by_input = self.keys.contains("input =");
        self.axis.follows_a_search =
            self.axis.home.is_some() && !is_by_input && !self.keys.contains("'latch'");
        let (mut second, first) = (self.clone(), self.axis.name);
        second.keys = (self.keys).replace(&format!("'{first}_home'"), &format!("'{name}_home'"));
        second.key(format!(
            "gantry = {{ with = '{first}', max_skew = {:?} }}",
            MAX_SKEW * self.scale
        ));
        second.start += MAX_SKEW * between(&mut self.random, -0.3, 0.3);
        let axis = &mut second.axis;
        axis.name = name;
        if (axis.home.is_none() || is_by_input) && self.one_in(2) {
            axis.is_inverted ^= true;
            axis.travel = axis.travel.map(|[low, high]| [-high, -low]);
            if let Some(home) = &mut axis.home
                && let Mark::At(place) = home.mark
            {
                (home.mark, home.offset) = (Mark::At(-place), -home.offset);
            }
            second.start = -second.start;
        }
        second
    }

    /// The inputs behind its wired switches.
    fn wires(&self, number: usize) -> String {
        let (axis, mut text) = (&self.axis, String::new());
        let mut wire = |purpose: &str, sub: usize, bit: usize, edge: f64| {
            let (name, edge) = (axis.name, edge * self.scale);
            let (side, end) = if edge > 0.0 {
                ("positive", "from")
            } else {
                ("negative", "to")
            };
            let duty = match purpose {
                "home" => String::new(),
                _ => format!("role = '{side}-limit'\naxis = '{name}'\n"),
            };
            writeln!(
                text,
                "[[input]]\nname = '{name}_{purpose}'\ndevice = 'io'\nindex = 0x6000\nsub = {sub}\nbit = {bit}\n\
                 {duty}sim = {{ axis = '{name}', {end} = {edge:?} }}"
            )
            .unwrap();
        };
        if let Some(Mark::At(place)) = axis.home.map(|home| home.mark)
            && self.keys.contains("input =")
        {
            wire("home", 1, number, INPUT_EDGE.copysign(place * axis.sense()));
        }
        if let Some([low, high]) = axis.wired_limits {
            wire("low", 2, 2 * number, low);
            wire("high", 2, 2 * number + 1, high);
        }
        text
    }
}

impl Blueprint {
    fn add_device<T>(&mut self, node: u8) -> Device<T> {
        self.stations.push(Station {
            bus: 0,
            node,
            quirks: Default::default(),
            count: 0.0,
            is_odd: false,
        });
        Device {
            number: self.stations.len() - 1,
            node,
            sights: Vec::new(),
        }
    }

    fn add_belt(&mut self, random: &mut Rng) {
        self.record.fittings.encoder = Some(self.add_device(5));
        let Record {
            fittings,
            units_per_turn,
            ..
        } = &mut self.record;
        (fittings.range, fittings.is_belt_inverted) =
            (pick(random, &[8.0, 4096.0]), one_in(random, 3));
        writeln!(
            self.file,
            "[[axis]]\nname = 'belt'\nbus = 'can0'\nnode = 5\ndrive = 'cia406'\ncounts_per_turn = 8192\n\
             unit = 'mm'\nunits_per_turn = {units_per_turn:?}\nrange = {}\ninvert = {}\n\
             sim = {{ velocity = {:?}, position = {:?} }}",
            8192.0 * fittings.range,
            fittings.is_belt_inverted,
            belt_speed(random),
            between(random, -4.0, 4.0)
        )
        .unwrap();
    }

    fn add_module(&mut self, wires: &str) {
        self.record.fittings.module = Some(self.add_device(6));
        self.file += "[[device]]\nname = 'io'\nbus = 'can0'\nnode = 6\n";
        for (bit, name) in OUTPUTS.iter().enumerate() {
            let safe = crate::judge::fittings::SAFE >> bit & 1;
            let place = format!("device = 'io'\nindex = 0x6200\nsub = 1\nbit = {bit}");
            writeln!(
                self.file,
                "[[output]]\nname = '{name}'\n{place}\nsafe = {safe}"
            )
            .unwrap();
        }
        let (index, sub) = BUTTON;
        writeln!(
            self.file,
            "{wires}[[input]]\nname = 'button'\ndevice = 'io'\nindex = {index}\nsub = {sub}\nbit = 0\nrole = 'stop'"
        )
        .unwrap();
    }
}

/// One that every follower can keep up with.
pub fn belt_speed(random: &mut Rng) -> f64 {
    between(random, 1.0, 4.0) * pick(random, &[-1.0, 1.0])
}
