//! The bus behind `--interface sim`: two simulated OPEN DRIVEs to try the commands on.

use crate::can::Bitrate;
use crate::sim::{Keypad, Node, OpenDrive, Plant, SimBus};

pub(super) fn bus() -> SimBus {
    let keypad = Keypad {
        c90: 1,
        c94: 1,
        p38: 20.0,
        ..Keypad::default()
    };
    let drive =
        |id| Box::new(OpenDrive::new(id, keypad, &Plant::default(), false)) as Box<dyn Node>;
    SimBus::new(Bitrate::MEGABIT, vec![drive(1), drive(2)])
}
