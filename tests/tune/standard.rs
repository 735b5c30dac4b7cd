//! A CiA 402 axis.

use serde_json::Value;
use syncaxis::internal::tune::decibels;

use crate::arithmetic::unstable_gain;
use crate::commands::{Folder, TRAVEL};
use crate::plants::BELT;

const EDS: &str = include_str!("../../examples/cia402.eds");
const TIME_OUT: &str = "\n[6066]\nParameterName=Following error time out\nDataType=0x0006\nAccessType=rw\nDefaultValue=0\n";
const PROGRAM: &str = "enable\nmove x=30\nmove x=-30\nmove x=-29\n";

fn machine(sim: &str, keys: &str) -> String {
    format!(
        "[[bus]]\ninterface = \"sim\"\n[[axis]]\nname = \"x\"\nnode = 1\ndrive = \"cia402\"\neds = \"drive.eds\"\n\
         max_velocity = 15.0\nmax_acceleration = 60.0\nmax_jerk = 1500.0\n{TRAVEL}\nsim = {{ {sim} }}\n{keys}\n"
    )
}

fn lines(found: &Value) -> String {
    let lines = found["machine_file_lines"].as_array().unwrap().iter();
    Vec::from_iter(lines.map(|line| line.as_str().unwrap())).join("\n")
}

#[test]
fn its_response_is_measured_and_its_window_holds() {
    let sim = format!("{}, p38 = 8.0", BELT.sim);
    let keys = "counts_per_turn = 20000";
    let folder = Folder::new(&machine(&sim, keys));
    folder.write("drive.eds", format!("{EDS}{TIME_OUT}"));
    let found =
        folder.json("tune machine.toml --virtual-time --position-gain 8 --report page.html");
    let number = |key: &str| found[key].as_f64().unwrap();
    let truth = decibels(unstable_gain(BELT.sim) / 8.0);
    assert!((number("gain_margin_db") - truth).abs() < 1.0, "{truth}");
    assert!((number("resonance_hz") - 22.0 * 0.5_f64.sqrt()).abs() < 0.5);
    assert_eq!(
        (&found["p38"], &found["p180"]),
        (&Value::Null, &Value::Null)
    );
    let window = number("following_error_window");
    assert_eq!(
        lines(&found).lines().next().unwrap(),
        format!("sdo = [{{ index = 0x6065, value = {window} }}, {{ index = 0x6066, value = 6 }}]")
    );
    // At so low a gain the belt creeps for about a second.
    assert!((3.0..=5.0).contains(&number("settle_time")));
    assert!(folder.read("page.html").contains("gain margin"));

    folder.write("program.txt", PROGRAM);
    let tuned = format!("{keys}\n{}", lines(&found));
    folder.write("tuned.toml", machine(&sim, &tuned));
    folder.json("run tuned.toml program.txt --virtual-time");
    folder.write(
        "jammed.toml",
        machine(&format!("{sim}, blocked_at = 0.01"), &tuned),
    );
    let jammed = folder.run("run jammed.toml program.txt --virtual-time");
    assert!(
        String::from_utf8_lossy(&jammed.stderr).contains("8611"),
        "{jammed:?}"
    );
}

#[test]
fn without_its_gain_it_has_a_response_and_no_margins() {
    let folder = Folder::new(&machine(BELT.sim, ""));
    folder.write("drive.eds", EDS);
    folder.assert_refuses("tune machine.toml --steps", "leave --steps out");
    let output = folder.run("--json tune machine.toml --virtual-time");
    let told = String::from_utf8_lossy(&output.stderr);
    assert!(
        told.contains("Put back in the drive: 6065h = 5000."),
        "{told}"
    );
    let found: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(found["gain_margin_db"].is_null() && found["response"].as_array().unwrap().len() > 100);
    assert!((found["resonance_hz"].as_f64().unwrap() - 22.0 * 0.5_f64.sqrt()).abs() < 0.5);
    assert!(found["warnings"].to_string().contains("has no 6066h"));
}
