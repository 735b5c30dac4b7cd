//! The cells of a line, and the numbers in them.

use crate::text::{self, NumberError};

/// Stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// The cells of `line` without their quotes and padding, up to a `#` that begins a comment.
pub fn cells(line: &str, separator: u8) -> impl Iterator<Item = &str> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let mut line = rest.take()?;
        if separator == BLANKS {
            line = line.trim_start();
        }
        let mut quoted = false;
        let end = line.bytes().enumerate().position(|(at, byte)| {
            quoted ^= byte == b'"';
            let parts = byte == separator || (separator == BLANKS && byte == b'\t');
            !quoted && (parts || (byte == b'#' && !is_failed_formula(line, at, separator)))
        });
        let (cell, after) = line.split_at(end.unwrap_or(line.len()));
        rest = after.get(1..).filter(|_| !after.starts_with('#'));
        Some(cell.trim().trim_matches('"').trim())
    })
}

/// Whether the `#` at `at` is part of `#DIV/0!`, `#N/A` or the like, in any language. Taken for a
/// comment, such a cell would drop its row in silence.
fn is_failed_formula(line: &str, at: usize, separator: u8) -> bool {
    let (before, rest) = line.split_at(at);
    let (cell, after) = rest.split_once(char::from(separator)).unwrap_or((rest, ""));
    let word = cell.trim_start_matches('#').trim_end();
    let shouted = !word.contains(|c: char| c.is_lowercase() || c.is_whitespace());
    let too_narrow = word.is_empty() && separator != BLANKS;
    let error = word.ends_with(['!', '?']) || word.contains('/') || word == "NV";
    before.trim_start().bytes().all(|byte| byte == b'#')
        && shouted
        && (error || (too_narrow && after.contains(|c: char| c.is_ascii_digit())))
}

/// How finely a number is written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Digits {
    /// The power of ten of the last digit.
    pub last_place: i32,
    pub significant: i32,
}

impl Digits {
    pub fn of(number: &str) -> Self {
        let mut digits = Self::default();
        let mut in_fraction = false;
        for (index, byte) in number.bytes().enumerate() {
            match byte {
                b'.' | b',' => in_fraction = true,
                b'0'..=b'9' => {
                    digits.last_place -= i32::from(in_fraction);
                    digits.significant += i32::from(digits.significant > 0 || byte != b'0');
                }
                b'e' | b'E' => {
                    let exponent = number[index + 1..].parse::<i16>().unwrap_or(0);
                    digits.last_place += i32::from(exponent);
                    break;
                }
                _ => {}
            }
        }
        digits
    }
}

/// What a file shows of one of the two marks.
#[derive(Debug, Default)]
struct Evidence {
    /// It stands in a number where it can only be a decimal mark.
    decimal: bool,
    /// The first line and cell in which it could also group thousands.
    doubtful: Option<(usize, String)>,
}

/// Reads numbers such as `1,500`, and says whether the rest of the file proves that reading.
#[derive(Debug)]
pub struct Numbers {
    /// Semicolons come from places that group thousands with a point.
    points_may_group: bool,
    comma: Evidence,
    point: Evidence,
}

impl Numbers {
    pub fn new(separator: u8) -> Self {
        Self {
            points_may_group: separator == b';',
            comma: Evidence::default(),
            point: Evidence::default(),
        }
    }

    pub fn read(&mut self, cell: &str, line: usize) -> Result<f64, NumberError> {
        let (evidence, mark) = match cell.bytes().find(|byte| matches!(byte, b',' | b'.')) {
            Some(b',') => (&mut self.comma, ','),
            Some(_) => (&mut self.point, '.'),
            None => return text::number(cell),
        };
        if text::may_group_thousands(cell, mark) {
            (evidence.doubtful).get_or_insert_with(|| (line, cell.to_owned()));
            text::number(&cell.replace(mark, "."))
        } else {
            evidence.decimal = true;
            text::number(cell)
        }
    }

    /// The line of a number that the file so far leaves ambiguous, and the cause.
    pub fn doubt(&self) -> Option<(usize, String)> {
        let (comma, point) = (&self.comma, &self.point);
        let comma_proven = comma.decimal && !point.decimal;
        let point_proven = !comma.decimal && (point.decimal || !self.points_may_group);
        let comma = comma.doubtful.as_ref().filter(|_| !comma_proven);
        let point = point.doubtful.as_ref().filter(|_| !point_proven);
        let (line, cell) = comma.or(point)?;
        let mark = if comma.is_some() { "comma" } else { "point" };
        let cause = format!(
            "`{cell}` is ambiguous: the {mark} may mark decimals or thousands; write {cell}0 or {}",
            cell.replace([',', '.'], "")
        );
        Some((*line, cause))
    }
}
