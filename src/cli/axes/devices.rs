//! What `syncaxis check` says of a device.

use serde_json::{Value, json};

use crate::cli::output::Output;
use crate::config::{Channel, Description};
use crate::master::{DeviceIndex, OutputIndex};

pub fn show(machine: &Description, index: DeviceIndex, output: &Output) -> (String, Value) {
    let (io, device) = (&machine.io, &machine.io.devices[index]);
    let own = |channel: &&Channel| channel.device == index;
    let inputs = io.inputs.iter().filter(own);
    let mut lines: Vec<String> = inputs
        .map(|input| format!("input {}: {}", input.name, input.place()))
        .collect();
    let mut nodes = machine.plan.nodes.iter();
    let node = nodes.find(|node| node.device == Some(index));
    let life_time = node.and_then(|node| node.plan.supervision.life_time());
    let mut unprotected = Vec::new();
    for place in OutputIndex::below(io.outputs.len()).filter(|&it| own(&&io.outputs[it])) {
        let (channel, name) = (&io.outputs[place], &io.outputs[place].name);
        let safe = channel.with_unit(channel.value(machine.plan.io.outputs[place].safe));
        lines.push(format!(
            "output {name}: {}, safe at {safe}",
            channel.place()
        ));
        if life_time.is_none() || device.unprotected.contains(&channel.address) {
            unprotected.push(name.as_str());
        }
    }
    lines.extend(device.notes.iter().map(|note| format!("note: {note}")));
    let outputs = io.outputs.iter().filter(own).count();
    if let Some(time) = life_time.filter(|_| outputs > unprotected.len()) {
        let which = if unprotected.is_empty() { "" } else { "other " };
        lines.push(format!(
            "its {which}outputs go to their safe values {} ms after the master falls silent",
            time.as_millis()
        ));
    }
    if !unprotected.is_empty() {
        let cause = match life_time {
            None => "with life_time_ms = 0 it does not watch the master",
            Some(_) => "its file has no error value of CiA 401 (6207h, 6444h) that can be set so",
        };
        lines.push(format!(
            "warning: {} cannot be made safe if the master dies: {cause}",
            unprotected.join(", ")
        ));
    }
    let kind = (device.file.as_ref()).map_or("CiA 401".into(), |file| file.display().to_string());
    let (name, bus) = (&device.name, &machine.buses[device.bus].name);
    let head = format!("device {name}: {kind} at node {} of bus {bus}", device.node);
    output.say(format_args!(
        "{}\n",
        [&[head][..], &lines].concat().join("\n  ")
    ));
    let fields =
        json!({ "node": device.node.get(), "settings": lines, "unprotected": unprotected });
    (name.clone(), fields)
}
