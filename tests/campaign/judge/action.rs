//! What a user can ask. Axes are numbers, and lengths are motor turns.

use super::curve::Strand;
use super::fittings::Law;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// The call returns when the work is done.
    Blocking,
    Started,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Absolute,
    Relative,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopKind {
    Stop,
    Halt,
    Quick,
    Disable,
}

/// Positions over time, for a file or a stream.
#[derive(Clone, Debug)]
pub struct Course {
    pub strands: Vec<(usize, Strand)>,
    pub seconds: f64,
}

/// What the source of a stream does. The numbers are shares of its rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Finishes,
    Leaves(f64),
    FallsBehind(f64),
    Jumps(f64),
}

#[derive(Clone, Debug, strum::IntoStaticStr)]
pub enum Action {
    Open,
    Enable(Vec<usize>),
    Home(Vec<usize>, Manner),
    Move {
        values: Vec<(usize, f64)>,
        basis: Basis,
        speed: Option<f64>,
        manner: Manner,
    },
    Jog {
        axis: usize,
        velocity: f64,
    },
    Probe {
        axis: usize,
        target: f64,
    },
    /// A share of the rated torque.
    Torque {
        axis: usize,
        share: f64,
        seconds: f64,
    },
    Follow(Course, Manner),
    /// The strands start wherever the axes rest.
    Stream(Course, Source),
    /// To another axis, or else to the belt.
    Couple {
        axis: usize,
        leader: Option<usize>,
        law: Law,
        manner: Manner,
    },
    /// The outputs that are set at once.
    Set(u32),
    /// The output that waits for a position.
    Arm {
        axis: usize,
        position: f64,
    },
    Wait(Vec<usize>),
    Sleep(f64),
    Stop(Vec<usize>, StopKind),
    Reset,
    Close,
}

impl Action {
    pub fn name(&self) -> &'static str {
        self.into()
    }

    /// The axes that it names.
    pub fn axes(&self) -> Vec<usize> {
        match self {
            Self::Enable(axes) | Self::Home(axes, _) | Self::Wait(axes) | Self::Stop(axes, _) => {
                axes.clone()
            }
            Self::Move { values, .. } => values.iter().map(|&(axis, _)| axis).collect(),
            Self::Jog { axis, .. }
            | Self::Probe { axis, .. }
            | Self::Torque { axis, .. }
            | Self::Couple { axis, .. }
            | Self::Arm { axis, .. } => {
                vec![*axis]
            }
            Self::Follow(course, _) | Self::Stream(course, _) => {
                course.strands.iter().map(|&(axis, _)| axis).collect()
            }
            Self::Open | Self::Set(_) | Self::Sleep(_) | Self::Reset | Self::Close => Vec::new(),
        }
    }

    /// Those that have to be ready for it.
    pub fn needs(&self) -> Vec<usize> {
        match self {
            Self::Couple {
                axis,
                leader: Some(leader),
                ..
            } => vec![*axis, *leader],
            _ => self.axes(),
        }
    }

    /// Whether it sets a motion going that has no end to wait for.
    pub fn is_endless(&self) -> bool {
        matches!(self, Self::Jog { .. } | Self::Couple { .. })
    }

    /// Nothing unless it sets axes in motion.
    pub fn manner(&self) -> Option<Manner> {
        match self {
            Self::Home(_, manner) | Self::Move { manner, .. } | Self::Follow(_, manner) => {
                Some(*manner)
            }
            Self::Jog { .. } | Self::Couple { .. } => Some(Manner::Started),
            Self::Probe { .. } | Self::Torque { .. } | Self::Stream(..) => Some(Manner::Blocking),
            _ => None,
        }
    }

    /// Whether it counts from the axes' zeros.
    pub fn is_absolute(&self) -> bool {
        if let Self::Couple { law, .. } = self {
            return law.is_absolute();
        }
        matches!(
            self,
            Self::Move {
                basis: Basis::Absolute,
                ..
            } | Self::Probe { .. }
                | Self::Arm { .. }
                | Self::Follow(..)
                | Self::Stream(..)
        )
    }
}

/// What another thread asks, at any cycle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    Stop,
    QuickStop,
    Feed(f64),
    Pause,
    Resume,
}
