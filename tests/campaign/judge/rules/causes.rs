//! An error names something that really happened, so that refusing everything does not pass.

use std::ops::Range;

use syncaxis::{AxisState, Cause, ErrorKind};

use super::{followers, gantry, io};
use crate::judge::action::{Action, Basis, Source};
use crate::judge::fittings::Law;
use crate::judge::motion::Motion;
use crate::judge::record::{Alarm, Axis, Call, Harm, Moment, Power, Record, Steering, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Seconds for which a mishap may go on having effects: a life time, and a reboot.
const AFTERMATH: f64 = 0.7;
/// Turns within which the master may take an axis to be still on its limit switch.
const NEAR_SWITCH: f64 = 0.6;
/// Seconds for which the master may take a shaft to have run on unseen.
const UNSEEN_RUN: f64 = 0.5;
/// What keeps messages from arriving.
pub const BROKEN_LINK: &[Harm] = &[
    Harm::Noise,
    Harm::Forgery,
    Harm::Outage,
    Harm::Reboot,
    Harm::SecondMaster,
];

pub fn are_true(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    let mut last_reset = 0;
    for call in &record.calls {
        let Err(error) = &call.result else {
            if matches!(call.action, Action::Reset) {
                last_reset = call.begin;
            }
            continue;
        };
        let is_named = |axis: &usize| {
            let motors = record.motors(&[*axis]);
            (error.axis()).is_none_or(|name| motors.iter().any(|&it| name == record.axes[it].name))
        };
        let device = (record.fittings.devices()).find(|&(_, node)| error.node() == Some(node));
        let since = last_reset.saturating_sub(record.cycles(AFTERMATH))..call.end + 1;
        let is_true = match error.kind() {
            // A torque cannot be paused, so it ends.
            ErrorKind::Stopped
                if matches!(call.action, Action::Torque { .. })
                    && record
                        .steady_feed(call.begin..call.end)
                        .is_none_or(|feed| feed == 0.0) =>
            {
                true
            }
            ErrorKind::Stopped => record
                .stop_requests()
                .any(|at| (last_reset..call.end).contains(&at)),
            _ if let Some((device, _)) = device => {
                io::has_failed(record, device, error.cause(), since)
            }
            ErrorKind::Input => record
                .motors(&call.action.needs())
                .into_iter()
                .filter(is_named)
                .any(|axis| is_refusable(record, call, axis, error.cause())),
            _ => (0..record.axes.len())
                .filter(is_named)
                .any(|axis| has_failed(record, motions, axis, error.cause(), since.clone())),
        };
        hold!(
            is_true,
            call.end,
            "nothing bears out {:?}: {error}",
            error.cause()
        );
    }
    Ok(())
}

/// That of the reference when `call` began. A shaft without a position loop may have left it.
fn position(call: &Call, axis: &Axis) -> f64 {
    let reference = axis.reference(call.begin).zip(axis.zeros[call.begin].used);
    reference.map_or(axis.sights[call.begin].told.position, |(place, zero)| {
        place - zero
    })
}

/// The lowest and the highest position that `call` asks of an axis.
fn reach(call: &Call, number: usize, axis: &Axis) -> Option<[f64; 2]> {
    let here = position(call, axis);
    match &call.action {
        // The other motor of a gantry may count the other way, and a leader is not sent anywhere.
        action if !action.axes().contains(&number) => None,
        Action::Move { values, basis, .. } => {
            let &(_, value) = values.iter().find(|(named, _)| *named == number)?;
            Some(
                [if *basis == Basis::Relative {
                    here + value
                } else {
                    value
                }; 2],
            )
        }
        Action::Probe { target, .. }
        | Action::Arm {
            position: target, ..
        } => Some([*target; 2]),
        Action::Couple {
            law: Law::Cam { middle, size },
            ..
        } => Some([middle - size, middle + size]),
        Action::Jog { velocity, .. } => Some([here + 1e6 * velocity; 2]),
        Action::Follow(course, _) | Action::Stream(course, _) => course
            .strands
            .iter()
            .find(|(named, _)| *named == number)
            .map(|(_, strand)| strand.bounds()),
        _ => None,
    }
}

fn is_refusable(record: &Record, call: &Call, number: usize, cause: Cause) -> bool {
    let axis = &record.axes[number];
    let (first, last) = (&axis.sights[call.begin], &axis.sights[call.end]);
    let is_either = |states: &[AxisState]| {
        states.contains(&first.told.state) || states.contains(&last.told.state)
    };
    let was_homed = axis
        .during(0..call.begin)
        .iter()
        .any(|sight| sight.told.homed);
    let is_moving = first.told.state == AxisState::Moving;
    // A relative move may count from a target that is still ahead, and a curve needs room to brake.
    let margin = match call.action {
        Action::Move {
            basis: Basis::Relative,
            ..
        } if is_moving => f64::INFINITY,
        Action::Follow(..) | Action::Stream(..) => 0.5,
        _ => axis.window,
    };
    let [lowest, highest] = reach(call, number, axis).unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
    match cause {
        Cause::NotEnabled => !matches!(last.told.state, AxisState::Enabled | AxisState::Moving),
        Cause::Busy => is_either(&[
            AxisState::Moving,
            AxisState::Homing,
            AxisState::QuickStopping,
        ]),
        Cause::NotHomed => {
            call.action.is_absolute()
                && !last.told.homed
                && axis.home.is_some_and(|home| home.is_required)
        }
        Cause::HomeLost => call.action.is_absolute() && !last.told.homed && was_homed,
        Cause::BeyondTravel => axis
            .travel
            .is_some_and(|[low, high]| lowest < low + margin || highest > high - margin),
        Cause::BadInput => {
            let is_slowed = record.steady_feed(call.begin..call.begin) != Some(1.0);
            match (&call.action, axis.steering) {
                (Action::Stream(..) | Action::Torque { .. }, _) if is_slowed => true,
                (Action::Torque { .. } | Action::Home(..), _) => false,
                (Action::Follow(..) | Action::Stream(..), Steering::SetPoints) => true,
                (action, steering) => steering == Steering::Torques && action.manner().is_some(),
            }
        }
        Cause::TooFast { .. } => matches!(call.action, Action::Stream(_, Source::Jumps(_))),
        Cause::OnLimitSwitch if axis.wired_limits.is_some() => {
            let here = position(call, axis);
            let may_turn = is_moving
                || matches!(
                    call.action,
                    Action::Follow(..) | Action::Stream(..) | Action::Couple { .. }
                );
            io::ways_barred(axis, up_to(call.end, call.end - call.begin + 4)).any(|way| {
                may_turn
                    || if way > 0.0 {
                        highest > here - margin
                    } else {
                        lowest < here + margin
                    }
            })
        }
        Cause::OnLimitSwitch => axis.switches.is_some_and(|[low, high]| {
            let has_tripped = axis
                .during(0..call.end)
                .iter()
                .any(|sight| sight.shaft.alarm == Some(Alarm::LimitSwitch));
            let place = first.shaft.place;
            let here = position(call, axis);
            // A drive that was out of sight may have run further in.
            let was_unseen = record.harmed(number, BROKEN_LINK, 0..call.end);
            let near = NEAR_SWITCH
                + if was_unseen {
                    UNSEEN_RUN * axis.limits[0]
                } else {
                    0.0
                };
            let goes_in = (place < low + near && lowest < here + margin)
                || (place > high - near && highest > here - margin);
            // A curve may turn either way, and a moving axis may have to turn back.
            let is_near = place < low + near || place > high - near;
            let is_curve = matches!(
                call.action,
                Action::Follow(..) | Action::Stream(..) | Action::Couple { .. }
            );
            has_tripped && (goes_in || (is_near && (is_curve || is_moving)))
        }),
        _ => false,
    }
}

fn has_failed(
    record: &Record,
    motions: &[Motion<'_>],
    number: usize,
    cause: Cause,
    since: Range<Moment>,
) -> bool {
    let axis = &record.axes[number];
    let sights = axis.during(since.clone());
    let harmed = |harms: &[Harm]| record.harmed(number, harms, since.clone());
    let had_alarm = |kind: Option<Alarm>| {
        sights.iter().any(|sight| {
            sight
                .shaft
                .alarm
                .is_some_and(|alarm| kind.is_none_or(|kind| kind == alarm))
        })
    };
    let lagged_by = |gap: f64| {
        let lag = |at: Moment| {
            Some(
                (axis.sights[at.checked_sub(2)?].link.order?.place
                    - axis.sights[at].link.reported?)
                    .abs(),
            )
        };
        since
            .clone()
            .filter_map(lag)
            .any(|lag| lag > gap - 2.0 * axis.count)
    };
    // Without references on the wire, only a mishap explains a shaft that is astray.
    let is_astray = axis.steering != Steering::Positions
        && (harmed(&[Harm::Jam, Harm::Stall]) || harmed(BROKEN_LINK));
    let is_pushed = axis.steering == Steering::Torques;
    let mut recent = motions.iter().filter(|motion| {
        motion
            .parts
            .iter()
            .any(|part| part.axis == number && part.over >= since.start)
            && motion.call.begin < since.end
    });
    match cause {
        Cause::FollowingError { .. }
        | Cause::NotFollowing { .. }
        | Cause::InternalLimit { .. }
        | Cause::OffTarget { .. }
        | Cause::SetPointIgnored
            if is_astray =>
        {
            true
        }
        Cause::Overspeed { .. } => {
            (sights.iter()).any(|sight| sight.shaft.speed.abs() > axis.limits[0])
        }
        Cause::BadReference => is_pushed && axis.travel.is_some(),
        Cause::Alarm { .. } => had_alarm(None) || harmed(&[Harm::Forgery]),
        Cause::LimitSwitch => {
            had_alarm(Some(Alarm::LimitSwitch))
                || io::ways_barred(axis, since.clone()).next().is_some()
        }
        Cause::Skew { .. } => gantry::has_racked(record, since),
        Cause::CannotFollow => followers::was_outrun(record, motions, number, since),
        Cause::FollowingError { .. } => {
            had_alarm(Some(Alarm::FollowingError))
                || axis.following_limit.is_some_and(lagged_by)
                || harmed(&[Harm::Noise])
        }
        Cause::NotFollowing { .. } | Cause::InternalLimit { .. } => {
            lagged_by(axis.window / 20.0) && (harmed(&[Harm::Jam]) || harmed(BROKEN_LINK))
        }
        Cause::OffTarget { .. } => lagged_by(axis.window),
        Cause::HomingFailed => axis.home.is_some_and(|home| {
            let met_switch = |[low, high]: [f64; 2]| {
                sights.iter().any(|sight| {
                    sight.shaft.power == Power::Searching
                        && !(low..high).contains(&sight.shaft.place)
                })
            };
            let searched = sights
                .iter()
                .filter(|sight| sight.told.state == AxisState::Homing)
                .count();
            let may_fail = home.may_fail
                || searched >= record.cycles(home.time_limit)
                || axis.switches.is_some_and(met_switch);
            searched > 0 && (may_fail || harmed(BROKEN_LINK) || harmed(&[Harm::Stall]))
        }),
        Cause::StreamRanDry => recent.any(|motion| {
            matches!(
                motion.call.action,
                Action::Stream(_, Source::FallsBehind(_))
            )
        }),
        Cause::LeftOperation => had_alarm(None) || harmed(BROKEN_LINK),
        Cause::NoFeedback | Cause::DoesNotStop
            if sights
                .iter()
                .any(|sight| sight.link.is_silent && sight.shaft.alarm.is_some()) =>
        {
            true
        }
        // A jam may give way just when the time is up.
        Cause::DoesNotStop if harmed(&[Harm::Jam]) => true,
        Cause::NoFeedback | Cause::NoAnswer | Cause::Offline | Cause::BusLost => {
            harmed(BROKEN_LINK)
        }
        Cause::DoesNotStop | Cause::EnableFailed | Cause::DisableFailed => harmed(BROKEN_LINK),
        // A boot-up message that comes late or twice reads as a reboot.
        Cause::Rebooted => harmed(&[Harm::Reboot, Harm::Forgery, Harm::Noise]),
        Cause::SdoAborted { .. } | Cause::Mismatch { .. } => {
            harmed(&[Harm::Reboot, Harm::Forgery, Harm::Noise])
        }
        // A drive that has missed the master, or its SYNC, leaves that state by itself.
        Cause::NotOperational => {
            had_alarm(None) || harmed(&[Harm::Reboot, Harm::Forgery, Harm::Noise])
        }
        Cause::SecondMaster => harmed(&[Harm::SecondMaster]),
        Cause::Stalled { .. } => harmed(&[Harm::Stall]),
        _ => false,
    }
}

/// Only a mishap, a limit switch or a drive's own oddity raises an alarm.
pub fn of_alarms_lie_outside(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for (number, axis) in record.axes.iter().enumerate() {
        for (at, pair) in (1..).zip(axis.sights.windows(2)) {
            let (None, Some(alarm)) = (pair[0].shaft.alarm, pair[1].shaft.alarm) else {
                continue;
            };
            let is_odd = pair[0].shaft.power == Power::Searching
                && axis.home.is_some_and(|home| home.may_fail);
            let mut recent = record.mishaps_in(up_to(at, record.cycles(AFTERMATH)));
            // Life guarding trips a drive that the master has given up, and the fault has its cause.
            let is_given_up = record.faulted[at] && pair[1].told.state == AxisState::Offline;
            let is_explained = alarm == Alarm::LimitSwitch
                || is_odd
                || is_given_up
                || recent
                    .any(|mishap| mishap.axes.contains(&number) || mishap.harm == Harm::Reboot);
            hold!(is_explained, at, "{} has an alarm: {alarm:?}", axis.name);
        }
    }
    Ok(())
}
