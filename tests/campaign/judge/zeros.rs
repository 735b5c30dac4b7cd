//! Where zero is: for the master, and for the machine.

use syncaxis::AxisState;

use super::record::{Axis, Home, Mark, Zero, up_to};

/// Turns by which a shaft that has braked on an index pulse may swing back.
const SWING: f64 = 0.05;

pub fn work_out(axis: &mut Axis) {
    let mut zero = Zero::default();
    let mut zeros = vec![zero];
    for (at, pair) in (1..).zip(axis.sights.windows(2)) {
        let (before, now) = (&pair[0], &pair[1]);
        let recent = axis.during(up_to(at, 3));
        let recounted = recent
            .iter()
            .any(|old| old.shaft.origin != now.shaft.origin);
        let is_offline = recent
            .iter()
            .any(|old| old.told.state == AxisState::Offline);
        if recounted || is_offline || now.told.homed != before.told.homed {
            zero.used = None;
        } else if let Some(reported) = before.link.reported
            && !axis.is_disturbed(up_to(at, 2))
        {
            zero.used = Some(reported - now.told.position);
        }
        zero.real = match (now.told.homed, axis.home) {
            (true, Some(home)) => zero.real.or_else(|| Some(found_by(home, now.shaft.place))),
            _ => None,
        };
        zeros.push(zero);
    }
    axis.zeros = zeros;
}

/// The zero of a search that has ended at `place`.
fn found_by(home: Home, place: f64) -> f64 {
    home.offset
        + match home.mark {
            Mark::At(mark) => mark,
            Mark::Index { pulse, direction } => {
                pulse + ((place - pulse) * direction + SWING).floor() * direction
            }
            Mark::WhereItEnds => place,
        }
}
