//! Finding the header of a path, and what its columns mean.

use super::cells::{BLANKS, cells};
use super::file::{Kind, Path, PathAxis};
use crate::text::{self, excerpt};

const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', BLANKS];
const TIME_NAMES: [&str; 3] = ["time", "t", "timestamp"];
const REMARK_NAMES: [&str; 4] = ["comment", "note", "remark", "label"];
const NO_UNIT: &str = "-";
/// Seconds per unit, and its spellings.
const TIME_UNITS: [(f64, &[&str]); 4] = [
    (1.0, &["s", "sec", "secs", "second", "seconds"]),
    (1e-3, &["ms", "msec", "millisecond", "milliseconds"]),
    (1e-6, &["us", "\u{B5}s", "\u{3BC}s", "microseconds"]),
    (60.0, &["min", "minute", "minutes"]),
];
const SAME_UNITS: [&[&str]; 4] = [
    &["turn", "rev", "revolution"],
    &["deg", "degree", "\u{B0}"],
    &["in", "inch", "inche"],
    &["um", "\u{B5}m", "\u{3BC}m"],
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Time,
    /// An index into the known axes.
    Axis(usize),
    /// Text for people.
    Remark,
    Unnamed,
}

#[derive(Clone, Debug)]
pub struct Header {
    pub separator: u8,
    /// One for each column, up to the last that has a name.
    pub roles: Vec<Role>,
    /// Seconds per unit of the time column, if the file gives the unit.
    pub time_unit: Option<f64>,
}

/// Why a line is not the header.
#[derive(Debug)]
pub struct Mismatch {
    /// How many cells did name a column, which tells a flawed header from a title.
    pub recognised: usize,
    pub cause: String,
    /// The first cell that names no column, less its unit.
    pub stranger: Option<String>,
}

fn bare(cell: &str) -> &str {
    cell.split(['[', '(']).next().unwrap_or(cell)
}

impl Header {
    pub fn parse(line: &str, declared: Option<u8>, path: &Path) -> Result<Self, Mismatch> {
        let mut best: Option<Mismatch> = None;
        for separator in SEPARATORS.map(|usual| declared.unwrap_or(usual)) {
            match Self::split(line, separator, path) {
                Ok(header) => return Ok(header),
                Err(mismatch) => {
                    best.take_if(|best| best.recognised < mismatch.recognised);
                    best.get_or_insert(mismatch);
                }
            }
        }
        Err(best.expect("there is a separator to try"))
    }

    fn split(line: &str, separator: u8, path: &Path) -> Result<Self, Mismatch> {
        let mut header = Self {
            separator,
            roles: Vec::new(),
            time_unit: None,
        };
        let line = line.replace(" [", "[").replace(" (", "(");
        let (mut flaw, mut stranger) = (None, None);
        for cell in cells(&line, separator) {
            let role = header.column(cell, path).unwrap_or_else(|cause| {
                flaw.get_or_insert(cause);
                stranger.get_or_insert_with(|| bare(cell).to_owned());
                Role::Unnamed
            });
            header.roles.push(role);
        }
        while header.roles.pop_if(|role| *role == Role::Unnamed).is_some() {}
        let named = header
            .roles
            .iter()
            .filter(|role| matches!(role, Role::Time | Role::Axis(_)));
        let recognised = named.count();
        let has_time = header.roles.contains(&Role::Time);
        let cause = match flaw {
            Some(cause) if recognised > 0 => cause,
            None if recognised > 1 && has_time == (path.kind == Kind::Timed) => return Ok(header),
            _ => expected(path),
        };
        Err(Mismatch {
            recognised,
            cause,
            stranger,
        })
    }

    fn column(&mut self, cell: &str, path: &Path) -> Result<Role, String> {
        let axes = &path.known;
        if cell.is_empty() {
            return Ok(Role::Unnamed);
        }
        let Some((role, unit)) = identify(cell, axes) else {
            if REMARK_NAMES.contains(&cell.to_lowercase().trim_end_matches('s')) {
                return Ok(Role::Remark);
            }
            let names = axes.iter().map(|axis| axis.name.as_str()).chain(["time"]);
            let bare = bare(cell);
            let hint = text::nearest(bare, names).filter(|_| bare.len() > 1);
            let hint = hint.map_or(String::new(), |name| format!(" (did you mean `{name}`?)"));
            let (cell, expected) = (excerpt(cell), expected(path));
            return Err(format!("column `{cell}` is not an axis{hint}; {expected}"));
        };
        if self.roles.contains(&role) {
            return Err(format!("column `{}` is there twice", excerpt(cell)));
        }
        self.set_unit(role, unit, axes)?;
        Ok(role)
    }

