//! What sets the outputs: commands, points that a reference passes, and the rows of a curve.

use arrayvec::ArrayVec;

use crate::master::image::{Entry, Image};
use crate::master::io_plan::{OutputIndex, OutputPlan, Setting};
use crate::motion::{AxisIndex, Counts, Cue};

/// The settings that can wait for their point at one time.
pub const MOST_ARMED: usize = 256;

#[derive(Clone, Copy)]
struct Armed {
    setting: Setting,
    axis: AxisIndex,
    point: Counts,
    /// On a rotary axis the point comes again after this many counts.
    round: Option<f64>,
    /// The reference of the cycle before. Nothing if the axis followed none.
    last: Option<Counts>,
}

impl Armed {
    /// How far into the step to `now` its point lies, if it does.
    fn passed(&self, now: Option<Counts>) -> Option<u64> {
        let (last, now) = self.last.zip(now)?;
        // A move to the point may be rounded to the next count in another round.
        let (point, play) = self.round.map_or((self.point, Counts(0)), |round| {
            let rounds = ((now - self.point).0 as f64 / round).round();
            let play = Counts((round.fract() != 0.0).into());
            (self.point + Counts((rounds * round).round() as i64), play)
        });
        let is_passed = (last.min(now) - play..=last.max(now) + play).contains(&point);
        is_passed.then(|| last.0.abs_diff(point.0))
    }
}

pub struct Outputs {
    outputs: Vec<(OutputPlan, Entry)>,
    armed: Box<ArrayVec<Armed, MOST_ARMED>>,
    switched: Vec<OutputIndex>,
    /// As the last row of the present curve has it.
    cue: Cue,
}

impl Outputs {
    pub fn new(outputs: Vec<(OutputPlan, Entry)>, switched: &[OutputIndex]) -> Self {
        Self {
            outputs,
            armed: Box::default(),
            switched: switched.to_vec(),
            cue: Cue::default(),
        }
    }

    pub fn values<'a>(&'a self, image: &'a Image) -> impl Iterator<Item = u32> + 'a {
        (self.outputs.iter()).map(|(plan, entry)| plan.port.read(image.get(*entry)))
    }

    pub fn set(&self, Setting { output, raw }: Setting, image: &mut Image) {
        let (plan, entry) = self.outputs[output];
        image.set(entry, plan.port.write(image.get(entry), raw));
    }

    fn set_safe(&self, output: OutputIndex, image: &mut Image) {
        let raw = self.outputs[output].0.safe;
        self.set(Setting { output, raw }, image);
    }

    /// Nothing that was armed cue later.
    pub fn make_safe(&mut self, image: &mut Image) {
        self.armed.clear();
        OutputIndex::below(self.outputs.len()).for_each(|output| self.set_safe(output, image));
    }

    /// All of the settings, or none if there is no room.
    pub fn arm(
        &mut self,
        settings: &[Setting],
        (axis, point): (AxisIndex, Counts),
        round: Option<f64>,
        last: Option<Counts>,
    ) -> Option<()> {
        (settings.len() <= self.armed.remaining_capacity()).then(|| {
            for &setting in settings {
                // A loop that never gets to the point must not fill the list.
                (self.armed).retain(|it| (it.setting, it.axis, it.point) != (setting, axis, point));
                self.armed.push(Armed {
                    setting,
                    axis,
                    point,
                    round,
                    last,
                });
            }
        })
    }

    /// Points that lie within one step switch in the order in which they are passed.
    pub fn pass_points(
        &mut self,
        reference: impl Fn(AxisIndex) -> Option<Counts>,
        image: &mut Image,
    ) {
        loop {
            let passed = (self.armed.iter().enumerate())
                .filter_map(|(place, armed)| Some((armed.passed(reference(armed.axis))?, place)));
            let Some((_, first)) = passed.min() else {
                break;
            };
            let setting = self.armed.remove(first).setting;
            self.set(setting, image);
        }
        for armed in self.armed.iter_mut() {
            armed.last = reference(armed.axis);
        }
    }

    pub fn begin_curve(&mut self) {
        self.cue = Cue::default();
    }

    fn among(&self, bits: u64) -> impl Iterator<Item = (u64, OutputIndex)> {
        let each = (0..u64::BITS).map(|place| 1_u64 << place);
        let all = each.zip(self.switched.iter().copied());
        all.filter(move |(bit, _)| bits & bit != 0)
    }

    /// Only what the row changes is set, so that a command in between keeps its effect.
    pub fn play(&mut self, row: Cue, image: &mut Image) {
        let last = std::mem::replace(&mut self.cue, row);
        let changed = row.switched & (!last.switched | (row.on ^ last.on));
        for (bit, output) in self.among(changed) {
            let raw = (row.on & bit != 0).into();
            self.set(Setting { output, raw }, image);
        }
    }

    /// The rows that would have switched them back will not come.
    pub fn abandon_curve(&self, image: &mut Image) {
        for (_, output) in self.among(self.cue.switched) {
            self.set_safe(output, image);
        }
    }
}
