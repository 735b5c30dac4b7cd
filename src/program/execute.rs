//! Carries a step out through the machine's handle.

use serde_json::{Map, Value};

use super::step::{End, Step};
use crate::api::{Event, Machine, Move};
use crate::base::{Cause, Error, Result};
use crate::master::MoveKind;

fn names(axes: &[String]) -> Vec<&str> {
    axes.iter().map(String::as_str).collect()
}

impl Step {
    /// The keys of the answer are part of the command's output.
    pub fn execute(&self, machine: &mut Machine) -> Result<Map<String, Value>> {
        self.check_feed(machine.remote().feed())?;
        if machine.is_paused() {
            self.check_paused()?;
        }

        let answer = match self {
            Self::Probe(axis, target) => Some(("position", probe(machine, axis, *target)?)),
            Self::Status(axes) => {
                let status = |name: &String| Ok((name.clone(), machine.axis(name)?.to_json()));
                Some(("axes", axes.iter().map(status).collect::<Result<_>>()?))
            }
            Self::Emergencies(axes) => {
                let all = axes
                    .iter()
                    .map(|name| machine.remote().emergencies(name))
                    .collect::<Result<Vec<_>>>()?;
                Some((
                    "emergencies",
                    all.iter().flatten().map(Event::to_json).collect(),
                ))
            }
            Self::Parameter {
                axis,
                name,
                value: None,
            } => Some(("value", machine.read_parameter_value(axis, name)?)),
            Self::Call {
                axis,
                function,
                arguments,
            } => {
                let value =
                    serde_json::from_str(&machine.call(axis, function, &names(arguments))?);
                value
                    .ok()
                    .filter(|value: &Value| !value.is_null())
                    .map(|value| ("value", value))
            }
            Self::Object(access) => access.execute(machine)?.map(|value| ("value", value)),
            _ => self.act(machine).map(|()| None)?,
        };
        let fields = answer
            .into_iter()
            .map(|(key, value)| (key.to_owned(), value));
        let mut fields: Map<String, Value> = fields.collect();
        if matches!(self, Self::Status(_)) {
            fields.extend(machine.remote().io_fields());
        }
        Ok(fields)
    }

    /// The steps that have no answer.
    fn act(&self, machine: &mut Machine) -> Result<()> {
        match self {
            Self::Enable(axes) => machine.enable(&names(axes)),
            Self::Disable(axes) => machine.disable(&names(axes)),
            Self::Home {
                axes,
                end: End::Awaited,
            } => machine.home(&names(axes)),
            Self::Home {
                axes,
                end: End::Left,
            } => machine.start_homing(&names(axes)),
            Self::Move {
                values,
                kind,
                speed,
                end,
            } => {
                let values: Vec<_> = values
                    .iter()
                    .map(|(name, value)| (name.as_str(), *value))
                    .collect();
                let motion = match kind {
                    MoveKind::Relative => Move::by(&values),
                    _ => Move::to(&values),
                };
                let motion = speed.map_or(motion, |speed| motion.speed(speed));
                match end {
                    End::Awaited => machine.perform(&motion),
                    End::Left => machine.start_move(&motion),
                }
            }
            Self::Jog(jogs) => jogs
                .iter()
                .try_for_each(|(axis, velocity)| machine.jog(axis, *velocity)),
            Self::Follow(path, End::Awaited) => machine.follow_checked(path),
            Self::Follow(path, End::Left) => machine.start_checked(path),
            Self::Gcode(file, End::Awaited) => machine.gcode(file),
            Self::Gcode(file, End::Left) => machine.start_gcode(file),
            Self::Couple(coupling, End::Awaited) => machine.couple(coupling),
            Self::Couple(coupling, End::Left) => machine.start_coupling(coupling),
            Self::Pause => machine.pause(),
            Self::Resume => {
                machine.resume();
                Ok(())
            }
            Self::Set(set) => set.execute(machine),
            Self::Await(input) => input.execute(machine),
            Self::Repeat(_) | Self::EndRepeat => Ok(()),
            Self::Sleep(span) => machine.sleep(*span),
            Self::Wait(axes) => machine.wait(&names(axes)),
            Self::Stop(axes) => machine.stop(&names(axes)),
            Self::Halt(axes) => machine.halt(&names(axes)),
            Self::QuickStop(axes) => machine.quick_stop(&names(axes)),
            Self::Feed(feed) => machine.set_feed(*feed),
            Self::Reset => machine.reset(),
            Self::Parameter {
                axis,
                name,
                value: Some(value),
            } => machine.write_parameter(axis, name, *value),
            Self::Torque(axis, share, lasting) => machine.hold_torque(axis, *share, *lasting),
            Self::Store(axis) => machine.store_parameters(axis),
            Self::BlackBox(folder) => machine.save_black_box(folder),
            Self::Probe(..)
            | Self::Object(_)
            | Self::Status(_)
            | Self::Emergencies(_)
            | Self::Parameter { .. }
            | Self::Call { .. } => Ok(()),
        }
    }
}

fn probe(machine: &mut Machine, axis: &str, target: f64) -> Result<Value> {
    let missed = || {
        let words =
            format!("axis {axis} reached {target} with no capture; check the probe and its input");
        Error::new(Cause::NoCapture, words).with_axis(axis)
    };
    machine
        .probe(axis, target)?
        .map(Value::from)
        .ok_or_else(missed)
}
