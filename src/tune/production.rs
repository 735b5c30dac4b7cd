//! The following-error limit from a recording of real work, with no motion at all.

use std::path::Path;

use serde_json::{Value, json};

use super::limit::Limit;
use super::subject::Subject;
use crate::base::{Error, Result};
use crate::ds402::{State, StatusWord};
use crate::motion::cells::{BLANKS, Digits, Numbers, cells};
use crate::text::{Lines, excerpt};

const COLUMNS: [&str; 3] = ["following_error", "velocity", "status"];
const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', BLANKS];
/// The most lines above the header.
const MAX_PREAMBLE: usize = 1000;
/// Where spreadsheets cut a longer file off.
const SHEET_ROWS: usize = 1 << 20;
/// The share of the worst error that rounding may hide.
const COARSEST: f64 = 0.1;

pub struct Production {
    subject: Subject,
    pub limit: Limit,
    tally: Tally,
}

/// Of the cycles in which the axis followed its reference. Lengths are in its own unit.
#[derive(Default)]
struct Tally {
    cycles: u64,
    peak: f64,
    top_speed: f64,
    error_by_velocity: f64,
    velocity_squared: f64,
    /// The power of ten of the finest digit of any error.
    finest_place: i32,
    was_following: bool,
    quick_stopped: bool,
    last_line: usize,
}

struct Header {
    separator: u8,
    /// Of each of `COLUMNS`, counted from 0.
    places: [usize; 3],
    width: usize,
}

impl Header {
    fn parse(line: &str, names: &[String; 3]) -> Option<Self> {
        let line = line.trim_start_matches('#').to_lowercase();
        SEPARATORS.into_iter().find_map(|separator| {
            let found: Vec<_> = cells(&line, separator).collect();
            let [error, velocity, status] = names
                .each_ref()
                .map(|name| found.iter().position(|cell| cell == name));
            Some(Self {
                separator,
                places: [error?, velocity?, status?],
                width: filled(&found),
            })
        })
    }

    fn find(path: &Path, lines: &mut Lines, names: &[String; 3]) -> Result<Self> {
        for line in lines.take(MAX_PREAMBLE) {
            if let Some(header) = Self::parse(&line?.1, names) {
                return Ok(header);
            }
        }
        Err(Error::in_file(
            path,
            format_args!(
                "there is no header with the columns {}; give a file from `syncaxis run --record`",
                names.join(", ")
            ),
        ))
    }
}

/// The cells up to the last that holds something.
fn filled(cells: &[&str]) -> usize {
    cells
        .iter()
        .rposition(|cell| !cell.is_empty())
        .map_or(0, |last| last + 1)
}

impl Tally {
    fn read(path: &Path, axis: &str) -> Result<Self> {
        let names = COLUMNS.map(|column| format!("{}.{column}", axis.to_lowercase()));
        let mut lines = Lines::open(path)?;
        let header = Header::find(path, &mut lines, &names)?;
        let (mut tally, mut numbers) = (Self::default(), Numbers::new(header.separator));
        for line in lines {
            let (number, line) = line?;
            let row: Vec<_> = cells(&line, header.separator).collect();
            let at = |cause| Error::at(path, number, cause);
            let width = filled(&row);
            let [error, velocity, status] = header
                .places
                .map(|place| row.get(place).copied().unwrap_or_default());
            // Recordings that have been joined repeat their header.
            if width == 0 || error.to_lowercase() == names[0] {
                tally.was_following &= width == 0;
                continue;
            }
            if width > header.width {
                return Err(at(format!(
                    "this row has {width} cells, and the header {}; in a file separated by commas, write decimals with a point",
                    header.width
                )));
            }
            let mut read = |cell, column: usize| {
                (numbers.read(cell, number))
                    .map_err(|cause| at(format!("column {}: {cause}", names[column])))
            };
            let values = (read(error, 0)?, read(velocity, 1)?, read(status, 2)?);
            if f64::from(values.2 as u16) != values.2 {
                return Err(at(format!(
                    "column {}: `{}` is not a status word",
                    names[2],
                    excerpt(status)
                )));
            }
            tally.finest_place = tally.finest_place.min(Digits::of(error).last_place);
            tally.last_line = number;
            tally
                .add(values.0, values.1, StatusWord(values.2 as u16).state())
                .map_err(at)?;
        }
        match numbers.doubt() {
            Some((line, cause)) => Err(Error::at(path, line, cause)),
            None => Ok(tally),
        }
    }

