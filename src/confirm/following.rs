//! How the drive follows references: two small moves.

use std::time::Duration;

use super::finding::{Assumption, Finding, Table, Verdict};
use super::subject::{Setup, Subject};
use super::trial::{self, Operator};
use crate::api::Move;
use crate::base::Result;
use crate::drive::opendrive::{COUNTS_PER_TURN, Interpolation};
use crate::master::{AxisView, MAX_DELAY_CYCLES};

/// In turns, out and back.
const WAY: f64 = 0.25;
/// Of a cycle: how far the figures may be from one whole number.
const AGREEMENT: f64 = 0.2;

/// With position control, finds the delay. With C90=2 there is no loop to hold the shaft to one, so
/// it finds out instead whether positions alone move the drive.
pub fn run(subject: &Subject<'_>, operator: &mut dyn Operator) -> Result<Vec<Finding>> {
    let (name, period) = (subject.axis.name.as_str(), subject.period());
    let settings = subject.settings;
    let seconds = (period * 100).max(Duration::from_secs(1)).as_secs_f64();
    let speed = WAY / seconds;
    let setup = Setup {
        // A shaft that does not follow is a finding, and no fault.
        keys: "position_window = 2".to_owned(),
        withholds_velocity: settings.interpolation == Interpolation::Linear,
        ..Setup::default()
    };
    let (went, tape) = trial::run(subject, &setup, operator, |machine, _| {
        machine.enable(&[])?;
        let start = machine.axis(name)?.position;
        machine.perform(&Move::by(&[(name, WAY)]).speed(speed / 2.0))?;
        let went = machine.axis(name)?.position - start;
        machine.perform(&Move::by(&[(name, -WAY)]).speed(speed))?;
        Ok(went)
    })?;
    let asked = format!("the shaft went {went:.3} of {WAY} turn");
    let follows = (went / WAY - 1.0).abs() < 0.2;
    let it = Assumption::VelocityControl;
    Ok(match (settings.velocity_only, follows) {
        (false, true) => vec![
            delay(&tape.cycles, speed, subject),
            it.not_tried("the axis has position control"),
        ],
        (true, true) if !setup.withholds_velocity => vec![
            it.not_tried(format!("cubic interpolation always takes the velocity; {asked}")),
            Assumption::Delay.not_tried("there is no position loop with C90=2"),
        ],
        (true, _) if setup.withholds_velocity => vec![
            match follows {
                true => it.found(Verdict::Holds, format!("on positions alone {asked}")),
                false => it.found(
                    Verdict::Harmless,
                    format!("on positions alone {asked}; with control = \"velocity\" the master sends the velocity too"),
                ),
            },
            Assumption::Delay.not_tried("there is no position loop with C90=2"),
        ],
        _ => vec![Assumption::Delay.found(
            Verdict::Fails,
            format!("{asked}; free the shaft, and see that C90, C93 and P38 are what `syncaxis check` lists"),
        )],
    })
}

/// At a steady speed the position loop leaves no error of its own, so what the master takes for
/// one is the way of the cycles by which its delay is wrong. Two speeds tell that from the lag that
/// friction leaves in a drive with too little gain.
fn delay(cycles: &[AxisView], speed: f64, subject: &Subject<'_>) -> Finding {
    // In cycles, over the last third of the time at this velocity.
    let lag = |velocity: f64| {
        let at_it = |view: &&AxisView| (view.velocity - velocity).abs() < speed / 100.0;
        let errors: Vec<i64> = (cycles.iter().filter(at_it))
            .map(|view| view.following_error.0)
            .collect();
        let late = &errors[errors.len() * 2 / 3..];
        let per_cycle = velocity * COUNTS_PER_TURN * subject.period().as_secs_f64();
        late.iter().sum::<i64>() as f64 / late.len().max(1) as f64 / per_cycle
    };
    let stated = subject.delay_cycles() as f64;
    let (out, back) = (stated + lag(speed / 2.0), stated + lag(-speed));
    let whole = out.midpoint(back).round();
    let seen = format!("it takes {out:.2} cycles out and {back:.2} back");
    let is_clear = (out - whole).abs().max((back - whole).abs()) < AGREEMENT;
    if !is_clear || !(0.0..=MAX_DELAY_CYCLES as f64).contains(&whole) {
        return Assumption::Delay.not_tried(format!(
            "{seen}, which is not clear; raise P38 to 10 or more, or let `syncaxis tune` measure it"
        ));
    }
    let verdict = Verdict::Change.unless(whole == stated);
    (Assumption::Delay.found(verdict, seen)).with_line(Table::Axis, "delay_cycles", whole)
}
