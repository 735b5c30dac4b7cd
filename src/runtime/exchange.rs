//! All that passes into and out of the real-time thread. Every queue is wait-free.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use crate::base::Time;
use crate::can::Frame;
use crate::canopen::SdoError;
use crate::master::{AxisView, Command, Fault, Hold, Plan, Refusal, SdoData};
use crate::motion::SetPoint;

/// The most that a stream can be ahead of the axes.
pub const STREAM_LEAD: Duration = Duration::from_secs(1);
/// How long the reader of the trace may fall behind before something is dropped.
const TRACE_TIME: Duration = Duration::from_millis(500);

// Boxes would have to be freed on the real-time thread.
#[allow(clippy::large_enum_variant)]
pub enum Request {
    Command(Command),
    /// Throws away what an earlier stream has left.
    ClearStream,
}

#[allow(clippy::large_enum_variant)]
pub enum Reply {
    Command(Result<(), Refusal>),
    Sdo(Result<SdoData, Option<SdoError>>),
}

#[derive(Clone, Copy)]
pub enum Trace {
    Frame {
        bus: usize,
        at: Time,
        frame: Frame,
    },
    /// Follows the cycle's frames. Its axes are in a queue of their own, which keeps this small.
    Cycle(CycleSample),
}

#[derive(Clone, Copy, Debug)]
pub struct CycleSample {
    /// Periods since the start, as a time.
    pub time: Duration,
    /// This SYNC period less the nominal one.
    pub sync_error_nanos: i64,
    pub faulted: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct BusCounters {
    /// At the worst case of stuffing.
    pub bits: u64,
    pub error_frames: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub cycles: u64,
    /// SYNCs that were left out because the thread was late.
    pub overruns: u64,
    pub worst_sync_error: Duration,
    /// Periods beyond P183 that the simulator was spared.
    pub would_have_tripped: u64,
    pub dropped_events: u64,
    pub dropped_frames: u64,
    pub dropped_samples: u64,
}

/// The state at the end of a cycle.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub counters: Counters,
    pub axes: Vec<AxisView>,
    pub buses: Vec<BusCounters>,
    /// The first fault since the last reset, and the newest.
    pub faults: Option<(Fault, Fault)>,
    pub streaming: bool,
    /// Whether the last stream ran to its end.
    pub stream_completed: bool,
}

/// Levels that any thread can set.
pub struct Levels {
    /// The hold in the low bits, and above them how many stops have been asked for.
    hold: AtomicU64,
    feed: AtomicU64,
    deadline: AtomicI64,
    pub stepper_faulted: AtomicBool,
}

const HOLD_BITS: u32 = 2;
const HOLD_MASK: u64 = (1 << HOLD_BITS) - 1;

impl Levels {
    pub fn raise(&self, hold: Hold) {
        let raised =
            |old: u64| ((old & !HOLD_MASK) + HOLD_MASK + 1) | (old & HOLD_MASK).max(hold as u64);
        self.hold.update(Ordering::SeqCst, Ordering::SeqCst, raised);
    }

    /// Lifts the hold, unless a stop has been asked for since there were `stops` of them.
    pub fn release(&self, stops: u64) {
        let released = |old: u64| {
            if old >> HOLD_BITS == stops {
                old & !HOLD_MASK
            } else {
                old
            }
        };
        self.hold
            .update(Ordering::SeqCst, Ordering::SeqCst, released);
    }

    /// The hold that the user has asked for.
    pub fn hold(&self) -> Hold {
        [Hold::None, Hold::Stop, Hold::QuickStop]
            [(self.hold.load(Ordering::SeqCst) & HOLD_MASK) as usize]
    }

    pub fn stops(&self) -> u64 {
        self.hold.load(Ordering::SeqCst) >> HOLD_BITS
    }

    pub fn set_deadline(&self, deadline: Time) {
        self.deadline.store(deadline.nanos(), Ordering::Relaxed);
    }

    /// Some point of the loop's grid.
    pub fn deadline(&self) -> Time {
        Time::from_nanos(self.deadline.load(Ordering::Relaxed))
    }

    pub fn set_feed(&self, feed: f64) {
        self.feed.store(feed.to_bits(), Ordering::SeqCst);
    }

    pub fn feed(&self) -> f64 {
        f64::from_bits(self.feed.load(Ordering::SeqCst))
    }
}

/// The real-time thread's ends.
pub struct Inside {
    pub levels: Arc<Levels>,
    pub requests: Consumer<Request>,
    pub replies: Producer<Reply>,
    /// One entry an axis and cycle; `None` ends the stream.
    pub set_points: Consumer<Option<SetPoint>>,
    pub trace: Producer<Trace>,
    pub traced_axes: Producer<AxisView>,
    pub snapshot: triple_buffer::Input<Snapshot>,
}

/// The ends for the thread that gives commands. It waits for each reply before the next request.
pub struct Commander {
    pub requests: Producer<Request>,
    pub replies: Consumer<Reply>,
    pub set_points: Producer<Option<SetPoint>>,
}

pub struct Outside {
    pub levels: Arc<Levels>,
    pub commander: Commander,
    pub trace: (Consumer<Trace>, Consumer<AxisView>),
    pub snapshot: triple_buffer::Output<Snapshot>,
}

pub fn connect(plan: &Plan) -> (Inside, Outside) {
    let cycles = |span: Duration| span.div_duration_f64(plan.period) as usize + 8;
    // Three PDOs and a share of the service slot for each axis.
    let traced = 4 * plan.axes.len() + 5 * plan.buses.len() + 1;
    let (requests, requests_in) = RingBuffer::new(4);
    let (replies_in, replies) = RingBuffer::new(4);
    let (set_points, set_points_in) = RingBuffer::new(cycles(STREAM_LEAD) * plan.axes.len() + 1);
    let (trace_in, trace) = RingBuffer::new(cycles(TRACE_TIME) * traced);
    let (traced_axes_in, traced_axes) = RingBuffer::new(cycles(TRACE_TIME) * plan.axes.len());
    let (snapshot_in, snapshot) = triple_buffer::triple_buffer(&Snapshot {
        axes: vec![AxisView::default(); plan.axes.len()],
        buses: vec![BusCounters::default(); plan.buses.len()],
        ..Snapshot::default()
    });
    let levels = Arc::new(Levels {
        hold: AtomicU64::new(Hold::None as u64),
        feed: AtomicU64::new(1_f64.to_bits()),
        stepper_faulted: AtomicBool::new(false),
        deadline: AtomicI64::new(0),
    });
    let inside = Inside {
        levels: Arc::clone(&levels),
        requests: requests_in,
        replies: replies_in,
        set_points: set_points_in,
        trace: trace_in,
        traced_axes: traced_axes_in,
        snapshot: snapshot_in,
    };
    let commander = Commander {
        requests,
        replies,
        set_points,
    };
    (
        inside,
        Outside {
            levels,
            commander,
            trace: (trace, traced_axes),
            snapshot,
        },
    )
}
