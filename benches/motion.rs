//! What the planner costs the real-time thread, and how fast a path is checked.

use std::hint::black_box;
use std::io::{BufWriter, Write};
use std::time::Duration;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use syncaxis::internal::motion::{
    AxisIndex, AxisSet, CheckedPath, Counts, Limits, MAX_AXES, PathAxis, Planner, Scale, Target,
};

const PERIOD: Duration = Duration::from_millis(2);
const LIMITS: Limits = Limits {
    velocity: 20.0,
    acceleration: 200.0,
    jerk: 4000.0,
    travel: Some((Counts(-1 << 50), Counts(1 << 50))),
    counts_per_turn: 65536.0,
};
const PATH_ROWS: u32 = 100_000;

fn targets(turns: impl Fn(f64) -> f64) -> [Target; MAX_AXES] {
    let counts = |axis| turns(axis as f64 / MAX_AXES as f64) * LIMITS.counts_per_turn;
    std::array::from_fn(|axis| Target::at_full_speed(AxisIndex(axis), Counts(counts(axis) as i64)))
}

/// All axes speeding up along one line.
fn under_way() -> Planner {
    let (mut planner, _) = Planner::new(PERIOD, &[LIMITS; MAX_AXES]);
    planner
        .move_to(&targets(|share| 1e9 * (1.0 + share)))
        .unwrap();
    (0..50).for_each(|_| planner.advance());
    planner
}

fn planner(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("64 axes");
    let mut moving = under_way();
    group.bench_function("advance and read", |bencher| {
        bencher.iter(|| {
            moving.advance();
            for axis in AxisIndex::below(MAX_AXES) {
                black_box(moving.reference(axis));
            }
        });
    });
    let mut replan = |name, command: &dyn Fn(&mut Planner)| {
        group.bench_function(name, |bencher| {
            bencher.iter_batched_ref(under_way, command, BatchSize::PerIteration);
        });
    };
    let (aside, near) = (
        targets(|share| 3.5 - 4.0 * share),
        targets(|share| 1.0 + share),
    );
    replan("stop", &|planner| planner.stop(AxisSet::first(MAX_AXES)));
    replan("feed", &|planner| planner.set_feed(0.5));
    replan("corner", &|planner| planner.move_to(&aside).unwrap());
    replan("a short move each", &|planner| {
        (near.iter()).for_each(|&target| planner.move_to(&[target]).unwrap());
    });
}

fn path(criterion: &mut Criterion) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = BufWriter::new(file.as_file());
    writeln!(writer, "time,x,y").unwrap();
    for row in 0..PATH_ROWS {
        let time = f64::from(row) / 1000.0;
        writeln!(writer, "{time:.3},{:.6},{:.6}", time.cos(), time.sin()).unwrap();
    }
    writer.flush().unwrap();
    let axes = ["x", "y"].map(|name| PathAxis {
        name: name.into(),
        unit: "turns".into(),
        scale: Scale {
            counts_per_turn: LIMITS.counts_per_turn,
            units_per_turn: 1.0,
        },
        limits: LIMITS,
    });
    let mut group = criterion.benchmark_group("path");
    group
        .sample_size(10)
        .throughput(Throughput::Elements(PATH_ROWS.into()));
    group.bench_function("check two axes at 1 kHz", |bencher| {
        bencher.iter(|| CheckedPath::new(file.path(), PERIOD, &axes, 1.0).unwrap());
    });
}

criterion_group!(benches, planner, path);
criterion_main!(benches);
