//! An axis and the PDOs of its node, in words for the user.

use super::{Resolution, Settings, offer};
use crate::canopen::{Mapped, Supervision};
use crate::drive::{NodePlan, PdoPlan};

impl Settings {
    /// What the user has to confirm before a real drive moves.
    pub fn warning(&self) -> Option<String> {
        (self.resolution == Resolution::Assumed).then(|| {
            format!(
                "its file gives no counts per turn, so {} are assumed; with fewer it would go too far and too fast. \
                 Set `counts_per_turn`",
                self.resolution.counts_per_turn()
            )
        })
    }

    /// One line for each fact.
    pub fn describe(&self) -> Vec<String> {
        let counts = self.resolution.counts_per_turn();
        let scale = match (self.warning(), self.resolution) {
            (Some(warning), _) => format!("warning: {warning}"),
            (_, Resolution::FromFile { index, .. }) => {
                format!(
                    "{counts} counts a turn, from {:04X}h",
                    self.object(index, 0).index
                )
            }
            _ => format!("{counts} counts a turn"),
        };
        vec![
            format!(
                "{}, axis {} of {}",
                self.mode,
                self.number,
                self.file.display()
            ),
            scale,
        ]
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
        let notes = self.notes.iter().map(|note| format!("note: {note}"));
        plan.pdos
            .iter()
            .map(|pdo| self.describe_pdo(pdo))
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
