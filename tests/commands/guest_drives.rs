//! CiA 402 drives on can1 that are not what the master's file says. `tools/check-guest` runs these
//! in the PREEMPT_RT guest.

use std::thread::sleep;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::listening::listening;
use crate::process::*;

const AXIS: &str = "period_us = 10000\n[[bus]]\ninterface = 'can0'\n[[axis]]\nname = 'x'\nnode = 2\n\
    drive = 'cia402'\neds = 'drive.eds'\nmax_velocity = 2.0\nmax_acceleration = 20.0\nmax_jerk = 400.0\n";

/// Only the drive knows its habits.
fn beside_a_drive<T>(habits: &str, work: impl FnOnce(&Folder) -> T) -> T {
    let folder = Folder::with(AXIS, "enable\nmove x=2\nsdo x 6064\ndisable\n");
    folder.write("drive.eds", include_str!("../../examples/cia402.eds"));
    folder.write("drive.toml", format!("{AXIS}sim.drive = {{ {habits} }}"));
    folder.write("strict.toml", format!("version = 2\n{AXIS}"));
    let mut drive = listening(|| folder.start("sim drive.toml --interface can1"));
    sleep(Duration::from_millis(300));
    let outcome = work(&folder);
    drive.signal(Signal::SIGTERM);
    drive.end();
    outcome
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn the_drive_is_asked_for_its_scale_and_its_modes() {
    for (habits, counts, words) in [
        (
            "holds = [[0x60A8, 0, 0xFF410000]]",
            7200,
            "from 60A8h of the drive",
        ),
        (
            "holds = [[0x6091, 1, 20], [0x6091, 2, 1]]",
            1000,
            "608Fh and 6091h",
        ),
        (
            "holds = [[0x6502, 0, 0x25]], brake_opens = 0.3",
            20_000,
            "profile position",
        ),
    ] {
        beside_a_drive(habits, |folder| {
            folder
                .run("check m.toml")
                .expect(0, &["the drive was not asked"]);
            folder.run("check m.toml --ask").expect(0, &[words]);
            // A node that is stopped answers no SDO.
            folder
                .run("nmt stop --node 2 --interface can0")
                .expect(0, &[]);
            let run = folder.run("run m.toml p.txt --json").expect(0, &[]).json();
            let reached = run["answers"][0]["value"].as_i64().unwrap();
            assert!((reached - counts).abs() <= 2, "{habits}: {reached}");
        });
    }
}

#[test]
#[ignore = "needs SocketCAN: run tools/check-guest"]
fn a_drive_without_the_mode_or_a_scale_gets_no_power() {
    beside_a_drive(
        "holds = [[0x6502, 0, 0x60]], shows_any_mode = true",
        |folder| {
            folder
                .run("run m.toml p.txt")
                .expect(2, &["it has no mode 8"]);
        },
    );
    beside_a_drive("lacks = [0x608F]", |folder| {
        folder
            .run("run strict.toml p.txt")
            .expect(2, &["`syncaxis scale`"]);
        folder
            .run("run m.toml p.txt")
            .expect(0, &["warning", "65536 are assumed"]);
        let mut scale = folder.start("scale --node 2 --interface can0");
        scale.send("");
        scale
            .end()
            .expect(1, &["press Enter", "the shaft was not turned"]);
    });
}