    fn add(&mut self, error: f64, velocity: f64, state: State) -> Result<(), String> {
        let is_following = state == State::OperationEnabled;
        if std::mem::replace(&mut self.was_following, is_following) {
            self.quick_stopped |= state == State::QuickStopActive;
            if state.is_fault() {
                return Err("the drive goes into alarm here, so the errors before it are not those of good work; \
                            record a run without a fault"
                    .into());
            }
        }
        if is_following {
            self.cycles += 1;
            self.peak = self.peak.max(error.abs());
            self.top_speed = self.top_speed.max(velocity.abs());
            self.error_by_velocity += error * velocity;
            self.velocity_squared += velocity * velocity;
        }
        Ok(())
    }
}

impl Production {
    /// Reads a file of any length in constant memory.
    pub fn read(subject: Subject, path: &Path, margin: f64) -> Result<Self> {
        let axis = &subject.axis;
        let tally = Tally::read(path, &axis.name)?;
        let refuse = |cause: String| Err(Error::in_file(path, cause));
        if tally.top_speed == 0.0 {
            return refuse(format!(
                "axis {} never moves in this recording; record a run of its real work",
                axis.name
            ));
        }
        let step = 10_f64.powi(tally.finest_place);
        if step > (COARSEST * tally.peak).max(subject.units(1.0)) {
            return refuse(format!(
                "the following errors are rounded to steps of {step} {}, too coarse for a limit; use the file as it was recorded",
                axis.unit
            ));
        }
        if tally.top_speed > 1.01 * axis.max_velocity {
            return refuse(format!(
                "axis {} reaches {} {}/s, above its max_velocity; give the machine file with which this was recorded",
                axis.name, tally.top_speed, axis.unit
            ));
        }
        let peak = axis
            .distance(tally.peak)
            .map_err(|error| error.within(path.display()))?;
        let limit = Limit::new(
            &subject,
            peak.0 as f64,
            axis.scale.turns(tally.top_speed),
            margin,
        );
        Ok(Self {
            subject,
            limit,
            tally,
        })
    }

    pub fn findings(&self) -> Vec<String> {
        let Self { subject, tally, .. } = self;
        vec![
            format!(
                "Axis {} was enabled for {} cycles of this recording, at up to {}.",
                subject.axis.name,
                tally.cycles,
                subject.speed(subject.axis.scale.turns(tally.top_speed))
            ),
            self.limit.sentence(subject),
            "It holds for such work, with the gain that the drive had then.".into(),
        ]
    }

    pub fn warnings(&self) -> Vec<String> {
        let Self { subject, tally, .. } = self;
        let mut warnings = Vec::new();
        let lag = tally.error_by_velocity / tally.velocity_squared / subject.period;
        let explains_much = (lag * subject.period * tally.top_speed).abs() > tally.peak / 2.0;
        if lag.abs() >= 0.5 && explains_much {
            warnings.push(format!(
                "most of the error is in step with the speed, {lag:.1} cycles' worth, so the limit may be wider than it need be; \
                 check delay_cycles and the gain by tuning with motion"
            ));
        }
        if tally.quick_stopped {
            warnings.push("the axis was quick-stopped in this recording; if a fault was the cause, the limit is too wide".into());
        }
        if tally.last_line == SHEET_ROWS {
            warnings.push(
                "the file ends at the last row of a spreadsheet, so it may have been cut short"
                    .into(),
            );
        }
        warnings.extend(self.limit.warnings(subject));
        warnings
    }

    pub fn file_lines(&self) -> Vec<String> {
        self.limit.file_lines(&self.subject)
    }

    /// The keys are part of the command's output.
    pub fn to_json(&self) -> Value {
        let mut document = Value::from(self.limit.document(
            &self.subject,
            self.subject.opendrive().and_then(|settings| settings.p38),
        ));
        document["cycles"] = json!(self.tally.cycles);
        document["machine_file_lines"] = json!(self.file_lines());
        document["warnings"] = json!(self.warnings());
        document
    }
}
