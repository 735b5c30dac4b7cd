//! The truth about an axis, and ways to provoke it, that no master has.

use super::axis::StandardAxis;
use crate::sim::DriveHabits;

impl StandardAxis {
    /// In turns. It never wraps, and neither homing nor a reboot changes it.
    pub fn shaft_position(&self) -> f64 {
        self.mechanics.position
    }

    /// In turns a second.
    pub fn shaft_speed(&self) -> f64 {
        self.mechanics.speed
    }

    /// As a multiple of the nominal torque.
    pub fn torque(&self) -> f64 {
        self.mechanics.torque
    }

    /// The counts that 6064h reports.
    pub fn position(&self) -> i32 {
        self.reading(self.mechanics.sensed_position())
    }

    /// The reference, in counts, that the last SYNC took; the position while it takes none.
    pub fn target(&self) -> i32 {
        self.interpolator.target.position
    }

    /// The reference of the position loop, as the `shaft_position` that it asks for.
    pub fn reference(&self) -> f64 {
        self.mechanics.position + self.error / self.units.position
    }

    /// The reference less the position, in counts.
    pub fn following_error(&self) -> f64 {
        self.error
    }

    /// Whether the power stage drives the motor.
    pub fn has_power(&self) -> bool {
        self.state.has_torque()
    }

    pub fn control_word(&self) -> u16 {
        self.objects.control
    }

    /// The mode that it has taken.
    pub fn mode(&self) -> i8 {
        self.mode
    }

    /// The error code of the fault that it is in.
    pub fn fault(&self) -> Option<u16> {
        self.fault
    }

    /// Holds the shaft fast where it is.
    pub fn block_shaft(&mut self) {
        self.mechanics.blocked = true;
    }

    /// Undoes `block_shaft`, and takes away the plant's hard stop.
    pub fn free_shaft(&mut self) {
        self.mechanics.free();
    }

    /// Moves the shaft by `turns` in no time.
    pub fn turn_by_hand(&mut self, turns: f64) {
        self.mechanics.place(self.mechanics.position + turns);
    }

    /// The hardware enable. Without it the axis stays in "switch on disabled".
    pub fn set_run_input(&mut self, on: bool) {
        self.run_input = on;
    }

    /// A fault with this error code, such as 4210h.
    pub fn raise_fault(&mut self, code: u16) {
        self.raise(code);
    }

    /// An emergency message with this error code, and the warning bit. The axis carries on.
    pub fn raise_warning(&mut self, code: u16) {
        self.warn(code);
    }

    /// Whether it has a brake, and neither that nor the motor holds the load.
    pub fn drops_its_load(&self) -> bool {
        !self.has_power() && !self.is_parked()
    }

    /// The units of 6064h in one turn.
    pub fn counts_per_turn(&self) -> f64 {
        self.units.position
    }

    /// For habits that come or go in mid-run. The scale, the objects and the brake stay.
    pub fn habits_mut(&mut self) -> &mut DriveHabits {
        &mut self.habits
    }

    /// A pulse on the input of touch probe 1.
    pub fn pulse_capture(&mut self) {
        self.touch_probe
            .pulse(self.objects.probe_function, self.position());
    }
}
