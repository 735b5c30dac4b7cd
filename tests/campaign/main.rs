//! Random commands under random faults, in virtual time, before a judge who sees the shafts and
//! the wire. `CAMPAIGN_SEEDS=500..100500` runs other seeds than the first 500.

mod judge;
mod mischief;
mod operator;

use std::collections::BTreeMap;
use std::panic::catch_unwind;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

#[derive(Debug, Default)]
struct Tally {
    runs: u64,
    simulated: Duration,
    slowest_stop: Duration,
    faults: u64,
    mischief: BTreeMap<&'static str, u64>,
    failed_seeds: Vec<u64>,
}

#[test]
fn no_axis_moves_unasked() {
    let range = std::env::var("CAMPAIGN_SEEDS").unwrap_or("0..500".to_owned());
    let (first, end) = range
        .split_once("..")
        .expect("CAMPAIGN_SEEDS is FIRST..END");
    let (next, end) = (AtomicU64::new(first.parse().unwrap()), end.parse().unwrap());
    let tally = Mutex::new(Tally::default());
    let work = || {
        for seed in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&seed| seed < end)
        {
            let outcome = catch_unwind(|| operator::run(seed));
            let mut tally = tally.lock().unwrap();
            tally.runs += 1;
            let Ok(outcome) = outcome else {
                tally.failed_seeds.push(seed);
                continue;
            };
            tally.simulated += outcome.simulated;
            tally.slowest_stop = tally.slowest_stop.max(outcome.slowest_stop);
            tally.faults += outcome.faults;
            outcome
                .mischief
                .into_iter()
                .for_each(|kind| *tally.mischief.entry(kind).or_default() += 1);
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let tally = tally.into_inner().unwrap();
    println!("{tally:#?}");
    assert!(
        tally.runs > 0 && tally.failed_seeds.is_empty(),
        "seeds {:?} failed",
        tally.failed_seeds
    );
    if tally.runs >= 500 {
        assert_eq!(
            tally.mischief.len(),
            mischief::KINDS.len(),
            "some kind of mischief was never tried"
        );
    }
}
