//! Runs into a hard stop, reads the fault, and backs off: `cargo run --example recover`

use syncaxis::{Machine, Options};

const MACHINE: &str = r#"
[[bus]]
interface = "sim"

[[axis]]
name = "x"
node = 1
max_velocity = 20.0
max_acceleration = 200.0
max_jerk = 4000.0
sim = { blocked_at = 2.0 }
"#;

fn main() -> syncaxis::Result<()> {
    let mut options = Options::default();
    options.virtual_time = true;
    let mut machine = Machine::from_toml(MACHINE, &options)?;
    machine.enable(&[])?;

    if let Err(fault) = machine.move_to(&[("x", 10.0)]) {
        println!("{fault}");
        // Neither of these moves the axis.
        machine.reset()?;
        machine.enable(&[])?;
    }
    machine.move_to(&[("x", 1.0)])?;
    println!("x is at {:.2} turns", machine.axis("x")?.position);
    machine.close().map(drop)
}
