//! `syncaxis init`

mod examples;
mod scanned;

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use serde_json::json;

use crate::base::{Error, Result};
use crate::cli::manual::SCHEMA;
use crate::cli::output::Output;
use crate::text::write_atomically;
use examples::{EXAMPLES, MACHINE, PROGRAM};

const SCHEMA_FILE: &str = "machine.schema.json";

#[derive(clap::Args)]
pub struct Arguments {
    /// Where machine.toml and program.txt go
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// Start from this simulated machine
    #[arg(long, value_name = "NAME", default_value = EXAMPLES[0].name, ignore_case = true, value_parser = example_names())]
    example: String,
    /// Start from the nodes that answer on this CAN interface, which are only read
    #[arg(long, value_name = "IF", conflicts_with = "example")]
    scan: Option<String>,
}

fn example_names() -> PossibleValuesParser {
    let names = EXAMPLES.iter();
    PossibleValuesParser::new(names.map(|it| PossibleValue::new(it.name).help(it.about)))
}

/// The files by name, with the machine file first, and what to do with them.
struct Start {
    files: Vec<(String, String)>,
    advice: String,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let folder = &arguments.folder;
    let Start { mut files, advice } = match &arguments.scan {
        Some(interface) => from_scan(interface, output)?,
        None => from_example(&arguments.example),
    };
    // Editors look for this comment.
    (files[0].1).insert_str(0, &format!("#:schema ./{SCHEMA_FILE}\n"));
    if folder.join(SCHEMA_FILE).symlink_metadata().is_err() {
        files.push((SCHEMA_FILE.to_owned(), SCHEMA.to_owned()));
    }
    let paths: Vec<PathBuf> = files.iter().map(|(name, _)| folder.join(name)).collect();
    if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::in_file(
            path,
            "it exists, and is left as it is; name another folder",
        ));
    }
    std::fs::create_dir_all(folder)
        .map_err(|cause| Error::in_file(folder, format_args!("cannot create it: {cause}")))?;
    for (path, (_, text)) in paths.iter().zip(&files) {
        write_atomically(path, text.as_bytes())?;
    }
    let paths: Vec<String> = paths.iter().map(|it| it.display().to_string()).collect();
    output.say(format_args!("Wrote {}.\n{advice}", paths.join(", ")));
    let path_of = |wanted| {
        files
            .iter()
            .position(|(name, _)| name == wanted)
            .map(|at| &paths[at])
    };
    output.document(&json!({
        "ok": true,
        "machine": path_of(MACHINE),
        "program": path_of(PROGRAM),
        "files": paths,
    }));
    Ok(())
}

fn from_example(name: &str) -> Start {
    let mut all = EXAMPLES.iter();
    let example = (all.find(|it| it.name.eq_ignore_ascii_case(name))).unwrap_or(&EXAMPLES[0]);
    let files = example.files.iter();
    Start {
        files: (files.map(|(name, text)| (example.renamed(name), example.renamed(text)))).collect(),
        advice: format!(
            "In that folder, try it on the simulator:\n  syncaxis {}",
            example.renamed(example.command)
        ),
    }
}

fn from_scan(interface: &str, output: &Output) -> Result<Start> {
    let bus = scanned::Bus::scan(interface)?;
    bus.summary().for_each(|line| output.say(line));
    Ok(Start {
        files: vec![
            (MACHINE.to_owned(), bus.machine_file()),
            (PROGRAM.to_owned(), bus.program()),
        ],
        advice: format!(
            "The bus cannot tell your mechanics: go through the lines marked TODO. Then, in that folder:\n  \
             syncaxis check {MACHINE}"
        ),
    })
}
