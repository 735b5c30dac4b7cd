use std::fmt;

/// A letter and up to two numbers. A number that is left out is 0.
#[derive(Clone, Copy)]
pub struct Instruction {
    pub letter: char,
    pub first: i64,
    pub second: i64,
    /// The first number was written with a minus, which tells -0 from 0.
    pub has_minus: bool,
}

impl Instruction {
    pub fn parse(line: &str) -> Option<Self> {
        let mut characters = line.trim_start().chars();
        let letter = characters.next()?.to_ascii_uppercase();
        let rest = characters.as_str().trim_start();
        let mut numbers = rest.split_whitespace().map(str::parse::<i32>);
        let mut number = || numbers.next().unwrap_or(Ok(0)).ok().map(i64::from);
        Some(Self {
            letter,
            first: number()?,
            second: number()?,
            has_minus: rest.starts_with('-'),
        })
    }

    /// The room that it takes in a program.
    pub fn bytes(self) -> i64 {
        match self.letter {
            'A' | 'E' | 'H' | 'K' => 2,
            'F' | 'G' | 'I' | 'M' | 'V' | 'W' => 3,
            '+' | '-' | 'J' | 'O' | 'R' | 'T' => 4,
            _ => 1,
        }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let minus = if self.has_minus { "-" } else { "" };
        write!(f, "{}  {minus}{}", self.letter, self.first.abs())?;
        if matches!(self.letter, 'F' | 'J') {
            write!(f, " {}", self.second)
        } else {
            Ok(())
        }
    }
}
