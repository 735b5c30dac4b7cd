//! What an axis sends its drive in each cycle.

use super::order::Order;
use super::power::{Mode, Phase};
use super::servo::{Axis, Contact};
use super::setup::Shared;
use crate::ds402::ControlWord;
use crate::motion::Reference;

impl Axis {
    /// Puts this cycle's reference and control word into the image.
    #[inline(always)]
    pub fn send(&mut self, shared: &mut Shared) {
        let reference = match self.contact {
            Contact::Unbroken => shared.planner.reference(self.setup.index),
            Contact::Broken | Contact::CutOff => Reference::at_rest(self.watch.sent(0).position),
        };
        self.watch.push(reference);
        let control = self.control_word(shared);
        let (position, velocity) = self.demand(reference);
        let (wiring, image) = (&self.wiring, &mut shared.image);
        let mirror = |value: i32| self.setup.mirror(value.cast_unsigned());

        image.set(wiring.control, control.0.into());
        image.set(wiring.reference, mirror((position + self.origin).wire()));
        if let Some(push) = &self.push {
            image.set(wiring.torque, mirror(push.torque.into()) & 0xFFFF);
        }
        let velocity = (velocity + 0.5_f64.copysign(velocity)) as i32;
        image.set(
            wiring.velocity,
            match self.trip {
                // The speed of a set-point has no sign.
                Some(_) => velocity.cast_unsigned(),
                None => mirror(velocity),
            },
        );
        if self.setup.profile.touch_probe {
            image.set(wiring.probe_control, self.touch_probe.function());
        }
        if let Some((entry, following, homing)) = wiring.mode {
            let is_homing = matches!(self.power.mode, Mode::ToHoming | Mode::Homing);
            image.set(entry, if is_homing { homing } else { following }.into());
        }
    }

    fn control_word(&self, shared: &Shared) -> ControlWord {
        let word = self.common_word(shared);
        let operates = word | ControlWord::ENABLE_OPERATION == word;
        match &self.trip {
            Some(trip)
                if operates && (self.power.mode != Mode::Homing || self.homing.is_none()) =>
            {
                word | trip.control_bits()
            }
            _ => word,
        }
    }

    fn common_word(&self, shared: &Shared) -> ControlWord {
        let word = self.power.control_word(&self.setup, &self.feedback);
        match &self.homing {
            Some(homing) => (homing.control_word(shared.planner.is_paused())).unwrap_or(word),
            // Only at rest: a drive that braked by itself would part from its reference.
            None if self.order == Order::Halt
                && self.power.phase == Phase::Enabled
                && self.settling.is_settled() =>
            {
                word | ControlWord::HALT
            }
            None => word,
        }
    }
}
