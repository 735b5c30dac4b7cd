//! The faults of a gantry in words.

use crate::base::{Cause, Error};
use crate::config::Description;
use crate::master::FaultCause;
use crate::motion::AxisIndex;

impl Description {
    pub(super) fn gantry_fault(&self, motor: AxisIndex, cause: FaultCause) -> Error {
        let mut gantries = self.plan.gantries.iter();
        let Some(plan) = gantries.find(|it| [it.first, it.second].contains(&motor)) else {
            return Error::machine("its gantry has failed");
        };
        let second = self.axis_of_servo(plan.second);
        let (name, unit, limit) = (&second.name, &second.unit, second.rounded(plan.max_skew));
        let (skew, what, mend) = match cause {
            FaultCause::Skew(skew) => (
                skew,
                "skew:",
                "look for a blocked or a weak motor, and give both the same gains",
            ),
            FaultCause::OutOfSquare(skew) => (
                skew,
                "the gantry was not squared: by the two home switches,",
                "check the switches and each motor's homing.offset, or square the bridge by hand",
            ),
            _ => {
                let words = format!(
                    "its second motor {name} has not found its home near that of the first; check its switch"
                );
                return Error::new(Cause::HomingFailed, words);
            }
        };
        let skew = second.rounded(skew);
        let words = format!(
            "{what} its second motor {name} is {} {unit} {}, beyond the max_skew of {limit} {unit}; {mend}",
            skew.abs(),
            if skew > 0.0 { "ahead" } else { "behind" },
        );
        Error::new(Cause::Skew { skew, limit }, words)
    }
}
