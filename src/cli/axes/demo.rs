//! `syncaxis demo`

use std::f64::consts::TAU;
use std::path::Path;
use std::time::Duration;

use crate::api::Machine;
use crate::base::{Error, Result};
use crate::config::Description;

use super::printer::{Printer, Style};
use super::session::{Connection, Files, Session};
use crate::cli::output::Output;

const MACHINE: &str = include_str!("demo.toml");
const PLATE: &str = include_str!("demo.ngc");
const AXES: [&str; 2] = ["x", "y"];
const RADIUS_MM: f64 = 20.0;
const PATH_TIME: Duration = Duration::from_secs(5);
const LEAD: Duration = Duration::from_secs(1);
const PROGRESS_STEPS: u32 = 10;

#[derive(clap::Args)]
pub struct Arguments {
    /// Run the simulator as fast as it goes
    #[arg(long)]
    virtual_time: bool,
    /// Run a small G-code program, with arcs and sharp corners, in place of the rose
    #[arg(long)]
    contour: bool,
    #[command(flatten)]
    files: Files,
}

pub fn run(arguments: &Arguments, output: &Output) -> Result<()> {
    let description = Description::parse(Path::new("demo"), MACHINE)?;
    let connection = Connection {
        virtual_time: arguments.virtual_time,
        ..Connection::default()
    };
    let picture = if arguments.contour {
        "a plate from G-code"
    } else {
        "a five-petal rose"
    };
    output.note(format_args!(
        "Two simulated OPEN DRIVE axes draw {picture}, with a SYNC every 2 ms."
    ));
    let session = Session {
        connection: &connection,
        files: &arguments.files,
        style: Style::Words,
        output,
    };
    if arguments.contour {
        // The report reads the file until the session is over.
        let file = tempfile::NamedTempFile::with_suffix(".ngc")
            .and_then(|file| std::fs::write(&file, PLATE).map(|()| file));
        let file = file.map_err(|cause| {
            Error::machine(format_args!("cannot write a temporary file: {cause}"))
        })?;
        return session.run(description, |machine, _, _| {
            machine.enable(&[])?;
            machine.gcode(&file)?;
            machine.disable(&[])
        });
    }
    session.run(description, |machine, _, printer| {
        machine.enable(&[])?;
        printer.progress("moving to the start of the path".to_owned());
        machine.move_to(&[(AXES[0], RADIUS_MM), (AXES[1], 0.0)])?;
        draw(machine, printer)?;
        printer.progress("moving back".to_owned());
        machine.move_to(&AXES.map(|axis| (axis, 0.0)))?;
        machine.disable(&[])
    })
}

/// The point at a share of the time. It starts and ends with no velocity and no acceleration.
fn rose(share: f64) -> [f64; 2] {
    let angle = TAU / 2.0 * (share - (TAU * share).sin() / TAU);
    let radius = RADIUS_MM * (5.0 * angle).cos();
    [radius * angle.cos(), radius * angle.sin()]
}

fn draw(machine: &mut Machine, printer: &Printer) -> Result<()> {
    let (remote, period) = (machine.remote(), machine.period());
    let rows = PATH_TIME.div_duration_f64(period) as u32;
    let mut stream = machine.stream(&AXES, LEAD)?;
    let (began, mut shown) = (remote.time(), 0);
    // The axes are a lead behind the rows, so the last row is repeated until they are there.
    for row in 0.. {
        if shown == PROGRESS_STEPS {
            break;
        }
        stream.push(&rose(f64::from(row.min(rows)) / f64::from(rows)))?;
        let done = remote
            .time()
            .saturating_sub(began)
            .div_duration_f64(PATH_TIME);
        let step = ((done * f64::from(PROGRESS_STEPS)) as u32).min(PROGRESS_STEPS);
        if step > shown {
            shown = step;
            let bar = format!("{:<1$}", "#".repeat(step as usize), PROGRESS_STEPS as usize);
            let (x, y) = (
                remote.axis(AXES[0])?.position,
                remote.axis(AXES[1])?.position,
            );
            printer.progress(format!(
                "[{bar}] {:3}%  x {x:7.2} mm  y {y:7.2} mm",
                100 * step / PROGRESS_STEPS
            ));
        }
    }
    stream.finish()
}
