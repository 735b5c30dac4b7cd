//! Refuses a machine whose frames do not fit its period, and says what would make them.

use std::time::Duration;

use super::Section;
use crate::base::Result;
use crate::can::Bitrate;
use crate::config::Description;
use crate::drive::opendrive::Interpolation;
use crate::master::{Budget, BusIndex, Plan};
use crate::text::counted;

/// A period that grows by no more than this costs less than a change of the wiring.
const SLIGHTLY_LONGER: f64 = 1.25;

pub(super) fn check(root: &Section<'_>, machine: &Description) -> Result<()> {
    let plan = &machine.plan;
    let needs = BusIndex::below(plan.buses.len()).map(|bus| (Budget::of(plan, bus).total(), bus));
    let Some((need, bus)) = needs.max().filter(|&(need, _)| need > plan.period) else {
        return Ok(());
    };
    let ways = ways(machine, bus, need);
    let others: String = ways[1..].iter().map(|way| format!("; or {way}")).collect();
    Err(root.error(
        "period_us",
        format_args!(
            "the frames of bus {} do not fit into {} us; the shortest period that fits is {} us. \
             The cheapest way is {}{others}",
            machine.buses[bus].name,
            plan.period.as_micros(),
            need.as_nanos().div_ceil(1000),
            ways[0],
        ),
    ))
}

/// Each is enough by itself. Those that cost the motion and the wiring least come first.
fn ways(machine: &Description, bus: BusIndex, need: Duration) -> Vec<String> {
    let plan = &machine.plan;
    let period = Some(format!("period_us = {}", need.as_nanos().div_ceil(1000)));
    let (slightly, much) = match need <= plan.period.mul_f64(SLIGHTLY_LONGER) {
        true => (period, None),
        false => (None, period),
    };
    let ways = [
        faster(plan, bus),
        slightly,
        linear(machine, bus),
        more_buses(plan, bus),
        much,
    ];
    ways.into_iter().flatten().collect()
}

fn fits(plan: &Plan, bus: BusIndex) -> bool {
    Budget::of(plan, bus).total() <= plan.period
}

fn faster(plan: &Plan, bus: BusIndex) -> Option<String> {
    let mut plan = plan.clone();
    let mut rates = Bitrate::STANDARD.into_iter().rev().filter_map(Bitrate::new);
    rates.find_map(|rate| {
        plan.buses[bus].bitrate = rate;
        let rate = rate.bits_per_second();
        fits(&plan, bus).then(|| format!("bitrate = {rate}, if the cable is short enough"))
    })
}

fn linear(machine: &Description, bus: BusIndex) -> Option<String> {
    let (mut plan, mut changed) = (machine.plan.clone(), 0);
    for (place, node) in machine.plan.nodes.iter().enumerate() {
        let drive = (node.axes.first()).and_then(|&axis| machine.servos[axis].opendrive());
        let Some(drive) = drive.filter(|it| it.interpolation != Interpolation::Linear) else {
            continue;
        };
        if node.bus != bus || drive.velocity_only {
            continue;
        }
        let mut drive = drive.clone();
        drive.interpolation = Interpolation::Linear;
        plan.nodes[place].plan.pdos = drive.node_plan(node.plan.id, plan.period, None).pdos;
        changed += 1;
        if fits(&plan, bus) {
            let axes = counted(changed, "axis");
            return Some(format!("interpolation = \"linear\" on {axes}"));
        }
    }
    None
}

/// Fills buses like this one in the order of the file. Nothing if one node is too much for a bus.
fn more_buses(plan: &Plan, bus: BusIndex) -> Option<String> {
    let mut trial = plan.clone();
    let nodes: Vec<_> = trial.nodes.drain(..).filter(|it| it.bus == bus).collect();
    let (all, mut buses, mut moved) = (nodes.len(), 0, 0);
    for node in nodes {
        trial.nodes.push(node);
        if !fits(&trial, bus) {
            trial.nodes.drain(..trial.nodes.len() - 1);
            buses += 1;
        }
        if !fits(&trial, bus) {
            return None;
        }
        moved += usize::from(buses > 0);
    }
    let target = match buses {
        0 => return None,
        1 => "another [[bus]]".to_owned(),
        _ => format!("{buses} more buses"),
    };
    Some(format!("moving {moved} of its {all} nodes to {target}"))
}