    /// Takes a line that holds a unit for each column. False if it is some other line.
    pub fn take_units(&mut self, line: &str, path: &Path) -> Result<bool, String> {
        let axes = &path.known;
        let units = cells(line, self.separator).map(unbracket);
        let units: Vec<_> = self.roles.iter().copied().zip(units).collect();
        let is_unit = |&(role, unit): &(Role, &str)| match (role, path.kind) {
            (Role::Time, _) => unit == NO_UNIT || seconds(unit).is_some(),
            (Role::Axis(index), Kind::Cam) => same_unit(unit, &axes[index].unit),
            _ => false,
        };
        if !units.iter().any(is_unit) {
            return Ok(false);
        }
        for (role, unit) in units {
            self.set_unit(role, unit, axes)?;
        }
        Ok(true)
    }

    fn set_unit(&mut self, role: Role, unit: &str, axes: &[PathAxis]) -> Result<(), String> {
        let shown = excerpt(unit);
        match role {
            _ if unit.is_empty() || unit == NO_UNIT => Ok(()),
            Role::Time => match seconds(unit) {
                Some(new) if *self.time_unit.get_or_insert(new) == new => Ok(()),
                Some(_) => Err("the time column has two different units".into()),
                None => Err(format!("the time is in `{shown}`; use s, ms, us or min")),
            },
            Role::Axis(index) if !same_unit(unit, &axes[index].unit) => {
                let PathAxis { name, unit, .. } = &axes[index];
                Err(format!(
                    "column {name} is in `{shown}`, but the axis is in {unit}; convert the values"
                ))
            }
            _ => Ok(()),
        }
    }
}

/// The separator that a spreadsheet's `sep=;` line declares.
pub fn declared_separator(line: &str) -> Option<u8> {
    match line.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, ..] => {
            separator.is_ascii().then_some(*separator)
        }
        _ => None,
    }
}

/// Whether the line holds several numbers and nothing else, under any separator.
pub fn is_data(line: &str) -> bool {
    SEPARATORS.into_iter().any(|separator| {
        let mut filled = cells(line, separator).filter(|cell| !cell.is_empty());
        let numbers = filled.try_fold(0, |count, cell| {
            text::number(&cell.replace(',', ".")).map(|_| count + 1)
        });
        numbers.is_ok_and(|count| count > 1)
    })
}

pub fn expected(path: &Path) -> String {
    let names: Vec<_> = path.known.iter().map(|axis| axis.name.as_str()).collect();
    if path.kind == Kind::Cam {
        let names = names.join(" and ");
        return format!("this cam needs a header with the columns {names}, and no time");
    }
    format!(
        "a path needs a header with a `time` column and one or more of the axes {}",
        names.join(", ")
    )
}

/// What a header cell names, and its unit: `x`, `x[mm]`, `x(mm)`, `x/mm` or `x_mm`.
fn identify<'a>(cell: &'a str, axes: &[PathAxis]) -> Option<(Role, &'a str)> {
    let role = |name: &str| {
        let name = name.trim();
        let lower = name.to_lowercase();
        let exact = axes.iter().position(|axis| axis.name == name);
        let index = exact.or_else(|| {
            axes.iter()
                .position(|axis| axis.name.to_lowercase() == lower)
        });
        (index.map(Role::Axis)).or(TIME_NAMES.contains(&lower.as_str()).then_some(Role::Time))
    };
    let marked = || {
        let (name, unit) = cell.split_once(['[', '(', '/'])?;
        Some((role(name)?, unbracket(unit)))
    };
    // After an underscore only a known unit counts: `x_error` is not the axis x.
    let suffixed = || {
        let (name, unit) = cell.rsplit_once('_')?;
        let fits = |role: &Role| match *role {
            Role::Axis(index) => same_unit(unit, &axes[index].unit),
            _ => seconds(unit).is_some(),
        };
        Some((role(name).filter(fits)?, unit))
    };
    (role(cell).map(|role| (role, "")).or_else(marked)).or_else(suffixed)
}

fn unbracket(unit: &str) -> &str {
    unit.trim_matches(['[', ']', '(', ')', ' '])
}

fn seconds(unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase();
    let found = TIME_UNITS
        .iter()
        .find(|(_, names)| names.contains(&unit.as_str()));
    found.map(|&(seconds, _)| seconds)
}

fn same_unit(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(str::to_lowercase);
    let [one, other] = [&one, &other].map(|unit| unit.strip_suffix('s').unwrap_or(unit));
    one == other || (SAME_UNITS.iter()).any(|names| names.contains(&one) && names.contains(&other))
}
