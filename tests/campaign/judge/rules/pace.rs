//! Moves, jogs and paths go as fast as they were asked to, at the feed that stands.

use crate::judge::action::{Action, Manner};
use crate::judge::motion::{Motion, Part};
use crate::judge::record::{Moment, Record, Steering, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Seconds that a shaft may take to settle.
const SETTLING: f64 = 0.3;

/// The cycles in which any axis can go from any speed to any other of the same sign.
fn ramp(record: &Record) -> usize {
    let longest = |time: fn([f64; 3]) -> f64| {
        record
            .axes
            .iter()
            .map(|axis| time(axis.limits))
            .fold(0.0, f64::max)
    };
    record.cycles(longest(|[v, a, _]| v / a) + 2.5 * longest(|[_, a, j]| a / j)) + 2
}

fn speed(record: &Record, part: &Part, at: Moment) -> Option<f64> {
    Some(record.axes[part.axis].step(at)? / record.period)
}

pub fn is_no_faster_than_asked(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    let ramp = ramp(record);
    // A follower goes at the pace of its leader.
    for motion in motions
        .iter()
        .filter(|it| !matches!(it.call.action, Action::Couple { .. }))
    {
        let (begin, action) = (motion.call.begin, &motion.call.action);
        let end = motion
            .parts
            .iter()
            .map(|part| part.over)
            .fold(motion.replaced, Moment::min);
        for at in begin..end {
            let since = up_to(at, ramp);
            if !motion.is_from_rest && since.start < begin {
                continue;
            }
            let feed = record
                .steady_feed(since.start.max(begin)..since.end)
                .unwrap_or(1.0);
            let (mut squares, mut rounding) = (0.0, 0.0);
            for part in &motion.parts {
                let (axis, speed) = (
                    &record.axes[part.axis],
                    speed(record, part, at).unwrap_or(0.0),
                );
                let most = match action {
                    Action::Jog { velocity, .. } if motion.is_from_rest => velocity.abs(),
                    _ => axis.limits[0],
                };
                rounding += 1.01 * axis.count / record.period;
                hold!(
                    speed.abs() <= feed * most + rounding,
                    at,
                    "{} goes at {speed}/s, at a feed of {feed}",
                    axis.name
                );
                squares += speed * speed;
            }
            if let (
                Action::Move {
                    speed: Some(most), ..
                },
                true,
            ) = (action, motion.is_from_rest)
            {
                hold!(
                    squares.sqrt() <= feed * most + rounding,
                    at,
                    "the move goes at {}/s",
                    squares.sqrt()
                );
            }
        }
    }
    Ok(())
}

pub fn is_no_slower_than_asked(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    let ramp = ramp(record);
    for motion in motions.iter().filter(|motion| motion.is_from_rest) {
        let (begin, end) = (motion.call.begin, motion.done.unwrap_or(motion.cut));
        let is_quiet = record
            .mishaps_in(begin.saturating_sub(ramp)..end)
            .next()
            .is_none()
            && !record.faulted[end];
        let Some(feed) = record
            .steady_feed(begin..end + 1)
            .filter(|&feed| is_quiet && feed > 0.0)
        else {
            continue;
        };
        match (&motion.call.action, motion.done) {
            (&Action::Jog { axis, velocity }, _)
                if record.axes[axis].travel.is_none()
                    && end > begin + ramp
                    && motion.call.result.is_ok() =>
            {
                let Some(speed) = speed(record, &motion.parts[0], end) else {
                    continue;
                };
                let rounding = 1.01 * record.axes[axis].count / record.period;
                hold!(
                    (speed - feed * velocity).abs() <= rounding,
                    end,
                    "the jog goes at {speed}/s"
                );
            }
            // A `wait` may be for other axes too.
            (
                Action::Move {
                    speed,
                    manner: Manner::Blocking,
                    ..
                },
                Some(_),
            ) => {
                let Some(ways) = motion
                    .parts
                    .iter()
                    .map(|part| {
                        part.way
                            .filter(|_| record.axes[part.axis].steering == Steering::Positions)
                    })
                    .collect::<Option<Vec<_>>>()
                else {
                    continue;
                };
                let length = ways.iter().map(|way| way.slope.powi(2)).sum::<f64>().sqrt();
                let cruises = ways
                    .iter()
                    .zip(&motion.parts)
                    .map(|(way, part)| way.slope.abs() / record.axes[part.axis].limits[0]);
                let cruise =
                    cruises.fold(speed.map_or(0.0, |speed| length / speed), f64::max) / feed;
                let due = begin + ramp + record.cycles(cruise + SETTLING);
                hold!(end <= due, due, "the move is not done yet");
            }
            _ => {}
        }
    }
    Ok(())
}
