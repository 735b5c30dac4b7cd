use super::plant::Plant;

/// One make of drive.
pub trait Device: Send {
    fn plant(&mut self) -> &mut Plant;
    /// Lets a millisecond pass. Gives what the drive says by itself.
    fn tick(&mut self) -> Vec<u8>;
    /// Takes bytes that came with no pause between them, and gives the answer.
    /// With `refuse`, the drive turns down whatever is asked of it.
    fn hear(&mut self, burst: &[u8], refuse: bool) -> Vec<u8>;
    fn power_cycle(&mut self);
    /// Whether it acts on each character, where others wait for a whole frame.
    fn is_terminal(&self) -> bool {
        false
    }
}
