/// How a command ended. Each command ends in exactly one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome<Failure> {
    /// The feedback has shown it done, after the command began.
    Done,
    /// A later command has taken the axis over.
    Replaced,
    /// A stop cut it short, and the axis stands.
    Stopped,
    Failed(Failure),
}
