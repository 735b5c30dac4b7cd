//! Random commands to a `Machine` of steppers, under restarts, silence and noise, in virtual time,
//! before the judge of the servos' campaign. `docs/contributing/testing.md` says how to run more seeds.

mod build;
#[allow(dead_code)]
#[path = "../stepper/cable.rs"]
mod cable;
#[allow(dead_code)]
#[path = "../campaign/judge/mod.rs"]
mod judge;
mod mishaps;
mod stage;
mod user;
#[allow(dead_code)]
#[path = "../stepper/world.rs"]
mod world;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::judge::record::Record;
use crate::judge::{judge_by, story};

const SEEDS: u64 = 100;
/// The rules that need neither references nor a drive that loses its current at each stop.
const RULES: &[&str] = &[
    "done means there",
    "stopped means standing",
    "the zero is the machine's",
    "homing ends homed",
    "no position without a zero",
    "a home is kept",
    "nothing moves unasked",
    "a stop brakes at once",
    "after a stop nothing starts",
    "a fault has its event",
    "errors have true causes",
];
/// What has to come up in a campaign of that size, or it proves little.
const NEEDED: &[&str] = &[
    "ministep",
    "wad-step",
    "x-plus",
    "indw",
    "Home",
    "Move",
    "Jog",
    "Wait",
    "Stop",
    "Reset",
    "restart",
    "silence",
    "noise",
    "rebooted",
    "no_answer",
    "does_not_stop",
    "home_lost",
    "stopped",
];

#[derive(Debug, Default)]
struct Tally {
    runs: u64,
    hours: f64,
    faults: usize,
    /// Makes, calls that were Ok, causes of errors, and mishaps.
    seen: BTreeMap<&'static str, u64>,
    /// The seeds that break each rule.
    broken: BTreeMap<&'static str, Vec<u64>>,
}

impl Tally {
    fn count(&mut self, run: &user::Run) {
        let record = &run.record;
        self.runs += 1;
        self.hours += record.times[record.last()] / 3600.0;
        self.faults += record.faults().count();
        let calls = record.calls.iter().map(|call| match &call.result {
            Ok(_) => call.action.name(),
            Err(error) => error.cause().code(),
        });
        let mishaps = record.mishaps.iter().map(|mishap| mishap.name);
        for name in calls.chain(mishaps).chain(run.makes.iter().copied()) {
            *self.seen.entry(name).or_default() += 1;
        }
    }
}

/// The rule that a run breaks, the moment, and the complaint.
fn verdict(record: &mut Record, recovery: usize) -> Option<(&'static str, usize, String)> {
    if let Some((rule, complaint)) = judge_by(record, RULES) {
        return Some((rule, complaint.at, complaint.words));
    }
    let calls = &record.calls;
    let failed = calls[..1].iter().chain(&calls[recovery..]);
    let mut failed = failed.filter_map(|call| Some((call.end, call.result.as_ref().err()?)));
    let (at, error) = failed.next()?;
    Some(("a whole machine works", at, error.to_string()))
}

#[test]
fn what_the_steppers_say_is_what_happens() {
    let seeds = std::env::var("CAMPAIGN_SEEDS").unwrap_or(format!("0..{SEEDS}"));
    let (first, end) = seeds
        .split_once("..")
        .expect("CAMPAIGN_SEEDS is FIRST..END");
    let (next, end): (_, u64) = (AtomicU64::new(first.parse().unwrap()), end.parse().unwrap());
    let tally = Mutex::new(Tally::default());
    let work = || {
        while let seed = next.fetch_add(1, Ordering::Relaxed)
            && seed < end
        {
            // A thread for each, since virtual time belongs to its thread.
            let Ok(mut run) = std::thread::spawn(move || user::run(seed)).join() else {
                let mut tally = tally.lock().unwrap();
                tally
                    .broken
                    .entry("nothing panics or hangs")
                    .or_default()
                    .push(seed);
                continue;
            };
            let verdict = verdict(&mut run.record, run.recovery);
            let mut tally = tally.lock().unwrap();
            tally.count(&run);
            if let Some((rule, at, words)) = verdict {
                let seeds = tally.broken.entry(rule).or_default();
                seeds.push(seed);
                if seeds.len() <= 3 {
                    let story = story::tell(&run.record, at, 24);
                    println!(
                        "seed {seed}, {}\n{story}BROKEN at {at}, {rule}: {words}\n",
                        run.layout
                    );
                }
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let tally = tally.into_inner().unwrap();
    println!("{tally:.1?}");
    assert!(
        tally.runs > 0 && tally.broken.is_empty(),
        "broken: {:?}",
        tally.broken
    );
    for name in NEEDED.iter().filter(|_| tally.runs >= SEEDS) {
        let times = tally.seen.get(name).copied().unwrap_or(0);
        assert!(
            times >= tally.runs / 100,
            "{name} came up only {times} times"
        );
    }
}
