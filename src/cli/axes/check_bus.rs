//! What `syncaxis check` says of a bus: what fills its cycle, and what can delay its SYNC.

use std::time::Duration;

use serde_json::{Value, json};

use crate::cli::output::Output;
use crate::config::Description;
use crate::master::{Budget, BusIndex, EventDelay, Layout};

/// The transmit queue of a CAN interface that nobody has set up.
const DEFAULT_QUEUE: usize = 10;
const COLUMNS: f64 = 64.0;

/// A part of the cycle: its letter in the drawing, its name and its length.
type Part = (char, &'static str, Duration);

pub fn micros(span: Duration) -> u64 {
    span.as_nanos().div_ceil(1000) as u64
}

pub fn show(machine: &Description, bus: BusIndex, output: &Output) -> Value {
    let (plan, described) = (&machine.plan, &machine.buses[bus]);
    let budget = Budget::of(plan, bus);
    let bitrate = plan.buses[bus].bitrate.bits_per_second();
    output.say(format_args!(
        "bus {}: {bitrate} bit/s, the worst case of a {} us cycle",
        described.name,
        micros(plan.period)
    ));
    let parts = parts(machine, bus, &budget);
    output.say(format_args!("  |{}|", drawing(&parts, plan.period)));
    for (letter, name, time) in parts {
        output.say(format_args!("  {letter} {name:<22}{:6} us", micros(time)));
    }
    let total = micros(budget.total());
    output.say(format_args!(
        "  {:<24}{total:6} us, {:.0}% of the period",
        "shortest period",
        100.0 * budget.total().div_duration_f64(plan.period)
    ));
    if budget.layout == Layout::Full && !budget.words.is_zero() {
        output.say("  control words share the service slot: they go out on change, and in turn");
    }
    let delay = budget.event_delay(plan, bus);
    let could_trip = show_delay(machine, bus, delay, output);
    if budget.frames > DEFAULT_QUEUE && !described.is_simulated() {
        let (frames, interface) = (budget.frames, &described.interface);
        output.say(format_args!(
            "  a cycle queues {frames} frames: sudo ip link set {interface} txqueuelen {frames}"
        ));
    }
    output.say("");
    json!({
        "name": described.name,
        "interface": described.interface,
        "bitrate": bitrate,
        "shortest_period_us": total,
        "queue_length": budget.frames,
        "event_delay_us": micros(delay.by_one),
        "burst_delay_us": micros(delay.by_all),
        "could_trip": could_trip,
    })
}

fn parts(machine: &Description, bus: BusIndex, budget: &Budget) -> Vec<Part> {
    let words = match budget.layout {
        Layout::Roomy => budget.words,
        Layout::Full => Duration::ZERO,
    };
    let mut parts = vec![
        ('S', "SYNC", budget.sync),
        ('f', "feedback (TPDOs)", budget.tpdos),
        ('r', "references (RPDOs)", budget.rpdos),
        ('c', "control words", words),
        ('h', "heartbeats", budget.heartbeats),
        ('s', "service slot", budget.slot(&machine.plan, bus)),
        ('.', "free", budget.spare(&machine.plan, bus)),
        ('q', "quiet before SYNC", budget.quiet),
    ];
    parts.retain(|(.., time)| !time.is_zero());
    parts
}

/// To scale, but no part is too short to show.
fn drawing(parts: &[Part], period: Duration) -> String {
    let (mut bar, mut end) = (String::new(), Duration::ZERO);
    for &(letter, _, time) in parts {
        end += time;
        let column = (COLUMNS * end.div_duration_f64(period)).round() as usize;
        bar.extend(std::iter::repeat_n(
            letter,
            column.saturating_sub(bar.len()).max(1),
        ));
    }
    bar
}

/// Gives the axes whose P183 is less than the worst delay.
fn show_delay<'a>(
    machine: &'a Description,
    bus: BusIndex,
    delay: EventDelay,
    output: &Output,
) -> Vec<&'a str> {
    let (one, all) = (micros(delay.by_one), micros(delay.by_all));
    let drives = machine.servos.iter().filter(|servo| servo.bus == bus);
    let drives = drives.filter_map(|servo| {
        let name = machine.axes[servo.axis].name.as_str();
        Some((name, servo.opendrive()?.sync_tolerance()))
    });
    let allowed = drives.clone().map(|(_, p183)| micros(p183)).min();
    let allowed = allowed.map_or(String::new(), |p183| format!("; P183 allows {p183} us"));
    output.say(format_args!(
        "  an emergency, capture or heartbeat can delay a SYNC by {one} us, and those of all nodes \
         at once by {all} us{allowed}"
    ));
    let endangered = drives.filter(|&(_, p183)| p183 < delay.by_all);
    let names: Vec<&str> = endangered.map(|(name, _)| name).collect();
    if !names.is_empty() {
        output.say(format_args!(
            "  warning: a SYNC that is {all} us late trips {} with alarm A12. Set P183 to {all} \
             plus the PC's jitter, on the keypad and as `p183`",
            names.join(", ")
        ));
    }
    names
}
