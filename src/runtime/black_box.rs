//! The last seconds of frames and samples, held still after a fault.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::recording::{FrameLog, Recording};
use super::{CycleSample, Observer};
use crate::base::{Error, Result};
use crate::can::Frame;
use crate::config::Description;
use crate::master::AxisView;

const SPAN: Duration = Duration::from_secs(5);
/// How much of the span shows what followed the fault.
const AFTERMATH: Duration = Duration::from_secs(1);
/// A full bus at 1 Mbit/s carries fewer than this many of the PDOs in use in a second.
const FRAMES_PER_SECOND: usize = 12_000;

pub struct BlackBox {
    most_cycles: usize,
    most_frames: usize,
    frames: VecDeque<(usize, Duration, Frame)>,
    cycles: VecDeque<CycleSample>,
    /// Those of each cycle in turn.
    servos: VecDeque<AxisView>,
    io: VecDeque<Option<u32>>,
    /// Of the cycle that is about to come.
    next_io: Vec<Option<u32>>,
    faulted_at: Option<Duration>,
    frozen: bool,
}

impl BlackBox {
    pub fn new(machine: &Description) -> Self {
        Self {
            most_cycles: SPAN.div_duration_f64(machine.plan.period) as usize,
            most_frames: FRAMES_PER_SECOND * SPAN.as_secs() as usize * machine.buses.len(),
            frames: VecDeque::new(),
            cycles: VecDeque::new(),
            servos: VecDeque::new(),
            io: VecDeque::new(),
            next_io: Vec::new(),
            faulted_at: None,
            frozen: false,
        }
    }

    /// What [`save`](Self::save) writes: the frames, and the samples.
    pub fn files(folder: &Path) -> [PathBuf; 2] {
        ["frames.log", "samples.csv"].map(|name| folder.join(name))
    }

    pub fn save(&mut self, folder: &Path, machine: &Description) -> Result<()> {
        std::fs::create_dir_all(folder)
            .map_err(|cause| Error::in_file(folder, format_args!("cannot create it: {cause}")))?;
        let [frames, samples] = Self::files(folder);
        let mut log = FrameLog::create(&frames, machine)?;
        self.frames
            .iter()
            .for_each(|&(bus, stamp, frame)| log.frame(bus, stamp, frame));
        let mut recording = Recording::create(&samples, machine)?;
        let (servos, io) = (self.servos.make_contiguous(), self.io.make_contiguous());
        let axes = machine.servos.len() + machine.encoders.len();
        let channels = self.next_io.len();
        for (row, sample) in self
            .cycles
            .iter()
            .enumerate()
            .filter(|_| axes + channels > 0)
        {
            recording.io(&io[row * channels..][..channels]);
            recording.cycle(sample, &servos[row * axes..][..axes]);
        }
        log.finish().and(recording.finish())
    }
}

impl Observer for BlackBox {
    fn frame(&mut self, bus: usize, stamp: Duration, frame: Frame) {
        if self.frozen {
            return;
        }
        while self.frames.len() >= self.most_frames.max(1)
            || self.frames.front().is_some_and(|old| old.1 + SPAN < stamp)
        {
            self.frames.pop_front();
        }
        self.frames.push_back((bus, stamp, frame));
    }

    fn io(&mut self, values: &[Option<u32>]) {
        values.clone_into(&mut self.next_io);
    }

    fn cycle(&mut self, sample: &CycleSample, servos: &[AxisView]) {
        self.faulted_at = sample
            .faulted
            .then(|| self.faulted_at.unwrap_or(sample.time));
        self.frozen = self
            .faulted_at
            .is_some_and(|fault| sample.time > fault + AFTERMATH);
        if self.frozen {
            return;
        }
        if self.cycles.len() == self.most_cycles {
            self.cycles.pop_front();
            self.servos.drain(..servos.len());
            self.io.drain(..self.next_io.len());
        }
        self.cycles.push_back(*sample);
        self.servos.extend(servos);
        self.io.extend(&self.next_io);
    }
}
