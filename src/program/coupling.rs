//! `gear` and `cam`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::words;
use crate::base::{Error, Result};
use crate::config::{Description, Meeting};
use crate::motion::{AxisIndex, Coupling, Fraction, Leader};
use crate::text::excerpt;

const GEAR: &str = "gear x to belt ratio 3/2";
const CAM: &str = "cam x to belt table.csv";

/// The cams that have been read, by their axes and the real names of their files.
pub(super) type Cams = HashMap<(String, String, PathBuf), Coupling>;

/// `FOLLOWER to LEADER`, and the rest.
fn axes<'a>(text: &'a str, example: &str) -> Result<((&'a str, &'a str), &'a str)> {
    let (follower, rest) = words::first(text);
    let (to, rest) = words::first(rest);
    let (leader, rest) = words::first(rest);
    match to.eq_ignore_ascii_case("to") && !leader.is_empty() {
        true => Ok(((follower, leader), rest)),
        false => Err(Error::input(format_args!(
            "expected FOLLOWER to LEADER; write, for example: {example}"
        ))),
    }
}

pub(super) fn gear(text: &str, machine: &Description) -> Result<Coupling> {
    let (pair, rest) = axes(text, GEAR)?;
    let (rest, meeting) = words::split_at(rest, "at");
    let ratio = match words::split_at(rest, "ratio") {
        ("", Some(text)) => ratio(text)?,
        ("", None) => (1, 1),
        (other, _) => {
            return Err(Error::input(format_args!(
                "expected `ratio` or `at`, found `{}`; write, for example: {GEAR}",
                excerpt(other)
            )));
        }
    };
    let meeting = meeting.map(|text| self::meeting(text, pair, machine));
    machine.gear(pair, ratio, meeting.transpose()?)
}

/// `3/2`, `3:2` or `1.5`.
fn ratio(text: &str) -> Result<(i64, i64)> {
    let (above, below) = text.split_once(['/', ':']).unwrap_or((text, "1"));
    if let (Ok(above), Ok(below)) = (above.trim().parse(), below.trim().parse()) {
        return Ok((above, below));
    }
    let term = |text: &str| words::value(text.trim()).map_err(|error| error.within("ratio"));
    let (above, below) = (term(above)?, term(below)?);
    let exact = Fraction::of(above).zip(Fraction::of(below));
    let exact = exact.and_then(|(above, below)| above.over(below));
    exact.map(Fraction::terms).ok_or_else(|| {
        let cause = match below == 0.0 {
            true => "divides by zero",
            false => "is out of range; give a millionth to a million",
        };
        Error::input(format_args!("the ratio {} {cause}", excerpt(text)))
    })
}

/// `x=-40 belt=120` or `x=-40 belt=capture`, in either order.
fn meeting(text: &str, (follower, leader): (&str, &str), machine: &Description) -> Result<Meeting> {
    let wrong = || {
        Error::input(format_args!(
            "`at` takes a position of each axis, as in: at {follower}=0 {leader}=120, or {leader}=capture"
        ))
    };
    let spaced = text.replace('=', " = ");
    let words = spaced
        .split_whitespace()
        .map(|word| word.trim_end_matches(','));
    let [one, "=", of_one, other, "=", of_other] = words.collect::<Vec<_>>()[..] else {
        return Err(wrong());
    };
    let role = |name| machine.axis(name).map(|axis| axis.role);
    let (follower, leader) = match ((role(one)?, role(other)?), role(follower)?, role(leader)?) {
        (given, follower, leader) if given == (follower, leader) => (of_one, of_other),
        (given, follower, leader) if given == (leader, follower) => (of_other, of_one),
        _ => return Err(wrong()),
    };
    let is_number = !leader.eq_ignore_ascii_case("capture");
    Ok(Meeting {
        follower: words::value(follower)?,
        leader: is_number.then(|| words::value(leader)).transpose()?,
    })
}

pub(super) fn cam(
    text: &str,
    machine: &Description,
    folder: &Path,
    known: &mut Cams,
) -> Result<Coupling> {
    let (pair, rest) = axes(text, CAM)?;
    let file = words::locate(folder, &words::path(rest, CAM)?);
    let real = file.canonicalize().unwrap_or_else(|_| file.clone());
    let key = (pair.0.to_lowercase(), pair.1.to_lowercase(), real);
    if let Some(coupling) = known.get(&key) {
        return Ok(coupling.clone());
    }
    let coupling = machine.cam(pair, &file)?;
    known.insert(key, coupling.clone());
    Ok(coupling)
}

/// The axes that are sure to follow another axis at some line of a program, each with its leader.
#[derive(Default)]
pub(super) struct Followers(HashMap<AxisIndex, AxisIndex>);

impl Followers {
    pub fn add(&mut self, coupling: &Coupling, machine: &Description) -> Result<()> {
        let follower = coupling.follower;
        self.0.remove(&follower);
        let Leader::Axis(leader) = coupling.leader else {
            return Ok(());
        };
        let chain = std::iter::successors(Some(leader), |axis| self.0.get(axis).copied());
        let chain: Vec<AxisIndex> = chain.collect();
        if chain.contains(&follower) {
            let names = chain
                .iter()
                .map(|&it| machine.axis_of_servo(it).name.as_str());
            return Err(machine.axis_of_servo(follower).error(format_args!(
                "would close a circle of followers, for {}; `stop` one of them first",
                names.collect::<Vec<_>>().join(" follows ")
            )));
        }
        self.0.insert(follower, leader);
        Ok(())
    }

    pub fn let_go(&mut self, name: &str, machine: &Description) {
        if let Ok(servo) = machine.servo(name) {
            self.0.remove(&servo);
        }
    }

    /// For an axis that is to lose its power or its zero.
    pub fn check_leads_none(&self, name: &str, machine: &Description) -> Result<()> {
        let leader = machine.servo(name).ok();
        let pairs = self.0.iter().filter(|(_, it)| Some(**it) == leader);
        pairs.min().map_or(Ok(()), |(&follower, &leader)| {
            Err(machine.leads(leader, follower))
        })
    }
}
