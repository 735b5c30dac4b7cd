//! `syncaxis doctor`.

use std::io::{IsTerminal, stdout};

use crate::base::{Error, Result};
use crate::rt::{Level, audit};
use clap::Args;
use ratatui::crossterm::style::Stylize;
use serde_json::{Map, json};

use crate::cli::output::{Output, failure_fields};

#[derive(Args)]
pub struct Arguments {
    /// Audit this CAN interface only [default: all]
    #[arg(long, value_name = "IF")]
    interface: Option<String>,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let findings = audit(arguments.interface.as_deref().filter(|name| *name != "sim"));
    let coloured = stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    for finding in &findings {
        let mark = match finding.level {
            Level::Ok => "ok  ".green(),
            Level::Warn => "WARN".yellow(),
            Level::Fail => "FAIL".red(),
        };
        let mark = if coloured {
            mark.to_string()
        } else {
            mark.content().to_string()
        };
        let subject = match &finding.interface {
            Some(name) => format!("{name} {}", finding.check),
            None => finding.check.to_owned(),
        };
        output.say(format_args!("{mark}  {subject}: {}", finding.detail));
        if let Some(mend) = &finding.mend {
            output.say(format_args!("        $ {mend}"));
        }
    }
    let count = |level| findings.iter().filter(|found| found.level == level).count();
    let (failed, warned) = (count(Level::Fail), count(Level::Warn));
    output.say(format_args!(
        "\n{} checks: {failed} failed, {warned} warned. `syncaxis jitter` measures the outcome.",
        findings.len()
    ));
    let failure = (failed > 0)
        .then(|| Error::machine("this PC cannot run a real bus until each FAIL is mended"));
    let mut document = Map::from_iter([("ok".to_owned(), json!(failed == 0))]);
    document.extend(failure.iter().flat_map(failure_fields));
    document.insert("findings".to_owned(), json!(findings));
    output.document(&document);
    failure.map_or(Ok(()), Err)
}
