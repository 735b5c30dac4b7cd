//! A short run on the practice bus.

use std::sync::mpsc;
use std::time::Duration;

use super::Link;
use super::practice_bus::bus;
use crate::base::{Result, Time};
use crate::can::Frame;
use crate::canopen::{Address, NmtCommand, NodeId};
use crate::ds402::ControlWord;
use crate::master::SYNC;

const PERIOD: Duration = Duration::from_millis(2);

/// Traffic for the decoder: node 1 is set up, enabled and moved, until a late SYNC trips it.
pub fn practice_traffic() -> Result<Vec<(Time, Frame)>> {
    let (tap, traffic) = mpsc::channel();
    let mut bus = bus();
    bus.set_tap(Box::new(move |wire| _ = tap.send((wire.end, wire.frame))));
    let mut link = Link::in_virtual_time("sim", bus);
    let node = NodeId::new(1).expect("1 is a node id");
    for index in [0x1600, 0x1601, 0x1A00, 0x1A01] {
        let count = link.upload(node, Address::new(index, 0))?;
        for sub in 1..=count.first().copied().unwrap_or(0) {
            link.upload(node, Address::new(index, sub))?;
        }
    }
    let micros = PERIOD.as_micros() as u32;
    link.download(node, Address::new(0x1006, 0), &micros.to_le_bytes())?;
    link.send(NmtCommand::Start.frame(Some(node)))?;

    let walk = [
        ControlWord::SHUTDOWN,
        ControlWord::SWITCH_ON,
        ControlWord::ENABLE_OPERATION,
    ];
    let start = link.now();
    for cycle in (1..=10).chain([13, 14]) {
        while link.next(start + PERIOD * cycle)?.is_some() {}
        link.send(Frame::new(SYNC, &[]))?;
        match walk.get(cycle as usize - 1) {
            Some(word) => link.send(Frame::new(node.cob_id(0x200), &word.0.to_le_bytes()))?,
            None => {
                let steps = cycle - walk.len() as u32;
                let position = 16 * steps * steps;
                let velocity = 32 * steps * 1_000_000 / micros;
                let reference = [position.to_le_bytes(), velocity.to_le_bytes()].concat();
                link.send(Frame::new(node.cob_id(0x300), &reference))?;
            }
        }
    }
    Ok(traffic.try_iter().collect())
}
