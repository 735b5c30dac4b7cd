//! `syncaxis init`

use std::path::PathBuf;

use crate::base::{Error, Result};
use crate::text::write_atomically;
use serde_json::json;

use crate::cli::output::Output;

const FILES: [(&str, &str); 2] = [
    (
        "machine.toml",
        include_str!("../../../examples/machine.toml"),
    ),
    ("program.txt", include_str!("../../../examples/program.txt")),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// Where machine.toml and program.txt go
    #[arg(default_value = ".")]
    folder: PathBuf,
}

pub fn run(Arguments { folder }: &Arguments, output: &Output) -> Result<()> {
    let paths = FILES.map(|(name, _)| folder.join(name));
    if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::in_file(
            path,
            "it exists, and is left as it is; name another folder",
        ));
    }
    std::fs::create_dir_all(folder)
        .map_err(|cause| Error::in_file(folder, format_args!("cannot create it: {cause}")))?;
    for (path, (_, text)) in paths.iter().zip(FILES) {
        write_atomically(path, text.as_bytes())?;
    }
    let [machine, program] = paths.map(|path| path.display().to_string());
    output.say(format_args!(
        "Wrote {machine} and {program}. In that folder, try them on the simulator:"
    ));
    output.say("  syncaxis run machine.toml program.txt");
    output.document(&json!({ "ok": true, "machine": machine, "program": program }));
    Ok(())
}
