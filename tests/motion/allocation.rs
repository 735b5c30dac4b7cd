//! Counts each thread's use of the heap.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Duration;

use syncaxis::internal::motion::{
    AxisIndex, AxisSet, Counts, MAX_AXES, Planner, SetPoint, Source, Target,
};

use crate::rig::{PERIOD, travelling, turns};

#[derive(Clone, Copy, Default)]
pub struct HeapUse {
    pub calls: usize,
    pub peak_bytes: isize,
    bytes: isize,
}

thread_local! {
    static USE: Cell<HeapUse> = const { Cell::new(HeapUse { calls: 0, peak_bytes: 0, bytes: 0 }) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn note(change: isize) {
    let mut used = USE.get();
    used.calls += 1;
    used.bytes += change;
    used.peak_bytes = used.peak_bytes.max(used.bytes);
    USE.set(used);
}

// SAFETY: every call goes to the system allocator unchanged, and `note` does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(layout.size().cast_signed());
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        note(-layout.size().cast_signed());
        // SAFETY: the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(memory, layout) }
    }
}

pub fn heap_use(work: impl FnOnce()) -> HeapUse {
    USE.take();
    work();
    USE.take()
}

#[test]
fn the_planner_leaves_the_heap_alone() {
    let limits = [travelling(-5.0, 5.0); MAX_AXES];
    assert!(heap_use(|| drop(Planner::new(PERIOD, &limits))).calls > 0);
    let (mut planner, mut rows) = Planner::new(PERIOD, &limits);
    let mut rng = fastrand::Rng::with_seed(6);
    let mut taken = 0;
    let used = heap_use(|| {
        for _ in 0..2000 {
            let targets: [_; MAX_AXES] = std::array::from_fn(|axis| {
                Target::at_full_speed(AxisIndex(axis), turns(10.02 * (rng.f64() - 0.5)))
            });
            let axis = AxisIndex(rng.usize(..MAX_AXES));
            let odd = [f64::NAN, f64::INFINITY, -3.0, 0.0, 1e-300, 0.5, 1.0][rng.usize(..7)];
            let here = [Target::at_full_speed(axis, planner.target(axis))];
            let source = [Source::Stream, Source::Path { top_feed: 1.0 }][rng.usize(..2)];
            match rng.u8(..10) {
                0..3 => taken += usize::from(planner.move_to(&targets[..=axis.0]).is_ok()),
                3 => taken += usize::from(planner.jog(axis, odd, Duration::MAX).is_ok()),
                4 => planner.stop(AxisSet::first(axis.0)),
                5 => planner.set_feed(odd),
                6 => planner.seed(axis, Counts(rng.i64(..) >> rng.u8(..64))),
                7 if planner.clear_rows().is_ok() => {
                    let point = SetPoint {
                        position: here[0].position,
                        velocity: if rng.bool() { odd } else { 0.0 },
                        ..SetPoint::default()
                    };
                    (0..rng.u8(..)).for_each(|_| rows.push(&[point], 0));
                    taken += usize::from(planner.follow(&here, source).is_ok());
                }
                _ => rows.end(),
            }
            (0..rng.u8(..20)).for_each(|_| planner.advance());
            assert!(planner.reference(axis).velocity.is_finite());
        }
    });
    assert!(taken > 100);
    assert_eq!(used.calls, 0);
}
