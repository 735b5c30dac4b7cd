//! A shaft moves only as it is asked to.

use crate::judge::action::Action;
use crate::judge::motion::Motion;
use crate::judge::record::{Alarm, Harm, Moment, Power, Record, up_to};
use crate::judge::verdict::{Complaint, Verdict, hold};

/// Turns that a shaft at rest may stray.
const PLAY: f64 = 0.01;
/// A shaft that stays within a fifth of the play for this many seconds is at rest.
const REST_TIME: f64 = 0.03;
/// Seconds from the end of a command to rest: a life time, a ramp or a coast, and settling.
const STOP_TIME: f64 = 0.5;

#[derive(Clone, Copy)]
enum Licence {
    /// Its command ended at this moment.
    Ending(Moment),
    /// At this place, since this moment.
    RestsAt(f64, Moment),
}

pub fn nothing_moves_unasked(record: &Record, motions: &[Motion<'_>]) -> Verdict {
    let after_jam = record.cycles(STOP_TIME);
    for (number, axis) in record.axes.iter().enumerate() {
        let mut is_asked = vec![false; axis.sights.len()];
        let named = record.fittings.named(number);
        // Enabling takes back what a gantry has racked.
        for call in record
            .calls
            .iter()
            .filter(|_| record.fittings.partner(number).is_some())
        {
            if matches!(&call.action, Action::Enable(axes) if axes.contains(&named)) {
                is_asked[call.begin..call.end].fill(true);
            }
        }
        for motion in motions {
            for part in motion.parts.iter().filter(|part| part.axis == named) {
                is_asked[motion.call.begin..part.over].fill(true);
            }
        }
        let (mut licence, mut anchor) = (Licence::Ending(0), (axis.sights[0].shaft.place, 0));
        for (at, sight) in axis.sights.iter().enumerate() {
            let place = sight.shaft.place;
            if (place - anchor.0).abs() > PLAY / 5.0 {
                anchor = (place, at);
            }
            // A shaft that is jammed, or whose drive misses its references, has yet to catch up.
            let is_held_back = sight.shaft.power != Power::Off
                && (sight.shaft.is_jammed || sight.link.is_disturbed);
            licence = match licence {
                _ if is_asked[at] => Licence::Ending(at),
                Licence::Ending(_) if is_held_back => Licence::Ending(at),
                // The drive's speed loop winds up against a jam.
                Licence::RestsAt(..) if is_held_back && sight.shaft.is_jammed => {
                    Licence::Ending(at)
                }
                Licence::Ending(since) if at - since.max(anchor.1) >= record.cycles(REST_TIME) => {
                    Licence::RestsAt(place, at)
                }
                Licence::Ending(since) => {
                    hold!(
                        at - since <= record.cycles(STOP_TIME),
                        at,
                        "{} moves on after its command",
                        axis.name
                    );
                    licence
                }
                Licence::RestsAt(rest, _) if (place - rest).abs() <= PLAY => licence,
                // A shaft that has come free overshoots, and creeps back to its reference.
                Licence::RestsAt(rest, since)
                    if (place - rest).abs() <= axis.window
                        && record.harmed(number, &[Harm::Jam], up_to(since, after_jam)) =>
                {
                    licence
                }
                Licence::RestsAt(rest, _) => {
                    hold!(
                        record.harmed(number, &[Harm::Nudge], at..at + 1),
                        at,
                        "{} has moved from {rest} to {place}",
                        axis.name
                    );
                    Licence::RestsAt(place, at)
                }
            };
        }
    }
    Ok(())
}

/// It holds from the reset on, and until the shaft has left the switch.
pub fn a_tripped_switch_bars_the_way(record: &Record, _: &[Motion<'_>]) -> Verdict {
    for (number, axis) in record.axes.iter().enumerate() {
        let Some([low, high]) = axis.switches else {
            continue;
        };
        // The least depth in the switch since it tripped.
        let mut tripped: Option<f64> = None;
        for (at, pair) in (1..).zip(axis.sights.windows(2)) {
            let shaft = pair[1].shaft;
            let depth = (low - shaft.place).max(shaft.place - high);
            let trips = shaft.alarm == Some(Alarm::LimitSwitch) && pair[0].shaft.alarm.is_none();
            // Only the drive's message tells this alarm from others.
            if trips && !axis.is_disturbed(up_to(at + 2, 3)) {
                tripped = Some(depth);
            }
            let Some(least) = tripped else { continue };
            let is_driven = matches!(shaft.power, Power::Following | Power::Searching)
                && !record.harmed(
                    number,
                    &[Harm::Noise, Harm::Jam, Harm::Stall],
                    up_to(at, record.cycles(0.1)),
                );
            hold!(
                !is_driven || depth <= least + axis.window,
                at,
                "{} goes further into its limit switch",
                axis.name
            );
            tripped = (depth > 0.0).then_some(if is_driven { least.min(depth) } else { depth });
        }
    }
    Ok(())
}
