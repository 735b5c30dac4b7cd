//! What a machine file says about G-code.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::motion::contour::{AXES, Point};

/// What an output stands for in a G-code program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Switch {
    /// On for M3 and M4.
    Spindle,
    /// On for M4.
    Reverse,
    Mist,
    Flood,
    /// The P of M62 to M65.
    Numbered(u32),
}

/// The `[gcode]` table. Lengths are in mm and angles in degrees, whatever the axes' units.
#[derive(Clone, Debug)]
pub struct GcodeSettings {
    pub tolerance: f64,
    /// In mm a minute, until the program gives an F.
    pub feed: Option<f64>,
    /// G54 to G59, and G59.1 to G59.3.
    pub work_offsets: [Point; 9],
    /// G28 and G30.
    pub homes: [Point; 2],
    /// The length of each tool.
    pub tools: BTreeMap<u32, f64>,
    /// The names of the outputs that a program switches, each once.
    pub outputs: Vec<String>,
    /// Which of those is behind each switch.
    pub switches: BTreeMap<Switch, usize>,
    /// The `modulo` of the axis behind each letter.
    pub rounds: [Option<f64>; AXES],
}

impl Default for GcodeSettings {
    fn default() -> Self {
        Self {
            tolerance: 0.01,
            rounds: [None; AXES],
            feed: None,
            work_offsets: Default::default(),
            homes: Default::default(),
            tools: BTreeMap::new(),
            outputs: Vec::new(),
            switches: BTreeMap::new(),
        }
    }
}

impl GcodeSettings {
    pub const TOLERANCES: RangeInclusive<f64> = 1e-4..=100.0;

    /// The bit of a switch's output in a contour's cues, or zero if it has none.
    pub fn bit(&self, switch: Switch) -> u64 {
        self.switches.get(&switch).map_or(0, |output| 1 << output)
    }

    pub fn assign(&mut self, switch: Switch, name: &str) {
        let known = self.outputs.iter().position(|output| output == name);
        self.switches
            .insert(switch, known.unwrap_or(self.outputs.len()));
        if known.is_none() {
            self.outputs.push(name.to_owned());
        }
    }
}
