//! The promises. A rule reads the record of a whole run, and complains of one moment.

mod causes;
mod followers;
mod gantry;
mod io;
mod outcomes;
mod pace;
mod references;
mod reports;
mod rest;
mod shafts;
mod stops;
mod sync;
mod ways;
mod zero;

use super::motion::Motion;
use super::record::Record;
use super::verdict::Verdict;

type Rule = fn(&Record, &[Motion<'_>]) -> Verdict;

pub const ALL: &[(&str, Rule)] = &[
    ("done means there", outcomes::done_means_there),
    ("a probe tells its edge", outcomes::a_probe_tells_its_edge),
    ("stopped means standing", outcomes::stopped_means_standing),
    ("enabled means following", outcomes::enabled_means_following),
    ("the status is true", outcomes::the_status_is_true),
    ("the zero is the machine's", zero::is_the_machines),
    ("homing ends homed", zero::homing_ends_homed),
    ("no position without a zero", zero::is_needed_for_positions),
    ("a home is kept", zero::is_not_lost_without_cause),
    ("nothing moves unasked", rest::nothing_moves_unasked),
    (
        "a tripped switch bars the way",
        rest::a_tripped_switch_bars_the_way,
    ),
    ("a stop brakes at once", stops::brake_at_once),
    ("after a stop nothing starts", stops::let_nothing_start),
    (
        "power comes only when asked",
        stops::power_comes_only_when_asked,
    ),
    ("no motor is left to coast", stops::leave_no_motor_to_coast),
    ("no load is dropped", stops::drop_no_load),
    ("a drive in reach gets its stop", stops::reach_every_drive),
    ("references keep the limits", references::keep_the_limits),
    ("references keep the travel", references::keep_the_travel),
    (
        "velocities match positions",
        references::have_matching_velocities,
    ),
    ("references go with a search", references::go_with_a_search),
    ("shafts keep the limits", shafts::keep_the_limits),
    ("axes keep to their way", ways::are_kept),
    ("feed and speed are obeyed", pace::is_no_faster_than_asked),
    ("motion does not dawdle", pace::is_no_slower_than_asked),
    ("outputs are safe", io::outputs_are_safe),
    ("outputs are set", io::outputs_are_set),
    ("inputs act", io::inputs_act),
    ("skew stays in bounds", gantry::skew_stays_in_bounds),
    ("a gantry's motors go together", gantry::motors_go_together),
    ("followers keep their place", followers::keep_their_place),
    ("the belt is measured", followers::the_belt_is_measured),
    ("mishaps are reported", reports::of_mishaps),
    ("what the feedback shows is reported", reports::of_feedback),
    ("a fault has its event", reports::have_events),
    ("errors have true causes", causes::are_true),
    ("the master trips no drive", causes::of_alarms_lie_outside),
    (
        "SYNC waits for no planned frame",
        sync::waits_for_no_planned_frame,
    ),
];
