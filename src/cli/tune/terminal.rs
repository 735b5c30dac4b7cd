//! The person at the terminal: shown the progress, asked for leave, and sent to the keypad.

use std::fmt::Display;
use std::io::{IsTerminal, stdin};

use crate::base::{Cause, Error, Result};
use crate::tune::{Figures, Operator, Subject};

use crate::cli::axes::session::Interruption;
use crate::cli::output::Output;
use crate::cli::prompt;

pub struct Terminal<'a> {
    output: &'a Output,
    interruption: Interruption,
    has_header: bool,
}

impl<'a> Terminal<'a> {
    pub fn new(output: &'a Output, interruption: Interruption) -> Self {
        Self {
            output,
            interruption,
            has_header: false,
        }
    }

    /// Refuses a tuning that will need an answer where nobody can give one.
    pub fn check(subject: &Subject, yes: bool) -> Result<()> {
        if stdin().is_terminal() || subject.is_simulated {
            Ok(())
        } else if subject.is_set_by_keypad() {
            Err(subject.axis.error(
                "has no `parameters` table, so each value has to be set on its keypad, and there is no \
                 terminal to wait on; run this in a terminal",
            ))
        } else if yes {
            Ok(())
        } else {
            Err(subject
                .axis
                .error("would move, and there is no terminal to ask on; give --yes"))
        }
    }

    pub fn note(&self, text: impl Display) {
        self.output.note(text);
    }

    pub fn confirm(&self) -> Result<bool> {
        let answer = self.ask("Is the way clear? Type yes to start.")?;
        Ok(prompt::is_yes(&answer))
    }

    fn ask(&self, question: impl Display) -> Result<String> {
        prompt::ask(self.output, question, || self.interruption.check())?
            .ok_or_else(|| Error::new(Cause::Stopped, "the terminal gave no answer"))
    }
}

fn row(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let cells = cells
        .into_iter()
        .zip(Figures::COLUMNS)
        .map(|(cell, title)| {
            let cell = Some(cell.as_ref())
                .filter(|cell| !cell.is_empty())
                .unwrap_or("-");
            format!("{cell:>width$}", width = title.len().max(6) + 2)
        });
    cells.collect()
}

impl Operator for Terminal<'_> {
    fn tell(&mut self, news: &str) {
        self.note(news);
    }

    fn show(&mut self, step: &Figures) {
        if !std::mem::replace(&mut self.has_header, true) {
            self.note("The same slow move at each gain; errors are in counts.");
            self.note(row(Figures::COLUMNS));
        }
        self.note(row(step.cells()));
    }

    fn instruct(&mut self, task: &str) -> Result<()> {
        self.ask(format_args!(
            "On the keypad, {task}. Then stand clear and press Enter."
        ))
        .map(drop)
    }
}
