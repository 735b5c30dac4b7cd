//! What three searches show of the drive's homing. Lengths are turns.

use super::finding::{Assumption, Finding, Table, Verdict};
use super::search::{self, End, JUMP, Meets, Search, Track};
use super::subject::Subject;
use super::trial::Operator;
use crate::base::Result;
use crate::drive::CountAtHome;
use crate::drive::opendrive::COUNTS_PER_TURN;

/// Well above a jump, and short for a drive that goes on to its zero.
const OFFSET: f64 = 0.125;
/// By which the second search's offset passes the drive's following-error limit.
const BEYOND_LIMIT: f64 = 200.0;
/// A shaft within this of a place stands on it.
const ON: f64 = 0.002;
/// And one that stays within this has not jerked.
const STILL: f64 = 0.01;
const NO_SWITCH: &str = "the switch did not come on within 15 turns";

/// One search with a small offset.
pub fn first(
    subject: &Subject<'_>,
    operator: &mut dyn Operator,
    method: i8,
) -> Result<Vec<Finding>> {
    let search = Search {
        method,
        offset: OFFSET,
        meets: Meets::HomeSwitch,
    };
    let (end, track) = search.run(subject, operator, |_| false)?;
    let mut findings = vec![speed(subject, &track)];
    findings.extend(
        track
            .jump()
            .into_iter()
            .flat_map(|jump| count_is_set(subject, jump, OFFSET)),
    );
    let rest = track.last();
    let is_at_home = [-OFFSET, 0.0, OFFSET]
        .iter()
        .any(|home| (rest - home).abs() <= 2.0 * JUMP);
    match end {
        End::Homed if track.jump().is_none() && !is_at_home => {
            findings.push(count_is_kept(subject, rest))
        }
        End::Homed => findings.push(resting_place(rest)),
        End::FollowingError => findings.push(error_is_watched()),
        End::LimitSwitch => findings.push(limits_are_watched()),
        End::Cut | End::NoSwitch => findings.push(Assumption::HomeCount.not_tried(NO_SWITCH)),
    }
    if end == End::Homed {
        findings.extend(track.way_after_leaving().map(leaving));
    }
    Ok(findings)
}

/// A search whose offset makes the count jump by more than the following-error limit. That also
/// settles a first search in which the count was right already.
pub fn far(subject: &Subject<'_>, operator: &mut dyn Operator, method: i8) -> Result<Vec<Finding>> {
    let limit = subject.settings.following_error_limit().0 as f64 / COUNTS_PER_TURN;
    let offset = limit.ceil() + BEYOND_LIMIT;
    let search = Search {
        method,
        offset,
        meets: Meets::HomeSwitch,
    };
    // Some drives would go on to that zero.
    let (end, track) = search.run(subject, operator, |track| track.jump().is_some())?;
    let it = Assumption::HomeErrorWatch;
    let mut findings = vec![match (end, track.jump()) {
        (End::FollowingError, _) => error_is_watched(),
        (End::LimitSwitch, _) => limits_are_watched(),
        (_, Some((from, to))) if (to - from).abs() > limit => it.found(
            Verdict::Holds,
            format!("a jump of {:.1} turns raised no alarm", (to - from).abs()),
        ),
        (_, Some(_)) => it.not_tried("the count jumped by less than P180 and P181 allow"),
        (End::Homed, None) => count_is_kept(subject, track.last()),
        (_, None) => it.not_tried(NO_SWITCH),
    }];
    findings.extend(
        track
            .jump()
            .into_iter()
            .flat_map(|jump| count_is_set(subject, jump, offset)),
    );
    Ok(findings)
}

/// A search that meets the limit switch.
pub fn into_limit(
    subject: &Subject<'_>,
    operator: &mut dyn Operator,
    method: i8,
) -> Result<Vec<Finding>> {
    let search = Search {
        method,
        offset: 0.0,
        meets: Meets::LimitSwitch,
    };
    let has_turned =
        |track: &Track| track.jump().is_none() && track.way_back(search.direction()) > JUMP;
    let it = Assumption::HomeLimitWatch;
    Ok(vec![match search.run(subject, operator, has_turned)?.0 {
        End::Cut => it.found(Verdict::Holds, "the motor turned round, with no alarm"),
        End::LimitSwitch => limits_are_watched(),
        End::FollowingError => error_is_watched(),
        End::Homed => it.not_tried("the home switch came first"),
        End::NoSwitch => it.not_tried(NO_SWITCH),
    }])
}

