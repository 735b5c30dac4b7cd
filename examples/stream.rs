//! Streams a circle from your own code, one row a period: `cargo run --example stream`

use std::f64::consts::TAU;
use std::time::Duration;

use syncaxis::{Machine, Options};

const RADIUS_MM: f64 = 10.0;

fn main() -> syncaxis::Result<()> {
    let mut machine = Machine::from_toml(include_str!("machine.toml"), &Options::default())?;
    machine.enable(&[])?;
    machine.home(&[])?;
    machine.move_to(&[("x", RADIUS_MM), ("y", 0.0)])?;

    let rows = Duration::from_secs(2).div_duration_f64(machine.period()) as u32;
    let mut stream = machine.stream(&["x", "y"], Duration::from_millis(500))?;
    for row in 0..=rows {
        // Eased, so that the circle starts and ends at rest.
        let turn = TAU * f64::from(row) / f64::from(rows);
        let angle = turn - turn.sin();
        stream.push(&[RADIUS_MM * angle.cos(), RADIUS_MM * angle.sin()])?;
    }
    stream.finish()?;

    println!(
        "peak following error: {:.4} mm",
        machine.axis("x")?.peak_following_error
    );
    machine.close().map(drop)
}
