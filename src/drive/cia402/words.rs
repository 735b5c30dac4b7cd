//! An axis and the PDOs of its node, in words for the user.

use super::offer;
use super::settings::Settings;
use super::units::{Source, Unit, list};
use crate::canopen::{Mapped, Supervision};
use crate::drive::{NodePlan, PdoPlan};

impl Settings {
    /// The units that matter and cannot be known, each with its mend.
    pub fn guesses(&self) -> Vec<String> {
        let units = &self.units;
        let mut guesses = Vec::new();
        if let Source::Guess(reason) = &units.position.source {
            guesses.push(format!(
                "{reason}, so {} are assumed; with fewer it would go too far and too fast. \
                 Set `counts_per_turn`; `syncaxis scale` measures it by one turn of the shaft by hand",
                units.position.figure()
            ));
        }
        for (unit, key, turn) in self.rates() {
            if let Source::Guess(reason) = &unit.source {
                let figure = unit.figure();
                guesses.push(format!(
                    "{reason}, so {turn} is assumed to be {figure}. Set `{key}` from the drive's manual"
                ));
            }
        }
        if self.mode.sets_speed() && units.velocity.source == Source::Standard {
            guesses.push(format!(
                "{:04X}h does not give the unit of its speeds, so counts a second are assumed; a drive that takes rpm \
                 would go far too fast. Set `velocity_unit`, by its manual or by `syncaxis scale`",
                self.object(0x60A9, 0).index
            ));
        }
        guesses
    }

    /// The units of speeds and ramps that are in use, with their keys and what they are of.
    fn rates(&self) -> impl Iterator<Item = (&Unit, &'static str, &'static str)> {
        let units = &self.units;
        let velocity = (&units.velocity, "velocity_unit", "a turn a second");
        let ramp = "a turn a second squared";
        let acceleration = (&units.acceleration, "acceleration_unit", ramp);
        let velocity = self.uses_velocity_unit().then_some(velocity);
        velocity
            .into_iter()
            .chain(self.uses_acceleration_unit().then_some(acceleration))
    }

    /// What else the user should know before the drive moves.
    pub fn warnings(&self) -> Vec<String> {
        let gear = self.units.gear;
        let geared = (gear != 1.0 && self.units.position.source != Source::Key).then(|| {
            format!(
                "{:04X}h (gear ratio) is {gear}, and a turn is taken to be one of the motor: {} counts. \
                 Set `counts_per_turn` to confirm that, or to count turns behind the gear",
                self.object(0x6091, 0).index,
                self.units.position.figure()
            )
        });
        geared.into_iter().chain(self.dcf_warning()).collect()
    }

    pub fn dcf_warning(&self) -> Option<String> {
        self.foreign_dcf.map(|node| {
            format!(
                "{} is the DCF of node {node}, and its values would suit that drive. \
                 If this one is to get them too, set `dcf_node = {node}`",
                self.file.display()
            )
        })
    }

    fn source(&self, unit: &Unit, key: &str) -> String {
        match &unit.source {
            Source::Key => format!("from `{key}`"),
            Source::Objects(indices) => {
                let own = indices.iter().map(|&index| self.object(index, 0).index);
                let whose = match self.answers {
                    Some(_) => "of the drive",
                    None => "in the file, since the drive was not asked",
                };
                format!("from {} {whose}", list(own))
            }
            Source::Standard => format!("as the standard has it; `{key}` gives another unit"),
            Source::Guess(_) => "assumed".to_owned(),
        }
    }

    /// One line for each fact.
    pub fn describe(&self) -> Vec<String> {
        let (file, position) = (self.file.display(), &self.units.position);
        let source = self.source(position, "counts_per_turn");
        let mut lines = vec![
            format!("{}, axis {} of {file}", self.mode, self.number),
            format!("{} counts a turn, {source}", position.figure()),
        ];
        lines.extend(self.rates().map(|(unit, key, turn)| {
            format!("{turn} is {}, {}", unit.figure(), self.source(unit, key))
        }));
        let warnings = self.guesses().into_iter().chain(self.warnings());
        lines.extend(warnings.map(|warning| format!("warning: {warning}")));
        lines
    }

    /// The same for the node that this axis is the first of.
    pub fn describe_node(&self, plan: &NodePlan) -> Vec<String> {
        let watch = match plan.supervision {
            Supervision::Heartbeat { interval } => Some(("heartbeats both ways", interval)),
            Supervision::Guarding { interval } => Some(("node guarding", interval)),
            Supervision::None => None,
        };
        let watch =
            watch.map(|(kind, interval)| format!("{kind} every {} ms", interval.as_millis()));
        let polled = plan.axes.iter().flat_map(|axis| &axis.manners.by_sdo);
        let notes = self.notes.iter().map(|note| format!("note: {note}"));
        plan.pdos
            .iter()
            .map(|pdo| self.describe_pdo(pdo))
            .chain(polled.map(|polled| format!("by SDO: {}", polled.address)))
            .chain(notes)
            .chain(watch)
            .collect()
    }

    fn describe_pdo(&self, PdoPlan { pdo, .. }: &PdoPlan) -> String {
        let object = |mapped: &Mapped| match self.eds.entry(mapped.address) {
            Some(entry) => format!("{} {}", mapped.address, entry.name.escape_debug()),
            None => mapped.address.to_string(),
        };
        let objects: Vec<String> = pdo.mapping.iter().map(object).collect();
        format!(
            "{} {:03X}h: {}",
            offer::name(pdo.slot),
            pdo.cob_id,
            objects.join(", ")
        )
    }
}
