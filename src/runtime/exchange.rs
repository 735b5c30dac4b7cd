//! All that passes into and out of the real-time thread. Every queue is wait-free.

use std::sync::Arc;
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use super::levels::Levels;
use crate::base::Time;
use crate::can::Frame;
use crate::canopen::SdoError;
use crate::master::{AxisView, BusIndex, Command, Fault, IoView, Plan, Refusal, SdoData};
use crate::motion::{AxisSet, Cue};

/// How long the reader of the trace may fall behind before something is dropped.
const TRACE_TIME: Duration = Duration::from_millis(500);

// A box would have to be freed on the real-time thread.
#[allow(clippy::large_enum_variant)]
pub enum Reply {
    Command(Result<(), Refusal>),
    Sdo(Result<SdoData, Option<SdoError>>),
}

#[derive(Clone, Copy)]
pub enum Trace {
    Frame {
        bus: BusIndex,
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
    /// The line of a curve that is being played, or zero.
    pub line: u32,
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
    /// The servos, then the encoders.
    pub axes: Vec<AxisView>,
    pub buses: Vec<BusCounters>,
    pub io: IoView,
    /// The first fault since the last reset.
    pub fault: Option<Fault>,
    /// The axes on a path or a stream, and what goes with the row that is being played.
    pub following: AxisSet,
    pub cue: Cue,
    /// The line that was being played when the fault came, or zero.
    pub fault_line: u32,
}

/// The real-time thread's ends.
pub struct Inside {
    pub levels: Arc<Levels>,
    pub commands: Consumer<Command>,
    pub replies: Producer<Reply>,
    pub trace: Producer<Trace>,
    pub traced_axes: Producer<AxisView>,
    pub traced_io: Producer<Option<u32>>,
    pub snapshot: triple_buffer::Input<Snapshot>,
}

/// The ends for the thread that gives commands. It waits for each reply before the next command.
pub struct Commander {
    pub commands: Producer<Command>,
    pub replies: Consumer<Reply>,
}

/// The inputs and outputs of each cycle in turn, and room for those of one.
pub type TracedIo = (Consumer<Option<u32>>, Vec<Option<u32>>);

pub struct Outside {
    pub levels: Arc<Levels>,
    pub commander: Commander,
    pub trace: (Consumer<Trace>, Consumer<AxisView>, TracedIo),
    pub snapshot: triple_buffer::Output<Snapshot>,
}

pub fn connect(plan: &Plan) -> (Inside, Outside) {
    let cycles = |span: Duration| span.div_duration_f64(plan.period) as usize + 8;
    // Three PDOs and a share of the service slot for each axis.
    let devices = plan.nodes.iter().filter(|node| node.device.is_some());
    let of_devices: usize = devices.map(|node| node.plan.pdos.len() + 1).sum();
    let traced = 4 * plan.axes.len() + of_devices + 5 * plan.buses.len() + 1;
    let (commands, commands_in) = RingBuffer::new(4);
    let (replies_in, replies) = RingBuffer::new(4);
    let (trace_in, trace) = RingBuffer::new(cycles(TRACE_TIME) * traced);
    let views = plan.axes.len() + plan.io.encoders.len();
    let (traced_axes_in, traced_axes) = RingBuffer::new(cycles(TRACE_TIME) * views);
    let channels = plan.io.inputs.len() + plan.io.outputs.len();
    let (traced_io_in, traced_io) = RingBuffer::new(cycles(TRACE_TIME) * channels);
    let (snapshot_in, snapshot) = triple_buffer::triple_buffer(&Snapshot {
        axes: vec![AxisView::default(); views],
        buses: vec![BusCounters::default(); plan.buses.len()],
        io: IoView::new(&plan.io),
        ..Snapshot::default()
    });
    let levels = Arc::new(Levels::new(plan.period));
    let inside = Inside {
        levels: Arc::clone(&levels),
        commands: commands_in,
        replies: replies_in,
        trace: trace_in,
        traced_axes: traced_axes_in,
        traced_io: traced_io_in,
        snapshot: snapshot_in,
    };
    let commander = Commander { commands, replies };
    (
        inside,
        Outside {
            levels,
            commander,
            trace: (trace, traced_axes, (traced_io, vec![None; channels])),
            snapshot,
        },
    )
}
