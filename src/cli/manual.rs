//! `syncaxis completions`, `syncaxis schema` and `syncaxis man`

use std::path::PathBuf;

use crate::base::{Error, Result};
use crate::text::write_atomically;
use serde_json::json;

use crate::cli::output::Output;

pub const SCHEMA: &str = include_str!("../../schema/machine.schema.json");

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the JSON Schema of the machine file, which gives an editor completion
    Schema,
    /// Print the manual page
    Man {
        /// Write it into this folder instead, with a page for each command
        #[arg(long, value_name = "FOLDER")]
        to: Option<PathBuf>,
    },
}

impl Command {
    pub fn run(self, cli: clap::Command, output: &Output) -> Result<()> {
        let mut cli = cli.disable_help_subcommand(true);
        let mut text = Vec::new();
        match self {
            Self::Completions { shell } => {
                clap_complete::generate(shell, &mut cli, "syncaxis", &mut text)
            }
            Self::Schema => text.extend(SCHEMA.bytes()),
            Self::Man { to: None } => text = page(&cli),
            Self::Man { to: Some(folder) } => {
                let failed =
                    |cause| Error::in_file(&folder, format_args!("cannot create it: {cause}"));
                std::fs::create_dir_all(&folder).map_err(failed)?;
                cli.build();
                for command in [&cli].into_iter().chain(cli.get_subcommands()) {
                    let name = command.get_display_name().unwrap_or(command.get_name());
                    write_atomically(&folder.join(format!("{name}.1")), &page(command))?;
                }
                text.extend(format!("Wrote the pages into {}", folder.display()).bytes());
            }
        }
        let text = String::from_utf8_lossy(&text);
        output.say(text.trim_end());
        output.document(&json!({ "ok": true, "text": text }));
        Ok(())
    }
}

fn page(command: &clap::Command) -> Vec<u8> {
    let mut text = Vec::new();
    // Writing to memory cannot fail.
    let _ = clap_mangen::Man::new(command.clone()).render(&mut text);
    text
}
