//! Random commands under mishaps, in the modes that send no position for the campaign to judge.

use fastrand::Rng;
use syncaxis::ErrorKind;
use syncaxis::internal::sim::Fate;

use crate::case::{enabled, most};
use crate::modes::point_to_point_drives;
use crate::rig::{Rig, axis_on};
use crate::sheet::Sheet;

const TRAVEL: f64 = 1.5;
const HABITS: [&str; 5] = [
    "brake_opens = 0.3, brake_closes = 0.15",
    "at_current_limit = true",
    "warns_at = 0.1",
    "holds = [[0x60A8, 0, 0xFF410000], [0x60A9, 0, 0x00B44700]]",
    "shows_mode_only_enabled = true",
];

fn harm(rig: &mut Rig, random: &mut Rng) {
    let (mut own, kind) = (random.fork(), random.u8(..4));
    let mut frames = random.u32(5..150);
    rig.bus(|bus| match kind {
        0 => axis_on(bus, 1).raise_fault(0x2310),
        1 => axis_on(bus, 1).block_shaft(),
        _ => bus.set_tamper(Box::new(move |_, _| {
            frames = frames.saturating_sub(1);
            match own.u8(..12) {
                0 | 1 if frames > 0 => Fate::Lose,
                2 if frames > 0 => Fate::Double,
                _ => Fate::Deliver,
            }
        })),
    });
}

/// Gives the moves that were done.
fn run(seed: u64) -> u32 {
    let mut random = Rng::with_seed(seed);
    let (sheet, mode) = match random.usize(..6) {
        4 => (Sheet::new(), "csv"),
        5 => (Sheet::new(), "pv"),
        drive => (point_to_point_drives()[drive].clone(), "pp"),
    };
    let habits = Vec::from_iter(HABITS.into_iter().filter(|_| random.u8(..3) == 0)).join(", ");
    // No status bit of this mode tells when a brake is open.
    let brake = if mode == "pv" {
        "brake_time = 0.35"
    } else {
        ""
    };
    let keys = format!(
        "{brake}\nmode = '{mode}'\nmode_time = 0.1\ntravel = [-{TRAVEL}, {TRAVEL}]\n\
         sim = {{ friction = 0.1, drive = {{ {habits} }} }}"
    );
    let mut rig = enabled(&sheet, &keys);
    let reach = rig.watch(|bus| axis_on(bus, 1).shaft_position().abs());
    let (mut story, mut is_harmed, mut done) = (format!("seed {seed}, {keys}"), false, 0);
    for _ in 0..6 {
        let [first, target] = [(); 2].map(|()| (random.f64() * 2.0 - 1.0) * TRAVEL);
        let (wait, percent) = (random.f64().powi(2), random.u8(..100));
        let start = match random.u8(..4) {
            0 => format!("jog y={first:.4}; wait {wait:.4}"),
            1 => format!("start move y={first:.4}; feed {percent}; wait {wait:.4}; feed 100"),
            _ => format!("start move y={first:.4}; wait {wait:.4}"),
        };
        let end = match random.u8(..8) {
            4.. => format!("move y={target:.4}"),
            kind => ["stop", "pause", "disable", "quickstop"][usize::from(kind)].to_owned(),
        };
        story += &format!("\n{start}; {end}");
        let mut outcome = rig.run(&format!("enable; {start}"));
        if random.u8(..5) == 0 {
            harm(&mut rig, &mut random);
            is_harmed = true;
            story += "  # under a mishap";
        }
        outcome = outcome.and_then(|_| rig.run(&end));
        match outcome {
            Ok(_) if end.starts_with("move") => {
                assert!((rig.shaft() - target).abs() <= 0.051, "{story}");
                done += 1;
            }
            Ok(_) => {}
            Err(error) => {
                assert!(
                    is_harmed && error.kind() == ErrorKind::Machine,
                    "{story}\n{error}"
                );
                rig.axis(|axis| axis.free_shaft());
                let _ = rig.pass(500);
            }
        }
        let rest = rig.shaft();
        let _ = rig.pass(300);
        assert!((rig.shaft() - rest).abs() < 0.02, "{story}\nit moves on");
        rig.bus(|bus| bus.set_tamper(Box::new(|_, _| Fate::Deliver)));
        let recovered = (0..3).any(|_| rig.run("reset; stop; resume; feed 100").is_ok());
        assert!(recovered, "{story}\nno way back");
        rig.axis(|axis| axis.free_shaft());
    }
    // A speed that a drive keeps while its next is lost carries the shaft on.
    let play = if is_harmed && mode != "pp" {
        0.25
    } else {
        0.02
    };
    assert!(
        most(&reach) <= TRAVEL + play,
        "{story}\nit leaves the travel"
    );
    done
}

#[test]
fn done_means_there_and_stopped_means_standing() {
    let seeds = std::env::var("DRIVE_SEEDS").map_or(10, |seeds| seeds.parse().unwrap());
    let done: u32 = (0..seeds).map(run).sum();
    assert!(u64::from(done) > seeds, "only {done} moves were done");
}
