//! What `syncaxis check` says of an encoder.

use crate::config::Description;
use crate::motion::EncoderIndex;

/// Where it is; then how it is read.
pub fn settings(machine: &Description, index: EncoderIndex) -> Vec<String> {
    let plan = &machine.plan.io.encoders[index];
    let device = &machine.io.devices[plan.device];
    let turn = plan.counts_per_turn;
    let mut lines = vec![
        format!(
            "at node {} of bus {}",
            device.node, machine.buses[device.bus].name
        ),
        "measured in every cycle (6004h), and never driven".to_owned(),
        match plan.range {
            Some(range) => format!("{turn} counts in a turn, and {range} until it wraps"),
            None => format!("{turn} counts in a turn; it is asked for that and for its range"),
        },
    ];
    let probe = plan.probe.map(|input| &machine.io.inputs[input].name);
    lines.extend(probe.map(|name| format!("input {name} captures its position")));
    lines.extend(device.notes.iter().map(|note| format!("note: {note}")));
    lines
}
