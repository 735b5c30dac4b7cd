//! Random commands under random mishaps, in virtual time, before a judge who sees the shafts, the
//! wire, and what the user asked and was told. `docs/contributing/campaign.md` says how to run more seeds.

mod calls;
mod habits;
mod judge;
mod machinery;
mod run;
mod user;
mod world;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use judge::record::Record;
use strum::VariantArray;
use world::full::FullBus;
use world::mishaps::Kind;

const SEEDS: u64 = 2000;
const FULL_SEEDS: u64 = 200;
/// What has to have succeeded in a campaign of that size, or it proves little.
const ACTIONS: [&str; 13] = [
    "Enable", "Home", "Move", "Jog", "Probe", "Follow", "Stream", "Stop", "Reset", "Close", "Set",
    "Arm", "Couple",
];

#[derive(Debug, Default)]
struct Tally {
    runs: u64,
    seconds: f64,
    faults: usize,
    /// Calls that were Ok, causes of errors, and mishaps.
    seen: BTreeMap<&'static str, u64>,
    /// The seeds that break each rule.
    broken: BTreeMap<&'static str, Vec<u64>>,
}

impl Tally {
    fn count(&mut self, record: &Record) {
        self.runs += 1;
        self.seconds += record.times[record.last()];
        self.faults += record.faults().count();
        let calls = record.calls.iter().map(|call| match &call.result {
            Ok(_) => call.action.name(),
            Err(error) => error.cause().code(),
        });
        for name in calls.chain(record.mishaps.iter().map(|mishap| mishap.name)) {
            *self.seen.entry(name).or_default() += 1;
        }
    }

    fn failures(&self) -> usize {
        self.broken.values().map(Vec::len).sum()
    }
}

#[test]
fn what_the_master_says_is_what_happens() {
    campaign("CAMPAIGN_SEEDS", 0..SEEDS, |_| None);
}

#[test]
fn a_full_bus_changes_nothing_of_that() {
    campaign("CAMPAIGN_FULL_SEEDS", 0..FULL_SEEDS, |seed| {
        Some(FullBus::of(seed))
    });
}

/// `variable` may give other seeds than the `usual` ones.
fn campaign(variable: &'static str, usual: std::ops::Range<u64>, bus: fn(u64) -> Option<FullBus>) {
    let setting = |name| std::env::var(name).ok();
    let seeds = setting(variable).unwrap_or(format!("{usual:?}"));
    let (first, end) = seeds
        .split_once("..")
        .expect("CAMPAIGN_SEEDS is FIRST..END");
    let (next, end): (_, u64) = (AtomicU64::new(first.parse().unwrap()), end.parse().unwrap());
    let most_failures = setting("CAMPAIGN_FAILURES").map_or(1, |most| most.parse().unwrap());
    let step = setting("CAMPAIGN_STEP").map_or(1, |step| step.parse().unwrap());
    let logs = setting("CAMPAIGN_LOGS").map(PathBuf::from);
    let tally = Mutex::new(Tally::default());
    let work = || {
        while let seed = next.fetch_add(step, Ordering::Relaxed)
            && seed < end
            && tally.lock().unwrap().failures() < most_failures
        {
            let (record, failure) = run::run(seed, bus(seed), logs.as_deref());
            let mut tally = tally.lock().unwrap();
            tally.count(&record);
            if let Some(failure) = failure {
                println!("{}", failure.story);
                tally.broken.entry(failure.rule).or_default().push(seed);
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let tally = tally.into_inner().unwrap();
    println!("{tally:.0?}");
    assert!(
        tally.runs > 0 && tally.broken.is_empty(),
        "broken: {:?}",
        tally.broken
    );
    if tally.runs >= SEEDS {
        for name in Kind::VARIANTS
            .iter()
            .map(|&kind| kind.into())
            .chain(ACTIONS)
        {
            let times = tally.seen.get(name).copied().unwrap_or(0);
            // Runs on a full bus are shorter.
            let one_in = bus(0).map_or(100, |_| 500);
            assert!(
                times >= tally.runs / one_in,
                "{name} came up only {times} times"
            );
        }
    }
}
