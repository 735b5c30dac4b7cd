use std::fmt::{self, Display};

const MAX_WARNINGS: usize = 1000;

/// An oddity that left the file usable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    pub line: usize,
    pub message: String,
}

impl Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

#[derive(Default)]
pub struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn add(&mut self, line: usize, message: impl Display) {
        if self.0.len() < MAX_WARNINGS {
            let message = message.to_string();
            self.0.push(Warning { line, message });
        }
    }

    pub fn in_line_order(mut self) -> Vec<Warning> {
        self.0.sort_by_key(|warning| warning.line);
        if let Some(last) = self.0.get_mut(MAX_WARNINGS - 1) {
            last.message += &format!("; no more than {MAX_WARNINGS} warnings are kept");
        }
        self.0
    }
}
