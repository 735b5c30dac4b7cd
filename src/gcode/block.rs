//! One line of G-code, taken apart into its words.

use arrayvec::ArrayVec;
use strum::EnumCount;

use super::codes::{G, Group};
use super::expression::{CLOSE, Parameters, Scanner};
use crate::base::{Error, Result};
use crate::motion::contour::AXES;
use crate::text::excerpt;

/// The letters of the axes, in the order of a point.
pub const LETTERS: [char; AXES] = ['X', 'Y', 'Z', 'A', 'B', 'C'];
const LONGEST_MESSAGE: usize = 200;
const MOST_M_CODES: usize = 8;
/// No word has a greater value.
const GREATEST: f64 = 1e9;

/// Words are taken out as they are used, so that one that nothing uses cannot pass in silence.
#[derive(Debug, Default)]
pub struct Block {
    codes: [Option<G>; Group::COUNT],
    pub m_codes: ArrayVec<u16, MOST_M_CODES>,
    words: [Option<f64>; 26],
}

/// A line without its comments.
#[derive(Debug, Default)]
pub struct Stripped {
    /// In capitals and without spaces.
    pub code: String,
    /// The text of a `(MSG, …)`.
    pub message: Option<String>,
}

impl Stripped {
    pub fn read(&mut self, line: &str) -> Result<()> {
        self.code.clear();
        self.message = None;
        let mut letters = line.chars();
        while let Some(letter) = letters.next() {
            match letter {
                '*'..=':' | 'A'..='Z' => self.code.push(letter),
                ' ' => {}
                ';' => break,
                '(' => {
                    let (comment, rest) = split_comment(letters.as_str())?;
                    if let Some((key, text)) = comment.split_once(',')
                        && key.trim().eq_ignore_ascii_case("msg")
                    {
                        self.message = Some(
                            text.trim()
                                .chars()
                                .filter(|c| !c.is_control())
                                .take(LONGEST_MESSAGE)
                                .collect(),
                        );
                    }
                    letters = rest.chars();
                }
                '\u{2212}' => self.code.push('-'),
                '\u{FEFF}' | '\u{200B}' => {}
                _ if letter.is_whitespace() => {}
                _ => self.code.push(letter.to_ascii_uppercase()),
            }
        }
        Ok(())
    }
}

/// The comment that `text` begins inside, and what follows it. CAM programs nest them.
fn split_comment(text: &str) -> Result<(&str, &str)> {
    let mut depth = 1;
    for (at, mark) in text.match_indices(['(', ')']) {
        depth += if mark == "(" { 1 } else { -1 };
        if depth == 0 {
            return Ok((&text[..at], &text[at + 1..]));
        }
    }
    Err(Error::input("a comment has no `)`"))
}

impl Block {
    /// Parameters that the line sets get their values after all of it has been read.
    pub fn parse(code: &str, parameters: &mut Parameters) -> Result<Self> {
        let (mut block, mut settings) = (Self::default(), Vec::new());
        let mut scanner = Scanner::new(code, parameters);
        // No switch for deleting blocks is ever on.
        scanner.take("/");
        while let Some(letter) = scanner.rest.chars().next() {
            let word = scanner.rest;
            scanner.rest = &word[letter.len_utf8()..];
            if letter == '#' {
                let parameter = scanner.parameter()?;
                scanner.expect("=")?;
                settings.push((parameter, scanner.value()?));
            } else if letter == 'O'
                && !scanner.rest.is_empty()
                && code[1..].bytes().all(|byte| byte.is_ascii_digit())
            {
                // The number of the program.
                break;
            } else if matches!(letter, 'A'..='D' | 'F'..='N' | 'P'..='T' | 'X'..='Z') {
                let value = scanner.value().map_err(|error| error.within(letter))?;
                block.add(letter, value)?;
            } else {
                return Err(Error::input(stranger(letter, word)));
            }
        }
        for (parameter, value) in settings {
            parameters.set(parameter, value)?;
        }
        Ok(block)
    }

