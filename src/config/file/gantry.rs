//! The key `gantry`, which makes an axis the second motor of another.

use super::Section;
use super::axis::POSITIVE;
use crate::base::Result;
use crate::config::Description;
use crate::drive::HomingPlan;
use crate::master::GantryPlan;
use crate::motion::{AxisIndex, Counts};

/// The methods of CiA 402 that run into a limit switch, which the motor in tow would do too.
const ONTO_A_LIMIT: [i8; 4] = [1, 2, 17, 18];

/// `sections` has one entry for each axis.
pub(super) fn read_all(sections: &[Section<'_>], machine: &mut Description) -> Result<()> {
    for second in AxisIndex::below(machine.servos.len()) {
        let section = &sections[machine.servos[second].axis];
        let Some(table) = section.table("gantry")? else {
            continue;
        };
        table.allow(&[&["with", "max_skew"]])?;
        let first = first_motor(&table, second, sections, machine)?;
        let [one, other] = [first, second].map(|motor| machine.axis_of_servo(motor));
        if !one.unit.eq_ignore_ascii_case(&other.unit) {
            let (name, unit) = (&one.name, &one.unit);
            let cause = format_args!("axis {name} counts in {unit}; give both motors that unit");
            return Err(section.error("unit", cause));
        }
        let max_skew = table.number("max_skew", POSITIVE)?;
        let max_skew = max_skew.ok_or_else(|| table.missing("max_skew", "0.5"))?;
        let coarsest = [first, second].map(|motor| {
            (machine.axis_of_servo(motor).scale).units(machine.plan.axes[motor].standstill)
        });
        let least = 2.0 * coarsest[0].max(coarsest[1]);
        if max_skew < least {
            let cause = format_args!(
                "shafts that stand still may be farther apart; give at least {least:.6}, or lower `standstill`"
            );
            return Err(table.error("max_skew", cause));
        }
        let plan = GantryPlan {
            first,
            second,
            ratio: other.counts_per_second(1.0) / one.counts_per_second(1.0),
            max_skew: other.scale.counts(max_skew).unwrap_or(Counts::RANGE),
        };
        share_limits(section, plan, machine)?;
        for motor in [first, second] {
            check_motor(&sections[machine.servos[motor].axis], motor, machine)?;
        }
        if homing(second, machine).is_some() && homing(first, machine).is_none() {
            let name = &machine.axis_of_servo(first).name;
            let cause =
                format_args!("axis {name} has none; give it to both motors, or to {name} alone");
            return Err(section.error("homing", cause));
        }
        let [one, other] = [first, second].map(|motor| machine.servos[motor].axis);
        machine.axes[other].has_homing = machine.axes[one].has_homing;
        machine.axes[other].second_motor_of = Some(machine.axes[one].name.clone());
        machine.plan.gantries.push(plan);
    }
    Ok(())
}

fn first_motor(
    table: &Section<'_>,
    second: AxisIndex,
    sections: &[Section<'_>],
    machine: &Description,
) -> Result<AxisIndex> {
    let name = table.text("with")?;
    let name = name.ok_or_else(|| table.missing("with", "\"y\""))?;
    let first = machine.servo(&name).map_err(|it| table.error("with", it))?;
    let name = &machine.axis_of_servo(first).name;
    let taken = machine.plan.gantries.iter().find(|it| it.first == first);
    let cause = if first == second {
        "an axis cannot be its own second motor; name the other one".to_owned()
    } else if sections[machine.servos[first].axis].has("gantry") {
        format!("axis {name} is a second motor itself; only one of the two has the key `gantry`")
    } else if let Some(taken) = taken {
        let other = &machine.axis_of_servo(taken.second).name;
        format!("axis {name} has the second motor {other} already, and a gantry has two")
    } else {
        return Ok(first);
    };
    Err(table.error("with", cause))
}

/// Both get the lower of each limit, and the travel that they have in common.
fn share_limits(section: &Section<'_>, plan: GantryPlan, machine: &mut Description) -> Result<()> {
    let motors = [plan.first, plan.second];
    let (mut least, mut low, mut high) = ([f64::INFINITY; 3], f64::NEG_INFINITY, f64::INFINITY);
    for motor in motors {
        let axis = machine.axis_of_servo(motor);
        let jerk = axis
            .scale
            .units_of_turns(machine.plan.axes[motor].limits.jerk);
        let own = [axis.max_velocity, axis.max_acceleration, jerk];
        least = std::array::from_fn(|order| least[order].min(own[order]));
        if let Some(travel) = axis.travel {
            low = low.max(axis.rounded(travel.0));
            high = high.min(axis.rounded(travel.1));
        }
    }
    if low >= high {
        let name = &machine.axis_of_servo(plan.first).name;
        let cause = format_args!("it lies outside that of axis {name}; leave it out here");
        return Err(section.error("travel", cause));
    }
    for motor in motors {
        let axis = &mut machine.axes[machine.servos[motor].axis];
        let limits = &mut machine.plan.axes[motor].limits;
        [axis.max_velocity, axis.max_acceleration] = [least[0], least[1]];
        axis.travel = axis.scale.counts(low).zip(axis.scale.counts(high));
        [limits.velocity, limits.acceleration, limits.jerk] = least.map(|it| axis.scale.turns(it));
        limits.travel = axis.travel;
    }
    Ok(())
}

fn homing(motor: AxisIndex, machine: &Description) -> Option<&HomingPlan> {
    machine.plan.nodes.iter().find_map(|node| {
        let slot = node.axes.iter().position(|&own| own == motor)?;
        node.plan.axes[slot].homing.as_ref()
    })
}

fn check_motor(section: &Section<'_>, motor: AxisIndex, machine: &Description) -> Result<()> {
    let (axis, limits) = (
        machine.axis_of_servo(motor),
        machine.plan.axes[motor].limits,
    );
    let drive = machine.servos[motor].opendrive();
    let search = homing(motor, machine).map(|plan| plan.settings);
    let (key, cause) = if machine.check_interpolates(motor).is_err() {
        (
            "mode",
            "has to follow the master's references; give \"csp\", \"ip\" or \"csv\"".into(),
        )
    } else if drive.is_some_and(|it| it.velocity_only) {
        (
            "control",
            "needs a position loop, or the two drift apart".into(),
        )
    } else if drive.is_some_and(|it| it.classic) {
        (
            "enable_by",
            "needs the control word, to be stopped with the other".into(),
        )
    } else if axis.modulo.is_some() {
        ("modulo", "cannot be a rotary axis".into())
    } else if search.is_some_and(|it| it.method.is_some_and(|it| ONTO_A_LIMIT.contains(&it))) {
        let mend = "use a home switch, or wire the switch to an input";
        (
            "homing",
            format!(
                "cannot have its drive search for a limit switch, which would trip the other; {mend}"
            ),
        )
    } else if search.is_some_and(|it| it.speed.abs().max(it.zero_speed) > limits.velocity) {
        let (most, unit) = (axis.max_velocity, &axis.unit);
        (
            "homing",
            format!("cannot search faster than the other can follow, which is {most} {unit}/s"),
        )
    } else {
        return Ok(());
    };
    Err(section.error(key, format_args!("a motor of a gantry {cause}")))
}
