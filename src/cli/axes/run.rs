//! `syncaxis run`

use std::path::PathBuf;

use crate::base::Result;
use crate::program::Program;

use super::printer::Style;
use super::session::{Connection, Files, Session, Termination};
use super::{operator, pipe};
use crate::cli::output::Output;

#[derive(clap::Args)]
pub struct Arguments {
    /// The machine file
    machine: PathBuf,
    /// The program or a G-code file, or - to take commands from standard input and answer in JSON lines
    program: PathBuf,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    files: Files,
    /// End with status 0 when SIGTERM has stopped the axes, as systemd expects
    #[arg(long)]
    service: bool,
    /// Do not wait at the M0 and M6 of G-code
    #[arg(long)]
    no_pauses: bool,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let Arguments {
        machine,
        program,
        connection,
        files,
        service,
        no_pauses,
    } = arguments;
    let connection = &Connection {
        no_pauses: *no_pauses,
        ..connection.clone()
    };
    let description = connection.load(machine)?;
    let termination = match service {
        true => Termination::Success,
        false => Termination::Failure,
    };
    if program.as_os_str() == "-" {
        return Session {
            connection,
            files,
            style: Style::JsonLines,
            output,
        }
        .run_until(
            termination,
            description,
            |machine, interruption, printer| pipe::serve(machine, interruption, printer, output),
        );
    }
    let (path, program) = (program, Program::load(program, &description)?);
    if program.commands() == 0 {
        output.note(format_args!("warning: {} has no command", path.display()));
    }
    Session {
        connection,
        files,
        style: Style::Words,
        output,
    }
    .run_until(
        termination,
        description,
        |machine, interruption, printer| {
            operator::wait_for_enter(machine);
            program.run(
                machine,
                || interruption.check(),
                |line, fields| printer.answer(line, true, fields),
            )
        },
    )
}
