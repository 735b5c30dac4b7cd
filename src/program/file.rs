//! A program file, checked whole before anything is sent.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::Step;
use super::forecast::Forecast;
use super::step::{End, Parser};
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::config::Description;
use crate::gcode::{Gcode, is_gcode};
use crate::text;

const MAX_BYTES: u64 = 16 << 20;

pub struct Program {
    path: PathBuf,
    /// Each with its line, which is zero for the steps round a G-code file.
    steps: Vec<(usize, Step)>,
    /// The G-code that it runs, as far as can be foreseen.
    pub gcodes: Vec<Gcode>,
}

impl Program {
    pub fn load(path: &Path, machine: &Description) -> Result<Self> {
        match is_gcode(path) {
            true => Self::around_gcode(path, machine),
            false => Self::parse(path, &text::read(path, MAX_BYTES)?, machine),
        }
    }

    fn around_gcode(path: &Path, machine: &Description) -> Result<Self> {
        let all: Vec<String> = machine.axes.iter().map(|axis| axis.name.clone()).collect();
        let homing = machine.axes.iter().filter(|axis| axis.has_homing);
        let axes: Vec<String> = homing.map(|axis| axis.name.clone()).collect();
        let steps = [
            Some(Step::Enable(all.clone())),
            (!axes.is_empty()).then_some(Step::Home {
                axes,
                end: End::Awaited,
            }),
            Some(Step::Gcode(path.to_owned(), End::Awaited)),
            Some(Step::Disable(all)),
        ];
        Ok(Self {
            path: path.to_owned(),
            steps: steps.into_iter().flatten().map(|step| (0, step)).collect(),
            gcodes: vec![Gcode::check(path, machine, |_| None)?],
        })
    }

    /// `path` is named in errors, and other files are looked for beside it.
    pub fn parse(path: &Path, text: &str, machine: &Description) -> Result<Self> {
        let mut parser = Parser::new(machine, path.parent().unwrap_or(path));
        let mut forecast = Forecast::new(machine);
        let mut steps = Vec::new();
        for (line, text) in (1..).zip(text.lines()) {
            let placed = |error: Error| error.on_line(path, line);
            if let Some(step) = parser.parse(text).map_err(placed)? {
                forecast.take(&step).map_err(placed)?;
                steps.push((line, step));
            }
        }
        Ok(Self {
            path: path.to_owned(),
            steps,
            gcodes: forecast.gcodes,
        })
    }

    pub fn commands(&self) -> usize {
        self.steps.len()
    }

    /// Runs to the end, or to the first line that fails. `answer` gets each line that has one.
    ///
    /// A stop from outside ends the program even if a `reset` comes next: `proceed` says so.
    pub fn run(
        &self,
        machine: &mut Machine,
        proceed: impl Fn() -> Result<()>,
        mut answer: impl FnMut(usize, Map<String, Value>),
    ) -> Result<()> {
        for (line, step) in &self.steps {
            let fields = proceed().and_then(|()| step.execute(machine));
            let fields = fields.map_err(|error| match line {
                0 => error,
                _ => error.on_line(&self.path, *line),
            })?;
            if !fields.is_empty() {
                answer(*line, fields);
            }
        }
        // Moves that were only started end too, unless the feed or a pause holds them.
        if machine.remote().feed() > 0.0 && !machine.is_paused() {
            machine.wait(&[])?;
        }
        Ok(())
    }
}
