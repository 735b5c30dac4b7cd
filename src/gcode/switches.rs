//! M codes: the spindle, the coolant, outputs, tool changes and the end.

use std::collections::BTreeMap;

use super::block::Block;
use super::tool_path::ToolPath;
use crate::base::{Error, Result};
use crate::config::{GcodeSettings, Switch};

const MOST_WARNINGS: usize = 50;
/// Codes of other controls that jump, wait for an input, or change positions or feeds.
const REFUSED: [u16; 14] = [47, 66, 70, 71, 72, 73, 92, 97, 98, 99, 206, 220, 290, 600];

#[derive(Debug, Default)]
pub struct Switches {
    selected: u32,
    /// The tool in the spindle.
    pub loaded: u32,
    /// For the next pause.
    pub message: Option<String>,
    /// What has no effect, and the first line that asks for it.
    pub unheeded: BTreeMap<String, u32>,
}

impl Switches {
    /// All that a line's M codes do before its motion.
    pub fn before_motion(
        &mut self,
        block: &mut Block,
        path: &mut ToolPath,
        settings: &GcodeSettings,
    ) -> Result<()> {
        block.take_not_negative('S')?;
        self.selected = block.take_whole('T')?.unwrap_or(self.selected);
        if block.m_codes.is_empty() {
            return Ok(());
        }
        let mut codes = block.m_codes.clone();
        for rivals in [&[3, 4, 5][..], &[7, 9], &[8, 9], &[62, 63, 64, 65]] {
            let mut given = rivals.iter().filter(|code| codes.contains(code));
            if let (Some(first), Some(second)) = (given.next(), given.next()) {
                return Err(Error::input(format_args!(
                    "M{first} and M{second} cannot be on one line"
                )));
            }
        }
        // The tool is changed first.
        codes.sort_by_key(|code| *code != 6);
        for code in codes {
            let (on, off): (&[Switch], &[Switch]) = match code {
                0..=2 | 30 | 60 => continue,
                3 => (&[Switch::Spindle], &[Switch::Reverse]),
                4 => (&[Switch::Spindle, Switch::Reverse], &[]),
                5 | 6 => (&[], &[Switch::Spindle, Switch::Reverse]),
                7 => (&[Switch::Mist], &[]),
                8 => (&[Switch::Flood], &[]),
                9 => (&[], &[Switch::Mist, Switch::Flood]),
                62..=65 => {
                    self.numbered(code, block, path, settings)?;
                    continue;
                }
                _ => {
                    self.unknown(code, block, path.cue.line)?;
                    continue;
                }
            };
            if on.iter().any(|which| settings.bit(*which) == 0) {
                self.pass_over(format!("M{code}"), path.cue.line);
            }
            switch(path, bits(on, settings), bits(off, settings));
            path.rest(0.0);
            if code == 6 {
                self.loaded = self.selected;
                path.wait(Some(self.loaded), self.message.take());
            }
        }
        Ok(())
    }

    /// The pauses. True if the line ends the program.
    pub fn after_motion(&mut self, block: &Block, path: &mut ToolPath) -> bool {
        if block.m_codes.iter().any(|code| matches!(code, 0 | 60)) {
            path.wait(None, self.message.take());
        } else if block.m_codes.contains(&1) {
            path.rest(0.0);
        }
        block.m_codes.iter().any(|code| matches!(code, 2 | 30))
    }

    /// M62 to M65 switch where the next move begins, without a stop.
    fn numbered(
        &mut self,
        code: u16,
        block: &mut Block,
        path: &mut ToolPath,
        settings: &GcodeSettings,
    ) -> Result<()> {
        let number = block.take_whole('P')?;
        let number = number.ok_or_else(|| {
            Error::input(format_args!(
                "M{code} needs a word P, the number of the output"
            ))
        })?;
        match (settings.bit(Switch::Numbered(number)), code) {
            (0, _) => self.pass_over(format!("P{number} of M62 to M65"), path.cue.line),
            (bit, 62 | 64) => switch(path, bit, 0),
            (bit, _) => switch(path, 0, bit),
        }
        Ok(())
    }

    fn unknown(&mut self, code: u16, block: &mut Block, line: u32) -> Result<()> {
        // Axis words beside an unknown code may be its arguments, and must not be taken as a move.
        if REFUSED.contains(&code) || block.has_axes() {
            return Err(Error::input(format_args!("M{code} is not supported")));
        }
        block.take('P');
        block.take('Q');
        self.pass_over(format!("M{code}"), line);
        Ok(())
    }

    fn pass_over(&mut self, what: String, line: u32) {
        if self.unheeded.len() < MOST_WARNINGS {
            self.unheeded.entry(what).or_insert(line);
        }
    }
}

/// The end of a program stops the spindle and the coolant, if the program has switched them.
pub fn switch_off(path: &mut ToolPath, settings: &GcodeSettings) {
    let all = bits(
        &[
            Switch::Spindle,
            Switch::Reverse,
            Switch::Mist,
            Switch::Flood,
        ],
        settings,
    );
    path.cue.on &= !all;
    path.rest(0.0);
}

fn bits(all: &[Switch], settings: &GcodeSettings) -> u64 {
    all.iter()
        .fold(0, |bits, which| bits | settings.bit(*which))
}

fn switch(path: &mut ToolPath, on: u64, off: u64) {
    path.cue.on = path.cue.on & !off | on;
    path.cue.switched |= on | off;
}
