//! Carries outputs and the places of shafts over to the inputs that are wired to them.

use std::any::Any;

use super::module::IoModule;
use super::wire::Feed;
use crate::base::Time;
use crate::sim::node::{Node, find};
use crate::sim::{Encoder, OpenDrive, StandardDrive};

fn module(node: &dyn Node) -> Option<&IoModule> {
    let node: &dyn Any = node;
    node.downcast_ref()
}

pub fn has_wires(nodes: &[Box<dyn Node>]) -> bool {
    let mut modules = nodes.iter().filter_map(|node| module(node.as_ref()));
    modules.any(|module| !module.wires.is_empty())
}

/// The quantity at the far end of a wire, and since when it has been there.
fn look(nodes: &[Box<dyn Node>], at: &IoModule, feed: Feed, now: Time) -> Option<(f64, Time)> {
    Some(match feed {
        Feed::Constant(quantity) => (quantity, at.started?),
        Feed::Output(node, terminal) => {
            let cell = (find::<IoModule>(nodes, node)?.terminals).cell(terminal.address)?;
            (terminal.read(cell.word), cell.since)
        }
        Feed::Shaft {
            node,
            axis,
            turns,
            round,
        } => {
            let shaft = match (find::<OpenDrive>(nodes, node), find::<Encoder>(nodes, node)) {
                (Some(drive), _) => drive.shaft_position(),
                (_, Some(encoder)) => encoder.shaft_at(now),
                _ => (find::<StandardDrive>(nodes, node)?.axis(axis)?).shaft_position(),
            };
            let shaft = round.map_or(shaft, |round| turns.0 + (shaft - turns.0).rem_euclid(round));
            let is_there = (turns.0..=turns.1).contains(&shaft);
            (u8::from(is_there).into(), now)
        }
    })
}

pub fn couple(nodes: &mut [Box<dyn Node>], now: Time) {
    for place in 0..nodes.len() {
        let wires = module(nodes[place].as_ref()).map_or(0, |module| module.wires.len());
        for wire in 0..wires {
            let seen = module(nodes[place].as_ref())
                .and_then(|at| look(nodes, at, at.wires[wire].wire.feed, now));
            let node: &mut dyn Any = nodes[place].as_mut();
            if let Some((module, (quantity, since))) = node.downcast_mut::<IoModule>().zip(seen) {
                module.wires[wire].feed(quantity, since);
            }
        }
    }
}
