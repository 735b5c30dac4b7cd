//! Homes, moves and jogs two simulated axes: `cargo run --example moves`

use std::time::Duration;

use syncaxis::{Machine, Options};

fn main() -> syncaxis::Result<()> {
    let mut machine = Machine::from_toml(include_str!("machine.toml"), &Options::default())?;
    machine.enable(&[])?;
    machine.home(&["x"])?;

    // A new target is taken mid-move.
    machine.start_move_to(&[("x", 100.0), ("y", 50.0)])?;
    machine.sleep(Duration::from_millis(300))?;
    machine.move_to(&[("x", 20.0), ("y", -5.0)])?;

    machine.jog("y", 40.0)?;
    machine.sleep(Duration::from_millis(500))?;
    machine.stop(&[])?;

    for event in machine.take_events() {
        println!("{event}");
    }
    println!("x is at {:.2} mm", machine.axis("x")?.position);
    println!("SYNC jitter, p99: {:?}", machine.close()?.jitter_p99);
    Ok(())
}
