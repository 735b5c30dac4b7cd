//! Carries an action out through the public API.

use std::fmt::Write;
use std::time::Duration;

use syncaxis::{Machine, Move, Result};

use crate::judge::action::{Action, Basis, Course, Manner, Source, StopKind};
use crate::judge::curve::eased;

/// How far a stream runs ahead of its axes.
const LEAD: Duration = Duration::from_millis(40);
/// Seconds from one row of a path to the next.
const ROW_TIME: f64 = 0.005;

/// How the user calls the axes, and the units in one of their turns.
pub struct Terms {
    pub names: Vec<&'static str>,
    pub scale: f64,
}

/// The path's file has to outlive a call that only starts it.
pub fn perform(
    machine: &mut Machine,
    terms: &Terms,
    action: &Action,
    file: &std::path::Path,
) -> Result<Option<f64>> {
    let names: Vec<&str> = action
        .axes()
        .iter()
        .map(|&axis| terms.names[axis])
        .collect();
    let scale = terms.scale;
    match action {
        Action::Open => machine.bring_up(),
        Action::Enable(_) => machine.enable(&names),
        Action::Home(_, Manner::Blocking) => machine.home(&names),
        Action::Home(_, Manner::Started) => machine.start_homing(&names),
        Action::Move {
            values,
            basis,
            speed,
            manner,
        } => {
            let values: Vec<_> = values
                .iter()
                .map(|&(axis, value)| (terms.names[axis], value * scale))
                .collect();
            go(
                machine,
                &values,
                *basis,
                speed.map(|speed| speed * scale),
                *manner,
            )
        }
        Action::Jog { velocity, .. } => machine.jog(names[0], velocity * scale),
        Action::Probe { target, .. } => {
            return Ok(machine
                .probe(names[0], target * scale)?
                .map(|position| position / scale));
        }
        Action::Torque { share, seconds, .. } => {
            let cycles = (seconds / machine.period().as_secs_f64()).ceil() as u32;
            let mut torques = machine.stream_torque(names[0], LEAD)?;
            (0..cycles).try_for_each(|_| torques.push(*share))?;
            torques.finish()
        }
        Action::Follow(course, manner) => {
            std::fs::write(file, table(course, &names, scale)).unwrap();
            match manner {
                Manner::Blocking => machine.follow(file),
                Manner::Started => machine.start_follow(file),
            }
        }
        Action::Stream(course, source) => stream(machine, course, *source, &names, scale),
        Action::Wait(_) => machine.wait(&names),
        Action::Sleep(seconds) => machine.sleep(Duration::from_secs_f64(*seconds)),
        Action::Stop(_, StopKind::Stop) => machine.stop(&names),
        Action::Stop(_, StopKind::Halt) => machine.halt(&names),
        Action::Stop(_, StopKind::Quick) => machine.quick_stop(&names),
        Action::Stop(_, StopKind::Disable) => machine.disable(&names),
        Action::Reset => machine.reset(),
        Action::Close => unreachable!("it takes the machine itself"),
    }
    .map(|()| None)
}

fn go(
    machine: &mut Machine,
    values: &[(&str, f64)],
    basis: Basis,
    speed: Option<f64>,
    manner: Manner,
) -> Result<()> {
    let Some(speed) = speed else {
        return match (basis, manner) {
            (Basis::Absolute, Manner::Blocking) => machine.move_to(values),
            (Basis::Absolute, Manner::Started) => machine.start_move_to(values),
            (Basis::Relative, Manner::Blocking) => machine.move_by(values),
            (Basis::Relative, Manner::Started) => machine.start_move_by(values),
        };
    };
    let order = match basis {
        Basis::Absolute => Move::to(values).speed(speed),
        Basis::Relative => Move::by(values).speed(speed),
    };
    match manner {
        Manner::Blocking => machine.perform(&order),
        Manner::Started => machine.start_move(&order),
    }
}

fn table(course: &Course, names: &[&str], scale: f64) -> String {
    let mut text = format!("time,{}", names.join(","));
    let rows = (course.seconds / ROW_TIME).ceil();
    for row in (0..=rows as u32).map(f64::from) {
        write!(text, "\n{:.3}", row * ROW_TIME).unwrap();
        for (_, strand) in &course.strands {
            write!(text, ",{:.9}", strand.at(eased(row / rows)) * scale).unwrap();
        }
    }
    text
}

fn stream(
    machine: &mut Machine,
    course: &Course,
    source: Source,
    names: &[&str],
    scale: f64,
) -> Result<()> {
    let rows = (course.seconds / machine.period().as_secs_f64()).ceil();
    let mut stream = machine.stream(names, LEAD)?;
    let start = stream.start().to_vec();
    // A few rows at the end tell the stream that the axes are at rest.
    for row in (1..=rows as u32 + 3).map(f64::from) {
        let is_due = |share: f64| row == (share * rows).ceil();
        let mut jump = 0.0;
        match source {
            Source::Leaves(share) if is_due(share) => return Ok(()),
            Source::FallsBehind(share) if is_due(share) => stream.machine().sleep(2 * LEAD)?,
            Source::Jumps(share) if is_due(share) => jump = 0.2,
            _ => {}
        }
        let s = eased((row / rows).min(1.0));
        let strands = course.strands.iter().zip(&start);
        let row: Vec<f64> = strands
            .map(|((_, strand), start)| start + (strand.at(s) - strand.start + jump) * scale)
            .collect();
        stream.push(&row)?;
    }
    stream.finish()
}