    fn add(&mut self, letter: char, value: f64) -> Result<()> {
        let refuse = |why: &str| Err(Error::input(format_args!("{letter}{value} {why}")));
        match letter {
            'N' => {}
            _ if value.abs() > GREATEST => {
                return Err(Error::input(format_args!("{letter} is beyond {GREATEST}")));
            }
            'G' => match whole(value * 10.0).and_then(|tenths| u16::try_from(tenths).ok()) {
                Some(tenths) => self.add_code(G(tenths))?,
                None => return refuse("is not supported"),
            },
            'M' => match whole(value).and_then(|code| u16::try_from(code).ok()) {
                Some(code) if self.m_codes.try_push(code).is_ok() => {}
                Some(_) => return refuse("is one M code too many for a line"),
                None => return refuse("is not supported"),
            },
            _ if self.slot(letter).replace(value).is_some() => {
                return refuse(&format!("is the second {letter} of its line"));
            }
            _ => {}
        }
        Ok(())
    }

    fn add_code(&mut self, code: G) -> Result<()> {
        let group = code.group()?;
        let slot = &mut self.codes[group as usize];
        match *slot {
            // `G0 G80` is how many programs begin.
            Some(_) if code == G::NO_MOTION => {}
            Some(other) if other != code && other != G::NO_MOTION && group != Group::Idle => {
                return Err(Error::input(format_args!(
                    "{other} and {code} cannot be on one line"
                )));
            }
            _ => *slot = Some(code),
        }
        Ok(())
    }

    fn slot(&mut self, letter: char) -> &mut Option<f64> {
        &mut self.words[letter as usize - 'A' as usize]
    }

    pub fn code(&self, group: Group) -> Option<G> {
        self.codes[group as usize]
    }

    pub fn has(&self, letter: char) -> bool {
        self.words[letter as usize - 'A' as usize].is_some()
    }

    pub fn has_axes(&self) -> bool {
        LETTERS.iter().any(|&letter| self.has(letter))
    }

    pub fn take(&mut self, letter: char) -> Option<f64> {
        self.slot(letter).take()
    }

    pub fn take_axes(&mut self) -> [Option<f64>; AXES] {
        LETTERS.map(|letter| self.take(letter))
    }

    pub fn take_not_negative(&mut self, letter: char) -> Result<Option<f64>> {
        match self.take(letter) {
            Some(value) if value < 0.0 => Err(Error::input(format_args!(
                "{letter}{value} must not be negative"
            ))),
            value => Ok(value),
        }
    }

    pub fn take_whole(&mut self, letter: char) -> Result<Option<u32>> {
        let checked = |value| {
            whole(value)
                .ok_or_else(|| Error::input(format_args!("{letter}{value} must be a whole number")))
        };
        self.take_not_negative(letter)?.map(checked).transpose()
    }

    /// Refuses a word that has not been taken.
    pub fn finish(&self) -> Result<()> {
        match (b'A'..)
            .zip(&self.words)
            .find_map(|(letter, value)| Some((char::from(letter), (*value)?)))
        {
            Some((letter, value)) => Err(Error::input(format_args!(
                "{letter}{value} has no code on its line, or in force, that uses it"
            ))),
            None => Ok(()),
        }
    }
}

fn whole(value: f64) -> Option<u32> {
    (value > -CLOSE && (value - value.round()).abs() < CLOSE).then_some(value.round() as u32)
}

fn stranger(letter: char, word: &str) -> String {
    let word = excerpt(word);
    match letter {
        'O' => {
            format!("`{word}`: O words, for subroutines, loops and conditions, are not supported")
        }
        'E' => {
            format!("`{word}`: E words are not supported, neither for an extruder nor in numbers")
        }
        'U' | 'V' | 'W' => {
            format!("`{word}`: {letter} words are not supported; the axes are X, Y, Z, A, B and C")
        }
        ',' => format!("`{word}`: G-code has no commas; write numbers with a decimal point"),
        _ => format!("`{}` is not G-code", word.escape_debug()),
    }
}
