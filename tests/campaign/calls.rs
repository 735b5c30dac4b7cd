//! Carries an action out through the public API.

use std::fmt::Write;
use std::time::Duration;

use syncaxis::{Gear, Machine, Move, Result};

use crate::judge::action::{Action, Basis, Course, Manner, Source, StopKind};
use crate::judge::curve::eased;
use crate::judge::fittings::{CAM_CYCLE, Law};
use crate::judge::record::Axis;
use crate::world::fittings::OUTPUTS;

/// How far a stream runs ahead of its axes.
const LEAD: Duration = Duration::from_millis(40);
/// Seconds from one row of a path to the next.
const ROW_TIME: f64 = 0.005;
const CAM_ROWS: u32 = 64;

/// How the user calls the axes, and the units in one of their turns.
pub struct Terms {
    pub axes: Vec<Axis>,
    pub scale: f64,
    /// Negative if it is inverted.
    pub belt_scale: f64,
}

impl Terms {
    /// Negative for an inverted axis.
    fn scale_of(&self, axis: usize) -> f64 {
        self.scale * self.axes[axis].sense()
    }

    /// A rotary axis is given its positions within the first round.
    fn position(&self, axis: usize, turns: f64) -> f64 {
        let units = turns * self.scale_of(axis);
        (self.axes[axis].round).map_or(units, |round| units.rem_euclid(round * self.scale))
    }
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
        .map(|&axis| terms.axes[axis].name)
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
                .map(|&(axis, value)| match basis {
                    Basis::Absolute => (terms.axes[axis].name, terms.position(axis, value)),
                    Basis::Relative => (terms.axes[axis].name, value * terms.scale_of(axis)),
                })
                .collect();
            go(
                machine,
                &values,
                *basis,
                speed.map(|speed| speed * scale),
                *manner,
            )
        }
        Action::Jog { axis, velocity } => machine.jog(names[0], velocity * terms.scale_of(*axis)),
        Action::Probe { axis, target } => {
            let edge = machine.probe(names[0], terms.position(*axis, *target))?;
            return Ok(edge.map(|position| position / terms.scale_of(*axis)));
        }
        Action::Set(word) => {
            machine.set_outputs(&[0, 1].map(|bit| (OUTPUTS[bit], f64::from(word >> bit & 1))))
        }
        Action::Arm { axis, position } => machine.set_outputs_when(
            &[(OUTPUTS[2], 1.0)],
            names[0],
            terms.position(*axis, *position),
        ),
        &Action::Couple {
            axis,
            leader,
            law,
            manner,
        } => couple(machine, terms, (axis, leader), law, manner, file),
        Action::Torque {
            axis,
            share,
            seconds,
        } => {
            let cycles = (seconds / machine.period().as_secs_f64()).ceil() as u32;
            let mut torques = machine.stream_torque(names[0], LEAD)?;
            (0..cycles).try_for_each(|_| torques.push(share * terms.axes[*axis].sense()))?;
            torques.finish()
        }
        Action::Follow(course, manner) => {
            std::fs::write(file, table(course, &names, terms)).unwrap();
            match manner {
                Manner::Blocking => machine.follow(file),
                Manner::Started => machine.start_follow(file),
            }
        }
        Action::Stream(course, source) => stream(machine, course, *source, &names, terms),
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

fn couple(
    machine: &mut Machine,
    terms: &Terms,
    (axis, leader): (usize, Option<usize>),
    law: Law,
    manner: Manner,
    file: &std::path::Path,
) -> Result<()> {
    let (name, scale) = (terms.axes[axis].name, terms.scale_of(axis));
    let (leading, its_scale) = leader.map_or(("belt", terms.belt_scale), |it| {
        (terms.axes[it].name, terms.scale_of(it))
    });
    if let Law::Gear { ratio, at } = law {
        let gear = Gear::new(name, leading).ratio(ratio.0 * (scale / its_scale) as i64, ratio.1);
        let gear = at.map_or(gear, |[own, its]| {
            let its = leader.map_or(its * its_scale, |leader| terms.position(leader, its));
            gear.at(terms.position(axis, own), its)
        });
        return match manner {
            Manner::Blocking => machine.gear(&gear),
            Manner::Started => machine.start_gear(&gear),
        };
    }
    let mut text = format!("{leading},{name}");
    for row in 0..=CAM_ROWS {
        let units = f64::from(row) / f64::from(CAM_ROWS) * CAM_CYCLE * terms.scale;
        write!(
            text,
            "\n{units},{:.7}",
            law.follow(units / its_scale) * scale
        )
        .unwrap();
    }
    std::fs::write(file, text).unwrap();
    match manner {
        Manner::Blocking => machine.cam(name, leading, file),
        Manner::Started => machine.start_cam(name, leading, file),
    }
}

fn table(course: &Course, names: &[&str], terms: &Terms) -> String {
    let mut text = format!("time,{}", names.join(","));
    let rows = (course.seconds / ROW_TIME).ceil();
    for row in (0..=rows as u32).map(f64::from) {
        write!(text, "\n{:.3}", row * ROW_TIME).unwrap();
        for (axis, strand) in &course.strands {
            write!(
                text,
                ",{:.9}",
                strand.at(eased(row / rows)) * terms.scale_of(*axis)
            )
            .unwrap();
        }
    }
    text
}

fn stream(
    machine: &mut Machine,
    course: &Course,
    source: Source,
    names: &[&str],
    terms: &Terms,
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
            .map(|((axis, strand), start)| {
                start + (strand.at(s) - strand.start + jump) * terms.scale_of(*axis)
            })
            .collect();
        stream.push(&row)?;
    }
    stream.finish()
}
