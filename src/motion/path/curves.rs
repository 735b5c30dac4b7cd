use super::file::Path;
use super::piece::Piece;
use super::spline::Spline;
use super::survey::Survey;
use super::table::Table;
use crate::base::Result;

/// The curves of all columns, fitted as far as the file has been read.
pub struct Curves {
    pub path: Path,
    pub survey: Survey,
    pub splines: Vec<Spline>,
    table: Table,
    rows: u64,
    last_time: f64,
}

impl Curves {
    pub fn open(path: &Path, survey: &Survey) -> Result<Self> {
        let table = Table::open(path)?;
        if !(survey.columns.iter().map(|column| &column.index)).eq(&table.axes) {
            return Err(path.changed());
        }
        Ok(Self {
            path: path.clone(),
            survey: survey.clone(),
            splines: survey.columns.iter().map(Spline::new).collect(),
            table,
            rows: 0,
            last_time: f64::NEG_INFINITY,
        })
    }

    pub fn is_read(&self) -> bool {
        self.rows == self.survey.rows
    }

    /// Reads one more of the rows that the survey counted.
    pub fn read_row(&mut self) -> Result<()> {
        let found = self.table.advance()?;
        let row = &self.table.row;
        let time = self.survey.time_of(self.rows, row.time.value);
        if !found || time <= self.last_time {
            return Err(self.path.changed());
        }
        (self.rows, self.last_time) = (self.rows + 1, time);
        for (spline, cell) in self.splines.iter_mut().zip(&row.positions) {
            spline.push(time, cell.value, row.line);
        }
        if self.is_read() {
            self.splines.iter_mut().for_each(Spline::finish);
        }
        Ok(())
    }

    /// The piece of a column at `time`. Earlier pieces are forgotten.
    pub fn piece_at(&mut self, column: usize, time: f64) -> Result<&Piece> {
        loop {
            let is_read = self.is_read();
            let pieces = &mut self.splines[column].pieces;
            match pieces.front() {
                Some(piece) if time <= piece.end || (is_read && pieces.len() == 1) => break,
                Some(_) => drop(pieces.pop_front()),
                None => self.read_row()?,
            }
        }
        Ok(&self.splines[column].pieces[0])
    }
}
