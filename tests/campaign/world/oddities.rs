//! The habits of a standard drive that its file does not tell.

use fastrand::Rng;

use super::machine::{one_in, pick};
use super::sheets::COUNTS_PER_TURN;

/// What a drive holds in place of the file's 608Fh, and the counts in a turn that follow from it.
const SCALES: [(&str, f64); 6] = [
    ("[0x608F, 1, 16384]", 16_384.0),
    ("[0x60A8, 0, 0xFE410000], [0x60A9, 0, 0x00B44700]", 36_000.0),
    ("[0x60A9, 0, 0xFFB44700], [0x60AA, 0, 0x00B45700]", 10_000.0),
    ("[0x6091, 1, 5], [0x6091, 2, 4]", 8000.0),
    ("[0x6092, 1, 7200], [0x6092, 2, 1]", 7200.0),
    ("[0x6093, 1, 10000], [0x6093, 2, 24000]", 24_000.0),
];

pub struct Oddities {
    /// Of the axis's table.
    pub keys: String,
    /// Of `sim.drive`.
    pub habits: String,
    pub counts_per_turn: f64,
    /// It changes its mode only without torque.
    pub homes_from_idle: bool,
}

pub fn draw(random: &mut Rng) -> Oddities {
    let (mut keys, mut habits) = (String::new(), Vec::new());
    let mut counts_per_turn = COUNTS_PER_TURN;
    if random.bool() {
        let (objects, counts) = pick(random, &SCALES);
        habits.push(format!("holds = [{objects}]"));
        counts_per_turn = counts;
    }
    let homes_from_idle = one_in(random, 5);
    habits.push(format!("keeps_mode_while_enabled = {homes_from_idle}"));
    for (habit, key) in [
        ("mode_after = 0.3", ""),
        ("shows_mode_only_enabled = true", "mode_time = 0.05\n"),
        ("homes_without_bit_10 = true", ""),
        ("brake_opens = 0.06, brake_closes = 0.04", ""),
        (
            "bit_12 = false",
            pick(random, &["", "brake_time = 0.08\n", "brake_time = 0.08\n"]),
        ),
        ("at_current_limit = true", ""),
        ("warns_at = 0.3", ""),
    ] {
        if one_in(random, 5) {
            habits.push(habit.to_owned());
            keys += key;
        }
    }
    Oddities {
        keys,
        habits: habits.join(", "),
        counts_per_turn,
        homes_from_idle,
    }
}
