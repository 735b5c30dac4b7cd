//! Reads a G-code file line by line, in constant memory.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::block::{Block, Stripped};
use super::expression::Parameters;
use super::interpreter::Interpreter;
use super::tool_path::Action;
use crate::base::{Error, Result};
use crate::config::GcodeSettings;
use crate::motion::contour::Point;
use crate::text::Lines;

/// The actions of a program, in the machine's coordinates, in mm and degrees. Ends after an error.
pub struct Reader<R = File> {
    name: PathBuf,
    lines: Lines<R>,
    stripped: Stripped,
    parameters: Parameters,
    interpreter: Interpreter,
    place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    BeforeCode,
    /// After a `%` that opens the program. Another one ends it.
    BetweenMarks,
    InCode,
}

impl<R: Read> Reader<R> {
    /// The axes rest at `start`, give or take `rounding`. `name` is for errors.
    pub fn new(
        name: &Path,
        lines: Lines<R>,
        settings: &GcodeSettings,
        start: Point,
        rounding: f64,
    ) -> Self {
        Self {
            name: name.to_owned(),
            lines,
            stripped: Stripped::default(),
            parameters: Parameters::default(),
            interpreter: Interpreter::new(settings, start, rounding),
            place: Place::BeforeCode,
        }
    }

    /// One for each M code so far that has no output behind it.
    pub fn warnings(&self) -> Vec<String> {
        let mut unheeded: Vec<_> = self.interpreter.switches.unheeded.iter().collect();
        unheeded.sort_by_key(|(_, line)| **line);
        let name = self.name.display();
        let words = |(what, line)| {
            format!("{name}, line {line}: {what} has no output behind it, so it switches nothing")
        };
        unheeded.into_iter().map(words).collect()
    }

    fn read_line(&mut self) -> Result<()> {
        match self.lines.next().transpose()? {
            Some((number, line)) => {
                self.interpreter.path.cue.line = u32::try_from(number).unwrap_or(u32::MAX);
                self.run(&line)
                    .map_err(|error| error.on_line(&self.name, number))
            }
            None if self.place == Place::BeforeCode => {
                Err(Error::in_file(&self.name, "the file holds no G-code"))
            }
            None => {
                self.interpreter.end();
                Ok(())
            }
        }
    }

    fn run(&mut self, line: &str) -> Result<()> {
        self.stripped.read(line)?;
        if let Some(message) = self.stripped.message.take() {
            self.interpreter.switches.message = Some(message);
        }
        match (self.stripped.code.as_str(), self.place) {
            ("", _) | ("%", Place::InCode) => {}
            ("%", Place::BeforeCode) => self.place = Place::BetweenMarks,
            ("%", Place::BetweenMarks) => self.interpreter.end(),
            (code, place) => {
                if place == Place::BeforeCode {
                    self.place = Place::InCode;
                }
                self.interpreter
                    .run(&mut Block::parse(code, &mut self.parameters)?)?;
            }
        }
        Ok(())
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Action>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.interpreter.path.actions.is_empty() && !self.interpreter.ended {
            if let Err(error) = self.read_line() {
                self.interpreter.path.actions.clear();
                self.interpreter.ended = true;
                return Some(Err(error));
            }
        }
        self.interpreter.path.actions.pop_front().map(Ok)
    }
}
