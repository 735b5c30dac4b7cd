//! What an axis does about its wired switches.

use std::mem::replace;
use std::time::Duration;

use super::power::Phase;
use super::servo::Axis;
use super::setup::Shared;
use crate::master::event::FaultCause;
use crate::master::io_plan::{InputIndex, SwitchKind};
use crate::motion::Direction;

impl Axis {
    /// Called in each cycle for each switch. `pressed` has its input, if that is 1.
    pub fn sense(&mut self, kind: SwitchKind, pressed: Option<InputIndex>, shared: &mut Shared) {
        match kind {
            SwitchKind::Limit(side) => self.sense_limit(side, pressed, shared),
            SwitchKind::Home => {
                let was_home = replace(&mut self.switches.is_home, pressed.is_some());
                self.search_home(was_home && pressed.is_none(), shared);
            }
            SwitchKind::Probe => {
                let touched = replace(&mut self.switches.is_touching, pressed.is_some());
                if pressed.is_some() && !touched && self.phase() != Phase::Offline {
                    self.capture(self.feedback.position.wire().cast_unsigned(), shared);
                }
            }
        }
    }

    fn sense_limit(&mut self, side: Direction, pressed: Option<InputIndex>, shared: &mut Shared) {
        let is_new = replace(self.switches.limit(side), pressed).is_none();
        let phase = self.phase();
        let (index, planner) = (self.setup.index, &mut shared.planner);
        if pressed.is_some() && phase == Phase::Enabled && !planner.is_moving(index) {
            // The way into the switch is barred from where the reference was last put at rest.
            planner.seed(index, planner.reference(index).position);
        }
        // One switch may be both the limit and the home.
        let is_sought = phase == Phase::Homing && self.switches.is_home;
        let has_power = matches!(phase, Phase::Enabled | Phase::Homing);
        let Some(input) = pressed.filter(|_| has_power && !is_sought) else {
            return;
        };
        // A shaft that lags may get there after its reference has stopped.
        let step = self.watch.sent(0).position - self.watch.sent(1).position;
        if Direction::of(step).map_or(is_new, |way| way == side) {
            self.report(FaultCause::LimitInput(input), shared);
        }
    }

    /// Onto the switch at the search's speed, then slowly back: zero is where it lets go.
    fn search_home(&mut self, has_let_go: bool, shared: &mut Shared) {
        let homing = self.homing.as_mut().filter(|homing| homing.seeks_mark());
        let Some((homing, plan)) = homing.zip(self.setup.profile.homing.as_ref()) else {
            self.switches.is_backing_off = false;
            return;
        };
        let back = -plan.settings.zero_speed.copysign(plan.settings.speed);
        if self.switches.is_backing_off {
            // Not the far end of a short cam, which the shaft may pass while it brakes.
            if has_let_go && self.feedback.step.0.0 as f64 * back >= 0.0 {
                homing.mark = Some(self.feedback.position);
            }
        } else if self.switches.is_home {
            self.switches.is_backing_off = true;
            let jog = shared.planner.jog(self.setup.index, back, Duration::MAX);
            if jog.is_err() {
                homing.abandon();
            }
        }
    }
}
