/// What is known of an axis's zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Zero {
    /// Never homed: zero is wherever the drive puts it.
    #[default]
    Unknown,
    Known,
    /// Homed once, and since then the drive may have lost its count.
    Lost,
}

impl Zero {
    /// For anything that may have lost the count.
    pub fn void(&mut self) {
        if *self == Self::Known {
            *self = Self::Lost;
        }
    }
}
