//! A G-code file that has been read whole and held against a machine.

use std::array::from_fn;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::frame::LINEAR_AXES;
use super::letters::{doubt, lacking, lettered};
use super::source::Source;
use super::tool_path::{Action, Pause};
use crate::base::Result;
use crate::config::Description;
use crate::motion::contour::{AXES, ContourAxis, Course, Element, Extent, Point, rules};
use crate::motion::{AxisIndex, Counts};

const MOST_PAUSES: usize = 10_000;

/// A program that can be run from where it was checked from.
#[derive(Clone, Debug)]
pub struct Gcode {
    source: Source,
    period: Duration,
    /// Every axis that has a letter.
    pub lettered: Vec<ContourAxis>,
    /// The box round the start and all moves, and the end, in mm and degrees.
    pub extent: Extent,
    pub end: Point,
    /// Of X, Y and Z in the moves at a feed, in mm.
    pub feed_length: f64,
    /// The last line that does something.
    pub last_line: u32,
    /// The first of them. Later ones are known by their lines alone.
    pub pauses: Vec<Pause>,
    pub warnings: Vec<String>,
    /// For each letter, the first line that leaves the travel, and for where.
    overruns: [Option<(u32, f64)>; AXES],
}

impl Gcode {
    /// Reads the whole file. `rest` tells where an axis that interpolates will be at the start.
    ///
    /// An axis of which that is not known is taken to be at zero, and is held to its travel only
    /// where its start has no say.
    pub fn check(
        file: &Path,
        machine: &Description,
        rest: impl Fn(AxisIndex) -> Option<Counts>,
    ) -> Result<Self> {
        let axes = lettered(machine);
        let (mut start, mut nudge) = (Point::default(), Point::default());
        for axis in &axes {
            let (low, high) = axis.travel();
            match rest(axis.index) {
                Some(counts) => start[axis.slot] = axis.units(counts.0 as f64),
                None => {
                    (start[axis.slot], nudge[axis.slot]) =
                        (0.0_f64.clamp(low, high), axis.units(0.01))
                }
            }
        }
        let checked = Self::survey(file, machine, start)?;
        let mut overruns = checked.overruns;
        if (0..AXES).any(|slot| overruns[slot].is_some() && nudge[slot] != 0.0) {
            let others = Self::survey(file, machine, start + nudge)?.overruns;
            overruns = from_fn(|slot| overruns[slot].filter(|_| overruns[slot] == others[slot]));
        }
        let overruns = axes
            .iter()
            .filter_map(|axis| Some((axis, overruns[axis.slot]?)));
        match overruns.min_by_key(|(_, (line, _))| *line) {
            Some((axis, (line, position))) => {
                Err(axis.beyond_travel(position).on_line(file, line as usize))
            }
            None => Ok(checked),
        }
    }

    fn survey(file: &Path, machine: &Description, start: Point) -> Result<Self> {
        let (lettered, period) = (lettered(machine), machine.plan.period);
        let absent: Vec<usize> = (0..AXES)
            .filter(|slot| lettered.iter().all(|axis| axis.slot != *slot))
            .collect();
        let mut settings = machine.gcode.clone();
        for axis in &lettered {
            let modulo = machine.axis_of_servo(axis.index).modulo;
            settings.rounds[axis.slot] = modulo.map(|modulo| modulo / axis.factor);
        }
        let mut this = Self {
            source: Source::new(file, &settings, start, rules(&lettered, period).rounding)?,
            period,
            lettered,
            extent: Extent::at(start),
            end: start,
            feed_length: 0.0,
            last_line: 0,
            pauses: Vec::new(),
            warnings: Vec::new(),
            overruns: [None; AXES],
        };
        let (mut reader, mut finest) = (this.source.read()?, f64::INFINITY);
        for action in &mut reader {
            match action? {
                Action::Wait(pause) if this.pauses.len() < MOST_PAUSES => this.pauses.push(pause),
                Action::Wait(_) => {}
                Action::Go(Element::Rest { cue, .. }) => this.last_line = cue.line,
                Action::Go(Element::Move(segment)) => {
                    let (extent, line) = (segment.shape.extent(), segment.cue.line);
                    if this.extent.join(extent) != this.extent {
                        if let Some(&slot) = absent.iter().find(|&&slot| extent.spans(slot)) {
                            return Err(lacking(machine, slot).on_line(file, line as usize));
                        }
                        for axis in &this.lettered {
                            let overrun = axis
                                .overrun(&extent, start)
                                .map(|position| (line, position));
                            this.overruns[axis.slot] = this.overruns[axis.slot].or(overrun);
                        }
                        this.extent = this.extent.join(extent);
                    }
                    if segment.speed.is_finite() {
                        let way = segment.shape.unrolled().0;
                        this.feed_length += way[..LINEAR_AXES]
                            .iter()
                            .map(|part| part * part)
                            .sum::<f64>()
                            .sqrt();
                    }
                    this.end = segment.shape.end;
                    finest = finest.min(segment.tolerance);
                }
            }
        }
        let axes = this.axes();
        for axis in &axes {
            machine
                .check_interpolates(axis.index)
                .map_err(|error| error.within(file.display()))?;
        }
        if axes.is_empty() {
            return Err(lacking(machine, 0).within(file.display()));
        }
        this.warnings = axes
            .iter()
            .filter_map(doubt)
            .chain(reader.warnings())
            .collect();
        let least = rules(&axes, period).least_tolerance();
        if finest < least {
            let file = file.display();
            this.warnings.push(format!("{file}: the axes' counts are too coarse for a tolerance of {finest} mm; they keep {least:.4}"));
        }
        Ok(this)
    }

    pub fn file(&self) -> &Path {
        &self.source.file
    }

    /// The axes that the program moves. If it moves none, one stands by to keep its time.
    fn axes(&self) -> Vec<ContourAxis> {
        let moves = |axis: &&ContourAxis| self.extent.spans(axis.slot);
        match self.lettered.iter().any(|axis| moves(&axis)) {
            true => self.lettered.iter().filter(moves).cloned().collect(),
            false => self.lettered.iter().take(1).cloned().collect(),
        }
    }

    pub fn course(&self) -> Course {
        let source = self.source.clone();
        Course {
            axes: self.axes(),
            start: source.start,
            period: self.period,
            elements: Arc::new(move || source.elements()),
        }
    }

    /// Plans the whole program, for its time at full feed without the pauses.
    pub fn seconds(&self) -> Result<f64> {
        self.course().rows()?.seconds()
    }
}
