//! What a drive's numbers mean at the motor's shaft: the factor group and the SI unit objects.

use std::f64::consts::TAU;

const ENCODER: u16 = 0x608F;
const GEAR: u16 = 0x6091;
const FEED: u16 = 0x6092;
const POSITION_FACTOR: u16 = 0x6093;
const POSITION_UNIT: u16 = 0x60A8;
const ASSUMED: f64 = 65_536.0;

/// Positions, speeds and ramps.
#[derive(Clone, Debug, PartialEq)]
pub struct Units {
    pub position: Unit,
    pub velocity: Unit,
    pub acceleration: Unit,
    /// Turns of the motor in one of the drive's output shaft, where a turn is the motor's.
    pub gear: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    /// The drive's number for one turn, one turn a second, or one turn a second squared.
    pub per_turn: f64,
    pub source: Source,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// The machine file.
    Key,
    /// These objects of the first axis, or their like on another.
    Objects(Vec<u16>),
    /// Nothing states it, so it is the standard's: the unit before it, each second.
    Standard,
    /// Why it cannot be known.
    Guess(String),
}

/// The keys of the machine file, which outrank the drive.
#[derive(Clone, Copy, Debug, Default)]
pub struct Given {
    pub counts_per_turn: Option<f64>,
    pub velocity: Option<RateUnit>,
    pub acceleration: Option<RateUnit>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RateUnit {
    /// That of positions.
    Counts,
    PerTurn(f64),
}

impl Unit {
    fn stated(per_turn: f64, objects: &[u16]) -> Self {
        let source = Source::Objects(objects.to_vec());
        Self { per_turn, source }
    }

    fn guess(per_turn: f64, reason: String) -> Self {
        let source = Source::Guess(reason);
        Self { per_turn, source }
    }

    fn given(per_turn: f64) -> Self {
        let source = Source::Key;
        Self { per_turn, source }
    }

    pub fn is_stated(&self) -> bool {
        matches!(self.source, Source::Key | Source::Objects(_))
    }
}

/// A unit as CiA 303-2 codes it.
#[derive(Clone, Copy)]
struct SiUnit {
    power: i8,
    numerator: u8,
    denominator: u8,
}

impl SiUnit {
    /// Of an angle: how many of the unit, without its power of ten, make a turn.
    fn in_a_turn(self) -> Option<f64> {
        Some(match self.numerator {
            0x10 => TAU,
            0x40 => 400.0,
            0x41 => 360.0,
            0x42 => 360.0 * 60.0,
            0x43 => 360.0 * 3600.0,
            0xB4 => 1.0,
            _ => return None,
        })
    }

    /// Steps and increments.
    fn is_count(self) -> bool {
        matches!(self.numerator, 0xAC | 0xB5)
    }

    /// How many of the unit make one without its power of ten.
    fn parts(self) -> f64 {
        10_f64.powi(-i32::from(self.power))
    }
}

/// The objects of one axis, as they will be after start-up.
struct Group<'a> {
    value: &'a dyn Fn(u16, u8) -> Option<u32>,
    encoder: Option<f64>,
    gear: Option<f64>,
}

