use super::axis_set::AxisIndex;

/// Why the planner did not take a command for an axis. The running motion is untouched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    BeyondTravel(AxisIndex),
    OnLimitSwitch(AxisIndex),
    TooFast(AxisIndex),
    /// Its owner has to be stopped first.
    Owned(AxisIndex),
    Moving(AxisIndex),
    Repeated(AxisIndex),
    /// It would follow an axis that follows it.
    Circle(AxisIndex),
    /// It has no limits that allow it to move.
    NoPlan(AxisIndex),
}
