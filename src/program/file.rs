//! A program file, checked whole before anything is sent.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::Step;
use super::forecast::Forecast;
use super::loops::Loops;
use super::step::{CheckedFiles, End, Parser};
use crate::api::Machine;
use crate::base::{Error, Result};
use crate::config::Description;
use crate::gcode::{Gcode, is_gcode};
use crate::text;

const MAX_BYTES: u64 = 16 << 20;
/// The steps of loops beyond their first round that are walked through before a run.
const FORECAST_STEPS: usize = 100_000;

enum Body {
    /// Each line is parsed again in its turn: steps take forty times the room of their text.
    Text(String, CheckedFiles),
    /// The steps round a G-code file.
    Steps(Vec<Step>),
}

pub struct Program {
    path: PathBuf,
    body: Body,
    commands: usize,
    /// The G-code that it runs, as far as can be foreseen.
    pub gcodes: Vec<Gcode>,
}

impl Program {
    pub fn load(path: &Path, machine: &Description) -> Result<Self> {
        match is_gcode(path) {
            true => Self::around_gcode(path, machine),
            false => Self::check(path, text::read(path, MAX_BYTES)?, machine),
        }
    }

    fn around_gcode(path: &Path, machine: &Description) -> Result<Self> {
        let axes = machine.select(&[])?;
        let all: Vec<String> = axes.iter().map(|axis| axis.name.clone()).collect();
        let homing = axes.iter().filter(|axis| axis.has_homing);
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
            commands: steps.iter().flatten().count(),
            body: Body::Steps(steps.into_iter().flatten().collect()),
            gcodes: vec![Gcode::check(path, machine, |_| None)?],
        })
    }

    /// `path` is named in errors, and other files are looked for beside it.
    pub fn parse(path: &Path, text: &str, machine: &Description) -> Result<Self> {
        Self::check(path, text.to_owned(), machine)
    }

    fn check(path: &Path, text: String, machine: &Description) -> Result<Self> {
        let mut parser = Parser::new(machine, path.parent().unwrap_or(path));
        let mut forecast = Forecast::new(machine);
        let mut commands = 0;
        let mut loops = Loops::limited(FORECAST_STEPS);
        for (line, text) in (1..).zip(text.lines()) {
            let placed = |error: Error| error.on_line(path, line);
            if let Some(step) = parser.parse(text).map_err(placed)? {
                loops.weigh(text);
                let (mut at, gcodes) = (line, forecast.gcodes.len());
                let taken = loops.take(line, &step, &mut |line, step| {
                    at = line;
                    forecast.take(step)
                });
                taken.map_err(|error| in_round(error, at, line).on_line(path, at))?;
                if matches!(step, Step::EndRepeat) {
                    // Each line's file counts once.
                    forecast.gcodes.truncate(gcodes);
                    if loops.is_spent() {
                        forecast.forget_places();
                    }
                }
                commands += 1;
            }
        }
        if let Some((line, error)) = loops.unclosed() {
            return Err(error.on_line(path, line));
        }
        Ok(Self {
            path: path.to_owned(),
            body: Body::Text(text, parser.files),
            commands,
            gcodes: forecast.gcodes,
        })
    }

    pub fn commands(&self) -> usize {
        self.commands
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
        let remote = machine.remote();
        let mut execute = |step: &Step| proceed().and_then(|()| step.execute(machine));
        match &self.body {
            Body::Steps(steps) => steps.iter().try_for_each(|step| execute(step).map(drop))?,
            Body::Text(text, files) => {
                let folder = self.path.parent().unwrap_or(&self.path);
                let mut parser = Parser::new(remote.description(), folder);
                parser.files = files.clone();
                let mut perform = |line: usize, step: &Step| -> Result<()> {
                    let fields = execute(step).map_err(|error| error.on_line(&self.path, line))?;
                    if !fields.is_empty() {
                        answer(line, fields);
                    }
                    Ok(())
                };
                let mut loops = Loops::default();
                for (line, text) in (1..).zip(text.lines()) {
                    let step = parser.parse(text);
                    if let Some(step) = step.map_err(|error| error.on_line(&self.path, line))? {
                        loops.take(line, &step, &mut perform)?;
                    }
                }
            }
        }
        // Moves that were only started end too, unless the feed or a pause holds them.
        if machine.remote().feed() > 0.0 && !machine.is_paused() {
            machine.wait(&[])?;
        }
        Ok(())
    }
}

/// The error of line `at`, which was found while line `reached` was read.
fn in_round(error: Error, at: usize, reached: usize) -> Error {
    match at == reached {
        true => error,
        false => error.within("in a later round of the loop"),
    }
}