impl Units {
    /// `value` gives an object by the index that it has on the first axis.
    pub(super) fn of(value: &dyn Fn(u16, u8) -> Option<u32>, given: Given) -> Self {
        let mut group = Group {
            value,
            encoder: None,
            gear: None,
        };
        group.encoder = group.ratio(ENCODER).filter(|&counts| counts > 1.0);
        group.gear = group.ratio(GEAR);
        let mut position = group.position();
        if let Some(counts) = given.counts_per_turn {
            // The user's turn is one of the output shaft.
            if let Some(gear) = group
                .gear
                .take_if(|gear| agree(position.per_turn * *gear, counts))
            {
                group.encoder = group.encoder.map(|encoder| encoder * gear);
            }
            position = Unit::given(counts);
        }
        let chosen = |unit| match unit {
            RateUnit::Counts => Unit::given(position.per_turn),
            RateUnit::PerTurn(value) => Unit::given(value),
        };
        let velocity = given.velocity.map(chosen);
        let velocity = velocity.unwrap_or_else(|| group.rate(Rate::Velocity, &position, &position));
        let acceleration = given.acceleration.map(chosen);
        let acceleration =
            acceleration.unwrap_or_else(|| group.rate(Rate::Acceleration, &position, &velocity));
        Self {
            gear: group.gear.unwrap_or(1.0),
            position,
            velocity,
            acceleration,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Rate {
    Velocity,
    Acceleration,
}

fn agree(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < 1e-5
}

impl Group<'_> {
    /// A ratio of 1 is the placeholder of a drive that does not scale.
    fn ratio(&self, index: u16) -> Option<f64> {
        let (above, below) = ((self.value)(index, 1)?, (self.value)(index, 2)?);
        (above != below && above > 0 && below > 0).then(|| f64::from(above) / f64::from(below))
    }

    fn si_unit(&self, index: u16) -> Option<SiUnit> {
        let code = (self.value)(index, 0).filter(|&code| code != 0)?;
        let [_, denominator, numerator, power] = code.to_le_bytes();
        Some(SiUnit {
            power: power.cast_signed(),
            numerator,
            denominator,
        })
    }

    /// `per_turn` is that of the output shaft.
    fn geared(&self, per_turn: f64, index: u16) -> Unit {
        match self.gear {
            Some(gear) => Unit::stated(per_turn / gear, &[index, GEAR]),
            None => Unit::stated(per_turn, &[index]),
        }
    }

    /// Where the scale is in doubt, the fewest counts make the shortest move.
    fn position(&self) -> Unit {
        let unit = self.si_unit(POSITION_UNIT);
        let angle = unit.and_then(|unit| Some(unit.in_a_turn()? * unit.parts()));
        let factor = self.ratio(POSITION_FACTOR);
        let by_factor = self
            .encoder
            .zip(factor)
            .map(|(encoder, factor)| Unit::stated(encoder / factor, &[ENCODER, POSITION_FACTOR]));
        let readings = [
            angle.map(|angle| self.geared(angle, POSITION_UNIT)),
            self.ratio(FEED).map(|feed| self.geared(feed, FEED)),
            by_factor,
        ];
        let readings: Vec<Unit> = readings.into_iter().flatten().collect();
        let fewest = readings.iter().map(|unit| unit.per_turn).reduce(f64::min);
        let is_plain = |unit: SiUnit| unit.power == 0 && (unit.is_count() || unit.numerator == 0);
        let assumed = ASSUMED / factor.or(self.gear).unwrap_or(1.0).max(1.0);
        let found = match (fewest, self.encoder) {
            (Some(fewest), _) if readings.iter().all(|unit| agree(unit.per_turn, fewest)) => {
                readings[0].clone()
            }
            (Some(fewest), _) => {
                let each = readings.iter().map(Unit::to_string).collect::<Vec<_>>();
                let reason = format!("its objects disagree on a turn: {}", each.join("; "));
                Unit::guess(fewest, reason)
            }
            (None, Some(encoder)) if unit.is_none_or(is_plain) => self.geared(encoder, ENCODER),
            (None, Some(encoder)) => Unit::guess(
                self.geared(encoder, ENCODER).per_turn,
                "60A8h (SI unit position) names no angle, and 6092h gives no feed constant".into(),
            ),
            (None, None) => Unit::guess(assumed, "no object gives its counts per turn".into()),
        };
        let possible = found.per_turn.clamp(1.0, i32::MAX.into());
        match found.source {
            Source::Objects(_) if possible != found.per_turn => {
                Unit::guess(possible, format!("no axis can count a turn as {found}"))
            }
            source => Unit {
                per_turn: possible,
                source,
            },
        }
    }

    /// `before` is the unit of which this is the rate.
    fn rate(&self, rate: Rate, position: &Unit, before: &Unit) -> Unit {
        let (index, factors): (_, &[u16]) = match rate {
            Rate::Velocity => (0x60A9, &[0x6094, 0x6096]),
            Rate::Acceleration => (0x60AA, &[0x6097]),
        };
        if let Some(unit) = self.si_unit(index) {
            return self
                .si_rate(rate, unit, index, position)
                .unwrap_or_else(|| {
                    let reason = format!("{index:04X}h holds a unit that is not known here");
                    Unit::guess(before.per_turn, reason)
                });
        }
        let factor = factors
            .iter()
            .find_map(|&index| Some((index, self.ratio(index)?)));
        match (factor, self.encoder) {
            // Increments a second are the drive's number times the factor.
            (Some((index @ (0x6094 | 0x6097), factor)), Some(encoder))
                if self
                    .ratio(POSITION_FACTOR)
                    .is_some_and(|own| agree(own, factor)) =>
            {
                Unit::stated(encoder / factor, &[ENCODER, index])
            }
            (Some((index, factor)), encoder) => {
                let per_turn = match index {
                    0x6096 => before.per_turn * factor.min(1.0 / factor),
                    _ => encoder.unwrap_or(before.per_turn) / factor,
                };
                let reason = format!("{index:04X}h holds a factor, which vendors read differently");
                Unit::guess(per_turn, reason)
            }
            (None, _) => Unit {
                per_turn: before.per_turn,
                source: match &before.source {
                    Source::Guess(reason) if rate == Rate::Acceleration => {
                        Source::Guess(reason.clone())
                    }
                    _ => Source::Standard,
                },
            },
        }
    }

    fn si_rate(&self, rate: Rate, unit: SiUnit, index: u16, position: &Unit) -> Option<Unit> {
        let time = match (rate, unit.numerator, unit.denominator) {
            // Revolutions a minute, each second.
            (Rate::Acceleration, 0xC0, 0x03) => {
                return Some(self.geared(60.0 * unit.parts(), index));
            }
            (Rate::Velocity, _, 0x03) | (Rate::Acceleration, _, 0x57) => 1.0,
            (Rate::Velocity, _, 0x47) => 60.0,
            (Rate::Velocity, _, 0x48) => 3600.0,
            _ => return None,
        };
        let parts = time * unit.parts();
        if let Some(in_a_turn) = unit.in_a_turn() {
            return Some(self.geared(in_a_turn * parts, index));
        }
        let in_a_turn = match self.si_unit(POSITION_UNIT) {
            Some(own) if own.numerator == unit.numerator => position.per_turn / own.parts(),
            _ if unit.numerator == 0 => position.per_turn,
            _ if unit.is_count() => self.encoder?,
            _ => return None,
        };
        Some(Unit::stated(in_a_turn * parts, &[index]))
    }
}

/// The figure, and the objects that it comes from.
impl std::fmt::Display for Unit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.figure())?;
        match &self.source {
            Source::Objects(indices) => write!(f, " by {}", list(indices.iter().copied())),
            _ => Ok(()),
        }
    }
}

impl Unit {
    /// Without the noise of binary fractions.
    pub(super) fn figure(&self) -> f64 {
        let short = format!("{:.9e}", self.per_turn);
        short.parse().unwrap_or(self.per_turn)
    }
}

pub(super) fn list(indices: impl Iterator<Item = u16>) -> String {
    let names: Vec<String> = indices.map(|index| format!("{index:04X}h")).collect();
    names.join(" and ")
}
