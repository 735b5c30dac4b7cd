//! What every stepper can be told.

/// Positions are in steps, and speeds in steps/s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    Enable,
    /// Ramps down first if need be.
    Disable,
    Move {
        target: Target,
        /// Without it, `max_velocity`.
        speed: Option<f64>,
    },
    /// At a velocity, until the next command or the end of the travel.
    Jog(f64),
    Stop(Brake),
    Home,
    /// Reconnects and clears the fault. The axis must then be enabled again.
    Reset,
}

/// Where a move ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    At(i64),
    /// From the target of the last move, or from where the axis is if that move was cut short.
    By(i64),
    /// A position that `Steppers::vet` has worked out and allowed.
    Vetted(i64),
}

/// How an axis is stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Brake {
    Ramp = 1,
    /// The fastest stop that the drive has which keeps the current on.
    Quick = 2,
}

impl Command {
    /// The stop that it is, or begins with.
    pub fn brake(self) -> Option<Brake> {
        match self {
            Self::Stop(brake) => Some(brake),
            Self::Disable | Self::Jog(0.0) => Some(Brake::Ramp),
            _ => None,
        }
    }

    /// Whether it sets the axis in motion.
    pub fn moves(self) -> bool {
        self.brake().is_none() && matches!(self, Self::Move { .. } | Self::Jog(_) | Self::Home)
    }
}