fn stated_count(subject: &Subject<'_>) -> CountAtHome {
    (subject.settings.homing).map_or(CountAtHome::Unknown, |homing| homing.count)
}

fn count_is_set(subject: &Subject<'_>, (from, to): (f64, f64), offset: f64) -> [Finding; 2] {
    let verdict = Verdict::Change.unless(stated_count(subject) != CountAtHome::Kept);
    let seen = format!("it jumped from {from:.3} to {to:.3} turns");
    let is = |count: f64| (to - count).abs() < offset / 3.0;
    let at_pulse = format!("with an offset of {offset} turns the count was set to {to:.3}");
    let it = Assumption::HomeOffset;
    [
        (Assumption::HomeCount.found(verdict, seen)).with_line(Table::Homing, "keeps_count", false),
        match (is(-offset), is(offset)) {
            (true, _) => it.found(Verdict::Holds, at_pulse),
            (_, true) => it.found(
                Verdict::Change,
                format!("{at_pulse}, so zero lies at the pulse less the offset: give `offset` the opposite sign"),
            ),
            _ => it.not_tried(format!("{at_pulse}, which shows neither sign; see where zero lies on the machine")),
        },
    ]
}

fn count_is_kept(subject: &Subject<'_>, rest: f64) -> Finding {
    let verdict = match stated_count(subject) {
        CountAtHome::Kept => Verdict::Harmless,
        _ => Verdict::Change,
    };
    let seen = format!(
        "it went on without a jump, to {rest:.3} turns; zero is then taken from where the shaft stops"
    );
    (Assumption::HomeCount.found(verdict, seen)).with_line(Table::Homing, "keeps_count", true)
}

fn resting_place(rest: f64) -> Finding {
    let from_pulse = (rest.abs() - OFFSET).abs();
    let (verdict, seen) = match (rest.abs() < ON, from_pulse < ON) {
        (true, _) => (
            Verdict::Harmless,
            "it goes on to zero, so the offset has to be free to travel".to_owned(),
        ),
        (_, true) => (Verdict::Harmless, "it ends on the pulse".to_owned()),
        _ => (
            Verdict::Holds,
            format!("it stands {from_pulse:.3} turn from the pulse"),
        ),
    };
    Assumption::HomeEnd.found(verdict, seen)
}

fn speed(subject: &Subject<'_>, track: &Track) -> Finding {
    let Some(step) = track.steady_step() else {
        return Assumption::HomeSpeed.not_tried("the search was too short to tell its speed");
    };
    let (stated, found) = (
        subject.settings.p65_rpm,
        step / subject.period().as_secs_f64(),
    );
    // 6099h counts in 16384ths of P65 (5.2).
    let sent = (search::speed(subject) * 60.0 / stated * 16384.0)
        .round()
        .max(1.0);
    let p65 = found * 60.0 * 16384.0 / sent;
    let holds = (p65 / stated - 1.0).abs() < 0.03;
    let p65 = if holds {
        stated
    } else {
        (p65 / 50.0).round().max(1.0) * 50.0
    };
    let seen = format!("at {sent}/16384 of P65 it made {:.1} rpm", found * 60.0);
    (Assumption::HomeSpeed.found(Verdict::Change.unless(holds), seen)).with_line(
        Table::Axis,
        "p65",
        p65,
    )
}

fn leaving(way: f64) -> Finding {
    let seen = format!("it strayed by {way:.4} turn");
    match way < STILL {
        true => Assumption::HomeLeaving.found(Verdict::Holds, seen),
        false => needs_latch(Assumption::HomeLeaving, &seen),
    }
}

fn error_is_watched() -> Finding {
    needs_latch(
        Assumption::HomeErrorWatch,
        "the search raised A12 with d50=1",
    )
}

fn limits_are_watched() -> Finding {
    let seen = "it raises A12 with d50=4, and the master stops and says so; start each search before the home switch";
    Assumption::HomeLimitWatch.found(Verdict::Harmless, seen)
}

fn needs_latch(assumption: Assumption, seen: &str) -> Finding {
    let seen = format!(
        "{seen}; let the master search, with C95 = 1, and take zero_speed, acceleration and keeps_count out of `homing`"
    );
    (assumption.found(Verdict::Change, seen)).with_line(Table::Homing, "method", "\"latch\"")
}
