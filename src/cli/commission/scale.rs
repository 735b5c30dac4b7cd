//! `syncaxis scale`

use std::ops::ControlFlow;
use std::thread::JoinHandle;

use serde_json::json;

use super::arguments::{Connection, Intent, node_id};
use crate::base::{Error, Result};
use crate::canopen::NodeId;
use crate::cli::output::Output;
use crate::commission::Measured;

#[derive(clap::Args)]
pub struct Args {
    /// The drive's node id
    #[arg(long, value_name = "N", value_parser = node_id)]
    node: NodeId,
    /// Which axis of the drive
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=8))]
    node_axis: u8,
    /// How many turns you will give the shaft; more make the figure more exact
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1000))]
    turns: u32,
    #[command(flatten)]
    connection: Connection,
}

impl Args {
    pub fn run(self, output: &Output) -> Result<()> {
        let mut link = self.connection.open(Intent::Read, output)?;
        if link.has_other_master() {
            return Err(Error::machine(
                "that master could start the motor with your hand on the shaft; stop it first",
            ));
        }
        let mut enter: Option<JoinHandle<_>> = None;
        let watch = |_| {
            let reader = enter.get_or_insert_with(|| {
                output.note(format_args!(
                    "The drive's power is off. Secure any load, mark the motor's shaft, give it \
                     exactly {} by hand, and press Enter.",
                    count(self.turns)
                ));
                std::thread::spawn(|| std::io::stdin().read_line(&mut String::new()))
            });
            match reader.is_finished() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        };
        let measured = link.measure_scale((self.node, self.node_axis), self.turns, watch)?;
        advice(&measured, self.turns)
            .into_iter()
            .for_each(|line| output.say(line));
        output.document(&json!({
            "ok": true,
            "counts": measured.counts,
            "counts_per_turn": measured.counts_per_turn,
            "usual": measured.usual,
            "velocity_unit": measured.velocity_unit,
        }));
        Ok(())
    }
}

fn count(turns: u32) -> String {
    match turns {
        1 => "one turn".to_owned(),
        _ => format!("{turns} turns"),
    }
}

fn advice(measured: &Measured, turns: u32) -> Vec<String> {
    let usual: Vec<String> = measured.usual.iter().map(u32::to_string).collect();
    let scale = match &usual[..] {
        [only] => format!("That fits: counts_per_turn = {only}"),
        [] => format!(
            "That is no usual figure. Confirm counts_per_turn = {:.0} by the manual, or with more --turns",
            measured.counts_per_turn
        ),
        _ => format!(
            "That fits a counts_per_turn of {}; more --turns tell them apart",
            usual.join(" or ")
        ),
    };
    let velocity = measured.velocity_unit.map(|unit| {
        let is = |known: f64| (unit / known - 1.0).abs() < 0.2;
        match (is(measured.counts_per_turn), is(60.0)) {
            (true, false) => "Its speeds fit: velocity_unit = \"counts/s\"".to_owned(),
            (false, true) => "Its speeds fit: velocity_unit = \"rpm\"".to_owned(),
            _ => format!(
                "One turn a second reads roughly {unit:.0}; see the manual for velocity_unit"
            ),
        }
    });
    let counted = format!(
        "{} in {}",
        crate::text::counted(measured.counts, "count"),
        count(turns)
    );
    [counted, scale].into_iter().chain(velocity).collect()
}
