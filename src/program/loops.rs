//! `repeat` and `end`. A loop's first round is run as its lines come, and the others at its `end`,
//! so that a pipe can answer each line as it does outside a loop.

use super::step::Step;
use crate::base::{Error, Result};

/// Of a limited number of steps, for a whole file has to be read each time.
const GCODE_COST: usize = 25_000;
const DEEPEST: usize = 16;
/// Of the text of a loop, whose steps take up to twenty times as much memory.
const MOST_BYTES: usize = 1 << 20;

enum Item {
    Line(usize, Step),
    Loop(u32, Vec<Item>),
}

struct Open {
    line: usize,
    rounds: u32,
    body: Vec<Item>,
}

/// Carries out the step of a line.
pub type Perform<'a> = dyn FnMut(usize, &Step) -> Result<()> + 'a;

#[derive(Default)]
pub struct Loops {
    open: Vec<Open>,
    /// The text of the open loops.
    bytes: usize,
    /// The steps that may still be repeated, if there is a limit.
    budget: Option<usize>,
    /// The line that has failed within the open loops.
    failed: Option<usize>,
}

impl Loops {
    /// Leaves out the rounds that lie beyond this many repeated steps.
    pub(super) fn limited(steps: usize) -> Self {
        Self {
            budget: Some(steps),
            ..Self::default()
        }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.budget == Some(0)
    }

    /// Keeps the open loops from going round again.
    pub fn note_failure(&mut self, line: usize) {
        self.failed = self.failed.or(self.open.first().map(|_| line));
    }

    /// The line of a `repeat` that has no `end`, with the words for that.
    pub fn unclosed(&self) -> Option<(usize, Error)> {
        let line = self.open.last()?.line;
        Some((line, Error::input("this `repeat` has no `end`")))
    }

    fn skips(&self) -> bool {
        self.open.iter().any(|open| open.rounds == 0)
    }

    fn keep(&mut self, item: impl FnOnce() -> Item) {
        if let Some(open) = self.open.last_mut() {
            open.body.push(item());
        }
    }

    /// Counts a line towards the size of the open loops, before it is taken.
    pub fn weigh(&mut self, text: &str) {
        self.bytes = match self.open.is_empty() {
            true => 0,
            false => self.bytes.saturating_add(text.len() + 1),
        };
    }

    /// Takes the next line.
    pub fn take(&mut self, line: usize, step: &Step, perform: &mut Perform<'_>) -> Result<()> {
        match *step {
            Step::EndRepeat => self.close(perform),
            Step::Repeat(_) if self.open.len() == DEEPEST => Err(Error::input(format_args!(
                "loops can lie {DEEPEST} deep at most"
            ))),
            _ if self.bytes > MOST_BYTES => {
                Err(Error::input("a loop can have 1 MiB of commands at most"))
            }
            Step::Repeat(rounds) => {
                let body = Vec::new();
                self.open.push(Open { line, rounds, body });
                Ok(())
            }
            _ if self.skips() => Ok(()),
            _ => {
                self.keep(|| Item::Line(line, step.clone()));
                perform(line, step)
            }
        }
    }

    fn close(&mut self, perform: &mut Perform<'_>) -> Result<()> {
        let open = self.open.pop();
        let Open { rounds, body, .. } =
            open.ok_or_else(|| Error::input("this `end` has no `repeat` before it"))?;
        let failed = self.failed;
        if self.open.is_empty() {
            self.failed = None;
        }
        if let Some(line) = failed {
            return Err(Error::input(format_args!(
                "the loop is not repeated, since line {line} has failed"
            )));
        }
        // Also one whose lines were skipped, which would only spin.
        if !body.is_empty() {
            self.repeat(rounds - 1, &body, perform)?;
            self.keep(|| Item::Loop(rounds, body));
        }
        Ok(())
    }

    fn repeat(&mut self, rounds: u32, body: &[Item], perform: &mut Perform<'_>) -> Result<()> {
        for _ in 0..rounds {
            if self.is_spent() {
                break;
            }
            for item in body {
                match item {
                    Item::Line(line, step) => {
                        let cost = match step {
                            Step::Gcode(..) => GCODE_COST,
                            _ => 1,
                        };
                        self.budget = self.budget.map(|steps| steps.saturating_sub(cost));
                        perform(*line, step)?;
                    }
                    Item::Loop(rounds, body) => self.repeat(*rounds, body, perform)?,
                }
            }
        }
        Ok(())
    }
}
