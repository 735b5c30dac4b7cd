//! What an INDW remembers.

use std::collections::BTreeMap;

use super::instruction::Instruction;
use crate::sim::stepper::plant::Plant;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Mode {
    /// Alone on its line, it waits for a space after power-up.
    #[default]
    Asleep,
    Commands,
    /// The address is that of the next instruction.
    Programming(i64),
    Listing(i64),
}

/// How far a party line has got in naming a drive.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Call {
    #[default]
    Other,
    NameIsNext,
    Ours,
}

#[derive(Default)]
pub struct Indw {
    /// Set on a party line.
    pub(super) name: Option<u8>,
    pub(super) plant: Plant,
    pub(super) settings: Settings,
    pub(super) saved: Settings,
    pub(super) memory: BTreeMap<i64, Instruction>,
    pub(super) mode: Mode,
    pub(super) call: Call,
    pub(super) typed: String,
    /// Where the shaft is when the counter is 0.
    pub(super) origin: i64,
    pub(super) activity: Activity,
    /// An action that waits for the one before it. Meanwhile the drive takes only interruptions.
    pub(super) pending: Option<Instruction>,
    pub(super) run: Option<Run>,
    /// For how many ms the motor has been at rest.
    pub(super) rested: i64,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub initial: i64,
    pub slew: i64,
    pub slopes: (i64, i64),
    pub trip: Option<i64>,
    pub current_control: i64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            initial: 400,
            slew: 5016,
            slopes: (5, 5),
            trip: None,
            current_control: 0,
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Activity {
    #[default]
    None,
    Indexing,
    ConstantSpeed,
    /// Onto the switch fast, off it slowly, and onto it slowly: passes 0, 1 and 2.
    Homing {
        inwards: i64,
        pass: u8,
    },
    /// For so many more ms.
    Waiting(i64),
}

/// A stored program under way.
#[derive(Clone, Copy)]
pub struct Run {
    pub address: i64,
    pub jumps_left: Option<i64>,
    /// Set while the trip routine runs.
    pub resume_at: Option<i64>,
}

impl Indw {
    pub fn new(name: Option<u8>, plant: Plant) -> Self {
        let mode = if name.is_some() {
            Mode::Commands
        } else {
            Mode::Asleep
        };
        Self {
            name,
            mode,
            origin: plant.position(),
            plant,
            ..Self::default()
        }
    }
}
