//! What a MiniStep remembers, and how it starts and stops.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::addresses::*;
use crate::sim::stepper::motor::Ramp;
use crate::sim::stepper::plant::Plant;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Task {
    #[default]
    None,
    Positioning,
    FreeRun,
    GoSwitch,
    ReleaseSwitch,
}

#[derive(Default)]
pub struct Ministep {
    pub(super) address: u8,
    pub(super) plant: Plant,
    /// The holding registers that only keep a value.
    pub(super) words: BTreeMap<u16, u16>,
    pub(super) flash: BTreeMap<u16, u16>,
    pub(super) task: Task,
    /// Where the shaft is when POSMOT is 0, and when ENCODER is.
    pub(super) origin: i64,
    pub(super) encoder_origin: i64,
    pub(super) mark: i32,
    /// The coils that keep what is written: the options of the switch commands, and the alarms.
    pub(super) latched: u16,
    pub(super) flags: u16,
    pub(super) watchdog_centis: u16,
    /// X1 to X3 after their latencies, and for how many ms each has differed from its terminal.
    pub(super) levels: [(bool, u16); 3],
    /// The number and the inputs of each change that Collect has not had acknowledged.
    pub(super) events: VecDeque<(u8, u16)>,
    pub(super) event_number: u8,
    pub(super) typed: String,
}

impl Ministep {
    pub fn new(address: u8, mut plant: Plant) -> Self {
        plant.reply_delay = Duration::from_millis(10);
        let words = BTreeMap::from(FACTORY);
        let origin = plant.position();
        Self {
            address,
            plant,
            flash: words.clone(),
            words,
            origin,
            encoder_origin: origin,
            ..Self::default()
        }
    }

    pub(super) fn counter(&self) -> i32 {
        (self.plant.position() - self.origin) as i32
    }

    pub(super) fn setting(&self, register: u16) -> f64 {
        self.words[&register].into()
    }

    pub(super) fn start(&mut self, task: Task, distance: i64) {
        if self.latched & 1 << GOSTEPDIR != 0 {
            return;
        }
        let (least, most) = (self.setting(MINSPEED), self.setting(MAXSPEED));
        let ramp = Ramp {
            jump: least,
            up: self.setting(ACC),
            down: self.setting(DEC),
        };
        let (motor, sign) = (&mut self.plant.motor, distance.signum() as f64);
        match task {
            Task::Positioning => motor.go_to(motor.step() + distance, most.max(least), ramp),
            Task::ReleaseSwitch => motor.run(sign * least, Ramp::NONE),
            _ => motor.run(sign * most.max(least), ramp),
        }
        (self.task, self.plant.powered) = (task, true);
    }

    pub(super) fn stop(&mut self) {
        self.plant.motor.ramp_down();
        if self.task != Task::None {
            self.task = Task::Positioning;
        }
    }

    pub(super) fn store(&mut self) {
        self.flash.extend(self.words.range(MAXSPEED..));
        self.plant.stores += 1;
    }
}
