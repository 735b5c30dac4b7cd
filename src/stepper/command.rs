/// What every stepper can be told. Positions are in steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    Enable,
    /// Ramps down first if need be.
    Disable,
    MoveTo(i64),
    /// From the target of the last move, or from where the axis is if that move was cut short.
    MoveBy(i64),
    /// In steps/s, until the next command or the end of the travel.
    Jog(f64),
    Stop,
    QuickStop,
    Home,
    /// Reconnects and clears the fault. The axis must then be enabled again.
    Reset,
}
