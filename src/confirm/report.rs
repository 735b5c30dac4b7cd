//! The findings of all trials, as text and as JSON.

use std::fmt;

use serde_json::{Map, Value, json};
use strum::IntoEnumIterator;

use super::finding::{Assumption, Finding, Table, Verdict};
use super::subject::Subject;
use crate::base::{Error, Result};

const LABELS: [(Verdict, &str); 5] = [
    (Verdict::Holds, "holds"),
    (Verdict::Harmless, "harmless"),
    (Verdict::Change, "CHANGE"),
    (Verdict::Fails, "FAILS"),
    (Verdict::NotTried, "not tried"),
];

pub struct Report {
    axis: String,
    /// What was tried, and how it was set.
    heading: String,
    /// One for each assumption that has come up.
    findings: Vec<Finding>,
    ended: Result<()>,
}

impl Report {
    pub(super) fn new(subject: &Subject<'_>) -> Self {
        let keypad = subject.settings.keypad().into_iter();
        let keypad = keypad.map(|setting| format!("{} = {}", setting.parameter, setting.value));
        let heading = format!(
            "syncaxis {} on {}: axis {}, node {} on {}, period {} us\nThe machine file asks for {}",
            env!("CARGO_PKG_VERSION"),
            if subject.options.virtual_time {
                "a simulated OPEN DRIVE"
            } else {
                "an OPEN DRIVE"
            },
            subject.axis.name,
            subject.node(),
            subject.interface(),
            subject.period().as_micros(),
            keypad.collect::<Vec<_>>().join(", "),
        );
        Self {
            axis: subject.axis.name.clone(),
            heading,
            findings: Vec::new(),
            ended: Ok(()),
        }
    }

    /// The first verdict on an assumption stands, and else the first reason for having none.
    pub(super) fn add(&mut self, findings: impl IntoIterator<Item = Finding>) {
        for new in findings {
            match (self.findings.iter_mut()).find(|old| old.assumption == new.assumption) {
                None => self.findings.push(new),
                Some(old) if old.verdict == Verdict::NotTried && new.verdict != old.verdict => {
                    *old = new
                }
                Some(_) => {}
            }
        }
    }

    pub(super) fn ended(self, ended: Result<()>) -> Self {
        Self { ended, ..self }
    }

    fn finding(&self, assumption: Assumption) -> Finding {
        let found = self.findings.iter().find(|it| it.assumption == assumption);
        (found.cloned()).unwrap_or_else(|| assumption.not_tried("the trials did not get that far"))
    }

    pub(super) fn verdict(&self, assumption: Assumption) -> Verdict {
        self.finding(assumption).verdict
    }

    pub(super) fn has_failed(&self) -> bool {
        self.findings.iter().any(|it| it.verdict == Verdict::Fails)
    }

    /// Fails if the trials were cut short, or found what no key mends.
    pub fn outcome(&self) -> Result<()> {
        self.ended.clone()?;
        match self.findings.iter().find(|it| it.verdict == Verdict::Fails) {
            None => Ok(()),
            Some(finding) => Err(Error::machine(format_args!(
                "this does not hold: \"{}\". {}",
                finding.assumption.words(),
                finding.seen
            ))
            .with_axis(&self.axis)),
        }
    }

    fn lines(&self, table: Table) -> Vec<&str> {
        let lines = self.findings.iter().filter_map(|it| it.line.as_ref());
        let lines = lines.filter(|(place, _)| *place == table);
        let lines: Vec<&str> = lines.map(|(_, line)| line.as_str()).collect();
        // The master's own search has none of the keys of the drive's.
        match lines.iter().find(|line| line.starts_with("method ")) {
            Some(method) => vec![method],
            None => lines,
        }
    }

    pub fn to_json(&self) -> Map<String, Value> {
        let findings = Assumption::iter().map(|assumption| {
            let Finding { verdict, seen, .. } = self.finding(assumption);
            let (name, verdict): (&str, &str) = (assumption.into(), verdict.into());
            let fields =
                json!({ "assumption": assumption.words(), "verdict": verdict, "seen": seen });
            (name.to_owned(), fields)
        });
        let lines =
            Table::iter().map(|table| (<&str>::from(table).to_owned(), json!(self.lines(table))));
        Map::from_iter([
            ("axis".to_owned(), self.axis.clone().into()),
            (
                "findings".to_owned(),
                findings.collect::<Map<_, _>>().into(),
            ),
            ("lines".to_owned(), lines.collect::<Map<_, _>>().into()),
        ])
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\n{}\n", self.heading)?;
        let findings: Vec<Finding> = Assumption::iter().map(|it| self.finding(it)).collect();
        for finding in &findings {
            let label = LABELS
                .iter()
                .find(|(verdict, _)| *verdict == finding.verdict);
            let label = label.map_or("", |(_, label)| label);
            writeln!(f, "{label:<11}{}", finding.assumption.words())?;
            writeln!(f, "{:13}{}", "", finding.seen)?;
        }
        let counts = LABELS.map(|(verdict, label)| {
            let count = findings.iter().filter(|it| it.verdict == verdict).count();
            format!("{}: {count}", label.to_lowercase())
        });
        writeln!(f, "\n{}", counts.join(", "))?;
        if let Err(error) = &self.ended {
            writeln!(f, "The trials ended early: {error}")?;
        }
        let axis = &self.axis;
        for table in Table::iter().filter(|&table| !self.lines(table).is_empty()) {
            let place = match table {
                Table::Bus => format!("the [[bus]] of axis {axis}"),
                Table::Axis => format!("the table of axis {axis}"),
                Table::Homing => "the inside of its `homing`".to_owned(),
            };
            writeln!(f, "\n# For {place}, in place of any lines with these keys:")?;
            writeln!(f, "{}", self.lines(table).join("\n"))?;
        }
        Ok(())
    }
}
