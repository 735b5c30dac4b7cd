//! What goes with a row of a curve, to take effect when the axes are there.

/// What holds while a part of a curve is played.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cue {
    /// The line of the curve's file, from 1.
    pub line: u32,
    /// How many pauses the operator must have ended. It rises only between rows at rest.
    pub pauses: u32,
    /// The outputs that are on, a bit for each.
    pub on: u64,
    /// The outputs that have been switched at all. The others are left as they are.
    pub switched: u64,
}

impl From<u32> for Cue {
    fn from(line: u32) -> Self {
        Self {
            line,
            ..Self::default()
        }
    }
}
