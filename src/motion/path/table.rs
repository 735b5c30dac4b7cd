//! The rows of a path's file as numbers.

use super::cells::{Digits, Numbers, cells};
use super::file::Path;
use super::header::{self, Header, Mismatch, Role};
use crate::base::{Error, Result};
use crate::text::{Lines, excerpt};

/// The most lines of titles and comments above the header.
const MAX_PREAMBLE: usize = 1000;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    pub value: f64,
    pub digits: Digits,
}

#[derive(Debug, Default)]
pub struct Row {
    pub line: usize,
    /// In the file's unit.
    pub time: Cell,
    /// In the order of [`Table::axes`].
    pub positions: Vec<Cell>,
}

pub struct Table {
    path: Path,
    lines: Lines,
    /// The first line of data, which was read to find the end of the header.
    first: Option<(usize, String)>,
    header: Header,
    numbers: Numbers,
    /// The indices of the axes that have a column, ascending.
    pub axes: Vec<usize>,
    pub row: Row,
}

impl Table {
    pub fn open(path: &Path) -> Result<Self> {
        path.confirm_unchanged()?;
        let mut lines = Lines::open(&path.file)?;
        let (mut header, mut first) = find_header(path, &mut lines)?;
        let header_line = lines.number();
        while first.is_none() {
            let Some((number, line)) = lines.next().transpose()? else {
                break;
            };
            let is_units = header.take_units(&line, path);
            let is_units = is_units.map_err(|cause| Error::at(&path.file, number, cause))?;
            if !is_units && !is_blank(&line, header.separator) {
                first = Some((number, line));
            }
        }
        let has_column = |&axis: &usize| header.roles.contains(&Role::Axis(axis));
        let axes: Vec<_> = (0..path.known.len()).filter(has_column).collect();
        Ok(Self {
            path: path.clone(),
            lines,
            first,
            numbers: Numbers::new(header.separator),
            header,
            row: Row {
                line: header_line,
                positions: vec![Cell::default(); axes.len()],
                ..Row::default()
            },
            axes,
        })
    }

    /// Seconds per unit of the time column.
    pub fn time_unit(&self) -> f64 {
        self.header.time_unit.unwrap_or(1.0)
    }

    /// Reads the next row into [`row`](Self::row). False at the end of the file.
    pub fn advance(&mut self) -> Result<bool> {
        while let Some(next) = self.first.take().map(Ok).or_else(|| self.lines.next()) {
            let (number, line) = next?;
            if !is_blank(&line, self.header.separator) {
                self.row.line = number;
                self.parse(&line).map_err(|cause| self.error(cause))?;
                return Ok(true);
            }
        }
        match self.numbers.doubt() {
            Some((line, cause)) => Err(Error::at(&self.path.file, line, cause)),
            None => Ok(false),
        }
    }

    /// An error on the present row.
    pub fn error(&self, cause: String) -> Error {
        Error::at(&self.path.file, self.row.line, cause)
    }

    /// As [`error`](Self::error), unless the real cause is that a number is ambiguous.
    pub fn reject(&mut self, cause: String) -> Error {
        let error = self.error(cause);
        while self.numbers.doubt().is_some() {
            if let Err(deeper) = self.advance() {
                return deeper;
            }
        }
        error
    }

    fn parse(&mut self, line: &str) -> Result<(), String> {
        let mut cells = cells(line, self.header.separator);
        let mut named = false;
        for &role in &self.header.roles {
            let text = cells.next().unwrap_or_default();
            let (cell, name) = match role {
                Role::Time => (&mut self.row.time, "time"),
                Role::Axis(axis) => {
                    let slot = self.axes.partition_point(|&other| other < axis);
                    let name = self.path.known[axis].name.as_str();
                    (&mut self.row.positions[slot], name)
                }
                // A number here may be the second half of one that a comma has split.
                Role::Remark
                    if !named || self.header.separator != b',' || text.parse::<f64>().is_err() =>
                {
                    continue;
                }
                Role::Remark => return Err(self.surplus(text)),
                // Data frames are saved with their row numbers in a first column without a name.
                Role::Unnamed if text.is_empty() || !named => continue,
                Role::Unnamed => return Err(self.surplus(text)),
            };
            named = true;
            let value = self.numbers.read(text, self.row.line);
            cell.value = value.map_err(|cause| format!("column {name}: {cause}"))?;
            cell.digits = Digits::of(text);
        }
        (cells.find(|text| !text.is_empty())).map_or(Ok(()), |text| Err(self.surplus(text)))
    }

    fn surplus(&self, text: &str) -> String {
        let mend = if self.header.separator == b',' {
            "; in a file separated by commas, write decimals with a point and no thousands separators"
        } else {
            ""
        };
        format!("`{}` is in no axis's column{mend}", excerpt(text))
    }
}

/// True also for the fence that comes along when a table is copied from Markdown.
fn is_blank(line: &str, separator: u8) -> bool {
    !line.starts_with(|c: char| c.is_ascii_digit())
        && (line.trim() == "```" || cells(line, separator).all(str::is_empty))
}

/// The header, and the first line of data if that had to be read to be sure of it.
fn find_header(path: &Path, lines: &mut Lines) -> Result<(Header, Option<(usize, String)>)> {
    let mut declared = None;
    // NumPy writes the header as a comment. It counts if no plain header follows.
    let mut commented = None;
    let mut nearest: Option<(usize, Mismatch)> = None;
    for next in lines.take(MAX_PREAMBLE) {
        let (number, line) = next?;
        if let Some(separator) = header::declared_separator(&line) {
            declared = Some(separator);
            continue;
        }
        if header::is_data(&line) {
            match commented {
                Some(header) => return Ok((header, Some((number, line)))),
                None => break,
            }
        }
        let comment = line.trim_start().strip_prefix('#');
        match Header::parse(comment.unwrap_or(&line), declared, path) {
            Ok(header) if comment.is_none() => return Ok((header, None)),
            Ok(header) => commented = Some(header),
            Err(mismatch) => {
                // A flawed plain header must not be overruled by a comment above it.
                commented.take_if(|_| comment.is_none() && line.contains(char::is_alphabetic));
                nearest.take_if(|(_, best)| best.recognised <= mismatch.recognised);
                nearest.get_or_insert((number, mismatch));
            }
        }
    }
    Err(match nearest {
        Some((line, mismatch)) => {
            let error = Error::at(&path.file, line, mismatch.cause);
            match mismatch.stranger {
                Some(name) => error.with_axis(&name),
                None => error,
            }
        }
        None => Error::in_file(&path.file, header::expected(path)),
    })
}
