//! The truth about a drive, and ways to provoke it, that no master has.
//!
//! Values are those of the last PWM period that has ended.

use std::time::Duration;

use super::{Keypad, OpenDrive};
use crate::sim::mechanics::TURNS_PER_COUNT;

impl OpenDrive {
    /// In turns. It never wraps, and neither homing nor a reboot changes it.
    pub fn shaft_position(&self) -> f64 {
        self.servo.mechanics.position
    }

    /// As `shaft_position`, of the mass beyond the spring if there is one.
    pub fn load_position(&self) -> f64 {
        self.servo.mechanics.load_position()
    }

    /// In turns a second.
    pub fn shaft_speed(&self) -> f64 {
        self.servo.mechanics.speed
    }

    /// As a multiple of the nominal torque.
    pub fn torque(&self) -> f64 {
        self.servo.mechanics.torque
    }

    /// The counts that 2027h reports.
    pub fn position(&self) -> i32 {
        self.servo.position()
    }

    /// The reference, in counts, that the last SYNC took from 201Eh.
    pub fn target(&self) -> i32 {
        self.servo.memory.interpolator.target.position
    }

    /// The interpolated reference, as the `shaft_position` that it asks for.
    pub fn reference(&self) -> f64 {
        (self.servo.mechanics.count as f64 + self.following_error()) * TURNS_PER_COUNT
    }

    /// The interpolated reference less the position, in counts.
    pub fn following_error(&self) -> f64 {
        self.servo.error(&self.servo.profile(self.servo.clock))
    }

    /// Whether the power stage drives the motor.
    pub fn has_power(&self) -> bool {
        self.servo.has_power()
    }

    pub fn control_word(&self) -> u16 {
        self.servo.memory.control
    }

    pub fn status_word(&self) -> u16 {
        self.servo.status_word()
    }

    /// The lowest active alarm and its sub-code: `(12, 1)` is A12 with d50=1.
    pub fn alarm(&self) -> Option<(u8, u8)> {
        self.servo.memory.alarms.first()
    }

    /// How many SYNC periods were off by more than P183.
    pub fn sync_violations(&self) -> u64 {
        self.servo.sync.violations
    }

    /// The largest error of a SYNC period that was checked against P183.
    pub fn worst_sync_error(&self) -> Duration {
        self.servo.sync.worst_error
    }

    pub fn keypad(&self) -> &Keypad {
        &self.servo.keypad
    }

    /// Changes act at once, and last until a reboot unless they are stored.
    pub fn keypad_mut(&mut self) -> &mut Keypad {
        &mut self.servo.keypad
    }

    /// The parameters that a reboot brings back.
    pub fn stored_keypad(&self) -> &Keypad {
        &self.servo.stored_keypad
    }

    /// Holds the shaft fast where it is.
    pub fn block_shaft(&mut self) {
        self.servo.mechanics.blocked = true;
    }

    pub fn is_blocked(&self) -> bool {
        self.servo.mechanics.blocked
    }

    /// Undoes `block_shaft`, and takes away the plant's hard stop.
    pub fn free_shaft(&mut self) {
        self.servo.mechanics.free();
    }

    /// Moves the shaft by `turns` in no time.
    pub fn turn_by_hand(&mut self, turns: f64) {
        self.servo.mechanics.place(self.shaft_position() + turns);
    }

    pub fn set_run_input(&mut self, on: bool) {
        self.servo.run_input = on;
        self.servo.settle_state();
    }

    /// Raises alarm A0 to A15. The sub-code is d50 for A12, and d49 for the others.
    pub fn raise_alarm(&mut self, number: u8, sub_code: u8) {
        self.servo.raise(number, sub_code);
        self.pass_on_news();
    }

    /// Resets the alarms at the drive itself, which is the only way with C94=0.
    pub fn reset_alarms(&mut self) {
        self.servo.reset_alarms();
        self.pass_on_news();
    }

    /// A pulse on I33.
    pub fn pulse_capture(&mut self) {
        self.servo.capture(self.servo.mechanics.count);
        self.pass_on_news();
    }
}
